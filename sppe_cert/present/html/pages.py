"""Filling the page's template, which escapes everything that it is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jinja2

from sppe_cert import __version__
from sppe_cert.api.checking import gap_text, summary
from sppe_cert.api.results import Certificate, contents, lists_one_point, revenue_range
from sppe_cert.core.rationals import at_least, at_most, rounded
from sppe_cert.present import limits, proofs, summaries, ties
from sppe_cert.present.html import equilibrium_charts, plane, sweep_charts
from sppe_cert.present.html.drawing import Chart
from sppe_cert.present.html.folders import CheckedFolder
from sppe_cert.present.summaries import Listing
from sppe_cert.support.text import counted, printable
from sppe_cert.support.watch import checkpoint

_MOST_ROWS = 50
_MOST_IN_FULL = 3
_MOST_POINTS = 200


class Figure(NamedTuple):
    """A headline number."""

    name: str
    value: str


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it, in this order."""

    title: str
    figures: Sequence[Figure] = ()
    lines: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()


def _render(name: str, verdict: str, digest: str, sections: list[Section]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sppe_cert.present", "html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("page.html")
    fields = {"name": name, "verdict": verdict, "digest": digest, "version": __version__}
    return template.render(**fields, sections=sections).encode()


def certificate_page(certificate: Certificate, name: str) -> bytes:
    """The page of one verified certificate."""
    checkpoint("drawing the charts")
    verified, sections = contents(certificate), []
    entries, plane_charts = verified.equilibria, plane.plane(verified)
    several = len(entries) > 1
    if certificate.claim == "bounds":
        sections.append(_limits(certificate))
    if several or certificate.claim == "all":
        low, high = map(rounded, revenue_range(certificate))
        revenue = "revenue" if certificate.claim == "all" else "revenue found"
        figures = [Figure(f"Lowest {revenue}", low), Figure(f"Highest {revenue}", high)]
        if certificate.claim == "all":
            figures.append(
                Figure("Multipliers", "unique" if lists_one_point(certificate) else "not unique")
            )
        sections.append(
            Section(
                "Every equilibrium" if certificate.claim == "all" else "The listed equilibria",
                figures,
                summaries.families(certificate, most_pieces=4),
                equilibrium_charts.side_by_side(entries) if several else (),
                summaries.side_by_side(certificate, _MOST_ROWS) if several else (),
            )
        )
    if lines := ties.lines(certificate):
        sections.append(Section("Ties", lines=lines))
    if plane_charts:
        sections.append(Section("Where the top bids settle", charts=plane_charts))
    chosen = range(len(entries)) if len(entries) <= _MOST_IN_FULL else (0, len(entries) - 1)
    for k in chosen:
        entry = entries[k]
        figures = [
            Figure("Revenue", rounded(entry.revenue)),
            Figure("Welfare", rounded(entry.objective("welfare"))),
            Figure("Paced welfare", rounded(entry.objective("paced-welfare"))),
            Figure("Paced buyers", f"{entry.paced_count:,} of {len(entry.spend):,}"),
        ]
        sections.insert(
            len(sections) if several else len(sections) - len(plane_charts),
            Section(
                f"Equilibrium #{k + 1}" if several else _title_of_one(certificate),
                figures,
                charts=equilibrium_charts.charts(entry),
                listings=summaries.equilibrium(entry, _MOST_ROWS // 2),
            ),
        )
    if lines := proofs.lines(certificate):
        sections.append(Section(proofs.TITLE, lines=lines))
    return _render(name, summary(certificate), f"Market SHA-256: {certificate.digest}", sections)


def _title_of_one(certificate: Certificate) -> str:
    if certificate.objective:
        return f"An equilibrium with the {certificate.claim} {certificate.objective}"
    return "The equilibrium found"


def _limits(certificate: Certificate) -> Section:
    verified = contents(certificate)
    assert verified.limits
    low, high = verified.limits.revenue
    return Section(
        "Limits on every equilibrium",
        [
            Figure("Revenue at least", at_least(low)),
            Figure("Revenue at most", at_most(high)),
            Figure("Gap", gap_text(certificate)),
        ],
        limits.lines(certificate),
        [equilibrium_charts.within_limits(verified.equilibria, verified.limits)],
        [limits.listing(certificate, _MOST_ROWS // 2)],
    )


def folder_page(found: CheckedFolder, name: str) -> bytes:
    """The page of a folder whose certificates are all verified."""
    checkpoint("drawing the charts")
    solved = [row for row in found.rows if row.figures]
    verdict = counted(len(solved), "certificate")
    if found.axes:
        verdict += f" of a sweep over {', '.join(found.axes)}, each about its point's market"
    if unfinished := sum(row.verdict != "VERIFIED" for row in found.rows):
        verdict += f". Not finished: {counted(unfinished, 'point')}, as the table shows"
    keys = [key for key in summaries.MAIN_FIGURES if any(key in row.figures for row in solved)]
    rows = found.rows[:: -(-len(found.rows) // _MOST_POINTS)]
    listing = Listing(
        [
            *(f">{axis}" for axis in found.axes),
            "Verdict",
            *(f">{summaries.MAIN_FIGURES[key]}" for key in keys),
            "Certificate",
            "Market",
        ],
        [
            [
                *map(summaries.budget_text, row.point),
                row.verdict,
                *(summaries.figure_text(key, row.figures.get(key, "")) for key in keys),
                row.name,
                row.digest[:12],
            ]
            for row in rows
        ],
        summaries.cut_note(len(rows), len(found.rows), "evenly spaced"),
    )
    sections = [Section("Curves", charts=sweep_charts.charts(found))] if found.axes else []
    sections.append(Section("Points" if found.axes else "Certificates", listings=[listing]))
    return _render(name, verdict, f"First market's SHA-256: {solved[0].digest}", sections)
