"""A CBC that cannot run, and one whose parent is stopped."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pulp
import pytest

from sppe_cert import Market, crosscheck
from sppe_cert.oracles import milp
from sppe_cert.oracles.model import Model
from tests.support import EXAMPLES, PROGRAM, known

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="scripts stand in for CBC")
PATIENCE = 120


@pytest.fixture
def replace_cbc(tmp_path, monkeypatch):
    def replace(text, mode=0o755):
        if text is not None:
            (tmp_path / "cbc").write_text(text)
            (tmp_path / "cbc").chmod(mode)
        monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "cbc"))

    return replace


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [
        (None, 0, "No such file"),
        ("#!/bin/sh\n", 0o644, "Permission denied"),
        ("for another processor", 0o755, "Exec format error"),
        ("#!/bin/sh\necho libz.so is missing >&2; exit 127", 0o755, "code 127: libz.so is missing"),
        ("#!/bin/sh\n", 0o755, "no answer"),
    ],
)
def test_a_broken_cbc_is_reported_and_highs_is_used(replace_cbc, monkeypatch, text, mode, cause):
    replace_cbc(text, mode)
    market = Market(**known("revenue-102-or-3")["market"])
    result = crosscheck(market)
    [detail] = [finding.detail for finding in result.findings if "CBC" in finding.detail]
    assert result and "HiGHS is used, as CBC cannot run" in detail and cause in detail
    monkeypatch.setattr(pulp.HiGHS, "available", lambda _: False)
    result = crosscheck(market)
    assert result.verdict == "inconclusive"
    assert cause in result.findings[-1].detail and "install highspy" in result.findings[-1].detail


def test_a_cbc_crash_on_one_model_is_not_reported_as_a_broken_cbc(replace_cbc):
    real = pulp.PULP_CBC_CMD.pulp_cbc_path
    replace_cbc(f'#!/bin/sh\ncase "$*" in *-sec*) exit 139;; esac\nexec "{real}" "$@"')
    answer = milp.maximise(Model(Market([[10], [4]], [2, 100]), "second-price"), {}, 30)
    assert (answer.status, answer.cbc_fault) == ("numerical failure", "")


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_crosscheck_leaves_no_cbc_process_and_no_file(number, tmp_path):
    pid, scratch = tmp_path / "pid", tmp_path / "scratch"
    scratch.mkdir()
    (tmp_path / "cbc").write_text(f'#!/bin/sh\nread name; echo $$ >"{pid}"; exec sleep 600')
    (tmp_path / "cbc").chmod(0o755)
    (tmp_path / "sitecustomize.py").write_text(
        f"import pulp; pulp.PULP_CBC_CMD.pulp_cbc_path = {str(tmp_path / 'cbc')!r}"
    )
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    with subprocess.Popen(
        [*PROGRAM, "crosscheck", EXAMPLES / "one-good.json", "--time-limit", "600"],
        env={**os.environ, "TMPDIR": str(scratch), "PYTHONPATH": paths},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as program:
        try:
            cbc = psutil.Process(int(wait_for(lambda: pid.exists() and pid.read_text())))
        finally:
            program.send_signal(number)
        assert program.wait(PATIENCE) in (3, -number)
    wait_for(lambda: has_ended(cbc))
    assert not list(scratch.iterdir())
