"""Budgets from outside the market's own table: the budgets table, and the default."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.read import roles, side_tables
from sppe_cert.read.advice import Remedy
from sppe_cert.read.amounts import Block, Currencies, read_amounts, take_currency_column
from sppe_cert.read.cells import text_of
from sppe_cert.read.headers import all_folded
from sppe_cert.read.spreadsheets import names_in
from sppe_cert.read.table import Table, clean_name
from sppe_cert.support.text import counted, listed, quoted

_BLANK = "the budget is blank; write a number, inf for unlimited, or 0 to pause the buyer"
_ANY_DEFAULT = Remedy("default-budget", "inf", "X")
_MOST_TRIED = 20
"""Columns of a budgets table in which the market's buyers are looked for."""


class Unfunded(NamedTuple):
    """For each buyer, whether it has no budget yet; and each row's buyer in the market's table."""

    lacking: Array
    table: Table
    buyer_of: Array


def fund(
    market: MarketData,
    unfunded: Unfunded | None,
    table: Table | None,
    default: object,
    currencies: Currencies,
) -> tuple[MarketData, int]:
    """The market with every budget, and the number of buyers that got the default.

    The budgets table goes before the market's own budgets, and those before the default.
    """
    lacking = unfunded.lacking if unfunded else np.zeros(len(market.buyers), dtype=bool)
    budgets, strangers = market.budgets, list[str]()
    if table:
        places, given, strangers = _read(table, market.buyers, currencies)
        if replaced := int((~lacking[places]).sum()):
            table.notes.append(
                f"{table.grid.name} replaces the market's budget of {counted(replaced, 'buyer')}"
            )
        budgets, lacking = budgets.overlaid(places, given), lacking.copy()
        lacking[places] = False
    if unfunded and lacking.any():
        unfunded = unfunded._replace(lacking=lacking)
        _refuse_lacking(market.buyers, unfunded, table, strangers, default)
        budgets = budgets.overlaid(lacking, Pooled.constant(rationals.budget(default), 1))
    return replace(market, budgets=budgets), int(lacking.sum())


def _read(
    table: Table, buyers: Sequence[str], currencies: Currencies
) -> tuple[Array, Pooled, list[str]]:
    """Which buyers the table funds and with what, and its names that the market lacks."""
    place = side_tables.places_by_name(buyers)
    take_currency_column(table, currencies)
    column = roles.take(table, "budget")
    if column is None:
        raise table.fault(None, None, "the budget column is needed; do not ignore it")
    buyer = _take_buyers(table, place)
    paused = side_tables.rows_in_force(table, buyer, buyers)
    roles.pass_over_rest(table, missing=())
    names, codes = names_in(table, buyer)
    [amounts] = read_amounts(table, [Block([column], rationals.budget)], currencies)
    of_names = np.array([place.get(name, -1) for name in names])
    places = of_names[codes]
    table.check_distinct(names, codes, buyer, "buyer")
    strangers = [name for name, at in zip(names, of_names.tolist()) if at < 0]
    if len(strangers) == len(names):
        raise table.fault(
            0, buyer, f"none of these names is a buyer of the market, such as {quoted(buyers[0])}"
        )
    if strangers:
        table.dropped.append(f"{counted(len(strangers), 'buyer')} with no bid")
        table.notes.append(
            f"{table.grid.name}: not in the market, so left out: "
            f"{listed(list(map(quoted, strangers)))}"
        )
    used = (places >= 0) & ~amounts.blank
    given = amounts.at(used).pooled().joined(Pooled.constant(rationals.ZERO, len(paused)))
    return np.append(places[used], paused), given, strangers


def _take_buyers(table: Table, place: dict[str, int]) -> int:
    """Of several columns that may name the buyers, the only one that has the market's names."""
    if len(offers := table.offers("buyer")) != 1:
        columns = (offers or list(table.free))[:_MOST_TRIED]
        fitting = [
            k for k in columns if any(clean_name(text) in place for text in table.texts(k)[0])
        ]
        if len(fitting) == 1 and (offers or len(columns) == 1):
            return table.claim("buyer", fitting[0])
    return roles.take_names(table, "buyer")


def _refuse_lacking(
    buyers: Sequence[str],
    unfunded: Unfunded,
    table: Table | None,
    strangers: list[str],
    default: object,
) -> None:
    """Refuse buyers with no budget. The default is not for one that is only spelt another way."""
    lacking = np.flatnonzero(unfunded.lacking).tolist()
    funded = strangers or [name for name, lacks in zip(buyers, unfunded.lacking) if not lacks]
    twins = dict(zip(_forms(funded), funded))
    forms = _forms([buyers[i] for i in lacking]) if twins else []
    i, twin = next(
        ((i, twins[f]) for i, f in zip(lacking, forms) if f and f in twins), (lacking[0], None)
    )
    if default is not None and not (twin and strangers):
        return
    name, own = quoted(buyers[i]), unfunded.table
    ways: list[list[Remedy]] = []
    if twin:
        remedy = f"; or, if this is {quoted(twin)}, spell the two alike"
    elif not table and (number := _lost_row(own, buyers[i])):
        remedy = f"; --where leaves out its budget in row {number}, so keep that or drop the buyer"
    else:
        remedy, ways = "; or use --default-budget", [[_ANY_DEFAULT]]
    if table:
        others = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
        message = f"{table.grid.name} has no budget for this buyer, {name}{others}; add a row there"
        message += f" (it has {quoted(strangers[0])}, who has no bid)" if strangers else ""
    else:
        message = f"in every row of {name}, {_BLANK}"
    r = int((unfunded.buyer_of == i).argmax())
    raise own.fault(r, own.roles["buyer" if table else "budget"], message + remedy, *ways)


def _lost_row(table: Table, buyer: str) -> int | None:
    """The number of a row with the buyer's budget, if `--where` left one out."""
    if not table.unselected:
        return None
    rows = table.unselected()
    names, owners = rows.distinct(table.roles["buyer"])
    budgets, codes = rows.distinct(table.roles["budget"])
    is_own = np.array([clean_name(name) == buyer for name in names])[owners]
    lost = is_own & np.array([bool(text_of(cell)) for cell in budgets])[codes]
    return int(rows.numbers[lost.argmax()]) if lost.any() else None


def _forms(names: list[str]) -> list[str]:
    """Names without what a spreadsheet changes: case, punctuation, leading zeros, a ".0"."""
    return [form.lstrip("0") for form in all_folded([name.removesuffix(".0") for name in names])]
