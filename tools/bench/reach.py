"""Find the sizes at which the search for all equilibria stops being practical."""

import time
from collections.abc import Iterator

from sppe_cert import solve
from tools.bench.markets import generated

HEADERS = ("market", "seconds for each seed")
LIMIT_SECONDS = 20
_SHAPES = [
    ("complete", 10, 8),
    ("complete", 10, 10),
    ("complete", 15, 15),
    ("ads", 100, 8),
    ("ads", 100, 12),
    ("ads", 100, 20),
    ("whales", 1_000, 8),
    ("whales", 1_000, 12),
]


def rows(seeds: range) -> Iterator[list[str]]:
    """Yield a row for each size, with the times of `solve(all=True)` including its check."""
    for generator, buyers, goods in _SHAPES:
        times = []
        for seed in seeds:
            market, start = generated(generator, buyers, goods, seed), time.perf_counter()
            finished = solve(market, all=True, time_limit=LIMIT_SECONDS).complete
            times.append(f"{time.perf_counter() - start:.1f}" if finished else f"> {LIMIT_SECONDS}")
        yield [f"`{generator}` {buyers:,} × {goods}", ", ".join(times)]
