"""Regular expressions that are compiled on first use.

Compiling all of the readers' patterns takes longer than reading a small market, which needs few.
"""

import re
from collections.abc import Callable
from functools import cached_property

Matcher = Callable[[str], re.Match[str] | None]


class Pattern:
    """Once used, each method is the compiled pattern's own, so a call costs no more."""

    def __init__(self, pattern: str, flags: int = 0) -> None:
        self.pattern, self._flags = pattern, flags

    @cached_property
    def match(self) -> Matcher:
        """At the start of a text."""
        return re.compile(self.pattern, self._flags).match

    @cached_property
    def fullmatch(self) -> Matcher:
        """The whole of a text."""
        return re.compile(self.pattern, self._flags).fullmatch

    @cached_property
    def search(self) -> Matcher:
        """Anywhere in a text."""
        return re.compile(self.pattern, self._flags).search
