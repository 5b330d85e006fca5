"""Collect every open question about an unreadable table, and ask them all in one error.

A rule that needs the user's decision raises a `Doubt`, whose options have blanks. To find the next
question, the tables are read again with a stand-in for each blank. A stand-in is never shown, and
nothing is inferred from whether it works. This ends because each round must add an option.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from sppe_cert.read.options import Options
from sppe_cert.read.plan import Doubt, Kind, Remedy
from sppe_cert.read.refusal import Question, Refusal, applied, subject, unforced
from sppe_cert.support.errors import InputError


class Outcome(Protocol):
    """The result of a successful attempt to read the market."""

    @property
    def doubts(self) -> Sequence[Doubt]: ...


Result = TypeVar("Result", bound=Outcome)


def advised(attempt: Callable[[Options], Result], options: Options) -> Result:
    """Read the market with the user's options, or raise a `Refusal` that lists what is open."""
    try:
        return attempt(options)
    except Doubt as error:
        doubt = error.with_traceback(None)  # the traceback would keep its frames in memory
    asked = _Questions()
    while asked.add(doubt) and all(one.value for one in asked.remedies if one.blank):
        try:
            doubts = attempt(applied(options, asked.remedies)).doubts
        except InputError as error:
            doubt = error.with_traceback(None) if isinstance(error, Doubt) else Doubt(str(error))
            continue
        named = {("column", role) for role in options.columns}
        for doubt in sorted(doubts, key=lambda one: one.kind is Kind.UNLIKELY):
            is_needed = doubt.kind is not Kind.UNLIKELY or not asked.has_blanks
            if is_needed and doubt.remedies and named.isdisjoint(map(subject, doubt.remedies)):
                asked.add(doubt)
        raise Refusal(asked.questions, asked.remedies)
    # A command without blanks is offered only if it is known to work.
    raise Refusal(asked.questions, asked.remedies if asked.has_blanks else [])


class _Questions:
    """The questions found so far, and the options that answer them."""

    def __init__(self) -> None:
        self.questions: list[Question] = []
        self.options: dict[tuple[str, str], Remedy] = {}

    @property
    def remedies(self) -> list[Remedy]:
        return list(self.options.values())

    @property
    def has_blanks(self) -> bool:
        return any(one.blank for one in self.options.values())

    def add(self, doubt: Doubt) -> bool:
        """Record a doubt as a question, and return whether it brings a new option.

        It is left out if it was already asked, or if a stand-in for a column may have caused it.
        """
        blanks = {key for key, one in self.options.items() if one.blank}
        if doubt.kind is Kind.BUYER_MISFIT and ("column", "buyer") in blanks:
            return False
        remedies = doubt.remedies
        if has_stand_in := any(option == "column" for option, _ in blanks):
            # The stand-in may have taken a column that would otherwise be a second candidate.
            remedies = tuple(map(unforced, remedies))
        new = {
            key: one
            for one in remedies
            if (key := subject(one)) not in (blanks if one.blank else self.options)
        }
        if new or not (remedies or has_stand_in):
            asks_for_budgets = any(one.option == "budgets" for one in remedies)
            self.questions.append(Question(str(doubt), doubt.columns(), asks_for_budgets))
        self.options |= new
        return bool(new)
