"""Stops that arrive at a bad moment."""

import time

import pytest

from sppe_cert import LimitReached
from sppe_cert.support import watch


def test_a_time_limit_waits_for_an_undisturbed_block():
    done = []
    with pytest.raises(LimitReached), watch.time_limit(0.5):
        with watch.undisturbed():
            time.sleep(0.6)
            done.append("inside")
        done.append("after")
    assert done == ["inside"]
