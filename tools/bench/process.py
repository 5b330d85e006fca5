"""Time whole `sppe-cert` processes.

The timing process stays small, so that it does not add to the memory that is measured.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

PROGRAM = [sys.executable, "-m", "sppe_cert"]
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
_PARTS = """
import sys
from pathlib import Path
from tools.bench.parts import write_log
write_log(Path(sys.argv[1]), *map(int, sys.argv[2:]))
"""


class Case(NamedTuple):
    """A market to time, given as a generator and size or as a file, with options for `solve`."""

    source: str | Path
    buyers: int = 0
    goods: int = 0
    options: tuple[str, ...] = ()
    budget_scale: float = 1
    runs_once: bool = False
    """Whether it takes so long that only the first seed is run."""
    skips_loop: bool = False
    """Whether the pacing loop is left out, even in a table that shows it."""

    def __str__(self) -> str:
        options = f", `{' '.join(self.options)}`" if self.options else ""
        options += ", one run" if self.runs_once else ""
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
    """Whether it ended before it had done all that was asked for."""


def unit_seconds() -> float:
    """Measure U, the time that plain Python takes to read `complete` 100,000 × 10 as fractions."""
    return float(run([sys.executable, "-c", _UNIT]).output)


def run(command: Sequence[str | Path], folder: Path | None = None, may_fail: bool = False) -> Run:
    """Run and measure a command. Unless `may_fail` is set, it must succeed or stop at a limit.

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
    if process.returncode not in (0, _STOPPED) and not may_fail:
        raise RuntimeError(f"{command} exited with {process.returncode}:\n{output}")
    kibibytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Run(time.perf_counter() - start, kibibytes / 1024, output, bool(process.returncode))


def market_file(case: Case, seed: int, folder: Path) -> Path:
    """Return the path of the case's market, generating it if the folder does not hold it yet."""
    if isinstance(case.source, Path):
        return case.source
    numbers = [str(case.buyers), str(case.goods), str(seed)]
    path = folder / "-".join([case.source, *numbers, f"{case.budget_scale}.csv"])
    if case.source == "parts":
        path = path.with_suffix(".parts")
    if path.exists():
        return path
    if case.source == "parts":
        subprocess.run([sys.executable, "-c", _PARTS, path, *numbers], check=True)
        return path
    if case.source == "five-types":
        command = [sys.executable, "-c", _FEW_TYPES, *numbers]
    else:
        sizes = f"--buyers {case.buyers} --goods {case.goods} --seed {seed}"
        command = [*PROGRAM, "generate", case.source, *sizes.split()]
        command += ["--budget-scale", str(case.budget_scale)]
    with path.open("wb") as stream:
        subprocess.run(command, stdout=stream, check=True)
    return path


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
