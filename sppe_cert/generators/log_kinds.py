"""The kinds of random auction log, which the command line lists without loading NumPy."""

from typing import NamedTuple


class LogKind(NamedTuple):
    """What sets one generator of logs apart."""

    description: str
    rivals: float | None = 7.5
    """How many bidders an auction draws beside its first, on average; None for all buyers."""
    places: int | None = 6
    """The decimals of a bid; None for all the digits of a double."""
    inequality: float = 0.9
    """The standard deviation of the logarithm of a budget, around its buyer's equal share."""


PLAIN_KINDS = {
    "log": LogKind("About 8 bids an auction, from buyers of very unequal size."),
    "cents": LogKind("Like log, in whole cents, so that ties are common.", places=2),
    "thin": LogKind("About 2.5 bids an auction; many have a single bidder.", rivals=1.5),
    "dense": LogKind("All buyers bid in all auctions.", rivals=None),
}
"""Each bid has noise of its own, so two buyers seldom tie in many auctions at once."""

SHAPES = {
    "lines": LogKind("A buyer has one price, in quarters, for all its auctions.", places=2),
    "keywords": LogKind("Searches repeat, and bring the same bids each time.", places=3),
    "ratings": LogKind("Every value is 1, 2, 3, 4 or 5.", places=0),
    "clicks": LogKind("Price per click times click rate, as unrounded doubles.", places=None),
    "alike": LogKind("Like clicks, with nearly one click rate an auction.", places=None),
    "clones": LogKind("Buyers come in groups of about 3 that bid the same.", rivals=11, places=4),
    "whale-log": LogKind("A few bids and budgets dwarf all others.", places=4, inequality=2),
}
"""Bids have the structure of an ad server's: they repeat, are in proportion, or are far apart."""

LOG_KINDS = PLAIN_KINDS | SHAPES
"""A kind's position goes into its seed, so a new kind comes last."""
