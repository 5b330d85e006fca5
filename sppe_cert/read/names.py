"""Read the names of buyers and goods from one column of a table, or by joining several."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import first_repeat
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.core.pooled import Array, first_places, intern, intern_array, objects
from sppe_cert.read.containers.cells import Stored
from sppe_cert.read.containers.releases import release
from sppe_cert.read.plan import Formula, Remedy, Term
from sppe_cert.read.table import Table, cached_on_table, composed
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

JOINT = "|"
"""The separator between the cells of a name that is joined from several columns.

Inside a cell, this character and the backslash are escaped with a backslash.
"""
VERBATIM = " (verbatim)"
"""A header suffix which says that the column's cells are names exactly as written.

Such names are not trimmed, normalised, or checked for looking like totals.
"""
ESCAPED = " (escaped)"
"""A header suffix like `VERBATIM`, except that one leading apostrophe is removed from each name.

The apostrophe keeps a spreadsheet from running a name such as "=1+1" as a formula.
"""
AS_WRITTEN = VERBATIM, ESCAPED
ERROR_CODES = frozenset(
    "#N/A #REF! #VALUE! #NAME? #DIV/0! #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #BUSY! "  # noqa: SIM905
    "#CONNECT! #UNKNOWN! #PYTHON! #GETTING_DATA #ERROR! "
    # The same codes, as spreadsheets in other languages write them to CSV.
    "#NV #BEZUG! #WERT! #ZAHL! #VALEUR! #NOM? #N/D #¡REF! #¡VALOR! #¿NOMBRE? #VALOR! #NOME? "
    "#RIF! #VALORE! #N/B #VERW! #WAARDE! #NAAM? #Н/Д #ССЫЛКА! #ЗНАЧ! #ИМЯ?".split()
)
NO_NAME = "is a spreadsheet's error code, not a name; correct the formula or the name"
_FLOAT = re.compile(r"(?<![^|])-?(?:\d+[.,]0+|\d+(?:[.,]\d+)?[eE]\+\d{1,3})(?![^|])", re.ASCII)
"""Matches a name, or one cell of a joined name, that is written like "7001.0" or "1e+05"."""
_LONG_ID = 10**11
"""The size from which a spreadsheet saves an integer in scientific notation, losing digits."""


class Names(NamedTuple):
    """A column of names: the distinct names in order of appearance, and each row's index."""

    names: list[str]
    codes: Array

    def mapped(self, names: list[str]) -> "Names":
        """Return the column with each name replaced by `names[k]`, merging equal ones."""
        if len(set(names)) == len(names):
            return Names(names, self.codes)
        distinct, places = intern(names)
        return Names(distinct, places[self.codes])

    def first_row(self, name: str) -> int:
        """Return the index of the first row that has this name."""
        return int(np.argmax(self.codes == self.names.index(name)))

    def filled(self) -> Array:
        """Return a mask of the rows whose name is not blank."""
        blank = self.names.index("") if "" in self.names else -1
        return np.asarray(self.codes != blank)


def as_whole(names: list[str]) -> list[str]:
    """Return the names, with any integer written as a float rewritten as plain digits.

    >>> as_whole(["7001.0", "1e+05", "mon|7,00", "1.10", "007"])
    ['7001', '100000', 'mon|7', '1.10', '007']
    """

    def digits(match: re.Match[str]) -> str:
        numerator, denominator = Decimal(match[0].replace(",", ".")).as_integer_ratio()
        return str(numerator) if denominator == 1 else match[0]

    joined = "\n".join(names)
    is_plain = not any(map(joined.__contains__, (".0", ",0", "e+", "E+")))
    return names if is_plain else [_FLOAT.sub(digits, name) for name in names]


def joined(columns: Sequence[Names]) -> Names:
    """Join several columns of names into one, with "|" between the cells of each row.

    The joined name is blank only if all of its cells are.
    """
    if len(columns) == 1:
        return columns[0]
    codes = paired([column.codes for column in columns])
    rows, parts = first_places(codes, int(codes.max()) + 1), []
    for names, own in columns:
        escaped = [name.replace("\\", "\\\\").replace(JOINT, "\\" + JOINT) for name in names]
        parts.append(objects(escaped)[own[rows]].tolist())
    return Names([JOINT.join(cells) if any(cells) else "" for cells in zip(*parts)], codes)


def paired(columns: Sequence[Array]) -> Array:
    """Give each distinct combination of the columns' values a number, and return each row's.

    The numbers count from 0 in order of first appearance.
    """
    codes, *others = columns
    for other in others:
        codes = intern_array(codes.astype(np.int64) * (int(other.max()) + 1) + other)[1]
    return codes


def first_filled(columns: Sequence[Names]) -> Names:
    """Return, for each row, the name in the first of the columns that is not blank or "--"."""
    found, *others = columns
    for other in others:
        is_filled = np.array([name not in ("", "--") for name in found.names])[found.codes]
        codes = np.where(is_filled, found.codes, other.codes + len(found.names))
        used, codes = intern_array(codes)
        found = Names([], codes).mapped(objects(found.names + other.names)[used].tolist())
    return found


