"""Results do not depend on the workers, nor on their deaths."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sppe_cert.batch.executors import Lost, Processes
from sppe_cert.generators.tables import csv_lines
from tests.support import PROGRAM, program

POINTS = 120


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".tmp"}


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """A sweep's arguments, and the files that it leaves when run in one process."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "m.csv").write_text("".join(csv_lines("whales", 150, 6, 0)))
    arguments = ["sweep", str(folder / "m.csv"), "--vary", f"budgets=1/2:2:{POINTS}"]
    assert program(*arguments, "--jobs", 1, "-o", folder / "out").returncode == 0
    return arguments, files(folder / "out")


def start_until_midway(arguments, out):
    running = subprocess.Popen([*PROGRAM, *arguments, "-o", out], stdout=subprocess.DEVNULL)
    until(lambda: len(list(out.glob("*.json"))) >= 3 or running.poll() is not None)
    return running


def test_a_sweep_killed_and_rerun_ends_the_same(sweep, tmp_path):
    arguments, expected = sweep
    running = start_until_midway([*arguments, "--jobs", "2"], tmp_path)
    running.kill()
    running.wait()
    done = len(files(tmp_path))
    assert 3 <= done < POINTS
    rerun = program(*arguments, "--jobs", 3, "-o", tmp_path)
    assert rerun.returncode == 0 and f"({done} reused)" in rerun.stderr.decode()
    assert files(tmp_path) == expected


def divide_or_die(dividend, divisor):
    if divisor is None:
        os._exit(1)
    return dividend // divisor


def test_an_item_that_kills_its_process_costs_only_itself():
    results = dict(Processes(2).run(divide_or_die, 60, [1, 2, None, 3, 0, 4, 5, 6]))
    assert [k for k, result in sorted(results.items()) if isinstance(result, Lost)] == [2, 4]
    assert [results[k] for k in (0, 1, 3, 5, 6, 7)] == [60, 30, 20, 15, 12, 10]


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback, each in an empty folder of its own."""
    processes = []

    def start(role, *options):
        folder = tmp_path / f"{role}-{len(processes)}"
        folder.mkdir()
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *options]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        from distributed import Client

        info = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", info)
        until(lambda: info.exists() and info.read_text().strip().endswith("}"))
        address = json.loads(info.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_files_though_a_worker_is_killed(sweep, cluster, tmp_path):
    (arguments, expected), (address, worker), out = sweep, cluster, tmp_path / "out"
    running = start_until_midway([*arguments, "--scheduler", address], out)
    worker.kill()
    assert len(files(out)) < POINTS
    assert running.wait(120) == 0
    assert files(out) == expected

    Path(out, "point-00007.cert.json").write_text("{")
    ways = ["--scheduler", address], ["--jobs", 2], ["--jobs", 1]
    runs = [program("check", "out", *way, cwd=tmp_path) for way in ways]
    assert [run.returncode for run in runs] == [2, 2, 2]
    assert runs[0].stdout == runs[1].stdout == runs[2].stdout
    assert runs[0].stdout.count(b"VERIFIED") == POINTS - 1
