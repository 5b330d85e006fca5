"""Run the benchmark. It prints Markdown tables, and verifies every answer that it times."""

import argparse
import os
import platform
import statistics
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from tools.bench import manual, process
from tools.bench.cases import CASES, section_table
from tools.bench.measuring import Measurement, Settings, Table, Units, measure
from tools.bench.process import Case

_CLIFFS = ("cliffs", "log-cliffs", "shape-cliffs", "slot-cliffs", "tail-cliffs")
IN_PROCESS = ("reach", "peers", *_CLIFFS, "separate")
SECTIONS = (*CASES, "sweep", *IN_PROCESS)
MANUAL = (*manual.TABLES, manual.MILP)


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, showing each row as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def hardware() -> str:
    """Describe the processor, the number of cores, the system and the version of Python."""
    name, info = platform.machine(), Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else ():
        if line.startswith("model name"):
            name = line.partition(":")[2].strip()
    return (
        f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    )


def print_growth(measured: list[Measurement]) -> None:
    """Compare the large cases that differ only by a factor of ten in one size."""
    by_case = {one.case: one for one in measured if one.is_answered}
    for case, small in by_case.items():
        for size in "buyers", "goods":
            large = by_case.get(case._replace(**{size: 10 * getattr(case, size)}))
            if large and getattr(case, size) >= 100_000:
                print(
                    f"\nTen times the {size} of {case} take {large.seconds / small.seconds:.1f} "
                    f"times the time and {large.mebibytes / small.mebibytes:.1f} times the memory."
                )


def whole_processes(arguments: argparse.Namespace, folder: Path) -> list[Measurement]:
    """Run the sections that time the command line."""
    settings = Settings(arguments.seeds, arguments.time_limit)
    skipped = {"`check`"} if arguments.no_check else set()
    skipped |= {"loop", "its miss"} if arguments.no_loop else set()
    units = Units()
    measured: list[Measurement] = []

    def row(case: Case, table: Table) -> list[str]:
        measured.append(result := measure(case, table, settings, folder))
        return result.row(table.columns, units.current())

    tables = {name: section_table(name, arguments.market, arguments.log) for name in CASES}
    tables |= {name: manual.table(name, arguments.data) for name in manual.TABLES}
    for section in (name for name in tables if name in arguments.sections):
        table = tables[section].without(skipped)
        print_table(section, ("market", *table.columns), (row(case, table) for case in table.cases))
    print_growth(measured)
    if "sweep" in arguments.sections:
        one, two = map(statistics.median, zip(*process.sweep_seconds(arguments.seeds, folder)))
        cells = [f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}"]
        print_table("sweep", ("one job", "two jobs", "times faster"), [cells])
        times = list(process.floor_sweep_seconds(arguments.seeds, folder))
        cells = [f"{statistics.median(times):.1f} s", f"{max(times):.1f} s"]
        cells.append(f"{max(times) / units.current():.2f}")
        print_table("20 floors on a log, two jobs", ("median", "worst", "worst in U"), [cells])
    low, middle, high = (f"{pick(units.seconds):.2f} s" for pick in (min, statistics.median, max))
    print(f"\nU was {low} to {high}, median {middle}.")
    return measured


def in_process(arguments: argparse.Namespace, measured: list[Measurement]) -> None:
    """Run the sections that call `solve`. They come last, as they make this process large."""
    from tools.bench import cliffs, peers, plot, reach

    seeds = range(arguments.seeds)
    races: dict[tuple[str, int], list[peers.Race]] = {}

    def print_races(title: str, sizes: Sequence[tuple[str, int]], limit: float) -> None:
        def row(generator: str, buyers: int) -> list[str]:
            runs = [peers.race(generator, buyers, 4, seed, limit) for seed in seeds]
            races[generator, buyers] = runs
            return peers.row(f"`{generator}` {buyers} × 4", runs, limit)

        print_table(title, peers.HEADERS, (row(*size) for size in sizes))

    if manual.MILP in arguments.sections:
        print_races(manual.MILP, manual.MILP_MARKETS, manual.MILP_SECONDS)
    if "reach" in arguments.sections:
        print_table("reach", reach.HEADERS, reach.rows(seeds))
    if "peers" in arguments.sections:
        shapes = [
            (generator, n) for generator in ("complete", "loose", "ads") for n in (10, 20, 50, 100)
        ]
        print_races("peers", shapes, peers.LIMIT_SECONDS)
        median = statistics.median(race.speedup for runs in races.values() for race in runs)
        print(f"\nMedian over all markets: {median:,.0f} times faster.")
    if "cliffs" in arguments.sections:
        print_table("cliffs", cliffs.HEADERS, cliffs.table_rows(arguments.cliff_seeds))
    if "log-cliffs" in arguments.sections:
        print_table("log-cliffs", cliffs.HEADERS, cliffs.log_rows(arguments.cliff_seeds))
    if "shape-cliffs" in arguments.sections:
        print_table("shape-cliffs", cliffs.HEADERS, cliffs.shape_rows(arguments.cliff_seeds // 2))
    if "slot-cliffs" in arguments.sections:
        print_table("slot-cliffs", cliffs.HEADERS, cliffs.slot_rows(arguments.cliff_seeds // 5))
    if "tail-cliffs" in arguments.sections:
        print_table("tail-cliffs", cliffs.HEADERS, cliffs.tail_rows(arguments.cliff_seeds // 2))
    if "separate" in arguments.sections:
        print_table("separate", cliffs.HEADERS, cliffs.separate_rows(100 * arguments.cliff_seeds))
    if arguments.plot:
        plot.scaling(measured, races, arguments.plot)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        help=f"any of {', '.join(SECTIONS)}, which all run by default; or manual, which prints the "
        f"tables of docs/performance.md and consists of {', '.join(MANUAL)}",
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cliff-seeds", type=int, default=200)
    parser.add_argument("--market", type=Path, action="append", default=[], help="also time a file")
    parser.add_argument("--log", type=Path, action="append", default=[], help="also time a log")
    parser.add_argument("--data", type=Path, help="the folder with the manual's public files")
    parser.add_argument("--time-limit", help="seconds for each solve that has no limit of its own")
    parser.add_argument("--no-check", action="store_true", help="skip the separate run of check")
    parser.add_argument("--no-loop", action="store_true", help="skip the NumPy pacing loop")
    parser.add_argument("--plot", type=Path, help="draw the scaling plot there")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {*SECTIONS, *MANUAL, "manual"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    if arguments.data and (missing := manual.missing_files(arguments.data)):
        parser.error(f"{arguments.data} lacks {', '.join(missing)}")
    if "manual" in arguments.sections:
        arguments.sections = [*(name for name in arguments.sections if name != "manual"), *MANUAL]
    arguments.sections = arguments.sections or SECTIONS
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(hardware(), flush=True)
    measured = []
    in_this_process = {*IN_PROCESS, manual.MILP}
    if set(arguments.sections) - in_this_process:
        with tempfile.TemporaryDirectory() as folder:
            measured = whole_processes(arguments, Path(folder))
    if arguments.plot or in_this_process & set(arguments.sections):
        in_process(arguments, measured)


if __name__ == "__main__":
    main()
