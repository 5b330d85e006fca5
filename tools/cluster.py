"""Run a real Dask scheduler and its workers locally, for the tests and the fault campaign."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_PATIENCE_SECONDS = 120


def until(condition: Callable[[], object], what: str = "the wait") -> None:
    """Wait until the condition holds. The timeout is so long that only a hang reaches it."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"{what} did not end"
        time.sleep(0.005)


class Cluster:
    """A context manager that starts a scheduler, and kills it and its workers on exit.

    Each process runs in its own empty folder, so workers cannot see the client's files.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        info = self._folder / "scheduler.json"
        try:
            self.scheduler = self._start(
                "scheduler", ["--port", "0", "--scheduler-file", str(info)]
            )
            until(lambda: info.exists() and info.read_text().strip().endswith("}"))
        except BaseException:
            self.__exit__()
            raise
        self.address = json.loads(info.read_text())["address"]
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    @property
    def workers(self) -> list["subprocess.Popen[bytes]"]:
        """The worker processes that are still running."""
        return [process for process in self._processes[1:] if process.poll() is None]

    def add_worker(self, threads: int = 1, path: Path | None = None) -> "subprocess.Popen[bytes]":
        """Start a worker, and wait until it has joined. It imports from `path` first."""
        options = [self.address, "--nthreads", str(threads), "--no-nanny"]
        worker = self._start("worker", options, path)
        log = self._folder / f"worker-{len(self._processes)}" / "log"
        until(lambda: "Registered to" in log.read_text(), "a worker's start")
        return worker

    def _start(
        self, role: str, options: list[str], path: Path | None = None
    ) -> "subprocess.Popen[bytes]":
        folder = self._folder / f"{role}-{len(self._processes) + 1}"
        folder.mkdir()
        paths = os.pathsep.join(map(str, filter(None, [path, Path(__file__).parents[1]])))
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOOPBACK, *options]
        settings = {"PYTHONPATH": paths, "DASK_TEMPORARY_DIRECTORY": str(folder)}
        with (folder / "log").open("wb") as log:
            process = subprocess.Popen(command, cwd=folder, stderr=log, env=os.environ | settings)
        self._processes.append(process)
        return process
