"""What a worker process returns for an item: its result, or the reason why there is none."""

from dataclasses import dataclass
from typing import Any, TypeVar

from sppe_cert.runtime.child import Child
from sppe_cert.support.errors import Died, TimeUp, cause

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Lost:
    """A placeholder for the result of an item that raised an error or whose process ended."""

    reason: str
    is_late: bool = False
    """Whether the item was stopped because it reached its time limit."""
    has_died: bool = False
    """Whether the process ended for a reason other than the time limit, so a retry may work."""


def outcome(child: Child) -> Any:
    """Return the result of the job that `child` has finished, or a `Lost` if the job failed.

    If the job reached its time limit, return its last partial result if it sent one.
    """
    if not (error := child.error):
        return child.result
    if isinstance(error, TimeUp):
        return child.fallback(error) if child.fallback else Lost(cause(error), is_late=True)
    if isinstance(error, KeyboardInterrupt):
        return Lost("the process was terminated", has_died=True)
    return Lost(cause(error), has_died=isinstance(error, Died))
