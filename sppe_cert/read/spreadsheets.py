"""What a spreadsheet leaves in place of a value: an error code, or the blank part of a merged cell.

Both are refused only in the columns that are read, and only in the rows that are kept.
"""

from collections.abc import Sequence

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.cells import text_of
from sppe_cert.read.grid import Merge
from sppe_cert.read.headers import role_of
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_ERROR_CODES = frozenset(
    "#N/A #REF! #VALUE! #NAME? #DIV/0! #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #BUSY! "  # noqa: SIM905
    "#CONNECT! #UNKNOWN! #PYTHON! #GETTING_DATA #ERROR! "
    # as a CSV file has them from a spreadsheet in another language
    "#NV #BEZUG! #WERT! #ZAHL! #VALEUR! #NOM? #N/D #¡REF! #¡VALOR! #¿NOMBRE? #VALOR! #NOME? "
    "#RIF! #VALORE! #N/B #VERW! #WAARDE! #NAAM? #Н/Д #ССЫЛКА! #ЗНАЧ! #ИМЯ?".split()
)
_OWNERS = {"budget": "buyer", "supply": "good", "reserve": "good"}


def vet_columns(table: Table, columns: Sequence[int]) -> None:
    """Refuse an error code as a header, and a merged cell that reaches into these columns."""
    for k in columns:
        if table.headers[k] in _ERROR_CODES:
            raise table.fault(None, k, _no_name(table.headers[k]))
    if not table.grid.merges:
        return
    kept, read = {table.header_row, *table.rows.numbers.tolist()}, sorted(columns)
    for merge in table.grid.merges:
        covered = read[slice(*np.searchsorted(read, [merge.columns.start, merge.columns.stop]))]
        if not covered:
            continue
        rows = [r for r in merge.rows[: len(table.grid.rows)] if r in kept]
        shown = _text(table, merge.rows.start, merge.columns.start)
        differs = any(_text(table, r, k) != shown for r in rows for k in covered)
        if differs and not _is_given_once(table, merge, rows):
            raise InputError(
                f"{table.grid.name}, cells {merge.name}: {quoted(shown)} is merged over several "
                "cells, and may be meant for one, for each or for all together; unmerge them, and "
                "give each its own value"
            )


def names_in(table: Table, k: int, *, blank_allowed: bool = False) -> tuple[list[str], Array]:
    """`Table.names` of a vetted column, in which no name is an error code."""
    vet_columns(table, [k])
    texts, codes = table.texts(k)
    if not _ERROR_CODES.isdisjoint(texts):
        code = next(code for code, text in enumerate(texts) if text in _ERROR_CODES)
        raise table.fault(int(np.argmax(codes == code)), k, _no_name(texts[code]))
    return table.names(k, blank_allowed=blank_allowed)


def _no_name(code: str) -> str:
    return f"{quoted(code)} is a spreadsheet's error code, not a name; mend the formula or the name"


def _text(table: Table, number: int, k: int) -> str:
    rows = table.grid.rows
    return text_of(rows[number - 1][k]) if number <= len(rows) and k < len(rows[number - 1]) else ""


def _is_given_once(table: Table, merge: Merge, rows: list[int]) -> bool:
    """Whether this is one buyer's budget, or one good's supply or reserve, down its own rows."""
    if len(merge.columns) > 1 or rows[0] != merge.rows.start:
        return False
    roles = [(role_of(header, table.options) or [""])[0] for header in table.headers]
    owner = _OWNERS.get(roles[merge.columns.start])
    columns = [k for k, role in enumerate(roles) if role == owner]
    return bool(columns) and all(len({_text(table, r, k) for r in rows}) == 1 for k in columns)
