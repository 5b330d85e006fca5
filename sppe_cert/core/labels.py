"""Aligns the entries of DataFrames, Series and mappings by their labels.

The default index 0, 1, 2, ... of pandas is treated like the order of a list, and not as labels.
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
    """The labels of one argument, as text. `field` is the argument's name in error messages."""

    field: str
    keys: Sequence[str]
    are_row_numbers: bool = False
    """Whether the labels are integers in an unnamed index, as left by sorting or filtering a
    frame."""

    @staticmethod
    def of_index(field: str, index: Any) -> "Labels":
        """Return the labels of a pandas Index. A missing label becomes the empty string."""
        keys = [" / ".join(map(str, k)) if isinstance(k, tuple) else str(k) for k in index.tolist()]
        for k in index.to_flat_index().isna().nonzero()[0]:
            keys[k] = ""
        return Labels(field, keys, index.dtype.kind in "iu" and index.name is None)

    @staticmethod
    def of(field: str, items: Any) -> "Labels | None":
        """Return the keys of a mapping or the row labels of a pandas object; otherwise None."""
        if isinstance(items, Mapping):
            return Labels(field, list(map(str, items)))
        return Labels.of_index(field, items.index) if is_pandas(items) else None

    @staticmethod
    def of_columns(field: str, items: Any) -> "Labels | None":
        """Return a table's column labels, or None if `items` is not a table that has any.

        The names that Polars gives to unnamed columns, such as "column_0", do not count as labels.
        """
        if not is_table(items):
            return None
        if is_pandas(items):
            return Labels.of_index(field, items.columns)
        keys = [label for label, _ in columns_of(items)]
        return None if keys == [f"column_{k}" for k in range(len(keys))] else Labels(field, keys)

    @cached_property
    def is_default(self) -> bool:
        """Whether the labels are just the default row numbers 0, 1, 2, and so on."""
        return self.are_row_numbers and all(key == str(k) for k, key in enumerate(self.keys))

    def places_of(self, wanted: "Labels") -> Sequence[int] | None:
        """Return the index of each wanted label among these, or None if the labels differ."""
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
        """Return an error that describes how these labels differ from the wanted ones."""
        for labels in self, wanted:
            if (key := _repeated(labels.keys)) is not None:
                return InputError(f"{labels.field} names {quoted(key)} twice; keep one")
        ours, theirs = set(self.keys), set(wanted.keys)
        missing = [key for key in wanted.keys if key not in ours]
        unknown = next((key for key in self.keys if key not in theirs), None)
        if unknown is None:
            return InputError(f"{self.field} has no entry for {quoted(missing[0])}; add one")
        remedy = (
            suggestion(unknown, missing) or "use the same labels, or a list to match by position"
        )
        problem = f"{self.field} has the label {quoted(unknown)}, which is not in {wanted.field}"
        return InputError(f"{problem}; {remedy}")


def in_order(field: str, items: object, names: Sequence[str], role: str) -> list[Any]:
    """Return the entries of a list, mapping or Series in the order of `names`.

    `field` is the argument's name, and `role` is "buyers" or "goods". Both are for error messages.

    >>> in_order("budgets", {"zest": 100, "acme": 2}, ["acme", "zest"], "buyers")
    [2, 100]
    """
    entries, labels = _entries(field, items), Labels.of(field, items)
    if labels is None or labels.is_default:
        return _check_length(field, entries, len(names), f"the market's {role}")
    wanted = Labels(f"the market's {role}", names)
    if (places := labels.places_of(wanted)) is None:
        raise labels.mismatch(wanted)
    return [entries[k] for k in places]


