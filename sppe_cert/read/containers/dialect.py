"""Split delimited text into rows and cells, following CSV's rules for quotes."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def csv_reader(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[list[str]]:
    """Parse lines of delimited text into rows. The lines must include their line endings."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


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
