"""How the program ends when its work runs past the time limit, aborts, fails or is stopped."""

import json
import os
import resource
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from random import Random
from unittest import mock

import pytest

from sppe_cert import SolverError, check
from sppe_cert.generators.tables import csv_lines
from tests.support import EXAMPLES, PROGRAM, program

TWO_GOODS = EXAMPLES / "two-goods.json"
SCRIPT = """
import itertools, os, pkgutil, resource, signal, sys
# Imports are done first, so that a busy machine spends none of the time limit on them.
import flint, rich.console, rich.table, sppe_cert.batch.runs, sppe_cert.solver.proving
import sppe_cert.cli.commands, sppe_cert.cli.solve
import sppe_cert.cli as cli

def hang(*_):
    sum(itertools.repeat(0))

def exhaust_gmp(*_):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    flint.fmpz(1) << 2**34

def fail(*_):
    raise KeyError("oops")

def leave(*_):
    os._exit(1)

def interrupt(*_):
    raise KeyboardInterrupt

owner, name = sys.argv.pop(1).rsplit(".", 1)
setattr(pkgutil.resolve_name("sppe_cert." + owner), name, globals()[sys.argv.pop(1)])
del signal.setitimer
cli.main()
"""
SEARCH = "solver.few_goods.by_regions.RegionProof.grow"
LIMIT = "--time-limit", 1.5


def broken(where, fault, *arguments, **options):
    """Run the program with one function replaced by a fault, and without the alarm signal."""
    command = [sys.executable, "-c", SCRIPT, where, fault, *map(str, arguments)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert "Traceback" not in ran.stderr
    return ran


@pytest.mark.slow
def test_a_search_killed_in_a_library_call_leaves_what_it_had_found(tmp_path):
    out = tmp_path / "c.json"
    ran = broken(SEARCH, "hang", "solve", TWO_GOODS, "--all", "-o", out, "--json", *LIMIT)
    assert ran.returncode == 3 and "the time limit was reached; the list of" in ran.stderr
    printed = json.loads(ran.stdout)
    assert (printed["claim"], printed["complete"]) == ("equilibrium", False)
    assert check(out).certificate.digest == printed["digest"]


@pytest.mark.slow
def test_a_result_that_is_too_slow_to_show_is_still_stored_and_its_verdict_printed(tmp_path):
    ran = broken(
        "present.summaries.result", "hang", "solve", TWO_GOODS, "-o", tmp_path / "c", *LIMIT
    )
    assert ran.returncode == 3 and "before the result could be shown in full" in ran.stderr
    assert ran.stdout == f"{check(tmp_path / 'c')}\n"


@pytest.mark.slow
def test_a_sweep_point_killed_in_a_library_call_keeps_what_it_had_found(tmp_path):
    sweep = "sweep", TWO_GOODS, "--vary", "budgets=1", "--all", "--json", "-o", tmp_path
    [row] = json.loads(broken(SEARCH, "hang", *sweep, *LIMIT).stdout)
    assert row["verdict"] == "INCOMPLETE" and check(tmp_path / row["certificate"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "words"),
    [("exhaust_gmp", "out of memory"), ("fail", "KeyError: 'oops'"), ("leave", "ended early")],
)
def test_a_crash_exits_3_and_not_with_the_code_for_a_false_claim(fault, words):
    ran = broken("api.solving.own_record", fault, "solve", TWO_GOODS)
    assert (ran.returncode, ran.stdout) == (3, "") and words in ran.stderr


@pytest.mark.slow
def test_an_abort_in_a_sweep_with_one_job_is_recorded_in_the_summary(tmp_path):
    sweep = "sweep", TWO_GOODS, "--vary", "budgets=1", "--jobs", 1, "-o", tmp_path
    assert broken("api.solving.own_record", "exhaust_gmp", *sweep).returncode == 3
    assert "out of memory" in (tmp_path / "summary.csv").read_text()


@pytest.mark.slow
def test_the_main_process_of_a_sweep_is_supervised_under_a_memory_limit(tmp_path):
    ran = broken(
        *("batch.runs.run", "leave", "sweep", TWO_GOODS, "--vary", "budgets=1", "-o", tmp_path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33)),
    )
    assert ran.returncode == 3 and "perhaps for lack of memory" in ran.stderr


