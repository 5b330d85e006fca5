"""Why given multipliers have no allocation, and the part of that which needs no auction."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from sppe_cert.core.market import Market


@dataclass(frozen=True)
class Obstacle:
    """`needed` is more than `available`.

    - "overspend": the goods cost `needed`; their only possible buyers have `available`.
    - "underspend": the paced buyers must spend `needed`; all they can win costs `available`.
    - "unlimited": a buyer with no budget limit is paced; 1 against its multiplier.
    - "multiplier": a multiplier is above 1, or above 0 for a paused buyer.
    """

    kind: str
    buyers: tuple[int, ...]
    goods: tuple[int, ...]
    needed: Fraction
    available: Fraction


class Check:
    """Truthy if there is an allocation; otherwise `obstacles` says why there is none.

    It starts with those that the multipliers show by themselves.
    """

    def __init__(
        self, market: Market, multipliers: Sequence[Fraction], tolerance: Fraction
    ) -> None:
        self._market = market
        self._multipliers = [Fraction(1) if 1 < a <= 1 + tolerance else a for a in multipliers]
        self._paced = [a < 1 - tolerance for a in multipliers]
        self.obstacles = tuple(self._misplaced())
        self._is_in_range = not any(obstacle.kind == "multiplier" for obstacle in self.obstacles)

    def __bool__(self) -> bool:
        return not self.obstacles

    def _misplaced(self) -> Iterator[Obstacle]:
        for i, (multiplier, budget) in enumerate(zip(self._multipliers, self._market.budgets)):
            highest = Fraction(1 if budget else 0)
            if not 0 <= multiplier <= highest:
                yield Obstacle("multiplier", (i,), (), multiplier, highest)
            elif budget == math.inf and self._paced[i]:
                yield Obstacle("unlimited", (i,), (), highest, multiplier)

    def _add(self, over: list[Obstacle], under: list[Obstacle]) -> None:
        self.obstacles += tuple(sorted(over, key=lambda found: found.goods))
        self.obstacles += tuple(sorted(under, key=lambda found: found.buyers))


def plain(number: fmpq) -> Fraction:
    """The same number as a `Fraction`."""
    return Fraction(int(number.p), int(number.q))
