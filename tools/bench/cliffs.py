"""Solve many seeds at mixed sizes, to find markets that are slow or leave the fast routes."""

import random
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from sppe_cert import LimitReached, Market, generate, solve
from sppe_cert.core.rule import AUCTIONS
from sppe_cert.generators.log_kinds import LONG_TAILS, PLAIN_KINDS, SHAPES
from sppe_cert.generators.tables import GENERATORS
from tools.bench.markets import generated
from tools.bench.odd_logs import ODD_LOGS, drawn_log
from tools.bench.separate import separate_markets
from tools.fuzzing.properties import as_a_log

HEADERS = ("generator", "markets", "routes", "median", "slowest", "which (buyers × goods, seed)")
_TABLE_SIZES = [(3, 3), (5, 12), (10, 4), (20, 6), (30, 30), (60, 15), (12, 100), (200, 5)]
_TABLE_SIZES += [(500, 10), (3000, 4)]
_LOG_SIZES = [(5, 1_000), (20, 2_000), (50, 700), (100, 1_500), (100, 10_000), (300, 1_000)]
_LOG_SIZES += [(500, 3_000)]
_DENSE_SIZES = [(2, 1_000), (2, 20_000), (3, 2_000), (5, 500), (10, 3_000), (30, 600), (48, 1_000)]
_WEIGHTS = ["1,0.8,0.48", "1,1,1", "1,0.5", "1,0.01", "1,0.99,0.98", "1,0.9,0.9,0.3,0.3"]
_WEIGHTS += ["10,9,8,7,6,5,4,3"]
_LIMIT_SECONDS = 60


def table_rows(seeds: int) -> Iterator[list[str]]:
    """Yield a row for each generator of tables."""
    for name in *GENERATORS, "near-ties", "far-apart":
        sizes = (random.Random(seed).choice(_TABLE_SIZES) for seed in range(seeds))
        yield _row(name, (generated(name, *size, seed) for seed, size in enumerate(sizes)))


def log_rows(seeds: int) -> Iterator[list[str]]:
    """Yield a row for each plain kind of log.

    Budgets are scaled by 0.1 to 10, and half of the logs have reserves.
    """
    for name in PLAIN_KINDS:
        yield _row(name, (_log(name, seed) for seed in range(seeds)))


def shape_rows(seeds: int) -> Iterator[list[str]]:
    """Yield two rows for each shape of log: with its own budgets, and with equal budgets."""
    for name in SHAPES:
        yield _row(name, (_log(name, seed) for seed in range(seeds)))
        markets = (_with_equal_budgets(_log(name, seed)) for seed in range(seeds))
        label, *cells = _row(name, markets)
        yield [f"{label}, equal budgets", *cells]


def slot_rows(seeds: int) -> Iterator[list[str]]:
    """Yield a row for each kind of log with slots. The auction and slots vary with the seed."""

    def rule(seed: int) -> dict[str, Any]:
        return {"auction": AUCTIONS[seed % len(AUCTIONS)], "slots": _WEIGHTS[seed % len(_WEIGHTS)]}

    for name in *PLAIN_KINDS, *SHAPES, *ODD_LOGS:
        yield _row(name, (_log(name, seed) for seed in range(seeds)), rule)


def tail_rows(seeds: int) -> Iterator[list[str]]:
    """Yield a row for each kind of long tail, on logs of 500 to 5,000 buyers.

    Each seed has its own size, budget scale, auction and slots.
    """

    def log(name: str, seed: int) -> Market:
        rng = random.Random(f"{name}/{seed}")
        buyers, scale = rng.randint(500, 5_000), rng.choice([0.2, 0.5, 1, 2, 5])
        auctions = round(buyers * rng.uniform(0.5, 2))
        return generate(name, buyers=buyers, goods=auctions, seed=seed, budget_scale=scale)

    def rule(seed: int) -> dict[str, Any]:
        weights = ["1", *_WEIGHTS]
        return {"auction": AUCTIONS[seed % len(AUCTIONS)], "slots": weights[seed % len(weights)]}

    for name in LONG_TAILS:
        yield _row(name, (log(name, seed) for seed in range(seeds)), rule)


def separate_rows(count: int) -> Iterator[list[str]]:
    """Yield rows for logs that consist of 2 to 8 small markets, without and with reserves.

    The solver is forced to take the route for logs.
    """
    for reserves in False, True:
        seeds = range(count // 2)
        with as_a_log():
            label, *cells = _row(
                "separate", (separate_markets(2 + s % 7, s, reserves) for s in seeds)
            )
        yield [f"{label}, reserves" if reserves else label, *cells]


def _with_equal_budgets(market: Market) -> Market:
    return market.replace(budgets=statistics.median_low(market.budgets))


def _log(generator: str, seed: int) -> Market:
    rng = random.Random(seed)
    size = rng.choice(_DENSE_SIZES if generator == "dense" else _LOG_SIZES)
    scale = Fraction(round(10 ** rng.uniform(1, 3)), 100)
    return drawn_log(generator, *size, seed, scale, reserves=rng.random() < 0.5)


def _row(
    generator: str, markets: Iterable[Market], rule: Callable[[int], dict[str, Any]] = lambda _: {}
) -> list[str]:
    """Time `solve` in this process on each market, including its check, and return a row."""
    routes: Counter[str] = Counter()
    runs = []
    for seed, market in enumerate(markets):
        start = time.perf_counter()
        try:
            routes[solve(market, time_limit=_LIMIT_SECONDS, **rule(seed)).route] += 1
        except LimitReached:
            routes["NO ANSWER"] += 1
        which = f"{len(market.buyers):,} × {len(market.goods):,}, {seed}"
        runs.append((time.perf_counter() - start, which))
    median, (slowest, which) = statistics.median(seconds for seconds, _ in runs), max(runs)
    tally = ", ".join(f"{count} {route}" for route, count in routes.most_common())
    return [f"`{generator}`", str(len(runs)), tally, f"{median:.3f} s", f"{slowest:.2f} s", which]
