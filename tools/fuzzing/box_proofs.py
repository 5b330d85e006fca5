"""Whatever the checker accepts in a box proof is true, judged by format 1's proof of "all".

A random tree is grown from the nodes that the checker accepts. Any two listed points of a piece
span a chord of equilibria, along which multipliers and revenue are linear. Splits cut the chords,
and no other node may lose an end of one. The finished tree is then tried on another market, and so
are the cells that the solver lists.
"""

import json
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations_with_replacement
from typing import Any

from flint import fmpq

from sppe_cert import Market, audit, check, checker, solve
from sppe_cert.checker.boxes import tree
from sppe_cert.checker.boxes.limits import Limits, leaf_limits
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.claims import Proof
from sppe_cert.checker.equilibrium import OBJECTIVES
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.boxes.cells import Cells
from sppe_cert.solver.logs.boxes.part import Part as SolverPart
from tools.box_specimens import Node, leaf
from tools.fuzzing import box_draws
from tools.fuzzing.bounds import suits_doubles
from tools.fuzzing.box_draws import Aim

DRAWN: Counter[str] = Counter()
ACCEPTED: Counter[str] = Counter()
"""How many nodes of each kind, and moved proofs, were tried and accepted in this process."""

_FAULTS = (checker.Rejected, checker.Unreadable)
_TREES, _TRIES = 4, 10
"""Trees for a market with a paced buyer, and nodes tried on the branch of a tree's aim."""

End = list[fmpq]
"""An equilibrium's multipliers, and then its revenue."""
Chord = tuple[End, End]


class _Truth:
    """A market's equilibria."""

    def __init__(self, market: Market) -> None:
        verified = checker.verify(bytes(solve(market, all=True, format=1).certificate))
        assert isinstance(verified.proof, Proof)
        self.market, self.listed = verified.market, verified.equilibria
        ends = [[*entry.multipliers, entry.revenue] for entry in self.listed]
        self.chords: list[Chord] = [
            (ends[a], ends[b])
            for _, points in verified.proof.pieces
            for a, b in combinations_with_replacement(points, 2)
        ]

    def judge(self, nodes: list[Node]) -> list[Limits]:
        """The limits that a tree gives, once every equilibrium is seen to meet some of them."""
        found, _ = tree.check_boxes(self.market, nodes, "revenue")
        for one, other in self.chords:
            for *multipliers, revenue in one, other, _blend(one, other, fmpq(1, 3)):
                assert _are_met(found, multipliers, revenue), nodes
        return found

    def judge_points(self, rng: random.Random) -> None:
        """A leaf at a listed equilibrium's multipliers limits each of its objectives."""
        for entry in self.listed:
            point = dict(enumerate(entry.multipliers))
            part = Part.root(self.market).shrunk(point, point)
            for name in OBJECTIVES:
                limits = leaf_limits(0, part, _leaf(rng, part)[1], name)
                assert limits.lowest <= entry.objective(name) <= limits.highest, name


def _blend(one: End, other: End, weight: fmpq) -> End:
    return [a + weight * (b - a) for a, b in zip(one, other)]


def _holds(box: Part | Limits, multipliers: list[fmpq]) -> bool:
    return all(box.low[i] <= a <= box.high[i] for i, a in enumerate(multipliers) if i in box.low)


def _are_met(found: list[Limits], multipliers: list[fmpq], value: fmpq) -> bool:
    return any(_holds(x, multipliers) and x.lowest <= value <= x.highest for x in found)


def _cut(chords: list[Chord], part: Part, i: int) -> list[Chord]:
    """What lies within a buyer's limits."""
    found = []
    for chord in chords:
        one, other = sorted(chord, key=lambda end: end[i])
        if one[i] <= part.high[i] and part.low[i] <= other[i]:
            if rise := other[i] - one[i]:
                weights = (part.low[i] - one[i]) / rise, (part.high[i] - one[i]) / rise
                one, other = (_blend(one, other, min(ONE, max(ZERO, w))) for w in weights)
            found.append((one, other))
    return found


def _aim(rng: random.Random, market: Market, truth: _Truth) -> Aim:
    """A listed equilibrium, or one in the middle of a chord."""
    entry, (one, other) = rng.choice(truth.listed), rng.choice(truth.chords)
    if one != other:
        middle = audit(market, _blend(one, other, fmpq(1, 2))[:-1], format=2).certificate
        entry = checker.verify(bytes(middle)).equilibria[0]
    shares = {(i, j): share for i, j, share in entry.allocation()}
    kept = {(entry.market.seller, j): ONE - entry.sold.get(j, ZERO) for j in entry.auctions.ties}
    return Aim(entry.multipliers, shares | kept, box_draws.nudge(rng))


