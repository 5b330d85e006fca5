"""Decide how to read a long table, which has one row per bid."""

import re

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.core.scaled import Scaled
from sppe_cert.read.amounts import NO_BID, evaluated, first_given
from sppe_cert.read.containers.cells import Amounts
from sppe_cert.read.detect import groups, keys, roles, selection, statistics, totals, units
from sppe_cert.read.detect.bulk_sheets import refuse_bids_of_paused_parents
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.formulas import NAMED
from sppe_cert.read.detect.headers import KIND_OF_ROW, Rank, bare
from sppe_cert.read.detect.hidden_roles import check_hidden_roles
from sppe_cert.read.detect.spreadsheets import check_spreadsheet_cells
from sppe_cert.read.names import filled_names, paired
from sppe_cert.read.options import EXTRA_ROLES, Condition
from sppe_cert.read.plan import Doubt, Kind, Remedy, column_blank
from sppe_cert.read.table import all_folded
from sppe_cert.support.text import listed, quoted

_MISSING = frozenset(("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "--", r"\N"))
_DEFAULT_BID = re.compile("(?:adgroup)?default(?:bid|maxcpc).*")


def plan_long(draft: Draft) -> None:
    """Assign roles to the columns of a table of one bid per row, and handle inactive rows."""
    if lacking := [role for role in ("good", "value") if not draft.offers(role)]:
        has_names = draft.offers("buyer") or not draft.table.headers[min(draft.free, default=0)]
        raise roles.missing_role_error(draft, lacking if has_names else ["buyer", *lacking])
    _check_supply(draft)
    for role in "budget", "good", "value", "supply", "reserve", "target", *EXTRA_ROLES:
        roles.take(draft, role)
    buyer = roles.take_names(draft, "buyer")
    check_spreadsheet_cells(draft, buyer.columns + draft.roles["good"].columns)
    totals.settle_named_rows(draft)
    selection.refuse_paused_rows(draft)
    refuse_bids_of_paused_parents(draft)
    filled_names(draft.table, buyer, draft.options.ids)
    check_hidden_roles(draft)
    roles.leave_unused_columns(draft, missing={"supply", "reserve"} - draft.roles.keys())
    units.settle_numbers(draft)
    _refuse_incomplete_rows(draft)
    statistics.settle_long_rows(draft)
    is_bid = draft.names("good").filled()
    keys.check_repeats(draft, is_bid)
    for role in sorted(draft.roles.keys() & {"budget", "supply", "reserve", "target"}):
        _refuse_two_amounts(draft, role, is_bid)
    keys.question_unused_columns(draft, is_bid)
    units.note_per_mille(draft)
    for role in filter(draft.roles.__contains__, NAMED):
        _note_odd_names(draft, role)


def _check_supply(draft: Draft) -> None:
    """Check that a column such as "Impressions" or "Units" really is the supply.

    Next to metrics such as clicks, it probably counts what a buyer won, so raise an error that
    asks.
    """
    table, offers = draft.table, draft.offers("supply")
    if not offers or draft.rank(offers[0]) != Rank.SYNONYM:
        return
    if metrics := roles.metrics(draft):
        raise table.fault(
            None,
            offers[0],
            f"this column could be each good's supply, or a metric like "
            f"{table.shown(metrics[:1])}; use --column supply=HEADER or --ignore-column",
            *draft.ignoring(offers, is_forced=False),
            columns=offers,
        )
    if bare(table.headers[offers[0]]) != "inventory" and "" not in table.texts(offers[0])[0]:
        shown = table.shown(offers[:1])
        draft.note(
            f"{shown} was read as each good's supply; if it is a metric, use --ignore-column"
        )


def _refuse_incomplete_rows(draft: Draft) -> None:
    """Raise an error if a row has a good but no value, or a value but no good."""
    table, value, is_bid = draft.table, draft.roles["value"], draft.names("good").filled()
    if not value.text and NO_BID in table.samples(value.first):
        raise _missing_bid_error(draft, table.where(value.first, NO_BID.__eq__), NO_BID)
    blank = evaluated(table, value, draft.mark, "value").blank
    if len(value.terms[0]) > 1:  # a row with no good may hold the default for others
        blank = blank | ~is_bid
    if not (odd := blank == is_bid).any():
        return
    for kind in (k for k in draft.unread if bare(table.headers[k]) in KIND_OF_ROW):
        texts, codes = table.texts(kind)
        faulty = np.unique(codes[odd])
        if len(faulty) < len(texts) < 50 and not np.isin(codes[is_bid & ~odd], faulty).any():
            names = [texts[code] for code in faulty]
            others = [Condition(table.option_name(kind), name, False) for name in names]
            # Rows with no good cannot be bids. Those with a good may have a default bid.
            choice = f"{table.option_name(kind)}!=VALUE" if (odd & is_bid).any() else ""
            r = int(odd.argmax())
            raise table.fault(
                r,
                draft.roles["value" if is_bid[r] else "good"].first,
                f"the {'value' if is_bid[r] else 'good'} is blank; leave out the rows of "
                f"{listed(list(map(quoted, names)))} with --where",
                *(Remedy("where", str(other), choice) for other in others),
                columns=[kind],
            )
    if (odd & is_bid).any():
        raise _missing_bid_error(draft, odd & is_bid, "")
    message = "the good is blank; name it, or delete a row of totals"
    raise table.fault(int(odd.argmax()), draft.roles["good"].first, message)


def _missing_bid_error(draft: Draft, rows: Array, text: str) -> Doubt:
    """Return the error for rows that have a good but no bid. `text` is their value cell."""
    table, value = draft.table, draft.roles["value"]
    k, remedies = value.first, []
    shown = quoted(text) if text else "blank"
    message = f"the value is {shown}, which may mean no bid, or a default bid; "
    defaults = [d for d in draft.unread if _DEFAULT_BID.fullmatch(bare(table.headers[d]))]
    filled = [d for d in defaults if table.where(d, bool)[rows].all() and not value.text]
    if filled:
        either = f"{table.spelt(value)}|{table.option_name(filled[0])}"
        remedies.append(column_blank("value", either))
        message += f"--column {quoted(f'value={either}')} takes the default"
    else:
        message += "write the bid that applies, or 0 for none"
    # Do not suggest --where if it would also remove rows that only give a budget.
    if not (table.where(k, text.__eq__) & ~draft.names("good").filled()).any():
        others = str(Condition(table.option_name(k), text, False))
        message += f", and --where {quoted(others)} leaves out all such rows"
        if text and not defaults:
            remedies.append(Remedy("where", others, f"{table.option_name(k)}!=VALUE"))
    return table.fault(int(rows.argmax()), k, message, *remedies, columns=[k, *filled])


def _refuse_two_amounts(draft: Draft, role: str, is_bid: Array) -> None:
    """Raise an error if one buyer has two budgets or targets, or one good two supplies or reserves.

    The amount may be given in any of its rows, or in several if they agree.
    """
    table, formula = draft.table, draft.roles[role]
    names, owner_of = draft.names(owner := "buyer" if role in ("budget", "target") else "good")
    owner_of = owner_of if owner == "buyer" else np.where(is_bid, owner_of, -1)
    amounts = evaluated(table, formula, draft.mark, role)
    rows = np.flatnonzero(~amounts.blank & (owner_of >= 0))
    firsts = first_given(amounts, owner_of, len(names))
    if not (differs := _differ(amounts, rows, firsts[owner_of[rows]])).any():
        return
    r, k = int(rows[differs.argmax()]), formula.first
    # A supply that differs between the bids on one good is a count of what each bid won.
    is_metric = role == "supply" and bare(table.headers[k]) != role and role not in draft.named
    telling = []
    for other in (x for x in draft.unread[: roles.MAX_EXAMINED] if table.headers[x]):
        key = paired([owner_of[rows], table.texts(other)[1][rows]])
        if key.max() + 1 < len(rows) and groups.determines(key, table.texts(k)[1][rows]):
            telling.append(other)
    own, remedies = draft.roles[owner], []
    earlier = table.row_name(firsts[owner_of[r]])
    words = (
        f"{quoted(names[owner_of[r]])} has another {role} in {earlier}; "
        "give it only once, or make them equal, or leave the column out with --ignore-column"
    )
    if telling:
        words += f". If the {owner}'s name needs another column, use --column {owner}=A+B"
        remedies = [draft.asking(owner, [*own.columns, *telling])]
    if is_metric:
        remedies = draft.ignoring([k], is_forced=not telling)
    raise table.fault(
        r,
        k,
        words,
        *remedies,
        columns=[k, *own.columns, *telling] if remedies else [],
        kind=Kind.BUYER_MISFIT if owner == "buyer" else Kind.OTHER,
    )


def _differ(amounts: Amounts, rows: Array, others: Array) -> Array:
    """Return a mask of where the amounts in `rows` differ from those in `others`."""
    numbers = amounts.numbers
    stored = numbers.numerators if isinstance(numbers, Scaled) else numbers.codes
    differs = stored[rows] != stored[others]
    if not isinstance(numbers, Scaled):  # different codes may stand for equal numbers
        differs[differs] = numbers[rows[differs]].exact != numbers[others[differs]].exact
    return np.asarray(differs | (amounts.unlimited[rows] != amounts.unlimited[others]))


def _note_odd_names(draft: Draft, role: str) -> None:
    """Add a note on names like "NA", and on names that differ only in case or punctuation."""
    table, names, formula = draft.table, draft.names(role).names, draft.roles[role]
    noun = role.replace("_", " ")
    for name in sorted(_MISSING.intersection(names)):
        draft.note(
            f"{quoted(name)} was read as the name of a {noun}; if it stands for a missing name, "
            "leave its rows out with --where"
        )
    if len(formula.terms) > 1:
        parts = (k for k, *others in formula.terms if not others and "" in table.texts(k)[0])
        if blank := [
            k for k in parts if (~table.where(k, bool) & draft.names(role).filled()).any()
        ]:
            draft.note(
                f"{table.shown(blank)} is blank in some rows, and the blank was read as an "
                f"ordinary part of the {noun}'s name"
            )
    elif (forms := all_folded(names)) != names and len(set(forms)) < len(forms):
        first_like: dict[str, str] = {}
        for name, form in zip(names, forms):
            if (other := first_like.setdefault(form or name, name)) != name:
                both = f"{quoted(other)} and {quoted(name)}"
                return draft.note(
                    f"{both} were read as two {noun}s; if they are one, spell them the same way"
                )
    return None
