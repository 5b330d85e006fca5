"""Running small tables through the command line, and the commands that a refusal ends with."""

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
    """Each proposed command that has nothing to fill in, as its arguments."""
    said = refusal.splitlines()
    ready = (line for above, line in pairwise(said) if "fill in" not in above)
    return [shlex.split(line)[1:] for line in ready if line.startswith("  sppe-cert ")]


def revenues(cli, refusal):
    """What each of them gives."""
    return [cli(*command).code or revenue() for command in commands(refusal)]


def is_single(refusal):
    return "more than one reading" not in refusal and len(commands(refusal)) == 1
