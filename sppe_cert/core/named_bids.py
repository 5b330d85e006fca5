"""Builds a market's fields from a list of bids and from amounts that are given by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.arguments import Reader, column, exact_column, exact_list, named
from sppe_cert.core.bids import Bids, first_repeat
from sppe_cert.core.labels import Labels, aligned, in_order
from sppe_cert.core.limits import check_bid_count
from sppe_cert.core.market_data import no_targets
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.scaled import as_pooled
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion


def fields_of_bids(
    buyers: object,
    goods: object,
    values: object,
    budgets: object,
    supply: object,
    reserves: object,
    targets: object,
) -> dict[str, Any]:
    """Validate the arguments of `Market.from_bids`, and return the fields of `MarketData`."""
    given = {"buyers": buyers, "goods": goods, "values": values}
    who, what, worth = map(column, given, aligned(given))
    if not len(who) == len(what) == len(worth):
        raise InputError(
            f"buyers, goods and values have {len(who):,}, {len(what):,} and {len(worth):,} "
            "entries; each of the three needs one entry per bid"
        )
    check_bid_count(len(worth))
    bidders, buyer_of = named(who, "buyers[{}]".format)
    good_names, good_of = named(what, "goods[{}]".format)
    if repeat := first_repeat(good_of * len(bidders) + buyer_of):
        earlier, k = repeat
        raise InputError(
            f"the bid of {quoted(bidders[buyer_of[k]])} on {quoted(good_names[good_of[k]])} is "
            f"repeated, at entries {earlier} and {k}; keep one of the two"
        )
    numbers = exact_column(worth, "values[{}]".format)
    buyer_names, budget_of = _budgets(budgets, bidders)
    return {
        "buyers": tuple(buyer_names),
        "goods": tuple(good_names),
        "bids": Bids.of_columns((len(buyer_names), len(good_names)), buyer_of, good_of, numbers),
        "budgets": budget_of,
        "supply": _for_goods("supply", supply, good_names, rationals.ONE),
        "reserves": _for_goods("reserves", reserves, good_names, rationals.ZERO),
        "targets": _targets(targets, buyer_names),
    }


def _budgets(given: object, bidders: list[str]) -> tuple[list[str], Pooled]:
    """Return all buyers and their budgets. Buyers that have a budget but no bid come last."""
    names, numbers = _by_name("budgets", given, bidders, rationals.budget)
    buyers = list(dict.fromkeys(bidders + names))
    if ((indices := _indices(buyers, names)) < 0).any():
        raise InputError(
            f"budgets has none for the buyer {quoted(buyers[indices.argmin()])}; "
            "give a number, inf for unlimited, or 0 to pause the buyer"
        )
    return buyers, numbers[indices]


def _targets(given: object, buyers: list[str]) -> Pooled:
    """Return each buyer's target. A buyer that a mapping does not name has none."""
    none = no_targets(len(buyers))
    if given is None:
        return none
    return _overlaid("targets", given, buyers, none, rationals.target, "which is not a buyer")


def _for_goods(field: str, given: object, goods: list[str], default: fmpq) -> Pooled:
    """Return a number for each good, using `default` for a good that `given` does not name."""
    defaults = Pooled.constant(default, len(goods))
    if given is None:
        return defaults
    return _overlaid(field, given, goods, defaults, rationals.rational, "a good with no bid")


def changed(
    field: str, given: Any, role: str, names: Sequence[str], old: Pooled, read: Reader
) -> Pooled:
    """Return the column `old` with the changes `given` in an argument of `Market.replace`.

    `field` is the argument's name. `role` is "buyer" or "good", and `names` are their names.
    """
    if given is None:
        return old
    everyone, labels = list(names), Labels.of(field, given)
    is_list = labels is None and np.iterable(given) and not isinstance(given, str)
    if is_list or (labels and labels.is_default and not set(labels.keys) <= set(everyone)):
        entries = in_order(field, given, everyone, f"{role}s")
        return exact_list(entries, lambda k: f"{field}[{k}]", read)
    return _overlaid(field, given, everyone, old, read, f"which is not a {role} of this market")


def _overlaid(
    field: str, given: object, everyone: list[str], old: Pooled, read: Reader, unknown: str
) -> Pooled:
    """Return the column `old`, with the numbers in `given` replacing those of the same name.

    A name that is not in `everyone` raises `InputError`, with `unknown` as its description.
    """
    names, numbers = _by_name(field, given, everyone, read)
    if names is everyone:
        return numbers
    if ((indices := _indices(names, everyone)) < 0).any():
        name = names[indices.argmin()]
        remedy = suggestion(name, everyone) or "correct the name or leave it out"
        raise InputError(f"{field} names {quoted(name)}, {unknown}; {remedy}")
    return old.overlaid(indices, numbers)


def _indices(names: list[str], known: list[str]) -> Array:
    """Return the index of each name in `known`, or -1 for a name that is not there."""
    place = dict(zip(known, range(len(known))))
    return np.array([place.get(name, -1) for name in names], dtype=np.intp)


def _by_name(field: str, given: Any, everyone: list[str], read: Reader) -> tuple[list[str], Pooled]:
    """Return the names and numbers of a mapping or Series. One number applies to `everyone`."""
    if not hasattr(given, "keys"):
        if np.iterable(given) and not isinstance(given, str):
            raise InputError(f"{field} must be a mapping by name, or one number for all")
        number = exact_list([given], lambda _: field, read)
        return everyone, number[np.zeros(len(everyone), dtype=np.intp)]
    if hasattr(given, "to_numpy"):
        labels, items = column(field, given.keys()), column(field, given)
    else:
        labels, items = objects(list(given.keys())), objects(list(given.values()))
    names, codes = named(labels, lambda _: field)
    if repeat := first_repeat(codes):
        raise InputError(f"{field} names {quoted(names[codes[repeat[0]]])} twice; keep one")
    return names, as_pooled(exact_column(items, lambda k: f"{field}[{quoted(names[k])}]", read))
