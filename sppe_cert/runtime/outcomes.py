"""What comes back from a worker: a result, or the reason why there is none."""

from dataclasses import dataclass
from typing import Any, TypeVar

from sppe_cert.runtime.supervision import Child
from sppe_cert.support.errors import Died, TimeUp, cause

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Lost:
    """Stands for the result of an item that raised an error, or whose process ended."""

    reason: str
    is_late: bool = False
    """Whether it was killed at its time limit."""
    has_died: bool = False
    """Whether something else ended its process, so that another try may do better."""


def outcome(child: Child) -> Any:
    """The result of a child's job. At a time limit, its last offer stands."""
    if not (error := child.error):
        return child.result
    if isinstance(error, TimeUp):
        return child.fallback(error) if child.fallback else Lost(cause(error), is_late=True)
    if isinstance(error, KeyboardInterrupt):
        return Lost("the process was terminated", has_died=True)
    return Lost(cause(error), has_died=isinstance(error, Died))
