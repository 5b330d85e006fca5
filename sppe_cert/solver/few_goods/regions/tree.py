"""Covering λ-space with a tree whose every leaf is refuted or is a piece of equilibria.

The state is a stack of regions. Together with the leaves so far, they always cover the root's box,
which holds every equilibrium (Lemmas 3 and 4 of docs/spec/proofs.md). A region is refuted by a set
test, or split while some buyer's minimisers or some good's witness vary in it, or else handed to
its linear system. It ends because each split is at one of finitely many hyperplanes, and leaves
both parts on one side of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sppe_cert.core.rationals import ONE
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, System
from sppe_cert.solver.few_goods.cells.pruning import Refutation, refute
from sppe_cert.solver.few_goods.cells.ratio_bounds import Cut
from sppe_cert.solver.few_goods.cells.region import Region
from sppe_cert.solver.few_goods.cells.witnesses import Witness, rivals


class Leaf(NamedTuple):
    """A system, and a solution of it or the dual that shows there is none."""

    system: System
    result: LpSolution | Dual


Node = Cut | Refutation | Leaf


def is_only_equilibrium(first_price: Outcome) -> bool:
    """Lemma 4 of docs/spec/proofs.md: no paced buyer has a good to itself at first price."""
    alone = np.bincount(first_price.goods)[first_price.goods] == 1
    return bool(first_price.standing.minimisers[first_price.payers[alone], 0].all())


def tree(first_price: Outcome) -> Iterator[Node]:
    """The tree in preorder. After a cut come the nodes inside it, and then those outside."""
    game, lowest = first_price.standing.game, first_price.standing.top_bids
    unique = is_only_equilibrium(first_price)
    highest = lowest if unique else [ONE, *game.values.exact[:, 1:].max(axis=0)]
    waiting = [(Region.box(game, lowest, highest), 1.0)]
    nodes, pieces, covered = 0, 0, 0.0
    while waiting:
        region, part = waiting.pop()
        nodes += 1
        checkpoint(f"searching: {nodes:,} nodes, {pieces:,} pieces, {covered:.1%} of the tree")
        node = (None if unique else refute(region)) or _divide_or_solve(region)
        if isinstance(node, Cut):
            waiting += [(region.cut(side), part / 2) for side in (node.opposite(), node)]
        else:
            covered += part
            pieces += isinstance(node, Leaf) and isinstance(node.result, LpSolution)
        yield node


def _divide_or_solve(region: Region) -> Cut | Leaf:
    if len(region.undecided):
        return region.dividing_cut()
    witnesses = {}
    for j in range(1, region.game.terms):
        highest = _highest(region, rivals(region, j))
        if isinstance(highest, Cut):
            return highest
        witnesses[j] = highest
    system = System(region, region.bounds, witnesses)
    return Leaf(system, system.solve())


def _highest(region: Region, bids: list[Witness]) -> Witness | Cut:
    """The bid that is highest throughout the region, or a cut between two that take turns."""

    def can_pass(bid: Witness, other: Witness) -> bool:
        return region.bounds.allows(other.outbids(bid).opposite())

    contenders: list[Witness] = []
    for bid in bids:
        if all(can_pass(bid, other) for other in contenders):
            contenders = [other for other in contenders if can_pass(other, bid)] + [bid]
    if len(contenders) == 1:
        return contenders[0]
    return contenders[0].outbids(contenders[1]).opposite()
