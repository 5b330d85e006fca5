"""Measure how often a range from `--draws` holds what another sample of the traffic earns.

One long log is cut into independent samples. They have the same buyers and budgets, and different
auctions. Every sample is solved with and without a floor. The first few also get ranges, and each
of those ranges is tested against the figures of all the other samples.
"""

import argparse
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sppe_cert import Market, compare, generate, solve
from sppe_cert.analysis.sampling import Range
from sppe_cert.core.market import data_of, market_of
from sppe_cert.core.pooled import Pooled
from tools.benchmark import print_table

HEADERS = ("buyers", "seed", "figure", "mean", "other samples in the range", "relative width")


def samples(log: Market, count: int) -> Iterator[Market]:
    """Cut the log into `count` equal runs of auctions, and divide each budget by `count`."""
    data = data_of(log)
    data = replace(data, budgets=Pooled.of(data.budgets.exact / count))
    sample_of = np.arange(len(data.goods)) * count // len(data.goods)
    return (market_of(data.with_goods(sample_of == k)) for k in range(count))


def coverage(figures: Sequence[float], ranges: Sequence[Range]) -> float:
    """Return the mean share of the other samples' figures that a sample's range holds.

    `ranges[k]` belongs to the sample whose figure is `figures[k]`.
    """
    return statistics.mean(
        low <= figure <= high
        for own, (low, high) in enumerate(ranges)
        for other, figure in enumerate(figures)
        if other != own
    )


def relative_width(figures: Sequence[float], ranges: Sequence[Range]) -> float:
    """Return the median width of the ranges, divided by the width that is needed.

    The width that is needed is that of a range which is centred on one sample's figure, and holds
    another sample's figure 90% of the time.
    """
    distances = np.abs(np.subtract.outer(figures, figures))[np.triu_indices(len(figures), 1)]
    needed = 2 * float(np.percentile(distances, 90))
    return statistics.median(high - low for low, high in ranges) / needed


def rows(arguments: argparse.Namespace, buyers: int, seed: int) -> Iterator[list[str]]:
    """Measure one long log, and yield a row for revenue and a row for the floor's effect."""
    auctions = arguments.samples * arguments.auctions
    log = generate(arguments.generator, buyers=buyers, goods=auctions, seed=seed)
    revenues, effects, revenue_ranges, effect_ranges = [], [], [], []
    for k, sample in enumerate(samples(log, arguments.samples)):
        before, after = solve(sample), solve(sample.replace(reserves=arguments.floor))
        revenues.append(float(before.revenue))
        effects.append(float(after.revenue - before.revenue))
        if k < arguments.ranges:
            sampling = compare(before, after, draws=arguments.draws, seed=k).sampling
            assert sampling.complete, sampling.shortfall
            revenue_ranges.append(sampling.before.revenue)
            effect_ranges.append(sampling.revenue_change)
    for name, figures, ranges in [
        ("revenue", revenues, revenue_ranges),
        ("the floor's effect", effects, effect_ranges),
    ]:
        mean, held = statistics.mean(figures), coverage(figures, ranges)
        width = relative_width(figures, ranges)
        yield [f"{buyers:,}", str(seed), name, f"{mean:,.1f}", f"{held:.0%}", f"{width:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generator", default="tail")
    parser.add_argument("--buyers", type=int, nargs="+", default=[20, 100, 1_000])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2], help="of the long logs")
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--auctions", type=int, default=1_000, help="in each sample")
    parser.add_argument("--ranges", type=int, default=15, help="how many samples get a range")
    parser.add_argument("--draws", type=int, default=20, help="for each range")
    parser.add_argument("--floor", default="1")
    arguments = parser.parse_args()
    cases = [(buyers, seed) for buyers in arguments.buyers for seed in arguments.seeds]
    print_table("coverage", HEADERS, (row for case in cases for row in rows(arguments, *case)))


if __name__ == "__main__":
    main()
