"""The page of one certificate."""

from collections.abc import Iterator

from sppe_cert.api.checking import gap_text, options_for_the_others, summary
from sppe_cert.api.comparing import best_of
from sppe_cert.api.results import Certificate, contents, gap_of, lists_one_point, revenue_range
from sppe_cert.core.rationals import at_least, at_most, between, rounded, span
from sppe_cert.present import limits, proofs, summaries, ties
from sppe_cert.present.html import equilibrium_charts, outcome, plane, terms
from sppe_cert.present.html.page import Figure, Page, Section
from sppe_cert.support.text import counted

_MOST_ROWS = equilibrium_charts.MOST_BARS


def certificate_page(certificate: Certificate, title: str) -> Page:
    """It tells in full of the listed equilibrium that earns the most."""
    entry, other_ways = best_of(certificate), ties.lines(certificate)
    sections = [
        outcome.revenue_by_good(entry, certificate.auction),
        outcome.reserves(entry),
        outcome.held_back(entry),
        *_other_equilibria(certificate),
    ]
    if len(other_ways) > 1:
        meaning = "Buyers that make the same top bid tie, and may share the good."
        sections.append(Section("Ties", other_ways[0], [meaning], lines=other_ways[1:]))
    sections += _appendices(certificate)
    paced_welfare = rounded(entry.objective("paced-welfare"))
    return Page(
        title,
        subject(certificate),
        list(_conclusion(certificate)),
        [*_proved(certificate), *other_ways[:1]],
        [*_not_proved(certificate), terms.MODEL],
        outcome.figures(entry),
        sections,
        [f"{terms.PACED_WELFARE} Here it is {paced_welfare}.", *record(certificate)],
    )


def subject(certificate: Certificate) -> str:
    """The market's size and its auction."""
    market = contents(certificate).market
    return (
        f"{counted(len(market.buyers), 'buyer')} and {counted(len(market.goods), 'good')}, at "
        f"{terms.auction_name(certificate.auction)}"
    )


def record(certificate: Certificate, which: str = "The certificate") -> list[str]:
    """The checker's verdict and the market's digest."""
    return [f"{which} is VERIFIED: {summary(certificate)}. Market SHA-256: {certificate.digest}"]


def _conclusion(certificate: Certificate) -> Iterator[str]:
    verified, entry = contents(certificate), best_of(certificate)
    revenue, setting = rounded(entry.revenue), "There, "
    if objective := certificate.objective:
        end = "highest" if certificate.claim == "maximum" else "lowest"
        text = f"The {end} {objective.replace('-', ' ')} of any equilibrium is "
        earning = "" if objective == "revenue" else f", in one that earns {revenue}"
        yield f"{text}{rounded(entry.objective(objective))}{earning}."
    elif not verified.ranges:
        yield f"The seller earns {revenue} in the equilibrium {_found(certificate)}."
    elif verified.ranges.revenue[0] == verified.ranges.revenue[1]:
        yield f"The seller earns {revenue} in every equilibrium."
        setting = "" if ties.has_one_point(certificate) else "In the one shown here, "
    elif verified.ranges.revenue != revenue_range(certificate):
        yield f"The seller earns {between(*verified.ranges.revenue)} in every equilibrium."
        setting = f"In the one shown here, which earns {revenue}, "
    else:
        earned = span(*verified.ranges.revenue, rounded)
        yield f"The seller earns from {earned}, depending on the equilibrium."
        setting = "In the one shown here, which earns the most, "
    text = setting + outcome.held_back_text(entry)
    yield f"{text[0].upper()}{text[1:]}."
    if certificate.claim == "equilibrium":
        yield "Other equilibria may earn more or less."


def _found(certificate: Certificate) -> str:
    count = len(contents(certificate).equilibria)
    return f"that earns the most of the {count:,} found" if count > 1 else "found"


