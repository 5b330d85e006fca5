"""Sentences that say what a result proves and what it does not.

They are shared by the terminal, notebooks and pages. Each is chosen from a `Conclusion` (see
`analysis/conclusion.py`) or from the certificate's claim.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, assert_never

from sppe_cert.analysis import enclosures
from sppe_cert.analysis.conclusion import Conclusion, Direction, Multipliers, Others, Revenue
from sppe_cert.core.capabilities import NO_PROOFS
from sppe_cert.core.claims import Claim, Optimum
from sppe_cert.core.rationals import shown, span
from sppe_cert.present import approximations, terms
from sppe_cert.present.numbers import Style
from sppe_cert.records.certificate import CertificateRecord

if TYPE_CHECKING:
    from sppe_cert.analysis.comparison import ComparisonRecord

_FEW_BUYERS, _FEW_GOODS, _SMALL_TABLE = 3, 10, 30
"""If a market is within any of these sizes, `--all` usually finishes in seconds."""
_BIDS_A_MINUTE = 1_000_000
"""The suggested time limit for `--bounds` grows by one minute for this many bids."""
_NOT_RULED_OUT = "not ruled out"
_OTHERS_EARN = "What other equilibria earn"
_EXACT_ONES = f"What any exact equilibrium earns. {approximations.NOT_NEAR}"
_CHECKED = "An independent checker verified"
_OBJECTIVES = {"revenue": "revenue", "paced-welfare": "paced welfare", "welfare": "welfare"}


class Noun(NamedTuple):
    """The noun for a certificate's outcomes: bare, with its article, and in the plural."""

    word: str
    one: str
    many: str
    definition: str


def listed_outcomes(claims: Iterable[Claim]) -> Noun:
    """Return a noun that is true of every outcome that certificates with these claims list."""
    for claim in claims:
        match claim:
            case Claim.EQUILIBRIUM | Claim.ALL | Claim.BOUNDS | Claim.MAXIMUM | Claim.MINIMUM:
                continue
            case Claim.APPROXIMATE:
                word = "approximate equilibrium"
                return Noun(
                    word, f"an {word}", "approximate equilibria", terms.APPROXIMATE_EQUILIBRIUM
                )
            case _:
                assert_never(claim)
    return Noun("equilibrium", "an equilibrium", "equilibria", terms.EQUILIBRIUM)


def in_place_of_the_request(claim: Claim) -> str:
    """Return the words that say what was proved, when that is less than the user asked for."""
    match claim:
        case Claim.BOUNDS:
            return "These bounds are proved, but are wider than was asked for"
        case Claim.EQUILIBRIUM | Claim.ALL | Claim.MAXIMUM | Claim.MINIMUM | Claim.APPROXIMATE:
            return f"Only the plain claim '{claim.value}' is made"
        case _:
            assert_never(claim)


def _options_for_the_others(record: CertificateRecord) -> str:
    """Return command-line options that cover all equilibria and should finish on this market."""
    market = record.market
    buyers, goods = len(market.buyers), len(market.goods)
    is_small = buyers <= _FEW_BUYERS or goods <= _FEW_GOODS or max(buyers, goods) <= _SMALL_TABLE
    if is_small or record.rule.is_first_price:
        return "--bounds or --all"
    minutes = 1 + len(market.bidders) // _BIDS_A_MINUTE
    return f"--bounds --gap 0.001 --time-limit {60 * minutes}"


def left_open(record: CertificateRecord) -> str | None:
    """Return the verdict's warning that other equilibria may exist, or None if all are covered."""
    if record.claim.is_about_every_equilibrium:
        return None
    conclusion, others = Conclusion.of(record), f"others are {_NOT_RULED_OUT}"
    if conclusion.others is Others.APPROXIMATE:
        return "it need not be near an exact equilibrium"
    if conclusion.others is Others.UNPROVABLE:
        return others
    if conclusion.multipliers is Multipliers.UNIQUE:
        others = "any other has the same multipliers, but may earn more or less"
    return f"{others}: find out with {_options_for_the_others(record)}"


def headline(record: CertificateRecord, style: Style) -> tuple[str, str]:
    """Return a page's opening sentence, and the first words of the sentence after it."""
    entry, conclusion = record.best, Conclusion.of(record)
    revenue, ends = style.rounded(entry.revenue), conclusion.proved_revenue
    if objective := record.objective:
        end = "highest" if record.claim.sign > 0 else "lowest"
        value = style.enclosed(enclosures.objective(entry, objective))
        earning = "" if objective == "revenue" else f", in one that earns {revenue}"
        return (
            f"The {end} {_OBJECTIVES[objective]} of any equilibrium is {value}{earning}.",
            "There, ",
        )
    match conclusion.revenue:
        case Revenue.UNKNOWN:
            count = len(record.equilibria)
            which = f"that earns the most of the {count:,} found" if count > 1 else "found"
            word = listed_outcomes([record.claim]).word
            return f"The seller earns {revenue} in the {word} {which}.", "There, "
        case Revenue.FIXED:
            lead = "" if conclusion.multipliers is Multipliers.UNIQUE else "In the one shown here, "
            return f"The seller earns {revenue} in every equilibrium.", lead
        case Revenue.BOUNDED:
            return (
                f"The seller earns {style.between(*ends)} in every equilibrium.",
                f"In the one shown here, which earns {revenue}, ",
            )
        case Revenue.REACHED:
            earned = span(*ends, style.rounded)
            return (
                f"The seller earns from {earned}, depending on the equilibrium.",
                "In the one shown here, which earns the most, ",
            )
        case _:
            assert_never(conclusion.revenue)


