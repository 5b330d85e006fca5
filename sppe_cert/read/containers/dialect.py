"""Lines and quotes in delimited text."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def csv_reader(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[list[str]]:
    """The rows of lines that keep their line ends."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


@dataclass
class Cursor:
    """A place in a text: `at` characters and `count` rows are behind it."""

    text: str
    separator: str
    count: int = 0
    at: int = 0

    def rows(self, end: int, strict: bool = True) -> Iterator[list[str]]:
        """The rows that start before `end`. Bad quoting raises `csv.Error`."""
        for row in csv_reader(self._lines(), self.separator, strict):
            self.count += 1
            yield row
            if self.at >= end:
                return

    def _lines(self) -> Iterator[str]:
        for line in LINE.finditer(self.text, self.at):
            self.at = line.end()
            yield line[0]
