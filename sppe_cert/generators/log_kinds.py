"""The kinds of random auction log.

This module does not import NumPy, so that the command line can list the kinds quickly.
"""

from typing import NamedTuple


class LogKind(NamedTuple):
    """The settings of one generator of logs."""

    description: str
    rivals: float | None = 7.5
    """The mean number of bidders in an auction besides the first, or None if all buyers bid."""
    places: int | None = 6
    """The number of decimal places in a bid, or None if bids are unrounded doubles."""
    inequality: float = 0.9
    """The standard deviation of the logarithm of the random factor in each budget."""


PLAIN_KINDS = {
    "log": LogKind("About 8 bids an auction, from buyers of very unequal size."),
    "cents": LogKind("Like log, in whole cents, so that ties are common.", places=2),
    "thin": LogKind("About 2.5 bids an auction; many have a single bidder.", rivals=1.5),
    "dense": LogKind("All buyers bid in all auctions.", rivals=None),
}
"""Logs in which each bid has independent noise, so two buyers seldom tie in many auctions."""

SHAPES = {
    "lines": LogKind("A buyer has one price, in quarters, for all its auctions.", places=2),
    "keywords": LogKind("Searches repeat, and bring the same bids each time.", places=3),
    "ratings": LogKind("Every value is 1, 2, 3, 4 or 5.", places=0),
    "clicks": LogKind("Price per click times click rate, as unrounded doubles.", places=None),
    "alike": LogKind("Like clicks, with nearly one click rate an auction.", places=None),
    "clones": LogKind("Buyers come in groups of about 3 that bid the same.", rivals=11, places=4),
    "whale-log": LogKind("A few bids and budgets dwarf all others.", places=4, inequality=2),
}
"""Logs whose bids repeat, are proportional or differ hugely in size, as on an ad server."""

LONG_TAILS = {
    "tail": LogKind("A few buyers bid very often, and most only rarely.", rivals=6, places=2),
    "gigs": LogKind(
        "About 3 bids an auction, spread evenly over the buyers.",
        rivals=2.2,
        places=2,
        inequality=0,
    ),
}
"""Logs that are meant to be drawn with thousands of buyers, most of whom have only a few bids."""

LOG_KINDS = PLAIN_KINDS | SHAPES | LONG_TAILS
"""All kinds. A kind's index is part of its random seed, so a new kind must be added at the end."""
