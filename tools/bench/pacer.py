"""The usual way to pace a log: rerun its auctions in NumPy, and adjust each multiplier a little.

`python -m tools.bench.pacer LOG` prints the number of rounds, their time in seconds, and the worst
budget miss. The time excludes reading the file.
"""

import json
import sys
import time
from typing import NamedTuple

import numpy as np

from sppe_cert import Market, read_market
from sppe_cert.core.market import data_of

ROUNDS, LIMIT_SECONDS = 1000, 30
_FIRST_RATE, _HALVED_AFTER = 0.3, 50


class Pacing(NamedTuple):
    """The outcome of the pacing loop.

    A miss is the fraction of a budget that is overspent, or that a paced buyer leaves unspent.
    """

    rounds: int
    seconds: float
    worst_miss: float


def pace(market: Market, rounds: int = ROUNDS) -> Pacing:
    """Run the loop on a market whose budgets are positive. A tie goes to its first bidder."""
    data = data_of(market)
    buyers, goods = data.bids.buyers, data.bids.goods
    starts = np.flatnonzero(np.diff(goods, prepend=-1))
    counts = np.diff(starts, append=len(goods))
    values, budgets = np.exp(data.bids.logs), data.budgets.map(_as_float, float)
    supply, reserves = (x.map(float, float)[goods[starts]] for x in (data.supply, data.reserves))
    multipliers, start, done, worst = np.ones(len(budgets)), time.perf_counter(), 0, np.inf
    while done < rounds and time.perf_counter() - start < LIMIT_SECONDS:
        bids = multipliers[buyers] * values
        highest = np.maximum.reduceat(bids, starts)
        tops = np.flatnonzero(bids == np.repeat(highest, counts))
        winners = tops[np.diff(goods[tops], prepend=-1) > 0]
        bids[winners] = 0
        prices = np.maximum(np.maximum.reduceat(bids, starts), reserves) * (highest >= reserves)
        used = np.bincount(buyers[winners], prices * supply, len(budgets)) / budgets
        worst = np.where(multipliers < 1, np.abs(used - 1), used - 1).max(initial=0)
        done += 1
        rate = _FIRST_RATE / (1 + done / _HALVED_AFTER)
        multipliers = np.minimum(multipliers * np.clip(used, 1 / np.e, np.e) ** -rate, 1)
    return Pacing(done, time.perf_counter() - start, float(worst))


def _as_float(budget: object) -> float:
    return np.inf if budget is None else float(budget)  # type: ignore[arg-type]


if __name__ == "__main__":
    print(json.dumps(pace(read_market(sys.argv[1]))))
