"""Lists with an entry a good, for markets that have a million goods."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, repeat
from operator import eq
from typing import Any, TypeVar, overload

Item = TypeVar("Item")
Result = TypeVar("Result")


class Computed(Sequence[Item]):
    """`function(0)`, `function(1)` and so on, each computed when it is asked for and not kept."""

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
    """`map`, with one call for each run of equal items, such as a million supplies of 1."""
    runs = (repeat(function(item), len(list(run))) for item, run in groupby(items))
    return chain.from_iterable(runs)
