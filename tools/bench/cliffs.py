"""Many seeds at mixed sizes, to find markets that are slow or that need enumeration."""

import random
import statistics
import time
from collections import Counter
from collections.abc import Iterable, Iterator

from sppe_cert import LimitReached, solve
from sppe_cert.generators.tables import GENERATORS
from tools.bench.markets import generated

KINDS = (*GENERATORS, "near-ties", "far-apart")
HEADERS = ("generator", "markets", "routes", "median", "slowest", "which (buyers × goods, seed)")
_SIZES = [(3, 3), (5, 12), (10, 4), (20, 6), (30, 30), (60, 15), (12, 100), (200, 5), (500, 10)]
_SIZES += [(3000, 4)]
_LIMIT_SECONDS = 60


def rows(seeds: int, kinds: Iterable[str] = KINDS) -> Iterator[list[str]]:
    """A row a generator. The times are those of `solve` in process, its check included."""
    for generator in kinds:
        routes: Counter[str] = Counter()
        runs = []
        for seed in range(seeds):
            buyers, goods = random.Random(seed).choice(_SIZES)
            market = generated(generator, buyers, goods, seed)
            start = time.perf_counter()
            try:
                routes[solve(market, time_limit=_LIMIT_SECONDS).route] += 1
            except LimitReached:
                routes["TIME-OUT"] += 1
            runs.append((time.perf_counter() - start, f"{buyers:,} × {goods}, {seed}"))
        median, (slowest, which) = statistics.median(seconds for seconds, _ in runs), max(runs)
        tally = ", ".join(f"{count} {route}" for route, count in routes.most_common())
        yield [f"`{generator}`", str(seeds), tally, f"{median:.3f} s", f"{slowest:.2f} s", which]
