"""Definitions of the terms used in results, written for a reader who does not know the model."""

from sppe_cert.analysis import totals
from sppe_cert.core.rule import AuctionRule
from sppe_cert.support.text import counted

REVENUE = "What all buyers pay the seller."
WELFARE = "What the goods sold are worth to their winners."
TOTAL_SURPLUS = "What buyers keep: welfare less revenue."
LIQUID_WELFARE = (
    "The most that buyers could pay for what they win, given their budgets and return targets."
)
TOTALS = {
    totals.REVENUE: REVENUE,
    totals.SURPLUS: TOTAL_SURPLUS,
    totals.WELFARE: WELFARE,
    totals.LIQUID_WELFARE: LIQUID_WELFARE,
}
"""The meaning of each total that is a headline figure on a page."""

EQUILIBRIUM = (
    "An equilibrium is an outcome in which each good goes to its highest bidders, nobody "
    "overspends, and only buyers whose budgets are used up scale their bids down."
)
APPROXIMATE_EQUILIBRIUM = (
    "In an approximate equilibrium, nobody exceeds a budget or misses a return target. To within a "
    "small tolerance, each good goes to its highest bidders, and no buyer's bids are scaled down "
    "unless its budget or target requires it."
)
_VALUE = "A buyer's value is the most that a unit of a good is worth to it."
TARGET = (
    "A buyer's return is the value that it wins per unit of spend, and its target is the lowest "
    "return that it accepts. A buyer with a target bids as much as its budget and its target "
    "allow, but its multiplier is at most the cap divided by its target."
)
PAYOFF = (
    "A buyer with a return target gains if it wins more value. Any other buyer gains if its "
    "surplus rises, which is the value that it wins less what it pays."
)
PACED_BUYERS = "Buyers whose budgets make them bid less than their values."
PACED = (
    "A buyer is paced if its budget keeps its multiplier below 1: with a multiplier of 0.8, "
    "it is held back by 20%."
)
SURPLUS = "A buyer's surplus is what the goods that it wins are worth to it, less what it pays."
RESERVE = "A reserve is the lowest price at which the seller will sell a unit of a good."
FLOOR = "A floor is one reserve for every good."
BASELINE = "The baseline is the market as given, and a point is that market with one setting tried."
COLUMNS = (
    "Revenue is what all buyers pay, and welfare what the goods sold are worth to their winners. "
    "Paced counts the buyers that their budgets hold back."
)
TARGET_COLUMNS = (
    "At target and At cap count the buyers that their return targets, and the cap, hold back. "
    "Liquid welfare is the most that buyers could pay for what they win."
)
LIMITS = (
    "Every equilibrium lies within the bounds, but none has to reach them. The gap is the distance "
    "from the revenue bounds to the revenues found, as a fraction of the highest revenue found."
)
FAMILY = (
    "A family is a connected set of equilibria: an isolated point, or a continuum of them. A "
    "good's top bid is its highest."
)
PACED_WELFARE = "Paced welfare values the goods sold at their highest bids."
MODEL = (
    "That real bidders act as the model assumes: values and budgets are taken as given, and buyers "
    "react only by scaling all their bids."
)
ROUNDED = (
    "Numbers are rounded. Lower bounds are rounded down and upper bounds up, so they stay true."
)
SAMPLING = (
    "That other traffic gives the same figures: a log is one sample of it. To estimate how far "
    "they move, ask for draws with --draws."
)
SLOTS = (
    "Each auction sells several slots, to the highest bids in order, and a buyer takes at most "
    "one. A slot's weight, such as its click rate, scales what it is worth."
)
_SLOT_PRICES = {
    "second-price": "By GSP, a slot's price per unit is its weight times the next lower bid",
    "first-price": "At first price, a slot's price per unit is its weight times its winner's bid",
    "vcg": "By VCG, a slot's price per unit is the loss that its winner causes to lower bids",
}


def multiplier(has_targets: bool) -> str:
    """Return the definition of a multiplier, for a market with or without return targets."""
    limit = "which can exceed 1 if it has a target" if has_targets else "a number from 0 to 1"
    return f"{_VALUE} It bids its values times its multiplier, {limit}."


def payoff(has_targets: bool) -> str:
    """Return the definition of a buyer's gain, for a market with or without return targets."""
    return PAYOFF if has_targets else SURPLUS


def auction_name(rule: AuctionRule) -> str:
    """Return an auction's display name: "second price", "first price", "GSP" or "VCG"."""
    second_price = "GSP" if rule.has_slots else "second price"
    return {"second-price": second_price, "first-price": "first price", "vcg": "VCG"}[rule.name]


def auction(rule: AuctionRule) -> str:
    """Return a phrase for the auction, such as "at second price" or "with 3 slots by GSP"."""
    name = f"{'at' if rule.is_first_price or not rule.has_slots else 'by'} {auction_name(rule)}"
    return f"with {counted(len(rule.weights), 'slot')} {name}" if rule.has_slots else name


def price(rule: AuctionRule) -> str:
    """Return a sentence that explains what a winner pays under this auction rule."""
    if rule.has_slots:
        return f"{_SLOT_PRICES[rule.name]}, and never less than its weight times the reserve."
    bid = rule.pick(second_price="the second-highest bid", first_price="the top bid")
    return (
        f"At {auction_name(rule)}, a good's price per unit is {bid}, and never less than its "
        "reserve."
    )
