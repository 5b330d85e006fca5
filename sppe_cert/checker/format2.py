"""Reads and checks certificates in the format `sppe-cert/2`.

This format lists only the positive bids. In place of each price, it names the bidder that sets it.
"""

from itertools import accumulate, compress, count, islice
from math import gcd
from operator import ge
from typing import Any

from sppe_cert.checker import evidence, grammar
from sppe_cert.checker.auctions import TopBidders
from sppe_cert.checker.equilibrium import Equilibrium, check_definition, read_equilibrium
from sppe_cert.checker.faults import Unreadable
from sppe_cert.checker.market import SHORT, Market, read_terms, read_values
from sppe_cert.checker.pricing import Pricing

NAME = "sppe-cert/2"
KEYS = ("format", "auction", "market", "claim", "equilibria")
OPTIONAL_KEYS = ("ranges", "proof", "slots", "tolerance", "cap")


def read_market(item: Any) -> Market:
    """Return the market of a format 2 certificate, or raise `Unreadable`.

    Only one canonical way to write a market is accepted, so that each market has exactly one
    digest.
    """
    required = ("buyers", "goods", "budgets", "counts", "bidders", "values")
    optional = ("denominator", "supply", "reserves", "targets")
    document = grammar.record(item, "market", required, optional)
    n, m = (len(grammar.array(document[key], key)) for key in ("buyers", "goods"))
    terms = read_terms(document, n, m)
    for key, usual in ("supply", "1"), ("reserves", "0"):
        if key in document and document[key].count(usual) == m:
            raise Unreadable(f"{key} must be left out when every entry is {usual}")

    starts = [0, *accumulate(_whole_numbers(document["counts"], "counts", m, 0, n + 1))]
    bidders = _whole_numbers(document["bidders"], "bidders", starts[-1], 0, n)
    falls = compress(count(1), map(ge, bidders, islice(bidders, 1, None)))
    if not set(starts).issuperset(falls):
        raise Unreadable("the bidders on each good must be listed once each, in ascending order")
    values, denominator = _read_values(document, len(bidders))
    return Market(**terms, starts=starts, bidders=bidders, values=values, denominator=denominator)


def _read_values(document: dict[str, Any], length: int) -> tuple[list[Any], int]:
    if "denominator" in document:
        (denominator,) = _whole_numbers([document["denominator"]], "denominator", 1, 1, SHORT)
        values = _whole_numbers(document["values"], "values", length, 1, SHORT)
        if 1 not in accumulate(values, gcd, initial=denominator):
            raise Unreadable("the values and their denominator have a common factor")
        return values, denominator
    texts = grammar.array(document["values"], "values", length)
    numbers, denominator = read_values(texts)
    if "0" in numbers or (denominator < SHORT and max(numbers.values(), default=0) < SHORT):
        raise Unreadable(
            "values must be positive, and must be written as integers with a denominator "
            "if all of those are below 2^53"
        )
    return list(map(numbers.__getitem__, texts)), denominator


def _whole_numbers(item: Any, what: str, length: int, start: int, stop: int) -> list[int]:
    numbers = grammar.integers(grammar.array(item, what, length), what)
    if numbers and not start <= min(numbers) <= max(numbers) < stop:
        raise Unreadable(f"{what} must hold only integers from {start} to {stop - 1}")
    return numbers


def entry_record(item: Any) -> dict[str, Any]:
    """Return `item`, one equilibrium of a format 2 certificate, after checking its keys."""
    keys = ("multipliers", "allocation", "revenue", "cell", "witnesses", "lp")
    entry = grammar.record(item, "an equilibrium", keys)
    grammar.record(entry["lp"], "lp", ("delta",))
    grammar.record(entry["cell"], "cell", ("top_bidders", "unpaced"))
    return entry


def read_top_bidders(item: Any, market: Market) -> list[TopBidders]:
    """Parse the stated top bidders of one slot, and return a list with one entry per good."""
    top_bidders = grammar.array(item, "top_bidders", len(market.goods))
    for several in top_bidders:
        if type(several) is not int and len(grammar.integers(several, "top_bidders")) == 1:
            raise Unreadable(
                "a good's only top bidder must be written as an integer, not as a list"
            )
    return top_bidders


def read_entry(item: Any, market: Market, pricing: Pricing) -> Equilibrium:
    """Parse one equilibrium of a format 2 certificate, check every rule on it, and return it."""
    entry = entry_record(item)
    top_bidders = read_top_bidders(entry["cell"]["top_bidders"], market)
    stated = read_equilibrium(entry, market, pricing)

    check_definition(stated)
    evidence.check_slack(stated)
    evidence.check_cell(stated, top_bidders)
    evidence.check_witnesses(stated, {market.seller: True})
    return stated
