"""Tables that add to a market by name: the goods table and the multiplier table."""

from dataclasses import replace

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import rational
from sppe_cert.formats.read import totals
from sppe_cert.formats.read.amounts import (
    Block,
    Currencies,
    read_amounts,
    take_currency_column,
)
from sppe_cert.formats.read.table import Table, clean_name
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion


def add_goods(market: MarketData, table: Table, currencies: Currencies) -> MarketData:
    """The market with the table's supplies and reserves. A blank leaves the market's own."""
    table.demand_named_columns(("supply", "reserve"))
    take_currency_column(table, currencies)
    taken = {role: table.take(role) for role in ("supply", "reserve")}
    columns = {role: k for role, k in taken.items() if k is not None}
    good = table.take_names("good")
    table.pass_over_rest(missing=taken.keys() - columns.keys())
    if not columns:
        raise table.fault(
            None, None, "no supply or reserve column; add one, or use --column supply=HEADER"
        )
    goods = _places(table, good, "good", market.goods)
    fields = {"supply": market.supply, "reserve": market.reserves}
    blocks = [Block([k]) for k in columns.values()]
    for role, amounts in zip(columns, read_amounts(table, blocks, currencies)):
        given = ~amounts.blank
        fields[role] = fields[role].overlaid(goods[given], amounts.at(given).pooled())
        if role == "supply" and (left := len(market.goods) - given.sum()):
            table.notes.append(f"{table.grid.name} gives no supply for {left:,} of the goods")
    return replace(market, supply=fields["supply"], reserves=fields["reserve"])


def read_multipliers(market: MarketData, table: Table) -> list[fmpq]:
    """A multiplier for each of the market's buyers."""
    table.demand_named_columns(("multiplier",))
    column, buyer = table.take("multiplier"), table.take_names("buyer")
    if column is None:
        raise table.fault(None, None, "the multiplier column is needed; do not ignore it")
    table.pass_over_rest(missing=())
    buyers = _places(table, buyer, "buyer", market.buyers)
    if len(buyers) < len(market.buyers):
        absent = market.buyers[np.setdiff1d(np.arange(len(market.buyers)), buyers)[0]]
        raise InputError(f"{table.grid.name} has no row for the buyer {quoted(absent)}; add one")
    [amounts] = read_amounts(table, [Block([column], _multiplier)], {})
    if amounts.blank.any():
        raise table.fault(
            int(amounts.blank.argmax()), column, "the multiplier is blank; fill it in"
        )
    return list(amounts.numbers.exact[np.argsort(buyers)])


def _multiplier(text: str) -> fmpq:
    percent = text.endswith("%")
    return rational(text.removesuffix("%"), MAX_MULTIPLIER_DIGITS) / (100 if percent else 1)


def _places(table: Table, k: int, role: str, known: tuple[str, ...]) -> Array:
    """Where each row's name stands among the market's."""
    # An apostrophe may have been put in front to keep a spreadsheet from seeing a formula.
    place = {form + clean_name(name): i for form in ("'", "") for i, name in enumerate(known)}
    place.update(zip(known, range(len(known))))
    if not any(map(totals.is_total, known)):
        totals.handle_named_totals(table, k)
    names, codes = table.names(k)
    places = np.array([place.get(name, -1) for name in names])[codes]
    if places[r := int(places.argmin())] < 0:
        name = names[codes[r]]
        remedy = suggestion(name, known) or "correct it or delete the row"
        raise table.fault(r, k, f"the market has no {role} {quoted(name)}; {remedy}")
    table.check_distinct(known, places, k, role)
    return np.asarray(places)
