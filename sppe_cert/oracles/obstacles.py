"""The reasons why given multipliers may fail to be an equilibrium, and the test of their range."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from sppe_cert.core.market import Market


@dataclass(frozen=True)
class Obstacle:
    """A reason why given multipliers are not an equilibrium: `needed` exceeds `available`.

    The meaning depends on `kind`:

    - "overspend": the goods cost `needed`, but their only possible buyers have `available`.
    - "underspend": the paced buyers must spend `needed`, but all they can win costs `available`.
    - "unlimited": a buyer with an unlimited budget has the multiplier `available` instead of 1.
    - "multiplier": the multiplier `needed` is outside its range, from 0 to `available`.

    A market with targets has these kinds in place of the first two:

    - "budget", "target": a buyer must spend `needed`, but that limit allows only `available`.
    - "paced": a paced buyer must spend `needed` to be held by a limit, but can spend `available`.
    - "underbid": a buyer with only a target has the multiplier `available`, below 1 / target.
    - "ties": the buyers cannot all be served from the tied goods. Both amounts are 0.
    """

    kind: str
    buyers: tuple[int, ...]
    goods: tuple[int, ...]
    needed: Fraction
    available: Fraction


class Check:
    """The result of testing multipliers. It is true if some allocation makes them an equilibrium.

    Otherwise `obstacles` says why none does. This base class tests only the multipliers' own
    ranges, and subclasses add the tests of spending.
    """

    def __init__(
        self, market: Market, multipliers: Sequence[Fraction], tolerance: Fraction
    ) -> None:
        self._market = market
        self._multipliers = [Fraction(1) if 1 < a <= 1 + tolerance else a for a in multipliers]
        self._paced = [a < 1 - tolerance for a in multipliers]
        self.obstacles = tuple(self._out_of_range())
        self._is_in_range = not any(obstacle.kind == "multiplier" for obstacle in self.obstacles)

    def __bool__(self) -> bool:
        return not self.obstacles

    def _out_of_range(self) -> Iterator[Obstacle]:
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
    """Return the FLINT rational `number` as a `Fraction`."""
    return Fraction(int(number.p), int(number.q))
