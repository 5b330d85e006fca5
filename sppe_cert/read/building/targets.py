"""Give buyers their return targets, from the main table, the budgets table and `--target`."""

from dataclasses import replace

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.scaled import is_positive
from sppe_cert.read.amounts import first_given
from sppe_cert.read.building.market import Built
from sppe_cert.read.building.sides import Planned
from sppe_cert.read.options import Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


def add_targets(built: Built, own: Planned | None, side: Planned | None, options: Options) -> Built:
    """Return the market with the targets from its main table `own` and its budgets table `side`.

    A blank cell gives no target. Buyers that then have none get the one from `--target`, if any.
    Raise an error if a target is 0, or if a buyer is given two different ones.
    """
    buyers, targets = built.data.buyers, built.data.targets
    tables = [one for one in (own, side) if one and "target" in one.plan.roles]
    if "target" in options.columns and not tables:
        raise InputError(
            f"the target column {quoted(options.columns['target'])} must be in the market's table "
            "or in the budgets table"
        )
    for one in tables:
        targets = _overlaid(targets, one, one.owners("buyer", buyers, options.ids), buyers)
    count = 0
    if default := rationals.target(options.target):
        count = int((lacking := ~targets.map(bool, bool)).sum())
        targets = targets.overlaid(lacking, Pooled.constant(default, 1))
    return built._replace(data=replace(built.data, targets=targets), default_targets=count)


def _overlaid(targets: Pooled, source: Planned, owners: Array, buyers: tuple[str, ...]) -> Pooled:
    """Return `targets` with those from one table added. `owners` has each row's buyer, or -1."""
    amounts, k = source.amounts("target"), source.plan.roles["target"].first
    if (zero := ~(is_positive(amounts.numbers) | amounts.blank) & (owners >= 0)).any():
        message = "a target must be above 0; leave the cell blank if the buyer has none"
        raise source.table.fault(int(zero.argmax()), k, message)
    is_given = (rows := first_given(amounts, owners, len(buyers))) >= 0
    if not is_given.any():
        return targets
    merged = targets.overlaid(is_given, amounts.at(rows[is_given]).pooled())
    twice = np.flatnonzero(is_given & targets.map(bool, bool))
    for i in twice[targets[twice].exact != merged[twice].exact].tolist():
        message = f"{quoted(buyers[i])} has another target in the market; give it only once"
        raise source.table.fault(int(rows[i]), k, message)
    return merged
