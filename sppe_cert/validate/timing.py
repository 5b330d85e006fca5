"""A time limit for work that has something to show if it is cut short."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from sppe_cert.runtime import supervision, watch
from sppe_cert.support.errors import NoProcess

Result = TypeVar("Result")
Keep = Callable[[Result], None]
"""Is given each result that is worth having if the process is killed."""


def within(
    seconds: float | None,
    job: Callable[[Keep[Result]], Result],
    salvage: Callable[[Result, BaseException], Result],
    has_short_steps: bool,
) -> Result:
    """Run the job in a child that can be killed, unless an alarm is enough to stop it."""
    if seconds is not None and 0 < seconds < math.inf and not has_short_steps:
        with suppress(NoProcess):
            return supervision.supervised(partial(job, supervision.offer), seconds, salvage)
    with watch.time_limit(seconds):
        return job(lambda _: None)
