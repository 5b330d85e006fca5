"""Supervised child processes, both forked and spawned, and time limits without alarm signals."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from unittest import mock

import psutil
import pytest

from sppe_cert.runtime import processes, supervision, watch
from sppe_cert.runtime.channel import pack, unpack
from sppe_cert.runtime.supervision import supervised
from sppe_cert.support.errors import Died, InputError, TimeUp
from tests.jobs import (
    after_an_offer,
    die,
    hang,
    press_ctrl_c_and_hang,
    press_ctrl_c_and_save,
    refuse,
    save_and_hang,
)
from tools.cluster import until


def endless_loop():
    while True:
        pass


def python(script, **options):
    return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, **options)


@pytest.fixture(params=["fork", "spawn"])
def forked_or_spawned(request, monkeypatch):
    for module in processes, supervision:
        monkeypatch.setattr(module, "may_fork", lambda: request.param == "fork")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("forked_or_spawned")
class TestForkedAndSpawnedChildren:
    def test_a_child_returns_its_result_or_raises_its_error(self):
        assert supervised(os.getppid) == os.getpid()
        with pytest.raises(InputError, match="no good"):
            supervised(partial(after_an_offer, refuse))

    def test_a_killed_child_gives_its_fallback_or_an_error_that_names_the_signal(self):
        assert supervised(partial(after_an_offer, die)) == ("so far", Died)
        with pytest.raises(Died, match="killed by SIGKILL"):
            supervised(die)

    def test_a_default_socket_timeout_does_not_affect_a_child(self, monkeypatch):
        monkeypatch.setattr(supervision._idle, "take", lambda: None)
        socket.setdefaulttimeout(0.001)
        try:
            assert supervised(partial(len, bytes(10**7))) == 10**7
        finally:
            socket.setdefaulttimeout(None)

    def test_a_time_limit_ends_a_long_library_call(self):
        with pytest.raises(TimeUp):
            supervised(hang, 0.5)

    def test_ctrl_c_ends_a_long_library_call_and_gives_the_fallback(self):
        job = partial(after_an_offer, press_ctrl_c_and_hang)
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            assert supervised(job) == ("so far", KeyboardInterrupt)
        finally:
            signal.signal(signal.SIGINT, handler)

    def test_a_child_is_asked_to_stop_over_a_socket_where_a_signal_would_kill_it(self, monkeypatch):
        def as_on_windows(process, _number):
            if not process._is_reaped:
                os.kill(process.pid, signal.SIGKILL)

        monkeypatch.setattr(processes, "_KERNEL_WATCHES", False)
        monkeypatch.setattr(processes.Process, "_signal", as_on_windows)
        monkeypatch.setattr(supervision._idle, "take", lambda: None)
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            assert supervised(press_ctrl_c_and_save) == ("saved", KeyboardInterrupt)
        finally:
            signal.signal(signal.SIGINT, handler)

    def test_a_childs_imports_do_not_count_against_the_time_limit(
        self, tmp_path, monkeypatch, request
    ):
        """The module's import outlasts the limit and its tolerance."""
        name = f"slow_to_{request.node.callspec.id}"
        (tmp_path / f"{name}.py").write_text("import time; time.sleep(2)")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(supervision._idle, "take", lambda: None)
        assert supervised(partial(exec, f"import {name}", {}), 1, [name]) is None


def test_an_interrupt_does_not_shorten_the_time_a_child_asked_for_to_save():
    with supervision.Child(save_and_hang) as child:
        child.give()
        until(lambda: child.poll() or child.fallback)
        child.interrupt(-1)
        child.poll()
        assert child.is_busy and child.fallback(TimeUp()) == ("saving", TimeUp)


def test_a_fraction_is_unpickled_without_being_reduced_again():
    message = [Fraction(-(3**500), 2**700), Fraction(0), 2j]
    with mock.patch("math.gcd", side_effect=AssertionError):
        arrived = unpack(pack(message)[8:])
    assert arrived == message and type(arrived[0]) is Fraction


def spin_for(seconds):
    with pytest.raises(TimeUp), watch.time_limit(seconds):
        endless_loop()
    return watch.remaining()


def test_a_time_limit_works_in_a_thread():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(spin_for, 0.05).result(60) == float("inf")


def test_a_time_limit_works_without_an_alarm_signal(monkeypatch):
    monkeypatch.delattr(signal, "setitimer")
    assert spin_for(0.05) == float("inf")


def test_an_inner_time_limit_works_and_leaves_the_outer_one_set():
    with watch.time_limit(1000):
        assert 0 < spin_for(0.05) < 1000
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 0
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


@pytest.mark.parametrize("setup", ["", "del os.fork"])
def test_no_child_outlives_a_killed_parent(setup):
    with python(
        f"import os\n{setup}\nfrom tests.jobs import *\nsupervision.supervised(say_pid_and_hang)"
    ) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    try:
        until(has_ended)
    finally:
        if not has_ended():
            child.kill()


def test_a_native_thread_rules_out_a_fork():
    script = (
        "import ctypes, threading; from sppe_cert.runtime.processes import may_fork;"
        "before, libc = may_fork(), ctypes.CDLL(None);"
        "libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.pause, None);"
        "print(before, threading.active_count(), may_fork())"
    )
    assert python(script).communicate()[0].split() == [b"True", b"1", b"False"]


def test_a_spawned_child_is_reused_unless_it_was_killed(monkeypatch):
    monkeypatch.setattr(supervision, "may_fork", lambda: False)
    monkeypatch.setattr(processes, "may_fork", lambda: False)
    monkeypatch.setattr(supervision, "_IDLE_SECONDS", 1000)
    first = supervised(os.getpid)
    assert supervised(os.getpid) == first
    os.kill(first, signal.SIGKILL)
    until(lambda: psutil.Process(first).status() == psutil.STATUS_ZOMBIE)
    monkeypatch.setattr(supervision, "_IDLE_SECONDS", 0)
    second = supervised(os.getpid)
    assert second != first
    until(lambda: not psutil.pid_exists(second))
