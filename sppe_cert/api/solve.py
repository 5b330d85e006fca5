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
    """Find one equilibrium, all of them, bounds on all, or the best or worst, and have it checked.

    `bounds` narrows its limits on revenue until each is within `gap` (by default 0.0001) times the
    highest revenue found of a listed equilibrium. `maximize` and `minimize` take "revenue",
    "paced-welfare" or "welfare". If the time limit stops a search that has found equilibria or
    bounds, they are returned and `complete` is false; with nothing found, `LimitReached` is raised.
    `format` is that of the certificate, 1 or 2; by default it is 1 wherever that can hold the
    result. With `auction="first-price"`, a winner pays the top bid. With `slots`, a list of
    weights, each auction sells several slots, and `auction` may also be "vcg" or "gsp".

    `draws` solves so many resamples of the auctions too, for the estimate in `sampling`. They get
    what is left of the time limit, on `jobs` processes or on a Dask `scheduler`.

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
    # With a time limit, no search is put off until `save` or `bytes`, which may not have one.
    stores = time_limit is not None and request.claim.is_about_every_equilibrium
    deadline = time.monotonic() + min(
        watch.remaining(), math.inf if time_limit is None else time_limit
    )
    solution = run(solving(market, request, stores, warn_user), market, request)
    if not plan or solution.interrupted:
        return solution
    sampling = plan.of_market(Subject.of(solution.certificate, data_of(market)), deadline)
    return replace(solution, sampling=sampling, interrupted=sampling.interrupted)
