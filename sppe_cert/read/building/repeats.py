"""Choose which bid to keep when a buyer has several bids on one good."""

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.core.scaled import Numbers, Scaled


def kept_bids(keys: Array, values: Numbers, rule: str) -> Array:
    """Return the index of the bid to keep for each distinct key, in ascending order of key.

    That is the last bid if `rule` is "last", and the highest if it is "max".
    """
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    is_last = np.append(ordered[1:] != ordered[:-1], True)
    if rule == "last" or is_last.all():
        return np.asarray(order[is_last])
    is_first = np.append(True, is_last[:-1])
    sizes = _sort_keys(values[order], contested=~(is_first & is_last))
    group = np.cumsum(is_first) - 1
    is_highest = sizes == np.maximum.reduceat(sizes, np.flatnonzero(is_first))[group]
    places = np.empty(group[-1] + 1, dtype=order.dtype)
    places[group[is_highest]] = order[is_highest]  # among equal bids, any will do
    return places


def _sort_keys(values: Numbers, contested: Array) -> Array:
    """Return integers that sort like `values` at the positions where `contested` is true."""
    if isinstance(values, Scaled):
        return values.numerators
    used = np.unique(values.codes[contested])
    ranks = np.zeros(len(values.pool), dtype=np.int64)
    ranks[sorted(used.tolist(), key=values.pool.tolist().__getitem__)] = np.arange(len(used))
    return np.asarray(ranks[values.codes])
