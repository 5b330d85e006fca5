"""`solve`: from a market to a certificate that the checker has verified."""

import math
import time
import warnings
from dataclasses import replace

from sppe_cert.api.draws import Draws, Subject
from sppe_cert.api.request import Request
from sppe_cert.api.solutions import Solution
from sppe_cert.api.solving import run, solving
from sppe_cert.certificate.writing import warn_user
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.runtime import watch


def solve(
    market: Market,
    *,
    method: str = "auto",
    all: bool = False,
    bounds: bool = False,
    gap: object = None,
    maximize: str | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
    format: int | None = None,
    auction: str = SECOND_PRICE.name,
    slots: Slots = None,
    tolerance: object = None,
    cap: object = None,
    draws: int | None = None,
    seed: int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> Solution:
    """Find a pacing equilibrium of a market, and have the independent checker verify it.

    By default it finds one exact equilibrium. At most one of `all`, `bounds`, `maximize`,
    `minimize` and `tolerance` may be given. A market with return targets is always solved to a
    tolerance.

    Parameters
    ----------
    market : Market
        The market to solve.
    method : {"auto", "cells", "paper"}, default "auto"
        The algorithm. "cells" and "paper" enumerate cells as the paper does, and are far slower.
    all : bool, default False
        Find all equilibria, and prove that there are no others.
    bounds : bool, default False
        Prove bounds on the revenue and the multipliers of every equilibrium.
    gap : number, optional
        With `bounds`, how far each bound on revenue may be from an equilibrium that was found, as
        a fraction of the highest revenue found. The default is 0.0001.
    maximize, minimize : {"revenue", "paced-welfare", "welfare"}, optional
        Find the equilibrium in which this quantity is highest or lowest, and prove that it is.
    time_limit : float, optional
        The maximum number of seconds, including any draws.
    format : {1, 2}, optional
        The certificate's format. By default it is 1 wherever that can hold the result.
    auction : {"second-price", "first-price", "gsp", "vcg"}, default "second-price"
        The pricing rule. With slots, "second-price" means GSP.
    slots : sequence of numbers, optional
        The weight of each slot that an auction sells, best first. By default there is one slot.
    tolerance : number, optional
        Certify an approximate equilibrium to this relative tolerance, from 1e-9 to 0.1. Budgets
        and targets still hold exactly. For a market with targets, the default is 1e-6.
    cap : number, optional
        A buyer with the return target t bids at most cap / t times its values. The cap is at
        least 1, and 10 by default.
    draws : int, optional
        How many resamples of the auctions to solve as well, for the estimate in `sampling`.
    seed : int, optional
        The random seed of the draws. The default is 0.
    jobs : int or None, default 1
        The number of processes for the draws. None means one per core.
    scheduler : str, optional
        The address of a Dask scheduler on which to run the draws.

    Returns
    -------
    Solution
        The verified result. If a search was stopped after it had found equilibria or bounds,
        those are returned, and `complete` is false.

    Raises
    ------
    InputError
        If an option is invalid, or the options conflict with each other or with the market.
    LimitReached
        If time runs out, or the solver gives up, before any equilibrium is found.
    SolverError
        If the checker rejects the solver's answer, which is a bug.

    Examples
    --------
    >>> solve(Market([[10], [4]], [2, 100])).multipliers
    (Fraction(2, 5), Fraction(1, 1))
    """
    request = Request(
        method,
        all,
        maximize,
        minimize,
        time_limit,
        format,
        bounds,
        gap,
        auction,
        slots,
        tolerance,
        cap,
    ).with_default_format()
    plan = Draws.asked(draws, seed, jobs, scheduler)
    if request.caveat:
        warnings.warn(request.caveat, stacklevel=2)
    # Under a time limit, write the final format now, so that `save` never starts a second search.
    stores = time_limit is not None and request.claim.is_about_every_equilibrium
    deadline = time.monotonic() + min(
        watch.remaining(), math.inf if time_limit is None else time_limit
    )
    solution = run(solving(market, request, stores, warn_user), market, request)
    if not plan or solution.interrupted:
        return solution
    sampling = plan.of_market(Subject.of(solution.certificate, data_of(market)), deadline)
    return replace(solution, sampling=sampling, interrupted=sampling.interrupted)
