"""Wide tables (a row a buyer) and long tables (a row a bid)."""

from collections.abc import Callable

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import Bids, first_repeat
from sppe_cert.core.limits import check_bid_count, check_size
from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Array, Pooled, first_places
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import Scaled
from sppe_cert.formats.read import totals
from sppe_cert.formats.read.amounts import (
    Block,
    Currencies,
    read_amounts,
    take_currency_column,
)
from sppe_cert.formats.read.cells import Amounts
from sppe_cert.formats.read.headers import all_folded
from sppe_cert.formats.read.numerals import is_numeric
from sppe_cert.formats.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

DEFAULTS = {"supply": ONE, "reserve": ZERO}
_REMARKS = ("note", "remark", "comment", "description", "status")
_BLANK_BUDGET = "the budget is blank; write a number, inf for unlimited, or 0 to pause the buyer"


def read_market_table(table: Table, currencies: Currencies) -> tuple[MarketData, str]:
    """The market, and the kind of table that it was in."""
    table.demand_named_columns(("buyer", "budget", "value"))
    take_currency_column(table, currencies)
    if table.offers("good") and table.offers("value"):
        return _long(table, currencies), "long table"
    return _wide(table, currencies), "wide table"


def _check_size(table: Table, check: Callable[..., None], *counts: int) -> None:
    try:
        check(*counts)
    except InputError as error:
        raise InputError(f"{table.grid.name}: {error}") from None


def _wide(table: Table, currencies: Currencies) -> MarketData:
    budget, buyer = table.take("budget", strict=False), table.take_names("buyer", strict=False)
    if budget is None:
        raise table.fault(None, None, "the budget column is needed; do not ignore it")
    table.pass_over([k for k in table.free if _is_aside(table, k)])
    columns = _good_columns(table)
    totals.handle_named_totals(table, buyer)
    _check_size(table, check_size, len(table.rows), len(columns))
    buyers, buyer_of = table.names(buyer)
    table.check_distinct(buyers, buyer_of, buyer, "buyer")
    blocks = [Block([budget], rationals.budget), Block(columns)]
    funds, worths = read_amounts(table, blocks, currencies)
    if funds.blank.any():
        raise table.fault(int(funds.blank.argmax()), budget, _BLANK_BUDGET)
    budgets, values = funds.pooled(), worths.numbers.reshaped(len(buyers), len(columns))
    if totals.is_unnamed_total(table, buyer, buyers, budgets, values):
        buyers, budgets, values = buyers[:-1], budgets[:-1], values[:-1]
    return MarketData(
        buyers=tuple(buyers),
        goods=tuple(table.headers[k] for k in columns),
        bids=Bids.of_table(values),
        budgets=budgets,
        supply=Pooled.constant(ONE, len(columns)),
        reserves=Pooled.constant(ZERO, len(columns)),
    )


def _is_aside(table: Table, k: int) -> bool:
    """Whether a wide table's column is plainly no good: row numbers, or remarks in words."""
    if not table.headers[k]:
        return table.is_row_count(k)
    is_remark = table.headers[k].lower().removesuffix("s") in _REMARKS
    return is_remark and not any(map(is_numeric, table.rows.written([k]).samples))


def _good_columns(table: Table) -> list[int]:
    columns: dict[str, int] = {}
    for k, role in table.free.items():
        header = table.headers[k]
        if not header:
            raise table.unnamed(k)
        try:
            check_name(header)
        except InputError as error:
            raise table.fault(None, k, str(error)) from None
        if header in columns:
            raise table.fault(None, k, "the good is repeated; merge the columns or rename one")
        if totals.is_total(header) and table.options.totals != "keep":
            if table.options.totals is None:
                raise table.fault(
                    None, k, "this looks like a totals column; use --totals drop or --totals keep"
                )
            table.remarks.append("1 totals column dropped")
            continue
        if role and role[0] in ("good", "value", "budget", *DEFAULTS):
            table.notes.append(
                f"{table.grid.name}: the column {quoted(header)} was read as a good. A long table "
                "needs both a good and a value column; supplies and reserves go in --goods"
            )
        columns[header] = k
    return list(columns.values())


