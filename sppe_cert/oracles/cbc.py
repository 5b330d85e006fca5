"""Runs CBC, the MILP solver that is bundled with PuLP, as a subprocess.

PuLP's own runner cannot stop CBC when it overruns its time limit, as it does on large models, and
it uses temporary files that a killed process would leave behind. This module uses only pipes.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence

import pulp

from sppe_cert.oracles.model import Program, Row

_GRACE_SECONDS = 0.2
_TRIAL = "NAME t FREE\nROWS\n N cost\n L r0\nCOLUMNS\n x0 cost -1\n x0 r0 1\nRHS\n b r0 1\nENDATA\n"
_TRIAL_SECONDS = 5
_STATUS = re.compile(r"^(\w[^\n]*?) - objective value", re.MULTILINE)
_VALUE = re.compile(r"^[* ]*\d+ x(\d+) +(\S+)", re.MULTILINE)


class CannotRun(Exception):
    """The CBC program could not be started, or it exited without giving an answer."""


def minimise(
    model: Program, costs: dict[int, float], rows: Sequence[Row], seconds: float, settings: str
) -> tuple[str, dict[int, float]]:
    """Minimise `costs` over the model's variables subject to `rows`, with CBC.

    Return a status as in `milp.Answer`, and the values of the non-zero variables. Raise `CannotRun`
    if CBC fails even on a trivial model.
    """
    limits = f"-sec {seconds} -timeMode elapsed -ratio 0 -allow 1e-10 -increment 1e-10"
    try:
        output = _run(_mps(model, costs, rows), f"{limits} {settings}", seconds + _GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        return "time-out", {}
    except CannotRun:
        with contextlib.suppress(subprocess.TimeoutExpired):
            _run(_TRIAL, "", _TRIAL_SECONDS)
        return "numerical failure", {}  # CBC works, but it crashed on this model
    if output.startswith("Optimal"):
        return "optimal", {int(k): float(value) for k, value in _VALUE.findall(output)}
    if output.startswith(("Infeasible", "Integer infeasible")):
        return "infeasible", {}
    return "time-out" if output.startswith("Stopped on time") else "numerical failure", {}


def _mps(model: Program, costs: dict[int, float], rows: Sequence[Row]) -> str:
    columns = [[f" x{k} cost {costs.get(k, 0.0)!r}"] for k in range(model.size)]
    for r, row in enumerate(rows):
        for k, coefficient in row.terms.items():
            columns[k].append(f" x{k} r{r} {float(coefficient)!r}")
    binaries = set(model.binaries)
    lines = [
        "NAME pacing FREE\nROWS\n N cost",
        *(f" {'E' if row.equality else 'L'} r{r}" for r, row in enumerate(rows)),
        "COLUMNS",
        *(line for column in columns for line in column),
        "RHS",
        *(f" b r{r} {float(row.limit)!r}" for r, row in enumerate(rows)),
        "BOUNDS",
        *(f" BV b x{k}" if k in binaries else f" UP b x{k} 1" for k in range(model.size)),
        "ENDATA\n",
    ]
    return "\n".join(lines)


def _run(mps: str, options: str, seconds: float) -> str:
    """Run CBC on a model in MPS format, and return its output from the status line onwards."""
    path = pulp.PULP_CBC_CMD.pulp_cbc_path
    command = [path, "-import", "stdin", *options.split(), "-solve", "-solution", "stdout"]
    try:
        with _started(command) as process:
            output = process.communicate(mps.encode(), seconds)[0].decode(errors="replace")
    except OSError as error:
        raise CannotRun(f"{error.strerror}: {path}") from None
    if process.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if process.returncode or not (status := _STATUS.search(output)):
        last = output.strip().rpartition("\n")[2][:200] or "no answer"
        raise CannotRun(f"{path} ended with code {process.returncode}: {last}")
    return output[status.start() :]


@contextlib.contextmanager
def _started(command: list[str]) -> Iterator["subprocess.Popen[bytes]"]:
    """Start `command` as a subprocess, yield it, and kill it when the block ends.

    On Linux the subprocess is also killed if this process is.
    """
    with contextlib.ExitStack() as stack:
        lifeline = os.pipe() if sys.platform == "linux" else ()
        for end in lifeline:
            stack.callback(os.close, end)
        pipe = subprocess.PIPE
        process = stack.enter_context(
            subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, pass_fds=lifeline[:1]
            )
        )
        stack.callback(process.kill)
        if lifeline:  # have the kernel kill the subprocess when our end of the pipe closes
            import fcntl

            fcntl.fcntl(lifeline[0], fcntl.F_SETOWN, process.pid)
            fcntl.fcntl(lifeline[0], fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline[0], fcntl.F_SETFL, os.O_ASYNC)
        yield process
