"""Why a result proves less than was asked for.

The solver, the saving of partial results and whatever stops the work each fill in their own field.
The sentence is put together only when it is shown. A supervising process unpickles these, so this
module imports no heavy library.
"""

from enum import Enum, auto
from typing import NamedTuple, assert_never

from sppe_cert.support.errors import Stop


class Unproved(Enum):
    """The part of a request that was not proved."""

    COMPLETE_LIST = auto()
    """The search ended before it had covered every equilibrium."""
    NARROW_GAP = auto()
    """The bounds hold, but their gap is wider than was asked for."""
    HIGHEST_WELFARE = auto()
    LOWEST_WELFARE = auto()


class Shortfall(NamedTuple):
    """What is not proved, and why. `str` puts it in words."""

    unproved: Unproved
    reached: str = ""
    """The gap or the welfare that was reached, rounded."""
    aim: str = ""
    """The gap that was asked for, or the welfare that could not be ruled out, rounded."""
    is_in_one_part: bool = False
    """Whether it concerns one independent part of the market."""
    bounds: str | None = None
    """The summary of any bounds that were verified on the way."""
    stop: Stop | None = None
    """What ended the search, unless it ended by itself."""

    def stopped_by(self, error: BaseException) -> "Shortfall":
        """Return the same shortfall, with the exception that ended the search."""
        return self._replace(stop=Stop.of(error))

    def __str__(self) -> str:
        where = "in one independent part of the market, " if self.is_in_one_part else ""
        bounds = f", but {self.bounds}" if self.bounds else ""
        text = f"{where}{self._what()}{bounds}"
        if not self.stop:
            return text
        return f"{'the search was interrupted' if self.stop.is_requested else self.stop}; {text}"

    def _what(self) -> str:
        match self.unproved:
            case Unproved.COMPLETE_LIST:
                return "the list of equilibria may be incomplete"
            case Unproved.NARROW_GAP:
                return f"the gap is {self.reached}, not {self.aim}"
            case Unproved.HIGHEST_WELFARE:
                return self._curved_welfare("highest")
            case Unproved.LOWEST_WELFARE:
                return self._curved_welfare("lowest")
            case _:
                assert_never(self.unproved)

    def _curved_welfare(self, end: str) -> str:
        return (
            f"the {end} welfare cannot be proved, because welfare is not linear on a continuum of "
            f"these equilibria; the best one found has {self.reached}, and the search could not "
            f"rule out {self.aim}"
        )
