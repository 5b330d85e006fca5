import os
from contextlib import ExitStack
from typing import NamedTuple

import hypothesis
import pytest

os.environ.pop("SPPE_CERT_FORMAT", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def follow():
    """Return a function that changes the solver's plan for the rest of the test."""
    from sppe_cert.solver import plan

    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(plan.following(**changes))


@pytest.fixture
def by_boxes(follow):
    """Make the solver use boxes, even on a small market that the region search would finish."""
    follow(boxes_first=True)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Return a function that runs a command line in this process, in an empty folder."""
    from sppe_cert.cli import run

    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return command
