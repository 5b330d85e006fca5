"""Time limits and stop signals that arrive at awkward moments, such as inside a finalizer."""

import signal
import subprocess
import sys
import time
from unittest import mock

import pytest

from sppe_cert import LimitReached
from sppe_cert.runtime import watch
from sppe_cert.support.errors import TimeUp
from tests.support import ROOT


def spin():
    """Sleep for a minute without calling `checkpoint`, so that only an alarm or signal stops it."""
    for _ in range(6000):
        time.sleep(0.01)


def test_a_time_limit_waits_for_an_undisturbed_block():
    done = []
    with pytest.raises(LimitReached), watch.time_limit(0.5):
        with watch.undisturbed():
            time.sleep(0.6)
            done.append("inside")
        done.append("after")
    assert done == ["inside"]


class Swallower:
    """An object whose finalizer runs until it is interrupted, and so swallows that exception."""

    def __init__(self, first=lambda: None):
        self._first = first

    def __del__(self):
        self._first()
        spin()


@pytest.mark.parametrize("has_signal", [True, False])
def test_a_time_limit_that_a_finalizer_swallows_is_raised_again(has_signal, monkeypatch):
    if not has_signal:
        monkeypatch.delattr(signal, "setitimer")
    monkeypatch.setattr(sys, "unraisablehook", (dropped := []).append)
    with pytest.raises(LimitReached), watch.time_limit(0.2):
        Swallower()
        spin()
    assert not dropped


@pytest.mark.slow
def test_a_signal_that_a_finalizer_swallows_is_raised_again():
    script = (
        "from tests.runtime.test_watch import *; watch.stop_on_signals()\n"
        "try: Swallower(lambda: signal.raise_signal(signal.SIGTERM)); spin()\n"
        "except KeyboardInterrupt as stop: print(type(stop).__name__)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=ROOT)
    assert (ran.stdout, ran.stderr) == (b"Terminated\n", b"")


def test_a_finalizers_own_error_is_still_reported_under_a_time_limit(monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", (dropped := []).append)
    with watch.time_limit(100):
        Swallower(lambda: 1 / 0)
    assert [event.exc_type for event in dropped] == [ZeroDivisionError]


def test_a_time_limit_leaves_the_callers_own_alarm_set():
    signal.alarm(1000)
    try:
        with pytest.raises(LimitReached), watch.time_limit(0.05):
            spin()
    finally:
        left = signal.alarm(0)
    assert left


def test_ctrl_c_still_works_if_an_alarm_interrupts_restoring_its_handler(monkeypatch):
    before = {number: signal.getsignal(number) for number in watch.STOP_SIGNALS}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(TimeUp), monkeypatch.context() as patch, watch.signals_held():
            patch.setattr(signal, "signal", mock.Mock(side_effect=TimeUp))
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
