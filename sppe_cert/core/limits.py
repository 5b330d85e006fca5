"""The largest input sizes that are accepted. The checker has its own limits, which are no lower."""

from sppe_cert.support.errors import InputError

MAX_DIGITS = 1_000
MAX_MULTIPLIER_DIGITS = 1_000_000
MAX_BIDS = 50_000_000
MAX_VALUES = 50_000_000
"""The maximum of buyers × goods, wherever a market is held as a full matrix."""
MAX_LINES = MAX_BIDS + 100
"""The maximum number of lines in a text file: one per bid, and some for titles and a header."""
MAX_CELLS = 16 * MAX_BIDS
"""The maximum number of cells in a text file, including those in unused columns."""
MAX_NAME_LENGTH = 1_000
MAX_FILE_BYTES = 2**32
MAX_EXPANSION = 200
"""The maximum ratio of unpacked to packed size, for gzip and Parquet files that unpack to more than
`SMALL_UNPACKED_BYTES`."""
SMALL_UNPACKED_BYTES = 2**24
MAX_WORKBOOK_BYTES = 2**29
MAX_WORKBOOK_EXPANSION = 200
MAX_SWEEP_POINTS = 100_000
MAX_DRAWS = 100_000
MAX_DECIMALS = 100

_EMPTY = "a market needs at least one buyer and one good"


def check_size(buyers: int, goods: int) -> None:
    """Raise `InputError` if a value matrix of this size would be empty or too large."""
    if not buyers or not goods:
        raise InputError(_EMPTY)
    if buyers * goods > MAX_VALUES:
        raise InputError(
            f"{buyers:,} buyers by {goods:,} goods is past the limit of {MAX_VALUES:,} values; "
            "list the bids instead, in a long table or with Market.from_bids"
        )


def check_bid_count(count: int) -> None:
    """Raise `InputError` if a market has no bids or too many."""
    if not count:
        raise InputError(_EMPTY)
    if count > MAX_BIDS:
        raise InputError(f"{count:,} bids are past the limit of {MAX_BIDS:,}; split the market")
