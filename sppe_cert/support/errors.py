"""The package's errors."""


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


def cause(error: BaseException) -> str:
    """Why the work ended, in words for a user."""
    if isinstance(error, KeyboardInterrupt):
        return "terminated" if isinstance(error, Terminated) else "interrupted"
    if isinstance(error, MemoryError):
        return "out of memory"
    is_ours = isinstance(error, InputError | LimitReached | SolverError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def stopped_search(stop: BaseException, shortfall: str) -> str:
    """What a search's result falls short by, after what stopped the search."""
    reason = "the search was interrupted" if isinstance(stop, KeyboardInterrupt) else cause(stop)
    return f"{reason}; {shortfall}"
