"""Assign columns to roles. If several columns fit one role, the error suggests each of them."""

from collections.abc import Collection, Sequence
from itertools import combinations, product

from sppe_cert.read.detect import groups
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.formulas import NAMED
from sppe_cert.read.detect.headers import AUCTION, Rank, bare, misspelt_role
from sppe_cert.read.detect.meanings import (
    DATE,
    HINTS,
    IDENTIFIER,
    METRIC,
    is_surely,
    kind_of,
    words_of,
)
from sppe_cert.read.plan import Doubt, Formula, Remedy
from sppe_cert.support.text import counted

MAX_EXAMINED = 30
"""The maximum number of columns whose cells one rule examines.

A typical export has about this many, and a very wide table must not slow the reader.
"""
MAX_SUGGESTED = 4
"""The maximum number of columns that an error message suggests for one role."""
_KEYWORD_ID = "keywordid"
"""The header of a column that is never suggested as the good.

Each campaign has its own ID for the same keyword, so no two bids would compete.
"""
_HELD = {"buyer": "the buyers", "good": "the goods or auctions", "value": "the bids"}


def take(draft: Draft, role: str, *, strict: bool = True) -> Formula | None:
    """Assign `role` to the column whose header names it, and return that formula or None.

    Several matching columns are an error. If `strict` is false, the role's own name wins over a
    synonym.
    """
    if role in draft.named:
        return draft.claim(role, draft.named[role])
    if not (offers := draft.offers(role)):
        return None
    k, *others = offers[:MAX_SUGGESTED]
    if rivals := [other for other in others if not _gives_way(draft, role, other, k, strict)]:
        raise _ambiguity_error(draft, role, [k, *rivals])
    return draft.claim(role, Formula.of(k))


def take_names(draft: Draft, role: str, *, strict: bool = True) -> Formula:
    """Assign the buyer or good role to its column, or raise an error if there is none.

    If no header names the role, a first column with a blank header is used.
    """
    if formula := take(draft, role, strict=strict):
        return formula
    if not draft.free or draft.table.headers[first := min(draft.free)]:
        raise missing_role_error(draft, [role])
    others = candidates(draft, role) if role == "buyer" else []
    if others and groups.whole_numbers(draft.table, first) is not None:
        is_count = groups.is_counter(draft.table, first)
        # Among a wide table's numbers, only a column of words could be the names.
        if "value" not in draft.roles:
            others = [k for k in others if not groups.holds_numbers(draft.table, k)]
        if others and (_only_numbers(draft, first, others) or hints(draft, role, others[0])):
            readings = [[draft.naming(role, k)] for k in others[:MAX_SUGGESTED]]
            if not (is_count and hints(draft, role, others[0])):
                readings.append(draft.ignoring(others))
            raise draft.table.fault(
                None,
                first,
                f"this column may only number the rows, and {draft.table.shown(others)} may name "
                "the buyers; choose with --column buyer=HEADER, or use --ignore-column",
                *readings,
            )
    return draft.claim(role, Formula.of(first))


def _only_numbers(draft: Draft, k: int, others: list[int]) -> bool:
    """Return whether column `k` only numbers the rows, or the bids within each auction.

    In the second case it must also be independent of one of the `others`.
    """
    table = draft.table
    is_unlike = (
        groups.are_independent(table.texts(k)[1], table.texts(other)[1]) for other in others
    )
    return groups.numbers_rows(table, k) or (is_running_number(draft, k) and any(is_unlike))


def hints(draft: Draft, role: str, k: int) -> bool:
    """Return whether column `k`'s header is a vague word for `role`, as "user" is for buyer."""
    return bool(HINTS[role].fullmatch(bare(draft.table.headers[k])))


def _gives_way(draft: Draft, role: str, k: int, plainer: int, strict: bool) -> bool:
    """Return whether column `k` can be dropped as a candidate for `role` without asking.

    That can be so only if column `plainer` has a header that names the role more directly.
    """
    if draft.rank(k) == draft.rank(plainer):
        return False
    is_own_name, is_log_word = draft.rank(plainer) == Rank.NAME, draft.rank(k) == Rank.LOG_WORD
    if is_own_name and (not strict or (is_log_word and role != "good")):
        return True
    if role not in NAMED or not is_log_word:
        return False
    codes, own = draft.table.texts(plainer)[1], draft.table.texts(k)[1]
    return groups.determines(codes, own) and (is_own_name or groups.determines(own, codes))