def _long(table: Table, currencies: Currencies) -> MarketData:
    taken = {role: table.take(role) for role in ("budget", "good", "value", *DEFAULTS)}
    columns = {role: k for role, k in taken.items() if k is not None}
    buyer = table.take_names("buyer")
    if "budget" not in columns:
        raise table.fault(None, None, "the budget column is needed; do not ignore it")
    table.pass_over_rest(missing=taken.keys() - columns.keys())
    good = columns.pop("good")
    totals.handle_named_totals(table, buyer)
    totals.handle_named_totals(table, good)
    buyers, buyer_of = table.names(buyer)
    goods, good_of = _goods(table, good)
    is_bid = good_of >= 0
    _check_size(table, check_bid_count, int(is_bid.sum()))
    table.note_lookalikes(buyers, "buyer")
    table.note_lookalikes(goods, "good")

    readers = {"budget": rationals.budget}
    blocks = [Block([k], readers.get(role, rationals.rational)) for role, k in columns.items()]
    amounts = dict(zip(columns, read_amounts(table, blocks, currencies)))
    if (odd := amounts["value"].blank == is_bid).any():
        r = int(odd.argmax())
        if good_of[r] < 0:
            raise table.fault(r, good, "the good is blank; name it, or delete a row of totals")
        raise table.fault(r, columns["value"], "the value is blank; write 0 or delete the row")
    bids = slice(None) if is_bid.all() else is_bid
    bidders, auctions = buyer_of[bids], good_of[bids]
    values = amounts["value"].numbers[bids]
    if repeat := first_repeat(auctions.astype(np.int64) * len(buyers) + bidders):
        earlier, r = np.flatnonzero(is_bid)[list(repeat)]
        raise table.fault(
            r,
            good,
            f"this buyer's bid on this good is repeated from row {table.rows.numbers[earlier]}; "
            "keep one of the two",
        )

    def once_each(role: str, owner_of: Array, owners: list[str]) -> Pooled:
        if role not in columns:
            return Pooled.constant(DEFAULTS[role], len(owners))
        return _once_each(table, role, columns[role], amounts[role], owner_of, owners)

    return MarketData(
        buyers=tuple(buyers),
        goods=tuple(goods),
        bids=Bids.of_columns((len(buyers), len(goods)), bidders, auctions, values),
        budgets=once_each("budget", buyer_of, buyers),
        supply=once_each("supply", good_of, goods),
        reserves=once_each("reserve", good_of, goods),
    )


def _goods(table: Table, k: int) -> tuple[list[str], Array]:
    """The goods, and each row's; -1 for a row with none, which only introduces a buyer."""
    goods, good_of = table.names(k, blank_allowed=True)
    if "" not in goods:
        return goods, good_of
    blank = goods.index("")
    renumbered = np.insert(np.arange(len(goods) - 1, dtype=np.int32), blank, -1)
    return goods[:blank] + goods[blank + 1 :], renumbered[good_of]


def _once_each(
    table: Table, role: str, k: int, amounts: Amounts, owner_of: Array, owners: list[str]
) -> Pooled:
    """A number that any of its owner's rows may give, as long as they agree."""
    rows = np.flatnonzero(~amounts.blank & (owner_of >= 0))
    owner = owner_of[rows]
    firsts = first_places(owner, len(owners))
    stated = firsts < len(rows)
    first_row = np.append(rows, -1)[firsts]
    if (differs := _differ(amounts, rows, first_row[owner])).any():
        r = int(rows[differs.argmax()])
        earlier = table.rows.numbers[first_row[owner_of[r]]]
        raise table.fault(
            r,
            k,
            f"{quoted(owners[owner_of[r]])} has another {role} in row {earlier}; "
            "give it once, or the same each time",
        )
    if role == "budget" and not stated.all():
        lacking = int(stated.argmin())
        message = f"in every row of {quoted(owners[lacking])}, {_BLANK_BUDGET}"
        if twin := _lookalike(owners, lacking):
            message += f"; or, if this is {quoted(twin)}, spell the two alike"
        raise table.fault(int((owner_of == lacking).argmax()), k, message)
    given = amounts.at(first_row[stated]).pooled()
    return (
        given
        if stated.all()
        else Pooled.constant(DEFAULTS[role], len(owners)).overlaid(stated, given)
    )


def _lookalike(names: list[str], k: int) -> str | None:
    """Another name that differs from `names[k]` only in case, spacing or punctuation."""
    forms = all_folded(names)
    return next((n for n, form in zip(names, forms) if form == forms[k] and n != names[k]), None)


def _differ(amounts: Amounts, rows: Array, others: Array) -> Array:
    """Where the amounts in two lists of rows are not the same."""
    numbers = amounts.numbers
    stored = numbers.numerators if isinstance(numbers, Scaled) else numbers.codes
    differs = stored[rows] != stored[others]
    if not isinstance(numbers, Scaled):  # a pool may hold one number twice
        differs[differs] = numbers[rows[differs]].exact != numbers[others[differs]].exact
    return np.asarray(differs | (amounts.unlimited[rows] != amounts.unlimited[others]))
