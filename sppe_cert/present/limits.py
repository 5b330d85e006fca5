"""Proved limits for people. They are rounded outward, and never said to be reached."""

from sppe_cert.api.checking import gap_text
from sppe_cert.api.results import Certificate, contents, lists_one_point, revenue_range
from sppe_cert.core.rationals import ONE, at_least, at_most, between, rounded, span
from sppe_cert.present.highlights import widest
from sppe_cert.present.summaries import Listing, cut_note
from sppe_cert.support.text import counted


def listing(certificate: Certificate, most: int) -> Listing:
    """For the claim "bounds": each buyer's limits, beside the multipliers that were found."""
    verified = contents(certificate)
    assert verified.limits
    names, rows = verified.market.buyers, []
    for i in widest(verified.limits, most):
        low, high = verified.limits.multipliers[i]
        found = [entry.multipliers[i] for entry in verified.equilibria]
        rows.append([names[i], at_least(low), at_most(high), span(min(found), max(found), rounded)])
    cut = cut_note(len(rows), len(names), "the buyers whose limits are widest")
    return Listing(
        ["Buyer", ">Multiplier at least", ">At most", ">Found"],
        rows,
        f"The limits hold in every equilibrium, and are rounded outward. {cut}".strip(),
    )


def lines(certificate: Certificate) -> list[str]:
    """For the claim "bounds": what the limits settle about the multipliers, and about revenue."""
    limits = contents(certificate).limits
    assert limits
    fixed, count = sum(low == high for low, high in limits.multipliers), len(limits.multipliers)
    if fixed == count:
        multipliers = "The limits meet for every buyer, so the multipliers are unique."
    else:
        rest = "may or may not differ" if lists_one_point(certificate) else "differ"
        multipliers = (
            f"The limits meet for {fixed:,} of {counted(count, 'buyer')}; "
            f"the multipliers {rest} between equilibria."
        )
    return [
        multipliers,
        f"Every equilibrium has revenue {between(*limits.revenue)}; those found earn "
        f"{span(*revenue_range(certificate), rounded)}, which leaves a gap of "
        f"{gap_text(certificate)}.",
    ]


def of_buyer(certificate: Certificate, i: int) -> list[str]:
    """What is proved of one buyer in every equilibrium, if anything is."""
    verified = contents(certificate)
    if not verified.ranges:
        return []
    market, (low, high) = verified.market, verified.ranges.multipliers[i]
    found = [f"In every equilibrium, {market.buyers[i]} has multiplier {between(low, high)}."]
    if verified.limits and low != high:
        found.append("These are proved limits, and the true range may be narrower.")
    if high < ONE and market.budgets[i]:
        found.append("So it is always paced, and spends its whole budget.")
    return found