def aligned(columns: dict[str, Any]) -> list[Any]:
    """Return the columns, with every pandas Series reordered to match the index of the first."""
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
    """The names of the buyers, or of the goods, in a call of `Market(...)`.

    It also matches the entries of the other arguments to those names.
    """

    def __init__(
        self, role: str, count: int, names: object, own: Labels | None, others: Mapping[str, object]
    ) -> None:
        """Use the given `names`, or else the labels `own` of the value matrix.

        If there are neither, the names come from the labels of the arguments in `others`.
        """
        self._count, self._own = count, own
        self._known = [own] if own else []
        """The sets of labels by which an argument may be aligned, each in the market's order."""
        self.order: Sequence[int] | None = None
        """Each name's index in the value matrix, if the given names may have reordered it."""
        self.names = (
            self._inferred_names(role, others) if names is None else self._given_names(role, names)
        )

    def _inferred_names(self, role: str, others: Mapping[str, object]) -> tuple[str, ...]:
        """Return names taken from the arguments' labels, or else b1, b2, ... or g1, g2, ..."""
        source = self._own
        if source is None or source.is_default:
            offered = (Labels.of(field, items) for field, items in others.items())
            source = next((x for x in offered if x and not x.are_row_numbers), None)
            if source:
                _check_length(source.field, list(source.keys), self._count)
                self._known.append(source)
        if source is None or not _are_names(source):
            return tuple(f"{role[0]}{k}" for k in range(1, self._count + 1))
        return _distinct_names(source.field, source.keys)

    def _given_names(self, role: str, given: object) -> tuple[str, ...]:
        """Validate and return the names that the user gave.

        If they are the value matrix's own labels, they reorder the matrix. Otherwise they rename
        its rows or columns by position.
        """
        own, index = self._own, Labels.of(role, given) if is_pandas(given) else None
        if index and own and not index.is_default and index.places_of(own) is not None:
            entries, own = self.arranged(role, given), None
        else:
            entries = _check_length(role, listed(role, given), self._count)
        names = Labels(role, _distinct_names(role, entries))
        if own and not own.is_default:
            if (order := own.places_of(names)) is not None:
                self.order, self._known = order, [replace(own, keys=names.keys)]
            elif not own.are_row_numbers and _have_swapped_names(own, names):
                raise names.mismatch(own)
        self._known += [names, index] if index and not index.is_default else [names]
        return tuple(names.keys)

    def arranged(self, field: str, items: object) -> list[Any]:
        """Return the entries of the argument `field` in the market's order."""
        entries, labels = _entries(field, items), Labels.of(field, items)
        if labels is None:
            return _check_length(field, entries, self._count)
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
                    f"{field} has row numbers and values has labels, so they match by position",
                    stacklevel=3,
                )
        return _check_length(field, entries, self._count)


def _entries(field: str, items: object) -> list[Any]:
    if is_table(items):  # iterating it would give its columns, or their labels
        raise InputError(f"{field} must be one column, not a DataFrame")
    return list(items.values()) if isinstance(items, Mapping) else listed(field, items)


def _check_length(field: str, entries: list[Any], count: int, source: str = "values") -> list[Any]:
    """Return the entries, or raise `InputError` if there are not exactly `count` of them."""
    if len(entries) != count:
        raise InputError(
            f"{field} has {len(entries):,} entries, but needs {count:,} to match {source}"
        )
    return entries


def _repeated(keys: Sequence[str]) -> str | None:
    """Return the most frequent key if any key repeats, and otherwise None."""
    return Counter(keys).most_common(1)[0][0] if len(set(keys)) < len(keys) else None


def _are_names(labels: Labels) -> bool:
    """Return whether labels can serve as names. Shuffled or repeated row numbers cannot."""
    keys = labels.keys
    if labels.are_row_numbers:
        return _repeated(keys) is None and set(keys) != set(map(str, range(len(keys))))
    return all(key.strip() and len(key) <= MAX_NAME_LENGTH for key in keys)


def _distinct_names(field: str, names: Sequence[Any]) -> tuple[str, ...]:
    check_names(names, lambda k: f"{field}[{k}]")
    if (name := _repeated(names)) is not None:
        raise InputError(f"{field} names {quoted(name)} twice; give each its own name")
    return tuple(map(str, names))


def _have_swapped_names(labels: Labels, names: Labels) -> bool:
    """Return whether one of the names is also the label of a different position."""
    known = set(labels.keys)
    return any(name != label and name in known for label, name in zip(labels.keys, names.keys))
