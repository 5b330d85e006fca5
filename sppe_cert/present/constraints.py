"""Describe a convex set of equilibria (a "piece" of a proof) by equations and inequalities."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.proof import PieceRecord
from sppe_cert.support.text import listed


def constraints(record: CertificateRecord, numbers: Iterable[int]) -> tuple[tuple[str, ...], ...]:
    """Return the equations and inequalities, as text, that define each of the numbered pieces.

    For a proof by regions they are in terms of top(g), the highest bid for the whole of good g;
    each multiplier is then min(1, top(g) / value). For other proofs they are in terms of
    multipliers.
    """
    market, proof = record.market, record.proof
    assert proof
    if proof.kind != "regions":
        pieces = [proof.pieces[k] for k in numbers]
        ranges = [_multiplier_ranges(piece, record) for piece in pieces]
        wide = [k for k, ours in enumerate(ranges) if any(low != high for low, high in ours)]
        return tuple(tuple(_in_a_box(pieces[k], ranges[k], market)) for k in wide or [0])
    names = ["", *(listed([market.goods[j] for j in goods]) for goods in proof.types)]
    points = [proof.point(entry.top.top_bids) for entry in record.equilibria]
    return tuple(
        (*_bounds(piece, names), *_prices(piece, names), *_budgets(piece, names, market))
        for piece in _essential([proof.pieces[k] for k in numbers], points)
    )


def _multiplier_ranges(piece: PieceRecord, record: CertificateRecord) -> list[tuple[fmpq, fmpq]]:
    columns = zip(*(record.equilibria[e].multipliers for e in piece.points))
    return [(min(column), max(column)) for column in columns]


def _in_a_box(
    piece: PieceRecord, ranges: list[tuple[fmpq, fmpq]], market: MarketRecord
) -> Iterator[str]:
    """Yield the constraints that define one piece of a box proof, as text.

    In them, pay(b, g) is what buyer b pays for good g and other goods with the same top bidders.
    """
    names = [*market.buyers, "the seller"]
    for name, (low, high) in zip(names, ranges):
        yield (
            f"{name} has multiplier {low}"
            if low == high
            else f"{low} <= multiplier({name}) <= {high}"
        )
    if all(low == high for low, high in ranges):
        return
    for form, is_equation in piece.rows:
        constant, terms = form.get((), ZERO), {}
        for variable, factor in form.items():
            match variable:
                case (i,) if ranges[i][0] == ranges[i][1]:
                    constant += factor * ranges[i][0]
                case (i,):
                    terms[f"multiplier({names[i]})"] = factor
                case (i, j):
                    terms[f"pay({names[i]}, {market.goods[j]})"] = factor
        if len(terms) > 1 or any(len(variable) == 2 for variable in form):
            less, more = (_side({**terms, "": constant}, sign) for sign in (-1, 1))
            yield f"{less} {'=' if is_equation else '<='} {more}"


def _side(terms: dict[str, fmpq], sign: int) -> str:
    """Write the sum of the terms whose coefficients have this sign, without the sign."""
    ours = [(abs(factor), name) for name, factor in terms.items() if sign * factor > 0]
    words = (str(x) if not name else name if x == ONE else f"{x} * {name}" for x, name in ours)
    return " + ".join(words) or "0"


def _essential(pieces: list[PieceRecord], points: list[list[fmpq]]) -> list[PieceRecord]:
    """Return the pieces, leaving out any point or line segment that lies within another piece.

    Pieces are convex, so it is enough that the segment's endpoints lie in the other piece.
    """
    kept = list(pieces)
    for piece in pieces:
        ratios, ours = piece.ratios, set(piece.points)
        columns = zip(*(points[e] for e in piece.points))
        moving = [j for j, column in enumerate(columns) if min(column) != max(column)]
        in_step = all(ratios[j][moving[0]] * ratios[moving[0]][j] == ONE for j in moving)
        if in_step and any(ours <= set(other.points) for other in kept if other is not piece):
            kept.remove(piece)
    return kept


def _times(factor: fmpq, name: str) -> str:
    if not (name and factor):
        return str(factor)
    return f"top({name})" if factor == ONE else f"{factor} * top({name})"


def _bounds(piece: PieceRecord, names: list[str]) -> Iterator[str]:
    ratios = piece.ratios
    for k, j in combinations(range(len(names)), 2):
        high, low = ratios[j][k], 1 / ratios[k][j]
        sides = [f"top({names[j]})"]
        if not k or low != 1 / (ratios[k][0] * ratios[0][j]):
            sides.insert(0, _times(low, names[k]))
        if not k or high != ratios[j][0] * ratios[0][k]:
            sides.append(_times(high, names[k]))
        if len(sides) > 1:
            yield (
                f"top({names[j]}) = {_times(low, names[k])}" if low == high else " <= ".join(sides)
            )


def _prices(piece: PieceRecord, names: list[str]) -> Iterator[str]:
    for j, (factor, term) in piece.prices.items():
        yield f"{names[j]} costs {_times(factor, names[term])}"


def _budgets(piece: PieceRecord, names: list[str], market: MarketRecord) -> Iterator[str]:
    for group in sorted(piece.groups, key=lambda group: min(group.members)):
        goods = " or ".join(names[j] for j in group.terms if j)
        if not goods:
            continue
        if group.members == [market.seller]:
            yield f"the seller may keep any part of {goods}"
            continue
        who = listed([market.buyers[i] for i in sorted(group.members)])
        if any(market.budgets[i] is None for i in group.members) and 0 in group.terms:
            amount = "any amount"
        else:
            amount = f"{'at most' if 0 in group.terms else 'exactly'} {group.budget}"
        yield f"{who} {'pays' if len(group.members) == 1 else 'together pay'} {amount} for {goods}"
