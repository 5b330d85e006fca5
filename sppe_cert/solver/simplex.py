"""A small simplex method in exact arithmetic, for linear programs over x ≥ 0.

It also gives duals.
"""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.runtime.watch import checkpoint

Form = dict[int, fmpq]
"""An affine expression, as a dict from variable to coefficient; `CONSTANT` keys the constant."""

CONSTANT = -1
_GREEDY_PIVOTS = 50
"""The number of pivots after which the greedy rule gives way to Bland's rule.

Bland's rule is slower, but cannot cycle. When maximising, only consecutive degenerate pivots count.
"""


class Constraint(NamedTuple):
    """The linear constraint `form` ≥ 0, or `form` = 0 if `equality` is true."""

    form: Form
    equality: bool = False


class Simplex:
    """The state of the simplex method, in which each basic variable is expressed in the others.

    Each constraint has a slack variable. A dual solution gives each constraint a weight, which is
    non-negative for an inequality. Adding the weighted constraints to the objective leaves no
    positive coefficient, so the remaining constant is an upper bound on the objective.
    """

    def __init__(self, variables: int, constraints: list[Constraint]) -> None:
        self._variables = variables
        self._rows = {
            variables + r: {k: c for k, c in constraint.form.items() if c}
            for r, constraint in enumerate(constraints)
        }
        self._fixed = {variables + r for r, c in enumerate(constraints) if c.equality}

    def contradiction(self) -> Form | None:
        """Move to a feasible point and return None, or else return a proof of infeasibility.

        The proof is a weight for each constraint, such that their weighted sum implies that a
        negative number is at least 0.
        """
        for slack in sorted(self._fixed, key=lambda slack: len(self._rows[slack])):
            row = self._rows[slack]
            if movable := [k for k in row if k != CONSTANT and k not in self._fixed]:
                self._pivot(slack, max(movable))
            elif constant := row.get(CONSTANT):
                sign = 1 if constant < 0 else -1
                return {r: sign * weight for r, weight in self._farkas(slack).items()}
        pivots = 0
        while short := [k for k, row in self._rows.items() if row.get(CONSTANT, ZERO).p < 0]:
            pivots += 1
            greedy = pivots < _GREEDY_PIVOTS
            leaving = min(short, key=lambda k: self._rows[k][CONSTANT]) if greedy else min(short)
            entering = self._entering(self._rows[leaving], greedy)
            if entering is None:
                return self._farkas(leaving)
            self._pivot(leaving, entering)
        return None

    def maximise(self, objective: Form) -> tuple[fmpq, Form]:
        """Move to a point that maximises `objective`; return the maximum and a dual solution.

        The current point must be feasible, and the objective must be bounded.
        """
        form: Form = {}
        for k, coefficient in objective.items():
            _add(form, coefficient, self._rows.get(k, {k: ONE}))
        stalled = 0
        while (entering := self._entering(form, stalled < _GREEDY_PIVOTS)) is not None:
            length, leaving = min(
                (row.get(CONSTANT, ZERO) / -row[entering], k)
                for k, row in self._rows.items()
                if row.get(entering, ZERO).p < 0
            )
            stalled = 0 if length else stalled + 1
            self._pivot(leaving, entering)
            _add(form, form.pop(entering), self._rows[entering])
        return form.get(CONSTANT, ZERO), self._dual(form)

    def point(self) -> list[fmpq]:
        """Return the values of the variables at the current basic solution."""
        return [self._rows.get(k, {}).get(CONSTANT, ZERO) for k in range(self._variables)]

    def _entering(self, form: Form, greedy: bool) -> int | None:
        rising = [k for k, c in form.items() if k != CONSTANT and c.p > 0 and k not in self._fixed]
        if not rising:
            return None
        return max(rising, key=form.__getitem__) if greedy else min(rising)

    def _dual(self, form: Form) -> Form:
        return {k - self._variables: -c for k, c in form.items() if k >= self._variables}

    def _farkas(self, basic: int) -> Form:
        return self._dual({**self._rows[basic], basic: -ONE})

    def _pivot(self, leaving: int, entering: int) -> None:
        checkpoint()
        old = self._rows.pop(leaving)
        scale = -1 / old.pop(entering)
        new = {k: c * scale for k, c in old.items()}
        new[leaving] = -scale
        for row in self._rows.values():
            if entering in row:
                _add(row, row.pop(entering), new)
        self._rows[entering] = new


def _add(target: Form, factor: fmpq, form: Form) -> None:
    for k, coefficient in form.items():
        term = factor * coefficient
        if total := (target[k] + term if k in target else term):
            target[k] = total
        else:
            target.pop(k, None)
