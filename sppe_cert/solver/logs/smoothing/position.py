"""The buyers' u, stored as a sum of two floats so that moves far below the width still count."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.support.errors import Stalled

_LONGEST_OFFSET = 100
"""The largest offset, in widths. A larger one is moved into the base."""
_SNAP = 1e-12
"""A u within this many widths of its floor or ceiling is put exactly on it."""
_GRID = 2.0**-44
"""Multiples of this number add up without rounding, as long as the sum is below 512."""


def on_grid(numbers: Array) -> Array:
    """Round to multiples of 2⁻⁴⁴, which add up without error while the sum is below 512."""
    return np.asarray(np.round(numbers / _GRID) * _GRID)


@dataclass(frozen=True, eq=False)
class Position:
    """Each buyer's log multiplier, stored as base + offset, between a floor and a ceiling.

    Small moves change only the offset, so the bids keep the same rounding error from step to step.
    """

    base: Array
    offset: Array
    floors: Array
    ceilings: Array

    @staticmethod
    def at(u: Array, floors: Array | None = None, ceilings: Array | None = None) -> "Position":
        """Return the log multipliers `u`, clipped to their floors and ceilings.

        By default there is no floor, and the ceiling is 0.
        """
        floors = np.full(len(u), -np.inf) if floors is None else floors
        ceilings = np.zeros(len(u)) if ceilings is None else ceilings
        return Position(np.clip(u, floors, ceilings), np.zeros(len(u)), floors, ceilings)

    @cached_property
    def u(self) -> Array:
        """Each buyer's log multiplier, rounded to one float."""
        return np.asarray(self.base + self.offset)

    @cached_property
    def room_above(self) -> Array:
        """How far each log multiplier may rise; exactly 0 at its ceiling."""
        return np.asarray(self.ceilings - self.base - self.offset)

    @cached_property
    def room_below(self) -> Array:
        """How far each log multiplier may fall; exactly 0 at its floor."""
        return np.asarray(self.base - self.floors + self.offset)

    @cached_property
    def inside(self) -> Array:
        """Whether each log multiplier is strictly between its floor and its ceiling."""
        return np.asarray((self.room_above > 0) & (self.room_below > 0))

    def __getitem__(self, buyers: Array) -> "Position":
        """Return the log multipliers of only these buyers."""
        return Position(*(x[buyers] for x in (self.base, self.offset, self.floors, self.ceilings)))

    def with_values(self, buyers: Array, other: "Position") -> "Position":
        """Return a copy in which these buyers have the log multipliers of `other`."""
        base, offset = self.base.copy(), self.offset.copy()
        base[buyers], offset[buyers] = other.base, other.offset
        return replace(self, base=base, offset=offset)

    def minus(self, other: "Position") -> Array:
        """Return the moves that lead from another position to this one."""
        return np.asarray((self.base - other.base) + (self.offset - other.offset))

    def moved(self, moves: Array, width: float) -> "Position":
        """Return the log multipliers after these moves. Raises `Stalled` if one is not finite."""
        if not np.isfinite(moves).all():
            raise Stalled("a Newton step there overflows")
        base, offset = self.base.copy(), self.offset + moves
        far = np.abs(offset) > _LONGEST_OFFSET * width
        base[far] = on_grid(base[far] + offset[far])
        offset[far] += self.base[far] - base[far]
        snap = _SNAP * np.maximum(width, np.abs(moves))
        for limits, sign in (self.floors, -1), (self.ceilings, 1):
            there = sign * (base - limits + offset) > -snap
            base[there], offset[there] = limits[there], 0
        return replace(self, base=base, offset=offset)
