"""The parts of a report page, and their rendering by an HTML template that escapes all text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2

from sppe_cert import __version__
from sppe_cert.pages.drawing import Chart
from sppe_cert.present.blocks import Listing
from sppe_cert.present.recommendations import Recommendation
from sppe_cert.present.terms import ROUNDED
from sppe_cert.support.text import printable

# With the limits on rows and on charts, these keep a page small whatever the market holds.
_MOST_LINES = 60
_LONGEST_TEXT = 1_000
_LONGEST_CELL = 160


class Figure(NamedTuple):
    """A headline number, and what it means."""

    name: str
    value: str
    meaning: str = ""


@dataclass(frozen=True)
class Section:
    """A heading and its contents, shown from the top down.

    `terms` defines the words that it uses.
    """

    title: str
    lead: str = ""
    terms: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    lines: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()
    marked_row: int | None = None
    is_folded: bool = False
    is_short: bool = False
    """Whether it is never split over printed pages."""


@dataclass(frozen=True)
class Page:
    """A report: what to do, the conclusion, how much of it is proved, and then the details."""

    title: str
    subject: str
    recommendation: Recommendation
    conclusion: Sequence[str]
    proved: Sequence[str]
    not_proved: Sequence[str]
    figures: Sequence[Figure]
    sections: Sequence[Section]
    record: Sequence[str]
    """Footer lines, with the verdicts and digests that match the page to its certificates."""
    estimate: Sequence[str] = ()
    """Sentences on sampling error, which are shown apart from what is proved."""
    warning: Sequence[str] = ()
    """Sentences that cast doubt on the whole page, and so come before everything else."""
    opening: Sequence[Section] = ()
    """Sections that come before what is proved, and fill the first printed page."""


def _cut(value: object, most: int = _LONGEST_TEXT) -> str:
    text = printable(str(value)[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "…"


def _few(lines: Sequence[str]) -> Sequence[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"… and {len(lines) - _MOST_LINES:,} more lines; see explain."]


def render(page: Page) -> str:
    """Render a page as a self-contained HTML document."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sppe_cert", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=_cut, cell=lambda x: _cut(x, _LONGEST_CELL), few=_few)
    return environment.get_template("page.html").render(
        page=page,
        rounded=ROUNDED,
        version=__version__,
    )
