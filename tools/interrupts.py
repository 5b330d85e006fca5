"""The Ctrl-C campaign: commands with draws, each sent a single SIGINT at a random moment.

    python -m tools.interrupts [--runs 200] [--seed 0]

Each command asks for far more draws than it could finish, so one that ignores the signal keeps
running. It must instead exit with code 3, print no traceback, and leave no process behind. The
signal goes to the command's whole process group, as it does from a terminal. This needs Linux.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import psutil

from sppe_cert.core.limits import MAX_DRAWS
from tools.faults import end, handles_signals, is_left

_PROGRAM = (sys.executable, "-B", "-m", "sppe_cert")
_SLOTS = ("--slots", "1,0.8,0.48")
COMMANDS = {
    "solve": ("solve", "log.csv", *_SLOTS),
    "compare": ("compare", "before.json", "after.json"),
    "sweep": ("sweep", "log.csv", "--vary", "floor=0,0.5", *_SLOTS),
}
_LATEST_CPU_SECONDS = 1.5
"""The signal comes after up to this much CPU time, which covers start-up, solving and some draws.

CPU time is used so that a busy machine does not shift every signal into start-up.
"""
_LOST_CPU_SECONDS = 10
"""A command that uses this much more CPU time after the signal counts as having ignored it."""
_HANG_SECONDS = 600


class Campaign:
    """Runs the commands on one small log, in a folder of its own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        log = self._run("generate", "log", "--buyers", "10", "--auctions", "300")
        (folder / "log.csv").write_bytes(log)
        self._run("solve", "log.csv", "-o", "before.json")
        self._run("solve", "log.csv", *_SLOTS, "-o", "after.json")

    def _run(self, *arguments: str) -> bytes:
        command = [*_PROGRAM, *arguments]
        return subprocess.run(command, cwd=self._folder, capture_output=True, check=True).stdout

    def trial(self, command: str, seed: str) -> str | None:
        """Run one command and interrupt it once. Return what went wrong, or None."""
        chance = random.Random(f"{command} {seed}")
        arguments = [*COMMANDS[command], f"--draws={MAX_DRAWS}", f"--jobs={chance.choice([1, 2])}"]
        if command == "sweep":
            arguments += ["-o", f"out-{seed}"]
        run = subprocess.Popen(
            [*_PROGRAM, *arguments],
            cwd=self._folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            while run.poll() is None and not handles_signals(run.pid):
                time.sleep(0.005)
            moment = chance.uniform(0, _LATEST_CPU_SECONDS)
            if _ends_within(run, moment):
                return f"it ended before the signal, with code {run.returncode}"
            os.killpg(run.pid, signal.SIGINT)
            if not _ends_within(run, moment + _LOST_CPU_SECONDS):
                return f"the signal after {moment:.2f} s of CPU time was lost"
            if is_left(run):
                return "a process is left"
        finally:
            end(run)
            errors = run.communicate()[1]
        if run.returncode != 3 or "Traceback" in errors:
            return f"exit code {run.returncode}: {errors}"
        return None


def _ends_within(run: "subprocess.Popen[str]", cpu_seconds: float) -> bool:
    """Return whether the command ends before it and its children have used this much CPU time."""
    deadline = time.monotonic() + _HANG_SECONDS
    while run.poll() is None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(run.pid)
            used = sum(sum(one.cpu_times()[:4]) for one in [parent, *parent.children(True)])
            if used > cpu_seconds or time.monotonic() > deadline:
                return False
        time.sleep(0.03)
    return True


def main() -> int:
    """Run the campaign, and print each failure and a table of counts."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    runs: Counter[str] = Counter()
    failures: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder))
        for number, command in enumerate(islice(cycle(COMMANDS), options.runs)):
            runs[command] += 1
            if failure := campaign.trial(command, f"{options.seed}-{number}"):
                failures[command] += 1
                print(f"{command}, run {number}: {failure}", flush=True)
    print("| command | runs | failed |\n|---|---|---|")
    for command in COMMANDS:
        print(f"| {command} | {runs[command]} | {failures[command]} |")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
