"""Defines a column of output. `buyers.py` and `goods.py` declare each column once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

Owner = TypeVar("Owner")


class Kind(Enum):
    """The type of the values in a column, which decides how each output writes them."""

    TEXT = auto()
    FLAG = auto()
    MONEY = auto()
    """An exact amount that can be summed. It is 0 for a buyer or good that is not in the market."""
    NUMBER = auto()
    """Any other exact number, such as a multiplier or a price."""
    LIMIT = auto()
    """An exact number that the user chose, or None for unlimited."""
    RATIO = auto()
    """An exact ratio of value to spend, or "" where there is none."""
    PERCENT = auto()
    """An exact fraction that is shown as a percentage, or "" where it does not apply."""


@dataclass(frozen=True)
class Column(Generic[Owner]):
    """A column of output, with one value per buyer of an equilibrium or per good of a slot."""

    key: str
    """The column's name in CSV files, DataFrames, JSON and Python."""
    title: str
    """The column's heading in tables that people read."""
    kind: Kind
    values: Callable[[Owner], Sequence[Any]]
    """A cheap function that returns the whole column, as an existing list or a lazy `Computed`
    one."""
