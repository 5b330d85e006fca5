"""Helpers that avoid computing or storing a number for each of a million goods."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, repeat
from operator import eq
from typing import Any, TypeVar, overload

Item = TypeVar("Item")
Result = TypeVar("Result")


class Computed(Sequence[Item]):
    """The sequence `function(0)`, `function(1)`, ..., computed on each access and never stored."""

    def __init__(self, function: Callable[[int], Item], length: int) -> None:
        self._function, self._indices = function, range(length)

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Item]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(map(self._function, self._indices[index]))
        return self._function(self._indices[index])

    def __iter__(self) -> Iterator[Item]:
        return map(self._function, self._indices)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and all(map(eq, self, other))

    def __repr__(self) -> str:
        return f"<{len(self):,} numbers, computed on demand>"


def map_runs(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Apply `function` to each item like `map`, but call it once per run of equal items."""
    runs = (repeat(function(item), len(list(run))) for item, run in groupby(items))
    return chain.from_iterable(runs)
