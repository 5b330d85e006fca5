"""Jobs for child processes. A spawned child imports this module, so it imports little itself."""

import os
import signal
from functools import partial
from itertools import repeat
from pathlib import Path

from sppe_cert.runtime import supervision
from sppe_cert.runtime.channel import pack
from sppe_cert.support.errors import InputError


def hang():
    """Block in one library call, during which no signal handler or other thread can run."""
    sum(repeat(0))


def die():
    signal.raise_signal(signal.SIGKILL)


def refuse():
    raise InputError("no good")


def press_ctrl_c_and_hang():
    os.kill(os.getppid(), signal.SIGINT)
    hang()


def say_pid_and_hang():
    print(os.getpid(), flush=True)
    hang()


def with_cause(offered, stop):
    return offered, type(stop)


def regardless(offered, _stop):
    return offered


def press_ctrl_c_and_save():
    """Interrupt the parent, and offer a fallback result only after it asks this child to stop."""
    try:
        os.kill(os.getppid(), signal.SIGINT)
        while True:
            pass
    except KeyboardInterrupt:
        supervision.offer(partial(with_cause, "saved"))
        raise


def save_and_hang():
    supervision.ask_for_patience(1000)
    supervision.offer(partial(with_cause, "saving"))
    hang()


def after_an_offer(step):
    supervision.offer(partial(with_cause, "so far"))
    step()


def obey(folder, order):
    """Carry out one item of a batch. An unknown order is returned as its own result."""
    if order == "die":
        die()
    elif order == "die in mid-message":
        supervision.parent_channel.get().socket.sendall(pack(("return", bytes(1000)))[:500])
        die()
    elif order == "refuse":
        refuse()
    elif order.startswith("overstay"):
        with supervision.hard_limit(0):
            if " " in order:
                supervision.offer(partial(regardless, order.removeprefix("overstay ")))
            hang()
    elif order == "hang":
        Path(folder, "pid").write_text(f"{os.getpid()}\n")
        hang()
    elif order.startswith("SIG") and not (mark := Path(folder, order)).exists():
        mark.touch()
        signal.raise_signal(getattr(signal, order))
        hang()
    return order
