"""The code that runs on a Dask worker. It runs each item in a child process that can be killed.

Dask cannot stop one of its own threads. With a child process, time limits are enforced on the
worker too, a market that runs out of memory ends only that child, and cancelled work stops at once.
"""

import hashlib
import pickle
from importlib.resources import files
from pathlib import Path
from typing import Any

from sppe_cert import __version__
from sppe_cert.runtime import supervision
from sppe_cert.runtime.child import wait
from sppe_cert.runtime.outcomes import outcome


def _stamp() -> str:
    """Return the package's version number together with a hash of its source files.

    The hash is needed because two installations with the same version number may differ.
    """
    root, digest = Path(str(files("sppe_cert"))), hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {digest.hexdigest()[:12]})"


STAMP = _stamp()


def work(function: bytes, item: bytes) -> bytes:
    """Call `function` on `item` in a child process, and return the result or a `Lost`.

    Both arguments and the return value are pickled, so that Dask treats them as opaque bytes.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with supervision.borrowed() as child:
        child.give(_call, function, item)
        while child.is_busy:
            wait([child])
            child.poll()
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                child.kill(KeyboardInterrupt())
        return pickle.dumps(outcome(child))


def _call(function: bytes, item: bytes) -> Any:
    return pickle.loads(function)(pickle.loads(item))
