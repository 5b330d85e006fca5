"""The claims that a proof by regions can carry: all equilibria, a maximum, a minimum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker import cover, grammar
from sppe_cert.checker.equilibrium import OBJECTIVES, Equilibrium, Stated
from sppe_cert.checker.faults import Unreadable, reject, within
from sppe_cert.checker.game import Game, read_game
from sppe_cert.checker.market import ONE
from sppe_cert.checker.piece import Objective, Piece

REGION_KEYS = ("types", "first_price", "tree")


@dataclass(frozen=True)
class Proof:
    """What a verified proof holds."""

    game: Game
    nodes: list[str]
    """The kind of each node of the tree."""
    objective: str | None
    pieces: list[tuple[Piece, list[int]]]
    """For the claim "all": each piece, and the listed equilibria that lie on it."""


def check_proof(item: Any, claim: str, listed: list[Equilibrium]) -> Proof:
    """Verify `proof`, given that every listed entry is an equilibrium."""
    keys = (*REGION_KEYS, *(() if claim == "all" else ("objective",)))
    proof = grammar.record(item, "proof", keys)
    game = read_game(proof["types"], listed[0].market)
    with within("first_price"):
        root = cover.root(game, proof["first_price"])
    found: list[tuple[Piece, list[int]]] = []
    if claim == "all":

        def check_piece(piece: Piece, leaf: Any) -> None:
            found.append((piece, _check_extent(piece, leaf, listed)))

    else:
        name, sign, worst = read_goal(proof["objective"], claim, listed)

        def check_piece(piece: Piece, leaf: Any) -> None:
            if (bound := _objective_bound(piece, leaf, name, sign)) > worst:
                reject("optimum", f"a piece may reach {name} {sign * bound}, beyond {sign * worst}")

    cover.check_tree(root, proof["tree"], check_piece)
    unplaced = set(range(len(listed))).difference(*(points for _, points in found))
    if claim == "all" and unplaced:
        reject("unplaced", f"equilibria[{min(unplaced)}] is on no piece")
    return Proof(game, [kind for kind, _ in proof["tree"]], proof.get("objective"), found)


def read_goal(name: Any, claim: str, listed: Sequence[Stated]) -> tuple[str, int, fmpq]:
    """An optimum as the maximum of sign·objective, and the least of that among the listed."""
    if name not in OBJECTIVES:
        raise Unreadable(f"the unknown objective {grammar.brief(name)}")
    sign = 1 if claim == "maximum" else -1
    return name, sign, min(sign * equilibrium.objective(name) for equilibrium in listed)


def _check_extent(piece: Piece, leaf: dict[str, Any], listed: list[Equilibrium]) -> list[int]:
    """Demand that the piece reaches no further, in any λ_j or in revenue, than its own points."""
    game = piece.region.game
    numbers, points = [], []
    for number, payments in grammar.rows(leaf.get("points"), "a piece's points", 2):
        numbers.append(grammar.index(number, "an equilibrium", len(listed)))
        points.append(game.point(listed[number]))
        piece.check_solution(points[-1], payments)
    if not points:
        raise Unreadable("a piece with no point")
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
    """Welfare falls as a tied type's λ rises, so it is bounded with each λ at its far end."""
    grammar.record(leaf, "a piece", ("witnesses", "bounds"))
    tied = [j for j in piece.prices if j not in piece.sole_winners and name == "welfare"]
    *ends, dual = grammar.array(leaf["bounds"], "a piece's bounds", len(tied) + 1)
    top_bids = {}
    for j, end in zip(tied, ends):
        far_end = -sign * piece.upper_bound(Objective({j: ONE}), -sign, end)[0]
        top_bids[j] = max(far_end, piece.region.lowest[j])
    return piece.upper_bound(piece.objective(name, top_bids), sign, dual)[0]
