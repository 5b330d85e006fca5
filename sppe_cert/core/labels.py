"""Frames, Series and mappings, whose entries are placed by label.

The index 0, 1, 2, ... that pandas gives by default says no more than a list's order does.
"""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sppe_cert.core.arguments import check_names, listed
from sppe_cert.core.foreign import columns_of, is_of, is_pandas, is_table
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion


@dataclass(frozen=True)
class Labels:
    """The labels of the argument `field`, as text."""

    field: str
    keys: Sequence[str]
    are_row_numbers: bool = False
    """Integers in an index with no name, as sorting or filtering a frame leaves them."""

    @staticmethod
    def of_index(field: str, index: Any) -> "Labels":
        """From a pandas Index. A missing label is blank."""
        keys = [" / ".join(map(str, k)) if isinstance(k, tuple) else str(k) for k in index.tolist()]
        for k in index.to_flat_index().isna().nonzero()[0]:
            keys[k] = ""
        return Labels(field, keys, index.dtype.kind in "iu" and index.name is None)

    @staticmethod
    def of(field: str, items: Any) -> "Labels | None":
        """Those of a mapping, a Series or a DataFrame's rows."""
        if isinstance(items, Mapping):
            return Labels(field, list(map(str, items)))
        return Labels.of_index(field, items.index) if is_pandas(items) else None

    @staticmethod
    def of_columns(field: str, items: Any) -> "Labels | None":
        """Those of a table's columns. Polars numbers the columns that were given no names."""
        if not is_table(items):
            return None
        if is_pandas(items):
            return Labels.of_index(field, items.columns)
        keys = [label for label, _ in columns_of(items)]
        return None if keys == [f"column_{k}" for k in range(len(keys))] else Labels(field, keys)

    @cached_property
    def is_default(self) -> bool:
        """Whether they only count the rows."""
        return self.are_row_numbers and all(key == str(k) for k, key in enumerate(self.keys))

    def places_of(self, wanted: "Labels") -> Sequence[int] | None:
        """Where each wanted label stands among these; None unless the two are the same labels."""
        if (self.is_default and not wanted.are_row_numbers) or (
            wanted.is_default and not self.are_row_numbers
        ):
            return None
        if list(self.keys) == list(wanted.keys):
            return range(len(self.keys))
        place = {key: k for k, key in enumerate(self.keys)}
        if len(place) == len(self.keys) == len(wanted.keys) and place.keys() == set(wanted.keys):
            return [place[key] for key in wanted.keys]
        return None

    def mismatch(self, wanted: "Labels") -> InputError:
        """The error for labels that are not the wanted ones."""
        for labels in self, wanted:
            if (key := _repeated(labels.keys)) is not None:
                return InputError(f"{labels.field} names {quoted(key)} twice; keep one")
        ours, theirs = set(self.keys), set(wanted.keys)
        missing = [key for key in wanted.keys if key not in ours]
        unknown = next((key for key in self.keys if key not in theirs), None)
        if unknown is None:
            return InputError(f"{self.field} has no entry for {quoted(missing[0])}; add one")
        remedy = suggestion(unknown, missing) or "use the same labels, or a list to go by position"
        problem = f"{self.field} has the label {quoted(unknown)}, which is not in {wanted.field}"
        return InputError(f"{problem}; {remedy}")


def in_order(field: str, items: object, names: Sequence[str], role: str) -> list[Any]:
    """An entry for each of a market's buyers or goods, from a list, a mapping or a Series.

    >>> in_order("budgets", {"zest": 100, "acme": 2}, ["acme", "zest"], "buyers")
    [2, 100]
    """
    entries, labels = _entries(field, items), Labels.of(field, items)
    if labels is None or labels.is_default:
        return _sized(field, entries, len(names), f"the market's {role} call")
    wanted = Labels(f"the market's {role}", names)
    if (places := labels.places_of(wanted)) is None:
        raise labels.mismatch(wanted)
    return [entries[k] for k in places]


def aligned(columns: dict[str, Any]) -> list[Any]:
    """Parallel columns, with each Series in the order of the first."""
    series = [field for field, items in columns.items() if is_of(items, "pandas", "Series")]
    result = dict(columns)
    for field in series[1:]:
        first, items = columns[series[0]], columns[field]
        if len(items) != len(first) or items.index.equals(first.index):
            continue
        labels, wanted = (
            Labels.of_index(field, items.index),
            Labels.of_index(series[0], first.index),
        )
        if (places := labels.places_of(wanted)) is not None:
            result[field] = items.take(places)
        elif not (labels.is_default or wanted.is_default):
            raise labels.mismatch(wanted)
    return list(result.values())


