"""A float guess at the first-price equilibrium, by primal-dual Newton steps.

That equilibrium solves the Eisenberg–Gale program with money as one more good. With u = log λ and
β = −log α, its dual minimises Σ_j exp(u_j) + Σ_i B_i·β_i subject to u_j + β_i ≥ log v_ij, and the
constraints' Lagrange multipliers are the payments.

The state is u, and a positive payment and slack for every pair of buyer and term. Each step shrinks
the gap, the weighted mean of payment × slack, until for each pair one of the two is plainly 0. Only
that pattern of ties is kept: the constants below change the time that it takes, and no result.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.reduction import Game

_MAX_STEPS = 100
"""Interior-point methods take a few dozen steps. Past this, the walk mends the guess sooner."""
_SETTLED = 2e-13
"""A gap that is down to the rounding of doubles."""
_NEARLY_SETTLED, _CLEAR_LOG_ODDS = 1e-4, 6
"""Below this gap it may stop early, once each payment and its slack are e**6 times apart."""
_EVEN_ODDS = 30
"""How far a payment must outweigh its slack to count as a tie. A doubtful pair is left out."""
_MOST_OVERWEIGHT = 30
"""A small buyer's weight is at most this many times its scale, so that its ties settle too."""
_LEAST_LOG = -200.0
"""Smaller amounts are raised to this, so that a product of three does not underflow."""
_NEVER_TIES = 5
"""How far, as a logarithm, the stand-in for a value of 0 lies below any that could tie."""
_MOST_SHRINKING = 1e-4
"""A step aims at no less than this part of the gap, to stay near the central path."""
_STALLED = 1e-9
"""A step this short means that rounding has spoilt its direction."""
_LONG_STEP, _CAUTIOUS, _BOLD = 0.9, 0.95, 0.999
"""A step goes only part of the way to the nearest 0: nearly all of it, if the step is long."""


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
    lowest = logs[valued].min() + min(0, budget_logs.min()) - np.log(game.terms) - _NEVER_TIES
    logs[~valued] = lowest
    budgets = np.exp(budget_logs)
    ceilings = np.exp(np.maximum(logs.max(axis=0), _LEAST_LOG))
    ceilings[0] = np.inf
    scales = np.minimum(budgets[:, None], ceilings)
    # Weighing each product by its own scale lets small buyers block the steps, so meet halfway.
    weights = np.minimum(np.sqrt(scales * scales.mean()), _MOST_OVERWEIGHT * scales)

    top_bid_logs = np.log(np.minimum(ceilings, budgets.sum() / game.terms))
    top_bid_logs[0] = 0
    slacks = top_bid_logs - logs
    slacks += 1 - slacks.min(axis=1, keepdims=True)
    payments = weights / slacks
    payments *= (budgets / payments.sum(axis=1))[:, None]
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            products = payments * slacks
            gap = (products / weights).sum() / weights.size
            if gap < _SETTLED or (gap < _NEARLY_SETTLED and _is_clear(payments / scales / slacks)):
                break
            checkpoint(f"first-price start: gap {gap:.0e}")
            try:
                direction = _newton_system(payments, slacks, top_bid_logs, budgets)
                d_payments, d_slacks, _ = direction(-products)
                length = _longest_step(payments, d_payments, slacks, d_slacks)
                target = gap * max((1 - length) ** 3, _MOST_SHRINKING) * weights
                d_payments, d_slacks, d_top_bid_logs = direction(
                    target - products - d_payments * d_slacks
                )
            except np.linalg.LinAlgError:
                break
            length = _longest_step(payments, d_payments, slacks, d_slacks)
            if not (length > _STALLED and np.isfinite(d_payments.sum())):
                break
            length *= _CAUTIOUS if length < _LONG_STEP else _BOLD
            payments = payments + length * d_payments
            slacks = slacks + length * d_slacks
            top_bid_logs = top_bid_logs + length * d_top_bid_logs
        confidence = np.where(valued, payments / scales / slacks / _EVEN_ODDS, -1)
    return Guess(payments, confidence)


def _is_clear(odds: Array) -> bool:
    """Whether every bid is plainly a tie or plainly none."""
    return bool(np.abs(np.log(odds)).min() > _CLEAR_LOG_ODDS)


def _longest_step(payments: Array, d_payments: Array, slacks: Array, d_slacks: Array) -> float:
    return float(-1 / min((d_payments / payments).min(), (d_slacks / slacks).min(), -1))


def _newton_system(
    payments: Array, slacks: Array, top_bid_logs: Array, budgets: Array
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Maps a wanted change of payment × slack to the changes of payments, slacks and log λ."""
    stiffness = payments / slacks
    collected = payments[:, 1:].sum(axis=0)
    buyer_errors = payments.sum(axis=1) - budgets
    good_errors = collected * (np.log(collected) - top_bid_logs[1:])
    links = stiffness[:, 1:]
    few_goods = links.shape[1] <= links.shape[0]
    if few_goods:
        solve = _eliminate_rows(links, stiffness[:, 0], collected)
    else:
        solve = _eliminate_rows(links.T, collected, stiffness[:, 0])

    def direction(change: Array) -> tuple[Array, Array, Array]:
        push = change / slacks
        by_buyer, by_good = push.sum(axis=1) + buyer_errors, push[:, 1:].sum(axis=0) + good_errors
        d_top_bid_logs = np.zeros(len(top_bid_logs))
        if few_goods:
            d_paces, d_top_bid_logs[1:] = solve(by_buyer, by_good)
        else:
            d_top_bid_logs[1:], d_paces = solve(by_good, by_buyer)
        d_slacks = d_paces[:, None] + d_top_bid_logs
        return push - stiffness * d_slacks, d_slacks, d_top_bid_logs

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
