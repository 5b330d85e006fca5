"""Lines and quotes in delimited text."""

import csv
import re
from collections.abc import Iterable, Iterator

LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class BadQuoting(Exception):
    """The quotes in a row do not say where its cells end."""

    def __init__(self, row: int, error: csv.Error) -> None:
        super().__init__(f"row {row}: {error}")


def lines(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time."""
    return map(re.Match.group, LINE.finditer(text))


def csv_reader(lines: Iterable[str], separator: str, strict: bool = True) -> Iterator[list[str]]:
    """The rows of lines that keep their line ends."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
