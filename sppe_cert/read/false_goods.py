"""Columns of a seemingly wide table that are no goods, by their headers or by their cells."""

import re
from collections.abc import Sequence
from itertools import compress

from sppe_cert.core.bids import first_repeat
from sppe_cert.read import roles
from sppe_cert.read.advice import Doubt
from sppe_cert.read.headers import Rank, bare
from sppe_cert.read.meanings import DATE, HINTS, IDENTIFIER, METRIC, kinds_of
from sppe_cert.read.numerals import is_numeric
from sppe_cert.read.spreadsheets import vet_columns
from sppe_cert.read.table import Table
from sppe_cert.support.text import listed, quoted

_WORDS = "text, not a number"
_TEXT = re.compile(r"[^\W\d]|\d+([-:/])\d+\1\d|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d")
_WHOLE = re.compile(r"(\d{1,19})(?:\.0*)?", re.ASCII)
_MOMENT = re.compile(
    r"(?:19[89]|20[0-4])\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{6}|\d{9})?"
    r"|1[2-9](?!\d{4}0{4})\d{8}(?:\d{3}){0,3}"
)
"""A date as yyyymmdd, or a Unix time since 2008 that is no round sum."""
_MOST_INSPECTED = 50
"""Columns whose every cell is looked at, because the first one is odd."""
_LEAST_SERIAL, _LEAST_LEADING = 1_000, 100
"""Smaller numbers are no identifiers by their size: among the goods, and before the buyers."""
_LONG_RUN = 5
"""Fewer consecutive numbers among the goods may well be values."""
_REPORT_METRICS = 4
"""With this many metrics and few other columns, those are likelier to be metrics than goods."""
_OTHERWISE = "; if every such column really is a good, use --layout wide"


def refuse_false_goods(table: Table, statuses: list[int]) -> None:
    """Refuse a long table, and any column that is not known to be meant as a good."""
    if not table.free:
        return
    vet_columns(table, list(table.free))
    kinds = _by_headers(table, statuses)
    if bids := [k for k in table.offers("value") if len(table.free) > 1]:
        raise roles.lack(table, ["good"], f", as {table.shown(bids)} holds bids{_OTHERWISE}")
    if goods := [k for k in table.offers("good") if k in kinds]:
        raise roles.lack(table, ["value"], f", as {table.shown(goods)} names goods{_OTHERWISE}")
    kinds = _by_cells(table, [k for k in table.free if k not in kinds and table.headers[k]]) | kinds
    rest = [k for k in table.free if k not in kinds]
    if doubt := _may_be_long(table, kinds, rest):
        raise doubt
    if kinds and (rest or set(kinds.values()) != {_WORDS}):  # else its first cell is refused
        raise _refusal(table, dict(sorted(kinds.items())), rest)
    for k, role in table.free.items():
        if role and role[0] != "multiplier":
            table.notes.append(
                f"{table.grid.name}: the column {quoted(table.headers[k])} was read as a good. "
                "A long table needs both a good and a value column; supplies and reserves go in "
                "--goods"
            )


def _by_headers(table: Table, statuses: list[int]) -> dict[int, str]:
    found = kinds_of([table.headers[k] for k in table.free])
    kinds = dict(compress(zip(table.free, found), found))
    for k, role in table.free.items():
        if role:
            kinds[k] = _by_role(table, k, *role, kinds.get(k))
    kinds |= {k: "a status" for k in statuses if k in table.free}
    return {k: kind for k, kind in kinds.items() if kind}


def _by_role(table: Table, k: int, role: str, rank: Rank, kind: str | None) -> str | None:
    """A good may be called "product" or "floor", if its cells rule out what the word suggests."""
    is_alone, word = len(table.free) == 1, bare(table.headers[k])
    if role == "value":
        return None
    if role == "budget":
        return "another budget"
    if role == "multiplier":
        return None if word.startswith(("alpha", "α")) else "a multiplier"
    samples = table.samples(k)
    if role in ("buyer", "good"):
        if kind or not all(map(is_numeric, samples)):
            return IDENTIFIER
        is_whole = all(map(_WHOLE.fullmatch, samples))
        is_plain = is_alone and role == "good" and rank != Rank.LOG_WORD
        return IDENTIFIER if is_whole and not is_plain else None
    if word not in ("supply", "inventory", "reserve", "floor"):
        return METRIC if role == "supply" else "a reserve"
    return None if is_alone or len(set(table.texts(k)[0]) - {""}) > 1 else f"a {role}"


def _by_cells(table: Table, columns: list[int]) -> dict[int, str]:
    """Columns of words, of dates written as numbers, and of serial numbers."""
    first = table.first_row
    kinds = {}
    cells = [first[k] for k in columns]
    worded = [k for k in compress(columns, map(_TEXT.match, cells)) if _is_words(first[k])]
    for k in worded[:_MOST_INSPECTED]:
        if all(map(_is_words, table.samples(k))):
            kinds[k] = _WORDS
    whole = {k: first[k].partition(".")[0] for k in compress(columns, map(_WHOLE.fullmatch, cells))}
    for k in [k for k in whole if len(whole[k]) > 7 and _MOMENT.fullmatch(whole[k])][
        :_MOST_INSPECTED
    ]:
        if (figures := _whole_numbers(table, k)) and all(map(_MOMENT.fullmatch, figures)):
            kinds[k] = DATE
    if len(columns) > 1 and (counter := _numbering(table, columns, whole)) is not None:
        kinds.setdefault(counter, IDENTIFIER)
    return kinds


