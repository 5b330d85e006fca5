"""The one table of which auction rules, claims, markets, formats and methods go together.

A request is described by its features, and `_CONFLICTS` lists the combinations that are not
supported. Every refusal of such a combination comes from here. So do the choice of a format that
can hold a result, and the README's table of what can be proved under which auction.
"""

from collections.abc import Iterator, Set
from enum import Enum, auto
from typing import TYPE_CHECKING, assert_never

from sppe_cert.core.claims import Claim
from sppe_cert.core.limits import MAX_VALUES
from sppe_cert.core.rule import AuctionRule
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.market_data import MarketData

NO_PROOFS = "with slots by GSP or VCG, no proof about every equilibrium is offered"


class Feature(Enum):
    """A property of a request or of its market, which may be incompatible with another one."""

    # The auction's rule.
    SLOTS = auto()
    FIRST_PRICE = auto()
    GSP_OR_VCG_SLOTS = auto()
    # The claim.
    EVERY_EQUILIBRIUM = auto()
    BOUNDS = auto()
    TOLERANCE = auto()
    SEVERAL_CLAIMS = auto()
    GAP_WITHOUT_BOUNDS = auto()
    # The market.
    TOO_LARGE_FOR_A_TABLE = auto()
    TARGETS = auto()
    # The certificate's format, and the method.
    FORMAT_1 = auto()
    METHOD_CELLS = auto()
    METHOD_PAPER = auto()


_USE_FORMAT_2 = "leave the format out, or ask for 2"
_ONLY_EXACT = [
    (Feature.EVERY_EQUILIBRIUM, "all, bounds, maximize and minimize are", "leave them out"),
    (Feature.FORMAT_1, "format 1 is", "ask for format 2"),
    (Feature.METHOD_CELLS, "the method cells is", "leave the method out"),
    (Feature.METHOD_PAPER, "the method paper is", "leave the method out"),
]
"""What needs an exact equilibrium: the feature, the subject of its refusal, and the remedy."""
_CONFLICTS: list[tuple[set[Feature], str]] = [
    *(
        (
            {feature, Feature.TARGETS},
            f"{subject} only for exact equilibria, and a market with return targets is always "
            f"solved to a tolerance; {remedy}",
        )
        for feature, subject, remedy in _ONLY_EXACT
    ),
    *(
        (
            {feature, Feature.TOLERANCE},
            f"{subject} only for exact equilibria; {remedy}, or leave out the tolerance",
        )
        for feature, subject, remedy in _ONLY_EXACT
    ),
    ({Feature.FORMAT_1, Feature.SLOTS}, f"format 1 cannot hold slots; {_USE_FORMAT_2}"),
    ({Feature.FORMAT_1, Feature.FIRST_PRICE}, f"format 1 cannot hold first price; {_USE_FORMAT_2}"),
    ({Feature.FORMAT_1, Feature.BOUNDS}, f"format 1 cannot hold bounds; {_USE_FORMAT_2}"),
    (
        {Feature.METHOD_CELLS, Feature.SLOTS},
        "the method cells is for one slot; leave the method out",
    ),
    (
        {Feature.METHOD_PAPER, Feature.SLOTS},
        "the method paper is for one slot; leave the method out",
    ),
    (
        {Feature.EVERY_EQUILIBRIUM, Feature.GSP_OR_VCG_SLOTS},
        f"{NO_PROOFS}; leave out all, bounds, maximize and minimize, or use first price",
    ),
    (
        {Feature.METHOD_PAPER, Feature.FIRST_PRICE},
        "the method paper is for second price; leave the method out",
    ),
    ({Feature.SEVERAL_CLAIMS}, "ask for only one of all, bounds, maximize and minimize"),
    ({Feature.GAP_WITHOUT_BOUNDS}, "a gap is only for bounds; ask for those too, or leave it out"),
    (
        {Feature.METHOD_PAPER, Feature.EVERY_EQUILIBRIUM},
        "the method paper finds one equilibrium and proves nothing about the others; "
        "leave the method out to ask for all, bounds, maximize or minimize",
    ),
    (
        {Feature.FORMAT_1, Feature.TOO_LARGE_FOR_A_TABLE},
        "format 1 cannot hold this certificate: {buyers:,} buyers by {goods:,} goods is past its "
        "limit of {most_values:,} values; ask for format 2",
    ),
]
"""Each unsupported combination with its refusal. The first one that applies is reported."""


def features_of(rule: AuctionRule, claim: Claim) -> set[Feature]:
    """Return the features of a request for this claim under this auction rule."""
    return {*_of_rule(rule), *_of_claim(claim)}


def _of_rule(rule: AuctionRule) -> Iterator[Feature]:
    if rule.has_slots:
        yield Feature.SLOTS
    if rule.is_first_price:
        yield Feature.FIRST_PRICE
    elif rule.has_slots:
        yield Feature.GSP_OR_VCG_SLOTS


def _of_claim(claim: Claim) -> list[Feature]:
    match claim:
        case Claim.EQUILIBRIUM:
            return []
        case Claim.BOUNDS:
            return [Feature.EVERY_EQUILIBRIUM, Feature.BOUNDS]
        case Claim.ALL | Claim.MAXIMUM | Claim.MINIMUM:
            return [Feature.EVERY_EQUILIBRIUM]
        case Claim.APPROXIMATE:
            return [Feature.TOLERANCE]
        case _:
            assert_never(claim)


def _of_market(market: "MarketData") -> Iterator[Feature]:
    if len(market.buyers) * len(market.goods) > MAX_VALUES:
        yield Feature.TOO_LARGE_FOR_A_TABLE
    if market.has_targets:
        yield Feature.TARGETS


def refusal(features: Set[Feature], market: "MarketData | None" = None) -> str | None:
    """Return the error message if these features conflict with each other or with the market.

    Return None if the combination is supported.
    """
    details = {}
    if market is not None:
        features = {*features, *_of_market(market)}
        details = {"buyers": len(market.buyers), "goods": len(market.goods)}
    for conflict, message in _CONFLICTS:
        if conflict <= features:
            return message.format(**details, most_values=MAX_VALUES)
    return None


def refuse_unsupported(features: Set[Feature], market: "MarketData | None" = None) -> None:
    """Raise `InputError` if these features conflict with each other or with the market."""
    if message := refusal(features, market):
        raise InputError(message)


def fits_format_1(rule: AuctionRule, claim: Claim) -> bool:
    """Return whether format 1 can hold this claim under this rule."""
    return not refusal({Feature.FORMAT_1, *features_of(rule, claim)})


def has_proofs(rule: AuctionRule) -> bool:
    """Return whether anything can be proved about every equilibrium under this rule."""
    return not refusal({Feature.EVERY_EQUILIBRIUM, *_of_rule(rule)})
