"""Select which release's spelling of typed cells the current thread's reader uses.

Only `read/earlier.py` selects an earlier one, to compare an old certificate with its file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum


class Release(Enum):
    """A version of the reader. Each earlier one spelt some dates, numbers or booleans otherwise."""

    FIRST = "d69dc30"
    SECOND = "3410cc1"
    THIRD = "86249b2"
    CURRENT = ""

    @property
    def keeps_storage_forms(self) -> bool:
        """Whether it spelt each cell as the file's library prints it, such as "101.0" or "True"."""
        return self in (Release.FIRST, Release.SECOND)


_RELEASE = ContextVar("release", default=Release.CURRENT)


def release() -> Release:
    """Return the release whose spelling is in use."""
    return _RELEASE.get()


@contextmanager
def spelling_as(chosen: Release) -> Iterator[None]:
    """Spell typed cells as the `chosen` release did, until the `with` block ends."""
    token = _RELEASE.set(chosen)
    try:
        yield
    finally:
        _RELEASE.reset(token)
