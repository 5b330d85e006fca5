"""Splits the space of top bids λ until each region has no equilibrium or a convex set of them.

The state is a stack of regions. Together with the leaves so far, they always cover the starting
box, which contains every equilibrium (Lemmas 3 and 4 of docs/spec/proofs.md). Each region is ruled
out by `refute` if possible. Otherwise it is split if the top bidders or price setters vary within
it, and if they do not, its linear system is solved. The search ends because each split is at one of
finitely many hyperplanes, and neither half is split at that hyperplane again.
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
    """A leaf of the search: a linear system, with a solution or a proof that there is none."""

    system: System
    result: LpSolution | Dual


Node = Cut | Refutation | Leaf


def is_only_equilibrium(first_price: Outcome) -> bool:
    """Return whether the first-price top bids are sure to be the only second-price ones too.

    They are if no paced buyer is the only one to pay for some good (Lemma 4 of
    docs/spec/proofs.md).
    """
    alone = np.bincount(first_price.goods)[first_price.goods] == 1
    return bool(first_price.profile.minimisers[first_price.payers[alone], 0].all())


def tree(first_price: Outcome) -> Iterator[Node]:
    """Yield, in preorder, the nodes of a search tree that accounts for every equilibrium.

    After a `Cut` come the nodes of the side that meets it, and then those of the other side.
    """
    game, lowest = first_price.profile.game, first_price.profile.top_bids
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
    """Return the one of `bids` that is highest throughout the region, if there is one.

    Otherwise return a cut that separates two bids, each of which exceeds the other somewhere.
    """

    def can_exceed(bid: Witness, other: Witness) -> bool:
        return region.bounds.allows(other.outbids(bid).opposite())

    contenders: list[Witness] = []
    for bid in bids:
        if all(can_exceed(bid, other) for other in contenders):
            contenders = [other for other in contenders if can_exceed(other, bid)] + [bid]
    if len(contenders) == 1:
        return contenders[0]
    return contenders[0].outbids(contenders[1]).opposite()
