"""A market from its table and its side tables: each is planned, then built, then put in words."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.decimals import significant
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled, objects
from sppe_cert.read.account import account_of
from sppe_cert.read.building import sides
from sppe_cert.read.building.market import Built, build_market
from sppe_cert.read.building.sides import Planned
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.containers.sources import JsonMarket
from sppe_cert.read.detect.formulas import formula_of
from sppe_cert.read.detect.headers import role_of
from sppe_cert.read.detect.planning import plan_market, plan_side
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.detect.units import vet_scales
from sppe_cert.read.options import MARKET, SIDE_KEYS, Options
from sppe_cert.read.plan import Doubt, Formula
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion


class Assembly(NamedTuple):
    """A market, and all that there is to say about its reading."""

    data: MarketData
    account: str
    notes: list[str]
    doubts: list[Doubt]
    repeats: int
    multipliers: list[fmpq]
    planned: dict[str, Planned]


class Assembler:
    """Reads one source under one set of options after another, and keeps its tables between."""

    def __init__(self, name: str, market: Grid | JsonMarket, is_among_others: bool) -> None:
        """Options that serve a whole folder may ignore a column that only some files have."""
        self.name, self.market, self.is_among_others = name, market, is_among_others
        self._table = cache(Table.of)

    def own_table(self, options: Options) -> Table | None:
        """The market's table, unless it is JSON."""
        if isinstance(grid := self.market, JsonMarket):
            return None
        return self._table(grid, Seeker(MARKET, options).header_row(grid))

    def _side_table(self, grid: Grid, key: str, options: Options) -> tuple[Table, Options]:
        """With its own options. Under --no-header, a table of two columns may lack a header too."""
        own = options.for_side_table()
        is_bare = options.no_header and key != "good" and Seeker(key, own).header(grid.rows) is None
        if is_bare and len((table := self._table(grid, 0)).headers) == 2:
            return table, Options(decimal=own.decimal, columns={"buyer": "1", key: "2"})
        table = self._table(grid, Seeker(key, own).header_row(grid))
        offers = {k for k, x in enumerate(table.headers) if (role := role_of(x)) and role[0] == key}
        ignored = {k: name for name in own.ignore for k in table.called(name)}
        if key != "good" and offers <= ignored.keys():  # then it is the market's that is meant
            own = replace(own, ignore=tuple(set(own.ignore) - {ignored[k] for k in offers}))
        return table, own

    def assembled(self, grids: Mapping[str, Grid], options: Options) -> Assembly:
        """The market with the side tables in `grids`."""
        own = self.own_table(options)
        tables = {side: self._side_table(grids[side], SIDE_KEYS[side], options) for side in grids}
        self._demand_columns(options, own, {side: table for side, (table, _) in tables.items()})
        planned: dict[str, Planned] = {}
        currencies: dict[str, str] = {}
        notes: list[str] = []

        def side(name: str, known: Sequence[str]) -> Planned | None:
            if name in tables:
                table, side_options = tables[name]
                plan = plan_side(table, SIDE_KEYS[name], side_options, known, currencies)
                planned[name] = Planned(table, plan)
                currencies.update(plan.currencies if name != "multipliers" else {})
            return planned.get(name)

        if own:
            planned[MARKET] = Planned(own, plan_market(own, options, "budgets" in tables))
            currencies.update(planned[MARKET].plan.currencies)
            built = build_market(*planned[MARKET], options)
        else:
            assert isinstance(self.market, JsonMarket)
            built = Built(self.market.data, np.zeros(len(self.market.data.buyers), dtype=bool))
        budgets = side("budgets", built.data.buyers)
        built = sides.fund(built, planned.get(MARKET), budgets, options, notes)
        data = _shortened(built.data, options, self.name)
        if goods := side("goods", built.data.goods):
            data = sides.add_goods(data, goods, options, notes)
        paced = side("multipliers", data.buyers)
        multipliers = sides.multipliers_of(data, paced, options) if paced else []
        doubts = [doubt for _, plan in planned.values() for doubt in plan.doubts]
        notes = [*self._notes(planned), *notes, *vet_scales(planned.values()), *map(str, doubts)]
        said = [f"({self.market.description})"] * (not own)
        account = "; ".join(said + account_of(planned, built, options, currencies))
        return Assembly(data, account, notes, doubts, built.repeats, multipliers, planned)

    def _notes(self, planned: dict[str, Planned]) -> Iterator[str]:
        """Those of the containers and of the plans."""
        if isinstance(self.market, JsonMarket):
            yield from self.market.notes
        else:
            yield from (note for side, note in self.market.beside.items() if side not in planned)
        for table, plan in planned.values():
            yield from (*table.grid.notes, *plan.notes)

    def _demand_columns(
        self, options: Options, own: Table | None, others: dict[str, Table]
    ) -> None:
        """Refuse an option that names a column of none of the tables, or gives one two uses."""
        tables = [*filter(None, [own]), *others.values()]
        filtered = [table for table in tables if table is not others.get("multipliers")]
        headers = [header for table in tables for header in table.headers if header]
        asked = [("--where", one.column, filtered) for one in options.where]
        asked += [
            ("--ignore-column", name, tables)
            for name in options.ignore
            if not self.is_among_others or difflib.get_close_matches(name, headers[:10_000], 1, 0.8)
        ]
        seen: set[tuple[Table, Formula]] = set()
        for role, text in options.columns.items():
            found = [(table, formula_of(table, role, text)) for table in tables]
            held = {(table, one) for table, one in found if isinstance(one, Formula)}
            if not held:
                asked.append(("--column", str(found[0][1]) if found else text, []))
            elif all(
                {k for x in options.ignore for k in t.called(x)} & {*f.columns} for t, f in held
            ):
                raise InputError(f"{quoted(text)} is both given a role and ignored; choose one")
            if held & seen:
                raise InputError(
                    "--column gives one column two roles; name another for one of them"
                )
            seen |= held
        for option, column, among in asked:
            if not any(table.called(column) for table in among):
                known = f"the columns are {listed(list(map(quoted, headers)), 20)}"
                remedy = suggestion(column, headers) or (known if headers else "JSON has none")
                problem = f"no column is called {quoted(column)}, for {option}"
                raise InputError(f"{self.name}: {problem}; {remedy}")


def _shortened(data: MarketData, options: Options, name: str) -> MarketData:
    """The market under --sample and --digits."""
    if options.sample is not None:
        from sppe_cert.read.sampling import sampled

        share, budgets = options.share, data.budgets
        shares = objects([budget and budget * share for budget in budgets.pool.tolist()])
        data = replace(sampled(data, share, name), budgets=Pooled(shares, budgets.codes))
    if options.digits:
        values = significant(data.bids.values, int(options.digits))
        data = replace(data, bids=replace(data.bids, values=values))
    return data
