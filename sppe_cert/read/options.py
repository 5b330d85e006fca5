"""The options with which a user says how to read a file that is ambiguous by itself."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.limits import MAX_DIGITS
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

MARKET = "market"
"""The key that identifies the main table.

A budgets, goods or multipliers table is identified by the role of its one essential column, as
listed in `SIDE_KEYS`.
"""
SIDE_KEYS = {"budgets": "budget", "goods": "good", "multipliers": "multiplier"}
GROUP_ROLES = ("good_group", "buyer_group")
EXTRA_ROLES = ("cost", *GROUP_ROLES)
"""The roles that are no part of the market. Only --column assigns them, and never a header."""
ROLES = (
    *("buyer", "budget", "good", "value", "supply", "reserve", "multiplier", "target"),
    *EXTRA_ROLES,
)
DECIMALS = ("point", "comma")
TOTALS = ("drop", "keep")
REPEATS = ("max", "last")
LAYOUTS = ("wide", "long")
IDS = ("text", "numbers")
CHOICES = {"decimal": DECIMALS, "totals": TOTALS, "repeats": REPEATS, "layout": LAYOUTS, "ids": IDS}
"""The options that take one of a few words, each with those words."""


def is_study_file(source: object) -> bool:
    """Return whether a source is the path of a study file, which names a market's files."""
    if not isinstance(source, str | os.PathLike):
        return False
    return os.fsdecode(source).lower().endswith(".toml") and not os.path.isdir(source)


class Condition(NamedTuple):
    """One --where condition: the column must equal `value`, or differ if `wanted` is false."""

    column: str
    value: str
    wanted: bool = True

    @staticmethod
    def of(text: str) -> "Condition":
        """Parse a condition written as COLUMN=VALUE or COLUMN!=VALUE."""
        column, sign, value = text.partition("=")
        if not (sign and column.removesuffix("!").strip()):
            raise InputError(f"--where {quoted(text)}: write COLUMN=VALUE, as in Status=Enabled")
        return Condition(column.removesuffix("!").strip(), value.strip(), not column.endswith("!"))

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.wanted else '!='}{self.value}"


def conditions(where: Mapping[str, object] | Iterable[str] | None) -> tuple[Condition, ...]:
    """Parse the `where` argument of `read_market` into row conditions.

    It may be texts such as "Status=Enabled", or a mapping from a column to one or more values.
    """
    if isinstance(where, Mapping):
        values = {column: several(given) for column, given in where.items()}
        if not all(values.values()):
            raise InputError("where gives no value for a column; give one, or leave the column out")
        return tuple(Condition(str(c), text.strip()) for c in values for text in values[c])
    return tuple(map(Condition.of, several(() if where is None else where)))


def several(given: object) -> tuple[str, ...]:
    """Convert one item, or an iterable of items, to a tuple of strings."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),)


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_market`, which are also command-line options."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    totals: str | None = None
    default_budget: object = None
    repeats: str | None = None
    where: tuple[Condition, ...] = ()
    layout: str | None = None
    no_header: bool = False
    ids: str | None = None
    digits: int | None = None
    parts: bool = False
    sample: object = None
    target: object = None

    @property
    def share(self) -> fmpq:
        """The fraction of auctions that --sample keeps, or 1 if there is no sampling."""
        return rationals.ONE if self.sample is None else rationals.rational(self.sample)

    def for_side_table(self) -> "Options":
        """Return the options that apply to a budgets, goods or multipliers table.

        This drops those that describe only the main table, such as its sheet and column positions.
        """

        def fits(name: str) -> bool:
            return not (self.no_header and re.fullmatch(r"[\d+*/|. ]+", name))

        return replace(
            self,
            columns={role: name for role, name in self.columns.items() if fits(name)},
            ignore=tuple(filter(fits, self.ignore)),
            where=tuple(one for one in self.where if fits(one.column)),
            sheet=None,
            no_header=False,
        )

    def __post_init__(self) -> None:
        for name, value, allowed in [
            *((name, getattr(self, name), words) for name, words in CHOICES.items()),
            *(("a column's role", role, ROLES) for role in self.columns),
        ]:
            if value is not None and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {quoted(value)}")
        if self.default_budget is not None:
            try:
                rationals.budget(self.default_budget)
            except InputError as error:
                raise InputError(f"the default budget: {error}") from None
        try:
            rationals.target(self.target)
        except InputError as error:
            raise InputError(f"the target: {error}") from None
        digits = self.digits
        if digits is not None and (digits is True or digits not in range(1, MAX_DIGITS + 1)):
            raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}")
        try:
            is_share = 0 < self.share <= 1
        except InputError:
            is_share = False
        if not is_share:
            raise InputError(f"sample must be above 0 and at most 1, not {quoted(self.sample)}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                b"".decode(self.encoding), "".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"{quoted(self.encoding)} is not a known encoding; try utf-8 or cp1252"
                ) from None
