"""The claims that rest on a completeness proof: all equilibria, a maximum, a minimum."""

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker import cover, grammar
from sppe_cert.checker.equilibrium import OBJECTIVES, Equilibrium
from sppe_cert.checker.faults import Unreadable, expect, reject, within
from sppe_cert.checker.game import Game, read_game
from sppe_cert.checker.market import ONE
from sppe_cert.checker.piece import Objective, Piece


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
    keys = ("types", "first_price", "tree", *(() if claim == "all" else ("objective",)))
    proof = grammar.record(item, "proof", keys)
    game = read_game(proof["types"], listed[0].market)
    with within("first_price"):
        root = cover.root(game, proof["first_price"])
    found: list[tuple[Piece, list[int]]] = []
    if claim == "all":

        def check_piece(piece: Piece, leaf: Any) -> None:
            found.append((piece, _check_extent(piece, leaf, listed)))

    else:
        name, sign = proof["objective"], 1 if claim == "maximum" else -1
        if name not in OBJECTIVES:
            raise Unreadable(f"the unknown objective {grammar.brief(name)}")
        worst = min(sign * equilibrium.objective(name) for equilibrium in listed)

        def check_piece(piece: Piece, leaf: Any) -> None:
            if (bound := _objective_bound(piece, leaf, name, sign)) > worst:
                reject("optimum", f"a piece may reach {name} {sign * bound}, beyond {sign * worst}")

    cover.check_tree(root, proof["tree"], check_piece)
    unplaced = set(range(len(listed))).difference(*(points for _, points in found))
    if claim == "all" and unplaced:
        reject("unplaced", f"equilibria[{min(unplaced)}] is on no piece")
    return Proof(game, [kind for kind, _ in proof["tree"]], proof.get("objective"), found)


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


def check_ranges(item: Any, listed: list[Equilibrium]) -> None:
    """Every extreme is at a listed equilibrium (Lemma 9), so the ranges are theirs."""
    market = listed[0].market
    ranges = grammar.record(item, "ranges", ("revenue", "multipliers"))
    pairs = grammar.rows(ranges["multipliers"], "the multipliers' ranges", 2)
    ends = grammar.rationals(
        [end for pair in pairs for end in pair], "ranges", 2 * len(market.buyers)
    )
    low, high = grammar.rationals(ranges["revenue"], "the revenue's range", 2)
    revenues = [equilibrium.revenue for equilibrium in listed]
    expect("revenue-range", "the lowest revenue", low, min(revenues))
    expect("revenue-range", "the highest revenue", high, max(revenues))
    for i, values in enumerate(zip(*(equilibrium.multipliers for equilibrium in listed))):
        name = f"multiplier of {market.buyer(i)}"
        expect("multiplier-range", f"the lowest {name}", ends[2 * i], min(values))
        expect("multiplier-range", f"the highest {name}", ends[2 * i + 1], max(values))
