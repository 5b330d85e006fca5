"""Find columns of a seemingly wide table that are not goods, such as IDs, dates and metrics.

If the table uses the standard headers, `buyer,budget,...`, a column with an everyday name such as
"Sales" is read as a good, with a note. If it uses an ad platform's headers, the column may equally
be part of a report, so the user is asked to choose.
"""

import re
from bisect import bisect_left
from itertools import compress

from sppe_cert.core.bids import first_repeat
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.detect import groups, roles
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.groups import WHOLE
from sppe_cert.read.detect.headers import Rank, bare
from sppe_cert.read.detect.meanings import DATE, IDENTIFIER, METRIC, Meaning, meaning_of, words_of
from sppe_cert.read.detect.roles import MAX_EXAMINED
from sppe_cert.read.plan import Doubt, Kind
from sppe_cert.support.text import listed, quoted

_WORDS, _NUMBERING = "text, not a number", "serial numbers"
_TEXT = re.compile(r"[^\W\d]|\d+([-:/])\d+\1\d|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d")
_NUMERIC_DATE = re.compile(
    r"(?:(?:19[89]|20[0-4])\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{6}|\d{9})?"
    r"|1[2-9](?!\d{4}0{4})\d{8}(?:\d{3}){0,3})(?:\.0*)?"
)
"""Matches a date written as yyyymmdd, or a Unix time since 2008.

Round numbers are not taken for Unix times, since they are more likely amounts.
"""
_PARTS_OF_DAYS = {"night", "evening", "morning", "afternoon", "weekend"}
_BESIDE_METRICS = re.compile(
    r"(?:calls|comments|downloads|plays|saves|shares|follow(?:er)?s|messages|checkouts)$",
    re.IGNORECASE,
)
"""Matches header endings that suggest a metric, if the table certainly has another metric."""
_BUDGET = Meaning("another budget", True)
_LEAST_SERIAL, _LEAST_LEADING = 1_000, 100
"""The minimum size at which large integers are taken for identifiers.

The first applies to a column among the goods, and the second to a column before the buyer column.
"""
_LONG_RUN = 5
"""The minimum number of consecutive integers that marks a column as serial numbers.

A shorter run could well be real values.
"""
_FEW_COLUMNS = 4
"""The maximum number of goods for which a wide table is checked for being a bid log.

A log seldom has more numeric columns.
"""
_REPORT_METRICS = 4
"""The number of metric columns from which a table is taken for a report without bids.

This applies only if it has few other columns, which are then probably metrics too.
"""
_USE_WIDE = "; if every such column really is a good, use --layout wide"


def refuse_false_goods(draft: Draft, statuses: list[int], has_own_headers: bool) -> None:
    """Raise an error if columns that would be read as goods seem to be something else.

    `has_own_headers` says whether it uses the standard headers "buyer" and "budget".
    """
    table, buyer = draft.table, draft.roles["buyer"].first
    found = _by_headers(draft) | {k: Meaning("a status", True) for k in statuses if k in draft.free}
    found = dict(sorted((found | _by_cells(draft, found)).items()))
    has_key_first = any(k < buyer and _may_be_key(draft, k, found) for k in draft.free)
    is_trusted = has_own_headers and not (has_key_first or any(x.is_sure for x in found.values()))
    if doubt := _may_be_long(draft, found, is_trusted):
        raise doubt
    # If every column is text, a later step reports the first cell as not a number.
    if sum(one.kind == _WORDS for one in found.values()) == len(draft.free):
        return
    if found and not is_trusted:
        raise _refusal(draft, found, has_own_headers)
    if not has_own_headers and 1 < len(draft.free) <= _FEW_COLUMNS:
        _note_keys(draft)
    if odd := [k for k, role in draft.free.items() if k in found or role]:
        draft.note(
            f"{table.shown(odd)} {'were each' if len(odd) > 1 else 'was'} read as a good. Leave "
            "out a date, a metric or an identifier with --ignore-column; supplies and reserves go "
            "in --goods"
        )


def _note_keys(draft: Draft) -> None:
    """Add a note if a column that is read as a good may really be an auction number.

    That happens with a bid log in which each buyer bids only once.
    """
    table, buyer = draft.table, draft.roles["buyer"].first
    for k in draft.free if len(table.rows) > 1 else ():
        count = len(table.texts(k)[0])
        is_grouping = count == 1 or (count < len(table.rows) and k < buyer)
        is_suspect = is_grouping or roles.hints(draft, "good", k)
        if (is_suspect or count < len(table.rows)) and groups.whole_numbers(table, k) is not None:
            words = (
                f"{table.shown([k])} was read as a good; if it names each row's auction, use "
                "--column good=HEADER and --column value=HEADER"
            )
            blanks, columns = map(draft.asking, ("good", "value")), list(draft.free)
            kind = Kind.OTHER if is_suspect else Kind.UNLIKELY
            draft.doubts.append(table.fault(None, None, words, *blanks, columns=columns, kind=kind))
            if is_suspect:
                return