def _proved(certificate: Certificate) -> Iterator[str]:
    verified = contents(certificate)
    yield (
        "An independent checker verified, in exact arithmetic, that this is an equilibrium. "
        + terms.EQUILIBRIUM
    )
    if objective := certificate.objective:
        way = "higher" if certificate.claim == "maximum" else "lower"
        yield f"No equilibrium has a {way} {objective.replace('-', ' ')}."
    if verified.ranges:
        reached = verified.ranges.revenue == revenue_range(certificate)
        is_range = verified.ranges.revenue[0] != verified.ranges.revenue[1]
        ends = ", and both ends are reached" if reached and is_range else ""
        yield f"Every equilibrium has revenue {between(*verified.ranges.revenue)}{ends}."
    if ties.has_one_point(certificate):
        yield "Every equilibrium has these prices, and holds each buyer back by as much."
    elif not lists_one_point(certificate):
        yield "The market has several equilibria, which differ in how far buyers are held back."


def _not_proved(certificate: Certificate) -> Iterator[str]:
    verified = contents(certificate)
    if not verified.ranges:
        yield (
            "What other equilibria earn: they are not ruled out. To find out, solve with "
            f"{options_for_the_others(certificate)}."
        )
    elif gap_of(certificate) != 0:
        found = span(*revenue_range(certificate), rounded)
        yield f"That an equilibrium reaches the limits on revenue: those found earn {found}."
    if len(verified.equilibria) > 1:
        yield "Which of the equilibria the market would settle in."
    if certificate.claim == "bounds" and not ties.has_one_point(certificate):
        yield "That other equilibria have the same figures for each buyer and each good."


def _other_equilibria(certificate: Certificate) -> Iterator[Section]:
    verified = contents(certificate)
    entries = verified.equilibria
    if verified.limits:
        low, high = verified.limits.revenue
        yield Section(
            "Limits on every equilibrium",
            " ".join(limits.lines(certificate)),
            [terms.LIMITS],
            [
                Figure("Revenue at least", at_least(low)),
                Figure("Revenue at most", at_most(high)),
                Figure("Gap", gap_text(certificate)),
            ],
            charts=[equilibrium_charts.within_limits(entries, verified.limits)],
            listings=[limits.listing(certificate, _MOST_ROWS)],
        )
    if len(entries) > 1:
        is_all = certificate.claim == "all"
        revenue = "revenue" if is_all else "revenue found"
        low, high = revenue_range(certificate)
        yield Section(
            "Every equilibrium" if is_all else "The listed equilibria",
            f"The sections above show #{entries.index(best_of(certificate)) + 1}.",
            [terms.FAMILY] if is_all else [],
            [
                Figure(f"Lowest {revenue}", rounded(low)),
                Figure(f"Highest {revenue}", rounded(high)),
            ],
            summaries.families(certificate, most_pieces=4),
            equilibrium_charts.side_by_side(entries),
            summaries.side_by_side(certificate, _MOST_ROWS),
        )


def _appendices(certificate: Certificate) -> Iterator[Section]:
    verified = contents(certificate)
    entries = verified.equilibria
    if (worst := min(entries[::-1], key=lambda entry: entry.revenue)) is not best_of(certificate):
        goods, buyers = (
            outcome.revenue_by_good(worst, certificate.auction),
            outcome.held_back(worst),
        )
        earning = "the least" if worst.revenue < best_of(certificate).revenue else "as much"
        yield Section(
            f"Equilibrium #{entries.index(worst) + 1}, which earns {earning}",
            f"{goods.lead} {buyers.lead}",
            figures=outcome.figures(worst),
            listings=[*goods.listings, *buyers.listings],
            is_folded=True,
        )
    if charts := plane.plane(verified):
        yield Section("Where the top bids settle", charts=charts, is_folded=True)
    if lines := proofs.lines(certificate):
        yield Section(proofs.TITLE, lines=lines, is_folded=True)
