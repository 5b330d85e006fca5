"""Helpers that solve small tables on the command line, and run the commands that errors suggest."""

import shlex
from itertools import pairwise
from pathlib import Path

from sppe_cert import check


def lines(table):
    return table.replace(" / ", "\n") + "\n"


def solve(cli, table, options=""):
    Path("my bids.csv").write_text(lines(table), encoding="utf-8")
    return cli("solve", "my bids.csv", "-o", "out.json", *shlex.split(options))


def revenue():
    return check("out.json").certificate.equilibria[0].revenue


def commands(refusal):
    """Return the arguments of each suggested command that has no placeholder to fill in."""
    said = refusal.splitlines()
    ready = (line for above, line in pairwise(said) if "fill in" not in above)
    return [shlex.split(line)[1:] for line in ready if line.startswith("  sppe-cert ")]


def revenues(cli, refusal):
    """Run each suggested command, and return its revenue, or its exit code if it fails."""
    return [cli(*command).code or revenue() for command in commands(refusal)]


def is_single(refusal):
    return "more than one reading" not in refusal and len(commands(refusal)) == 1
