"""What a column of output is. `buyers.py` and `goods.py` declare each column once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

Owner = TypeVar("Owner")


class Kind(Enum):
    """What a column holds. That decides how each output writes it."""

    TEXT = auto()
    FLAG = auto()
    MONEY = auto()
    """An exact amount that adds up, and so is 0 for a buyer or good that a market lacks."""
    NUMBER = auto()
    """Any other exact number, such as a multiplier or a price."""
    LIMIT = auto()
    """An exact number that the user chose, or None for unlimited."""
    RATIO = auto()
    """An exact ratio of value to spend, or "" where there is none."""
    PERCENT = auto()
    """An exact fraction that people see as a percentage, or "" where it does not apply."""


@dataclass(frozen=True)
class Column(Generic[Owner]):
    """A figure that each buyer of an equilibrium has, or each good of a slot."""

    key: str
    """Its name in CSV files, DataFrames, JSON and Python."""
    title: str
    """Its heading for people."""
    kind: Kind
    values: Callable[[Owner], Sequence[Any]]
    """Returns the whole column at no cost: a list that exists already, or a `Computed` one."""
