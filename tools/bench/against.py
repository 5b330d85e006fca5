"""Compare this checkout's speed with an earlier commit's, alternating on the same markets.

`python -m tools.bench.against COMMIT` times whole processes. It reports each side's fastest run,
since other load on a machine only adds time. Both sides run from compiled bytecode, as an installed
package does.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tools.bench import process
from tools.bench.cases import CASES
from tools.bench.process import Case, Run
from tools.benchmark import hardware, print_table

HEADERS = ("market", "command", "before", "now", "ratio", "memory before", "now")
_ROOT = Path(__file__).parents[2]
_SECTIONS = ("large", "medium", "all")
_SWEEP = Case("complete", 1_000, 8, ("--vary", "budgets=1/2:2:200", "--jobs", "2"))


class Race:
    """Holds two copies of the package, and the ratios of their times so far."""

    def __init__(self, commit: str, runs: int, folder: Path) -> None:
        self._runs, self._folder = runs, folder
        self._sides = before, now = folder / "before", folder / "now"
        self.ratios: list[float] = []
        before.mkdir()
        archive = subprocess.check_output(["git", "archive", commit, "sppe_cert"], cwd=_ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=before, check=True)
        shutil.copytree(_ROOT / "sppe_cert", now / "sppe_cert")
        subprocess.run([sys.executable, "-m", "compileall", "-q", before, now], check=True)

    def rows(self, case: Case, command: str = "solve") -> list[list[str]]:
        """Return one row for the command, and one for `check` on the files that it stored."""
        market = process.market_file(case, 0, self._folder)
        work = [self._run([command, market, "-o", "out", *case.options]) for _ in range(self._runs)]
        checks = [self._run(["check", "out"]) for _ in range(self._runs)]
        return [self._row(case, command, work), self._row(case, "check", checks)]

    def _run(self, arguments: Sequence[str | Path]) -> list[Run]:
        runs = []
        for side in self._sides:
            if arguments[0] != "check":  # A sweep would reuse the earlier output.
                shutil.rmtree(side / "out", ignore_errors=True)
                (side / "out").unlink(missing_ok=True)
            runs.append(process.run([*process.PROGRAM, *arguments], side))
        return runs

    def _row(self, case: Case, command: str, turns: list[list[Run]]) -> list[str]:
        before, now = best = [min(runs) for runs in zip(*turns)]
        self.ratios.append(now.seconds / before.seconds)
        times = (f"{run.seconds:.2f} s" for run in best)
        memory = (f"{run.mebibytes:,.0f} MiB" for run in best)
        return [str(case), f"`{command}`", *times, f"{self.ratios[-1]:.2f}", *memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("sections", nargs="*", default=[*_SECTIONS, "sweep"])
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {*CASES, "sweep"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    os.environ.pop("PYTHONPYCACHEPREFIX", None)
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        race = Race(arguments.commit, arguments.runs, Path(folder))
        for section in arguments.sections:
            if section == "sweep":
                print_table(section, HEADERS, race.rows(_SWEEP, "sweep"))
                continue
            # The first release has no --format, so its sections leave those cases out.
            is_old = section in _SECTIONS
            cases = (c for c in CASES[section] if not (is_old and "--format" in c.options))
            print_table(section, HEADERS, (row for case in cases for row in race.rows(case)))
        low, high, mean = min(race.ratios), max(race.ratios), statistics.geometric_mean(race.ratios)
        print(
            f"\nThe ratios range from {low:.2f} to {high:.2f}; their geometric mean is {mean:.2f}."
        )


if __name__ == "__main__":
    main()
