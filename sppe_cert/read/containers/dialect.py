"""Split delimited text into rows and cells, following CSV's rules for quotes."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import cast

from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS

LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def _private_csv_module() -> ModuleType:
    """Load a separate instance of `_csv`, the C module that implements `csv.reader`.

    Each instance has its own limit on the length of a cell. So ours can be raised without changing
    `csv.field_size_limit` for the rest of the program, even briefly or in another thread.
    """
    spec = find_spec("_csv")
    assert spec and spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module


_CSV = _private_csv_module()
CsvError: type[Exception] = _CSV.Error
"""The error that `csv_reader` raises for bad quoting or an overlong cell. It is not `csv.Error`."""


def cell_limit() -> int:
    """Return the maximum number of characters in one cell of delimited text.

    That is enough for the longest multiplier, or more if the program has raised Python's own limit.
    """
    return max(csv.field_size_limit(), 4 * MAX_MULTIPLIER_DIGITS)


def csv_reader(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[list[str]]:
    """Parse lines of delimited text into rows. The lines must include their line endings."""
    _CSV.field_size_limit(cell_limit())
    rows = _CSV.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    return cast(Iterator[list[str]], rows)


@dataclass
class Cursor:
    """A position in delimited text, after `at` characters and `count` rows have been read."""

    text: str
    separator: str
    count: int = 0
    at: int = 0

    def rows(self, end: int, strict: bool = True) -> Iterator[list[str]]:
        """Yield the rows that start before character `end`. Bad quoting raises `CsvError`."""
        for row in csv_reader(self._lines(), self.separator, strict):
            self.count += 1
            yield row
            if self.at >= end:
                return

    def _lines(self) -> Iterator[str]:
        for line in LINE.finditer(self.text, self.at):
            self.at = line.end()
            yield line[0]
