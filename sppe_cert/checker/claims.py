"""Checks a proof by regions of one of three claims: all equilibria, a maximum or a minimum.

Such a proof divides the space of top bids into regions. It shows that each region either has no
equilibrium or is a piece: a convex set of equilibria that a linear system describes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, assert_never

from flint import fmpq

from sppe_cert.checker import cover, grammar
from sppe_cert.checker.claim_kinds import Claim, cannot_prove
from sppe_cert.checker.equilibrium import OBJECTIVES, Equilibrium, Stated
from sppe_cert.checker.faults import Unreadable, reject, within
from sppe_cert.checker.game import Game, read_game
from sppe_cert.checker.market import ONE
from sppe_cert.checker.piece import Objective, Piece
from sppe_cert.checker.region import Region

REGION_KEYS = ("types", "first_price", "tree")


@dataclass(frozen=True)
class Proof:
    """A proof by regions that has been verified."""

    game: Game
    nodes: list[str]
    """The kind of each node of the proof's tree, such as "split", in preorder."""
    objective: str | None
    pieces: list[tuple[Piece, list[int]]]
    """For the claim "all", each convex set of equilibria and the indices of those listed in it."""


def check_proof(item: Any, claim: Claim, listed: list[Equilibrium]) -> Proof:
    """Check the proof by regions `item` of `claim`, and return it.

    The entries of `listed` must already have been verified as equilibria.
    """
    match claim:
        case Claim.ALL:
            return _check_all(grammar.record(item, "proof", REGION_KEYS), listed)
        case Claim.MAXIMUM | Claim.MINIMUM:
            proof = grammar.record(item, "proof", (*REGION_KEYS, "objective"))
            return _check_optimum(proof, claim, listed)
        case Claim.EQUILIBRIUM | Claim.BOUNDS | Claim.APPROXIMATE:
            raise cannot_prove(claim)
        case _:
            assert_never(claim)


def read_goal(name: Any, claim: Claim, listed: Sequence[Stated]) -> tuple[str, int, fmpq]:
    """Restate a claimed maximum or minimum of the objective `name` as a maximum of sign·objective.

    Return the name, the sign (1 or -1), and the least sign·objective among the listed equilibria.
    """
    if name not in OBJECTIVES:
        raise Unreadable(f"the objective {grammar.brief(name)} is unknown")
    match claim:
        case Claim.MAXIMUM:
            sign = 1
        case Claim.MINIMUM:
            sign = -1
        case Claim.EQUILIBRIUM | Claim.ALL | Claim.BOUNDS | Claim.APPROXIMATE:
            raise cannot_prove(claim)
        case _:
            assert_never(claim)
    return name, sign, min(sign * equilibrium.objective(name) for equilibrium in listed)


def _read_root(proof: dict[str, Any], listed: list[Equilibrium]) -> Region:
    game = read_game(proof["types"], listed[0].market)
    with within("first_price"):
        return cover.root(game, proof["first_price"])


def _check_all(proof: dict[str, Any], listed: list[Equilibrium]) -> Proof:
    root = _read_root(proof, listed)
    found: list[tuple[Piece, list[int]]] = []

    def check_piece(piece: Piece, leaf: Any) -> None:
        found.append((piece, _check_extent(piece, leaf, listed)))

    cover.check_tree(root, proof["tree"], check_piece)
    if unplaced := set(range(len(listed))).difference(*(points for _, points in found)):
        reject("unplaced", f"equilibria[{min(unplaced)}] is on no piece")
    return Proof(root.game, [kind for kind, _ in proof["tree"]], None, found)


def _check_optimum(proof: dict[str, Any], claim: Claim, listed: list[Equilibrium]) -> Proof:
    root = _read_root(proof, listed)
    name, sign, worst = read_goal(proof["objective"], claim, listed)

    def check_piece(piece: Piece, leaf: Any) -> None:
        if (bound := _objective_bound(piece, leaf, name, sign)) > worst:
            reject(
                "optimum",
                f"a piece may have {name} {sign * bound}, "
                f"but the claimed optimum is {sign * worst}",
            )

    cover.check_tree(root, proof["tree"], check_piece)
    return Proof(root.game, [kind for kind, _ in proof["tree"]], name, [])


def _check_extent(piece: Piece, leaf: dict[str, Any], listed: list[Equilibrium]) -> list[int]:
    """Check that no top bid or revenue in the piece lies beyond those of its listed equilibria.

    Also check that those equilibria lie in the piece, and return their indices.
    """
    game = piece.region.game
    numbers, points = [], []
    for number, payments in grammar.rows(leaf.get("points"), "a piece's points", 2):
        numbers.append(grammar.index(number, "an equilibrium", len(listed)))
        points.append(game.point(listed[number]))
        piece.check_solution(points[-1], payments)
    if not points:
        raise Unreadable("a piece lists no point")
    measures = [("revenue", piece.objective("revenue", {}), [listed[e].revenue for e in numbers])]
    for j in range(1, game.size):
        measures.append((f"λ_{j}", Objective({j: ONE}), [point[j] for point in points]))
    duals = grammar.rows(leaf["bounds"], "a piece's bounds", 2)
    for (name, objective, values), pair in zip(measures, grammar.array(duals, "bounds", game.size)):
        for sign, dual in zip((-1, 1), pair):
            bound, _ = piece.upper_bound(objective, sign, dual)
            if bound > (reached := max(sign * value for value in values)):
                reject(
                    "extent",
                    f"a piece may reach {name} = {sign * bound}, "
                    f"but its listed equilibria reach only {sign * reached}",
                )
    return numbers


def _objective_bound(piece: Piece, leaf: dict[str, Any], name: str, sign: int) -> fmpq:
    """Return an upper bound on sign·objective over the piece, from the dual solutions in `leaf`.

    Welfare falls as a tied good's top bid rises. So for welfare, each such top bid is first
    replaced by its lower bound (for a maximum) or its upper bound (for a minimum).
    """
    grammar.record(leaf, "a piece", ("witnesses", "bounds"))
    tied = [j for j in piece.prices if j not in piece.sole_winners and name == "welfare"]
    *ends, dual = grammar.array(leaf["bounds"], "a piece's bounds", len(tied) + 1)
    top_bids = {}
    for j, end in zip(tied, ends):
        far_end = -sign * piece.upper_bound(Objective({j: ONE}), -sign, end)[0]
        top_bids[j] = max(far_end, piece.region.lowest[j])
    return piece.upper_bound(piece.objective(name, top_bids), sign, dual)[0]
