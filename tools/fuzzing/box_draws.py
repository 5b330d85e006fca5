"""Random nodes for box proofs, drawn where a faulty rule would show: at ties and exact budgets."""

import random
from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.boxes.point import Point
from sppe_cert.checker.market import ONE, ZERO
from tools.box_specimens import Node, leaf, step

_NUDGES = [fmpq(1, k) for k in (2, 3, 5, 20, 100, 10**4, 10**30)]
_KINDS = ["upper"] * 5 + ["lower"] * 4 + ["split", "apart"]


class Aim(NamedTuple):
    """An equilibrium to draw near, and how near."""

    multipliers: list[fmpq]
    shares: dict[tuple[int, int], fmpq]
    """By bidder and good, with what the seller keeps."""
    nudge: fmpq


def nudge(rng: random.Random) -> fmpq:
    """A relative distance, from wide to too small for the checker's enclosures."""
    return rng.choice(_NUDGES)


def zoom(part: Part, aim: Aim) -> Node | None:
    """A split that brings the box closer around the aim, if there is one."""
    for i in sorted(part.own):
        for cut in (aim.multipliers[i] * (1 + sign * aim.nudge) for sign in (-1, 1)):
            if part.low[i] < cut < part.high[i]:
                return ["split", [i, str(cut)]]
    return None


def draws(rng: random.Random, part: Part, aim: Aim) -> Iterator[Node]:
    """Nodes to try, any of which may break a rule. Those that lead to a pin come first."""
    loose = [i for i in sorted(part.own) if part.low[i] < part.high[i]]
    if loose and all(part.low[i] for i in loose) and rng.random() < 0.7:
        if unpaced := {i: ONE for i in loose if aim.multipliers[i] == ONE}:
            yield _step(rng, "lower", part, unpaced, aim)
        yield _step(rng, "pin", part, {i: aim.multipliers[i] for i in loose}, aim)
    movable = [i for i in sorted(part.own) if part.market.budgets[i]]
    while movable:
        kind = rng.choice(_KINDS)
        if kind == "apart":
            if all(lists := _lists(rng, part)) or rng.random() < 0.1:
                yield ["apart", lists]
        elif kind == "split":
            i = rng.choice(loose or movable)
            yield ["split", [i, str(_breakpoint(rng, part, i))]]
        else:
            yield _step(rng, kind, part, _limits(rng, kind, part, movable, aim), aim)


def draw_leaf(rng: random.Random, part: Part) -> Node:
    """A leaf, which now and then counts on a buyer that may be unpaced."""
    finite = [i for i in sorted(part.own) if part.market.budgets[i] is not None]
    paced = [i for i in finite if part.high[i] < ONE or rng.random() < 0.05]
    return leaf(_some(rng, paced), _some(rng, finite))


def _limits(
    rng: random.Random, kind: str, part: Part, buyers: list[int], aim: Aim
) -> dict[int, fmpq]:
    """A step's multipliers: near the aim, mostly on its safe side, or else at breakpoints."""
    sign, corner = (1, part.high) if kind == "upper" else (-1, part.low)
    if rng.random() < 0.6:
        scale = 1 + sign * rng.choice([1, 1, 1, 0, 0, -1]) * min(nudge(rng), aim.nudge / 2)
        limits = {i: min(ONE, aim.multipliers[i] * scale) for i in buyers}
    else:
        limits = {i: _breakpoint(rng, part, i) for i in buyers}
    tighter = [i for i in buyers if sign * limits[i] < sign * corner[i]]
    if rng.random() < 0.7:  # a step past the aim is rarely accepted
        tighter = [i for i in tighter if sign * limits[i] >= sign * aim.multipliers[i]]
    return {i: limits[i] for i in (tighter if rng.random() < 0.6 else _some(rng, tighter))}


def _step(rng: random.Random, kind: str, part: Part, listed: dict[int, fmpq], aim: Aim) -> Node:
    point = (part.high if kind == "upper" else part.low).moved(listed)
    return step(kind, {i: str(a) for i, a in listed.items()}, *_shares(rng, part, point, aim))


def _some(rng: random.Random, buyers: list[int]) -> tuple[int, ...]:
    return tuple(i for i in buyers if rng.random() < 0.5)


def _breakpoint(rng: random.Random, part: Part, i: int) -> fmpq:
    """A multiplier at which a buyer ties with a corner's bid, or one good costs its budget."""
    found = [ONE, (part.low[i] + part.high[i]) / 2]
    for good in part.goods():
        if value := good.values.get(i):
            amounts = [c[k] * v for c in (part.low, part.high) for k, v in good.values.items()]
            found += [amount / value for amount in (*amounts, part.budget(i))]
    return rng.choice([a for a in found if ZERO < a <= ONE])


def _shares(rng: random.Random, part: Part, point: Point, aim: Aim) -> list[tuple[int, int, str]]:
    """The aim's shares of each tie, or random ones; now and then they do not sum to 1."""
    found = []
    for good in part.single:
        if len(good.contenders) > 1 and len(tops := point.highest(good.values)) > 1:
            weights = [aim.shares.get((i, good.number), ZERO) for i in tops]
            if not any(weights) or rng.random() < 0.1:
                weights = [fmpq(rng.randrange(3) + (i == tops[0])) for i in tops]
            whole = sum(weights, ZERO) * rng.choice([ONE] * 8 + [fmpq(1, 2), fmpq(2)])
            found += [(i, good.number, str(w / whole)) for i, w in zip(tops, weights) if w]
    return found


def _lists(rng: random.Random, part: Part) -> list[list[int]]:
    """Two lists, between which the goods' bidders are mostly kept together."""
    sides = {i: rng.randrange(2) for i in sorted(part.own) if part.low[i] < 1 or rng.random() < 0.3}
    for good in part.goods():
        if ours := [i for i in good.values if i in sides]:
            sides.update(dict.fromkeys(ours, sides[ours[0]]))
    return [[i for i in sides if sides[i] == k and rng.random() < 0.95] for k in (0, 1)]
