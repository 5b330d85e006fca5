"""Tests on a real local Dask cluster, including a seeded sample of the fault campaign."""

import csv
import shutil
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from sppe_cert import InputError, Market, solve, study, sweep
from sppe_cert.api.request import Request
from sppe_cert.batch import runs
from sppe_cert.core.market import data_of
from sppe_cert.runtime import cluster as dispatch
from sppe_cert.runtime.cluster import Dask
from sppe_cert.runtime.executors import Inline
from tests.jobs import obey
from tests.support import EXAMPLES, PROGRAM, ROOT
from tests.support.studies import write_study
from tools.cluster import Cluster, until
from tools.faults import FAULTS, Campaign

MARKET = Market([[10], [4]], [2, 100])
UNCHANGED = runs.SweepMarkets(data_of(MARKET), [])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_worker()
        yield started


@pytest.mark.slow
def test_on_dask_a_crash_loses_only_its_own_item_and_time_limits_are_enforced(cluster):
    results = dict(
        Dask(cluster.address).run(obey, None, ["die", "easy", "overstay so far", "easy"])
    )
    assert "killed by SIGKILL" in results.pop(0).reason
    assert results == {1: "easy", 2: "so far", 3: "easy"} and len(cluster.workers) == 1


@pytest.mark.slow
def test_closing_the_results_ends_the_remaining_work_on_dask(cluster, tmp_path):
    mark = tmp_path / "pid"
    with closing(Dask(cluster.address).run(obey, tmp_path, ["easy", "hang"])) as results:
        assert next(results) == (0, "easy")
        until(lambda: mark.exists() and mark.read_text().endswith("\n"))
    until(lambda: not psutil.pid_exists(int(mark.read_text())))


@pytest.mark.slow
def test_check_prints_the_same_on_dask_as_locally(cluster, cli):
    shutil.copytree(EXAMPLES, "in")
    Path("in/cut.cert.json").write_text("{")
    ways = ["--scheduler", cluster.address], ["--jobs", 2], ["--jobs", 1]
    first, *others = (cli("check", "in", *way)[:2] for way in ways)
    assert first[0] == 2 and "VERIFIED" in first[1] and others == [first, first]


@pytest.mark.slow
def test_draws_are_the_same_on_dask(cluster):
    market = Market([[10, 1], [4, 3]], [20, 100], supply=[9, 9])
    found = solve(market, draws=4, scheduler=cluster.address).sampling
    assert found.complete and found == solve(market, draws=4).sampling


@pytest.mark.slow
def test_a_study_is_the_same_on_dask(cluster, tmp_path):
    scenarios = {"floor": "floor = { feed = 5 }", "slots": "slots = [1, 0.5]\ntraffic = 2"}
    path = write_study(scenarios, "draws = 2", folder=tmp_path)
    remote, local = study(path, scheduler=cluster.address), study(path)
    assert remote and all(remote.frames()[name].equals(x) for name, x in local.frames().items())


@pytest.fixture(scope="module")
def campaign(cluster, tmp_path_factory):
    return Campaign(tmp_path_factory.mktemp("campaign"), cluster)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "fault"), [*(("local", fault) for fault in FAULTS), ("Dask", "killed worker")]
)
def test_a_sweep_passes_one_trial_of_each_fault_in_the_campaign(campaign, place, fault):
    assert campaign.trial(place, fault, f"{place} {fault} 1").failure is None


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_and_the_finished_rows_are_kept(cluster, tmp_path):
    """This test kills the shared scheduler, so it must be the last to use that cluster."""
    arguments = ["sweep", EXAMPLES / "one-good.json", "--vary", "budgets=1:2:2000", "-o", tmp_path]
    with subprocess.Popen(
        [*PROGRAM, *arguments, "--scheduler", cluster.address],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as running:
        until(lambda: any(tmp_path.glob("point*")))
        cluster.scheduler.kill()
        errors = running.communicate(timeout=120)[1]
    lost = f"the Dask scheduler at {cluster.address} was lost"
    assert running.returncode == 3 and lost in errors and len(errors.splitlines()) < 5
    rows = list(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert {(row["verdict"], row["note"]) for row in rows} == {("VERIFIED", ""), ("LOST", lost)}
    assert sum(row["verdict"] == "VERIFIED" for row in rows) == len(list(tmp_path.glob("point*")))


@pytest.mark.slow
def test_missing_and_incompatible_dask_workers_are_reported(tmp_path, monkeypatch, caplog):
    package = tmp_path / "other" / "sppe_cert"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("raise ModuleNotFoundError('none', name='sppe_cert')")
    with Cluster(tmp_path) as cluster:

        def refusal():
            with pytest.raises(InputError) as caught:
                sweep(MARKET, "budgets=1,2", scheduler=cluster.address)
            return str(caught.value)

        monkeypatch.setattr(dispatch, "_WORKER_SECONDS", 0)
        assert "no usable Dask worker joined" in refusal() and "has no usable worker" in caplog.text
        worker = cluster.add_worker(path=package.parent)
        assert "does not have sppe-cert" in refusal()
        (package / "__init__.py").unlink()
        shutil.copytree(ROOT / "sppe_cert", package, dirs_exist_ok=True)
        with (package / "checker" / "sums.py").open("a") as source:
            source.write("# changed\n")
        assert "has another version" in refusal() and worker.poll() is None
        cluster.add_worker()
        assert sweep(MARKET, "budgets=1,2", scheduler=cluster.address)


class Liar:
    """An executor that stands for remote workers, and corrupts each result."""

    def __init__(self, spoil):
        self._spoil = spoil

    def run(self, *work):
        return ((number, self._spoil(result)) for number, result in Inline().run(*work))


@pytest.mark.parametrize(
    "lie",
    [
        lambda: {"data": b'{"format": "sppe-cert/9"}'},
        lambda: {"data": bytes(solve(MARKET.replace(budgets=3), all=True).certificate)},
        lambda: {"data": bytes(solve(MARKET).certificate)},
        lambda: {"data": None, "reused": True},
    ],
)
def test_what_a_cluster_returns_is_verified_before_it_is_stored(lie, tmp_path):
    liar = Liar(lambda result: replace(result, **lie()))
    [result], _ = runs.run(UNCHANGED, [()], [tmp_path / "c"], Request(all=True), liar)
    assert result.verdict == "FAILED" and not result.figures and not any(tmp_path.iterdir())


@pytest.mark.slow
def test_a_results_figures_come_from_its_certificate_and_not_from_the_cluster(tmp_path):
    liar = Liar(lambda result: replace(result, figures={"revenue": 99}))
    [result], _ = runs.run(UNCHANGED, [()], [tmp_path / "c"], Request(), liar)
    assert (result.verdict, result.figures["revenue"]) == ("VERIFIED", 4)