def _ambiguity_error(draft: Draft, role: str, rivals: list[int]) -> Doubt:
    """Return the error that asks the user to choose among several columns for one role."""
    table = draft.table
    rivals = sorted(rivals, key=lambda k: _fitness(draft, role, k), reverse=True)
    shown = [
        f"{table.shown([k])} ({counted(len(table.texts(k)[0]), 'distinct value')})"
        if role in NAMED
        else table.shown([k])
        for k in rivals
    ]
    message = f"{', '.join(shown[:-1])} and {shown[-1]} could each be the {role} column; "
    if len({table.headers[k] for k in rivals}) < len(rivals):
        return table.fault(None, None, message + "rename one")
    message += f"choose with --column {role}=HEADER"
    if role not in NAMED:
        rivals = [k for k in rivals if groups.holds_numbers(table, k)]
    elif role == "good":
        rivals = [k for k in rivals if bare(table.headers[k]) != _KEYWORD_ID]
        rivals = rivals[:1] if _is_plainly_the_good(draft, *rivals) else rivals
    if joined := joinings(draft, role, rivals):
        message += f", or join them with --column {role}=A+B"
    return table.fault(None, None, message, *joined, *([draft.naming(role, k)] for k in rivals))


def joinings(draft: Draft, role: str, columns: list[int]) -> list[list[Remedy]]:
    """Suggest a --column option for each pair of columns that may name a buyer or good jointly."""
    pairs = combinations(sorted(columns[:3]), 2) if role in NAMED else ()
    crossing = (
        pair for pair in pairs if groups.are_independent(*(draft.table.texts(k)[1] for k in pair))
    )
    return [[draft.naming(role, *pair)] for pair in crossing]


def _fitness(draft: Draft, role: str, k: int) -> tuple[int, ...]:
    """Return a sort key that is higher the more likely column `k` is to have `role`.

    It favours columns with more distinct values, and names over identifiers.
    """
    table = draft.table
    texts, word = table.texts(k)[0] if role in NAMED else [], bare(table.headers[k])
    count, is_name = len(texts) - ("" in texts), kind_of(table.headers[k]) != IDENTIFIER
    if role == "buyer":
        return "" not in texts, not groups.holds_numbers(table, k), count, is_name
    if role == "good":
        return bool(AUCTION.fullmatch(word)), count > 1, word.startswith("keyword"), count, is_name
    # Next to clicks and conversions, "Value" is the revenue from those, and not a bid.
    return not is_running_number(draft, k), word != "value" or not metrics(draft)


def _is_plainly_the_good(draft: Draft, best: int = -1, *others: int) -> bool:
    """Return whether column `best` is clearly the good, with the `others` only categories.

    A column that merely numbers the rows does not qualify.
    """
    table = draft.table
    if not others or groups.numbers_rows(table, best):
        return not others
    is_auction, codes = AUCTION.fullmatch(bare(table.headers[best])), table.texts(best)[1]
    coarser = (table.texts(k)[1] for k in others)
    return all(groups.determines(codes, own) and (is_auction or not own.any()) for own in coarser)


def is_running_number(draft: Draft, k: int) -> bool:
    """Return whether column `k` numbers the rows, or numbers or ranks each auction's bids."""
    table, goods = draft.table, draft.roles.get("good")
    keys = (
        [draft.names("good").codes]
        if goods
        else [table.texts(g)[1] for g in draft.offers("good")[:1]]
    )
    return any(groups.is_counter(table, k, codes) for codes in (None, *keys))


def metrics(draft: Draft) -> list[int]:
    """Return the unassigned columns that are certainly metrics, such as clicks."""
    return [k for k in draft.unknown() if is_surely(draft.table.headers[k], METRIC)]


def missing_role_error(
    draft: Draft, roles: Sequence[str], remark: str = "", *more: list[Remedy]
) -> Doubt:
    """Return the error for a table in which no column is recognised for these roles.

    It suggests likely columns, followed by the further lists of options in `more`.
    """
    table = draft.table
    options = " and ".join(f"--column {role}=HEADER" for role in roles)
    unused = [k for k, role in draft.free.items() if not role or role[0] in roles]
    message = f"no column was recognised as {' or '.join(_HELD[role] for role in roles)}; "
    message += f"name {'them' if len(roles) > 1 else 'it'} with {options}"
    message += f" (choose from {table.shown(unused)})" if unused else ""
    choices, open_roles = [], []
    for role in roles:
        others = [other for other in roles if other != role]
        found = [k for k in candidates(draft, role) if not any(hints(draft, x, k) for x in others)]
        if len(found) != 1 or not _is_evident(draft, role, found[0]):
            open_roles.append(role)
        own = [draft.naming(role, k) for k in found[:MAX_SUGGESTED]]
        choices.append(own + [remedy for [remedy] in joinings(draft, role, found)])
    readings = [list(one) for one in product(*choices) if _use_distinct_columns(one)]
    readings = readings if len(open_roles) < 2 or len(readings) < MAX_SUGGESTED else []
    if open_roles and unused:
        blanks = zip(roles, choices)
        more = (
            *more,
            [draft.naming(role) if role in open_roles else own[0] for role, own in blanks],
        )
    return table.fault(None, None, message + remark, *readings, *more)


