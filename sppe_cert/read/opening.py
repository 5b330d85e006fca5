"""Load the tables that make up a market. If budgets are missing, name the likely files nearby."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from sppe_cert.core.foreign import as_array, is_table
from sppe_cert.read.advice import advised
from sppe_cert.read.assembly import Assembler, Assembly
from sppe_cert.read.containers.cells import Cell, Stored
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.containers.sources import JsonMarket, Source, name_of, opened
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.options import MARKET, SIDE_KEYS, Options
from sppe_cert.read.plan import Plan
from sppe_cert.read.refusal import Refusal, unforced
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import printable

_MAX_NEARBY_FILES = 3
"""The maximum number of files in the market's folder that an error names as possible budgets."""


def assembled(
    source: Source,
    market: Grid | JsonMarket,
    sides: Mapping[str, object],
    options: Options,
    is_among_others: bool,
    look: Callable[[Table, Plan | None], None] | None,
) -> Assembly:
    """Build the market from an opened source and its budgets, goods and multipliers tables.

    Raise a `Refusal` if further options are needed.
    """
    grids = {side: _side_grid(one, side, options) for side, one in sides.items()}
    if isinstance(market, Grid):
        vet = partial(_check_first_rows, name_of(source), grids, options)
        market = _loaded(market, Seeker(MARKET, options), vet)
    assembler = Assembler(name_of(source), market, is_among_others)
    try:
        whole = advised(partial(assembler.assembled, grids), options)
    except InputError as error:
        with suppress(InputError):
            if look and (table := assembler.own_table(options)):
                look(table, None)
        if isinstance(error, Refusal) and any(one.option == "budgets" for one in error.remedies):
            _name_budgets_files(error, _nearby_budgets_files(source, market))
        raise
    if look:
        for table, plan in whole.planned.values():
            look(table, plan)
    return whole


def _loaded(grid: Grid, seeker: Seeker, vet: Callable[[Grid], None] = lambda _: None) -> Grid:
    """Load a grid's rows into memory. With --sample, skip the rows that the sample excludes."""
    if seeker.options.sample is not None and grid.rest and seeker.key in (MARKET, "good"):
        from sppe_cert.read.sampling import thinned

        grid = thinned(grid, seeker, vet)
    return grid.loaded()


def _side_grid(source: Any, side: str, options: Options) -> Grid:
    """Load the cells of a budgets, goods or multipliers table.

    A mapping or a pandas Series becomes a table with two columns: the buyer and its number.
    """
    seeker = Seeker(key := SIDE_KEYS[side], options.for_side_table())
    if is_table(source) or not hasattr(source, "items"):
        with opened(source, seeker, is_market=False) as grid:
            assert isinstance(grid, Grid)
            return _loaded(grid, seeker)
    numbers = source.values() if isinstance(source, Mapping) else as_array(source)
    pairs = zip(_names(source.keys()), numbers)
    rows: list[list[Cell]] = [[name, Stored(str(number))] for name, number in pairs]
    return Grid(f"the mapping of {key}s", "mapping", [["buyer", key], *rows])


def _names(keys: Iterable[object]) -> list[Cell]:
    """Convert a mapping's keys to cells, spelt as they would be in any typed table."""
    if all(type(key) in (str, int) for key in keys):
        return list(map(str, keys))
    from sppe_cert.read.containers import typed

    return typed.cells(list(keys))


def _check_first_rows(name: str, grids: dict[str, Grid], options: Options, head: Grid) -> None:
    """Raise an error early if a large file's first rows leave the role of a column unclear.

    The first rows cannot force a choice of column, so each such choice becomes a blank.
    """
    try:
        advised(partial(Assembler(name, head, is_among_others=False).assembled, grids), options)
    except Refusal as refusal:
        if any(one.option == "column" for one in refusal.remedies):
            raise Refusal(refusal.questions, list(map(unforced, refusal.remedies))) from None


def _name_budgets_files(refusal: Refusal, paths: list[Path]) -> None:
    """Add the files that might hold the budgets to the question that asks for them."""
    for k, question in enumerate(refusal.questions):
        if question.asks_for_budgets:
            files = [f"file {printable(str(path))} may hold the budgets" for path in sorted(paths)]
            refusal.questions[k] = question._replace(columns=question.columns + files)


def _nearby_budgets_files(source: Source, market: Grid | JsonMarket) -> list[Path]:
    """Return the files that might hold the market's budgets.

    These are the market's own workbook if it has a budgets sheet, or else the files in its folder
    with "budget" in their names.
    """
    if not isinstance(source, str | os.PathLike) or source == "-":
        return []
    if isinstance(market, Grid) and "budgets" in market.beside:
        return [Path(source)]
    with suppress(OSError):
        own = Path(source)
        named = (path for path in own.parent.iterdir() if "budget" in path.name.lower())
        files = list(islice((p for p in named if p != own and p.is_file()), _MAX_NEARBY_FILES + 1))
        return files if len(files) <= _MAX_NEARBY_FILES else []
    return []
