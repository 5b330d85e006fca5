"""The usual way to pace a log: rerun its auctions in NumPy, and adjust each multiplier a little.

`python -m tools.bench.pacer LOG` prints the number of rounds, their time in seconds, and the worst
miss of a budget or a return target. The time excludes reading the file.
"""

import argparse
import json
import time
from typing import NamedTuple

import numpy as np

from sppe_cert import Market, read_market
from sppe_cert.core.approximation import DEFAULT_CAP
from sppe_cert.core.market import data_of

ROUNDS, LIMIT_SECONDS = 1000, 30
_FIRST_RATE, _HALVED_AFTER = 0.3, 50


class Pacing(NamedTuple):
    """The outcome of the pacing loop.

    A buyer's load is its spend divided by the most that its budget and its target allow. Its miss
    is the load's excess over 1, or also its shortfall if the buyer is below its highest multiplier.
    """

    rounds: int
    seconds: float
    worst_miss: float


def pace(market: Market, rounds: int = ROUNDS, cap: float = float(DEFAULT_CAP)) -> Pacing:
    """Run the loop on a market whose budgets are positive. A tie goes to its first bidder.

    Each round divides a multiplier by a power of its buyer's load, and that power shrinks with the
    rounds. A buyer with the target t starts at 1/t, which is safe, and may rise to `cap`/t.
    """
    data = data_of(market)
    buyers, goods = data.bids.buyers, data.bids.goods
    starts = np.flatnonzero(np.diff(goods, prepend=-1))
    counts = np.diff(starts, append=len(goods))
    values, budgets = np.exp(data.bids.logs), data.budgets.map(_as_float, float)
    supply, reserves = (x.map(float, float)[goods[starts]] for x in (data.supply, data.reserves))
    targets = data.targets.map(lambda target: float(target or 0), float)
    multipliers = 1 / np.where(targets > 0, targets, 1)
    ceilings = np.where(targets > 0, cap * multipliers, 1)
    start, done, worst = time.perf_counter(), 0, np.inf
    while done < rounds and time.perf_counter() - start < LIMIT_SECONDS:
        bids = multipliers[buyers] * values
        highest = np.maximum.reduceat(bids, starts)
        tops = np.flatnonzero(bids == np.repeat(highest, counts))
        winners = tops[np.diff(goods[tops], prepend=-1) > 0]
        bids[winners] = 0
        sold = supply * (highest >= reserves)
        prices = np.maximum(np.maximum.reduceat(bids, starts), reserves)
        spend = np.bincount(buyers[winners], prices * sold, len(budgets))
        loads = spend / budgets
        if data.has_targets:
            won = np.bincount(buyers[winners], values[winners] * sold, len(budgets))
            loads = np.maximum(loads, targets * spend / np.where(won > 0, won, 1))
        worst = np.where(multipliers < ceilings, np.abs(loads - 1), loads - 1).max(initial=0)
        done += 1
        rate = _FIRST_RATE / (1 + done / _HALVED_AFTER)
        multipliers = np.minimum(multipliers * np.clip(loads, 1 / np.e, np.e) ** -rate, ceilings)
    return Pacing(done, time.perf_counter() - start, float(worst))


def _as_float(budget: object) -> float:
    return np.inf if budget is None else float(budget)  # type: ignore[arg-type]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log")
    parser.add_argument("--target", help="the return target of every buyer that has none")
    parser.add_argument("--cap", type=float, default=DEFAULT_CAP, help="as for solve")
    arguments = parser.parse_args()
    print(json.dumps(pace(read_market(arguments.log, target=arguments.target), cap=arguments.cap)))


if __name__ == "__main__":
    main()
