"""Amounts before and after a change, for buyers or goods that are matched by name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from sppe_cert.analysis.amounts import DOUBT, Amounts
from sppe_cert.core.rationals import ZERO, fraction, rounded
from sppe_cert.records.lazy import Computed

ABSENT = -1


@dataclass(frozen=True)
class Matching:
    """The buyers, or the goods, of two markets, matched by name.

    `names` has the first market's names, and then those that only the second has. `before` and
    `after` give each name's index in the two markets.
    """

    names: list[str]
    before: list[int]
    after: list[int]

    @staticmethod
    def of(before: list[str], after: list[str]) -> "Matching":
        """Match two lists of names. A name that is missing from a list gets the index `ABSENT`."""
        places = list(range(len(before)))
        if before == after:
            return Matching(before, places, places)
        names, later = list(dict.fromkeys(before + after)), dict(zip(after, range(len(after))))
        places += [ABSENT] * (len(names) - len(before))
        return Matching(names, places, [later.get(name, ABSENT) for name in names])


@dataclass(frozen=True, repr=False)
class Change:
    """An amount before and after a change, as the `Fraction`s `before` and `after`."""

    before: Fraction
    after: Fraction

    @property
    def change(self) -> Fraction:
        """The amount after, minus the amount before."""
        return self.after - self.before

    def __repr__(self) -> str:
        return f"<Change from {rounded(self.before)} to {rounded(self.after)}>"


class Changes(Mapping[str, Change]):
    """A mapping from each buyer's or good's name to its `Change`, computed on demand.

    The amount is 0 in a market that does not have that name.
    """

    def __init__(self, matching: Matching, before: Amounts, after: Amounts) -> None:
        self._matching, self._before, self._after = matching, before, after
        old, new = [*before.rough, 0], [*after.rough, 0]  # `ABSENT` is -1, so it gets this 0
        self._rough = [new[b] - old[a] for a, b in zip(matching.before, matching.after)]

    def __getitem__(self, name: str) -> Change:
        return Change(*map(fraction, self._ends(self._places[name])))

    def __iter__(self) -> Iterator[str]:
        return iter(self._matching.names)

    def __len__(self) -> int:
        return len(self._rough)

    @property
    def gains(self) -> int:
        """The number of buyers or goods whose amount rises."""
        return self._signs.count(1)

    @property
    def losses(self) -> int:
        """The number of buyers or goods whose amount falls."""
        return self._signs.count(-1)

    def gainers(self, most: int = 10) -> list[str]:
        """Return the names of up to `most` buyers or goods that gain, largest gain first."""
        return [self._matching.names[k] for k in self._movers(1, most)]

    def losers(self, most: int = 10) -> list[str]:
        """Return the names of up to `most` buyers or goods that lose, largest loss first."""
        return [self._matching.names[k] for k in self._movers(-1, most)]

    def __repr__(self) -> str:
        return f"<Changes: of {len(self):,}, {self.gains:,} up and {self.losses:,} down>"

    @cached_property
    def _places(self) -> dict[str, int]:
        return dict(zip(self._matching.names, range(len(self))))

    def _ends(self, k: int) -> tuple[fmpq, fmpq]:
        """Return the exact amounts of the k-th name, as (before, after)."""
        a, b = self._matching.before[k], self._matching.after[k]
        return (
            ZERO if a == ABSENT else self._before.exact[a],
            ZERO if b == ABSENT else self._after.exact[b],
        )

    @cached_property
    def _signs(self) -> list[int]:
        """For each name, 1 if its amount rises, -1 if it falls, and 0 if it is unchanged."""

        def exactly(k: int) -> int:
            before, after = self._ends(k)
            return 0 if before == after else 1 if after > before else -1

        return [
            1 if step >= DOUBT else -1 if step <= -DOUBT else exactly(k)
            for k, step in enumerate(self._rough)
        ]

    def _movers(self, sign: int, most: int) -> list[int]:
        """Return the indices of the `most` largest gains (`sign` 1) or losses (`sign` -1)."""

        def size(k: int) -> fmpq:
            before, after = self._ends(k)
            return (after - before) * sign

        sizes = Amounts(Computed(size, len(self)), [step * sign for step in self._rough])
        return sizes.largest(most, (k for k, found in enumerate(self._signs) if found == sign))


@dataclass(frozen=True)
class Mover:
    """A buyer's or good's amount before and after, with its index in each market or `ABSENT`."""

    name: str
    places: tuple[int, int]
    before: fmpq
    after: fmpq


def movers(changes: Changes, sign: int, most: int) -> list[Mover]:
    """Return up to `most` gainers (`sign` 1) or losers (`sign` -1), largest change first."""
    return [_mover(changes, k) for k in changes._movers(sign, most)]


def every_mover(changes: Changes) -> list[Mover]:
    """Return the amounts before and after for every buyer or good, changed or not."""
    return [_mover(changes, k) for k in range(len(changes))]


def mover_named(changes: Changes, name: str) -> Mover:
    """Return the amounts before and after for the buyer or good with this name."""
    return _mover(changes, changes._places[name])


def _mover(changes: Changes, k: int) -> Mover:
    matching = changes._matching
    return Mover(matching.names[k], (matching.before[k], matching.after[k]), *changes._ends(k))


def matching_of(changes: Changes) -> Matching:
    """Return the names in `changes`, with their indices in the two markets."""
    return changes._matching


def rough_changes(changes: Changes) -> list[int]:
    """Return each change times `amounts.GRID`, as an approximate integer for use in charts."""
    return changes._rough
