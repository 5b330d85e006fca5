"""How often the range of `--draws` holds the truth.

One long log is cut into samples, each with its part of the budgets. The truth is a figure's mean
over all the samples, and each sample gives one range for it.
"""

import argparse
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import count, repeat
from typing import NamedTuple

from sppe_cert import Market, compare, generate, solve
from tools.benchmark import print_table

FIGURES = "revenue", "the floor's effect"
HEADERS = ("log", "floor", "figure", "mean", "ranges that hold it", "width over the true width")
_CASES = [("log", 20, "1"), ("thin", 20, "0.75"), ("log", 100, "1")]


class Estimate(NamedTuple):
    """A figure in one sample, and its range."""

    found: float
    low: float
    high: float


def samples(log: Market, parts: int) -> Iterator[Market]:
    """The log in equal runs of auctions."""
    bids = defaultdict(list)
    for i, j, value in log.bids:
        bids[j * parts // len(log.goods)].append((log.buyers[i], log.goods[j], value))
    budgets = {name: budget / parts for name, budget in zip(log.buyers, log.budgets)}
    for part in bids.values():
        yield Market.from_bids(*zip(*part), budgets=budgets)


def estimates(sample: Market, floor: str, draws: int, seed: int) -> tuple[Estimate, Estimate]:
    """Each of `FIGURES`."""
    before, after = solve(sample), solve(sample.replace(reserves=floor))
    change = compare(before, after, draws=draws, seed=seed)
    assert change.sampling.complete, change.sampling.shortfall
    return (
        Estimate(float(before.revenue), *change.sampling.before.revenue),
        Estimate(float(change.revenue.change), *change.sampling.revenue_change),
    )


def cells(found: Sequence[Estimate]) -> list[str]:
    """The last three of `HEADERS`. The true width is between the samples' own percentiles."""
    mean = statistics.mean(one.found for one in found)
    held = sum(one.low <= mean <= one.high for one in found)
    low, *_, high = statistics.quantiles((one.found for one in found), n=20)
    width = statistics.median(one.high - one.low for one in found)
    return [f"{mean:,.1f}", f"{held} of {len(found)}", f"{width / (high - low):.2f}"]


def rows(arguments: argparse.Namespace) -> Iterator[list[str]]:
    auctions = arguments.samples * arguments.auctions
    for generator, buyers, floor in _CASES:
        log = generate(generator, buyers=buyers, goods=auctions, seed=arguments.seed)
        settings = repeat(floor), repeat(arguments.draws), count()
        with ProcessPoolExecutor() as pool:
            found = list(pool.map(estimates, samples(log, arguments.samples), *settings))
        for figure, own in zip(FIGURES, zip(*found)):
            yield [f"`{generator}`, {buyers} buyers", floor, figure, *cells(own)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--auctions", type=int, default=2_000, help="in each sample")
    parser.add_argument("--draws", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1, help="of the long logs")
    print_table("coverage", HEADERS, rows(parser.parse_args()))


if __name__ == "__main__":
    main()
