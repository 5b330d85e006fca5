"""Time whole `sppe-cert` processes.

The timing process stays small, so that it does not add to the memory that is measured.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

PROGRAM = [sys.executable, "-m", "sppe_cert"]
HEADERS = ("market", "median", "worst", "worst in U", "`check`", "memory", "certificate", "route")
LOG_HEADERS = (*HEADERS[:-1], "CSV", "loop", "its miss")
_STOPPED = 3

_UNIT = """
import csv, time
from fractions import Fraction
from sppe_cert.generators.tables import csv_lines
lines = "".join(csv_lines("complete", 100_000, 10, 0)).splitlines()[1:]
start = time.perf_counter()
table = [[Fraction(cell) for cell in row[1:]] for row in csv.reader(lines)]
print(time.perf_counter() - start)
"""
_FEW_TYPES = """
import sys
from tools.bench.markets import few_types
sys.stdout.write(few_types(*map(int, sys.argv[1:])))
"""


class Case(NamedTuple):
    """A market to time, given as a generator and size or as a file, with options for `solve`."""

    source: str | Path
    buyers: int = 0
    goods: int = 0
    options: tuple[str, ...] = ()
    budget_scale: float = 1

    def __str__(self) -> str:
        options = f", `{' '.join(self.options)}`" if self.options else ""
        if isinstance(self.source, Path):
            return f"`{self.source.name}`{options}"
        scale = f", budgets × {self.budget_scale}" if self.budget_scale != 1 else ""
        return f"`{self.source}` {self.buyers:,} × {self.goods:,}{scale}{options}"


class Run(NamedTuple):
    """The time, peak memory and output of one finished process."""

    seconds: float
    mebibytes: float
    output: str
    was_stopped: bool
    """Whether a limit ended it before it had proved all that was asked for."""


class MarketFile(NamedTuple):
    """The path and size of a market file. The next seed's market overwrites the file."""

    path: Path
    size: int


@dataclass(frozen=True)
class Measurement:
    """The runs of one case, with one run for each seed."""

    case: Case
    markets: list[MarketFile]
    solves: list[Run]
    checks: list[Run]
    sizes: list[int]

    @property
    def seconds(self) -> float:
        return statistics.median(run.seconds for run in self.solves)

    @property
    def mebibytes(self) -> float:
        return max(run.mebibytes for run in self.solves)

    def row(self, unit: float) -> list[str]:
        """Return the cells for the columns in `HEADERS`."""
        worst = max(run.seconds for run in self.solves)
        was_stopped = any(run.was_stopped for run in self.solves)
        routes = {re.findall(r"Route: (\S+)", run.output)[0] for run in self.solves}
        return [
            str(self.case),
            f"{self.seconds:.2f} s",
            f"{worst:.2f} s, stopped" if was_stopped else f"{worst:.2f} s",
            f"{worst / unit:.2f}",
            f"{statistics.median(run.seconds for run in self.checks):.2f} s",
            f"{self.mebibytes:,.0f} MiB",
            f"{max(self.sizes) / 1e6:.2f} MB",
            ", ".join(sorted(routes)),
        ]

    def log_row(self, unit: float) -> list[str]:
        """Run the pacing loop on the last seed's file, and return the cells for `LOG_HEADERS`."""
        *cells, route = self.row(unit)
        assert route == "smoothing", f"{self.case} took the route {route}"
        loop = run([sys.executable, "-m", "tools.bench.pacer", self.markets[-1].path])
        rounds, seconds, miss = json.loads(loop.output.splitlines()[-1])
        size = max(market.size for market in self.markets) / 1e6
        return [*cells, f"{size:.2f} MB", f"{seconds:.1f} s ({rounds:,})", f"{miss:.0%}"]


def unit_seconds() -> float:
    """Measure U, the time that plain Python takes to read `complete` 100,000 × 10 as fractions."""
    return float(run([sys.executable, "-c", _UNIT]).output)


def run(command: Sequence[str | Path], folder: Path | None = None) -> Run:
    """Run and measure a command, which must either succeed or stop at a limit.

    If `folder` holds a copy of the package, `PROGRAM` runs that copy.
    """
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=folder
    ) as process:
        assert process.stdout
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, _STOPPED):
        raise RuntimeError(f"{command} exited with {process.returncode}:\n{output}")
    kibibytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Run(time.perf_counter() - start, kibibytes / 1024, output, bool(process.returncode))


def market_file(case: Case, seed: int, folder: Path) -> Path:
    """Return the path of the case's market, generating the file if necessary."""
    if isinstance(case.source, Path):
        return case.source
    if case.source == "five-types":
        command = [sys.executable, "-c", _FEW_TYPES, str(case.buyers), str(case.goods), str(seed)]
    else:
        sizes = f"--buyers {case.buyers} --goods {case.goods} --seed {seed}"
        command = [*PROGRAM, "generate", case.source, *sizes.split()]
        command += ["--budget-scale", str(case.budget_scale)]
    with (folder / "market.csv").open("wb") as stream:
        subprocess.run(command, stdout=stream, check=True)
    return folder / "market.csv"


def measure(case: Case, seeds: int, folder: Path) -> Measurement:
    """Solve each seed's market, then verify the stored certificate in a process of its own."""
    result, certificate = Measurement(case, [], [], [], []), folder / "market.cert.json"
    for seed in range(seeds):
        market = market_file(case, seed, folder)
        result.markets.append(MarketFile(market, market.stat().st_size))
        result.solves.append(run([*PROGRAM, "solve", market, "-o", certificate, *case.options]))
        result.checks.append(run([*PROGRAM, "check", certificate]))
        result.sizes.append(certificate.stat().st_size)
    return result


def sweep_seconds(seeds: int, folder: Path) -> Iterator[tuple[float, float]]:
    """Yield each seed's times for 200 points on `complete` 1,000 × 8, with one job and two."""
    for seed in range(seeds):
        market, times = market_file(Case("complete", 1000, 8), seed, folder), []
        for jobs in "12":
            shutil.rmtree(folder / "sweep", ignore_errors=True)
            options = ["--vary", "budgets=1/2:2:200", "--jobs", jobs, "-o", folder / "sweep"]
            times.append(run([*PROGRAM, "sweep", market, *options]).seconds)
        verdicts = run([*PROGRAM, "check", folder / "sweep", "--json"]).output
        assert len(json.loads(verdicts[verdicts.index("[") : verdicts.rindex("]") + 1])) == 200
        yield times[0], times[1]


def floor_sweep_seconds(seeds: int, folder: Path) -> Iterator[float]:
    """Yield each seed's time for a sweep of 20 floors on `log` 100 × 20,000.

    The sweep includes the baseline, and uses format 2 and two jobs.
    """
    for seed in range(seeds):
        market = market_file(Case("log", 100, 20_000), seed, folder)
        shutil.rmtree(folder / "sweep", ignore_errors=True)
        options = ["--vary", "floor=0.1:2:20", "--format", "2", "--jobs", "2"]
        ran = run([*PROGRAM, "sweep", market, *options, "-o", folder / "sweep"])
        assert "20 verified" in ran.output and "not solved" not in ran.output
        yield ran.seconds
