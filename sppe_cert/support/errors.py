"""The package's errors, and the reasons why work can stop early."""

from enum import Enum, auto
from typing import NamedTuple, assert_never


class InputError(ValueError):
    """A market, table, option or path cannot be used. The message says why and what to do."""


class LimitReached(Exception):
    """A limit stopped the work before the claim that was asked for was proved."""


class TimeUp(LimitReached):
    """The time limit is the one that was reached."""

    def __init__(self, message: str = "the time limit was reached") -> None:
        super().__init__(message)


class Died(LimitReached):
    """The process that did the work was killed, or aborted."""


class NoProcess(LimitReached):
    """The system would not start another process."""


class Terminated(KeyboardInterrupt):
    """A signal other than Ctrl-C asked the program to stop."""


class SolverError(RuntimeError):
    """The solver produced something that the checker did not verify. This is a bug."""


class Stalled(Exception):
    """Floats cannot guide a search any further. The solver catches this, and goes another way."""


STOPS = (LimitReached, KeyboardInterrupt, MemoryError)
"""What ends the work early, with no fault in the input or in the package."""


class Reason(Enum):
    """Why some work ended before it was finished."""

    TIME_LIMIT = auto()
    INTERRUPTED = auto()
    TERMINATED = auto()
    OUT_OF_MEMORY = auto()
    PROCESS_DIED = auto()
    OTHER_LIMIT = auto()
    ERROR = auto()


class Stop(NamedTuple):
    """A reason for stopping, with any detail that the error gave. `str` puts it in words."""

    reason: Reason
    detail: str | None = None

    @staticmethod
    def of(error: BaseException) -> "Stop":
        """Return the stop that an exception stands for."""
        match error:
            case Terminated():
                return Stop(Reason.TERMINATED)
            case KeyboardInterrupt():
                return Stop(Reason.INTERRUPTED)
            case MemoryError():
                return Stop(Reason.OUT_OF_MEMORY)
            case TimeUp():
                return Stop(Reason.TIME_LIMIT, str(error))
            case Died():
                return Stop(Reason.PROCESS_DIED, str(error))
            case LimitReached():
                return Stop(Reason.OTHER_LIMIT, str(error))
            case InputError() | SolverError():
                return Stop(Reason.ERROR, str(error))
        return Stop(Reason.ERROR, f"{type(error).__name__}: {error}")

    @property
    def is_requested(self) -> bool:
        """Whether the user asked for the stop, with Ctrl-C or another signal."""
        return self.reason in (Reason.INTERRUPTED, Reason.TERMINATED)

    def __str__(self) -> str:
        match self.reason:
            case Reason.INTERRUPTED:
                return "interrupted"
            case Reason.TERMINATED:
                return "terminated"
            case Reason.OUT_OF_MEMORY:
                return "out of memory"
            case Reason.TIME_LIMIT | Reason.PROCESS_DIED | Reason.OTHER_LIMIT | Reason.ERROR:
                return self.detail or ""
            case _:
                assert_never(self.reason)


def cause(error: BaseException) -> str:
    """Return why the work ended, in words for a user."""
    return str(Stop.of(error))
