"""Decide how to read the main table, and the budgets, goods and multipliers tables."""

import re
from collections.abc import Sequence

from sppe_cert.read.detect import roles, selection, totals, units
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.groups import holds_numbers
from sppe_cert.read.detect.headers import Rank, bare, misspelt_role
from sppe_cert.read.detect.long_table import plan_long
from sppe_cert.read.detect.meanings import HINTS, kind_of
from sppe_cert.read.detect.spreadsheets import check_spreadsheet_cells
from sppe_cert.read.detect.wide_table import plan_wide
from sppe_cert.read.names import indices_among, names_in, paired
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Doubt, Formula, Plan, Remedy
from sppe_cert.read.table import Table, composed
from sppe_cert.support.text import quoted

_OPTIONAL = {"budget": ("target", "cost", "buyer_group"), "good": ("good_group",)}
"""The roles that a budgets table and a goods table may have beside their own."""
_TARGETS = ("target", "returntarget", "targetroas", "roastarget")
_SHARED_BUDGET = re.compile(
    ".*budget(?:name|id|pool|group|label|key|code)|sharedbudget|portfolio(?:name|id)?"
)


def plan_market(table: Table, options: Options, has_budgets_table: bool = False) -> Plan:
    """Decide which rows of the main table to read, its layout, and the role of each column."""
    draft = Draft(table, options)
    selection.select_rows(draft)
    units.take_currency_column(draft)
    is_long = has_bids_in_rows(draft)
    is_funded = has_budgets_table or options.default_budget is not None
    if not draft.offers("budget") and (doubt := _budget_doubt(draft, is_long, is_funded)):
        raise doubt
    (plan_long if is_long else plan_wide)(draft)
    _note_shared_budgets(draft)
    _note_possible_targets(draft)
    return draft.plan("long" if is_long else "wide")


def has_bids_in_rows(draft: Draft) -> bool:
    """Return whether the main table is long (one row per bid), as opposed to wide."""
    goods, values, layout = draft.offers("good"), draft.offers("value"), draft.options.layout
    named = [k for k in goods + values if draft.rank(k) == Rank.OPTION]
    if layout == "wide" and named:
        message = "a wide table has no good or value column; leave out --layout wide"
        raise draft.table.fault(None, named[0], message)
    return layout == "long" if layout else bool(named or (goods and values))


def _budget_doubt(draft: Draft, is_long: bool, is_funded: bool) -> Doubt | None:
    """Return the error for a table with no budget column, or None if it needs none.

    In a table with one column per good, a column that looks like budgets is an error even if
    budgets come from elsewhere, because it would be sold as a good.
    """
    table = draft.table
    if is_funded and (is_long or draft.options.layout):
        return None
    if likely := [k for k in draft.unknown() if _may_be_budgets(table.headers[k])]:
        return table.fault(
            None,
            None,
            f"there is no budget column, unless it is {table.shown(likely)}; name it with "
            "--column budget=HEADER, or else give --budgets FILE or --default-budget X"
            + ("" if is_long else ", with --ignore-column or --layout wide"),
            draft.asking("budget", likely),
            columns=likely,
        )
    if is_funded:
        return None
    return table.fault(
        None,
        None,
        "there is no budget column; give a table buyer,budget with --budgets FILE, or one budget "
        "for all with --default-budget X (inf for no limit), or name the column with "
        "--column budget=HEADER",
        Remedy("budgets", "inf", "FILE"),
    )


def _may_be_budgets(header: str) -> bool:
    """Return whether an unrecognised header, such as "Cap" or "Budgte", may mean the budget."""
    if header[-1:].isdigit() and "budget" not in header.lower():
        return False
    word = bare(header).rstrip("0123456789")
    if word.endswith(("type", "name", "status")) or "remaining" in word:
        return False
    if word.endswith("budget") or HINTS["budget"].fullmatch(word):
        return True
    return word.startswith("b") and bool(misspelt_role(word, ["budget"])) and not kind_of(header)


