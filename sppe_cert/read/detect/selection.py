"""Select rows with --where, and reject paused or removed rows unless the user asks for them."""

import re
import shlex
import unicodedata
from collections.abc import Collection

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.groups import holds_numbers
from sppe_cert.read.detect.headers import bare
from sppe_cert.read.detect.spreadsheets import check_spreadsheet_cells
from sppe_cert.read.detect.totals import is_total
from sppe_cert.read.options import Condition
from sppe_cert.read.plan import Remedy
from sppe_cert.read.table import Table
from sppe_cert.support.text import counted, listed, quoted

_OFF = (
    "paused|removed|deleted|archived|disabled|inactive|suspended|cancell?ed|retracted|withdrawn|"
    "rejected|disapproved|stopped|invalid|void|voided|draft|deactivated|ineligible|disqualified"
)
_STATUS = re.compile(
    ".*(?:status|state|delivery|onoff|serving|ステータス|状态|상태)|operation"
    "|(?:statut|état|estado|stato|статус|состояние).*"
)
_IS_OFF = re.compile(
    rf"(?:{_OFF})\b|\bnot (?:eligible|delivering|active|running|serving)|on hold|timed? ?out|"
    "pausiert|entfernt|deaktiviert|gelöscht|inaktiv|inactiv[oa]|inactif|en veille|en pause|"
    "supprimée?|désactivée?|[ei]n pausa|pausad[oa]|detenid[oa]|eliminad[oa]|retirad[oa]|"
    "removid[oa]|rimoss[oa]|onderbroken|gepauzeerd|verwijderd|wstrzyman|usunięt|приостановлен|"
    "остановлен|удал[её]н|一時停止|削除|暂停|删除|移除|일시 ?중지|삭제|"
    "^(?:off|pause|remove|delete|archive)$",
    re.IGNORECASE,
)
_IS_OVER = re.compile(r"\b(?:ended|expired|completed)\b", re.IGNORECASE)
_IS_ON = re.compile("enabled|active|eligible|running|delivering", re.IGNORECASE)
_STATES = {
    *("enabled", "active", "eligible", "running", "delivering", "serving", "live", "approved"),
    *_OFF.replace("?", "").split("|"),
}
"""Status words.

A column whose first cell is one of them is a status column, whatever its header.
"""
_ON_FLAG = re.compile("(?:is|campaign|keyword)?(?:active|enabled|valid|eligible)|islive|status")
_OFF_FLAG = re.compile(f"(?:is|was|campaign|keyword|bid)?(?:{_OFF})")
_TIMES = ("at", "on", "date", "time")
_OFF_SINCE = re.compile(f"(?:{_OFF})(?:{'|'.join(_TIMES)})")
"""Matches headers such as "deleted_at", whose column is filled only for inactive rows."""
_YES = {"true", "yes", "y", "t", "x", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero", "sí"}
_NO = {"false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_NEVER = {"", "-", "--", "0", "na", "n/a", "nat", "nan", "none", "null", r"\n"}
_DAY = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_MOST_VALUES = 6
"""The maximum number of a column's values for which an error suggests a --where option each."""


def select_rows(draft: Draft) -> None:
    """Keep only the rows that meet the --where conditions on this table's columns.

    A row must pass in every column, where it needs to match any one of the wanted values.
    """
    table = draft.table
    by_column: dict[int, list[Condition]] = {}
    for condition in draft.options.where:
        if len(columns := table.called(condition.column)) > 1:
            raise table.fault(None, columns[1], "--where matches two columns; rename one")
        for k in columns:
            by_column.setdefault(k, []).append(condition)
    if not by_column:
        return
    check_spreadsheet_cells(draft, list(by_column))
    kept = np.logical_and.reduce([_passing(draft, k, own) for k, own in by_column.items()])
    if not kept.any():
        raise table.fault(None, None, "no row meets every --where at once; give fewer conditions")
    for k in by_column:
        if k in draft.free and not draft.free[k]:
            del draft.free[k]
    if count := len(kept) - int(kept.sum()):
        draft.drop(~kept, f"{counted(count, 'row')} by --where")


def _passing(draft: Draft, k: int, conditions: list[Condition]) -> Array:
    """Return a mask of the rows that meet the --where conditions on column `k`."""
    (table := draft.table).refuse_unreadable(k)
    texts, codes = table.texts(k)
    wanted = np.full(len(texts), not any(condition.wanted for condition in conditions))
    unwanted = np.zeros(len(texts), dtype=bool)
    named = {condition.value for condition in conditions}
    for condition in conditions:
        exact, alike = matches(texts, condition.value)
        if exact and (others := [code for code in alike if texts[code] not in named]):
            raise table.fault(
                int(np.argmax(codes == others[0])),
                k,
                f"{quoted(texts[others[0]])} is nearly the same as {quoted(condition.value)}; add "
                "a separate --where for it, with = to read such rows or != to leave them out",
                columns=[k],
            )
        (wanted if condition.wanted else unwanted)[exact or alike] = True
        if not (exact or alike) and condition.value:
            draft.note(f"no row has {quoted(condition.value)} in {table.shown([k])}")
    if not (passes := wanted & ~unwanted).any():
        asked = " or ".join(quoted(condition) for condition in conditions)
        held = listed(list(map(quoted, texts)))
        raise table.fault(None, k, f"no row meets --where {asked}; the column holds {held}")
    return np.asarray(passes[codes])


def matches(texts: list[str], value: str) -> tuple[list[int], list[int]]:
    """Return the indices of the texts that match `value` exactly, and of those that nearly do.

    A timestamp matches its date exactly. A near match differs only in case, character width or
    spacing, or by a trailing ".", ".0" or "00:00:00".

    >>> matches(["2026-05-02", "2026-05-02T09:30:00Z", "2026-05-03"], "2026-05-02")
    ([0, 1], [])
    """
    form, moments = _loose(value), (f"{value} ", f"{value}T") if _DAY.fullmatch(value) else ()
    start = form.partition(" ")[0]
    near = [code for code, text in enumerate(texts) if not text.isascii() or start in text.lower()]
    exact = {code for code in near if texts[code] == value or texts[code].startswith(moments)}
    return list(exact), [code for code in near if code not in exact and _loose(texts[code]) == form]


def _loose(text: str) -> str:
    """Normalise text so that case, spacing and a trailing ".0" or midnight do not matter."""
    plain = re.sub(r"(?<=\d)t(?=\d\d:)", " ", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(re.sub(r"( 00:00:00)?(\.0*)?$", "", plain, count=1).split())


def status_columns(draft: Draft) -> list[int]:
    """Return the unassigned columns that say whether each row is active or paused."""
    headers, first = draft.table.headers, draft.table.first_row
    # Skip the goods of a very wide table quickly: their names end in a digit, and their cells are
    # numbers.
    possible = (k for k in draft.free if first[k].isalpha() or not headers[k][-1:].isdigit())
    return [k for k in possible if not draft.free[k] and _is_status(draft.table, k)]


def _is_status(table: Table, k: int) -> bool:
    """Return whether column `k` says of each row whether it is active, paused or removed."""
    if (first := table.first_row[k].lower()) in _STATES:
        return not holds_numbers(table, k)
    word = bare(table.headers[k])
    if word.endswith(_TIMES) and _OFF_SINCE.fullmatch(word):
        return True
    if first not in _YES and first not in _NO and is_numeric(first):
        return False
    is_flag = _ON_FLAG.fullmatch(word) or _OFF_FLAG.fullmatch(word)
    if is_flag and {text.lower() for text in table.texts(k)[0]} <= _YES | _NO | {""}:
        return True
    return bool(_STATUS.fullmatch(word)) and not holds_numbers(table, k)


def refuse_paused_rows(draft: Draft) -> list[int]:
    """Raise an error if a row is marked paused or removed, unless --where asks for it.

    Return the indices of the status columns.
    """
    table = draft.table
    conditions = [(k, one) for one in draft.options.where for k in table.called(one.column)]
    asked = {k for k, condition in conditions if condition.wanted}
    statuses = status_columns(draft)
    # Excluding paused rows with != does not mean that the user wants the removed ones, so such
    # columns are still checked.
    thinned = {k for k, _ in conditions} - {*draft.free, *draft.ignored}
    thinned = thinned.difference(*(formula.columns for formula in draft.roles.values()))
    for k in sorted({*statuses, *(k for k in thinned if _is_status(table, k))} - asked):
        table.refuse_unreadable(k)
        texts = table.texts(k)[0]
        if not (off := inactive_values(bare(table.headers[k]), texts)):
            continue
        marked = table.where(k, off.__contains__)
        on = [text for text in dict.fromkeys(texts) if text not in off and not is_total(text)]
        name, r = table.option_name(k), int(marked.argmax())
        picks = [Condition(name, " ".join(text.split())) for text in on]
        if len(on) > _MOST_VALUES or ("" in on and len(off) <= _MOST_VALUES):
            picks = [Condition(name, " ".join(text.split()), False) for text in sorted(off)]
        remedies = [Remedy("where", str(x), str(x._replace(value="VALUE"))) for x in picks if on]
        way = shlex.join(word for pick in picks for word in ("--where", str(pick)))
        raise table.fault(
            r,
            k,
            f"{counted(int(marked.sum()), 'row is', 'rows are')} marked "
            f"{listed(sorted(map(quoted, off)))}. If they took no part in the auctions, leave "
            f"them out with {way if on and len(picks) <= _MOST_VALUES else '--where'}. If they "
            f"did, as a losing bid does, use --ignore-column {shlex.quote(name)} instead",
            *remedies,
            columns=[k],
        )
    return statuses


def inactive_values(word: str, texts: Collection[str]) -> set[str]:
    """Return those of a status column's texts that mark a row as inactive, such as "Paused".

    `word` is the column's normalised header.
    """
    if _OFF_FLAG.fullmatch(word):
        return {text for text in texts if text.lower() in _YES}
    if _OFF_SINCE.fullmatch(word):
        return {text for text in texts if text.lower() not in _NEVER}
    flags = _NO if _ON_FLAG.fullmatch(word) else set()
    # One-letter codes for Active and Enabled.
    if word.endswith("status") and {"A", "E"}.intersection(texts):
        flags = flags | {"p", "i", "d", "r"}
    off = {
        text for text in texts if text.lower() in flags or _IS_OFF.search(text.replace("_", " "))
    }
    # "Ended" means inactive only if other rows are active. In a log of past auctions, every row has
    # ended.
    if any(map(_IS_ON.match, texts)):
        off.update(filter(_IS_OVER.search, texts))
    return off
