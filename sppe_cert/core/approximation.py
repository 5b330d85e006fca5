"""The two parameters of an approximate equilibrium: its tolerance, and the cap on multipliers."""

from flint import fmpq

from sppe_cert.core.rationals import ONE, rational, shown
from sppe_cert.support.errors import InputError

DEFAULT_TOLERANCE = "1e-6"
"""The tolerance to which a market with return targets is solved, unless another is given."""
DEFAULT_CAP = "10"
_MIN_TOLERANCE, _MAX_TOLERANCE = fmpq(1, 10**9), fmpq(1, 10)


def read_tolerance(number: object) -> fmpq:
    """Return a user's tolerance exactly, or the default for None. Refuse one out of range."""
    try:
        tolerance = rational(DEFAULT_TOLERANCE if number is None else number, wanted="above 0")
    except InputError as error:
        raise InputError(f"the tolerance must be from 1e-9 to 0.1: {error}") from None
    if not _MIN_TOLERANCE <= tolerance <= _MAX_TOLERANCE:
        raise InputError(f"the tolerance is {shown(tolerance)}; give a number from 1e-9 to 0.1")
    return tolerance


def read_cap(number: object) -> fmpq:
    """Return a user's cap exactly, or the default for None. Refuse a cap below 1.

    A buyer with the return target t bids at most cap / t times its values.
    """
    try:
        cap = rational(DEFAULT_CAP if number is None else number, wanted="1 or more")
    except InputError as error:
        raise InputError(f"the cap must be at least 1: {error}") from None
    if cap < ONE:
        raise InputError(f"the cap is {shown(cap)}; give a number that is at least 1")
    return cap