def _note_shared_budgets(draft: Draft) -> None:
    """Add a note if several buyers name one shared budget, since each was given all of it."""
    table, buyer = draft.table, draft.roles.get("buyer")
    named = (k for k in draft.unread if _SHARED_BUDGET.fullmatch(bare(table.headers[k])))
    for k in named if buyer and "budget" in draft.roles else ():
        codes, is_named = table.texts(k)[1], table.where(k, lambda text: text.strip("- "))
        pairs = paired([codes, draft.names("buyer").codes])[is_named]
        if buyer and len(set(pairs.tolist())) > len(set(codes[is_named].tolist())):
            merged = f"buyer={table.option_name(k)}|{table.spelt(buyer)}"
            words = (
                f"several buyers have the same {table.shown([k])}, and each was given the whole "
                "budget. If they share it, they are one buyer: use "
                f"--column {quoted(merged)}, with --repeats max if they bid on one good"
            )
            draft.doubts.append(table.fault(None, None, words, draft.asking("buyer"), columns=[k]))


def _note_possible_targets(draft: Draft) -> None:
    """Add a note if a column of numbers is headed like return targets, but was not read as them."""
    table = draft.table
    if "target" in draft.options.columns or not draft.roles.keys() & {"budget", "value"}:
        return
    others = (k for k in (*draft.unread, *draft.free) if k not in draft.ignored)
    for k in others:
        header = table.headers[k]
        if "target" in header.lower() and bare(header) in _TARGETS and holds_numbers(table, k):
            option = quoted(f"target={table.option_name(k)}")
            draft.note(f"if {table.shown([k])} holds buyers' return targets, use --column {option}")


def plan_side(
    table: Table, key: str, options: Options, known: Sequence[str], currencies: dict[str, str]
) -> Plan:
    """Decide how to read a goods, budgets or multipliers table.

    `known` holds the names of the market's goods or buyers.
    """
    draft, owner = Draft(table, options), "good" if key == "good" else "buyer"
    if key != "multiplier":
        draft.currencies |= currencies
        units.take_currency_column(draft)
    wanted = ["supply", "reserve"] if key == "good" else [key]
    missing = [role for role in wanted if not roles.take(draft, role)]
    if missing and key != "good":
        raise table.fault(None, None, f"the {key} column is needed; do not ignore it")
    for role in _OPTIONAL.get(key, ()):
        roles.take(draft, role)
    names = (key == "budget" and _take_known(draft, known)) or roles.take_names(draft, owner)
    check_spreadsheet_cells(draft, names.columns)
    withdrawn: set[str] = set()
    if key != "multiplier":
        selection.select_rows(draft)
    if draft.rows is not None:
        withdrawn = set(names_in(table, names, options.ids).names) - set(draft.names(owner).names)
    totals.settle_named_rows(draft, known)
    if key != "multiplier":
        selection.refuse_paused_rows(draft)
    roles.leave_unused_columns(draft, missing)
    if missing == wanted and "good_group" not in draft.roles:
        message = "no supply or reserve column; add one, or use --column supply=HEADER"
        raise table.fault(None, None, message)
    units.settle_numbers(draft)
    units.note_per_mille(draft)
    _note_shared_budgets(draft)
    _note_possible_targets(draft)
    return draft.plan(withdrawn=withdrawn)


def _take_known(draft: Draft, known: Sequence[str]) -> Formula | None:
    """Assign the buyer role to the only candidate column that has names from the market.

    Return that assignment, or None if this does not settle the choice.
    """
    if len(offers := draft.offers("buyer")) == 1 or "buyer" in draft.named:
        return None
    columns = (offers or list(draft.free))[: roles.MAX_EXAMINED]
    texts = (list(map(composed, draft.table.texts(k)[0])) for k in columns)
    fitting = [k for k, own in zip(columns, texts) if (indices_among(known, own) >= 0).any()]
    is_plain = len(fitting) == 1 and (offers or len(columns) == 1)
    return draft.claim("buyer", Formula.of(fitting[0])) if is_plain else None
