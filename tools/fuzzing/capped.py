"""Read an input in a separate process with caps on its memory and CPU time. POSIX only."""

import io
import multiprocessing
import resource
import signal
import time
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

from sppe_cert import InputError, check, read_market

MEMORY = 3 * 2**30
"""The cap on address space, in bytes.

It is enough to hold a file with the maximum number of cells, both as bytes and as text.
"""
SECONDS = 20
_LONGEST_REFUSAL = 20_000
"""The length in characters from which an error message counts as a failure, being unreadable."""


class Input(NamedTuple):
    """A market file with keyword arguments for `read_market`, or a certificate with None."""

    data: bytes | Path
    options: dict[str, Any] | None = None


class Outcome(NamedTuple):
    """The result of reading one input. The verdict is "read", "refused" or "FAILED"."""

    verdict: str
    message: str
    seconds: float = 0
    mebibytes: float = 0
    """The worker process's peak memory so far, in MiB."""


class Capped:
    """A worker process with capped resources, which is restarted if an input kills it."""

    def __init__(self, seconds: float = SECONDS) -> None:
        self._seconds, self._pool = seconds, _pool()

    def __enter__(self) -> "Capped":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def read(self, given: Input) -> Outcome:
        """Read one input in the worker process, and return the outcome."""
        try:
            return self._pool.submit(_outcome, given, self._seconds).result()
        except BrokenProcessPool:
            self._pool.shutdown()
            self._pool = _pool()
            return Outcome("FAILED", f"the process crashed, or ran past {self._seconds} s")


def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start)


def _start() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    warnings.simplefilter("ignore", UserWarning)
    import sppe_cert.read.containers.parquet  # so that no input's time includes the imports
    import sppe_cert.read.containers.splitting  # noqa: F401

    check(b"{}", market=read_market(io.StringIO("buyer,budget,g\na,1,1")))


def _outcome(given: Input, seconds: float) -> Outcome:
    # With no handler, this signal kills the process, even inside Arrow.
    signal.setitimer(signal.ITIMER_PROF, seconds)
    start = time.process_time()
    try:
        verdict, message = _read(given)
    except Exception:
        verdict, message = "FAILED", traceback.format_exc()
    signal.setitimer(signal.ITIMER_PROF, 0)
    if verdict == "refused" and not 0 < len(message) < _LONGEST_REFUSAL:
        verdict, message = "FAILED", f"a message of {len(message):,} characters: {message[:500]}"
    return Outcome(verdict, message, time.process_time() - start, _peak_mebibytes())


def _read(given: Input) -> tuple[str, str]:
    if given.options is None:
        verdict = check(given.data)
        return "read" if verdict else "refused", verdict.message
    options = {name: _source(value) for name, value in given.options.items()}
    try:
        return "read", repr(read_market(_source(given.data), **options))
    except InputError as refusal:
        return "refused", str(refusal)


def _source(value: Any) -> Any:
    return io.BytesIO(value) if isinstance(value, bytes) else value


def _peak_mebibytes() -> float:
    """Return this process's peak memory in MiB.

    On Linux, `getrusage` is avoided because it includes what the parent held when it started this
    process.
    """
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
