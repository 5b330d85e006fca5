"""What detection finds, as plain data: a plan for a table, or a doubt with its readings."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.pooled import Array


class Remedy(NamedTuple):
    """An option to add. With a `blank`, only the user knows the value, and `value` is a trial."""

    option: str
    value: str = ""
    blank: str = ""


class Kind(Enum):
    """What a doubt is about, where that matters to the advice."""

    OTHER = auto()
    NO_BUDGETS = auto()
    BUYER_MISFIT = auto()
    """The budgets do not fit the buyers, which speaks against a choice of the buyers' column."""
    SUPPLY_MISFIT = auto()
    """One good has two supplies, which speaks against a choice of the supply's column."""


class Doubt(InputError):
    """A refusal, with each way to read the table all the same, the likeliest first.

    A reading is a list of options.
    """

    def __init__(self, message: str, *readings: Sequence[Remedy], kind: Kind = Kind.OTHER) -> None:
        super().__init__(message)
        self.readings, self.kind = readings, kind


Term = tuple[int, ...]
"""Columns, of which the first that is filled counts in each row. Columns count from 0."""


class Formula(NamedTuple):
    """Where a role's cells come from. A name joins the `terms`, and an amount multiplies them."""

    terms: tuple[Term, ...]
    divisors: tuple[Term, ...] = ()
    factor: Fraction = Fraction(1)
    text: str = ""
    """As the option wrote it; empty for one column as it stands."""

    @staticmethod
    def of(k: int) -> "Formula":
        """One column as it stands."""
        return Formula(((k,),))

    @property
    def columns(self) -> list[int]:
        """All that it reads."""
        return list(chain(*self.terms, *self.divisors))

    @property
    def first(self) -> int:
        """The column at which a message points."""
        return self.terms[0][0]


class Plan(NamedTuple):
    """How a table is to be read.

    >>> from sppe_cert.read.containers.grid import Grid
    >>> from sppe_cert.read.detect.planning import plan_market
    >>> from sppe_cert.read.options import Options
    >>> from sppe_cert.read.table import Table
    >>> rows = [["Lot", "Time", "Bidder", "Bid"], ["7", "9:30", "acme", "0,5"]]
    >>> options = Options(columns={"value": "Bid/1000"}, default_budget=1)
    >>> plan = plan_market(Table.of(Grid("log", "", rows), header_row=1), options)
    >>> plan.layout, plan.roles["buyer"].first, plan.roles["value"].factor, plan.unread, plan.mark
    ('long', 2, Fraction(1, 1000), [1], 'comma')
    """

    layout: str
    """For a market's own table, "wide" or "long"."""
    roles: Mapping[str, Formula]
    goods: Sequence[int]
    """The columns of a wide table that are goods."""
    unread: Sequence[int]
    rows: "Array | None"
    """For each row, whether it counts; None if all do."""
    withdrawn: Sequence[str]
    """A side table's names, if `--where` left out all of their rows."""
    mark: str
    """The decimal mark, "point" or "comma"; empty if every number is plain as it stands."""
    currencies: Mapping[str, str]
    """Each currency that the table names, and the place where it first does."""
    dropped: Sequence[str]
    """The rows that do not count, in words."""
    notes: Sequence[str]
    doubts: Sequence[Doubt]
    """Those too weak to refuse the table. They are notes, and advice shows their readings too."""
