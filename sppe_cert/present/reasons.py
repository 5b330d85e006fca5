"""What a reader should know beside a result: why it is open, and where the model is no forecast."""

from sppe_cert.analysis.ties import ReserveTie
from sppe_cert.core.rule import AuctionRule
from sppe_cert.present import terms
from sppe_cert.present.numbers import Style
from sppe_cert.support.text import counted


def reserve_tie(tie: ReserveTie, where: str, style: Style) -> str:
    """Why a market's revenue is open, and what to try. `where` is such as "At floor=0.4"."""
    return (
        f"{where}, a reserve of {style.as_given(tie.reserve)} ties with bids on "
        f"{counted(tie.goods, 'good')}, which an equilibrium may sell or leave unsold. Try one "
        f"just below the bids, such as {style.as_given(tie.lower)}."
    )


def shaded(before: AuctionRule, after: AuctionRule) -> AuctionRule | None:
    """Of two auctions, the one under which real bidders would shade their bids more, if any."""

    def temptation(rule: AuctionRule) -> int:
        is_gsp = rule.name == "second-price" and len(rule.weights) > 1
        return 2 if rule.is_first_price else is_gsp

    if before.name == after.name or temptation(before) == temptation(after):
        return None
    return max(before, after, key=temptation)


def shading(rule: AuctionRule) -> str:
    """Why this auction's revenue is no forecast."""
    name = terms.auction_name(rule)
    return (
        f"This is the model's answer, and no forecast: {'at' if rule.is_first_price else 'by'} "
        f"{name} real bidders would shade their bids, so {name} would earn less than is shown."
    )
