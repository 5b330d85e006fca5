"""What the solver offers: each claim as the part of a certificate that follows the market."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.core.pooled import objects
from sppe_cert.core.rationals import ONE, rounded
from sppe_cert.solver import auto
from sppe_cert.solver.cells import enumeration
from sppe_cert.solver.cells.linear_system import LpSolution, System
from sppe_cert.solver.emit import proof
from sppe_cert.solver.emit.equilibrium import entry, multipliers_of
from sppe_cert.solver.game.allocation import Outcome, realise
from sppe_cert.solver.game.reduction import Reduction
from sppe_cert.solver.game.standing import Standing
from sppe_cert.solver.paper import algorithm1
from sppe_cert.solver.search import tree
from sppe_cert.solver.search.optimum import optimise
from sppe_cert.solver.search.pieces import Piece, place_points
from sppe_cert.solver.search.tree import Leaf, Node
from sppe_cert.support.errors import LimitReached, SolverError
from sppe_cert.support.watch import checkpoint

MAX_TYPES = 1_000


class Draft(NamedTuple):
    """A certificate's claim, equilibria, ranges and proof, not yet checked."""

    body: dict[str, Any]
    route: str
    shortfall: str | None = None
    """Why the claim is weaker than the one that was asked for."""


def one_equilibrium(reduction: Reduction, method: str) -> Draft:
    """The claim "equilibrium"."""
    if method == "paper":  # which states the market as a game of its own
        reduction, outcome = algorithm1.find(reduction.market)
        return Draft(_plain(reduction, [outcome]), "paper")
    outcome, route = _find(reduction, method)
    return Draft(_plain(reduction, [outcome]), route)


def given_equilibrium(reduction: Reduction, multipliers: list[fmpq]) -> Draft:
    """The claim "equilibrium", at the top bids that the market's buyers' multipliers lead to."""
    game = reduction.game
    paces = objects([*multipliers, ONE])[reduction.buyers]
    top_bids = [ONE, *(max(paces * column) for column in game.values.exact.T[1:])]
    outcome = realise(Standing(game, top_bids)) if all(top_bids) else None
    if outcome is None:
        raise SolverError("the solver finds no allocation for multipliers that should have one")
    return Draft(_plain(reduction, [outcome]), "given")


def _find(reduction: Reduction, method: str) -> tuple[Outcome, str]:
    return (
        (enumeration.find(reduction.game), "cells")
        if method == "cells"
        else auto.find(reduction.game)
    )


def _plain(reduction: Reduction, outcomes: list[Outcome]) -> dict[str, Any]:
    checkpoint("writing the certificate")
    return {"claim": "equilibrium", "equilibria": [entry(reduction, one) for one in outcomes]}


class Search:
    """A search for every equilibrium. If it is stopped, `found_so_far` still has a true claim."""

    def __init__(self, reduction: Reduction, method: str) -> None:
        self._reduction, self._method = reduction, method
        self._first: Outcome | None = None
        self._nodes: list[Node] = []

    def every_equilibrium(self) -> Draft:
        """The claim "all"."""
        reduction, first_price = self._reduction, self._cover()
        pieces = [Piece(system) for system, _ in self._pieces()]
        numbers = {point: number for number, point in enumerate(place_points(pieces))}
        outcomes = [point.system.outcome(point.solution) for point in numbers]
        leaves = {
            piece.system: {
                "points": [
                    [numbers[point], proof.payments(reduction, piece.system, solution)]
                    for point, solution in piece.points.items()
                ],
                "bounds": [[proof.dual(dual) for dual in pair] for pair in piece.duals],
            }
            for piece in pieces
        }
        body = _plain(reduction, outcomes)
        body["claim"] = "all"
        body["ranges"] = _ranges(reduction, outcomes, body["equilibria"])
        body["proof"] = proof.proof(reduction, first_price, self._nodes, leaves)
        return Draft(body, "search")

    def best_equilibrium(self, objective: str, sign: int) -> Draft:
        """The claim "maximum" if `sign` is 1, and "minimum" if it is −1."""
        first_price = self._cover()
        optima = [optimise(system, objective, sign) for system, _ in self._pieces()]
        best = max(optima, key=lambda optimum: optimum.value)
        body = _plain(self._reduction, [best.system.outcome(best.solution)])
        if (bound := max(optimum.bound for optimum in optima)) > best.value:
            return Draft(body, "search", _unproved(sign, sign * best.value, sign * bound))
        leaves = {o.system: {"bounds": [proof.dual(dual) for dual in o.duals]} for o in optima}
        body["claim"] = "maximum" if sign > 0 else "minimum"
        cover = proof.proof(self._reduction, first_price, self._nodes, leaves)
        body["proof"] = {"objective": objective, **cover}
        return Draft(body, "search")

    def found_so_far(self, reason: str) -> Draft | None:
        """The equilibria met before the search was stopped, under the plain claim."""
        outcomes = [self._first] if self._first else []
        for system, solution in self._pieces():
            if all(solution.top_bids != other.standing.top_bids for other in outcomes):
                outcomes.append(system.outcome(solution))
        if not outcomes:
            return None
        shortfall = f"{reason}; the list of equilibria may be incomplete"
        return Draft(_plain(self._reduction, outcomes), "search", shortfall)

    def _cover(self) -> Outcome:
        game = self._reduction.game
        first_price, _ = auto.find(game, first_price=True)
        if game.terms > MAX_TYPES + 1 or not tree.is_only_equilibrium(first_price):
            self._first, _ = _find(self._reduction, self._method)
        if game.terms > MAX_TYPES + 1:
            raise LimitReached(f"a proof can cover at most {MAX_TYPES:,} types of goods")
        for node in tree.tree(first_price):
            self._nodes.append(node)
        return first_price

    def _pieces(self) -> Iterator[tuple[System, LpSolution]]:
        for node in self._nodes:
            if isinstance(node, Leaf) and isinstance(node.result, LpSolution):
                yield node.system, node.result


def _ranges(
    reduction: Reduction, outcomes: list[Outcome], entries: list[dict[str, Any]]
) -> dict[str, Any]:
    """The entries are in order of falling revenue."""
    columns = zip(*(multipliers_of(reduction, outcome).exact for outcome in outcomes))
    texts = zip(*(entry["multipliers"] for entry in entries))
    return {
        "revenue": [entries[-1]["revenue"], entries[0]["revenue"]],
        "multipliers": [
            [text[values.index(min(values))], text[values.index(max(values))]]
            for values, text in zip(columns, texts)
        ],
    }


def _unproved(sign: int, value: fmpq, bound: fmpq) -> str:
    return (
        f"the {'highest' if sign > 0 else 'lowest'} welfare cannot be proved, because welfare is "
        f"not linear on a continuum of these equilibria; the best one found has {rounded(value)}, "
        f"and the search could not rule out {rounded(bound)}"
    )
