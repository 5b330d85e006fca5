"""Concatenate the files of a partitioned table into one grid, matching columns by header."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from sppe_cert.read.containers import typed
from sppe_cert.read.containers.cells import ListedRows, is_filled, trimmed
from sppe_cert.read.containers.grid import PART, Grid, Seeker
from sppe_cert.read.containers.packed import Block
from sppe_cert.read.containers.typed import Batch
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted


class PartFile(NamedTuple):
    """One opened file of a partitioned table, and the columns that its folder names add."""

    grid: Grid
    keys: dict[str, str]


def batches_of(grid: Grid, header_row: int) -> Iterator[Batch]:
    """Yield the rows below the header in batches. Raise an error if their lengths differ."""
    listed = Block.of_rows(ListedRows.of(grid.rows[header_row:], header_row + 1))
    width = 0
    for piece in chain([listed], grid.rest):
        if isinstance(piece, Block) and len(piece.numbers):
            width = width or int(piece.widths[0])
            if (odd := piece.widths != width).any():
                raise InputError(
                    f"{grid.name}, {grid.row_name(piece.numbers[odd][0])}: the row has "
                    f"{counted(piece.widths[odd][0], 'cell')} and the first has {width}; give "
                    "every row a cell for each column, and quote numbers that hold a comma"
                )
        if len(piece.numbers):
            yield Batch.of(piece)


def joined(
    files: Iterable[PartFile], names: list[str], name: str, seeker: Seeker, notes: list[str]
) -> Grid:
    """Concatenate files into one grid. Each is opened only after the previous one is read.

    The files' own notes are added to `notes`.
    """
    header: list[str] = []
    firsts: list[Grid] = []

    def batches() -> Iterator[Batch]:
        places: dict[tuple[str, int], int] = {}
        kinds: dict[tuple[str, int], object] = {}
        rowless: dict[str, Grid] = {}
        for number, (grid, keys) in enumerate(files, 1):
            batch = None
            for columns, batch in _labelled(grid, keys, seeker):
                firsts[:] = firsts or [replace(grid, rows=(), rest=())]
                _check_matches_first(grid, firsts[0], set(columns) ^ set(places or columns))
                for column in columns:
                    places.setdefault(column, len(places))
                header[:] = [label for label, _ in places]
                own = {
                    column: typed.in_zone_of(cells, kinds.setdefault(column, cells.type))
                    if typed.is_timestamps(cells)
                    else cells
                    for column, cells in zip(columns, batch.columns)
                }
                arranged = [own.get(column, typed.NO_CELLS) for column in places]
                yield Batch(batch.numbers + number * PART, arranged, batch.allowance)
            notes.extend(grid.notes[: max(0, 10 - len(notes))])
            if batch is None and (last := list(filter(is_filled, grid.rows))[-1:]):
                rowless |= dict.fromkeys(filter(None, trimmed(last[0])), replace(grid, rest=()))
        # A file with no data rows must hold just the header. Otherwise its one row is data, which
        # would be lost.
        for label, grid in rowless.items() if firsts else ():
            _check_matches_first(grid, firsts[0], {(label, 1)} - set(places))

    rest = batches()
    if not (start := list(islice(rest, 1))):
        raise InputError(f"{name} holds no file with rows")
    return replace(
        firsts[0],
        name=name,
        description=f"{counted(len(names), 'part')}, {firsts[0].description}",
        rows=[[] if seeker.options.no_header else header],
        rest=chain(start, rest),
        notes=notes,
        parts=names,
    )


def _labelled(
    grid: Grid, keys: dict[str, str], seeker: Seeker
) -> Iterator[tuple[list[tuple[str, int]], Batch]]:
    """Yield a file's batches of rows with their column keys, adding the columns in `keys`.

    A column's key is its header and an occurrence number, which tells equal headers apart.
    """
    if grid.merges:
        raise InputError(f"{grid.name} has merged cells; unmerge them, or save the part as CSV")
    filled = next((r for r, row in enumerate(grid.rows) if is_filled(row)), 0)
    start = -1 if seeker.options.no_header else seeker.header(grid.rows) or filled
    for batch in batches_of(grid, start + 1):
        labels = trimmed(grid.rows[start]) if start >= 0 else []
        if any(labels[len(batch.columns) :]):
            raise InputError(f"{grid.name} has rows with fewer cells than its header")
        labels = (labels + [""] * len(batch.columns))[: len(batch.columns)]
        added = {key: value for key, value in keys.items() if key not in labels}
        occurrences: Counter[str] = Counter()
        columns = []
        for label in *labels, *added:
            occurrences[label] += 1
            columns.append((label, occurrences[label]))
        constants = [typed.constant(value, len(batch.numbers)) for value in added.values()]
        yield columns, replace(batch, columns=batch.columns + constants)


def _check_matches_first(grid: Grid, first: Grid, odd: set[tuple[str, int]]) -> None:
    """Raise an error if a file has different columns or number format from the first file.

    `odd` holds the columns that only one of the two has.
    """
    if odd and not (grid.is_sparse and first.is_sparse):
        problem = f"only one of them has the column {quoted(min(odd)[0])}"
    elif grid.semicolons != first.semicolons:
        problem = "only one of them is separated by semicolons, which changes how numbers are read"
    else:
        return
    raise InputError(
        f"{grid.name} and {first.name} are not parts of one table: {problem}; move any file that "
        "is not a part out of the folder, or use --no-header if the parts have no header row"
    )
