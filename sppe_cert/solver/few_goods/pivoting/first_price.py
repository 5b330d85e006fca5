"""Estimates the first-price equilibrium in floating point, by a primal-dual interior-point method.

That equilibrium solves the Eisenberg–Gale program with money as one more good. With u = log λ and β
= −log α, its dual minimises Σ_j exp(u_j) + Σ_i B_i·β_i subject to u_j + β_i ≥ log v_ij, and the
constraints' Lagrange multipliers are the payments.

The state is u, and a positive payment and slack for every pair of a buyer and a term. Each step
shrinks the duality gap, the weighted mean of payment × slack, until one of the two is clearly 0 for
each pair. The result only gives the pivoting a place to start, so the constants below affect the
running time but not the correctness of any result.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.reduction import Game

_MAX_STEPS = 100
"""The largest number of interior-point steps to take.

A few dozen usually suffice. After this many, pivoting corrects the estimate faster than more steps.
"""
_FINAL_GAP = 2e-13
"""The duality gap at which the iteration stops. Doubles cannot resolve a much smaller one."""
_EARLY_GAP, _CLEAR_LOG_ODDS = 1e-4, 6
"""The duality gap and the logarithmic ratio that together let the iteration stop early.

Below that gap it stops once every payment and its slack differ by that ratio, as the ties are
clear.
"""
_TIE_ODDS = 30
"""The ratio of a scaled payment to its slack above which a bid is taken to be a top bid.

It is well above 1, so that doubtful bids are left out.
"""
_MOST_OVERWEIGHT = 30
"""The cap on the weight of a payment in the duality gap, as a multiple of its typical size.

It keeps the weights of small buyers low enough for their ties to be resolved too.
"""
_LEAST_LOG = -200.0
"""The floor on the logarithms of budgets and top bids, relative to the highest value.

It keeps a product of three such amounts from underflowing.
"""
_NEVER_TIES = 5
"""The logarithmic distance by which the substitute for a value of 0 lies below any winning value.

The distance ensures that such a bid is never taken for a top bid.
"""
_MOST_SHRINKING = 1e-4
"""The smallest fraction of the current duality gap that one step may aim for.

This keeps the iterates near the central path.
"""
_STALLED = 1e-9
"""The step length at which the iteration stops, because rounding has spoilt the direction."""
_LONG_STEP, _CAUTIOUS, _BOLD = 0.9, 0.95, 0.999
"""The threshold for a long step, and the damping factors for a short and for a long step.

A step is damped so that payments and slacks stay positive, and less so when progress is good.
"""


@dataclass(frozen=True, eq=False)
class Guess:
    """A floating-point estimate of the first-price equilibrium, as tables by buyer and good.

    `payments` are positive and in an arbitrary unit. A `confidence` above 1 marks a likely top bid.
    """

    payments: Array
    confidence: Array

    def ties(self) -> tuple[Array, Array]:
        """Return the buyers and the goods of the likely top bids, as two arrays, most likely first.

        Every buyer and every good occurs at least once. Good 0 stands for being unpaced.
        """
        likely = self.confidence > 1
        buyers, terms = likely.shape
        likely[np.arange(buyers), self.confidence.argmax(axis=1)] = True
        likely[self.confidence[:, 1:].argmax(axis=0), np.arange(1, terms)] = True
        rows, columns = np.nonzero(likely)
        order = np.argsort(-self.confidence[rows, columns], kind="stable")
        return rows[order], columns[order]


def first_price_guess(game: Game) -> Guess:
    """Return an estimate of the first-price equilibrium, by Mehrotra's predictor-corrector method.

    It stops when the top bids are clearly identified, or when rounding prevents further progress.
    """
    unit = game.logs[:, 1:].max()
    logs = game.logs - unit
    logs[:, 0] = 0
    budget_logs = np.maximum(game.useful_budget_logs - unit, _LEAST_LOG)
    valued = np.isfinite(logs)
    # Replace each value of 0 by one that is too low ever to win, so that no step needs a mask.
    lowest = logs[valued].min() + min(0, budget_logs.min()) - np.log(game.terms) - _NEVER_TIES
    logs[~valued] = lowest
    budgets = np.exp(budget_logs)
    ceilings = np.exp(np.maximum(logs.max(axis=0), _LEAST_LOG))
    ceilings[0] = np.inf
    scales = np.minimum(budgets[:, None], ceilings)
    # Weighting by each pair's own scale would let small buyers limit the step length, so take the
    # geometric mean of that scale and the average scale.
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
            if gap < _FINAL_GAP or (gap < _EARLY_GAP and _is_clear(payments / scales / slacks)):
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
        confidence = np.where(valued, payments / scales / slacks / _TIE_ODDS, -1)
    return Guess(payments, confidence)


def _is_clear(odds: Array) -> bool:
    """Return whether each ratio of payment to slack in `odds` is far above or far below 1."""
    return bool(np.abs(np.log(odds)).min() > _CLEAR_LOG_ODDS)


def _longest_step(payments: Array, d_payments: Array, slacks: Array, d_slacks: Array) -> float:
    return float(-1 / min((d_payments / payments).min(), (d_slacks / slacks).min(), -1))


def _newton_system(
    payments: Array, slacks: Array, top_bid_logs: Array, budgets: Array
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Return a function that computes a Newton direction at the current iterate.

    It maps the wanted change in payment × slack to the changes in payments, slacks and log top
    bids.
    """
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
    """Return a function that solves the linear equations of a weighted bipartite network.

    `links` has the weights between rows and columns, and the other arguments add to the diagonal.
    The row variables are eliminated first, so only a system of the size of the columns is factored.
    """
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
