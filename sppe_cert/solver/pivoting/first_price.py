"""A float guess at the first-price equilibrium, by primal-dual Newton steps.

With u = log λ and β = −log α, that equilibrium minimises Σ_j exp(u_j) + Σ_i B_i·β_i subject to
u_j + β_i ≥ log v_ij, and the constraints' multipliers are the payments.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.game.reduction import Game
from sppe_cert.support.watch import checkpoint

_MAX_STEPS = 100
_SETTLED = 2e-13
_MOST_OVERWEIGHT = 30
_LEAST_LOG = -200.0


@dataclass(frozen=True, eq=False)
class Guess:
    """Positive payments in any unit, and for each how sure its tie is: above 1 is likely."""

    payments: Array
    confidence: Array

    def ties(self) -> tuple[Array, Array]:
        """The likely ties, surest first, among them one for each buyer and each good."""
        likely = self.confidence > 1
        buyers, terms = likely.shape
        likely[np.arange(buyers), self.confidence.argmax(axis=1)] = True
        likely[self.confidence[:, 1:].argmax(axis=0), np.arange(1, terms)] = True
        rows, columns = np.nonzero(likely)
        order = np.argsort(-self.confidence[rows, columns], kind="stable")
        return rows[order], columns[order]


def first_price_guess(game: Game) -> Guess:
    """Mehrotra's predictor and corrector, until the ties stand out or floats give up."""
    unit = game.logs[:, 1:].max()
    logs = game.logs - unit
    logs[:, 0] = 0
    budget_logs = np.maximum(game.useful_budget_logs - unit, _LEAST_LOG)
    valued = np.isfinite(logs)
    # A value that is too low ever to tie stands in for 0, so that no step needs a mask.
    lowest = logs[valued].min() + min(0, budget_logs.min()) - np.log(game.terms) - 5
    logs[~valued] = lowest
    budgets = np.exp(budget_logs)
    ceilings = np.exp(np.maximum(logs.max(axis=0), _LEAST_LOG))
    ceilings[0] = np.inf
    scales = np.minimum(budgets[:, None], ceilings)
    # Weighing each product by its own scale lets small buyers block the steps, so meet halfway.
    weights = np.minimum(np.sqrt(scales * scales.mean()), _MOST_OVERWEIGHT * scales)

    levels = np.log(np.minimum(ceilings, budgets.sum() / game.terms))
    levels[0] = 0
    slacks = levels - logs
    slacks += 1 - slacks.min(axis=1, keepdims=True)
    payments = weights / slacks
    payments *= (budgets / payments.sum(axis=1))[:, None]
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            products = payments * slacks
            gap = (products / weights).sum() / weights.size
            if gap < _SETTLED or (gap < 1e-4 and _is_clear(payments / scales / slacks)):
                break
            checkpoint(f"first-price start: gap {gap:.0e}")
            try:
                direction = _newton_system(payments, slacks, levels, budgets)
                d_payments, d_slacks, _ = direction(-products)
                length = _longest_step(payments, d_payments, slacks, d_slacks)
                target = gap * max((1 - length) ** 3, 1e-4) * weights
                d_payments, d_slacks, d_levels = direction(
                    target - products - d_payments * d_slacks
                )
            except np.linalg.LinAlgError:
                break
            length = _longest_step(payments, d_payments, slacks, d_slacks)
            if not (length > 1e-9 and np.isfinite(d_payments.sum())):
                break
            length *= 0.95 if length < 0.9 else 0.999
            payments = payments + length * d_payments
            slacks = slacks + length * d_slacks
            levels = levels + length * d_levels
        confidence = np.where(valued, payments / scales / slacks / 30, -1)
    return Guess(payments, confidence)


def _is_clear(odds: Array) -> bool:
    """Whether every bid is plainly a tie or plainly none."""
    return bool(np.abs(np.log(odds)).min() > 6)


def _longest_step(payments: Array, d_payments: Array, slacks: Array, d_slacks: Array) -> float:
    return float(-1 / min((d_payments / payments).min(), (d_slacks / slacks).min(), -1))


def _newton_system(
    payments: Array, slacks: Array, levels: Array, budgets: Array
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Maps a wanted change of payment × slack to the changes of payments, slacks and levels."""
    stiffness = payments / slacks
    collected = payments[:, 1:].sum(axis=0)
    buyer_errors = payments.sum(axis=1) - budgets
    good_errors = collected * (np.log(collected) - levels[1:])
    links = stiffness[:, 1:]
    few_goods = links.shape[1] <= links.shape[0]
    if few_goods:
        solve = _eliminate_rows(links, stiffness[:, 0], collected)
    else:
        solve = _eliminate_rows(links.T, collected, stiffness[:, 0])

    def direction(change: Array) -> tuple[Array, Array, Array]:
        push = change / slacks
        by_buyer, by_good = push.sum(axis=1) + buyer_errors, push[:, 1:].sum(axis=0) + good_errors
        d_levels = np.zeros(len(levels))
        if few_goods:
            d_paces, d_levels[1:] = solve(by_buyer, by_good)
        else:
            d_levels[1:], d_paces = solve(by_good, by_buyer)
        d_slacks = d_paces[:, None] + d_levels
        return push - stiffness * d_slacks, d_slacks, d_levels

    return direction


def _eliminate_rows(
    links: Array, row_ground: Array, column_ground: Array
) -> Callable[[Array, Array], tuple[Array, Array]]:
    """A solver for a bipartite network's equations that factors only the columns' side."""
    row_totals = links.sum(axis=1) + row_ground
    shares = links / row_totals[:, None]
    matrix = -(links.T @ shares)
    # Summing the diagonal from the rest of its row avoids a cancellation that would lose the ties.
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    diagonal[:] = 0
    diagonal[:] = column_ground + row_ground @ shares - matrix.sum(axis=1)

    def solve(by_row: Array, by_column: Array) -> tuple[Array, Array]:
        columns = np.linalg.solve(matrix, by_column - by_row @ shares)
        return by_row / row_totals - shares @ columns, columns

    return solve
