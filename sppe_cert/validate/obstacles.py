"""The flow oracle's obstacles in plain words."""

from sppe_cert.core.market import Market
from sppe_cert.core.rationals import rounded
from sppe_cert.oracles.flow import Obstacle
from sppe_cert.support.text import listed


def in_words(market: Market, obstacle: Obstacle) -> str:
    """Who overspends or is paced for nothing, and by how much."""
    who = listed([market.buyers[i] for i in obstacle.buyers])
    what = listed([market.goods[j] for j in obstacle.goods])
    needed, available = rounded(obstacle.needed), rounded(obstacle.available)
    gap, many = rounded(obstacle.needed - obstacle.available), len(obstacle.buyers) > 1
    if obstacle.kind == "multiplier":
        allowed = "lie from 0 to 1" if obstacle.available else "be 0, as the buyer is paused"
        return f"{who} has multiplier {needed}, which must {allowed}"
    if obstacle.kind == "unlimited":
        return f"{who} is paced for nothing: multiplier {available} with an unlimited budget"
    if obstacle.kind == "overspend":
        return (
            f"{who} {'together overspend' if many else 'overspends'} by {gap}: must buy {what} "
            f"for {needed}, with {'budgets' if many else 'a budget'} of {available}"
        )
    can_win = f"can win only {what}, for {available}" if what else "can win nothing"
    return (
        f"{who} {'are' if many else 'is'} paced for nothing, {gap} short: "
        f"must spend {needed}, but {can_win}"
    )
