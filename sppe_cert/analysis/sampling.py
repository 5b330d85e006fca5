"""The estimate of how a result would vary in other samples of the traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Range = tuple[float, float]
"""The lower and the upper end of an estimated range."""
FEWEST_DRAWS = 19
"""The fewest draws from which the 5th and the 95th percentile can be estimated."""


@dataclass(frozen=True, repr=False)
class Sampling:
    """An estimate, never a proof, of how a result would vary in other samples of the traffic.

    A draw is a resample of the market's auctions, solved again. Each range is a pair of floats,
    which are NaN if no draw was finished. The attributes about a change are None unless the market
    is compared with an earlier one or with a sweep's baseline.

    Attributes
    ----------
    draws : int
        The number of draws that were finished.
    seed : int
        The random seed of the draws.
    revenue, revenue_change : (float, float)
        The range in which revenue, or its change, should fall in nine of ten other samples of the
        traffic. It always contains the figure of the market as given.
    multipliers, spend, spend_change, surplus_change, value_won_change : mapping of str to pair
        For each buyer's name, the 5th and the 95th percentile of that figure over the draws. These
        ranges describe only the draws. Another sample can differ by more.
    keeps_sign : int or None
        The number of draws in which revenue moves in the same direction as in the markets as given.
    before : Sampling or None
        The estimate for the earlier market, or for the baseline.
    best : int or None
        For a point of a sweep, the number of draws in which no other point earns more.
    shortfall : str or None
        The reason why fewer draws were finished than were asked for.
    interrupted : bool
        Whether Ctrl-C stopped the draws.
    """

    draws: int
    seed: int
    revenue: Range
    multipliers: Mapping[str, Range]
    spend: Mapping[str, Range]
    revenue_change: Range | None = None
    keeps_sign: int | None = None
    spend_change: Mapping[str, Range] | None = None
    surplus_change: Mapping[str, Range] | None = None
    before: "Sampling | None" = field(default=None, compare=False)
    best: int | None = None
    shortfall: str | None = None
    interrupted: bool = False
    value_won_change: Mapping[str, Range] | None = None

    @property
    def complete(self) -> bool:
        """Whether all the draws that were asked for were finished."""
        return self.shortfall is None

    def __repr__(self) -> str:
        name = "revenue's change" if self.revenue_change else "revenue"
        low, high = self.revenue_change or self.revenue
        return f"<Sampling, an estimate from {self.draws:,} draws: {name} {low:.6g} to {high:.6g}>"
