"""Wide tables: a row a buyer and a column a good."""

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import check_size
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.read import roles, selection, totals
from sppe_cert.read.amounts import Block, Currencies, read_amounts
from sppe_cert.read.budgets import Unfunded
from sppe_cert.read.false_goods import refuse_false_goods
from sppe_cert.read.headers import Rank, bare, role_of
from sppe_cert.read.numerals import is_numeric
from sppe_cert.read.spreadsheets import names_in
from sppe_cert.read.table import Table, are_plain_names
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_REMARKS = ("note", "remark", "comment", "description", "status")


def read_wide(table: Table, currencies: Currencies) -> tuple[MarketData, Unfunded]:
    """The market, and the buyers for which the table has no budget."""
    budget = roles.take(table, "budget", strict=False)
    buyer = roles.take_names(table, "buyer", strict=False)
    totals.handle_named_totals(table, [buyer])
    statuses = selection.refuse_paused_rows(table)
    # Where goods are many, their names end in a digit, so they need no look here.
    worded = [k for k in table.free if not table.headers[k][-1:].isdigit()]
    table.pass_over([k for k in sorted({*worded, *statuses}) if _is_aside(table, k, k in statuses)])
    totals.handle_total_columns(table, totals.named_total_columns(table))
    if table.options.layout != "wide":
        refuse_false_goods(table, statuses)
    goods, columns = _goods(table), list(table.free)
    table.check_size(check_size, len(table.rows), len(columns))
    buyers, buyer_of = names_in(table, buyer)
    table.check_distinct(buyers, buyer_of, buyer, "buyer")
    blocks = [Block([k], rationals.budget) for k in [budget] if k is not None]
    *funds, worths = read_amounts(table, [*blocks, Block(columns)], currencies)
    values = worths.numbers.reshaped(len(buyers), len(columns))
    budgets = funds[0].pooled() if funds else Pooled.constant(ZERO, len(buyers))
    lacking = funds[0].blank if funds else np.ones(len(buyers), dtype=bool)
    if totals.is_unnamed_total(table, buyer, buyers, budgets if funds else None, values):
        buyers, budgets, values, lacking = buyers[:-1], budgets[:-1], values[:-1], lacking[:-1]
    if goods and table.options.totals != "keep" and totals.ends_in_statistic(goods[-1], values):
        totals.handle_total_columns(table, columns[-1:])
        goods, values = goods[:-1], values[:, :-1]
    if table.options.layout != "wide":
        _refuse_rows_about_goods(table, buyers, budgets)
    data = MarketData(
        buyers=tuple(buyers),
        goods=goods,
        bids=Bids.of_table(values),
        budgets=budgets,
        supply=Pooled.constant(ONE, len(goods)),
        reserves=Pooled.constant(ZERO, len(goods)),
    )
    return data, Unfunded(lacking, table, buyer_of)


def _is_aside(table: Table, k: int, is_status: bool) -> bool:
    """Whether a column is plainly no good: row numbers, words, or another name for the buyers."""
    header, role = table.headers[k], table.free[k]
    if not header:
        return table.is_row_count(k)
    if is_status or header.lower().removesuffix("s") in _REMARKS:
        return not any(map(is_numeric, table.samples(k)))
    if table.options.layout == "wide" or not role or role[0] != "buyer":
        return False
    return role[1] == Rank.LOG_WORD or bare(header).endswith(("id", "name"))


def _refuse_rows_about_goods(table: Table, buyers: list[str], budgets: Pooled) -> None:
    """A row "Supply" or "Reserve" with no budget holds no bids. It leads or closes the rows."""
    rows = range(len(buyers))
    for r in sorted({*rows[:2], *rows[-2:]}):
        role = role_of(buyers[r], table.options)
        if (
            role
            and role[0] in ("supply", "reserve")
            and not rationals.is_funded(budgets[r : r + 1].exact[0])
        ):
            raise table.fault(
                r,
                table.roles["buyer"],
                f"{quoted(buyers[r])} looks like each good's {role[0]}; move the row to a table "
                "good,supply,reserve for --goods, or use --layout wide if it is a buyer",
            )


def _goods(table: Table) -> tuple[str, ...]:
    goods = tuple(map(table.headers.__getitem__, table.free))
    if len(set(goods)) == len(goods) and are_plain_names(goods):
        return goods
    seen = set()
    for k, header in zip(table.free, goods):
        if not header:
            raise table.unnamed(k)
        try:
            check_name(header)
        except InputError as error:
            raise table.fault(None, k, str(error)) from None
        if header in seen:
            raise table.fault(None, k, "the good is repeated; merge the columns or rename one")
        seen.add(header)
    return goods
