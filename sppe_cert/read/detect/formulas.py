"""What `--column ROLE=TEXT` stands for: one header, or several with signs between them."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from sppe_cert.core.rationals import fraction, rational
from sppe_cert.read.plan import Formula, Term
from sppe_cert.read.table import Table, folded
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

NAMED = ("buyer", "good")
"""The roles that are names. The others are amounts."""
_NUMBER = re.compile(r"(?=\.?\d)\d*(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
_MOST_PIECES = 40


def _pieces(role: str, text: str) -> list[str]:
    """Pieces of headers at the even places, and signs at the odd ones."""
    return re.split(r"([+|])" if role in NAMED else r"([*/|])", text, maxsplit=_MOST_PIECES)


def _runs(pieces: list[str], start: int) -> Iterator[tuple[int, str]]:
    """Where a header that begins at `start` may end, and its text; the longest first."""
    return ((end, "".join(pieces[start:end]).strip()) for end in range(len(pieces), start, -2))


@lru_cache(maxsize=64)
def mentioned(role: str, text: str) -> set[str]:
    """The folded headers that the text may name, before any table is known."""
    pieces = _pieces(role, text)
    runs = (run for start in range(0, len(pieces), 2) for _, run in _runs(pieces, start))
    return {folded(run) or run for run in runs if run == text or not _NUMBER.fullmatch(run)}


def formula_of(table: Table, role: str, text: str) -> Formula | str:
    """The formula, or else the part of the text that is no column of this table."""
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
    if not sides[False]:
        return text
    formula = Formula(tuple(sides[False]), tuple(sides[True]), factor)
    return formula if formula == Formula.of(formula.first) else formula._replace(text=text)


def _longest_header(table: Table, pieces: list[str], start: int) -> tuple[int, str] | None:
    """A header that is spelt just so goes first, since "a+b" and "a_b" fold alike."""
    runs = list(_runs(pieces, start))
    exact = (run for run in runs if run[1] and run[1] in table.headers)
    loose = (run for run in runs[::-1] if table.called(run[1]) and not _NUMBER.fullmatch(run[1]))
    return next(exact, None) or next(loose, None)


def _only(table: Table, role: str, name: str) -> int:
    k, *others = table.called(name)
    if others:
        both = f"{table.shown([k])} and {table.shown(others)}"
        raise table.fault(None, None, f"{both} could each be the {role} column; rename one")
    return k
