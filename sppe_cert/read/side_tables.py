"""Tables that add to a market by name: how each is opened, and those of goods and multipliers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO, rational
from sppe_cert.read import roles, selection, totals
from sppe_cert.read.amounts import Block, Currencies, read_amounts, take_currency_column
from sppe_cert.read.cells import Cell, Stored
from sppe_cert.read.grid import Grid
from sppe_cert.read.headers import find_header, role_of
from sppe_cert.read.options import Options
from sppe_cert.read.sources import Source, is_frame, opened
from sppe_cert.read.spreadsheets import names_in
from sppe_cert.read.table import Table, clean_name
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted, suggestion


def side_grid(source: "Source | Mapping[str, object]", key: str, options: Options) -> Grid:
    """A side table's cells. A mapping or a pandas Series stands for the table `buyer,key`."""
    if hasattr(source, "items") and not is_frame(source):
        rows: list[list[Cell]] = [
            [str(name), Stored(str(number))] for name, number in source.items()
        ]
        return Grid(f"the mapping of {key}s", "mapping", [["buyer", key], *rows])
    found = opened(cast(Source, source), key, _side_options(options))
    assert isinstance(found, Grid)
    return found


def side_table(grid: Grid, key: str, options: Options) -> Table:
    """Under --no-header, a table of buyers may lack one too, if it has just the two columns."""
    side = _side_options(options)
    if options.no_header and key != "good" and find_header(grid.rows, key, side) is None:
        columns = {"buyer": "1", key: "2"}
        bare = Table(grid, key, Options(decimal=side.decimal, columns=columns, no_header=True))
        if len(bare.headers) == len(columns):
            return bare
    table = Table(grid, key, side)
    if key != "good" and not table.offers(key):  # then it is the market's that is to be ignored
        others = (name for name in side.ignore if (role_of(name, side) or [""])[0] != key)
        return Table(grid, key, replace(side, ignore=tuple(others)))
    return table


def _side_options(options: Options) -> Options:
    """Without those that only fit the market's own table, such as the positions of its columns."""
    if options.no_header:
        options = replace(
            options,
            columns={role: name for role, name in options.columns.items() if not name.isdigit()},
            ignore=tuple(name for name in options.ignore if not name.isdigit()),
            where=tuple(one for one in options.where if not one.column.isdigit()),
        )
    return replace(options, sheet=None, no_header=False)


def add_goods(market: MarketData, table: Table, currencies: Currencies) -> MarketData:
    """The market with the table's supplies and reserves. A blank leaves the market's own."""
    take_currency_column(table, currencies)
    taken = {role: roles.take(table, role) for role in ("supply", "reserve")}
    columns = {role: k for role, k in taken.items() if k is not None}
    good = roles.take_names(table, "good")
    withdrawn = rows_in_force(table, good, market.goods)
    roles.pass_over_rest(table, missing=taken.keys() - columns.keys())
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
    supply = fields["supply"]
    if len(withdrawn):
        supply = supply.overlaid(withdrawn, Pooled.constant(ZERO, len(withdrawn)))
        table.notes.append(
            f"{table.grid.name}: no supply of {counted(len(withdrawn), 'good')}, by --where"
        )
    return replace(market, supply=supply, reserves=fields["reserve"])


def rows_in_force(table: Table, k: int, known: Sequence[str]) -> Array:
    """Keep the rows that count, and give the places of the market's names that --where took out.

    Those must not come back with a default budget or supply.
    """
    everyone = table.texts(k)[0]
    selection.select_rows(table)
    left = table.texts(k)[0]
    if not any(map(totals.is_total, known)):
        totals.handle_named_totals(table, [k])
    selection.refuse_paused_rows(table)
    if len(left) == len(everyone):
        return np.array([], dtype=np.intp)
    place, gone = places_by_name(known), set(map(clean_name, everyone)) - set(map(clean_name, left))
    return np.array([place[name] for name in gone if name in place], dtype=np.intp)


def read_multipliers(market: MarketData, table: Table) -> list[fmpq]:
    """A multiplier for each of the market's buyers."""
    column, buyer = roles.take(table, "multiplier"), roles.take_names(table, "buyer")
    if column is None:
        raise table.fault(None, None, "the multiplier column is needed; do not ignore it")
    if not any(map(totals.is_total, market.buyers)):
        totals.handle_named_totals(table, [buyer])
    roles.pass_over_rest(table, missing=())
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


def places_by_name(known: Sequence[str]) -> dict[str, int]:
    """Where each of the market's names stands, by the ways in which a table may write it."""
    # An apostrophe may have been put in front to keep a spreadsheet from seeing a formula.
    place = {form + clean_name(name): i for form in ("'", "") for i, name in enumerate(known)}
    return place | dict(zip(known, range(len(known))))


def _places(table: Table, k: int, role: str, known: tuple[str, ...]) -> Array:
    """Where each row's name stands among the market's."""
    place = places_by_name(known)
    names, codes = names_in(table, k)
    places = np.array([place.get(name, -1) for name in names])[codes]
    if table.options.where and 0 < (count := int((places < 0).sum())) < len(places):
        table.dropped.append(f"{counted(count, role)} with no bid under --where")
        table.notes.append(f"{table.grid.name}: left out {table.dropped[-1]}")
        table.keep(places >= 0)
        return _places(table, k, role, known)
    if places[r := int(places.argmin())] < 0:
        name = names[codes[r]]
        remedy = suggestion(name, known) or "correct it or delete the row"
        raise table.fault(r, k, f"the market has no {role} {quoted(name)}; {remedy}")
    table.check_distinct(known, places, k, role)
    return np.asarray(places)
