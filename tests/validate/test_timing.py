"""What `audit` and `crosscheck` leave if they are stopped or killed at their time limit."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from sppe_cert import Market, audit, crosscheck
from sppe_cert.runtime import supervision
from sppe_cert.support.errors import NoProcess, TimeUp
from tests.support import EXAMPLES, program

MARKET = Market([[10], [4]], [2, 100])


def time_up(*_, **__):
    raise TimeUp


def test_crosscheck_keeps_its_findings_when_time_runs_out(monkeypatch):
    monkeypatch.setattr("sppe_cert.oracles.milp.maximise", time_up)
    result = crosscheck(MARKET)
    assert [finding.verdict for finding in result.findings] == [*["agree"] * 3, "inconclusive"]


def test_an_audit_keeps_its_verdict_when_time_runs_out_before_the_distance(monkeypatch):
    monkeypatch.setattr("sppe_cert.validate.audit.nearest", time_up)
    result = audit(MARKET, [0.399, 1], tolerance=0.01)
    assert result and result.distance is None and not result.far


def test_audit_and_crosscheck_return_results_from_a_child_process(monkeypatch):
    monkeypatch.setattr("sppe_cert.api.solving._has_short_steps", lambda _: False)
    assert crosscheck(MARKET, time_limit=120)
    assert audit(MARKET, [0.4, 1], time_limit=120).certificate.market == MARKET


def test_the_work_runs_in_this_process_if_no_child_can_be_started(monkeypatch):
    monkeypatch.setattr("sppe_cert.api.solving._has_short_steps", lambda _: False)
    monkeypatch.setattr(supervision, "supervised", refusal := mock.Mock(side_effect=NoProcess))
    assert audit(MARKET, [0.4, 1], time_limit=120) and refusal.called


@pytest.mark.slow
def test_crosscheck_starts_a_child_for_its_default_limit_even_without_fork():
    script = (
        "import os, sppe_cert.cli as cli; del os.fork\n"
        "cli._run_in_process = lambda _: os._exit(9); cli.main()"
    )
    command = [sys.executable, "-c", script, "crosscheck", EXAMPLES / "one-good.json"]
    assert subprocess.run(command, timeout=120).returncode == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the stall blocks signals")
@pytest.mark.parametrize(
    ("stalled", "command", "code", "expected"),
    [
        ("oracles.milp.maximise", ["crosscheck"], 3, {"verdict": "inconclusive", "complete": True}),
        (
            "validate.audit.nearest",
            ["audit", "given.csv"],
            1,
            {"verdict": "fails", "distance": None},
        ),
    ],
)
def test_a_command_killed_at_its_time_limit_prints_its_partial_result(
    stalled, command, code, expected, tmp_path
):
    """The step blocks every signal and sleeps, having first told the supervisor that time is up."""
    module, _, name = stalled.rpartition(".")
    Path(tmp_path, "given.csv").write_text("buyer,multiplier\nacme,1\nzest,1\n")
    Path(tmp_path, "sitecustomize.py").write_text(
        f"import signal, time, sppe_cert.{module} as module\n"
        "from sppe_cert.runtime import supervision\n"
        "def stall(*_):\n"
        "    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())\n"
        "    with supervision.hard_limit(0):\n"
        "        time.sleep(600)\n"
        f"module.{name} = stall\n"
    )
    ran = program(
        *[command[0], EXAMPLES / "one-good.json", *command[1:], "--time-limit", 500, "--json"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
    )
    assert ran.returncode == code and json.loads(ran.stdout).items() >= expected.items()
