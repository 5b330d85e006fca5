"""Parse millions of numbers exactly, by grouping them into the few formats that they use.

A cell's *shape* is its text with every digit replaced by 1, except a 0 that starts a run of digits.
So "$1,204.50" has the shape "$1,111.11", and "0,125" has the shape "0,111". The rules for number
formats depend only on the shape, so they are applied to one sample of each. The sample then shows
which characters are the digits, and these are combined for all cells of that shape at once with
NumPy. Any cell that is not a short decimal, such as "1/3", "inf" or an invalid one, is parsed
separately.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sppe_cert.core.decimals import of_decimals
from sppe_cert.core.pooled import Array
from sppe_cert.core.scaled import as_pooled, is_positive
from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import Amounts, BadCell, Plain, Reader, Written
from sppe_cert.read.containers.strings import Strings

_FIGURES = 19
"""The number of decimal digits that always fit in a uint64. Longer numbers use two of them."""
_DECIMAL = re.compile(r"\+?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?)(\d{1,2}))?", re.ASCII)


class _Layout(NamedTuple):
    """The byte positions of the digits in one number format, least significant first."""

    figures: Sequence[int] = ()
    exponent: Sequence[int] = ()
    exponent_sign: int = 0
    places: int = 0


def _layout(packed: str, plain: str) -> _Layout:
    """Locate the digits in a sample cell, given its raw text and its plain decimal form.

    Return an empty layout if the plain form is not a short decimal with the same digits.
    """
    if not (match := _DECIMAL.fullmatch(plain)):
        return _Layout()
    whole, decimals, sign, exponent = match.groups("")
    if len(whole + decimals) > 2 * _FIGURES:
        return _Layout()
    digits = list(re.finditer(rb"[0-9]", packed.encode()))
    if b"".join(digit[0] for digit in digits).decode() != whole + decimals + exponent:
        return _Layout()
    at, cut = [digit.start() for digit in reversed(digits)], len(exponent)
    return _Layout(at[cut:], at[:cut], -1 if sign == "-" else 1, len(decimals))


@dataclass(frozen=True, eq=False)
class Shaped(Written):
    """A sequence of cells, grouped so that those that differ only in their digits go together."""

    pieces: list[Strings]
    packed_samples: list[str]

    @staticmethod
    def of(pieces: list[Strings]) -> "Shaped":
        """Group cells by their format. The cells are given as non-empty Arrow arrays."""
        _, codes = strings.interned(list(map(_shapes, pieces)))
        # Codes are assigned in order, so a shape is new where its code exceeds all earlier ones.
        is_first = np.append(True, codes[1:] > np.maximum.accumulate(codes)[:-1])
        samples = strings.joined(_picked(pieces, is_first))
        return Shaped(strings.as_cells(samples), codes, pieces, samples.to_pylist())

    def amounts(self, plain: Plain, read: Reader) -> Amounts:
        texts = list(map(plain, self.samples))
        figures, places, is_read = self._decimals(list(map(_layout, self.packed_samples, texts)))
        numbers, blank = of_decimals(figures, places), self.where(not text for text in texts)
        unlimited = np.zeros(len(blank), dtype=bool)
        if (left := ~(is_read | blank)).any():
            distinct, codes = strings.interned(_picked(self.pieces, left))
            try:
                others = Written(strings.as_cells(distinct), codes).amounts(plain, read)
            except BadCell as bad:
                bad.index = int(np.flatnonzero(left)[bad.index])
                raise
            unlimited[left] = others.unlimited
            if is_positive(others.numbers).any():
                numbers = as_pooled(numbers).overlaid(left, as_pooled(others.numbers))
        return Amounts(numbers, blank, unlimited)

    def _decimals(self, layouts: list[_Layout]) -> tuple[Array, Array, Array]:
        """Parse each cell as `figures / 10**places`.

        Return those two arrays, and a mask of the cells that could be parsed this way. The other
        cells get 0.
        """
        low = _digit_extractor([layout.figures[:_FIGURES] for layout in layouts])
        high = _digit_extractor([layout.figures[_FIGURES:] for layout in layouts])
        exponent = _digit_extractor([layout.exponent for layout in layouts])
        signs = np.array([layout.exponent_sign for layout in layouts], dtype=np.int16)
        is_read = self.where(bool(layout.figures) for layout in layouts)
        figures = np.zeros(len(self.codes), dtype=np.uint64)
        places = np.array([layout.places for layout in layouts], dtype=np.int16)[self.codes]
        start = 0
        for piece in self.pieces:
            offsets, data = strings.as_bytes(piece)
            own = np.flatnonzero(is_read[start : start + len(piece)])
            at, start = start + own, start + len(piece)
            cells = data, offsets[own], self.codes[at].astype(np.intp)
            figures[at] = low(*cells)
            if (exponents := exponent(*cells)).any():
                places[at] -= signs[self.codes[at]] * exponents.astype(np.int16)
            if (leading := high(*cells)).any():
                # Databases pad numbers to 18 decimal places. Dropping ten trailing zeros makes room
                # for ten more leading digits.
                at, leading = at[leading > 0], leading[leading > 0]
                is_read[at] = fits = (figures[at] % 10**10 == 0) & (leading < 10**10)
                figures[at] = (leading * 10 ** (_FIGURES - 10) + figures[at] // 10**10) * fits
                places[at] = (places[at] - 10) * fits
        return figures, places, is_read


def _shapes(piece: Strings) -> Strings:
    """Replace each digit with 1, except for a 0 that starts a run of digits."""
    offsets, data = strings.as_bytes(piece)
    digits = data - np.uint8(ord("0"))  # any other byte wraps round to more than 9
    is_digit = digits < 10
    follows_digit = np.append(False, is_digit)
    follows_digit[offsets] = False
    becomes_one = is_digit & ((digits > 0) | follows_digit[:-1])
    return strings.of_bytes(offsets, data - digits * is_digit + becomes_one)


def _digit_extractor(positions: list[Sequence[int]]) -> Callable[[Array, Array, Array], Array]:
    """Return a function that extracts an integer from each cell.

    `positions[s]` lists the byte positions of the digits, least significant first, for cells in
    format s.
    """
    offsets = np.zeros((max(map(len, positions)), len(positions)), dtype=np.intp)
    weights = np.zeros(offsets.shape, dtype=np.uint64)
    for shape, own in enumerate(positions):
        for power, position in enumerate(own):
            offsets[power, shape], weights[power, shape] = position, 10**power

    def add_up(data: Array, starts: Array, shapes: Array) -> Array:
        total = np.zeros(len(starts), dtype=np.uint64)
        for offset, weight in zip(offsets, weights):
            total += (data.take(starts + offset.take(shapes)) - ord("0")) * weight.take(shapes)
        return total

    return add_up


def _picked(pieces: list[Strings], wanted: Array) -> list[Strings]:
    """Return the cells where `wanted` is true, as a list of non-empty Arrow arrays."""
    parts = np.split(wanted, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=np.intp))
    return [strings.taken(p, np.flatnonzero(part)) for p, part in zip(pieces, parts) if part.any()]
