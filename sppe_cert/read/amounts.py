"""Parse a table's columns as exact numbers, and evaluate products and quotients of columns."""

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
from sppe_cert.read.containers.numerals import HEXADECIMAL, numeral
from sppe_cert.read.plan import Formula, Term
from sppe_cert.read.table import Table, cached_on_table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

NO_BID = "--"
"""The text that Google Ads reports show for a keyword with no bid of its own."""


def _rate(text: str) -> fmpq:
    """Parse a number that may be written as a percentage."""
    number = rationals.rational(text.removesuffix("%"), MAX_MULTIPLIER_DIGITS)
    return number / 100 if text.endswith("%") else number


_READERS: dict[str, Reader] = {"budget": rationals.budget, "multiplier": _rate, "target": _rate}


@cached_on_table
def amounts_in(
    table: Table, columns: tuple[int, ...], mark: str, role: str = "value", blank: str = ""
) -> Amounts:
    """Parse the given columns as exact numbers, in row-major order.

    `mark` is the decimal mark, and a cell whose text equals `blank` counts as empty. A cell that is
    not a valid number raises an error that gives its position.
    """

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
        message = str(bad)
        if isinstance(bad.error, rationals.NumberError):
            # The parser saw the number without its formatting. Quote the cell as the user wrote it.
            message = f"{quoted(text)} {bad.error.problem}"
        if text.startswith(UNREADABLE):
            message = text.removeprefix(UNREADABLE)
        elif text == NO_BID and role == "value":
            message = f"{quoted(text)} is not a number; leave the cell empty if there is none"
        elif HEXADECIMAL.fullmatch(text):
            message = f"{quoted(text)} looks hexadecimal, and is not a number in base 10; if it is "
            message += "an amount, convert it, and otherwise use --column or --ignore-column"
        elif len(columns) > 1 and text[:1].isalpha():
            message += "; if this column is not a good, use --ignore-column"
        raise table.fault(r, columns[at], message) from None


@cached_on_table
def evaluated(table: Table, formula: Formula, mark: str, role: str) -> Amounts:
    """Evaluate a column formula, such as bid*ctr, in each row of the table.

    The result is blank in any row where one of the terms is blank.
    """
    if not formula.text:
        return amounts_in(table, (formula.first,), mark, role)
    terms = formula.terms + formula.divisors
    # In a product or quotient, any term may be a percentage. The exception is a budget's first
    # term, which may be unlimited instead.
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
    """Return each row's number from the first of the term's columns that is not blank."""

    def overlaid(own: Amounts, other: Amounts) -> Amounts:
        numbers = as_pooled(own.numbers).overlaid(own.blank, as_pooled(other.numbers[own.blank]))
        unlimited = np.where(own.blank, other.unlimited, own.unlimited)
        return Amounts(Scaled.of(numbers) or numbers, own.blank & other.blank, unlimited)

    blank = NO_BID if len(term) > 1 else ""
    return reduce(overlaid, (amounts_in(table, (k,), mark, role, blank) for k in term))


def first_given(amounts: Amounts, owner_of: Array, count: int) -> Array:
    """Return, for each of `count` buyers or goods, the first of its rows that holds a number.

    `owner_of` gives each row's buyer or good. The result is -1 where there is no such row.
    """
    rows = np.flatnonzero(~amounts.blank & (owner_of >= 0))
    return np.asarray(np.append(rows, -1)[first_places(owner_of[rows], count)])