def _use_distinct_columns(remedies: Sequence[Remedy]) -> bool:
    """Return whether no column is used twice in these --column options."""
    headers = [header for one in remedies for header in one.value.partition("=")[2].split("+")]
    return len(set(headers)) == len(headers)


def _has_values(draft: Draft) -> bool:
    """Return whether the table has a value column, which only a long table does."""
    return "value" in draft.roles or bool(draft.offers("value"))


def candidates(draft: Draft, role: str) -> list[int]:
    """Return the unrecognised columns that could have `role`, the most likely first."""
    table = draft.table
    is_wide = role == "buyer" and not _has_values(draft)

    def fits(k: int) -> bool:
        header, samples = table.headers[k], table.samples(k)
        is_hinted = hints(draft, role, k)
        if not samples or (is_surely(header, METRIC) and not is_hinted):
            return False
        if role == "value":
            is_key = is_surely(header, IDENTIFIER) or kind_of(header) == DATE
            return groups.holds_numbers(table, k) and not is_key
        if groups.has_fractions(samples) or (role == "buyer" and kind_of(header) == DATE):
            return False
        is_name = is_hinted or kind_of(header) == IDENTIFIER
        return is_name or not (is_wide and groups.holds_numbers(table, k))

    found = filter(fits, draft.unknown()[:MAX_EXAMINED])
    return sorted(found, key=lambda k: not hints(draft, role, k))


def _is_evident(draft: Draft, role: str, k: int) -> bool:
    """Return whether column `k`, the only candidate for `role`, also looks right for it."""
    table, word = draft.table, bare(draft.table.headers[k])
    if role == "buyer":
        is_wide = not _has_values(draft)
        return hints(draft, role, k) or (is_wide and len(table.texts(k)[0]) == len(table.rows))
    if role == "good":
        return hints(draft, role, k) and not groups.numbers_rows(table, k)
    if word == "price":  # this may be each auction's final price
        goods = [table.texts(good)[1] for good in draft.offers("good")[:MAX_SUGGESTED]]
        if not goods or any(groups.determines(good, table.texts(k)[1]) for good in goods):
            return False
    is_money = not word.endswith(("cents", "micros")) and not is_running_number(draft, k)
    return is_money and hints(draft, role, k)


def leave_unused_columns(draft: Draft, missing: Collection[str] = ()) -> None:
    """Mark the remaining columns as unused, with a note.

    Raise an error instead if one has no header, or if its header looks like a misspelling of a role
    in `missing`.
    """
    table = draft.table
    for k in draft.unknown() if missing else ():
        header = table.headers[k]
        if (role := misspelt_role(header, missing)) and not kind_of(header.rstrip("0123456789")):
            is_flag = not groups.holds_numbers(table, k) or set(table.texts(k)[0]) <= {"0", "1", ""}
            is_longer = len(words_of(header)) > 1  # such as "reserve_met"
            raise table.fault(
                None,
                k,
                f"is this the {role} column? If so, rename it or use --column {role}=HEADER; "
                "if not, use --ignore-column",
                *([] if is_flag and is_longer else [[draft.naming(role, k)]]),
                draft.ignoring([k]),
            )
    draft.leave_with_note([k for k in draft.free if table.headers[k] or is_index(draft, k)])
    for k in draft.free:
        raise unnamed_column_error(draft, k)


def is_index(draft: Draft, k: int) -> bool:
    """Return whether `k` is the first column and holds integers, like a pandas or R index."""
    return k == 0 and all(map(groups.WHOLE.fullmatch, draft.table.samples(k)))


def unnamed_column_error(draft: Draft, k: int) -> Doubt:
    """Return the error for a column that has data but no header."""
    message = "this column has no header; name it or delete it, and quote numbers with a comma"
    return draft.table.fault(int(draft.table.where(k, bool).argmax()), k, message)
