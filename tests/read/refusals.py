"""Helpers that solve small tables on the command line, and run the commands that errors suggest."""

import re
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
    """Return whether the error ends with a command that has no blank."""
    return len(commands(refusal)) == 1


def answered(refusal, answers):
    """Return the arguments of the error's one command, with `answers` in place of its blanks.

    Each answer must have a blank for it, and the options with no answer are left out.
    """
    [line] = [line for line in refusal.splitlines() if line.startswith("  sppe-cert ")]
    assert refusal.endswith(f"{line}\n")
    words, answers = shlex.split(line)[1:], shlex.split(answers)
    listed = re.search("fill in (.*) and run:", refusal)
    blanks = listed[1].split(", ") if listed else []
    places = [k for k, word in enumerate(words) if word.rpartition("=")[2] in blanks]

    def topic(option, value):
        return option, value.partition("=")[0] if option == "--column" else ""

    asked = {topic(words[k - 1], words[k]) for k in places}
    if ("--budgets", "") in asked:
        asked.add(("--default-budget", ""))
    assert {topic(*pair) for pair in zip(answers[::2], answers[1::2])} <= asked, refusal
    return [
        word for k, word in enumerate(words) if k not in places and k + 1 not in places
    ] + answers
