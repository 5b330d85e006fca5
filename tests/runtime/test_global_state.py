"""A library call leaves `sys.unraisablehook` and the garbage collector as it found them."""

import gc
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import sppe_cert
from sppe_cert import InputError, LimitReached, Market
from sppe_cert.runtime import watch
from tests.support import EXAMPLES

MARKET = Market([[10], [4]], [2, 100])


def state():
    return sys.unraisablehook, gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()


@pytest.fixture(params=["collector on", "collector off"])
def before(request, monkeypatch):
    """Give the interpreter settings that are not the defaults, and return them."""
    monkeypatch.setattr(sys, "unraisablehook", lambda _: None)
    threshold = gc.get_threshold()
    gc.set_threshold(1234, 11, 12)
    if request.param == "collector off":
        gc.disable()
    yield state()
    gc.enable()
    gc.set_threshold(*threshold)


CALLS = {
    "read_market": lambda: sppe_cert.read_market(EXAMPLES / "ad-market.json"),
    "solve": lambda: sppe_cert.solve(MARKET),
    "solve with a time limit": lambda: sppe_cert.solve(MARKET, all=True, time_limit=600),
    "check": lambda: sppe_cert.check(EXAMPLES / "ad-market.cert.json"),
    "compare": lambda: sppe_cert.compare(sppe_cert.solve(MARKET), sppe_cert.solve(MARKET)),
    "audit": lambda: sppe_cert.audit(MARKET, [0.399, 1], tolerance=0.01, time_limit=600),
    "crosscheck": lambda: sppe_cert.crosscheck(MARKET),
    "sweep": lambda: sppe_cert.sweep(MARKET, {"budgets": [1, 2]}, time_limit=600),
}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
def test_a_call_that_returns_restores_the_hook_and_the_collector(call, before):
    CALLS[call]()
    assert state() == before


def test_a_call_that_refuses_its_input_restores_the_hook_and_the_collector(before, tmp_path):
    (path := tmp_path / "market.json").write_text("{")
    with pytest.raises(InputError):
        sppe_cert.read_market(path)
    assert state() == before


@pytest.mark.parametrize("in_thread", [False, True])
def test_a_call_that_runs_out_of_time_restores_the_hook_and_the_collector(
    in_thread, before, monkeypatch
):
    hooks = []

    def never_finish(*_, **__):
        hooks.append(sys.unraisablehook)
        for _ in range(6000):
            time.sleep(0.01)

    def call():
        with pytest.raises(LimitReached):
            sppe_cert.audit(MARKET, [1, 1], time_limit=1)

    monkeypatch.setattr("sppe_cert.validate.audit.check_multipliers", never_finish)
    if in_thread:
        with ThreadPoolExecutor() as pool:
            pool.submit(call).result()
    else:
        call()
    assert hooks[0] is not before[0]
    assert state() == before


def test_the_hook_stays_until_the_last_threads_time_limit_ends(before):
    has_started, may_end = threading.Event(), threading.Event()

    def other_thread():
        with watch.time_limit(600):
            has_started.set()
            may_end.wait(60)

    with ThreadPoolExecutor() as pool:
        with watch.time_limit(600):
            pool.submit(other_thread)
            has_started.wait(60)
        meanwhile = sys.unraisablehook
        may_end.set()
    assert meanwhile is not before[0]
    assert state() == before
