"""A piece of equilibria, as the checker rebuilt it, in exact statements for people."""

from collections.abc import Iterator
from itertools import combinations

from flint import fmpq

from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.piece import Piece
from sppe_cert.core.rationals import ONE
from sppe_cert.support.text import listed


def essential(pieces: list[tuple[Piece, list[int]]], entries: list[Equilibrium]) -> list[Piece]:
    """The pieces, less each point or segment whose ends lie on another one, which is convex."""
    kept = dict(enumerate(pieces))
    for k, (piece, points) in enumerate(pieces):
        bounds, game = piece.region.bounds, piece.region.game
        columns = zip(*(game.point(entries[e]) for e in points))
        moving = [j for j, column in enumerate(columns) if min(column) != max(column)]
        in_step = all(
            bounds[j][moving[0]].ratio * bounds[moving[0]][j].ratio == ONE for j in moving
        )
        if in_step and any(set(points) <= set(other) for n, (_, other) in kept.items() if n != k):
            del kept[k]
    return [piece for piece, _ in kept.values()]


def describe(piece: Piece) -> tuple[str, ...]:
    """top(g) is the highest bid for all of g, and each multiplier is min(1, top(g)/value)."""
    game = piece.region.game
    names = ["", *(listed([game.market.goods[j] for j in goods]) for goods in game.types)]
    return (*_bounds(piece, names), *_prices(piece, names), *_budgets(piece, names))


def _times(factor: fmpq, name: str) -> str:
    if not (name and factor):
        return str(factor)
    return f"top({name})" if factor == ONE else f"{factor} * top({name})"


def _bounds(piece: Piece, names: list[str]) -> Iterator[str]:
    bounds = piece.region.bounds
    for k, j in combinations(range(len(names)), 2):
        high, low = bounds[j][k].ratio, 1 / bounds[k][j].ratio
        sides = [f"top({names[j]})"]
        if not k or low != 1 / (bounds[k][0].ratio * bounds[0][j].ratio):
            sides.insert(0, _times(low, names[k]))
        if not k or high != bounds[j][0].ratio * bounds[0][k].ratio:
            sides.append(_times(high, names[k]))
        if len(sides) > 1:
            yield (
                f"top({names[j]}) = {_times(low, names[k])}" if low == high else " <= ".join(sides)
            )


def _prices(piece: Piece, names: list[str]) -> Iterator[str]:
    for j, price in piece.prices.items():
        yield f"{names[j]} costs {_times(price.factor, names[price.term])}"


def _budgets(piece: Piece, names: list[str]) -> Iterator[str]:
    game = piece.region.game
    for group in sorted(piece.groups, key=lambda group: min(group.members)):
        goods = " or ".join(names[j] for j in group.terms if j)
        if not goods:
            continue
        if group.members == [game.seller]:
            yield f"the seller may keep any part of {goods}"
            continue
        who = listed([game.market.buyers[i] for i in sorted(group.members)])
        if any(game.market.budgets[i] is None for i in group.members) and 0 in group.terms:
            amount = "any amount"
        else:
            amount = f"{'at most' if 0 in group.terms else 'exactly'} {group.budget}"
        yield f"{who} {'pays' if len(group.members) == 1 else 'together pay'} {amount} for {goods}"
