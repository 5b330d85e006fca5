"""Build the report page for a single certificate."""

from collections.abc import Iterator

from sppe_cert.analysis import enclosures
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.analysis.ties import tied_goods
from sppe_cert.api.results import Certificate, contents
from sppe_cert.pages import equilibrium_charts, outcome, plane, slot_sections
from sppe_cert.pages.page import Figure, Page, Section
from sppe_cert.present import (
    approximations,
    conclusions,
    estimates,
    proofs,
    recommendations,
    summaries,
    terms,
)
from sppe_cert.present.numbers import BRIEF
from sppe_cert.present.verdicts import gap_text, summary
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.support.text import counted, sentence

_MOST_ROWS = equilibrium_charts.MOST_BARS


def certificate_page(certificate: Certificate, title: str, sampling: Sampling | None) -> Page:
    """Build a certificate's page, which details the listed equilibrium with the highest revenue."""
    record = contents(certificate)
    entry, other_ways = record.best, summaries.ties_lines(record)
    goods = [outcome.revenue_by_good(entry, record.rule), outcome.reserves(entry)]
    buyers = [outcome.buyers(entry), *([outcome.sampled(entry, sampling)] if sampling else [])]
    sections = [
        *([slot_sections.revenue(entry)] if entry.has_slots else []),
        *(buyers + goods if record.market.is_log else goods + buyers),
        *_other_equilibria(record),
    ]
    if len(other_ways) > 1:
        meaning = "Buyers that make the same top bid tie, and may share the good."
        sections.append(Section("Ties", other_ways[0], [meaning], lines=other_ways[1:]))
    sections += _appendices(record)
    proved, not_proved = (
        list(conclusions.proved(record, BRIEF)),
        list(conclusions.not_proved(record, BRIEF)),
    )
    is_open = entry.has_slots and bool(tied_goods(entry))
    (not_proved if is_open else proved).extend(other_ways[:1])
    paced_welfare = BRIEF.enclosed(enclosures.objective(entry, "paced-welfare"))
    return Page(
        title,
        subject(record),
        recommendations.NO_CHOICE,
        list(_conclusion(record)),
        proved,
        [*not_proved, *assumptions(record, sampling)],
        outcome.figures(entry),
        sections,
        [f"{terms.PACED_WELFARE} Here it is {paced_welfare}.", *for_auditors(certificate)],
        estimates.on_a_page(
            sampling, [estimates.revenue(sampling, entry.revenue, BRIEF)] if sampling else []
        ),
    )


def subject(record: CertificateRecord) -> str:
    """Return a page's subtitle, such as "5 buyers and 4 goods, at second price"."""
    market = record.market
    kind = (
        f", solved approximately ({approximations.parameters(record)})" if record.tolerance else ""
    )
    return (
        f"{counted(len(market.buyers), 'buyer')} and {counted(len(market.goods), 'good')}, "
        f"{terms.auction(record.rule)}{kind}"
    )


def assumptions(record: CertificateRecord, sampling: Sampling | None) -> list[str]:
    """Return sentences on the assumptions that no certificate can prove.

    For a log, one warns of sampling error, unless the page already shows an estimate of it.
    """
    return [terms.SAMPLING, terms.MODEL] if record.market.is_log and not sampling else [terms.MODEL]


def for_auditors(certificate: Certificate, which: str = "The certificate") -> list[str]:
    """Return the footer line that gives the checker's verdict and the market's SHA-256 digest."""
    verdict = summary(contents(certificate), BRIEF)
    return [f"{which} is VERIFIED: {verdict}. Market SHA-256: {certificate.digest}"]


def _conclusion(record: CertificateRecord) -> Iterator[str]:
    first, lead = conclusions.headline(record, BRIEF)
    yield first
    yield sentence(lead + outcome.held_back_text(record.best))
    yield from approximations.cap_warning(record.best)
    if record.claim.is_approximate:
        yield approximations.NOT_NEAR
    elif not record.claim.is_about_every_equilibrium:
        yield "Other equilibria may earn more or less."


def _other_equilibria(record: CertificateRecord) -> Iterator[Section]:
    entries = record.equilibria
    if record.limits:
        low, high = record.limits.revenue
        yield Section(
            "Bounds on every equilibrium",
            " ".join(summaries.limits_lines(record, BRIEF)),
            [terms.LIMITS],
            [
                Figure("Revenue at least", BRIEF.at_least(low)),
                Figure("Revenue at most", BRIEF.at_most(high)),
                Figure("Gap", gap_text(record, BRIEF)),
            ],
            charts=[equilibrium_charts.within_limits(entries, record.limits)],
            listings=[summaries.limits_listing(record, _MOST_ROWS, BRIEF)],
        )
    if len(entries) > 1:
        is_all = record.claim.lists_every_equilibrium
        revenue = "revenue" if is_all else "revenue found"
        low, high = record.revenue_range
        noun = conclusions.listed_outcomes([record.claim])
        yield Section(
            "Every equilibrium" if is_all else f"The listed {noun.many}",
            f"The sections above show #{entries.index(record.best) + 1}.",
            [terms.FAMILY] if is_all else [],
            [
                Figure(f"Lowest {revenue}", BRIEF.rounded(low)),
                Figure(f"Highest {revenue}", BRIEF.rounded(high)),
            ],
            summaries.families(record, 4, BRIEF),
            equilibrium_charts.side_by_side(entries),
            summaries.side_by_side(record, _MOST_ROWS, BRIEF),
        )


def _appendices(record: CertificateRecord) -> Iterator[Section]:
    entries = record.equilibria
    if (worst := min(entries[::-1], key=lambda entry: entry.revenue)) is not record.best:
        goods, buyers = (
            outcome.revenue_by_good(worst, record.rule),
            outcome.buyers(worst),
        )
        earning = "the least" if worst.revenue < record.best.revenue else "as much"
        yield Section(
            f"Equilibrium #{entries.index(worst) + 1}, which earns {earning}",
            f"{goods.lead} {buyers.lead}",
            figures=outcome.figures(worst),
            listings=[*buyers.listings, *goods.listings],
            is_folded=True,
        )
    if charts := plane.plane(record):
        yield Section("Where the top bids settle", charts=charts, is_folded=True)
    if lines := proofs.lines(record):
        yield Section(proofs.TITLE, lines=lines, is_folded=True)
