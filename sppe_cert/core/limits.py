"""The sizes past which a market is refused. The checker keeps its own, none of them lower."""

from sppe_cert.support.errors import InputError

MAX_DIGITS = 1_000
MAX_MULTIPLIER_DIGITS = 1_000_000
MAX_BIDS = 50_000_000
MAX_VALUES = 50_000_000
"""Buyers × goods, wherever a market is held as a matrix."""
MAX_LINES = MAX_BIDS + 100
"""In a text file: as many bids, under a header and its titles."""
MAX_CELLS = 16 * MAX_BIDS
"""In a text file, with the columns that are not used."""
MAX_NAME_LENGTH = 1_000
MAX_FILE_BYTES = 2**32
MAX_EXPANSION = 200
"""Of gzip and Parquet, once they unpack to more than `SMALL_UNPACKED_BYTES`."""
SMALL_UNPACKED_BYTES = 2**24
MAX_WORKBOOK_BYTES = 2**29
MAX_WORKBOOK_EXPANSION = 200
MAX_SWEEP_POINTS = 100_000
MAX_DRAWS = 100_000
MAX_DECIMALS = 100

_EMPTY = "a market needs at least one buyer and one good"


def check_size(buyers: int, goods: int) -> None:
    """Refuse a value matrix that is empty or too large, before it is built."""
    if not buyers or not goods:
        raise InputError(_EMPTY)
    if buyers * goods > MAX_VALUES:
        raise InputError(
            f"{buyers:,} buyers by {goods:,} goods is past the limit of {MAX_VALUES:,} values; "
            "list the bids instead, in a long table or with Market.from_bids"
        )


def check_bid_count(count: int) -> None:
    """Refuse a list of bids that is empty or too long."""
    if not count:
        raise InputError(_EMPTY)
    if count > MAX_BIDS:
        raise InputError(f"{count:,} bids are past the limit of {MAX_BIDS:,}; split the market")