def test_a_solver_error_exits_3_and_is_reported_as_a_bug(cli, monkeypatch):
    monkeypatch.setattr("sppe_cert.api.solving.own_record", mock.Mock(side_effect=SolverError("x")))
    ran = cli("solve", TWO_GOODS)
    assert (ran.code, ran.out) == (3, "") and "bug in sppe-cert" in ran.err


def test_a_check_that_runs_out_of_memory_reports_the_file_as_unchecked(cli, monkeypatch):
    monkeypatch.setattr("sppe_cert.checker.verify", mock.Mock(side_effect=MemoryError))
    ran = cli("check", path := EXAMPLES / "one-good.cert.json")
    assert (ran.code, ran.out) == (3, f"UNCHECKED {path}: out of memory\n")


def test_check_continues_after_a_file_that_is_too_large_to_load(cli, monkeypatch):
    path = EXAMPLES / "one-good.cert.json"
    loads = mock.Mock(side_effect=[MemoryError, path.read_bytes()])
    monkeypatch.setattr("sppe_cert.cli.check.load", loads)
    ran = cli("check", path, path, "--json")
    assert ran.code == 3
    assert [record["verdict"] for record in json.loads(ran.out)] == ["UNCHECKED", "VERIFIED"]


@pytest.mark.slow
def test_a_time_limit_ends_a_search_among_very_long_numbers(tmp_path):
    digits = partial(Random(1).randrange, 10**998, 10**999)
    values = [[f"{digits()}/{digits()}" for _ in range(4)] for _ in range(300)]
    budgets = [f"{digits() // 100}/{digits()}" for _ in values]
    (tmp_path / "m.json").write_text(json.dumps({"values": values, "budgets": budgets}))
    ran = program("solve", tmp_path / "m.json", "--all", "--time-limit", 1)
    assert ran.returncode == 3 and b"the time limit was reached" in ran.stderr


@pytest.mark.slow
def test_an_audit_that_is_too_slow_to_show_ends_at_its_time_limit(tmp_path):
    (given := tmp_path / "given.csv").write_text("buyer,multiplier\nacme,2/5\nzest,1\n")
    ran = broken("cli.audit._blocks", "hang", "audit", EXAMPLES / "one-good.json", given, *LIMIT)
    assert ran.returncode == 3 and "the time limit was reached" in ran.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "words"), [("interrupt", "interrupted"), ("leave", "early")])
def test_a_stopped_audit_or_crosscheck_shows_its_partial_results(fault, words, tmp_path):
    (given := tmp_path / "given.csv").write_text("buyer,multiplier\nacme,1\nzest,1\n")
    market = EXAMPLES / "one-good.json"
    audited = broken("validate.audit.nearest", fault, "audit", market, given, "--json")
    crossed = broken("oracles.milp.maximise", fault, "crosscheck", market, "--json")
    assert all(ran.returncode == 3 and words in ran.stderr for ran in (audited, crossed))
    assert json.loads(audited.stdout)["verdict"] == "fails"
    verdicts = [finding["verdict"] for finding in json.loads(crossed.stdout)["findings"]]
    assert verdicts == [*["agree"] * 3, "inconclusive"]


@pytest.mark.slow
@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_sigterm_keeps_what_a_search_has_found(send, tmp_path):
    (tmp_path / "m.csv").write_text("".join(csv_lines("complete", 16, 16, 0)))
    command = [*PROGRAM, "solve", "m.csv", "--all", "-o", "c.json"]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(command, cwd=tmp_path, **options) as running:
        next(line for line in running.stderr if b"may take long" in line)
        send(running.pid, signal.SIGTERM)
        assert b"the search was interrupted" in running.stderr.read()
    assert running.returncode == 3 and check(Path(tmp_path, "c.json"))
