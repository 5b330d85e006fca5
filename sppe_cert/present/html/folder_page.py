"""The page of a folder of certificates that need have nothing to do with each other."""

from sppe_cert.batch.ranking import amount, revenue_limits
from sppe_cert.batch.sweep_results import spread
from sppe_cert.core.rationals import rounded
from sppe_cert.present.html import terms
from sppe_cert.present.html.figure_columns import MOST_ROWS, figure_columns, listing_of
from sppe_cert.present.html.folders import CheckedFolder, Row
from sppe_cert.present.html.page import Page, Section
from sppe_cert.support.text import counted


def folder_page(found: CheckedFolder, title: str) -> Page:
    """A table, with a row a certificate."""
    assert found.best
    best, count = found.best[0], counted(len(found.rows), "certificate")
    rows = [found.rows[k] for k in spread(len(found.rows), MOST_ROWS)]
    columns = [
        ("Certificate", [row.name for row in rows]),
        ("Auction", [terms.auction_name(row.auction) for row in rows]),
        ("Speaks of", list(map(_speaks_of, rows))),
        *figure_columns(rows),
        ("Market", [row.digest[:12] for row in rows]),
    ]
    listing = listing_of(columns, len(rows), len(found.rows))
    return Page(
        title,
        f"A folder of {count}",
        [
            f"Every certificate in this folder is verified, {len(found.rows):,} in all.",
            f"None shows a higher revenue than {best.name}, with {rounded(amount(best.figures))}.",
        ],
        [f"An independent checker verified {count} in exact arithmetic. {terms.EQUILIBRIUM}"],
        ["What other equilibria earn, where a certificate speaks of only one.", terms.MODEL],
        [],
        [Section("Certificates", terms=[terms.COLUMNS, terms.LIMITS], listings=[listing])],
        [],
    )


def _speaks_of(row: Row) -> str:
    return row.optimum or ("every equilibrium" if revenue_limits(row.figures) else "an equilibrium")
