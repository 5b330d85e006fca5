"""The auctions that the oracles know. `Pricing(name)` raises `ValueError` for any other."""

from enum import Enum


class Pricing(Enum):
    """What a winner pays. Each oracle looks it up in a table with no default."""

    SECOND_PRICE = "second-price"
    FIRST_PRICE = "first-price"
