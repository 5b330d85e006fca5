"""Combine the main table with the budgets, goods and multipliers tables into one market."""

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
from sppe_cert.read.building.extras import extras_of
from sppe_cert.read.building.market import Built, build_market
from sppe_cert.read.building.sides import Planned
from sppe_cert.read.building.targets import add_targets
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.containers.sources import JsonMarket
from sppe_cert.read.detect.formulas import formula_of
from sppe_cert.read.detect.headers import role_of
from sppe_cert.read.detect.planning import plan_market, plan_side
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.detect.units import check_money_units
from sppe_cert.read.extras import Extras
from sppe_cert.read.options import GROUP_ROLES, MARKET, SIDE_KEYS, Options
from sppe_cert.read.plan import Doubt, Formula, Kind
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion


class Assembly(NamedTuple):
    """A market that has been read, with the summary, notes and plans that describe how."""

    data: MarketData
    account: str
    notes: list[str]
    doubts: list[Doubt]
    multipliers: list[fmpq]
    planned: dict[str, Planned]
    extras: Extras


class Assembler:
    """Builds markets from one source under different options, and caches the parsed tables."""

    def __init__(self, name: str, market: Grid | JsonMarket, is_among_others: bool) -> None:
        """Set `is_among_others` if the source is one of a folder of markets.

        In that case --ignore-column may name a column that this file lacks.
        """
        self.name, self.market, self.is_among_others = name, market, is_among_others
        self._table = cache(Table.of)

    def own_table(self, options: Options) -> Table | None:
        """Return the main table, or None if the market is a JSON document."""
        if isinstance(grid := self.market, JsonMarket):
            return None
        return self._table(grid, Seeker(MARKET, options).header_row(grid))

    def _side_table(self, grid: Grid, key: str, options: Options) -> tuple[Table, Options]:
        """Return a budgets, goods or multipliers table, with the options that apply to it.

        With --no-header, such a table may lack a header too, provided that it has two columns.
        """
        own = options.for_side_table()
        is_bare = options.no_header and key != "good" and Seeker(key, own).header(grid.rows) is None
        if is_bare and len((table := self._table(grid, 0)).headers) == 2:
            return table, Options(decimal=own.decimal, columns={"buyer": "1", key: "2"})
        table = self._table(grid, Seeker(key, own).header_row(grid))
        offers = {k for k, x in enumerate(table.headers) if (role := role_of(x)) and role[0] == key}
        ignored = {k: name for name in own.ignore for k in table.called(name)}
        # If --ignore-column would remove this table's essential column, the user must mean the main
        # table's column of the same name.
        if key != "good" and offers <= ignored.keys():
            own = replace(own, ignore=tuple(set(own.ignore) - {ignored[k] for k in offers}))
        return table, own

    def assembled(self, grids: Mapping[str, Grid], options: Options) -> Assembly:
        """Build the market, adding the budgets, goods and multipliers tables in `grids`."""
        own = self.own_table(options)
        tables = {side: self._side_table(grids[side], SIDE_KEYS[side], options) for side in grids}
        self._check_named_columns(
            options, own, {side: table for side, (table, _) in tables.items()}
        )
        planned: dict[str, Planned] = {}
        currencies: dict[str, str] = {}
        notes: list[str] = []

        def side(name: str, known: Sequence[str]) -> Planned | None:
            if name in tables:
                table, side_options = tables[name]
                if MARKET in planned and "cost" in planned[MARKET].plan.roles:
                    # Beside each bid's cost, a buyer's total would count it twice.
                    others = {x: y for x, y in side_options.columns.items() if x != "cost"}
                    side_options = replace(side_options, columns=others)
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
        built = sides.add_budgets(built, planned.get(MARKET), budgets, options, notes)
        built = add_targets(built, planned.get(MARKET), budgets, options)
        data = _sampled_and_rounded(built.data, options, self.name)
        if options.sample is not None:
            from sppe_cert.read.sampling import few_bids_notes

            notes += few_bids_notes(data, options.share)
        if goods := side("goods", built.data.goods):
            data = sides.add_goods(data, goods, options, notes)
        paced = side("multipliers", data.buyers)
        multipliers = sides.multipliers_of(data, paced, options) if paced else []
        extras = extras_of(data, planned, options)
        doubts = [doubt for _, plan in planned.values() for doubt in plan.doubts]
        notes = [
            *self._notes(planned),
            *notes,
            *check_money_units(planned.values()),
            *(str(doubt) for doubt in doubts if doubt.kind is Kind.OTHER),
        ]
        json_format = [] if own else [f"({self.market.description})"]
        account = "; ".join(json_format + account_of(planned, built, options, currencies))
        return Assembly(data, account, notes, doubts, multipliers, planned, extras)

    def _notes(self, planned: dict[str, Planned]) -> Iterator[str]:
        """Yield the notes for the user that arose while opening and planning the tables."""
        if isinstance(self.market, JsonMarket):
            yield from self.market.notes
        else:
            yield from (note for side, note in self.market.beside.items() if side not in planned)
        for table, plan in planned.values():
            yield from (*table.grid.notes, *plan.notes)

    def _check_named_columns(
        self, options: Options, own: Table | None, others: dict[str, Table]
    ) -> None:
        """Raise an error if an option names a missing column, or gives a column two uses."""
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
            if role in GROUP_ROLES:  # a group may be the same as a name
                continue
            if held & seen:
                raise InputError(
                    "--column gives one column two roles; name another for one of them"
                )
            seen |= held
        for option, column, among in asked:
            if not any(table.called(column) for table in among):
                known = f"the columns are {listed(list(map(quoted, headers)), 20)}"
                remedy = suggestion(column, headers) or (
                    known if headers else "a JSON market has none"
                )
                problem = f"no column is called {quoted(column)} (given in {option})"
                raise InputError(f"{self.name}: {problem}; {remedy}")


def _sampled_and_rounded(data: MarketData, options: Options, name: str) -> MarketData:
    """Return the market after applying --sample and --digits."""
    if options.sample is not None:
        from sppe_cert.read.sampling import sampled

        share, budgets = options.share, data.budgets
        shares = objects([budget and budget * share for budget in budgets.pool.tolist()])
        data = replace(sampled(data, share, name), budgets=Pooled(shares, budgets.codes))
    if options.digits:
        values = significant(data.bids.values, int(options.digits))
        data = replace(data, bids=replace(data.bids, values=values))
    return data
