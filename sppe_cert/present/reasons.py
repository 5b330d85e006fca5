"""Warnings shown beside a result: ties that leave revenue uncertain, and bid shading."""

from sppe_cert.analysis.ties import ReserveTie
from sppe_cert.core.rule import AuctionRule
from sppe_cert.present import terms
from sppe_cert.present.numbers import Style
from sppe_cert.support.text import counted


def reserve_tie(tie: ReserveTie, where: str, style: Style) -> str:
    """Return a warning that bids equal a reserve, and suggest a slightly lower reserve.

    `where` starts the sentence, such as "At floor=0.4".
    """
    return (
        f"{where}, a reserve of {style.as_given(tie.reserve)} ties with bids on "
        f"{counted(tie.goods, 'good')}, which an equilibrium may sell or leave unsold. Try one "
        f"just below the bids, such as {style.as_given(tie.lower)}."
    )


def shaded(before: AuctionRule, after: AuctionRule) -> AuctionRule | None:
    """Return whichever of two auctions gives real bidders more reason to bid below their values.

    Return None if neither does.
    """

    def temptation(rule: AuctionRule) -> int:
        is_gsp = rule.name == "second-price" and len(rule.weights) > 1
        return 2 if rule.is_first_price else 1 if is_gsp else 0

    if before.name == after.name or temptation(before) == temptation(after):
        return None
    return max(before, after, key=temptation)


def shading(rule: AuctionRule) -> str:
    """Return a warning that real bidders would bid less in this auction than the model assumes."""
    name = terms.auction_name(rule)
    return (
        f"This is the model's answer, not a forecast: {'at' if rule.is_first_price else 'by'} "
        f"{name} real bidders would shade their bids, so {name} would earn less than is shown."
    )
