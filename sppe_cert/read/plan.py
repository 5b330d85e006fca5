"""The results of examining a table: a `Plan` for reading it, or a `Doubt` if that is unclear."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.core.pooled import Array


class Remedy(NamedTuple):
    """A command-line option that an error message suggests adding.

    Unless the file forces its value, `blank` is the placeholder to show, such as "FILE". Then
    `value`, if there is one, is only a stand-in that lets the reader find the next question.
    """

    option: str
    value: str = ""
    blank: str = ""


def column_blank(role: str, stand_in: str = "") -> Remedy:
    """Return the --column option for `role`, with a blank in place of the header."""
    return Remedy("column", stand_in and f"{role}={stand_in}", f"{role}={role.upper()}_COLUMN")


class Kind(Enum):
    """The category of a doubt, where that affects whether the user is asked about it."""

    OTHER = auto()
    BUYER_MISFIT = auto()
    """The budgets do not match the buyers. This is not asked while the buyer column is open."""
    POSSIBLE = auto()
    """This is too weak for a note. It is asked only if the file is refused for another reason."""
    UNLIKELY = auto()
    """This is weaker still. It is asked only if the suggested command would have no blank."""


class Doubt(InputError):
    """An error in reading a table, with the options that would settle it.

    `columns` returns a description of each column that could answer the question. It is called only
    if the question is asked, because it reads the whole of those columns.
    """

    def __init__(
        self,
        message: str,
        *remedies: Remedy,
        columns: Callable[[], list[str]] = list,
        kind: Kind = Kind.OTHER,
    ) -> None:
        super().__init__(message)
        self.remedies, self.columns, self.kind = remedies, columns, kind


Term = tuple[int, ...]
"""Column indices, counted from 0. Each row takes its value from the first non-blank one."""


class Formula(NamedTuple):
    """The columns from which a role, such as the good or the value, is computed.

    For a name, the `terms` are joined. For a number, they are multiplied together and by `factor`,
    and divided by the `divisors`.
    """

    terms: tuple[Term, ...]
    divisors: tuple[Term, ...] = ()
    factor: Fraction = Fraction(1)
    text: str = ""
    """The formula as the user wrote it in --column. It is empty for a single plain column."""

    @staticmethod
    def of(k: int) -> "Formula":
        """Return the formula that takes column `k` unchanged."""
        return Formula(((k,),))

    @property
    def columns(self) -> list[int]:
        """The indices of all the columns that the formula uses."""
        return list(chain(*self.terms, *self.divisors))

    @property
    def first(self) -> int:
        """The index of the formula's first column, which error messages refer to."""
        return (self.terms or self.divisors)[0][0]


class Plan(NamedTuple):
    """The decisions on how to read a table: its layout, column roles, rows and decimal mark.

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
    """Either "wide" or "long" for the main table, and empty for any other table."""
    roles: Mapping[str, Formula]
    goods: Sequence[int]
    """The indices of the columns that are goods, in a wide table."""
    unread: Sequence[int]
    rows: "Array | None"
    """A mask of the rows to read, or None to read them all."""
    withdrawn: Sequence[str]
    """The buyers or goods whose rows in a budgets or goods table were all removed by --where."""
    mark: str
    """The decimal mark, "point" or "comma". It is empty if no number needs reformatting."""
    currencies: Mapping[str, str]
    """Each currency seen so far, mapped to the name of the table in which it first appeared."""
    dropped: Sequence[str]
    """Descriptions of the rows that were left out, such as "3 rows by --where"."""
    notes: Sequence[str]
    doubts: Sequence[Doubt]
    """Ambiguities that are not serious enough to stop the table from being read.

    Those of `Kind.OTHER` are shown as notes. If the file is refused, they become questions too.
    """
