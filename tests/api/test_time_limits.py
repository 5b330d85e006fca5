"""`solve` under a time limit: when it uses a child process, and which partial results it keeps."""

import os
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import pytest

from sppe_cert import Market, check, solve
from sppe_cert.api.request import Request
from sppe_cert.api.saving import Saver
from sppe_cert.api.solving import solving
from sppe_cert.runtime import child, supervision
from sppe_cert.runtime.processes import ONE_THREAD
from sppe_cert.solver.proving import Prover
from sppe_cert.support.errors import TimeUp
from tests.support import known, small_log

LONG = Fraction(10**990 + 1, 10**990 - 1)


@pytest.mark.parametrize(
    ("market", "time_limit", "is_supervised"),
    [
        (lambda: Market([[10], [4]], [2, 100]), 100, False),
        (lambda: Market([[k + LONG] for k in range(1, 70)], [1] * 69), 100, True),
        (small_log, 100, True),
        (small_log, None, False),
    ],
)
def test_a_time_limit_uses_a_child_process_only_for_a_market_with_slow_steps(
    market, time_limit, is_supervised, monkeypatch
):
    monkeypatch.setattr(supervision, "supervised", spy := mock.Mock(wraps=supervision.supervised))
    limited = solve(market(), time_limit=time_limit)
    assert spy.called == is_supervised and limited == solve(market())


def test_a_time_limited_solve_succeeds_where_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(child, "Process", refusal := mock.Mock(side_effect=BlockingIOError))
    monkeypatch.setattr(supervision._idle, "take", lambda: None)
    assert solve(small_log(), time_limit=100).complete and refusal.called


@pytest.mark.slow
def test_saved_intermediate_results_verify_and_do_not_change_the_final_result(monkeypatch):
    save = Saver.save_ahead
    job, kept = solving(small_log(), Request(bounds=True, gap="0.01")), []
    plain = job.attempt()
    monkeypatch.setattr(Saver, "save_ahead", lambda saver, prover, _: save(saver, prover, True))
    assert job.attempt(kept.append, 1000) == plain
    one, first, *_, last = (job.stopped(so_far, TimeUp()) for so_far in kept)
    assert one.claim == "equilibrium"
    assert first.ranges.revenue[0] < last.ranges.revenue[0] and check(last)
    assert last.shortfall.startswith("the time limit was reached; the gap")


def test_interrupted_bounds_that_are_too_slow_to_check_fall_back_to_one_equilibrium(monkeypatch):
    box_proof = "sppe_cert.solver.logs.by_boxes.BoxProof"
    monkeypatch.setattr(f"{box_proof}.advance", mock.Mock(side_effect=KeyboardInterrupt))
    monkeypatch.setattr(f"{box_proof}.bounds", mock.Mock(side_effect=TimeUp))
    solution = solving(small_log(), Request(bounds=True), stores=True).attempt()
    assert solution.interrupted and solution.claim == "equilibrium" and check(solution)
    assert solution.certificate.format == 2


@pytest.mark.slow
def test_a_list_of_equilibria_is_shortened_if_time_runs_out(monkeypatch):
    met = Prover.met

    def slow(prover):
        yield next(met(prover))
        raise TimeUp

    monkeypatch.setattr(Prover, "_draft_of_regions", mock.Mock(side_effect=TimeUp))
    market = Market(**known("revenue-102-or-3")["market"])
    assert len(solve(market, all=True).equilibria) > 1
    monkeypatch.setattr(Prover, "met", slow)
    solution = solve(market, all=True)
    assert len(solution.equilibria) == 1 and not solution.complete and check(solution)


@pytest.mark.slow
def test_a_threaded_script_can_use_a_time_limit_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from sppe_cert import Market, solve\n"
        "print('started', flush=True)\n"
        "market = Market([[k + 1] * 40 for k in range(40)], ['inf'] * 40)\n"
        "print(ThreadPoolExecutor().submit(solve, market, time_limit=100).result().revenue)\n"
    )
    ran = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, timeout=120)
    assert (ran.stdout.split(), ran.stderr) == ([b"started", b"1560"], b"")


@pytest.mark.slow
def test_a_loop_of_time_limited_solves_loads_scipy_only_once():
    """Each forked child inherits SciPy from the caller's process."""
    script = (
        "import sys; from sppe_cert import generate, solve\n"
        "solution = solve(generate('log', buyers=10, goods=600), time_limit=100)\n"
        "print(solution.route, 'scipy' in sys.modules)"
    )
    environment = {**os.environ, **ONE_THREAD}
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert ran.stdout.split() == [b"smoothing", b"True"]
