"""What a certificate proves and how it was found, each in a line."""

from sppe_cert.core.rationals import at_most, between, rounded, span
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.present import terms
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.support.text import counted

GAP_DIGITS = 2
_FEW_BUYERS, _FEW_GOODS, _SMALL_TABLE = 3, 10, 30
"""Up to any of these, all equilibria are as a rule listed within seconds."""
_BIDS_A_MINUTE = 1_000_000
"""Enough time for a few steps of bounds on so many bids, and for their check."""
_ROUTES = {
    "first-price": "the first-price start",
    "walk": "the walk from cell to cell",
    "exact-walk": "the walk in exact arithmetic",
    "smoothing": "smoothed auctions with an exact finish",
    "cells": "enumerating cells",
    "paper": "the paper's algorithm, with no shortcut",
    "search": "a search of all cells",
    "boxes": "shrinking a box around every equilibrium",
    "parts": "independent parts, each by a route that suits it",
}


def summary(record: CertificateRecord) -> str:
    """What a certificate proves, in a line."""
    market = record.market
    size = f"{counted(len(market.buyers), 'buyer')}, {counted(len(market.goods), 'good')}"
    line = f"{summary_of_claim(record)} ({size})"
    if record.claim != "equilibrium":
        return line
    if not record.rule.has_proofs:
        return f"{line}; others are not ruled out"
    if record.rule.is_first_price:
        others = "any other has the same multipliers, but may earn more or less"
    else:
        others = "others are not ruled out"
    return f"{line}; {others}: find out with {options_for_the_others(record)}"


def options_for_the_others(record: CertificateRecord) -> str:
    """The options for a proof about every equilibrium that are likely to end on this market."""
    market = record.market
    buyers, goods = len(market.buyers), len(market.goods)
    is_small = buyers <= _FEW_BUYERS or goods <= _FEW_GOODS or max(buyers, goods) <= _SMALL_TABLE
    if is_small or record.rule.is_first_price:
        return "--bounds or --all"
    minutes = 1 + len(market.bidders) // _BIDS_A_MINUTE
    return f"--bounds --gap 0.001 --time-limit {60 * minutes}"


def summary_of_claim(record: CertificateRecord) -> str:
    """`summary`, without the market's size and what is left open."""
    revenue = f"revenue {span(*record.revenue_range, rounded)}"
    if record.objective:
        value = rounded(record.equilibria[0].objective(record.objective))
        claim = f"the {record.claim} {record.objective} is {value}"
    elif record.limits:
        revenue = between(*record.limits.revenue)
        claim = f"every equilibrium has revenue {revenue}, with a gap of {gap_text(record)}"
    elif record.claim == "all":
        unique = "unique" if record.lists_one_point else "not unique"
        claim = f"all equilibria, multipliers {unique}, {revenue}"
    else:
        claim = f"{'some equilibria' if record.equilibria[1:] else 'an equilibrium'}, {revenue}"
    return claim if record.rule == SECOND_PRICE else f"{terms.auction(record.rule)}, {claim}"


def gap_text(record: CertificateRecord) -> str:
    """The gap that bounds have reached, rounded up."""
    gap = record.gap
    return "inf" if gap is None else at_most(gap, GAP_DIGITS)


def route_text(record: CertificateRecord, route: str) -> str:
    """Such as "Route: walk (the walk from cell to cell)"."""
    how = _ROUTES[route]
    if route == record.rule.name:
        how = "Newton steps on its convex program, with an exact finish"
    return f"Route: {route} ({how})"
