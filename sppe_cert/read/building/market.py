"""Build a market from its main table."""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import check_bid_count
from sppe_cert.core.market_data import MarketData, no_targets
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.read.amounts import amounts_in, evaluated, first_given
from sppe_cert.read.building import repeats
from sppe_cert.read.names import Names, names_in
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Plan
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError

_DEFAULTS = {"budget": ZERO, "supply": ONE, "reserve": ZERO}
"""The value of each role when its cell is blank.

The 0 for a budget is only a placeholder, until a budgets table or the default budget replaces it.
"""


class Built(NamedTuple):
    """A market, a mask of its buyers with no budget yet, and the number of repeats dropped."""

    data: MarketData
    lacking: Array
    repeats: int = 0
    default_targets: int = 0
    """The number of buyers whose return target comes from --target."""


def build_market(whole: Table, plan: Plan, options: Options) -> Built:
    """Build a market from a wide or a long table, as its plan directs."""
    table, count = whole.kept(plan.rows), 0
    if "buyer" in plan.roles:
        buyers = names_in(table, plan.roles["buyer"], options.ids)
    else:
        buyers = Names([f"b{r + 1}" for r in range(len(table.rows))], np.arange(len(table.rows)))
    if plan.layout == "wide":
        goods = Names([table.headers[k] for k in plan.goods], np.arange(0))
        values = amounts_in(table, tuple(plan.goods), plan.mark).numbers
        bids = Bids.of_table(values.reshaped(len(buyers.names), len(goods.names)))
    else:
        goods = _without_blank(names_in(table, plan.roles["good"], options.ids))
        bids, count = _bids(table, plan, buyers, goods, options.repeats)
    budgets, is_given = _amount_per_name(table, plan, "budget", buyers)
    supply, reserves = (
        _amount_per_name(table, plan, role, goods)[0] for role in ("supply", "reserve")
    )
    targets = no_targets(len(buyers.names))
    data = MarketData(
        tuple(buyers.names), tuple(goods.names), bids, budgets, supply, reserves, targets
    )
    return Built(data, ~is_given, count)


def _without_blank(goods: Names) -> Names:
    """Remove the blank name from the goods, and give its rows the index -1.

    Such a row only introduces a buyer.
    """
    if "" not in (names := goods.names):
        return goods
    blank = names.index("")
    renumbered = np.insert(np.arange(len(names) - 1, dtype=np.int32), blank, -1)
    return Names(names[:blank] + names[blank + 1 :], renumbered[goods.codes])


def _bids(
    table: Table, plan: Plan, buyers: Names, goods: Names, rule: str | None
) -> tuple[Bids, int]:
    """Return a long table's bids, and the number of repeated bids that `rule` dropped."""
    is_bid, shape = goods.codes >= 0, (len(buyers.names), len(goods.names))
    try:
        check_bid_count(count := int(is_bid.sum()))
    except InputError as error:
        raise InputError(f"{table.grid.name}: {error}") from None
    rows = slice(None) if count == len(is_bid) else is_bid
    values = evaluated(table, plan.roles["value"], plan.mark, "value").numbers[rows]
    who, what = buyers.codes[rows], goods.codes[rows]
    if rule:
        places = repeats.kept_bids(what.astype(np.int64) * shape[0] + who, values, rule)
        who, what, values = who[places], what[places], values[places]
    return Bids.of_columns(shape, who, what, values), count - len(who)


def _amount_per_name(table: Table, plan: Plan, role: str, owners: Names) -> tuple[Pooled, Array]:
    """Return each buyer's budget, or each good's supply or reserve price.

    Also return a mask of the buyers or goods for which the table gives one.
    """
    defaults = Pooled.constant(_DEFAULTS[role], len(owners.names))
    if role not in plan.roles:
        return defaults, np.zeros(len(owners.names), dtype=bool)
    amounts = evaluated(table, plan.roles[role], plan.mark, role)
    is_given = (rows := first_given(amounts, owners.codes, len(owners.names))) >= 0
    given = amounts.at(rows[is_given]).pooled()
    return given if is_given.all() else defaults.overlaid(is_given, given), is_given
