"""Cells in rows, from whatever source, before any of them has a meaning."""

from dataclasses import dataclass
from typing import NamedTuple


class Stored(NamedTuple):
    """A cell that its source holds as a number, so that no separator in it is in doubt."""

    text: str
    currency: str = ""


Cell = str | Stored


def text_of(cell: Cell) -> str:
    """A cell's text, without the space around it."""
    return (cell if isinstance(cell, str) else cell.text).strip().strip("\u200b\ufeff")


@dataclass(frozen=True)
class Grid:
    """`rows[k]` is row k + 1 of the source `name`."""

    name: str
    description: str
    rows: list[list[Cell]]
    semicolons: bool = False
    """Where semicolons separate the cells, a point may well separate thousands."""
