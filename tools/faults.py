"""The fault campaign: sweeps, local and on Dask, each hit by one fault at a random moment.

    python -m tools.faults [--sweeps 200] [--seed 0]

None may hang, print a traceback, or leave a process or a partial file, and a rerun must end with
the files of an undisturbed sweep. A limit on the size of files, set while the sweep runs, stands in
for a full disk. It needs Linux.
"""

import argparse
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, islice, product
from pathlib import Path
from typing import NamedTuple

import psutil

from sppe_cert.generators.tables import csv_lines
from tools.cluster import Cluster, until

FAULTS = ("killed worker", "Ctrl-C", "SIGTERM", "full disk")
PLACES = ("local", "Dask")
_EXIT_CODES = dict(zip(FAULTS, (0, 3, 3, 2)))
_REQUESTS = ((), ("--format", "2", "--time-limit", "600"), ("--all",))
_POINTS = 24
_EARLY = 0.15
"""The share of faults that come while the sweep starts, before its first certificate."""
_DASK_WORKERS = 2
_HANG_SECONDS = 120

Files = dict[str, bytes]


class Trial(NamedTuple):
    """`hit` says that the fault met a sweep that had certificates left to write."""

    place: str
    fault: str
    hit: bool
    failure: str | None


class Campaign:
    """Sweeps of one market, in a folder and on a cluster that are its own."""

    def __init__(self, folder: Path, cluster: Cluster) -> None:
        self._folder, self._cluster = folder, cluster
        self._expected: dict[tuple[str, ...], Files] = {}
        (folder / "market.csv").write_text("".join(csv_lines("whales", 40, 3, 0)))

    def trials(self, count: int, seed: int) -> Iterator[Trial]:
        """Every kind of fault in every place, in turn."""
        for number, (fault, place) in enumerate(islice(cycle(product(FAULTS, PLACES)), count)):
            yield self.trial(place, fault, f"{seed}-{number}", _REQUESTS)

    def trial(
        self, place: str, fault: str, seed: str, requests: tuple[tuple[str, ...], ...] = ((),)
    ) -> Trial:
        """One sweep with its fault, and its rerun."""
        chance, out = random.Random(seed), self._folder / f"out-{seed}"
        request = chance.choice(requests)
        where = ("--jobs", str(chance.choice([1, 2, 4])))
        if place == "Dask":
            where = ("--scheduler", self._cluster.address)
            while len(self._cluster.workers) < _DASK_WORKERS:
                self._cluster.add_worker()
        expected, hit = self._undisturbed(request), False
        sweep = self._start(out, *request, *where)
        try:
            _wait_for_a_moment(sweep, out, chance)
            hit = self._strike(sweep, place, fault, chance) and len(_names(out)) < _POINTS - 1
            code = self._finish(sweep)
            assert code in (_EXIT_CODES[fault], 0), f"exit code {code}"
            assert code == _EXIT_CODES[fault] or not hit, "the fault went unnoticed"
            _check_remains(_files(out), expected, code)
            until(lambda: not self._children_of_workers(), "the work on Dask")
            assert self._finish(self._start(out, *request, *where)) == 0, "the rerun failed"
            assert _files(out) == expected, "the rerun ends with other files"
        except AssertionError as error:
            return Trial(place, fault, hit, f"seed {seed}: {error}")
        finally:
            end(sweep)
        return Trial(place, fault, hit, None)

    def _undisturbed(self, request: tuple[str, ...]) -> Files:
        if request not in self._expected:
            out = self._folder / f"undisturbed-{len(self._expected)}"
            assert self._finish(self._start(out, *request)) == 0
            self._expected[request] = _files(out)
        return self._expected[request]

    def _start(self, out: Path, *options: str) -> "subprocess.Popen[str]":
        arguments = ["sweep", str(self._folder / "market.csv"), "-o", str(out), *options]
        return subprocess.Popen(
            [sys.executable, "-B", "-m", "sppe_cert", *arguments, f"--vary=budgets=1:2:{_POINTS}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def _strike(
        self, sweep: "subprocess.Popen[str]", place: str, fault: str, chance: random.Random
    ) -> bool:
        """Say whether there was something to strike."""
        if sweep.poll() is not None:
            return False
        if fault == "full disk":
            resource.prlimit(sweep.pid, resource.RLIMIT_FSIZE, (chance.randrange(200),) * 2)
        elif fault == "Ctrl-C":
            os.killpg(sweep.pid, signal.SIGINT)
        elif fault == "SIGTERM":
            chance.choice([os.kill, os.killpg])(sweep.pid, signal.SIGTERM)
        elif place == "Dask" and chance.random() < 0.5:
            (worker := chance.choice(self._cluster.workers)).kill()
            worker.wait()
        else:
            own = psutil.Process(sweep.pid).children
            while not (workers := self._children_of_workers() if place == "Dask" else own()):
                if sweep.poll() is not None:
                    return False
                time.sleep(0.001)
            try:
                chance.choice(workers).kill()
            except psutil.NoSuchProcess:
                return False
        return True

    def _children_of_workers(self) -> list[psutil.Process]:
        return [c for w in self._cluster.workers for c in psutil.Process(w.pid).children()]

    def _finish(self, sweep: "subprocess.Popen[str]") -> int:
        try:
            until(lambda: sweep.poll() is not None, "the sweep")
            assert not is_left(sweep), "a process is left"
        finally:
            end(sweep)
        errors = sweep.communicate(timeout=_HANG_SECONDS)[1]
        assert "Traceback" not in errors, errors
        return sweep.returncode


def _wait_for_a_moment(sweep: "subprocess.Popen[str]", out: Path, chance: random.Random) -> None:
    """From when Python has handed control to the program, to its last few certificates."""
    until(lambda: sweep.poll() is not None or handles_signals(sweep.pid), "the start")
    if chance.random() < _EARLY:
        time.sleep(chance.uniform(0, 0.4))
        return
    count = chance.randrange(1, _POINTS - 2)
    until(lambda: sweep.poll() is not None or len(_names(out)) >= count, "the sweep")
    time.sleep(chance.uniform(0, 0.01))


def handles_signals(pid: int) -> bool:
    """Return whether the process has installed its handler for SIGTERM yet."""
    caught = Path(f"/proc/{pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return bool(int(caught, 16) >> (signal.SIGTERM - 1) & 1)


def is_left(sweep: "subprocess.Popen[str]") -> bool:
    """Return whether any process of the command's process group still exists."""
    try:
        os.killpg(sweep.pid, 0)
    except ProcessLookupError:
        return False
    return True


def end(sweep: "subprocess.Popen[str]") -> None:
    """Kill the command and its process group, if the command is still running."""
    if sweep.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(sweep.pid, signal.SIGKILL)
        sweep.wait()


def _names(out: Path) -> list[str]:
    return [path.name for path in out.glob("point-*.cert.json")]


def _files(out: Path) -> Files:
    return {path.name: path.read_bytes() for path in out.iterdir()} if out.exists() else {}


def _check_remains(found: Files, expected: Files, code: int) -> None:
    """Every file is whole, and a sweep that was stopped says what it had done."""
    if code == 0:
        assert found == expected, "the sweep ends with other files"
        return
    summary = found.pop("summary.csv", b"")
    for name, data in found.items():
        assert data == expected.get(name), f"{name} is partial, or should not be there"
    if code == 3 and 0 < len(found) < _POINTS:
        assert summary.count(b",VERIFIED,") == len(found), "the summary lacks finished rows"
        assert summary.count(b",INTERRUPTED,") == _POINTS - len(found), "a row's cause is wrong"


def main() -> int:
    """Print a table of counts, and each failure."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sweeps", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    counts: Counter[tuple[str, str, str]] = Counter()
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        for trial in Campaign(Path(folder), cluster).trials(options.sweeps, options.seed):
            for column, count in ("sweeps", 1), ("hit", trial.hit), ("failed", bool(trial.failure)):
                counts[trial.place, trial.fault, column] += count
            if trial.failure:
                print(f"{trial.place}, {trial.fault}, {trial.failure}", flush=True)
    print("| where | fault | sweeps | hit while running | failed |\n|---|---|---|---|---|")
    for place, fault in product(PLACES, FAULTS):
        numbers = (str(counts[place, fault, column]) for column in ("sweeps", "hit", "failed"))
        print(f"| {' | '.join([place, fault, *numbers])} |")
    return int(any(count for key, count in counts.items() if key[2] == "failed"))


if __name__ == "__main__":
    sys.exit(main())
