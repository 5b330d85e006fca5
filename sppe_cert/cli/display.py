"""A verified certificate for a person to read, or as JSON for a program."""

import math
from typing import Any

from sppe_cert.api.results import Certificate, contents, gap_of, is_vast, lists_one_point
from sppe_cert.cli.terminal import say, table
from sppe_cert.core.rationals import rounded, shown
from sppe_cert.present import limits, summaries, ties
from sppe_cert.present.tables import cell_text, from_logs
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import counted

MOST_ROWS = 20
_MOST_PIECES = 3


def show(certificate: Certificate, in_full: bool = False) -> None:
    """One equilibrium in full, or several side by side; then what holds of every equilibrium."""
    entries = contents(certificate).equilibria
    if len(entries) == 1:
        show_equilibrium(entries[0])
    else:
        for listing in summaries.side_by_side(certificate, MOST_ROWS):
            table(*listing)
    if lines := summaries.families(certificate, math.inf if in_full else _MOST_PIECES):
        say("", *lines)
    if certificate.claim == "bounds":
        table(*limits.listing(certificate, MOST_ROWS))
        say("", *limits.lines(certificate))
    if (in_full or certificate.claim != "equilibrium") and (lines := ties.lines(certificate)):
        say(*lines)


def rounding(decimals: int | None) -> str:
    """How the numbers that were shown are rounded."""
    if decimals is None:
        return "A ~ marks a rounded number"
    return f"Numbers are rounded to {counted(decimals, 'decimal')}"


def show_equilibrium(entry: EquilibriumRecord) -> None:
    """Buyers, goods and totals."""
    for listing in summaries.equilibrium(entry, MOST_ROWS):
        table(*listing)
    paced, buyers = entry.paced_count, counted(len(entry.spend), "buyer")
    say(
        "",
        f"Revenue {shown(entry.revenue)}, welfare {rounded(entry.objective('welfare'))}, paced "
        f"welfare {rounded(entry.objective('paced-welfare'))}; {paced:,} of {buyers} paced.",
    )


def document(certificate: Certificate) -> dict[str, Any]:
    """The results as JSON, with every number an exact string unless its key says otherwise."""
    verified, vast = contents(certificate), is_vast(certificate)
    found: dict[str, Any] = {
        "verdict": "VERIFIED",
        "auction": certificate.auction,
        "claim": certificate.claim,
        "objective": certificate.objective,
        "digest": certificate.digest,
        "buyers": verified.market.buyers,
        "goods": verified.market.goods,
        "equilibria": [_entry(entry, vast) for entry in verified.equilibria],
    }
    if ranges := verified.ranges:
        found["ranges"] = {
            "revenue": list(map(str, ranges.revenue)),
            "multipliers": [list(map(str, ends)) for ends in ranges.multipliers],
        }
        for listed, entry in zip(found["equilibria"], verified.equilibria):
            if shares := ties.open_shares(entry):
                listed["open_shares"] = [[i, j] for j, buyers in shares.items() for i in buyers]
    if certificate.claim == "bounds":
        found["gap"] = cell_text(gap_of(certificate))
    if certificate.claim == "all":
        found["unique"] = lists_one_point(certificate)
        found["families"] = [
            {
                "continuum": family.is_continuum,
                "equilibria": members,
                "constraints": family.constraints if family.is_continuum else [],
            }
            for family, members in zip(certificate.families, summaries.family_members(certificate))
        ]
    return found


def _entry(entry: EquilibriumRecord, is_vast: bool) -> dict[str, Any]:
    if is_vast:
        goods: dict[str, Any] = {
            "witnesses": list(map(entry.witness, range(len(entry.prices)))),
            "prices_rounded": list(map(cell_text, from_logs(entry.price_logs))),
            "top_bids_rounded": list(map(cell_text, from_logs(entry.top_bid_logs))),
        }
    else:
        goods = {"prices": list(map(str, entry.prices)), "top_bids": list(map(str, entry.top_bids))}
    return {
        "multipliers": list(map(str, entry.multipliers)),
        **goods,
        "allocation": [[i, j, str(share)] for i, j, share in entry.allocation],
        "spend": list(map(str, entry.spend)),
        "revenue": str(entry.revenue),
        "welfare": str(entry.objective("welfare")),
        "paced_welfare": str(entry.objective("paced-welfare")),
    }
