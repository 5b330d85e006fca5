"""The estimate of how a result would vary in other samples of the traffic."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Range = tuple[float, float]
"""The 5th and the 95th percentile."""
FEWEST_DRAWS = 19
"""With fewer, even the lowest and the highest draw lie inside those percentiles, on average."""


@dataclass(frozen=True, repr=False)
class Sampling:
    """An estimate, never a proof, of how a result would vary in other samples of the traffic.

    Each range is the 5th and the 95th percentile over the draws, as floats: NaN if there are none.
    What speaks of a change is None unless there is a market before, or a baseline.
    """

    draws: int
    """How many were finished."""
    seed: int
    revenue: Range
    multipliers: Mapping[str, Range]
    spend: Mapping[str, Range]
    revenue_change: Range | None = None
    keeps_sign: int | None = None
    """In how many draws the change in revenue has the sign that it has in the markets as given."""
    spend_change: Mapping[str, Range] | None = None
    surplus_change: Mapping[str, Range] | None = None
    before: "Sampling | None" = field(default=None, compare=False)
    """That of the market before, or of the baseline."""
    best: int | None = None
    """For a point of a sweep: in how many draws no other point earns more."""
    shortfall: str | None = None
    """Why there are fewer draws than were asked for."""
    interrupted: bool = False

    @property
    def complete(self) -> bool:
        """Whether all the draws that were asked for were finished."""
        return self.shortfall is None

    def __repr__(self) -> str:
        name, (low, high) = "revenue", self.revenue_change or self.revenue
        name += "'s change" * bool(self.revenue_change)
        return f"<Sampling, an estimate from {self.draws:,} draws: {name} {low:.6g} to {high:.6g}>"