def _grow(
    rng: random.Random, part: Part, chords: list[Chord], aim: Aim, tries: int, zooms: bool
) -> list[Node]:
    """A subtree whose every node is accepted, and loses none of the chords in its box."""
    if zooms and (node := box_draws.zoom(part, aim)):
        onward = tree.check_node(part, *node)
    else:
        node, onward, tries = _accepted(box_draws.draws(rng, part, aim), part, tries)
    if not node:
        return [_leaf(rng, part)]
    assert onward or not chords, node
    nodes = [node]
    for smaller in onward:
        inside = _cut(chords, smaller, node[1][0]) if node[0] == "split" else chords
        assert all(_holds(smaller, end[:-1]) for chord in inside for end in chord), node
        on_aim = _holds(smaller, aim.multipliers)
        nodes += _grow(rng, smaller, inside, aim, tries if on_aim else tries // 5, zooms and on_aim)
    return nodes


def _accepted(draws: Iterator[Node], part: Part, tries: int) -> tuple[Node | None, list[Part], int]:
    """The first node that the checker accepts, the parts that it leaves, and the tries left."""
    for left, (kind, body) in zip(reversed(range(tries)), draws):
        if isinstance(body, dict) and not body["multipliers"]:
            continue
        DRAWN[kind] += 1
        with suppress(*_FAULTS):
            onward = tree.check_node(part, kind, body)
            ACCEPTED[kind] += 1
            return [kind, body], onward, left
    return None, [], 0


def _leaf(rng: random.Random, part: Part) -> Node:
    node = box_draws.draw_leaf(rng, part)
    DRAWN["leaf"] += 1
    try:
        leaf_limits(0, part, node[1], "revenue")
    except _FAULTS:
        return leaf()
    ACCEPTED["leaf"] += 1
    return node


def _neighbour(rng: random.Random, market: Market) -> Market:
    """The market with one number scaled, or set to one of its values."""
    values = [list(row) for row in market.values]
    terms: dict[str, list[Any]] = {
        key: list(getattr(market, key)) for key in ("budgets", "supply", "reserves")
    }
    numbers = rng.choice([terms["budgets"], rng.choice(values), *terms.values()])
    k, factor = rng.randrange(len(numbers)), rng.choice([2, 10, 1000])
    options = [numbers[k] * (factor + sign) / factor for sign in (1, -1)]
    numbers[k] = rng.choice([*options, rng.choice(rng.choice(values))])
    return Market(values, **terms)


def _verifies_as_bounds(market: Market, nodes: list[Node], found: list[Limits]) -> None:
    """The whole checker accepts the limits' hull, and nothing narrower."""
    low, high = min(x.lowest for x in found), max(x.highest for x in found)
    multipliers = [
        [str(min(x.low[i] for x in found)), str(max(x.high[i] for x in found))]
        for i in range(len(market.buyers))
    ]
    document = json.loads(bytes(solve(market, format=2).certificate))
    document |= {"claim": "bounds", "proof": {"boxes": nodes}}
    for inset, rule in (ZERO, None), (fmpq(1, 10**40), "revenue-bound"):
        ranges = {"revenue": [str(low), str(high - inset)], "multipliers": multipliers}
        verdict = check({**document, "ranges": ranges})
        assert (bool(verdict), verdict.rule) == (rule is None, rule), verdict.message


def accepted_proofs_are_true(market: Market) -> None:
    """Random box proofs against `--all`, on their own market and on a neighbour."""
    rng = random.Random(repr((market.values, market.budgets)))
    truth, other = _Truth(market), _Truth(_neighbour(rng, market))
    truth.judge_points(rng)
    is_paced = any(ZERO < a < ONE for entry in truth.listed for a in entry.multipliers)
    for number in range(_TREES if is_paced else 1):
        aim = _aim(rng, market, truth)
        nodes = _grow(rng, Part.root(truth.market), truth.chords, aim, _TRIES, zooms=number > 0)
        found = truth.judge(nodes)
        DRAWN["moved"] += 1
        with suppress(*_FAULTS):
            other.judge(nodes)
            ACCEPTED["moved"] += 1
    _verifies_as_bounds(market, nodes, found)
    if suits_doubles(market) and (
        cells := Cells.if_few(SolverPart.root(Book.of(data_of(market), SECOND_PRICE)))
    ):
        truth.judge(nodes := [cells.node(None)])
        DRAWN["moved cells"] += 1
        with suppress(*_FAULTS):
            other.judge(nodes)
            ACCEPTED["moved cells"] += 1


def tally() -> str:
    """How much of what was drawn the checker accepted."""
    return ", ".join(f"{kind} {ACCEPTED[kind]:,} of {n:,}" for kind, n in sorted(DRAWN.items()))
