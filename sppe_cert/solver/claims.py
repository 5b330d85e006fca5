"""The claims that need no search: one equilibrium, and at first price all of them."""

from flint import fmpq

from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime.watch import undisturbed
from sppe_cert.solver import at_first_price, auto
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.drafts import Draft, Goal
from sppe_cert.solver.few_goods.answers import answer_of
from sppe_cert.solver.few_goods.reduction import Reduction, reduce
from sppe_cert.support.errors import SolverError


def needs_search(rule: AuctionRule, goal: Goal) -> bool:
    """Whether the goal is one for a `Prover`. If not, `without_search` meets it."""
    return goal.claim != "equilibrium" and rule.pick(second_price=True, first_price=False)


def modules_needed(market: MarketData, rule: AuctionRule, goal: Goal) -> list[str]:
    """The heavy modules that the solver is likely to import on its way to the goal."""
    if needs_search(rule, goal):
        return [*auto.LOG_MODULES, "sppe_cert.solver.proving", "sppe_cert.solver.logs.by_boxes"]
    return list(auto.LOG_MODULES) if auto.is_log(market) else []


def without_search(market: MarketData, rule: AuctionRule, goal: Goal, method: str) -> Draft:
    """The claim "equilibrium", or at first price any claim."""
    answer, route = find(Book.of(market, rule), method)
    if goal.claim == "equilibrium":
        return Draft(goal.claim, [answer], {}, route)
    return at_first_price.prove(answer, goal, route)


def given_equilibrium(market: MarketData, rule: AuctionRule, multipliers: list[fmpq]) -> Draft:
    """The claim "equilibrium", at multipliers that are known to be an equilibrium's."""
    answer = allocate(Auctions(Book.of(market, rule), Pooled.of(multipliers)))
    if answer is None:
        raise SolverError("the solver finds no allocation for multipliers that should have one")
    return Draft("equilibrium", [answer], {}, "given")


def find(book: Book, method: str, reduction: Reduction | None = None) -> tuple[Answer, str]:
    """An equilibrium and its route. `reduction` is the market's, if that is already made."""
    if method == "auto":
        return auto.answer(book, reduction)
    if method == "paper":  # which states the market as a game of its own
        with undisturbed():
            from sppe_cert.solver.few_goods.paper import algorithm1

        reduction, outcome = algorithm1.find(book.market)
    else:
        reduction = reduction or reduce(book.market)
        outcome = auto.by_cells(reduction.game, book.rule)
    return answer_of(reduction, outcome, book), method
