"""Proves claims about every equilibrium by dividing the space of top bids λ into regions.

Both certificate formats can hold such a proof.
"""

from collections.abc import Iterator
from itertools import islice

from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import rounded
from sppe_cert.core.rule import FIRST_PRICE
from sppe_cert.solver import plan
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.contracts import Draft, Goal, exact_ranges
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.answers import answer_of
from sppe_cert.solver.few_goods.cells.linear_system import LpSolution, System
from sppe_cert.solver.few_goods.cells.ratio_bounds import Cut
from sppe_cert.solver.few_goods.finding import solve_game
from sppe_cert.solver.few_goods.reduction import reduce
from sppe_cert.solver.few_goods.regions import proof, tree
from sppe_cert.solver.few_goods.regions.objectives import optimise
from sppe_cert.solver.few_goods.regions.pieces import Piece, place_points
from sppe_cert.solver.few_goods.regions.tree import Leaf, Node
from sppe_cert.support.shortfalls import Shortfall, Unproved


class RegionProof:
    """A search that proves `goal` by splitting the space of top bids into regions.

    Each region is either ruled out or described by a linear system. It implements the protocol
    `Proof`.
    """

    def __init__(self, book: Book, goal: Goal) -> None:
        self._book, self._goal, self.reduction = book, goal, reduce(book.market)
        self._first_price, _ = solve_game(self.reduction.game, FIRST_PRICE)
        self._nodes: list[Node] = []
        self._rest = tree.tree(self._first_price)
        self._open = 1

    @property
    def is_settled_at_the_root(self) -> bool:
        """Whether the first-price top bids are known to be the only second-price ones.

        If so, the search needs no splitting.
        """
        return tree.is_only_equilibrium(self._first_price)

    def advance(self) -> bool:
        """Continue the search for one short turn, and return whether it is finished."""
        return self.grow(plan.current().regions_turn)

    def grow(self, work: int | None = None) -> bool:
        """Add nodes to the search tree, and return whether the tree is complete.

        The number of nodes is `work` divided by (the number of types of good + 1)², but at least 1.
        If `work` is None, the search runs to its end.
        """
        nodes = None if work is None else max(1, work // self.reduction.game.terms**2)
        for node in islice(self._rest, nodes):
            self._nodes.append(node)
            self._open += 1 if isinstance(node, Cut) else -1
        return not self._open

    def draft(self) -> Draft:
        """Return the unverified contents of a certificate, once the search tree is complete.

        If bounds were asked for, they are the exact ranges over all equilibria.
        """
        goal = self._goal
        if goal.objective:
            return self._optimum(goal, goal.objective)
        pieces = [Piece(system) for system, _ in self._pieces()]
        numbers = {point: number for number, point in enumerate(place_points(pieces))}
        answers = [self.answer(point.system.outcome(point.solution)) for point in numbers]
        leaves = {
            piece.system: {
                "points": [
                    [numbers[point], proof.payments(self.reduction, piece.system, solution)]
                    for point, solution in piece.points.items()
                ],
                "bounds": [[proof.dual(dual) for dual in pair] for pair in piece.duals],
            }
            for piece in pieces
        }
        cover = proof.proof(self.reduction, self._first_price, self._nodes, leaves)
        keys = {"ranges": exact_ranges(answers), "proof": cover}
        return Draft(goal.claim, answers, keys, "search")

    def _optimum(self, goal: Goal, objective: str) -> Draft:
        sign = goal.sign
        optima = [optimise(system, objective, sign) for system, _ in self._pieces()]
        best = max(optima, key=lambda optimum: optimum.value)
        answers = [self.answer(best.system.outcome(best.solution))]
        if (bound := max(optimum.bound for optimum in optima)) > best.value:
            unproved = Unproved.HIGHEST_WELFARE if sign > 0 else Unproved.LOWEST_WELFARE
            shortfall = Shortfall(unproved, rounded(sign * best.value), rounded(sign * bound))
            return Draft(Claim.EQUILIBRIUM, answers, {}, "search", shortfall)
        leaves = {o.system: {"bounds": [proof.dual(dual) for dual in o.duals]} for o in optima}
        cover = proof.proof(self.reduction, self._first_price, self._nodes, leaves)
        return Draft(goal.claim, answers, {"proof": {"objective": objective, **cover}}, "search")

    def found(self) -> Iterator[Answer]:
        """Yield the equilibria that the search has found so far, each with different top bids."""
        seen: set[tuple[str, ...]] = set()
        for system, solution in self._pieces():
            if (key := tuple(map(str, solution.top_bids))) not in seen:
                seen.add(key)
                yield self.answer(system.outcome(solution))

    def answer(self, outcome: Outcome) -> Answer:
        """Convert an equilibrium on merged goods to one of the original market."""
        return answer_of(self.reduction, outcome, self._book)

    def _pieces(self) -> Iterator[tuple[System, LpSolution]]:
        for node in self._nodes:
            if isinstance(node, Leaf) and isinstance(node.result, LpSolution):
                yield node.system, node.result
