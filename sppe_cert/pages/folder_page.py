"""Build the page for a folder of unrelated certificates, and table columns shared with sweeps."""

from collections.abc import Iterator

from sppe_cert.analysis.ranking import amount, revenue_limits
from sppe_cert.core.rule import AuctionRule
from sppe_cert.pages.folders import CheckedFolder, Row
from sppe_cert.pages.page import Page, Section
from sppe_cert.present import approximations, conclusions, recommendations, terms
from sppe_cert.present.blocks import Listing, cut_note, spread
from sppe_cert.present.numbers import BRIEF
from sppe_cert.present.sweeps import MAIN_FIGURES, figure_text
from sppe_cert.support.text import counted

MOST_ROWS = 200
Column = tuple[str, list[str]]


def figure_columns(rows: list[Row]) -> Iterator[Column]:
    """Yield the header and cells of each column of figures, starting with revenue.

    If all rows are the same optimum, its column says so, such as "Maximum revenue".
    """
    optima = {row.optimum for row in rows if row.figures}
    shared = optima.pop() if len(optima) == 1 else None
    for key, title in MAIN_FIGURES.items():
        if key == "revenue" or any(key in row.figures for row in rows):
            header = str(shared).capitalize() if shared and shared.objective == key else title
            yield f">{header}", [figure_text(key, row.figures.get(key, ""), BRIEF) for row in rows]


def listing_of(columns: list[Column], shown: int, count: int) -> Listing:
    """Build a table from columns, with a note if only `shown` of `count` markets are in it."""
    headers, cells = zip(*columns)
    rows = list(map(list, zip(*cells)))
    return Listing(list(headers), rows, cut_note(shown, count, "evenly spaced"))


def folder_page(found: CheckedFolder, title: str) -> Page:
    """Build the page for a folder of certificates, which is a table with one row for each."""
    assert found.best
    best, count = found.best[0], counted(len(found.rows), "certificate")
    rows = [found.rows[k] for k in spread(len(found.rows), MOST_ROWS)]
    columns = [
        ("Certificate", [row.name for row in rows]),
        ("Auction", [_auction(row.rule) if row.rule else "" for row in rows]),
        ("Covers", list(map(_speaks_of, rows))),
        *figure_columns(rows),
        ("Market", [row.digest[:12] for row in rows]),
    ]
    listing = listing_of(columns, len(rows), len(found.rows))
    highest = BRIEF.rounded(amount(best.figures))
    nouns = {conclusions.listed_outcomes([row.claim]) for row in found.rows if row.claim}
    definitions = " ".join(sorted(noun.definition for noun in nouns))
    is_approximate = any(row.claim and row.claim.is_approximate for row in found.rows)
    return Page(
        title,
        f"A folder of {count}",
        recommendations.NO_CHOICE,
        [
            f"Every certificate in this folder is verified, {len(found.rows):,} in all.",
            f"None shows a higher revenue than {best.name}, with {highest}.",
        ],
        [f"An independent checker verified {count} in exact arithmetic. {definitions}"],
        [
            "What other equilibria earn, where a certificate covers only one.",
            *([approximations.NOT_NEAR] if is_approximate else []),
            terms.MODEL,
        ],
        [],
        [Section("Certificates", terms=[terms.COLUMNS, terms.LIMITS], listings=[listing])],
        [],
    )


def _auction(rule: AuctionRule) -> str:
    slots = f", {counted(len(rule.weights), 'slot')}" if rule.has_slots else ""
    return terms.auction_name(rule) + slots


def _speaks_of(row: Row) -> str:
    if row.optimum:
        return str(row.optimum)
    if revenue_limits(row.figures):
        return "every equilibrium"
    return conclusions.listed_outcomes([row.claim] if row.claim else []).one
