"""Decide how to read a wide table, which has one row per buyer and one column per good."""

from sppe_cert.core.arguments import check_name
from sppe_cert.core.limits import check_size
from sppe_cert.core.rationals import is_funded
from sppe_cert.read.amounts import evaluated
from sppe_cert.read.containers.grid import UNNAMED_INDEX
from sppe_cert.read.detect import groups, roles, selection, statistics, totals, units
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.false_goods import refuse_false_goods
from sppe_cert.read.detect.headers import Rank, bare, role_of
from sppe_cert.read.detect.spreadsheets import check_spreadsheet_cells
from sppe_cert.read.names import are_plain, check_distinct, filled_names
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_ABOUT_BUYERS = ("target", "cost", "buyer_group")
_REMARKS = ("note", "remark", "comment", "description", "status")


def plan_wide(draft: Draft) -> None:
    """In a table of buyers by goods, assign the columns about buyers and check the rest."""
    is_told = draft.options.layout == "wide"
    roles.take(draft, "budget", strict=False)
    for role in _ABOUT_BUYERS:
        roles.take(draft, role)
    if groups_of_goods := draft.offers("good_group"):
        message = "a wide table has no row for a good; give the goods' groups in a --goods table"
        raise draft.table.fault(None, groups_of_goods[0], message)
    _take_buyers(draft, is_told)
    headers, buyer = draft.table.headers, draft.roles.get("buyer")
    has_own_headers = all(
        bare(headers[formula.first]) in (role, "") or role in _ABOUT_BUYERS
        for role, formula in draft.roles.items()
    )
    check_spreadsheet_cells(draft, buyer.columns if buyer else [])
    totals.settle_named_rows(draft)
    statuses = selection.refuse_paused_rows(draft)
    # Skip headers that end in a digit, as most goods' names do in a very wide table.
    worded = [k for k in draft.free if not headers[k][-1:].isdigit()]
    draft.leave_with_note(
        [k for k in sorted({*worded, *statuses}) if _is_clearly_not_a_good(draft, k, k in statuses)]
    )
    totals.settle_named_columns(draft)
    check_spreadsheet_cells(draft, list(draft.free))
    if not is_told:
        refuse_false_goods(draft, statuses, has_own_headers)
    _check_goods(draft)
    if buyer:
        found = filled_names(draft.table, buyer, draft.options.ids)
        check_distinct(draft.table, found, buyer.first, "buyer")
    units.settle_numbers(draft, list(draft.free))
    statistics.settle_wide_columns(draft, has_own_headers)
    statistics.settle_wide_rows(draft, has_own_headers)
    if not is_told:
        _refuse_rows_about_goods(draft)


def _take_buyers(draft: Draft, is_told: bool) -> None:
    """Assign the buyer column of a table that has one row per buyer and one column per good.

    If the table holds only numbers and --layout wide was given, there is no such column, and the
    buyers are numbered instead.
    """
    table, columns = draft.table, list(draft.free)[: roles.MAX_EXAMINED]
    has_names = draft.offers("buyer") or (columns and not table.headers[columns[0]])
    if (draft.offers("value") or draft.offers("good")) and not (has_names or is_told):
        lacking = [role for role in ("buyer", "good", "value") if not draft.offers(role)]
        remark = "; if each row is a buyer and each other column a good, use --layout wide"
        raise roles.missing_role_error(draft, lacking, remark)
    if has_names or not all(groups.holds_numbers(table, k) for k in columns if table.samples(k)):
        roles.take_names(draft, "buyer", strict=False)
    elif not is_told:
        remark = "; with --layout wide, every column is a good and the buyers are numbered"
        raise roles.missing_role_error(draft, ["buyer"], remark, may_be_wide=True)


def _is_clearly_not_a_good(draft: Draft, k: int, is_status: bool) -> bool:
    """Return whether column `k` is clearly not a good.

    It may hold row numbers, remarks, a status, or another name or ID of the buyer.
    """
    header, role = draft.table.headers[k], draft.free[k]
    if not header:
        return roles.is_index(draft, k)
    if UNNAMED_INDEX.fullmatch(header):
        return True
    if is_status or header.lower().removesuffix("s") in _REMARKS:
        return not groups.holds_numbers(draft.table, k)
    if draft.options.layout == "wide" or not role or role[0] != "buyer":
        return False
    if bare(header) == "name":
        return not groups.holds_numbers(draft.table, k)
    return role[1] == Rank.LOG_WORD or bare(header).endswith(("id", "name"))


def _check_goods(draft: Draft) -> None:
    """Check that the goods have valid, distinct names, and that the table is not too large."""
    table, seen = draft.table, set()
    goods = list(map(table.headers.__getitem__, draft.free))
    for k, header in (
        zip(draft.free, goods) if len(set(goods)) < len(goods) or not are_plain(goods) else ()
    ):
        if not header:
            raise roles.unnamed_column_error(draft, k)
        try:
            check_name(header)
        except InputError as error:
            raise table.fault(None, k, str(error)) from None
        if header in seen:
            raise table.fault(None, k, "the good is repeated; merge the columns or rename one")
        seen.add(header)
    try:
        check_size(len(table.rows), len(goods))
    except InputError as error:
        raise InputError(f"{table.grid.name}: {error}") from None


def _refuse_rows_about_goods(draft: Draft) -> None:
    """Raise an error if a row named like "Supply" or "Reserve" has no budget.

    Such a row describes the goods, and is not a buyer. Only the first two and last two rows are
    checked.
    """
    table, buyers, budget = draft.table, draft.names("buyer").names, draft.roles.get("budget")
    rows = range(len(buyers))
    for r in sorted({*rows[:2], *rows[-2:]}):
        if (role := role_of(buyers[r])) and role[0] in ("supply", "reserve"):
            budgets = evaluated(table, budget, draft.mark, "budget").pooled() if budget else None
            if not (budgets and is_funded(budgets[r : r + 1].exact[0])):
                raise table.fault(
                    r,
                    draft.roles["buyer"].first,
                    f"{quoted(buyers[r])} looks like each good's {role[0]}; move the row to a "
                    "table good,supply,reserve for --goods, or use --layout wide if it is a buyer",
                )