def proved(record: CertificateRecord, style: Style) -> Iterator[str]:
    """Yield a sentence for each thing that a certificate proves."""
    conclusion, noun = Conclusion.of(record), listed_outcomes([record.claim])
    yield f"{_CHECKED}, in exact arithmetic, that this is {noun.one}. {noun.definition}"
    if record.tolerance:
        yield f"The tolerance is {shown(record.tolerance)}."
    if objective := record.objective:
        way = "higher" if record.claim.sign > 0 else "lower"
        yield f"No equilibrium has a {way} {_OBJECTIVES[objective]}."
    if conclusion.revenue is not Revenue.UNKNOWN:
        ends = ", and both ends are reached" if conclusion.revenue is Revenue.REACHED else ""
        yield f"Every equilibrium has revenue {style.between(*conclusion.proved_revenue)}{ends}."
    if conclusion.multipliers is Multipliers.UNIQUE:
        yield "Every equilibrium has these prices, and holds each buyer back by as much."
    elif conclusion.multipliers is Multipliers.DIFFERENT:
        yield "The market has several equilibria, which differ in how far buyers are held back."


def not_proved(record: CertificateRecord, style: Style) -> Iterator[str]:
    """Yield a sentence for each question about other equilibria that a certificate leaves open."""
    conclusion = Conclusion.of(record)
    match conclusion.others:
        case Others.APPROXIMATE:
            yield _EXACT_ONES
        case Others.UNPROVABLE:
            yield f"{_OTHERS_EARN}: {NO_PROOFS}."
        case Others.OPEN:
            options = _options_for_the_others(record)
            yield f"{_OTHERS_EARN}: they are {_NOT_RULED_OUT}. To find out, solve with {options}."
        case Others.COVERED:
            pass
        case _:
            assert_never(conclusion.others)
    if conclusion.revenue is Revenue.BOUNDED:
        found = span(*record.revenue_range, style.rounded)
        yield f"That an equilibrium reaches the bounds on revenue: those found earn {found}."
    if len(record.equilibria) > 1:
        yield "Which of the equilibria the market would settle in."
    if record.limits and conclusion.multipliers is not Multipliers.UNIQUE:
        yield "That other equilibria have the same figures for each buyer and each good."


def proved_of_comparison(compared: "ComparisonRecord", style: Style) -> Iterator[str]:
    """Yield a sentence for each thing that the two certificates of a comparison prove."""
    noun = listed_outcomes(side.claim for side in compared.sides.values())
    checked = f"{_CHECKED}, in exact arithmetic, that both outcomes are {noun.many}."
    yield f"{checked} {noun.definition}"
    for when, side in compared.sides.items():
        if side.ranges:
            yield f"{when}, every equilibrium has revenue {style.between(*side.ranges.revenue)}."
    for when, side in compared.sides.items():
        if side.optimum:
            yield f"{when} is shown at its {side.optimum} over all equilibria."


def not_proved_of_comparison(compared: "ComparisonRecord") -> Iterator[str]:
    """Yield a sentence for each question that a comparison leaves open."""
    if compared.is_approximate:
        yield f"That revenue moves the same way in exact equilibria. {approximations.NOT_NEAR}"
    elif compared.direction is Direction.UNPROVED:
        yield "That revenue moves the same way in other equilibria."
    yield from not_proved_of_who_gains(compared)


def not_proved_of_who_gains(compared: "ComparisonRecord") -> Iterator[str]:
    """Yield what is not proved about which buyers and goods gain or lose."""
    if compared.lists_several:
        yield "Which of its equilibria each market would settle in."
    if not compared.has_no_choice:
        yield "That each buyer and each good fares the same in other equilibria."


def checked_in_sweep(certificates: str, claims: Iterable[Claim], owner: str = "point") -> str:
    """Return a sentence on what the checker verified in a sweep or a study.

    `certificates` is their number in words, such as "3 certificates", and `owner` is what each
    market belongs to.
    """
    noun = listed_outcomes(claims)
    return (
        f"{_CHECKED} {certificates} in exact arithmetic, each of {noun.one} of "
        f"its {owner}'s market. {noun.definition}"
    )


def left_open_in_sweep(others: Others, is_on_page: bool) -> list[str]:
    """Return a sweep's warning about other equilibria, or no sentence if a proof covers them."""
    match others:
        case Others.COVERED:
            return []
        case Others.OPEN:
            advice = "; ask for bounds to cover them all"
            page_advice = " To find out, sweep with --bounds or --all."
        case Others.APPROXIMATE:
            return [_EXACT_ONES if is_on_page else approximations.NOT_NEAR]
        case Others.UNPROVABLE:
            advice = page_advice = ""
        case _:
            assert_never(others)
    if is_on_page:
        risk = "might make another point the best"
        return [f"{_OTHERS_EARN}: they are {_NOT_RULED_OUT}, and {risk}.{page_advice}"]
    return [f"Other equilibria were {_NOT_RULED_OUT}{advice}."]


def shown_at(optima: Sequence[Optimum | None]) -> str:
    """Return a sentence saying that a batch's figures are maxima or minima, or "" if none is.

    `optima` has an entry for each solved market, including the baseline. An entry is None where no
    optimum is proved.
    """
    if not (distinct := sorted(set(filter(None, optima)), key=str)):
        return ""
    kinds = dict.fromkeys("maxima" if one.claim.sign > 0 else "minima" for one in distinct)
    text = f"each market is shown at its {' or '.join(map(str, distinct))} over all equilibria"
    if others := optima.count(None):
        text += f", except {others:,} with no such proof"
    return f"These are {' and '.join(kinds)}: {text}."
