"""Results depend neither on the number of workers nor on whether some of them are killed."""

import os
import resource
import signal
import subprocess
from contextlib import closing

import psutil
import pytest

import sppe_cert
from sppe_cert import Market
from sppe_cert.batch.folder import store_summary
from sppe_cert.generators.tables import csv_lines
from sppe_cert.runtime import machine, watch
from sppe_cert.runtime.executors import Processes, executor
from sppe_cert.runtime.outcomes import Lost
from tests.jobs import obey
from tests.support import EXAMPLES, PROGRAM, program
from tools.cluster import until

POINTS = 60


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".tmp"}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Return a sweep's arguments, and the files that it writes when run in one process."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "m.csv").write_text("".join(csv_lines("whales", 60, 4, 0)))
    arguments = ["sweep", str(folder / "m.csv"), "--vary", f"budgets=1/2:2:{POINTS}"]
    assert program(*arguments, "--jobs", 1, "-o", folder / "out").returncode == 0
    return arguments, files(folder / "out")


def start_until_midway(arguments, out):
    running = subprocess.Popen([*PROGRAM, *arguments, "-o", out], stdout=subprocess.DEVNULL)
    until(lambda: len(list(out.glob("*.json"))) >= 3 or running.poll() is not None)
    return running


@pytest.mark.slow
def test_a_sweep_that_is_killed_and_rerun_writes_the_same_files(sweep, tmp_path):
    arguments, expected = sweep
    running = start_until_midway([*arguments, "--jobs", "2"], tmp_path)
    running.kill()
    running.wait()
    done = len(files(tmp_path))
    assert 3 <= done < POINTS
    rerun = program(*arguments, "--jobs", 3, "-o", tmp_path)
    assert rerun.returncode == 0 and f"({done} reused)" in rerun.stderr.decode()
    assert files(tmp_path) == expected


def test_an_item_that_crashes_or_raises_does_not_affect_the_others():
    orders = ["a", "die", "b", "refuse", "die in mid-message", "c"]
    results = dict(Processes(2).run(obey, None, orders))
    assert [results.pop(k) for k in (0, 2, 5)] == ["a", "b", "c"]
    assert results.pop(3) == Lost("no good")
    assert ["killed by SIGKILL" in lost.reason for lost in results.values()] == [True, True]


def test_an_item_whose_worker_is_killed_gets_another_try(tmp_path):
    orders = ["SIGKILL", "SIGTERM"]
    assert dict(Processes(2).run(obey, tmp_path, orders)) == dict(enumerate(orders))


def test_a_worker_past_its_time_limit_is_killed_and_its_fallback_result_is_used():
    results = dict(Processes(2).run(obey, None, ["overstay so far", "overstay"]))
    assert results[0] == "so far" and results[1].is_late


def test_no_more_workers_start_than_there_are_items():
    before = set(psutil.Process().children())
    with closing(executor(40, None, 2).run(obey, None, ["a", "b"])) as results:
        next(results)
        assert len(set(psutil.Process().children()) - before) == 2
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
@pytest.mark.parametrize("descriptors", [12, 24])
def test_a_sweep_succeeds_with_too_few_file_descriptors_for_all_its_workers(descriptors, tmp_path):
    ran = program(
        *("sweep", EXAMPLES / "one-good.json", "--vary", "budgets=1:2:40", "--jobs", 40),
        *("-o", tmp_path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors,) * 2),
    )
    assert ran.returncode == 0 and b"40 verified" in ran.stdout


@pytest.mark.parametrize(
    ("membership", "quotas", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("3:cpu:/docker/x", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "99000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_the_default_number_of_jobs_follows_the_cpu_quota(
    membership, quotas, cores, tmp_path, monkeypatch
):
    for name, text in {"membership": membership, **quotas}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert getattr(executor(None, None, 1000), "jobs", 1) == cores


def test_an_interrupted_sweep_keeps_its_rows(tmp_path):
    def press_ctrl_c(progress):
        if progress.startswith("solved 2 "):
            raise KeyboardInterrupt

    with watch.listening(press_ctrl_c):
        found = sppe_cert.sweep(Market([[10], [4]], [2, 9]), "budgets=1:4:4", output=tmp_path)
    assert found.interrupted and not found
    assert [point.verdict for point in found] == 2 * ["VERIFIED"] + 2 * ["INTERRUPTED"]
    assert (tmp_path / "summary.csv").read_text().count("INTERRUPTED") == 2


def test_ctrl_c_after_the_last_point_waits_for_the_summary(tmp_path, monkeypatch):
    def pressed(*arguments):
        signal.raise_signal(signal.SIGINT)
        store_summary(*arguments)

    monkeypatch.setattr("sppe_cert.batch.batches.store_summary", pressed)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sppe_cert.sweep(Market([[10], [4]], [2, 9]), "budgets=1,2", output=tmp_path)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (tmp_path / "summary.csv").read_text().count("VERIFIED") == 2
