"""Finds one equilibrium, and proves the claims that need no search over all equilibria."""

from typing import assert_never

from flint import fmpq

from sppe_cert.core.claims import Claim
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime.watch import undisturbed
from sppe_cert.solver import at_first_price, plan
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import allocate
from sppe_cert.solver.contracts import Draft, Found, Goal
from sppe_cert.solver.few_goods import finding as few_goods
from sppe_cert.solver.few_goods.reduction import Reduction
from sppe_cert.support.errors import SolverError

_FOR_LOGS = "sppe_cert.solver.logs.finding"
_APPROXIMATE = "sppe_cert.solver.logs.approximate"
SEARCH_MODULES = [_FOR_LOGS, "sppe_cert.solver.proving", "sppe_cert.solver.logs.by_boxes"]
"""The heavy modules that a proof about every equilibrium is likely to import."""


def needs_search(rule: AuctionRule, goal: Goal) -> bool:
    """Return whether proving the goal needs a search over all equilibria, by a `Prover`."""
    return goal.claim.is_about_every_equilibrium and not rule.is_first_price


def modules_needed(market: MarketData, rule: AuctionRule, goal: Goal) -> list[str]:
    """Return the slow-loading modules that the solver will probably import for this goal."""
    if needs_search(rule, goal):
        return SEARCH_MODULES
    if goal.claim.is_approximate or market.has_targets:
        return [_APPROXIMATE]
    return [_FOR_LOGS] if rule.has_slots or plan.current().is_log(market) else []


def without_search(market: MarketData, rule: AuctionRule, goal: Goal, method: str) -> Draft:
    """Find one exact equilibrium and return its draft. At first price, prove any exact claim."""
    answer, route = find(Book.of(market, rule), method)
    match goal.claim:
        case Claim.EQUILIBRIUM:
            return Draft(goal.claim, [answer], {}, route)
        case Claim.ALL | Claim.BOUNDS | Claim.MAXIMUM | Claim.MINIMUM:
            return at_first_price.prove(answer, goal, route)
        case Claim.APPROXIMATE:
            raise AssertionError("an approximate equilibrium comes from `logs.approximate`")
        case _:
            assert_never(goal.claim)


def given_equilibrium(market: MarketData, rule: AuctionRule, multipliers: list[fmpq]) -> Draft:
    """Find an allocation for multipliers known to form an equilibrium, and return its draft."""
    answer = allocate(Auctions(Book.of(market, rule), Pooled.of(multipliers)))
    if answer is None:
        raise SolverError("the solver finds no allocation for multipliers that should have one")
    return Draft(Claim.EQUILIBRIUM, [answer], {}, "given")


def find(book: Book, method: str = "auto", reduction: Reduction | None = None) -> Found:
    """Find one exact equilibrium, using the solver that suits the market's shape.

    `reduction` is the market's reduction to types of goods, if that is already computed.
    """
    has_slots = book.rule.has_slots
    if not has_slots and (method != "auto" or not plan.current().is_log(book.market)):
        return few_goods.find(book, method, reduction)
    with undisturbed():  # imported late, because it loads SciPy
        from sppe_cert.solver.logs import finding as logs
        from sppe_cert.solver.logs import walk

    return logs.find(book, walk.find if has_slots else few_goods.find)
