"""The benchmark. It prints Markdown tables, and verifies every answer that it times."""

import argparse
import os
import platform
import statistics
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from tools.bench import process
from tools.bench.process import Case, Measurement

GENERATORS = ("complete", "loose", "sampled", "correlated", "ads", "whales", "ties")
EXAMPLE = Path(__file__).parents[1] / "certificates" / "three-equilibria.json"
ALL = ("--all",)
CASES = {
    "large": [
        Case(EXAMPLE, target=0.1),
        *(Case(generator, 100_000, 10, 1) for generator in ("complete", "ads", "ties")),
        Case("whales", 100_000, 8, 2),
        Case("complete", 100_000, 4),
        Case("complete", 1_000_000, 4, 6),
        Case("five-types", 20, 50_000, 1),
        *(Case(generator, 300, 300, 2) for generator in ("complete", "ads", "ties")),
        Case("sampled", 50, 2_000, 3),
        Case("complete", 1_000, 1_000, 20),
    ],
    "medium": [
        *(
            Case(generator, *size, 2)
            for size in ((100, 100), (1_000, 8))
            for generator in GENERATORS
        ),
        Case("complete", 30, 3, 4, ("--method", "cells")),
    ],
    "all": [
        *(Case(generator, 100, 4, 1, ALL) for generator in GENERATORS),
        *(Case(generator, 10, 6, 4, ALL) for generator in ("complete", "loose", "ads")),
        Case("whales", 10_000, 4, 4, ALL),
        Case("complete", 100_000, 10, 3, ALL),
    ],
    "scaling": [Case("complete", buyers, 4) for buyers in (10, 100, 1_000, 10_000)],
}
SECTIONS = (*CASES, "sweep", "reach", "peers", "cliffs")


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each row is printed as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def hardware() -> str:
    """The processor, cores and Python."""
    name, info = platform.machine(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else ():
        if line.startswith("model name"):
            name = line.partition(":")[2].strip()
    return (
        f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )


def whole_processes(arguments: argparse.Namespace, folder: Path) -> list[Measurement]:
    """The sections that time the command line. U is taken before and after each long case."""
    units = [process.unit_seconds()]
    measured: list[Measurement] = []

    def row(case: Case) -> list[str]:
        measured.append(process.measure(case, arguments.seeds, folder))
        if measured[-1].seconds > units[-1] / 4:  # a shared machine's speed drifts
            units.append(process.unit_seconds())
            return measured[-1].row(statistics.mean(units[-2:]))
        return measured[-1].row(units[-1])

    for section in (name for name in CASES if name in arguments.sections):
        own = [Case(path, target=0.5) for path in arguments.market if section == "large"]
        print_table(section, process.HEADERS, map(row, [*CASES[section], *own]))
        if section == "large":
            small, large = (one for one in measured if one.case[:3:2] == ("complete", 4))
            print(
                f"\nTen times the buyers take {large.seconds / small.seconds:.1f} times the time "
                f"and {large.mebibytes / small.mebibytes:.1f} times the memory (target: 12)."
            )
    if "sweep" in arguments.sections:
        runs = process.sweep_seconds(arguments.seeds, folder)
        rows = (
            [f"{a / units[-1]:.2f} U", f"{b / units[-1]:.2f} U", f"{a / b:.2f}"] for a, b in runs
        )
        print_table("sweep", ("one job", "two jobs", "times faster (target: 1.6)"), rows)
    low, middle, high = (f"{pick(units):.2f} s" for pick in (min, statistics.median, max))
    print(f"\nU was {low} to {high}, median {middle}.")
    return measured


def in_process(arguments: argparse.Namespace, measured: list[Measurement]) -> None:
    """The sections that call `solve`. They come last, as they make this process large."""
    from tools.bench import cliffs, peers, plot, reach

    seeds = range(arguments.seeds)
    races: dict[tuple[str, int], list[peers.Race]] = {}

    def race_row(generator: str, buyers: int) -> list[str]:
        races[generator, buyers] = [peers.race(generator, buyers, 4, seed) for seed in seeds]
        return peers.row(f"`{generator}` {buyers} × 4", races[generator, buyers])

    if "reach" in arguments.sections:
        print_table("reach", reach.HEADERS, reach.rows(seeds))
    if "peers" in arguments.sections:
        shapes = [
            (generator, n) for generator in ("complete", "loose", "ads") for n in (10, 20, 50, 100)
        ]
        print_table("peers", peers.HEADERS, (race_row(*shape) for shape in shapes))
        median = statistics.median(race.speedup for runs in races.values() for race in runs)
        print(f"\nMedian over all markets: {median:,.0f} times faster (target: 1,000).")
    if "cliffs" in arguments.sections:
        print_table("cliffs", cliffs.HEADERS, cliffs.rows(arguments.cliff_seeds))
    if arguments.plot:
        plot.scaling(measured, races, arguments.plot)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cliff-seeds", type=int, default=200)
    parser.add_argument("--market", type=Path, action="append", default=[], help="also time a file")
    parser.add_argument("--plot", type=Path, help="draw the scaling plot there")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    arguments.sections = arguments.sections or SECTIONS
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(hardware(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        measured = whole_processes(arguments, Path(folder))
    if arguments.plot or {"reach", "peers", "cliffs"} & set(arguments.sections):
        in_process(arguments, measured)


if __name__ == "__main__":
    main()
