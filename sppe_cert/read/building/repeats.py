"""Which of a buyer's several bids on one good counts."""

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.core.scaled import Numbers, Scaled


def counting(keys: Array, values: Numbers, rule: str) -> Array:
    """For each key in rising order, the place of its last bid, or of its highest for "max"."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    is_last = np.append(ordered[1:] != ordered[:-1], True)
    if rule == "last" or is_last.all():
        return np.asarray(order[is_last])
    is_first = np.append(True, is_last[:-1])
    sizes = _sizes(values[order], contested=~(is_first & is_last))
    group = np.cumsum(is_first) - 1
    is_highest = sizes == np.maximum.reduceat(sizes, np.flatnonzero(is_first))[group]
    places = np.empty(group[-1] + 1, dtype=order.dtype)
    places[group[is_highest]] = order[is_highest]  # of equal bids, any will do
    return places


def _sizes(values: Numbers, contested: Array) -> Array:
    """Integers that are in the same order as the contested values."""
    if isinstance(values, Scaled):
        return values.numerators
    used = np.unique(values.codes[contested])
    ranks = np.zeros(len(values.pool), dtype=np.int64)
    ranks[sorted(used.tolist(), key=values.pool.tolist().__getitem__)] = np.arange(len(used))
    return np.asarray(ranks[values.codes])
