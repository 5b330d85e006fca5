"""Wide tables (a row a buyer) and long tables (a row a bid)."""

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import check_bid_count, check_size
from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Array, Pooled, intern, objects
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.formats.read import totals
from sppe_cert.formats.read.amounts import (
    BLANK,
    Block,
    Currencies,
    is_blank,
    read_amounts,
    take_currency_column,
)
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


def _constant(number: fmpq, count: int) -> Pooled:
    return Pooled(objects([number]), np.zeros(count, dtype=np.intp))


def _check_size(table: Table, buyers: int, goods: int) -> None:
    try:
        check_size(buyers, goods)
    except InputError as error:
        raise InputError(f"{table.grid.name}: {error}") from None


def _wide(table: Table, currencies: Currencies) -> MarketData:
    budget, buyer = table.take("budget", strict=False), table.take_names("buyer", strict=False)
    if budget is None:
        raise table.fault(None, None, "the budget column is needed; do not ignore it")
    table.pass_over([k for k in table.free if _is_aside(table, k)])
    columns = _good_columns(table)
    totals.handle_named_totals(table, buyer)
    _check_size(table, len(table.rows), len(columns))
    buyers = table.names(buyer)
    table.check_distinct(buyers, buyer, "buyer")
    blocks = [Block([budget], rationals.budget), Block(columns, blank=ZERO)]
    budgets, values = read_amounts(table, blocks, currencies)
    budgets = budgets[:, 0]
    if (blank := is_blank(budgets)).any():
        raise table.fault(int(blank.argmax()), budget, _BLANK_BUDGET)
    if totals.is_unnamed_total(table, buyer, buyers, [budgets.exact, *values.exact.T]):
        buyers, budgets, values = buyers[:-1], budgets[:-1], values[:-1]
    return MarketData(
        buyers=tuple(buyers),
        goods=tuple(table.headers[k] for k in columns),
        bids=Bids.of_table(values),
        budgets=budgets,
        supply=_constant(ONE, len(columns)),
        reserves=_constant(ZERO, len(columns)),
    )


def _is_aside(table: Table, k: int) -> bool:
    """Whether a wide table's column is plainly no good: row numbers, or remarks in words."""
    if not table.headers[k]:
        return table.is_row_count(k)
    is_remark = table.headers[k].lower().removesuffix("s") in _REMARKS
    return is_remark and not any(is_numeric(cell) for cell in table.column(k))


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
    buyers, buyer_of = intern(table.names(buyer))
    # A row with no good and no value only introduces a buyer.
    named_goods, good_of = intern(["", *table.names(good, blank_allowed=True)])
    goods, good_of = named_goods[1:], good_of[1:] - 1
    check_bid_count(int((good_of >= 0).sum()))
    table.note_lookalikes(buyers, "buyer")
    table.note_lookalikes(goods, "good")

    readers = {"budget": rationals.budget}
    blocks = [Block([k], readers.get(role, rationals.rational)) for role, k in columns.items()]
    amounts = {
        role: numbers[:, 0]
        for role, numbers in zip(columns, read_amounts(table, blocks, currencies))
    }
    if (odd := is_blank(amounts["value"]) != (good_of < 0)).any():
        r = int(odd.argmax())
        if good_of[r] < 0:
            raise table.fault(r, good, "the good is blank; name it, or delete a row of totals")
        raise table.fault(r, columns["value"], "the value is blank; write 0 or delete the row")
    bids = np.flatnonzero(good_of >= 0)
    _check_one_bid_each(table, good, bids, buyer_of[bids] * len(goods) + good_of[bids])
    pool = objects([ZERO if number is BLANK else number for number in amounts["value"].pool])
    values = Pooled(pool, amounts["value"].codes[bids])

    def once_each(role: str, owner_of: Array, owners: list[str]) -> Pooled:
        if role not in columns:
            return _constant(DEFAULTS[role], len(owners))
        return _once_each(table, role, columns[role], amounts[role], owner_of, owners)

    return MarketData(
        buyers=tuple(buyers),
        goods=tuple(goods),
        bids=Bids.of_columns((len(buyers), len(goods)), buyer_of[bids], good_of[bids], values),
        budgets=once_each("budget", buyer_of, buyers),
        supply=once_each("supply", good_of, goods),
        reserves=once_each("reserve", good_of, goods),
    )


def _check_one_bid_each(table: Table, k: int, rows: Array, pairs: Array) -> None:
    _, firsts, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    if len(firsts) < len(pairs):
        repeat = int((firsts[inverse] != np.arange(len(pairs))).argmax())
        earlier = table.numbers[rows[firsts[inverse[repeat]]]]
        raise table.fault(
            int(rows[repeat]),
            k,
            f"this buyer's bid on this good is repeated from row {earlier}; keep one of the two",
        )


def _once_each(
    table: Table, role: str, k: int, numbers: Pooled, owner_of: Array, owners: list[str]
) -> Pooled:
    """A number that any of its owner's rows may give, as long as they agree."""
    given = np.flatnonzero(~is_blank(numbers) & (owner_of >= 0))
    stated, firsts = np.unique(owner_of[given], return_index=True)
    first_row = np.full(len(owners), -1)
    first_row[stated] = given[firsts]
    expected = first_row[owner_of[given]]
    if (differs := numbers.exact[given] != numbers.exact[expected]).any():
        r, earlier = int(given[differs.argmax()]), table.numbers[expected[differs.argmax()]]
        raise table.fault(
            r,
            k,
            f"{quoted(owners[owner_of[r]])} has another {role} in row {earlier}; "
            "give it once, or the same each time",
        )
    if role == "budget" and (first_row < 0).any():
        owner = int(first_row.argmin())
        message = f"in every row of {quoted(owners[owner])}, {_BLANK_BUDGET}"
        raise table.fault(int((owner_of == owner).argmax()), k, message)
    return Pooled.of([numbers.exact[r] if r >= 0 else DEFAULTS[role] for r in first_row.tolist()])
