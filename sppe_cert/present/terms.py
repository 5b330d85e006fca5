"""The words that results use, each defined once, for a reader who has not seen the model."""

from sppe_cert.core.rule import FIRST_PRICE

REVENUE = "What all buyers pay the seller."
WELFARE = "What the goods sold are worth to their winners."
TOTAL_SURPLUS = "What buyers keep: welfare less revenue."
PACED_BUYERS = "Those whose budgets make them bid less than their values."

EQUILIBRIUM = (
    "An equilibrium is an outcome in which each good goes to its highest bidders, nobody "
    "overspends, and only buyers whose budgets are used up scale their bids down."
)
MULTIPLIER = (
    "A buyer's value is the most that a unit of a good is worth to it. It bids its values times "
    "its multiplier, a number from 0 to 1."
)
PACED = (
    "A buyer is paced if its budget holds that below 1: with a multiplier of 0.8, it is held back "
    "by 20%."
)
SURPLUS = "A buyer's surplus is what the goods that it wins are worth to it, less what it pays."
RESERVE = "A reserve is the lowest price at which the seller parts with a unit of a good."
FLOOR = "A floor is one reserve for every good."
BASELINE = "The baseline is the market as given, and a point is that market with one setting tried."
COLUMNS = (
    "Revenue is what all buyers pay, and welfare what the goods sold are worth to their winners. "
    "Paced counts the buyers that their budgets hold back."
)
LIMITS = (
    "A limit is a number that no equilibrium passes, and none need reach. The gap is how far the "
    "limits on revenue are from the revenues found, as a part of the highest of those."
)
FAMILY = (
    "A family is a connected set of equilibria: an isolated point, or a continuum of them. A "
    "good's top bid is its highest."
)
PACED_WELFARE = "Paced welfare values the goods sold at their highest bids."
MODEL = (
    "That real bidders act as the model has it: values and budgets are taken as given, and buyers "
    "react only by scaling all their bids."
)


def auction_name(auction: str) -> str:
    """Such as "second price"."""
    return auction.replace("-", " ")


def price(auction: str) -> str:
    """What a winner pays."""
    bid = "the top bid" if auction == FIRST_PRICE.name else "the second-highest bid"
    return (
        f"At {auction_name(auction)}, a good's price per unit is {bid}, and never less than its "
        "reserve."
    )
