"""A value of u in two parts, so that it resolves a tiny share of a tiny width."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.smoothing.contest import Stalled

_LONGEST_OFFSET = 100
"""In widths. A longer offset goes into the base, which rounds the buyer's scores afresh."""
_SNAP = 1e-12
"""A u within this many widths of 0 is unpaced; it is there but for rounding."""


@dataclass(frozen=True, eq=False)
class Point:
    """u = base + offset. While the base stays, scores round the same way at every step."""

    base: Array
    offset: Array

    @staticmethod
    def at(u: Array) -> "Point":
        """The point with no offset."""
        return Point(u, np.zeros(len(u)))

    @cached_property
    def u(self) -> Array:
        """The sum, rounded."""
        return np.asarray(self.base + self.offset)

    def moved(self, moves: Array, width: float) -> "Point":
        """The point after a step, with no u above 0. Raises `Stalled` if floats gave out."""
        if not np.isfinite(moves).all():
            raise Stalled
        base, offset = self.base.copy(), self.offset + moves
        far = np.abs(offset) > _LONGEST_OFFSET * width
        base[far], offset[far] = base[far] + offset[far], 0
        unpaced = base + offset > -_SNAP * np.maximum(width, np.abs(moves))
        base[unpaced] = offset[unpaced] = 0
        return Point(base, offset)
