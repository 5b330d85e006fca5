"""Parse the text of `--column ROLE=TEXT`: one header, or several joined by operators."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from sppe_cert.core.rationals import fraction, rational
from sppe_cert.read.options import GROUP_ROLES
from sppe_cert.read.plan import Formula, Term
from sppe_cert.read.table import Table, folded
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

NAMED = ("buyer", "good", *GROUP_ROLES)
"""The roles whose cells are names. The cells of all other roles are numbers."""
_NUMBER = re.compile(r"(?=\.?\d)\d*(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
_MOST_PIECES = 40


def _pieces(role: str, text: str) -> list[str]:
    """Split a formula at its operators. Operands get even indices, and operators odd ones."""
    return re.split(r"([+|])" if role in NAMED else r"([*/|])", text, maxsplit=_MOST_PIECES)


def _runs(pieces: list[str], start: int) -> Iterator[tuple[int, str]]:
    """Yield the end index and text of each possible header at `start`, the longest first.

    `pieces` is a formula split at its operators. A header may itself contain operator characters.
    """
    return ((end, "".join(pieces[start:end]).strip()) for end in range(len(pieces), start, -2))


@lru_cache(maxsize=64)
def mentioned(role: str, text: str) -> set[str]:
    """Return every header that a formula might refer to, normalised for loose comparison.

    This is needed to find the header row, before the table's columns are known.
    """
    pieces = _pieces(role, text)
    runs = (run for start in range(0, len(pieces), 2) for _, run in _runs(pieces, start))
    return {folded(run) or run for run in runs if run == text or not _NUMBER.fullmatch(run)}


def formula_of(table: Table, role: str, text: str) -> Formula | str:
    """Parse a --column formula against a table's headers.

    If some part of the text is not a column of this table, return that part instead.
    """
    if text in table.headers or len(pieces := _pieces(role, text)) == 1:
        return Formula.of(_only(table, role, text)) if table.called(text) else text
    sides: dict[bool, list[Term]] = {False: [], True: []}
    factor, start, divides, follows_column = Fraction(1), 0, False, False
    while start < len(pieces):
        sign, piece = pieces[start - 1] if start else "", pieces[start].strip()
        divides = divides if sign == "|" else sign == "/"
        if run := _longest_header(table, pieces, start):
            terms, k = sides[divides], _only(table, role, run[1])
            terms.append((*terms.pop(), k) if sign == "|" and follows_column else (k,))
            start, follows_column = run[0] + 1, True
        elif role not in NAMED and sign != "|" and _NUMBER.fullmatch(piece):
            if not (number := fraction(rational(piece))) and divides:
                raise InputError(f"--column {quoted(f'{role}={text}')} divides by 0")
            factor *= 1 / number if divides else number
            start, follows_column = start + 2, False
        else:
            return piece or text
    if not (sides[False] or (role == "target" and sides[True])):  # such as target=1/ACoS
        return text
    formula = Formula(tuple(sides[False]), tuple(sides[True]), factor)
    return formula if formula == Formula.of(formula.first) else formula._replace(text=text)


def _longest_header(table: Table, pieces: list[str], start: int) -> tuple[int, str] | None:
    """Return the end index and text of the header at `start`, or None if there is none.

    The longest exact match is preferred, because "a+b" and "a_b" are equal when compared loosely.
    """
    runs = list(_runs(pieces, start))
    exact = (run for run in runs if run[1] and run[1] in table.headers)
    loose = (run for run in runs[::-1] if table.called(run[1]) and not _NUMBER.fullmatch(run[1]))
    return next(exact, None) or next(loose, None)


def _only(table: Table, role: str, name: str) -> int:
    """Return the index of the column with this header. Raise an error if there are several."""
    k, *others = table.called(name)
    if others:
        both = f"{table.shown([k])} and {table.shown(others)}"
        raise table.fault(None, None, f"{both} could each be the {role} column; rename one")
    return k
