"""One refusal that holds the whole remedy.

A rule that an option would settle raises a `Doubt`, which proposes that option. `advised` then
reads the tables again as if the option had been given, and so on, until they can be read or no
option helps. So the advice has been tried before it is given. Each round adds an option that no
earlier round had, and their number is capped, so the rounds end.
"""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from sppe_cert.read.options import Condition, Options
from sppe_cert.support.errors import InputError

Result = TypeVar("Result")
_MOST_ROUNDS = 24
"""More than one for each role and each kind of doubt."""


class Remedy(NamedTuple):
    """An option to add. With a `blank`, only the user knows the value, and `value` is a trial."""

    option: str
    value: str = ""
    blank: str = ""
    instead: "Remedy | None" = None
    """An option that needs nothing filled in, since it lifts the budgets' limits."""

    @property
    def shown(self) -> str:
        """The value as the advice gives it."""
        return self.blank or self.value

    def applied(self, options: Options) -> Options:
        """The options with this one added."""
        change: dict[str, Any]
        match self.option:
            case "column":
                role, _, header = self.value.partition("=")
                change = {"columns": {**options.columns, role: header}}
            case "ignore-column":
                change = {"ignore": (*options.ignore, self.value)}
            case "where":
                change = {"where": (*options.where, Condition.of(self.value))}
            case "budgets":
                change = {"default_budget": self.value}
            case option:
                change = {option.replace("-", "_"): self.value}
        return replace(options, **change)


class Doubt(InputError):
    """A refusal, with the ways to settle it, the likeliest first. A way is a list of options."""

    def __init__(self, message: str, *ways: Sequence[Remedy]) -> None:
        super().__init__(message)
        self.ways = ways


class Refusal(InputError):
    """All the problems that were found, and the options that mend those that options can mend."""

    def __init__(self, problems: list[str], remedies: list[Remedy], is_mended: bool) -> None:
        super().__init__(problems, remedies, is_mended)
        self.problems, self.remedies, self.is_mended = problems, remedies, is_mended

    def __str__(self) -> str:
        advice = [f"The options for that: {shlex.join(arguments(self.remedies))}"]
        return ". ".join(self.problems + advice * bool(self.remedies))

    def lines(self, written: Callable[[list[Remedy]], str]) -> list[str]:
        """The message, which ends with the command or call that `written` makes of the options."""
        first, *others = self.problems
        lines = [first, *(f"also: {problem}" for problem in others)]
        if not self.remedies:
            return lines
        blanks = [remedy.blank.rpartition("=")[2] for remedy in self.remedies if remedy.blank]
        lead = "If that is what you mean" if self.is_mended else "Once the rest is mended"
        fill = f", fill in {' and '.join(dict.fromkeys(blanks))} and" if blanks else ","
        lines += [f"{lead}{fill} run:", f"  {written(self.remedies)}"]
        free = [remedy.instead or remedy for remedy in self.remedies]
        if self.is_mended and blanks and not any(remedy.blank for remedy in free):
            lines += ["Or, for the market in which no buyer has a limit:", f"  {written(free)}"]
        return lines

    def is_complete(self) -> bool:
        """Whether the advice works as it stands."""
        return self.is_mended and not any(remedy.blank for remedy in self.remedies)


def advised(attempt: Callable[[Options], Result], options: Options) -> Result:
    """The attempt's result, or else a `Refusal` with all that stands in its way."""
    try:
        return attempt(options)
    except Doubt as doubt:
        first = Doubt(str(doubt), *doubt.ways)  # without the tables that its traceback holds
    raise _followed(first, attempt, options, _MOST_ROUNDS)


def _followed(
    doubt: Doubt, attempt: Callable[[Options], object], options: Options, rounds: int
) -> Refusal:
    """By the first way that needs no more from the user, or else by the likeliest."""
    refusals = []
    for way in doubt.ways if rounds else ():
        rest = _tried(way, attempt, options, rounds - 1)
        problems = list(dict.fromkeys([str(doubt), *rest.problems]))
        refusals.append(Refusal(problems, [*way, *rest.remedies], rest.is_mended))
        if refusals[-1].is_complete():
            return refusals[-1]
    return refusals[0] if refusals else Refusal([str(doubt)], [], False)


def _tried(
    way: Sequence[Remedy], attempt: Callable[[Options], object], options: Options, rounds: int
) -> Refusal:
    """What is left to refuse once the options of `way` are given."""
    if any(remedy.blank and not remedy.value for remedy in way):
        return Refusal([], [], True)
    amended = options
    for remedy in way:
        amended = remedy.applied(amended)
    try:
        attempt(amended)
    except Doubt as doubt:
        following = Doubt(str(doubt), *(other for other in doubt.ways if other != way))
    except InputError as error:
        return Refusal([str(error)], [], False)
    else:
        return Refusal([], [], True)
    return _followed(following, attempt, amended, rounds)


def arguments(remedies: list[Remedy]) -> list[str]:
    """The remedies as words of a command line."""
    return [word for remedy in remedies for word in (f"--{remedy.option}", remedy.shown) if word]


def keywords(remedies: list[Remedy], options: Options) -> dict[str, object]:
    """The arguments of `read_market` that stand for the options and the remedies together."""
    given: dict[str, object] = {}
    for remedy in remedies:
        if remedy.option in ("column", "ignore-column", "where"):
            options = remedy._replace(value=remedy.shown).applied(options)
        else:
            given[remedy.option.replace("-", "_")] = remedy.shown or True
    held = vars(options) | {"ignore": list(options.ignore), "where": list(map(str, options.where))}
    usual: dict[str, object] = vars(Options()) | {"ignore": [], "where": []}
    return {name: value for name, value in held.items() if value != usual[name]} | given
