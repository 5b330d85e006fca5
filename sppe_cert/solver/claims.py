"""What the solver offers: each claim with its equilibria and its proof, in no format yet."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import rounded
from sppe_cert.solver import auto
from sppe_cert.solver.cells import enumeration
from sppe_cert.solver.cells.linear_system import LpSolution, System
from sppe_cert.solver.emit import proof
from sppe_cert.solver.emit.answers import answer_of
from sppe_cert.solver.game.allocation import Outcome
from sppe_cert.solver.game.auctions import Auctions
from sppe_cert.solver.game.book import Book
from sppe_cert.solver.game.reduction import Reduction, reduce
from sppe_cert.solver.game.sharing import Answer, allocate
from sppe_cert.solver.good_types import has_more_types
from sppe_cert.solver.paper import algorithm1
from sppe_cert.solver.search import tree
from sppe_cert.solver.search.optimum import optimise
from sppe_cert.solver.search.pieces import Piece, place_points
from sppe_cert.solver.search.tree import Leaf, Node
from sppe_cert.support.errors import LimitReached, SolverError

MAX_TYPES = 1_000


class Draft(NamedTuple):
    """What a certificate will say, not yet checked."""

    claim: str
    answers: list[Answer]
    proof: dict[str, Any]
    """The keys that follow `equilibria`, which both formats write alike."""
    route: str
    shortfall: str | None = None
    """Why the claim is weaker than the one that was asked for."""


def one_equilibrium(market: MarketData, method: str) -> Draft:
    """The claim "equilibrium"."""
    answer, route = _find(market, method)
    return Draft("equilibrium", [answer], {}, route)


def given_equilibrium(market: MarketData, multipliers: list[fmpq]) -> Draft:
    """The claim "equilibrium", at multipliers that are known to be an equilibrium's."""
    answer = allocate(Auctions(Book.of(market), Pooled.of(multipliers)))
    if answer is None:
        raise SolverError("the solver finds no allocation for multipliers that should have one")
    return Draft("equilibrium", [answer], {}, "given")


def _find(market: MarketData, method: str) -> tuple[Answer, str]:
    if method == "auto":
        return auto.answer(Book.of(market))
    if method == "paper":  # which states the market as a game of its own
        (reduction, outcome), route = algorithm1.find(market), "paper"
    else:
        reduction = reduce(market)
        outcome, route = _find_in_game(reduction, method)
    return answer_of(reduction, outcome, Book.of(market)), route


def _find_in_game(reduction: Reduction, method: str) -> tuple[Outcome, str]:
    if method == "cells":
        return enumeration.find(reduction.game), "cells"
    return auto.find(reduction.game)


class Search:
    """A search for every equilibrium. If it is stopped, `found_so_far` still has a true claim."""

    _reduction: Reduction
    """Set by `_cover`, once the market is known to have few enough types."""

    def __init__(self, market: MarketData, method: str) -> None:
        self._market, self._method, self._book = market, method, Book.of(market)
        self._first: Answer | None = None
        self._nodes: list[Node] = []

    def every_equilibrium(self) -> Draft:
        """The claim "all"."""
        first_price = self._cover()
        pieces = [Piece(system) for system, _ in self._pieces()]
        numbers = {point: number for number, point in enumerate(place_points(pieces))}
        answers = [self._answer(point.system.outcome(point.solution)) for point in numbers]
        leaves = {
            piece.system: {
                "points": [
                    [numbers[point], proof.payments(self._reduction, piece.system, solution)]
                    for point, solution in piece.points.items()
                ],
                "bounds": [[proof.dual(dual) for dual in pair] for pair in piece.duals],
            }
            for piece in pieces
        }
        cover = proof.proof(self._reduction, first_price, self._nodes, leaves)
        return Draft("all", answers, {"ranges": _ranges(answers), "proof": cover}, "search")

    def best_equilibrium(self, objective: str, sign: int) -> Draft:
        """The claim "maximum" if `sign` is 1, and "minimum" if it is −1."""
        first_price = self._cover()
        optima = [optimise(system, objective, sign) for system, _ in self._pieces()]
        best = max(optima, key=lambda optimum: optimum.value)
        answers = [self._answer(best.system.outcome(best.solution))]
        if (bound := max(optimum.bound for optimum in optima)) > best.value:
            shortfall = _unproved(sign, sign * best.value, sign * bound)
            return Draft("equilibrium", answers, {}, "search", shortfall)
        leaves = {o.system: {"bounds": [proof.dual(dual) for dual in o.duals]} for o in optima}
        cover = proof.proof(self._reduction, first_price, self._nodes, leaves)
        claim = "maximum" if sign > 0 else "minimum"
        return Draft(claim, answers, {"proof": {"objective": objective, **cover}}, "search")

    def found_so_far(self, reason: str) -> Draft | None:
        """The equilibria met before the search was stopped, under the plain claim."""
        outcomes: list[Outcome] = []
        for system, solution in self._pieces():
            if all(solution.top_bids != other.standing.top_bids for other in outcomes):
                outcomes.append(system.outcome(solution))
        answers = list(map(self._answer, outcomes))
        if first := self._first:
            ours = first.auctions.multipliers.exact
            answers = [first, *(a for a in answers if any(a.auctions.multipliers.exact != ours))]
        if not answers:
            return None
        shortfall = f"{reason}; the list of equilibria may be incomplete"
        return Draft("equilibrium", answers, {}, "search", shortfall)

    def _answer(self, outcome: Outcome) -> Answer:
        return answer_of(self._reduction, outcome, self._book)

    def _cover(self) -> Outcome:
        if has_more_types(self._market, MAX_TYPES):
            self._first, _ = _find(self._market, self._method)
            raise LimitReached(f"a proof can cover at most {MAX_TYPES:,} types of goods")
        self._reduction = reduce(self._market)
        first_price, _ = auto.find(self._reduction.game, first_price=True)
        if not tree.is_only_equilibrium(first_price):
            self._first = self._answer(_find_in_game(self._reduction, self._method)[0])
        for node in tree.tree(first_price):
            self._nodes.append(node)
        return first_price

    def _pieces(self) -> Iterator[tuple[System, LpSolution]]:
        for node in self._nodes:
            if isinstance(node, Leaf) and isinstance(node.result, LpSolution):
                yield node.system, node.result


def _ranges(answers: list[Answer]) -> dict[str, Any]:
    """The answers are in order of falling revenue."""
    columns = zip(*(answer.auctions.multipliers.exact for answer in answers))
    texts = zip(*(answer.auctions.multipliers.texts() for answer in answers))
    return {
        "revenue": [str(answers[-1].revenue), str(answers[0].revenue)],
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
