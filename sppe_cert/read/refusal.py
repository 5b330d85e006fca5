"""The error that asks how to read a table, and ends with a command or a Python call to fill in."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sppe_cert.read.options import Condition, Options
from sppe_cert.read.plan import Remedy, column_blank
from sppe_cert.support.errors import InputError


class Question(NamedTuple):
    """A problem with a table, and a description of each column that could settle it."""

    words: str
    columns: list[str]
    asks_for_budgets: bool = False
    """Whether a file of budgets is one of the suggested answers."""


class Refusal(InputError):
    """An error that lists a table's open questions, and the options that answer them."""

    def __init__(self, questions: list[Question], remedies: list[Remedy]) -> None:
        super().__init__(questions, remedies)
        self.questions, self.remedies = questions, remedies

    @property
    def blanks(self) -> str:
        """The placeholders that the user must fill in, such as "FILE, BUYER_COLUMN"."""
        blanks = (one.blank.rpartition("=")[2] for one in self.remedies if one.blank)
        return ", ".join(dict.fromkeys(blanks))

    def __str__(self) -> str:
        words = [question.words for question in self.questions]
        if self.remedies:
            lead = "Fill in and add" if self.blanks else "If that is what you mean, add"
            words.append(f"{lead} {shlex.join(arguments(self.remedies))}")
        return ". ".join(words)

    def lines(self, written: Callable[[list[Remedy]], str], action: str = "run") -> list[str]:
        """Return the lines of the error message.

        `written` turns a list of options into the command or Python call to suggest, and
        `action` says what to do with that.
        """
        lines: list[str] = []
        for words, columns, _ in self.questions:
            lines += [f"also: {words}" if lines else words, *(f"- {one}" for one in columns)]
        if self.remedies:
            lead = (
                f"To answer, fill in {self.blanks} and"
                if self.blanks
                else "If that is what you mean,"
            )
            lines += [f"{lead} {action}:", f"  {written(self.remedies)}"]
        return lines


def subject(remedy: Remedy) -> tuple[str, str]:
    """Return a key for what an option sets. A command has at most one option with each key."""
    if remedy.option == "column":
        return remedy.option, (remedy.blank or remedy.value).partition("=")[0]
    return remedy.option, remedy.value if remedy.option in ("where", "ignore-column") else ""


def unforced(remedy: Remedy) -> Remedy:
    """Return a --column option with a blank for its header. Any other option is unchanged."""
    if remedy.option != "column":
        return remedy
    return remedy._replace(blank=column_blank(subject(remedy)[1]).blank)


def applied(options: Options, remedies: Sequence[Remedy]) -> Options:
    """Return `options` with the suggested ones added, for a trial read.

    If the user has yet to supply a budgets table, the trial uses unlimited budgets.
    """
    for option, value, _ in remedies:
        change: dict[str, Any] = {option.replace("-", "_"): value}
        if option == "column":
            change = {"columns": {**options.columns, **dict([value.split("=", 1)])}}
        elif option == "ignore-column":
            change = {"ignore": (*options.ignore, value)}
        elif option == "where":
            change = {"where": (*options.where, Condition.of(value))}
        elif option == "budgets":
            change = {"default_budget": value}
        options = replace(options, **change)
    return options


def arguments(remedies: list[Remedy]) -> list[str]:
    """Return the suggested options as command-line arguments."""
    return [word for option, text in _shown(remedies) for word in (f"--{option}", text) if word]


def _shown(remedies: list[Remedy]) -> list[tuple[str, str]]:
    """Return each option's name with its blank or its value. Equal blanks are shown once."""
    return list(dict.fromkeys((one.option, one.blank or one.value) for one in remedies))


def keywords(remedies: list[Remedy], options: Options) -> dict[str, object]:
    """Return the keyword arguments of `read_market` for the given and the suggested options."""
    given: dict[str, object] = {}
    for option, text in _shown(remedies):
        if option in ("column", "ignore-column", "where"):
            options = applied(options, [Remedy(option, text)])
        else:
            given[option.replace("-", "_")] = text or True
    held = vars(options) | {"ignore": list(options.ignore), "where": list(map(str, options.where))}
    usual: dict[str, object] = vars(Options()) | {"ignore": [], "where": []}
    return {name: value for name, value in held.items() if value != usual[name]} | given
