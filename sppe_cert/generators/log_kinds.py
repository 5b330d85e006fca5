"""The kinds of random auction log, which the command line lists without loading NumPy."""

from typing import NamedTuple


class LogKind(NamedTuple):
    """What sets one generator of logs apart."""

    description: str
    rivals: float | None
    """How many bidders an auction draws beside its first, on average; None for all buyers."""
    places: int = 6
    """The decimals of a bid."""


LOG_KINDS = {
    "log": LogKind("About 8 bids an auction, from buyers of very unequal size.", 7.5),
    "cents": LogKind("Like log, in whole cents, so that ties are common.", 7.5, places=2),
    "thin": LogKind("About 2.5 bids an auction; many have a single bidder.", 1.5),
    "dense": LogKind("All buyers bid in all auctions.", None),
}
"""A kind's position goes into its seed, so a new kind comes last."""