def _by_headers(draft: Draft) -> dict[int, Meaning]:
    """Return the columns whose headers suggest that they are not goods, with what each is."""
    headers = {k: draft.table.headers[k] for k in draft.free}
    stems = {k: header.rstrip("0123456789") for k, header in headers.items()}
    numbered = {stem: meaning_of(f"{stem}1") for stem in set(stems.values())}
    numbered |= {stem: _BUDGET for stem in numbered if stem.lower().rstrip(" _") == "budget"}
    words = {k: header for k, header in headers.items() if header == stems[k]}
    found = {k: numbered[stem] for k, stem in stems.items() if numbered[stem] and k not in words}
    found |= {k: _by_role(draft, k, meaning_of(header)) for k, header in words.items()}
    if _PARTS_OF_DAYS.intersection(map(str.lower, words.values())):
        found |= {k: None for k, header in words.items() if header.lower() in ("day", "weekday")}
    if any(re.fullmatch("(?!ID)[A-Z]{2}", header) for header in words.values()):
        # Among US states, ID is Idaho.
        found |= {k: None for k, header in words.items() if header == "ID"}
    if Meaning(METRIC, True) in found.values():
        counts = (k for k, header in words.items() if _BESIDE_METRICS.search(header))
        found |= {k: found[k] or Meaning(METRIC, False) for k in counts}
    return {k: meaning for k, meaning in found.items() if meaning}


def _by_role(draft: Draft, k: int, meaning: Meaning | None) -> Meaning | None:
    """Return what column `k` seems to be, or None if it seems to be a good.

    A header such as "product" or "floor" can name a good, if the cells do not fit the role that it
    suggests.
    """
    table, is_alone = draft.table, len(draft.free) == 1
    if not (found := draft.free[k]) or (meaning and meaning.is_sure):
        return meaning
    (role, rank), word = found, bare(table.headers[k])
    if role in ("buyer", "good"):
        is_plain = is_alone and role == "good" and rank != Rank.LOG_WORD
        is_key = not is_plain and all(map(WHOLE.fullmatch, table.samples(k)))
        return Meaning(IDENTIFIER, False) if is_key else None
    if role == "value" or word.startswith(("alpha", "α")):
        return None
    if word in ("supply", "inventory", "reserve", "floor"):
        is_constant = not is_alone and len(set(table.texts(k)[0]) - {""}) < 2
        return Meaning(f"a {role}", False) if is_constant else None
    is_term = len(words_of(table.headers[k])) > 1 or rank == Rank.OPTION
    return Meaning(METRIC if role == "supply" else f"a {role}", is_term)


def _by_cells(draft: Draft, found: dict[int, Meaning]) -> dict[int, Meaning]:
    """Return the columns whose cells are text, dates written as numbers, or serial numbers."""
    table, first = draft.table, draft.table.first_row
    columns = [k for k in draft.free if table.headers[k]]
    cells, kinds = [first[k] for k in columns], {}
    textual = [k for k in compress(columns, map(_TEXT.match, cells)) if _is_text(first[k])]
    for k in textual[:MAX_EXAMINED]:
        if all(map(_is_text, table.samples(k))):
            kinds[k] = _WORDS
    whole = {k: first[k].partition(".")[0] for k in compress(columns, map(WHOLE.fullmatch, cells))}
    for k in [k for k in whole if len(whole[k]) > 7 and _NUMERIC_DATE.fullmatch(whole[k])][
        :MAX_EXAMINED
    ]:
        if all(map(_NUMERIC_DATE.fullmatch, table.texts(k)[0])):
            kinds[k] = DATE
    columns = [k for k in columns if k not in kinds and not (k in found and found[k].is_sure)]
    if len(columns) > 1 and (counter := _numbering(draft, columns, whole, found)) is not None:
        kinds[counter] = _NUMBERING
    return {k: Meaning(kind, True) for k, kind in kinds.items()}


def _numbering(
    draft: Draft, columns: list[int], whole: dict[int, str], found: dict[int, Meaning]
) -> int | None:
    """Return the column that seems to number the rows, auctions or days, or None.

    Such a column holds integers, and either precedes the buyer column or is much larger than the
    others.
    """
    table, own = draft.table, [k for k in columns if k in whole]
    leading = columns[: bisect_left(columns, draft.roles["buyer"].first)]
    is_leading = len(leading) == 1 and leading[0] in whole
    k = leading[0] if is_leading else max(own, key=lambda k: len(whole[k]), default=-1)
    if k < 0 or not (is_leading or int(whole[k]) >= _LEAST_SERIAL):
        return None
    # The column is large if, in the first row, it has at least two more digits than any other.
    others = (table.first_row[other].partition(".")[0] for other in columns if other != k)
    is_large = all(len(figures) < len(whole[k]) - 1 for figures in others)
    if not (is_leading or is_large) or (numbers := groups.whole_numbers(table, k)) is None:
        return None
    count = len(table.texts(k)[0])
    if is_large and k in found and found[k].kind in (IDENTIFIER, DATE):
        return k
    is_serial = count > 1 and numbers.max() - numbers.min() < count
    if not is_leading:
        is_early = "budget" in draft.roles and k < draft.roles["budget"].first
        return k if is_serial and count >= (3 if is_early else _LONG_RUN) else None
    if is_large and count > 1 and numbers.min() >= _LEAST_LEADING:
        return k
    is_sorted = (numbers[1:] >= numbers[:-1]).all()
    return k if is_serial and is_sorted and numbers[0] <= 1 and len(numbers) > 2 else None


