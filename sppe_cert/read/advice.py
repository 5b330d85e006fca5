"""Find the options that would make an unreadable table readable, and report them in one error.

A rule that options would settle raises a `Doubt`, which lists alternative sets of options.
`advised` reads the tables again with each set, and does the same for any further `Doubt`, until a
market results or no option helps. Sets of options whose markets differ only in their names count as
one. A set that fails is still shown, since it may be the right one. It is dropped only if other
cells contradict its choice of the buyer or supply column. The search ends because each step adds an
option, and the number of attempts is limited.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.scaled import same_numbers
from sppe_cert.read import facts
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Doubt, Kind, Remedy
from sppe_cert.read.refusal import Advice, Refusal, subject
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted

_CHOICES = {Kind.BUYER_MISFIT: "buyer=", Kind.SUPPLY_MISFIT: "supply="}
"""For each kind of error, the start of the `--column` option that the error is evidence against."""


class Outcome(Protocol):
    """The result of a successful attempt to read the market."""

    @property
    def data(self) -> MarketData: ...

    @property
    def repeats(self) -> int: ...

    @property
    def doubts(self) -> Sequence[Doubt]: ...


Result = TypeVar("Result", bound=Outcome)


def advised(
    attempt: Callable[[list[Remedy]], Result], options: Options, most_attempts: int
) -> Result:
    """Read the market with the user's options, and return the result.

    If that fails in a way that options might fix, try those options and raise a `Refusal` that
    lists them.
    """
    try:
        return attempt([])
    except Doubt as doubt:
        first = doubt.with_traceback(None)  # the traceback would keep the tables in memory
    search = _Search(attempt, options, most_attempts)
    found = list(search.below(first, Advice([], [])))
    if any(one.gives and not one.is_ruled_out for one in found):
        found = [one for one in found if not one.is_ruled_out]
    found.sort(key=lambda one: one.is_stopped)
    raise Refusal(found, first.kind is Kind.NO_BUDGETS)


class _Search:
    """A depth-first search through the options that successive errors suggest."""

    def __init__(
        self, attempt: Callable[[list[Remedy]], Outcome], options: Options, left: int
    ) -> None:
        self.attempt, self.options, self.left = attempt, options, left
        self.markets: list[tuple[MarketData, bool]] = []
        self.tried: set[frozenset[Remedy]] = set()

    def below(self, doubt: Doubt, path: Advice) -> Iterator[Advice]:
        """Try each set of options that `doubt` suggests on top of `path`, and yield the results."""
        choice = _CHOICES.get(doubt.kind, "\0")
        is_misfit = any(x.option == "column" and x.value.startswith(choice) for x in path.remedies)
        problems = list(dict.fromkeys([*path.problems, str(doubt)]))
        path = path._replace(problems=problems, is_ruled_out=path.is_ruled_out or is_misfit)
        readings = [one for one in doubt.readings if not set(one) <= set(path.remedies)]
        if not readings:
            yield path._replace(is_stopped=True)
        for reading in readings:
            yield from self._try(path._replace(remedies=_merged(path.remedies, reading)))

    def _try(self, path: Advice, is_aside: bool = False) -> Iterator[Advice]:
        """Read the tables with the options in `path`, and yield the resulting suggestions.

        If that raises another error, go on to try the options that it suggests.
        """
        if (key := frozenset(path.remedies)) in self.tried:
            return
        self.tried.add(key)
        if any(remedy.blank and not remedy.value for remedy in path.remedies):
            yield path
            return
        if not self.left:
            yield path._replace(gives="not tried")
            return
        self.left -= 1
        try:
            outcome = self.attempt(path.remedies)
        except InputError as error:
            doubt = error.with_traceback(None) if isinstance(error, Doubt) else Doubt(str(error))
        else:
            yield from self._succeeded(path, outcome, is_aside)
            return
        yield from self.below(doubt, path)

    def _succeeded(self, path: Advice, outcome: Outcome, is_aside: bool) -> Iterator[Advice]:
        """Yield options that worked, unless earlier ones gave the same market.

        Then try the further options that the notes on this market suggest.
        """
        data, is_sound = outcome.data, not path.is_ruled_out
        rivals = (old for old, was_sound in self.markets if was_sound >= is_sound)
        if any(_is_alike(data, x) and (not is_aside or data.buyers == x.buyers) for x in rivals):
            return
        self.markets.append((data, is_sound))
        gives = f"{facts.size(data)} ({facts.extent(data.bids.values)})"
        if outcome.repeats:
            gives += f", without {counted(outcome.repeats, 'repeated bid')}"
        yield path._replace(gives=gives)
        given = [f"{role}=" for role in self.options.columns]
        for doubt in outcome.doubts if len(self.markets) <= 2 and not is_aside else ():
            for reading in doubt.readings:
                if not (reading[0].blank or reading[0].value).startswith(tuple(given)):
                    aside = Advice(_merged(path.remedies, reading), [*path.problems, str(doubt)])
                    yield from self._try(aside._replace(is_ruled_out=not is_sound), is_aside=True)


def _is_alike(one: MarketData, other: MarketData) -> bool:
    """Return whether two markets have the same numbers, whatever their names."""
    pairs = zip(
        (one.budgets, one.supply, one.reserves), (other.budgets, other.supply, other.reserves)
    )
    return one.bids.same_as(other.bids) and all(same_numbers(*pair) for pair in pairs)


def _merged(remedies: Sequence[Remedy], more: Sequence[Remedy]) -> list[Remedy]:
    """Combine two lists of options. Where both set the same thing, the later one wins."""
    return list({subject(remedy): remedy for remedy in (*remedies, *more)}.values())
