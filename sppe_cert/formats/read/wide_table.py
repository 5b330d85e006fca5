"""Wide tables: a row a buyer and a column a good."""

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import check_size
from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.formats.read import roles, selection, totals
from sppe_cert.formats.read.advice import Remedy
from sppe_cert.formats.read.amounts import Block, Currencies, read_amounts
from sppe_cert.formats.read.budgets import Unfunded
from sppe_cert.formats.read.false_goods import refuse_false_goods
from sppe_cert.formats.read.headers import Rank, bare
from sppe_cert.formats.read.numerals import is_numeric
from sppe_cert.formats.read.table import Table
from sppe_cert.support.errors import InputError

_REMARKS = ("note", "remark", "comment", "description", "status")


def read_wide(table: Table, currencies: Currencies) -> tuple[MarketData, Unfunded]:
    """The market, and the buyers for which the table has no budget."""
    budget = roles.take(table, "budget", strict=False)
    buyer = roles.take_names(table, "buyer", strict=False)
    totals.handle_named_totals(table, [buyer])
    selection.refuse_paused_rows(table)
    statuses = set(selection.status_columns(table))
    table.pass_over([k for k in table.free if _is_aside(table, k, k in statuses)])
    _leave_out_totals(table)
    if table.options.layout != "wide":
        refuse_false_goods(table)
    columns = _good_columns(table)
    table.check_size(check_size, len(table.rows), len(columns))
    buyers, buyer_of = table.names(buyer)
    table.check_distinct(buyers, buyer_of, buyer, "buyer")
    blocks = [Block([k], rationals.budget) for k in [budget] if k is not None]
    *funds, worths = read_amounts(table, [*blocks, Block(columns)], currencies)
    values = worths.numbers.reshaped(len(buyers), len(columns))
    budgets = funds[0].pooled() if funds else Pooled.constant(ZERO, len(buyers))
    lacking = funds[0].blank if funds else np.ones(len(buyers), dtype=bool)
    if totals.is_unnamed_total(table, buyer, buyers, budgets if funds else None, values):
        buyers, budgets, values, lacking = buyers[:-1], budgets[:-1], values[:-1], lacking[:-1]
    data = MarketData(
        buyers=tuple(buyers),
        goods=tuple(table.headers[k] for k in columns),
        bids=Bids.of_table(values),
        budgets=budgets,
        supply=Pooled.constant(ONE, len(columns)),
        reserves=Pooled.constant(ZERO, len(columns)),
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


def _leave_out_totals(table: Table) -> None:
    if table.options.totals == "keep":
        return
    for k in [k for k in table.free if totals.is_total(table.headers[k])]:
        if table.options.totals is None:
            raise table.fault(
                None,
                k,
                "this looks like a totals column; use --totals drop or --totals keep",
                [Remedy("totals", "drop")],
            )
        table.unread.append(k)
        del table.free[k]


def _good_columns(table: Table) -> list[int]:
    columns: dict[str, int] = {}
    for k in table.free:
        header = table.headers[k]
        if not header:
            raise table.unnamed(k)
        try:
            check_name(header)
        except InputError as error:
            raise table.fault(None, k, str(error)) from None
        if header in columns:
            raise table.fault(None, k, "the good is repeated; merge the columns or rename one")
        columns[header] = k
    return list(columns.values())