def _is_text(text: str) -> bool:
    """Return whether a cell is text, as opposed to a number or a malformed one like "2 euros"."""
    return bool(_TEXT.match(text)) and text.lower() not in ("inf", "nan") and not is_numeric(text)


def _may_be_key(draft: Draft, k: int, found: dict[int, Meaning]) -> bool:
    """Return whether column `k` could hold the name or ID of each row's good."""
    kind = found[k].kind if k in found else None
    is_named = kind in (IDENTIFIER, DATE, _NUMBERING) or roles.hints(draft, "good", k)
    if is_named or not draft.table.header_row:
        return kind == _WORDS or all(map(WHOLE.fullmatch, draft.table.samples(k)))
    return kind == _WORDS


def _may_be_long(draft: Draft, found: dict[int, Meaning], is_trusted: bool) -> Doubt | None:
    """Return an error if the table seems to have one row per bid, and otherwise None.

    Even with unknown headers, such a table gives itself away by repeating buyers or goods.
    """
    table, columns = draft.table, list(draft.free)
    buyers, codes = draft.names("buyer")
    if len(columns) < 2 or "" in buyers:  # a later step reports a blank name
        return None
    lacking = [role for role in ("good", "value") if not draft.offers(role)]
    if repeat := first_repeat(codes):
        if not (found or len(columns) == 2 or not table.header_row):
            return None  # more likely a wide table with a repeated row
        name, row = quoted(buyers[codes[repeat[1]]]), table.row_name(repeat[1])
        remark = (
            f". The table seems to have one row per bid, because the buyer {name} is repeated in "
            f"{row}; if that is a mistake, give each buyer one row"
        )
        return roles.missing_role_error(draft, lacking, remark)
    few = columns[:MAX_EXAMINED]
    bids = draft.offers("value") or [k for k in few if roles.hints(draft, "value", k)]
    keys = [k for k in few if k not in bids and _may_be_key(draft, k, found)]
    recurring = [k for k in keys if 1 < len(table.texts(k)[0]) < len(codes)]
    rest = [k for k in columns if k not in found]
    if is_trusted:
        is_long = bool(len(columns) == 2 and bids and recurring)
    elif table.header_row:
        has_pair = (len(bids) == 1 and (keys or len(columns) == 2)) or (
            recurring and len(rest) == 1
        )
        is_long = bool(has_pair or draft.offers("value"))
    else:
        is_long = bool(recurring)
    if not is_long:
        return None
    sure = [k for k, one in found.items() if one.is_sure]
    is_evident = bids and any(roles.hints(draft, "good", k) or draft.free[k] for k in keys)
    is_wide = is_trusted or not (draft.offers("value") or is_evident or len(sure) == len(columns))
    held = "bids" if bids else "goods"
    remark = f". The {held} may be in {table.shown(bids or recurring[:1])}"
    return roles.missing_role_error(draft, lacking, remark + _USE_WIDE, may_be_wide=is_wide)


def _refusal(draft: Draft, found: dict[int, Meaning], has_own_headers: bool) -> Doubt:
    """Return the error that lists the columns in `found` as unlikely to be goods."""
    table, rest = draft.table, [k for k in draft.free if k not in found]
    shown = listed([f"{table.shown([k])} ({one.kind})" for k, one in found.items()], 12)
    sure = [k for k, one in found.items() if one.is_sure and one.kind != _NUMBERING]
    metrics = sum(one.kind == METRIC for one in found.values())
    if sure and (
        len(sure) == len(draft.free) or metrics >= max(_REPORT_METRICS, 2 * len(rest) + 1)
    ):
        return table.fault(
            None,
            None,
            f"the table holds no bids that can be recognised, only {shown}; export a bid column, "
            f"or name the bids with --column good=HEADER and --column value=HEADER{_USE_WIDE}",
        )
    keys = [k for k in list(found)[:MAX_EXAMINED] if _may_be_key(draft, k, found)]
    is_grouped = any(len(table.texts(k)[0]) < len(table.rows) for k in keys)
    words = f"{shown} {'do' if len(found) > 1 else 'does'} not look like a good"
    words += f"; with --ignore-column, the goods are {table.shown(rest)}" if rest else ""
    if may_be_long := bool(keys and (is_grouped or len(rest) == 1)):
        words += "; if each row is one bid, use --column good=HEADER and --column value=HEADER"
    # Under other headers than "buyer" and "budget", the remaining columns may be metrics too.
    is_forced = has_own_headers and len(sure) == len(found) and not may_be_long
    remedies = draft.ignoring(found, is_forced=is_forced) if rest else []
    return table.fault(
        None,
        None,
        words + _USE_WIDE,
        *(remedies if len(found) <= MAX_EXAMINED else []),
        columns=list(draft.free if len(draft.free) <= MAX_EXAMINED else found),
    )
