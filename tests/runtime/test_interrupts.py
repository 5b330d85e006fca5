"""A single Ctrl-C stops the work, whichever moment it arrives at."""

import math
import signal
import subprocess
import sys
import time
from unittest import mock

import pytest

from sppe_cert import Market, sweep
from sppe_cert.batch import runs
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.child import Child, wait
from sppe_cert.support.errors import TimeUp
from tests.support import EXAMPLES, ROOT
from tools.interrupts import COMMANDS, Campaign


@pytest.fixture
def handle():
    """Return `signal.signal`, and restore the handlers of the stop signals afterwards."""
    before = {number: signal.getsignal(number) for number in watch.STOP_SIGNALS}
    yield signal.signal
    for number, handler in before.items():
        signal.signal(number, handler)


def test_a_held_signal_is_not_hidden_by_an_earlier_one_that_is_ignored(handle):
    handle(signal.SIGINT, lambda *_: None)
    handle(signal.SIGTERM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), watch.signals_held():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGTERM)


def test_a_held_signal_is_handled_even_if_an_earlier_handler_raises(handle):
    handle(signal.SIGINT, signal.default_int_handler)
    handle(signal.SIGTERM, later := mock.Mock())
    with pytest.raises(KeyboardInterrupt), watch.signals_held():
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGTERM)
    later.assert_called_once()


def test_a_held_signal_is_handled_if_an_alarm_interrupts_restoring_its_handler(handle, monkeypatch):
    handle(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), monkeypatch.context() as patch, watch.signals_held():
        signal.raise_signal(signal.SIGINT)
        patch.setattr(signal, "signal", mock.Mock(side_effect=TimeUp))


def swallow_a_stop_while_writing():
    with supervision.hard_limit(None):
        with supervision.hard_limit_suspended(), pytest.raises(KeyboardInterrupt):
            supervision.offer(str)
            time.sleep(60)
        time.sleep(60)


@pytest.mark.slow
def test_a_child_that_resumes_work_after_an_interrupt_is_killed():
    with Child(swallow_a_stop_while_writing) as child:
        child.give()
        is_asked = False
        while child.is_busy:
            wait([child])
            child.poll()
            if child.fallback and not is_asked:
                child.interrupt(0)
                is_asked = True
        assert isinstance(child.error, TimeUp)


@pytest.mark.filterwarnings("ignore:the axis")
def test_ctrl_c_just_after_the_last_point_of_a_sweep_skips_the_draws(handle, tmp_path, monkeypatch):
    handle(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(runs, "store_certificate", lambda *_: signal.raise_signal(signal.SIGINT))
    found = sweep(Market([[10], [4]], [2, math.inf]), {"floor": 0}, output=tmp_path, draws=3)
    assert found.interrupted and found[0].verdict == "VERIFIED" and found[0].sampling is None


@pytest.mark.slow
def test_a_sweep_stops_even_if_a_library_swallowed_the_exception(tmp_path):
    script = (
        "import contextlib, signal\n"
        "from sppe_cert import cli\n"
        "from sppe_cert.batch import vary\n"
        "def grid(*arguments, real=vary.grid):\n"
        "    with contextlib.suppress(KeyboardInterrupt): signal.raise_signal(signal.SIGTERM)\n"
        "    return real(*arguments)\n"
        "vary.grid = grid; cli.main()"
    )
    arguments = "sweep", EXAMPLES / "one-good.json", "--vary", "floor=0,1", "-o", tmp_path
    ran = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, cwd=ROOT)
    assert ran.returncode == 3 and b"2 markets not solved" in ran.stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_one_ctrl_c_at_a_random_moment_stops_a_command_with_draws(command, tmp_path):
    assert Campaign(tmp_path).trial(command, seed="test") is None
