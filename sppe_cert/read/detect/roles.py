"""Assign columns to roles. If several columns fit one role, the error asks which is meant."""

from collections.abc import Collection, Sequence

from sppe_cert.read.detect import groups
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.formulas import NAMED
from sppe_cert.read.detect.headers import Rank, bare, misspelt_role, role_of
from sppe_cert.read.detect.meanings import (
    DATE,
    HINTS,
    IDENTIFIER,
    METRIC,
    is_surely,
    kind_of,
    words_of,
)
from sppe_cert.read.detect.selection import status_columns
from sppe_cert.read.plan import Doubt, Formula

MAX_EXAMINED = 30
"""The maximum number of columns whose cells one rule examines.

A typical export has about this many, and a very wide table must not slow the reader.
"""
_MOST_RIVALS = 4
"""The maximum number of columns with a recognised header that are compared for one role."""
_HELD = {"buyer": "the buyers", "good": "the goods or auctions", "value": "the bids"}


def take(draft: Draft, role: str, *, strict: bool = True) -> Formula | None:
    """Assign `role` to the column whose header names it, and return that assignment or None.

    Several matching columns are an error. If `strict` is false, the role's own name wins over a
    synonym.
    """
    if role in draft.named:
        return draft.claim(role, draft.named[role])
    if not (offers := draft.offers(role)):
        return None
    k, *others = offers[:_MOST_RIVALS]
    if rivals := [other for other in others if not _gives_way(draft, role, other, k, strict)]:
        raise _ambiguity_error(draft, role, sorted([k, *rivals]))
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
            is_forced = is_count and len(others) == 1 and hints(draft, role, others[0])
            raise draft.table.fault(
                None,
                first,
                f"this column may only number the rows, and {draft.table.shown(others)} may name "
                "the buyers; choose with --column buyer=HEADER, or use --ignore-column",
                draft.naming(role, others[0]) if is_forced else draft.asking(role, others),
                columns=[first, *others],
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
    message = f"{table.shown(rivals[:-1])} and {table.shown(rivals[-1:])} could each be the "
    message += f"{role} column; "
    if len({table.headers[k] for k in rivals}) < len(rivals):
        return table.fault(None, None, message + "rename one")
    message += f"choose with --column {role}=HEADER"
    if role in NAMED:
        # Columns that group the rows in the same way give the same market, apart from its names.
        if all(groups.are_equivalent(*(table.texts(x)[1] for x in (rivals[0], k))) for k in rivals):
            named = min(rivals, key=lambda k: groups.holds_numbers(table, k))
            if not (_answers(draft, role) or "" in table.texts(named)[0]):
                return table.fault(None, None, message, draft.naming(role, named), columns=rivals)
        message += f", or join several with --column {role}=A+B"
    else:
        rivals = sorted(rivals, key=lambda k: not groups.holds_numbers(table, k))
    columns = [*rivals, *_answers(draft, role)]
    return table.fault(None, None, message, draft.asking(role, rivals), columns=columns)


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
    draft: Draft, roles: Sequence[str], remark: str = "", *, may_be_wide: bool = False
) -> Doubt:
    """Return the error for a table in which no column is recognised for these roles.

    The suggested option names a column only if no other could have the role, and its header fits.
    It names none if `may_be_wide` says that the table could instead have one column per good.
    """
    options = " and ".join(f"--column {role}=HEADER" for role in roles)
    message = f"no column was recognised as {' or '.join(_HELD[role] for role in roles)}; "
    message += f"name {'them' if len(roles) > 1 else 'it'} with {options}"
    remedies, columns = [], set()
    for role in roles:
        columns.update(fitting := _answers(draft, role, len(roles) > 1))
        others = [other for other in roles if other != role]
        found = [k for k in fitting if not any(hints(draft, other, k) for other in others)]
        # A column such as "Avg. CPC" is not suggested for the bids, but the user may mean it.
        rivals = metrics(draft)[:MAX_EXAMINED] if role == "value" else []
        columns.update(rivals)
        is_alone = len({*found, *rivals}) == len(found) == 1 and not may_be_wide
        is_forced = is_alone and _is_evident(draft, role, found[0])
        remedies.append(draft.naming(role, found[0]) if is_forced else draft.asking(role, found))
    shown = sorted(columns) or list(draft.free)
    return draft.table.fault(None, None, message + remark, *remedies, columns=shown)


def _has_values(draft: Draft) -> bool:
    """Return whether the table has a value column, as only a table of one bid per row does."""
    return "value" in draft.roles or bool(draft.offers("value"))


def candidates(draft: Draft, role: str, is_long: bool = False) -> list[int]:
    """Return the unrecognised columns that could have `role`, the most likely first.

    Set `is_long` if the table seems to have one row per bid, although it has no value column.
    """
    table = draft.table
    is_wide = role == "buyer" and not (is_long or _has_values(draft))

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


def _answers(draft: Draft, role: str, is_long: bool = False) -> list[int]:
    """Return the candidates for `role`, except status columns, which get their own question.

    A column that was named as the role's group is a candidate if its header suggests the role too.
    """
    statuses, headers = status_columns(draft), draft.table.headers
    group = draft.named.get(f"{role}_group")
    own = [k for k in group.columns if role in (role_of(headers[k]) or ())] if group else []
    return own + [k for k in candidates(draft, role, is_long) if k not in statuses]


def _is_evident(draft: Draft, role: str, k: int) -> bool:
    """Return whether column `k`, the only candidate for `role`, also looks right for it."""
    table, word = draft.table, bare(draft.table.headers[k])
    if role == "buyer":
        is_wide = not _has_values(draft)
        return hints(draft, role, k) or (is_wide and len(table.texts(k)[0]) == len(table.rows))
    if role == "good":
        return hints(draft, role, k) and not groups.numbers_rows(table, k)
    if word == "price":  # this may be each auction's final price
        goods = [table.texts(good)[1] for good in draft.offers("good")[:_MOST_RIVALS]]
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
                *draft.ignoring([k], is_forced=is_flag and is_longer),
                columns=[k],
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
