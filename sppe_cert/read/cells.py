"""Cells before any of them has a meaning, and the exact numbers that a set of them holds."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, as_pooled
from sppe_cert.support.errors import InputError


class Stored(NamedTuple):
    """A cell that its source holds as a number, so that no separator in it is in doubt."""

    text: str
    currency: str = ""


Cell = str | Stored
Plain = Callable[[Cell], str]
"""Gives a cell's number without currency or thousands separators, and with a decimal point."""
Reader = Callable[[str], fmpq | None]


def text_of(cell: Cell) -> str:
    """A cell's text, without the space around it."""
    return (cell if isinstance(cell, str) else cell.text).strip().strip("\u200b\ufeff")


def trimmed(cells: Sequence[Cell]) -> list[str]:
    """`text_of` each, at once where all are plain text."""
    with suppress(TypeError):  # a stored number is among them
        texts = list(map(str.strip, cast(Sequence[str], cells)))
        if "".join(texts).isascii():
            return texts
    return list(map(text_of, cells))


class Amounts(NamedTuple):
    """The numbers of some cells, in which a blank and an unlimited one stand as 0."""

    numbers: Numbers
    blank: Array
    unlimited: Array

    def at(self, index: Array) -> "Amounts":
        """Those of some of the cells."""
        return Amounts(self.numbers[index], self.blank[index], self.unlimited[index])

    def pooled(self) -> Pooled:
        """The numbers, with None for unlimited."""
        numbers = as_pooled(self.numbers)
        return numbers.replaced(self.unlimited, [None]) if self.unlimited.any() else numbers


class BadCell(Exception):
    """The cell at `index`, whose plain text is `text`, holds no amount."""

    def __init__(self, index: int, text: str, error: InputError) -> None:
        super().__init__(str(error))
        self.index, self.text = index, text


@dataclass(frozen=True, eq=False)
class Written:
    """A run of cells, of which cell k is written like `samples[codes[k]]`.

    Whatever a rule finds in a sample (a blank, a currency, a decimal mark) holds for each cell like
    it. A sample is the first of its cells, and the samples are in order, so the first sample that
    breaks a rule is also the first cell that does. Here, cells are alike only if they are equal.
    """

    samples: list[Cell]
    codes: Array

    def first(self, code: int) -> int:
        """Where a sample stands among the cells."""
        return int(np.argmax(self.codes == code))

    def where(self, of_samples: Iterable[bool]) -> Array:
        """For each cell, what was found for its sample."""
        return np.asarray(np.fromiter(of_samples, bool, len(self.samples))[self.codes])

    def amounts(self, plain: Plain, read: Reader) -> Amounts:
        """Each cell's number. Raises `BadCell` at the first that has none."""
        texts, pool = [], []
        for code, text in enumerate(map(plain, self.samples)):
            try:
                pool.append(read(text) if text else ZERO)
            except InputError as error:
                raise BadCell(self.first(code), text, error) from None
            texts.append(text)
        finite = objects([ZERO if number is None else number for number in pool])
        return Amounts(
            Pooled(finite, self.codes.astype(np.intp, copy=False)),
            blank=self.where(not text for text in texts),
            unlimited=self.where(number is None for number in pool),
        )
