"""The package's errors, and the reasons why work can stop early."""

from enum import Enum, auto
from typing import NamedTuple, assert_never


class InputError(ValueError):
    """Raised when a market, table, option or path cannot be used. It is a `ValueError`.

    The message says what is wrong and what to do about it.
    """


class LimitReached(Exception):
    """Raised when a limit, such as the time limit, stops the work before there is any result."""


class TimeUp(LimitReached):
    """Raised when the time limit is reached."""

    def __init__(self, message: str = "the time limit was reached") -> None:
        super().__init__(message)


class Died(LimitReached):
    """Raised when the child process that did the work was killed or aborted."""


class NoProcess(LimitReached):
    """Raised when the operating system refuses to start another process."""


class Terminated(KeyboardInterrupt):
    """Raised when a signal other than Ctrl-C, such as SIGTERM, asks the program to stop."""


class SolverError(RuntimeError):
    """Raised when the solver's answer fails verification. This is always a bug in the package."""


class Stalled(Exception):
    """Raised when floating-point precision stops a search. The solver then tries another method."""


STOPS = (LimitReached, KeyboardInterrupt, MemoryError)
"""The exceptions that end work early without being a fault in the input or in the package."""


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
        """Return the reason for stopping that an exception represents."""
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
    """Return a message for the user that says why this exception ended the work."""
    return str(Stop.of(error))