def _numbering(table: Table, columns: list[int], whole: dict[int, str]) -> int | None:
    """The column whose whole numbers count rows or auctions, as its place or its size shows."""
    first = table.first_row
    leading = [k for k in columns if k < table.roles["buyer"]]
    is_leading = len(leading) == 1 and leading[0] in whole
    k = leading[0] if is_leading else max(whole, key=lambda k: len(whole[k]), default=-1)
    if k < 0 or not (is_leading or int(whole[k]) >= _LEAST_SERIAL):
        return None
    # In the first row, it has two digits more than any other column.
    others = (first[other].partition(".")[0] for other in columns if other != k)
    is_large = all(len(figures) < len(whole[k]) - 1 for figures in others)
    if not (is_leading or is_large) or len(numbers := list(map(int, _whole_numbers(table, k)))) < 2:
        return None
    is_serial = max(numbers) - min(numbers) < len(numbers)
    if not is_leading:
        is_early = k < table.roles.get("budget", 0)
        return k if is_serial and len(numbers) >= (3 if is_early else _LONG_RUN) else None
    if is_large and min(numbers) >= _LEAST_LEADING:
        return k
    codes = table.texts(k)[1]
    is_sorted = numbers == sorted(numbers) and (codes[1:] >= codes[:-1]).all()
    return k if is_serial and is_sorted and numbers[0] <= 1 and len(codes) > 2 else None


def _is_words(text: str) -> bool:
    """Whether a cell is no attempt at an amount, as "2 euros" is."""
    return bool(_TEXT.match(text)) and text.lower() not in ("inf", "nan") and not is_numeric(text)


def _whole_numbers(table: Table, k: int) -> Sequence[str]:
    """A column's distinct cells as digits, or none if any is something else."""
    matches = list(map(_WHOLE.fullmatch, table.texts(k)[0]))
    return [match[1] for match in matches if match] if all(matches) else []


def _may_be_long(table: Table, kinds: dict[int, str], rest: list[int]) -> Doubt | None:
    """A long table whose headers are not known still has buyers or goods that recur."""
    if len(table.free) < 2 or not rest:
        return None
    count = len(table.rows)
    buyers, codes = table.texts(table.roles["buyer"])
    if "" in buyers:
        return None  # the blank name is refused next
    if repeat := first_repeat(codes):
        if not (kinds or len(rest) == 2 or not table.header_row):
            return None  # more likely a wide table with a repeated row
        name, row = quoted(buyers[codes[repeat[1]]]), table.rows.numbers[repeat[1]]
        remark = f", as the buyer {name} is repeated in row {row}; or give each buyer one row"
        return roles.lack(table, ["good", "value"], remark)
    if table.header_row:
        if not kinds and len(rest) > 2:
            return None
        hinted = [k for k in table.free if HINTS["value"].fullmatch(bare(table.headers[k]))]
        suspects = [k for k, kind in kinds.items() if kind in (IDENTIFIER, _WORDS)]
        values = hinted or rest
        others = [k for k in rest if k not in hinted]
        is_round = len(others) == 1 and HINTS["good"].fullmatch(bare(table.headers[others[0]]))
        if len(hinted) == 1 and (is_round or (hinted[0] in rest and (suspects or len(rest) == 2))):
            remark = f", though {table.shown(hinted)} sounds like bids{_OTHERWISE}"
            return roles.lack(table, ["good", "value"], remark)
    else:
        suspects = [
            k for k in list(table.free)[:_MOST_INSPECTED] if k in kinds or _whole_numbers(table, k)
        ]
        values = rest[:1]
    recurring = [k for k in suspects[:_MOST_INSPECTED] if 1 < len(table.texts(k)[0]) < count]
    if not recurring or len(values) > 1:
        return None
    return table.fault(
        None,
        recurring[0],
        "this may name each row's good, or have no part in a wide table; for a row a bid use "
        "--column good=HEADER and --column value=HEADER, and for a column a good use "
        "--ignore-column or --layout wide",
    )


def _refusal(table: Table, kinds: dict[int, str], rest: list[int]) -> Doubt:
    found = listed([f"{table.shown([k])} ({kind})" for k, kind in kinds.items()], 12)
    metrics = sum(kind == METRIC for kind in kinds.values())
    if not rest or (metrics >= _REPORT_METRICS and metrics > 2 * len(rest)):
        return table.fault(
            None,
            None,
            f"the table holds no bids that are known as such, but {found}; export a bid column, "
            f"or name the bids with --column good=HEADER and --column value=HEADER{_OTHERWISE}",
        )
    remedies = roles.ignoring(table, kinds)
    return table.fault(
        None,
        None,
        f"{found} {'do' if len(kinds) > 1 else 'does'} not look like a good; "
        f"with --ignore-column, the goods are {table.shown(rest)}{_OTHERWISE}",
        *[remedies] * (len(remedies) <= _MOST_INSPECTED),
    )
