"""A market's table: which rows count, whether it has budgets, and whether it is wide or long."""

from sppe_cert.core.market_data import MarketData
from sppe_cert.read import roles, selection
from sppe_cert.read.advice import Doubt, Remedy
from sppe_cert.read.amounts import Currencies, take_currency_column
from sppe_cert.read.budgets import Unfunded
from sppe_cert.read.headers import Rank, bare, misspelt_role
from sppe_cert.read.long_table import read_long
from sppe_cert.read.meanings import HINTS, kind_of
from sppe_cert.read.table import Table
from sppe_cert.read.wide_table import read_wide


def read_market_table(
    table: Table, currencies: Currencies, has_budgets_table: bool
) -> tuple[MarketData, Unfunded]:
    """The market, and the buyers for which the table has no budget."""
    selection.select_rows(table)
    take_currency_column(table, currencies)
    is_long = _is_long(table)
    table.remarks.insert(0, "long table" if is_long else "wide table")
    if not table.offers("budget"):
        is_funded = has_budgets_table or table.options.default_budget is not None
        if doubt := _budget_doubt(table, is_long, is_funded):
            raise doubt
    return (read_long if is_long else read_wide)(table, currencies)


def _is_long(table: Table) -> bool:
    goods, values = table.offers("good"), table.offers("value")
    named = [k for k in goods + values if roles.rank(table, k) == Rank.OPTION]
    if table.options.layout == "wide" and named:
        raise table.fault(None, named[0], "a wide table has no such role; leave out --layout wide")
    if table.options.layout:
        return table.options.layout == "long"
    return bool(named or (goods and values))


def _budget_doubt(table: Table, is_long: bool, is_funded: bool) -> Doubt | None:
    """With no budget column, another may be one; in a wide table it would be sold as a good."""
    if is_funded and (is_long or table.options.layout):
        return None
    unknown = (k for k, role in table.free.items() if not role)
    if likely := [k for k in unknown if _may_be_budgets(table.headers[k])]:
        return table.fault(
            None,
            None,
            f"there is no budget column, unless it is {table.shown(likely)}; name it with "
            "--column budget=HEADER, or else give --budgets FILE or --default-budget X"
            + ("" if is_long else ", with --ignore-column or --layout wide"),
            [roles.naming(table, "budget", likely[0] if len(likely) == 1 else None)],
        )
    if is_funded:
        return None
    # In a wide table, budgets under an unknown header would be sold with the goods.
    has_bids = is_long or table.offers("good") or table.offers("value")
    unlimited = Remedy("default-budget", "inf") if has_bids else None
    return table.fault(
        None,
        None,
        "there is no budget column; give a table buyer,budget with --budgets FILE, or one budget "
        "for all with --default-budget X, or name the column with --column budget=HEADER",
        [Remedy("budgets", "inf", "FILE", unlimited)],
    )


def _may_be_budgets(header: str) -> bool:
    if header[-1:].isdigit() and "budget" not in header.lower():
        return False
    word = bare(header).rstrip("0123456789")
    if word.endswith(("type", "name", "status")) or "remaining" in word:
        return False
    if word.endswith("budget") or HINTS["budget"].fullmatch(word):
        return True
    return word.startswith("b") and bool(misspelt_role(word, ["budget"])) and not kind_of(header)