@cached_on_table
def names_in(table: Table, formula: Formula, ids: str | None) -> Names:
    """Return each row's buyer or good name, from the columns in `formula`.

    Blank names are allowed. `ids` is the value of the --ids option.
    """

    def of_term(term: Term) -> Names:
        return first_filled([_column(table, k, ids) for k in term])

    found = joined(list(map(of_term, formula.terms)))
    if not are_plain(list(filter(None, found.names))):
        for name in filter(None, found.names):
            try:
                check_name(name)
            except InputError as error:
                raise table.fault(found.first_row(name), formula.first, str(error)) from None
    return found


def filled_names(table: Table, formula: Formula, ids: str | None) -> Names:
    """Return each row's buyer or good name, and raise an error if any is blank."""
    if "" in (found := names_in(table, formula, ids)).names:
        message = "the name is blank; fill it in, or delete a row of totals or notes"
        if table.headers[k := formula.first]:
            message += f"; --where {quoted(table.option_name(k) + '!=')} leaves out all such rows"
        raise table.fault(found.first_row(""), k, message)
    return found


def are_plain(texts: Sequence[str]) -> bool:
    """Return whether all the texts are short, non-empty ASCII, and so are valid names.

    This quick test saves checking each name separately.
    """
    is_short = max(map(len, texts), default=0) <= MAX_NAME_LENGTH
    return is_short and all(texts) and "".join(texts).isascii()


def _column(table: Table, k: int, ids: str | None) -> Names:
    """Return the normalised names in column `k`, or raise an error if one is unusable."""
    table.refuse_unreadable(k)
    found = Names(*table.texts(k))
    if table.headers[k].endswith(AS_WRITTEN):
        escape = "'" if table.headers[k].endswith(ESCAPED) else ""
        cells = (cell if isinstance(cell, str) else cell.text for cell in table.cells(k)[0])
        return found.mapped([cell.removeprefix(escape) for cell in cells])
    if error := min(ERROR_CODES.intersection(found.names), default=""):
        raise table.fault(found.first_row(error), k, f"{quoted(error)} {NO_NAME}")
    texts = found.names if "".join(found.names).isascii() else list(map(composed, found.names))
    if ids == "text" or (whole := as_whole(texts)) == texts:
        return found.mapped(texts)
    if not release().keeps_storage_forms:
        _refuse_lost_digits(table, k, texts, whole)
    if ids is None and len(set(whole)) < len(set(texts)):
        first: dict[str, str] = {}
        code = next(c for c, text in enumerate(texts) if first.setdefault(whole[c], text) != text)
        raise table.fault(
            found.first_row(found.names[code]),
            k,
            f"{quoted(texts[code])} and {quoted(first[whole[code]])} may be one number or two "
            "names; say which with --ids numbers or --ids text",
            Remedy("ids", "numbers", "NUMBERS_OR_TEXT"),
        )
    return found.mapped(whole if ids else texts)


def _refuse_lost_digits(table: Table, k: int, texts: list[str], whole: list[str]) -> None:
    """Raise an error if an identifier has lost digits by being stored as a float."""
    cells, codes = table.cells(k)
    for code, (text, digits) in enumerate(zip(texts, whole)):
        if "+" not in text or not digits.lstrip("-").isdigit():
            continue
        figures, size = sum(map(str.isdigit, text.lower().partition("e")[0])), abs(int(digits))
        is_cut = size >= 2**53 or (size >= _LONG_ID and figures < len(str(size)))
        if is_cut or isinstance(cells[code], Stored):
            raise table.fault(
                int(np.argmax(codes == code)),
                k,
                f"{quoted(text.removesuffix('e+0'))} is an identifier whose last digits are lost, "
                "because a spreadsheet or a float has rounded it. Different identifiers may now "
                "look the same, so export the column as text or integers, or use --ids text if "
                "this really is the name",
            )


def check_distinct(table: Table, found: Names, k: int, role: str) -> None:
    """Raise an error if the same name appears in two rows."""
    if twice := first_repeat(found.codes):
        earlier, r = twice
        raise table.fault(
            r,
            k,
            f"the {role} {quoted(found.names[found.codes[r]])} is repeated from "
            f"{table.row_name(earlier)}; merge the rows or rename one",
        )


def indices_among(known: Sequence[str], names: list[str]) -> Array:
    """Return the index in `known` of each of `names`, or -1 if it is not there.

    A name also matches if it differs only in padding, Unicode form, a leading apostrophe or a
    trailing ".0".
    """
    place = dict(zip(known, range(len(known))))
    if not all(map(place.__contains__, names)):
        # An apostrophe may have been added so that a spreadsheet does not take the name for a
        # formula.
        clean = [composed(name.strip()) for name in known]
        for forms in clean, as_whole(clean), [f"'{name}" for name in clean]:
            place = dict(zip(forms, range(len(known)))) | place
        names = [name if name in place else other for name, other in zip(names, as_whole(names))]
    return np.fromiter(map(place.get, names, repeat(-1)), np.intp, len(names))
