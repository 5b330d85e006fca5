"""A table's exact numbers: those of its columns, and products and quotients of them."""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.decimals import product
from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.pooled import Array, first_places
from sppe_cert.core.scaled import Scaled, as_pooled, is_positive
from sppe_cert.read.containers.cells import UNREADABLE, Amounts, BadCell, Cell, Reader, text_of
from sppe_cert.read.containers.numerals import numeral
from sppe_cert.read.plan import Formula, Term
from sppe_cert.read.table import Table, remembered
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

NO_BID = "--"
"""What Google's reports have for a keyword with no bid of its own."""


def _rate(text: str) -> fmpq:
    number = rationals.rational(text.removesuffix("%"), MAX_MULTIPLIER_DIGITS)
    return number / 100 if text.endswith("%") else number


_READERS: dict[str, Reader] = {"budget": rationals.budget, "multiplier": _rate}


@remembered
def amounts_in(
    table: Table, columns: tuple[int, ...], mark: str, role: str = "value", blank: str = ""
) -> Amounts:
    """The numbers of some columns, row by row. A cell that holds `blank` has none."""

    @cache
    def plain(cell: Cell) -> str:
        text = text_of(cell)
        return "" if text == blank else numeral(cell).readings[mark or "point"]

    read = _READERS.get(role, rationals.rational)
    convert: Callable[[Cell], str] = plain if mark or blank else text_of
    try:
        return table.written(columns).amounts(convert, read)
    except BadCell as bad:
        r, at = divmod(bad.index, len(columns))
        text = text_of(table.rows.row(r)[columns[at]])
        message = str(bad).replace(quoted(bad.text), quoted(text))
        if text.startswith(UNREADABLE):
            message = text.removeprefix(UNREADABLE)
        elif text == NO_BID and role == "value":
            message = f"{quoted(text)} is not a number; leave the cell empty if there is none"
        elif len(columns) > 1 and text[:1].isalpha():
            message += "; if the column is no good, use --ignore-column"
        raise table.fault(r, columns[at], message) from None


@remembered
def evaluated(table: Table, formula: Formula, mark: str, role: str) -> Amounts:
    """A role's number in each row. It is blank where one of its terms is."""
    if not formula.text:
        return amounts_in(table, (formula.first,), mark, role)
    terms = formula.terms + formula.divisors
    # Any of several terms may be a percentage. Only a budget's first term may be unlimited.
    roles = [role if role == "budget" or len(terms) == 1 else "multiplier"]
    roles += ["multiplier"] * len(terms)
    found = [_term(table, term, mark, own) for term, own in zip(terms, roles)]
    blank = reduce(np.logical_or, (one.blank for one in found))
    factors, divisors = found[: len(formula.terms)], found[len(formula.terms) :]
    for term, divisor in zip(formula.divisors, divisors):
        if (zero := ~(is_positive(divisor.numbers) | blank)).any():
            r, k = int(zero.argmax()), term[0]
            others = quoted(f"{table.option_name(k)}!={text_of(table.rows.row(r)[k])}")
            message = f"{quoted(formula.text)} divides by 0; --where {others} leaves out such rows"
            raise table.fault(r, k, message)
    try:
        numbers = product(
            [x.numbers for x in factors], [x.numbers for x in divisors], formula.factor
        )
    except InputError as error:
        raise table.fault(None, formula.first, f"in {quoted(formula.text)}, {error}") from None
    return Amounts(numbers, blank, found[0].unlimited & ~blank)


def _term(table: Table, term: Term, mark: str, role: str) -> Amounts:
    def overlaid(own: Amounts, other: Amounts) -> Amounts:
        numbers = as_pooled(own.numbers).overlaid(own.blank, as_pooled(other.numbers[own.blank]))
        unlimited = np.where(own.blank, other.unlimited, own.unlimited)
        return Amounts(Scaled.of(numbers) or numbers, own.blank & other.blank, unlimited)

    blank = NO_BID if len(term) > 1 else ""
    return reduce(overlaid, (amounts_in(table, (k,), mark, role, blank) for k in term))


def first_given(amounts: Amounts, owner_of: Array, count: int) -> Array:
    """For each of `count` buyers or goods, the first of its rows with a number, or -1."""
    rows = np.flatnonzero(~amounts.blank & (owner_of >= 0))
    return np.asarray(np.append(rows, -1)[first_places(owner_of[rows], count)])
