"""The table of a sweep's or a folder's page, built a column at a time."""

from collections.abc import Iterator

from sppe_cert.present.html.folders import Row
from sppe_cert.present.summaries import MAIN_FIGURES, Listing, cut_note, figure_text

MOST_ROWS = 200
Column = tuple[str, list[str]]


def figure_columns(rows: list[Row]) -> Iterator[Column]:
    """Revenue first. A header names an optimum that all the rows share."""
    optima = {row.optimum for row in rows if row.figures}
    shared = optima.pop() if len(optima) == 1 else ""
    for key, title in MAIN_FIGURES.items():
        if key == "revenue" or any(key in row.figures for row in rows):
            header = shared.capitalize() if shared.partition(" ")[2] == key else title
            yield f">{header}", [figure_text(key, row.figures.get(key, "")) for row in rows]


def listing_of(columns: list[Column], shown: int, count: int) -> Listing:
    """A table that shows so many of `count` markets."""
    headers, cells = zip(*columns)
    rows = list(map(list, zip(*cells)))
    return Listing(list(headers), rows, cut_note(shown, count, "evenly spaced"))
