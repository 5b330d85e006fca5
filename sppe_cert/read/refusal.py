"""The error that suggests options for an unreadable table, as a command or as a Python call."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sppe_cert.read.options import Condition, Options
from sppe_cert.read.plan import Remedy
from sppe_cert.support.errors import InputError

_MOST_SHOWN = 6
"""The maximum number of alternative commands that one error message shows."""


class Advice(NamedTuple):
    """One suggested way to read a table.

    It holds the options to add, the problems that they address, and a description of the resulting
    market, unless a problem remains.
    """

    remedies: list[Remedy]
    problems: list[str]
    gives: str = ""
    is_stopped: bool = False
    is_ruled_out: bool = False

    @property
    def blanks(self) -> str:
        """The placeholders that the user must fill in, such as "FILE and X"."""
        blanks = (remedy.blank.rpartition("=")[2] for remedy in self.remedies if remedy.blank)
        return " and ".join(dict.fromkeys(blanks))


class Refusal(InputError):
    """An error that lists a table's problems, and each set of options that might solve them."""

    def __init__(self, readings: list[Advice], lacks_budgets: bool = False) -> None:
        super().__init__(readings, lacks_budgets)
        self.readings, self.lacks_budgets = readings, lacks_budgets

    def __str__(self) -> str:
        options = [shlex.join(arguments(one.remedies)) for one in self.readings if one.remedies]
        advice = f"Options that may fix this: {'; or '.join(options[:_MOST_SHOWN])}"
        problems = self.readings[0].problems
        return ". ".join([*problems, advice] if options else problems)

    def lines(self, written: Callable[[list[Remedy]], str]) -> list[str]:
        """Return the lines of the error message.

        `written` turns a list of options into the command or Python call to suggest.
        """
        only, *others = self.readings
        first, *more = only.problems
        lines = [first, *(f"also: {problem}" for problem in more)]
        if others:
            lines.append("There is more than one reading. Run the one that you mean:")
            shown = self.readings[: _MOST_SHOWN - 1] + self.readings[_MOST_SHOWN - 1 :][-1:]
            for one in shown:
                stop = f"after you fix this: {one.problems[-1]}" if one.is_stopped else one.gives
                words = [stop, one.blanks and f"fill in {one.blanks}"]
                lines += [f"- {'; '.join(filter(None, words))}:", f"  {written(one.remedies)}"]
            if left := len(self.readings) - len(shown):
                lines.append(f"- and {left} more; `read` shows each column's cells")
            return lines
        if only.remedies:
            lead = "After you fix the rest" if only.is_stopped else "If that is what you mean"
            fill = f", fill in {only.blanks} and" if only.blanks else ","
            lines += [f"{lead}{fill} run:", f"  {written(only.remedies)}"]
        if self.lacks_budgets and only.blanks == "FILE" and not only.is_stopped:
            free = [Remedy("default-budget", "inf") if x.blank else x for x in only.remedies]
            lines += ["Or, to give every buyer an unlimited budget:", f"  {written(free)}"]
        return lines


def subject(remedy: Remedy) -> tuple[str, str]:
    """Return a key for what an option sets. Of two options with the same key, the later wins."""
    if remedy.option == "column":
        return remedy.option, (remedy.blank or remedy.value).partition("=")[0]
    return remedy.option, remedy.value if remedy.option in ("where", "ignore-column") else ""


def applied(options: Options, remedies: Sequence[Remedy]) -> Options:
    """Return `options` with the suggested ones added, for a trial read.

    If the user has yet to supply a budgets table, the trial uses unlimited budgets.
    """
    for option, value, blank in remedies:
        change: dict[str, Any] = {option.replace("-", "_"): value}
        if option == "column":
            change = {"columns": {**options.columns, **dict([value.split("=", 1)])}}
        elif option == "ignore-column":
            change = {"ignore": (*options.ignore, value)}
        elif option == "where":
            change = {"where": (*options.where, Condition.of(value))}
        elif option == "budgets":
            change = {"default_budget": value} if blank else {}
        options = replace(options, **change)
    return options


def arguments(remedies: list[Remedy]) -> list[str]:
    """Return the suggested options as command-line arguments."""
    return [word for x in remedies for word in (f"--{x.option}", x.blank or x.value) if word]


def keywords(remedies: list[Remedy], options: Options) -> dict[str, object]:
    """Return the keyword arguments of `read_market` for the given and the suggested options."""
    given: dict[str, object] = {}
    for option, value, blank in remedies:
        if option in ("column", "ignore-column", "where"):
            options = applied(options, [Remedy(option, blank or value)])
        else:
            given[option.replace("-", "_")] = blank or value or True
    held = vars(options) | {"ignore": list(options.ignore), "where": list(map(str, options.where))}
    usual: dict[str, object] = vars(Options()) | {"ignore": [], "where": []}
    return {name: value for name, value in held.items() if value != usual[name]} | given
