"""What runs on a Dask worker. It hands each item to a supervised child, which can be killed.

So a time limit holds there too, a market that runs out of memory costs only that child, and work
that the client no longer wants ends at once. Dask cannot stop one of its own threads.
"""

import hashlib
import pickle
from importlib.resources import files
from pathlib import Path
from typing import Any

from sppe_cert import __version__
from sppe_cert.runtime import supervision
from sppe_cert.runtime.outcomes import outcome


def _stamp() -> str:
    """Two copies with one version number may differ, so the source itself is compared."""
    root, digest = Path(str(files("sppe_cert"))), hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {digest.hexdigest()[:12]})"


STAMP = _stamp()


def work(function: bytes, item: bytes) -> bytes:
    """The outcome of one item. All three are pickled, so that Dask does not look inside."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with supervision.borrowed() as child:
        child.give(_call, function, item)
        while child.is_busy:
            supervision.wait([child])
            child.poll()
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                child.kill(KeyboardInterrupt())
        return pickle.dumps(outcome(child))


def _call(function: bytes, item: bytes) -> Any:
    return pickle.loads(function)(pickle.loads(item))
