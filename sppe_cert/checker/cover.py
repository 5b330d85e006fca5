"""Checks that a proof by regions accounts for every equilibrium.

The proof starts from a region of top bids that contains every equilibrium, and splits it in a tree.
Each leaf is either shown to have no equilibrium, or is a convex set of equilibria.
"""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable, expect, reject, within
from sppe_cert.checker.game import Game
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.piece import Objective, Piece, read_piece
from sppe_cert.checker.region import Bound, Region


def root(game: Game, item: Any) -> Region:
    """Return a box of top bids that contains every second-price equilibrium (Lemmas 3 and 4).

    The box is derived from the first-price equilibrium in `item`, which is verified first.
    """
    entry = grammar.record(item, "first_price", ("lambda", "payments"))
    point = [ONE, *grammar.rationals(entry["lambda"], "the first-price λ", game.size - 1)]
    if min(point) <= 0:
        reject("first-price-positive", f"a first-price λ of {min(point)} is not positive")
    minimisers = {i: game.minimisers(i, point) for i in game.values}
    spend = dict.fromkeys(game.values, ZERO)
    paid = [ZERO] * game.size
    payers: list[set[int]] = [set() for _ in point]
    for i, j, text in grammar.rows(entry["payments"], "the first-price payments", 3):
        i, j = (
            grammar.index(i, "a buyer", game.seller + 1),
            grammar.index(j, "a type", game.size, 1),
        )
        amount = grammar.rational(text, "a payment")
        if j not in minimisers.get(i, ()) or amount.p <= 0:
            reject(
                "first-price-payment", f"at first price, buyer {i} cannot pay {amount} for type {j}"
            )
        spend[i] += amount
        paid[j] += amount
        payers[j].add(i)
    for j in range(1, game.size):
        expect("first-price-sold", f"the first-price revenue of type {j}", point[j], paid[j])
    for i, budget in game.budgets.items():
        if spend[i] != budget and (spend[i] > budget or 0 not in minimisers[i]):
            reject("first-price-budget", f"at first price, buyer {i} spends {spend[i]} of {budget}")

    if all(len(buyers) > 1 or all(0 in minimisers[i] for i in buyers) for buyers in payers):
        return Region.box(game, point, point, minimisers)
    highest = [ONE, *(game.bidders[j][0][0] for j in range(1, game.size))]
    return Region.box(game, point, highest, {i: tuple(row) for i, row in game.values.items()})


def check_tree(start: Region, item: Any, check_piece: Callable[[Piece, Any], None]) -> None:
    """Check that the proof's tree of nodes, given in preorder, covers the whole region `start`.

    For each leaf that contains equilibria, call `check_piece` with its linear system and its JSON
    body.
    """
    waiting = [start]
    for number, node in enumerate(grammar.array(item, "tree")):
        with within(f"tree[{number}]"):
            if not waiting:
                reject("tree-surplus", "the tree goes on after all of λ-space is covered")
            waiting += _check_node(waiting.pop(), node, check_piece)
    if waiting:
        gap = f"the tree leaves {len(waiting)} regions of λ-space uncovered"
        reject("tree-gap", f"tree[{len(item)}] is missing: {gap}")


def _check_node(
    region: Region, node: Any, check_piece: Callable[[Piece, Any], None]
) -> list[Region]:
    """Check one node of the tree, and return the subregions that remain to be covered.

    They are in reverse order, ready to be pushed on a stack.
    """
    size = region.game.size
    kind, body = grammar.array(node, "a node", 2)
    if kind == "split":
        j, k, text = grammar.array(body, "a split", 3)
        j, k = grammar.index(j, "a term", size), grammar.index(k, "a term", size)
        ratio = grammar.rational(text, "a split")
        if ratio <= 0:
            raise Unreadable(f"a split has the ratio {ratio}, which is not positive")
        return [region.cut(k, j, Bound(ONE / ratio, True)), region.cut(j, k, Bound(ratio, False))]
    if kind in ("unbid", "glut", "shortfall"):
        types = {grammar.index(j, "a type", size, 1) for j in grammar.array(body, kind)}
        _check_set(region, kind, types)
    elif kind == "farkas":
        leaf = grammar.record(body, "a Farkas leaf", ("witnesses", "dual"))
        piece = read_piece(region, leaf["witnesses"])
        bound, strict = piece.upper_bound(Objective(), 1, leaf["dual"])
        if bound > 0 or (bound == 0 and not strict):
            reject("farkas", f"a Farkas leaf shows only 0 <= {bound}, which is no contradiction")
    elif kind == "piece":
        leaf = grammar.record(body, "a piece", ("witnesses", "bounds"), ("points",))
        check_piece(read_piece(region, leaf["witnesses"]), leaf)
    else:
        raise Unreadable(f"the kind of node {grammar.brief(kind)} is unknown")
    return []


def _check_set(region: Region, kind: str, types: set[int]) -> None:
    """Check that the good types `types` show that the region has no equilibrium (Lemma 5).

    `kind` names the reason. "unbid": nobody can be their top bidder. "glut": more money must be
    spent on them than they can cost. "shortfall": they cost more than their possible winners can
    pay.
    """

    def prices(corner: list[fmpq]) -> fmpq:
        return sum((region.game.price(j, corner) for j in types), ZERO)

    if kind == "glut":
        forced = sum((b for terms, b in region.budgets() if types.issuperset(terms)), ZERO)
        if forced <= (most := prices(region.highest)):
            reject(
                "glut",
                f"types {sorted(types)} may cost {most}, and only {forced} must be spent on them",
            )
        return
    within_reach = [b for terms, b in region.budgets() if not types.isdisjoint(terms)]
    if kind == "unbid":
        if within_reach or not types:
            reject("unbid", f"types {sorted(types)} can have a top bidder")
    elif (least := prices(region.lowest)) <= (most := sum(within_reach, ZERO)):
        reject(
            "shortfall",
            f"types {sorted(types)} may cost only {least}, and their buyers have {most}",
        )
