"""The page of one certificate."""

from collections.abc import Iterator

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.analysis.ties import tied_goods
from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.rationals import at_least, at_most, between, rounded, span
from sppe_cert.pages import equilibrium_charts, outcome, plane, slot_sections
from sppe_cert.pages.page import Figure, Page, Section
from sppe_cert.present import estimates, proofs, recommendations, summaries, terms
from sppe_cert.present.verdicts import gap_text, options_for_the_others, summary
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.support.text import counted, sentence

_MOST_ROWS = equilibrium_charts.MOST_BARS


def certificate_page(certificate: Certificate, title: str, sampling: Sampling | None) -> Page:
    """A certificate's page. It tells in full of the listed equilibrium that earns the most."""
    record = contents(certificate)
    entry, other_ways = record.best, summaries.ties_lines(record)
    goods = [outcome.revenue_by_good(entry, record.rule), outcome.reserves(entry)]
    buyers = [outcome.held_back(entry), *([outcome.sampled(entry, sampling)] if sampling else [])]
    sections = [
        *([slot_sections.revenue(entry)] if entry.has_slots else []),
        *(buyers + goods if record.market.is_log else goods + buyers),
        *_other_equilibria(record),
    ]
    if len(other_ways) > 1:
        meaning = "Buyers that make the same top bid tie, and may share the good."
        sections.append(Section("Ties", other_ways[0], [meaning], lines=other_ways[1:]))
    sections += _appendices(record)
    is_open = entry.has_slots and bool(tied_goods(entry))
    paced_welfare = rounded(entry.objective("paced-welfare"))
    return Page(
        title,
        subject(record),
        recommendations.NO_CHOICE,
        list(_conclusion(record)),
        [*_proved(record), *other_ways[: not is_open]],
        [*_not_proved(record), *other_ways[:is_open], *assumptions(record, sampling)],
        outcome.figures(entry),
        sections,
        [f"{terms.PACED_WELFARE} Here it is {paced_welfare}.", *for_auditors(certificate)],
        estimates.on_a_page(
            sampling, [estimates.revenue(sampling, entry.revenue)] if sampling else []
        ),
    )


def subject(record: CertificateRecord) -> str:
    """The market's size and its auction."""
    market = record.market
    return (
        f"{counted(len(market.buyers), 'buyer')} and {counted(len(market.goods), 'good')}, "
        f"{terms.auction(record.rule)}"
    )


def assumptions(record: CertificateRecord, sampling: Sampling | None) -> list[str]:
    """What no certificate proves. Draws have a box of their own."""
    return [terms.SAMPLING] * (record.market.is_log and not sampling) + [terms.MODEL]


def for_auditors(certificate: Certificate, which: str = "The certificate") -> list[str]:
    """The checker's verdict and the market's digest."""
    verdict = summary(contents(certificate))
    return [f"{which} is VERIFIED: {verdict}. Market SHA-256: {certificate.digest}"]


def _conclusion(record: CertificateRecord) -> Iterator[str]:
    entry = record.best
    revenue, setting = rounded(entry.revenue), "There, "
    if objective := record.objective:
        end = "highest" if record.claim == "maximum" else "lowest"
        text = f"The {end} {objective.replace('-', ' ')} of any equilibrium is "
        earning = "" if objective == "revenue" else f", in one that earns {revenue}"
        yield f"{text}{rounded(entry.objective(objective))}{earning}."
    elif not record.ranges:
        yield f"The seller earns {revenue} in the equilibrium {_found(record)}."
    elif record.ranges.revenue[0] == record.ranges.revenue[1]:
        yield f"The seller earns {revenue} in every equilibrium."
        setting = "" if record.has_one_point else "In the one shown here, "
    elif record.ranges.revenue != record.revenue_range:
        yield f"The seller earns {between(*record.ranges.revenue)} in every equilibrium."
        setting = f"In the one shown here, which earns {revenue}, "
    else:
        earned = span(*record.ranges.revenue, rounded)
        yield f"The seller earns from {earned}, depending on the equilibrium."
        setting = "In the one shown here, which earns the most, "
    yield sentence(setting + outcome.held_back_text(entry))
    if record.claim == "equilibrium":
        yield "Other equilibria may earn more or less."


def _found(record: CertificateRecord) -> str:
    count = len(record.equilibria)
    return f"that earns the most of the {count:,} found" if count > 1 else "found"


def _proved(record: CertificateRecord) -> Iterator[str]:
    yield (
        "An independent checker verified, in exact arithmetic, that this is an equilibrium. "
        + terms.EQUILIBRIUM
    )
    if objective := record.objective:
        way = "higher" if record.claim == "maximum" else "lower"
        yield f"No equilibrium has a {way} {objective.replace('-', ' ')}."
    if record.ranges:
        reached = record.ranges.revenue == record.revenue_range
        is_range = record.ranges.revenue[0] != record.ranges.revenue[1]
        ends = ", and both ends are reached" if reached and is_range else ""
        yield f"Every equilibrium has revenue {between(*record.ranges.revenue)}{ends}."
    if record.has_one_point:
        yield "Every equilibrium has these prices, and holds each buyer back by as much."
    elif not record.lists_one_point:
        yield "The market has several equilibria, which differ in how far buyers are held back."


def _not_proved(record: CertificateRecord) -> Iterator[str]:
    if not record.rule.has_proofs:
        yield f"What other equilibria earn: {terms.NO_PROOFS}."
    elif not record.ranges:
        yield (
            "What other equilibria earn: they are not ruled out. To find out, solve with "
            f"{options_for_the_others(record)}."
        )
    elif record.gap != 0:
        found = span(*record.revenue_range, rounded)
        yield f"That an equilibrium reaches the limits on revenue: those found earn {found}."
    if len(record.equilibria) > 1:
        yield "Which of the equilibria the market would settle in."
    if record.claim == "bounds" and not record.has_one_point:
        yield "That other equilibria have the same figures for each buyer and each good."


def _other_equilibria(record: CertificateRecord) -> Iterator[Section]:
    entries = record.equilibria
    if record.limits:
        low, high = record.limits.revenue
        yield Section(
            "Limits on every equilibrium",
            " ".join(summaries.limits_lines(record)),
            [terms.LIMITS],
            [
                Figure("Revenue at least", at_least(low)),
                Figure("Revenue at most", at_most(high)),
                Figure("Gap", gap_text(record)),
            ],
            charts=[equilibrium_charts.within_limits(entries, record.limits)],
            listings=[summaries.limits_listing(record, _MOST_ROWS)],
        )
    if len(entries) > 1:
        is_all = record.claim == "all"
        revenue = "revenue" if is_all else "revenue found"
        low, high = record.revenue_range
        yield Section(
            "Every equilibrium" if is_all else "The listed equilibria",
            f"The sections above show #{entries.index(record.best) + 1}.",
            [terms.FAMILY] if is_all else [],
            [
                Figure(f"Lowest {revenue}", rounded(low)),
                Figure(f"Highest {revenue}", rounded(high)),
            ],
            summaries.families(record, most_pieces=4),
            equilibrium_charts.side_by_side(entries),
            summaries.side_by_side(record, _MOST_ROWS),
        )


def _appendices(record: CertificateRecord) -> Iterator[Section]:
    entries = record.equilibria
    if (worst := min(entries[::-1], key=lambda entry: entry.revenue)) is not record.best:
        goods, buyers = (
            outcome.revenue_by_good(worst, record.rule),
            outcome.held_back(worst),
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
