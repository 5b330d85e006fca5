"""Add up the logged costs, and find the group of each good and buyer of a finished market."""

from collections.abc import Mapping, Sequence

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, first_places, intern_array
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import is_positive
from sppe_cert.read.building.sides import Planned
from sppe_cert.read.extras import Costs, Extras, Groups
from sppe_cert.read.names import names_in
from sppe_cert.read.options import MARKET, Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


def extras_of(market: MarketData, planned: Mapping[str, Planned], options: Options) -> Extras:
    """Return the costs and the groups that the tables give for `market`, which may be a sample."""

    def tables_with(role: str, side: str) -> list[Planned]:
        tables = [planned[key] for key in (MARKET, side) if key in planned]
        found = [one for one in tables if role in one.plan.roles]
        if role in options.columns and not found:
            raise InputError(
                f"the {role} column {quoted(options.columns[role])} must be in the market's table "
                f"or in the {side} table"
            )
        return found

    costs = tables_with("cost", "budgets")
    return Extras(
        _costs(costs[0], market, options) if costs else None,
        _groups(tables_with("good_group", "goods"), "good", market.goods, options),
        _groups(tables_with("buyer_group", "budgets"), "buyer", market.buyers, options),
    )


def _costs(source: Planned, market: MarketData, options: Options) -> Costs:
    """Add up a table's costs. A row counts even if its bid is 0, or is dropped as a repeat."""
    amounts, k = source.amounts("cost"), source.plan.roles["cost"].first
    buyers, goods = source.owners("buyer", market.buyers, options.ids), None
    is_paid = is_positive(amounts.numbers) & ~amounts.blank & (buyers >= 0)
    if source.plan.layout == "long":
        has_good = names_in(source.table, source.plan.roles["good"], options.ids).filled()
        if (stray := is_paid & ~has_good).any():
            raise source.table.fault(
                int(stray.argmax()),
                k,
                "this row has a cost but no good, so it may be a total of other rows; name the "
                "good, or leave the cost blank",
            )
        goods = source.owners("good", market.goods, options.ids)
        is_paid &= goods >= 0
    elif options.share != 1:
        raise source.table.fault(
            None,
            k,
            "this table has one cost for each buyer, so the cost of the sampled auctions is not "
            "known; give a cost for each bid, or leave out --sample or the cost column",
        )
    paid = amounts.numbers[is_paid].exact

    def totals(owners: Array, count: int) -> Array:
        sums = np.full(count, ZERO, dtype=object)
        np.add.at(sums, owners[is_paid], paid)
        return sums

    by_buyer = totals(buyers, len(market.buyers))
    by_good = None if goods is None else totals(goods, len(market.goods))
    return Costs(sum(by_buyer.tolist(), ZERO), by_buyer, by_good)


def _groups(
    sources: list[Planned], owner: str, known: Sequence[str], options: Options
) -> Groups | None:
    """Return the groups of the `known` goods or buyers, and raise an error if one is in two.

    Like a budget, a group may be given in any of its member's rows, and be blank in the others.
    """
    if not sources:
        return None
    numbers: dict[str, int] = {}
    codes = np.full(len(known), -1)
    for source in sources:
        table, formula = source.table, source.plan.roles[f"{owner}_group"]
        found, owners = (
            names_in(table, formula, options.ids),
            source.owners(owner, known, options.ids),
        )
        rows = np.flatnonzero(found.filled() & (owners >= 0))
        numbered = np.array([numbers.setdefault(name, len(numbers)) for name in found.names])
        given, owners = numbered[found.codes[rows]], owners[rows]
        firsts, is_settled = first_places(owners, len(known)), codes >= 0
        codes = np.where(is_settled, codes, np.append(given, -1)[firsts])
        if (differs := given != codes[owners]).any():
            member, names = owners[at := differs.argmax()], list(numbers)
            earlier = table.row_name(rows[firsts[member]])
            raise table.fault(
                int(rows[at]),
                formula.first,
                f"the {owner} {quoted(known[member])} is in the group {quoted(names[given[at]])} "
                f"here, and in {quoted(names[codes[member]])} in "
                f"{sources[0].table.grid.name if is_settled[member] else earlier}; give it one "
                f"group. If these are two {owner}s, join the group's column to the {owner}'s with "
                f"--column {owner}=A+B",
            )
    used, codes[codes >= 0] = intern_array(codes[codes >= 0])
    names = list(numbers)
    return Groups(tuple(names[code] for code in used.tolist()), codes)
