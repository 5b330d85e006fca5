"""One-line descriptions of what a certificate proves, and of the method that found it."""

from typing import assert_never

from sppe_cert.analysis import enclosures
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import span, unrounded
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.present import approximations, conclusions, terms
from sppe_cert.present.numbers import PLAIN, Style
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.support.text import counted

GAP_DIGITS = 2
_ROUTES = {
    "first-price": "the first-price start",
    "walk": "the walk from cell to cell",
    "exact-walk": "the walk in exact arithmetic",
    "smoothing": "smoothed auctions with an exact finish",
    "rounding": "smoothed auctions, rounded to decimals",
    "cells": "enumerating cells",
    "paper": "the paper's algorithm, with no shortcut",
    "search": "a search of all cells",
    "boxes": "shrinking a box around every equilibrium",
    "parts": "independent parts, each by a route that suits it",
}


def summary(record: CertificateRecord, style: Style = PLAIN) -> str:
    """Return a line with a certificate's claim, its market's size, and what is left unproved."""
    market = record.market
    size = f"{counted(len(market.buyers), 'buyer')}, {counted(len(market.goods), 'good')}"
    line = f"{summary_of_claim(record, style)} ({size})"
    left_open = conclusions.left_open(record)
    return f"{line}; {left_open}" if left_open else line


def summary_of_claim(record: CertificateRecord, style: Style = PLAIN) -> str:
    """Describe a certificate's claim and auction, such as "an equilibrium, revenue 4"."""
    claim = _claim_in_words(record, style)
    return claim if record.rule == SECOND_PRICE else f"{terms.auction(record.rule)}, {claim}"


def _claim_in_words(record: CertificateRecord, style: Style) -> str:
    revenue = f"revenue {span(*record.revenue_range, style.rounded)}"
    match record.claim:
        case Claim.EQUILIBRIUM:
            return f"{'some equilibria' if record.equilibria[1:] else 'an equilibrium'}, {revenue}"
        case Claim.ALL:
            unique = "unique" if record.has_one_point else "not unique"
            return f"all equilibria, multipliers {unique}, {revenue}"
        case Claim.BOUNDS:
            assert record.limits
            ends = style.between(*record.limits.revenue)
            return f"every equilibrium has revenue {ends}, with a gap of {gap_text(record, style)}"
        case Claim.MAXIMUM | Claim.MINIMUM:
            assert record.objective
            value = style.enclosed(enclosures.objective(record.equilibria[0], record.objective))
            return f"the {record.optimum} is {value}"
        case Claim.APPROXIMATE:
            noun = conclusions.listed_outcomes([record.claim])
            which = f"some {noun.many}" if record.equilibria[1:] else noun.one
            return f"{which} ({approximations.parameters(record)}), {revenue}"
        case _:
            assert_never(record.claim)


def scope(record: CertificateRecord, digest: str, is_market_checked: bool) -> str:
    """Return sentences that name everything on which a verified claim depends, without rounding."""
    facts = {"slots": ",".join(map(unrounded, record.rule.weights))}
    for name, number in ("cap", record.cap), ("tolerance", record.tolerance):
        if number is not None:
            facts[name] = unrounded(number)
    settings = "; ".join(f"{name} {text}" for name, text in facts.items())
    compared = "It matches the given market"
    if not is_market_checked:
        compared = "It was not compared with a market file"
    return f"Auction {record.rule.name}; {settings}; market digest {digest}. {compared}."


def gap_text(record: CertificateRecord, style: Style) -> str:
    """Format the relative gap between the revenue bounds and the revenue found, rounded up."""
    gap = record.gap
    return "inf" if gap is None else style.at_most(gap, GAP_DIGITS)


def route_text(record: CertificateRecord, route: str) -> str:
    """Name the solver's method for the user, such as "Route: walk (the walk from cell to cell)"."""
    how = _ROUTES[route]
    if route == record.rule.name:
        how = "Newton steps on its convex program, with an exact finish"
    return f"Route: {route} ({how})"
