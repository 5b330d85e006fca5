"""Measure one case of the benchmark over its seeds, and turn the runs into a row of a table."""

import json
import re
import statistics
import sys
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tools.bench.process import PROGRAM, Case, Run, market_file, run, unit_seconds

_BLANK = "–"
_UNIT_LASTS_SECONDS = 90
_LARGEST_KEPT_BYTES = 50e6
"""A generated file up to this size is kept, since a later case may use the same market."""


class Table(NamedTuple):
    """The cases of one table, and the columns that follow the name of the market."""

    cases: Sequence[Case]
    columns: tuple[str, ...]
    options: tuple[str, ...] = ()
    """Options for `solve` that apply to every case, and that the rows do not repeat."""

    def without(self, columns: Collection[str]) -> "Table":
        """Return the table without some columns, which also saves the runs that fill them."""
        return self._replace(columns=tuple(name for name in self.columns if name not in columns))


class Settings(NamedTuple):
    """The number of seeds, and the time limit for each case that has none of its own."""

    seeds: int
    time_limit: str | None = None


class Units:
    """Measures the unit of time U again and again, because a shared machine's speed drifts."""

    def __init__(self) -> None:
        self.seconds = [unit_seconds()]
        self._measured_at = time.monotonic()

    def current(self) -> float:
        """Return the mean of the last two measurements, after taking a new one if it is due."""
        if time.monotonic() - self._measured_at > _UNIT_LASTS_SECONDS:
            self.seconds.append(unit_seconds())
            self._measured_at = time.monotonic()
        return statistics.mean(self.seconds[-2:])


@dataclass
class Measurement:
    """The runs of one case. There is one for each seed, up to the first that gets no answer."""

    case: Case
    solves: list[Run] = field(default_factory=list)
    checks: list[Run] = field(default_factory=list)
    market_sizes: list[int] = field(default_factory=list)
    certificate_sizes: list[int] = field(default_factory=list)
    loop: Run | None = None

    @property
    def is_answered(self) -> bool:
        return len(self.certificate_sizes) == len(self.solves)

    @property
    def seconds(self) -> float:
        return statistics.median(one.seconds for one in self.solves)

    @property
    def mebibytes(self) -> float:
        return max(one.mebibytes for one in self.solves)

    def row(self, columns: Sequence[str], unit: float) -> list[str]:
        """Return the name of the market, and a cell for each column."""
        cells = {
            "memory": f"{self.mebibytes:,.0f} MiB",
            "CSV": f"{max(self.market_sizes) / 1e6:.2f} MB",
        }
        if self.is_answered:
            cells |= self._answer_cells(unit)
        else:
            seed, last = len(self.solves) - 1, self.solves[-1]
            cells["worst"] = f"no answer after {last.seconds:.1f} s (seed {seed})"
        if self.loop:
            rounds, seconds, miss = json.loads(self.loop.output.splitlines()[-1])
            cells |= {"loop": f"{seconds:.1f} s ({rounds:,})", "its miss": f"{miss:,.1%}"}
        return [str(self.case), *(cells.get(name, _BLANK) for name in columns)]

    def _answer_cells(self, unit: float) -> dict[str, str]:
        worst = max(one.seconds for one in self.solves)
        was_stopped = any(one.was_stopped for one in self.solves)
        routes = {name for one in self.solves for name in re.findall(r"Route: (\S+)", one.output)}
        cells = {
            "median": f"{self.seconds:.2f} s",
            "worst": f"{worst:.2f} s, stopped" if was_stopped else f"{worst:.2f} s",
            "worst in U": f"{worst / unit:.2f}",
            "certificate": f"{max(self.certificate_sizes) / 1e6:.2f} MB",
            "route": ", ".join(sorted(routes)),
        }
        if self.checks:
            cells["`check`"] = f"{statistics.median(one.seconds for one in self.checks):.2f} s"
        return cells


def measure(case: Case, table: Table, settings: Settings, folder: Path) -> Measurement:
    """Solve each seed's market, and make the other runs that the table's columns need.

    `check` verifies each stored certificate in a process of its own. The pacing loop sells only one
    slot, and runs on the first seed's market. If there is no answer, the solver's output goes to
    standard error.
    """
    result, certificate = Measurement(case), folder / "market.cert.json"
    options = [*table.options, *case.options]
    if settings.time_limit and "--time-limit" not in options:
        options += ["--time-limit", settings.time_limit]
    has_loop = "loop" in table.columns and "--slots" not in options and not case.skips_loop
    for seed in range(1 if case.runs_once else settings.seeds):
        market = market_file(case, seed, folder)
        result.market_sizes.append(size := market.stat().st_size)
        certificate.unlink(missing_ok=True)
        solve = run([*PROGRAM, "solve", market, "-o", certificate, *options], may_fail=True)
        result.solves.append(solve)
        if certificate.exists():
            result.certificate_sizes.append(certificate.stat().st_size)
            if "`check`" in table.columns:
                result.checks.append(run([*PROGRAM, "check", certificate]))
        if has_loop and seed == 0:
            result.loop = _run_loop(market, options)
        if market != case.source and size > _LARGEST_KEPT_BYTES:
            market.unlink()
        if not result.is_answered:
            print(f"{case} got no answer:\n{solve.output}", file=sys.stderr)
            break
    return result


def _run_loop(market: Path, options: Sequence[str]) -> Run:
    """Run the pacing loop with the same target and cap as `solve`."""
    command: list[str | Path] = [sys.executable, "-m", "tools.bench.pacer", market]
    for name, value in pairwise(options):
        if name in ("--target", "--cap"):
            command += [name, value]
    return run(command)