class Axis:
    """The buyers or the goods of `Market(...)`: their names, and whose each entry is."""

    def __init__(
        self, role: str, count: int, names: object, own: Labels | None, others: Mapping[str, object]
    ) -> None:
        """`own` are the labels of the values; `others` may give names if those do not."""
        self._count, self._own = count, own
        self._known = [own] if own else []
        """The ways to label the entries, each in the market's order."""
        self.order: Sequence[int] | None = None
        """Where each one stands among the values, if the names may have put it elsewhere."""
        self.names = self._found(role, others) if names is None else self._given(role, names)

    def _found(self, role: str, others: Mapping[str, object]) -> tuple[str, ...]:
        source = self._own
        if source is None or source.is_default:
            offered = (Labels.of(field, items) for field, items in others.items())
            source = next((x for x in offered if x and not x.are_row_numbers), None)
            if source:
                _sized(source.field, list(source.keys), self._count)
                self._known.append(source)
        if source is None or not _are_names(source):
            return tuple(f"{role[0]}{k}" for k in range(1, self._count + 1))
        return _distinct_names(source.field, source.keys)

    def _given(self, role: str, given: object) -> tuple[str, ...]:
        """Names that are the values' labels put the values in their order; others rename them."""
        own, index = self._own, Labels.of(role, given) if is_pandas(given) else None
        if index and own and not index.is_default and index.places_of(own) is not None:
            entries, own = self.arranged(role, given), None
        else:
            entries = _sized(role, listed(role, given), self._count)
        names = Labels(role, _distinct_names(role, entries))
        if own and not own.is_default:
            if (order := own.places_of(names)) is not None:
                self.order, self._known = order, [replace(own, keys=names.keys)]
            elif not own.are_row_numbers and _contradict(own, names):
                raise names.mismatch(own)
        self._known += [names, index] if index and not index.is_default else [names]
        return tuple(names.keys)

    def arranged(self, field: str, items: object) -> list[Any]:
        """The entries of an argument, in the market's order."""
        entries, labels = _entries(field, items), Labels.of(field, items)
        if labels is None:
            return _sized(field, entries, self._count)
        for known in self._known:
            if (places := labels.places_of(known)) is not None:
                return [entries[k] for k in places]
        for known in self._known:
            if labels.is_default or known.is_default:
                continue
            if known.are_row_numbers or not (
                labels.are_row_numbers and set(labels.keys).isdisjoint(known.keys)
            ):
                raise labels.mismatch(known)
            if known is self._own:
                warnings.warn(
                    f"{field} has row numbers and values has labels, so they go by position",
                    stacklevel=3,
                )
        return _sized(field, entries, self._count)


def _entries(field: str, items: object) -> list[Any]:
    if is_table(items):  # iterating it would give its columns, or their labels
        raise InputError(f"{field} must be one column, not a DataFrame")
    return list(items.values()) if isinstance(items, Mapping) else listed(field, items)


def _sized(field: str, entries: list[Any], count: int, who: str = "values calls") -> list[Any]:
    if len(entries) != count:
        raise InputError(f"{field} has {len(entries):,} entries, but {who} for {count:,}")
    return entries


def _repeated(keys: Sequence[str]) -> str | None:
    return Counter(keys).most_common(1)[0][0] if len(set(keys)) < len(keys) else None


def _are_names(labels: Labels) -> bool:
    """Row numbers that were only shuffled, or that joining frames repeated, name nobody."""
    keys = labels.keys
    if labels.are_row_numbers:
        return _repeated(keys) is None and set(keys) != set(map(str, range(len(keys))))
    return all(key.strip() and len(key) <= MAX_NAME_LENGTH for key in keys)


def _distinct_names(field: str, names: Sequence[Any]) -> tuple[str, ...]:
    check_names(names, lambda k: f"{field}[{k}]")
    if (name := _repeated(names)) is not None:
        raise InputError(f"{field} names {quoted(name)} twice; give each its own name")
    return tuple(map(str, names))


def _contradict(labels: Labels, names: Labels) -> bool:
    """Whether a name is the label of some other place."""
    known = set(labels.keys)
    return any(name != label and name in known for label, name in zip(labels.keys, names.keys))
