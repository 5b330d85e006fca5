"""Compare this solver with the big-M MILP on CBC and on HiGHS, all in one process."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import pulp

from sppe_cert import Market, solve
from sppe_cert.oracles import milp
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.oracles.model import Model
from sppe_cert.validate.exact_milp import exact_point
from tools.bench.markets import generated

LIMIT_SECONDS = 20
HEADERS = ("market", "sppe-cert", "CBC", "HiGHS", "times faster", "MILP answers exact")
_REPEATS = 5


class Peer(NamedTuple):
    """One run of a MILP solver. With no answer, its time is the time limit, a lower bound."""

    seconds: float
    answered: bool
    exact: bool


class Race(NamedTuple):
    """The times of the three solvers on one market."""

    ours: float
    cbc: Peer
    highs: Peer

    @property
    def speedup(self) -> float:
        return min(self.cbc.seconds, self.highs.seconds) / self.ours


def _cbc(model: Model, limit: float) -> frozenset[int] | None:
    deadline = time.monotonic() + limit
    for settings in ("", *milp.SETTINGS):  # The defaults are tried first.
        answer = milp.maximise(model, {}, deadline - time.monotonic(), settings=settings)
        if answer.status == "optimal":
            return answer.chosen
    return None


def _highs(model: Model, limit: float) -> frozenset[int] | None:
    problem, variables = milp.to_pulp(model, {})
    problem.solve(pulp.HiGHS(msg=False, timeLimit=limit))
    if problem.sol_status != pulp.LpSolutionOptimal:
        return None
    return frozenset(k for k in model.binaries if variables[k].value() > 0.5)


def _peer(
    market: Market, method: Callable[[Model, float], frozenset[int] | None], limit: float
) -> Peer:
    """Time one MILP solver, excluding building the exact model and verifying the answer."""
    model = Model(market, "second-price")
    start = time.perf_counter()
    chosen = method(model, limit)
    seconds = time.perf_counter() - start
    if chosen is None:
        return Peer(limit, answered=False, exact=False)
    point = exact_point(model, chosen, {})
    exact = point is not None and bool(
        check_multipliers(market, model.multipliers_at(point), "second-price")
    )
    return Peer(seconds, answered=True, exact=exact)


def race(generator: str, buyers: int, goods: int, seed: int, limit: float) -> Race:
    """Time the three solvers on one market, giving each MILP solver `limit` seconds.

    The time of sppe-cert is the median of a few solves. Each starts from a new `Market` and
    includes the check.
    """
    times = []
    for _ in range(_REPEATS):
        market = generated(generator, buyers, goods, seed)
        start = time.perf_counter()
        solve(market)
        times.append(time.perf_counter() - start)
    return Race(statistics.median(times), _peer(market, _cbc, limit), _peer(market, _highs, limit))


def row(name: str, races: list[Race], limit: float) -> list[str]:
    """Return a row of medians. A ≥ marks a figure that is a lower bound because of a timeout."""

    def peer(runs: list[Peer]) -> str:
        seconds = statistics.median(run.seconds for run in runs)
        return f"{'≥ ' if seconds >= limit else ''}{seconds:.2f} s"

    peers = [run for one in races for run in (one.cbc, one.highs)]
    bounded = any(not (one.cbc.answered or one.highs.answered) for one in races)
    return [
        name,
        f"{statistics.median(one.ours for one in races) * 1000:.1f} ms",
        peer([one.cbc for one in races]),
        peer([one.highs for one in races]),
        f"{'≥ ' if bounded else ''}{statistics.median(one.speedup for one in races):,.0f}",
        f"{sum(run.exact for run in peers)} of {sum(run.answered for run in peers)}",
    ]
