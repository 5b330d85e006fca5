"""The sizes past which a market is refused. The checker keeps its own, none of them lower."""

from sppe_cert.support.errors import InputError

MAX_DIGITS = 1_000
MAX_MULTIPLIER_DIGITS = 1_000_000
MAX_VALUES = 50_000_000
MAX_NAME_LENGTH = 1_000
MAX_FILE_BYTES = 2**30
MAX_WORKBOOK_BYTES = 2**29
MAX_WORKBOOK_EXPANSION = 200
MAX_SWEEP_POINTS = 100_000


def check_size(buyers: int, goods: int) -> None:
    """Refuse a value matrix that is empty or too large, before it is built."""
    if not buyers or not goods:
        raise InputError("a market needs at least one buyer and one good")
    if buyers * goods > MAX_VALUES:
        raise InputError(
            f"{buyers:,} buyers by {goods:,} goods is past the limit of {MAX_VALUES:,} values; "
            "merge similar goods or split the market"
        )
