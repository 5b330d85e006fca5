"""Long tables: a row a bid."""

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.bids import Bids, first_repeat
from sppe_cert.core.limits import check_bid_count
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, first_places
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import Numbers, Scaled
from sppe_cert.read import repeats, roles, selection, totals
from sppe_cert.read.advice import Doubt, Remedy
from sppe_cert.read.amounts import Block, Currencies, read_amounts
from sppe_cert.read.budgets import Unfunded
from sppe_cert.read.bulk_sheets import refuse_orphans
from sppe_cert.read.cells import Amounts
from sppe_cert.read.headers import KIND_OF_ROW, Rank, bare
from sppe_cert.read.options import Condition
from sppe_cert.read.spreadsheets import names_in
from sppe_cert.read.table import Table
from sppe_cert.support.text import counted, listed, quoted

_DEFAULTS = {"budget": ZERO, "supply": ONE, "reserve": ZERO}
"""What a blank stands as. A budget is then still to be found."""


def read_long(table: Table, currencies: Currencies) -> tuple[MarketData, Unfunded]:
    """The market, and the buyers for which the table has no budget."""
    columns = _take_columns(table)
    buyer, good = columns.pop("buyer"), columns.pop("good")
    buyers, buyer_of = names_in(table, buyer)
    goods, good_of = _goods(table, good)
    is_bid = good_of >= 0
    table.check_size(check_bid_count, int(is_bid.sum()))
    table.note_lookalikes(buyers, "buyer")
    table.note_lookalikes(goods, "good")

    readers = {"budget": rationals.budget}
    blocks = [Block([k], readers.get(role, rationals.rational)) for role, k in columns.items()]
    amounts = dict(zip(columns, read_amounts(table, blocks, currencies)))
    if (odd := amounts["value"].blank == is_bid).any():
        raise _half_a_bid(table, odd, is_bid)
    keys = good_of.astype(np.int64) * len(buyers) + buyer_of
    bids = _counting(table, keys, amounts["value"].numbers, is_bid)

    def once_each(role: str, owner_of: Array, owners: list[str]) -> tuple[Pooled, Array]:
        if role not in columns:
            return Pooled.constant(_DEFAULTS[role], len(owners)), np.zeros(len(owners), dtype=bool)
        return _once_each(table, role, amounts[role], owner_of, owners)

    budgets, is_stated = once_each("budget", buyer_of, buyers)
    shape, values = (len(buyers), len(goods)), amounts["value"].numbers[bids]
    data = MarketData(
        buyers=tuple(buyers),
        goods=tuple(goods),
        bids=Bids.of_columns(shape, buyer_of[bids], good_of[bids], values),
        budgets=budgets,
        supply=once_each("supply", good_of, goods)[0],
        reserves=once_each("reserve", good_of, goods)[0],
    )
    return data, Unfunded(~is_stated, table, buyer_of)


def _take_columns(table: Table) -> dict[str, int]:
    """Each role's column. The rows that are no bids in force are dropped or refused on the way."""
    lacking = [role for role in ("good", "value") if not table.offers(role)]
    if lacking:
        has_names = table.offers("buyer") or not table.headers[min(table.free, default=0)]
        raise roles.lack(table, lacking if has_names else ["buyer", *lacking])
    _vet_supply(table)
    wanted = "budget", "good", "value", "supply", "reserve"
    columns = {role: k for role in wanted if (k := roles.take(table, role)) is not None}
    columns["buyer"] = roles.take_names(table, "buyer")
    totals.handle_named_totals(table, [columns["buyer"], columns["good"]])
    selection.refuse_paused_rows(table)
    if table.unselected:
        refuse_orphans(table, columns["buyer"], columns["good"])
    roles.refuse_hidden_auctions(table, columns["buyer"], columns["good"])
    roles.refuse_hidden_buyers(table, columns["buyer"])
    roles.pass_over_rest(table, missing={"supply", "reserve"} - columns.keys())
    return columns


def _vet_supply(table: Table) -> None:
    """Among metrics, "Impressions" and "Units" are what a buyer won, and not what there was."""
    offers = table.offers("supply")
    if not offers or roles.rank(table, offers[0]) != Rank.SYNONYM:
        return
    if metrics := roles.metrics(table):
        raise table.fault(
            None,
            offers[0],
            f"this could be each good's supply, or a metric like {table.shown(metrics[:1])}; "
            "use --column supply=HEADER or --ignore-column",
            roles.ignoring(table, offers),
        )
    if bare(table.headers[offers[0]]) != "inventory" and "" not in table.texts(offers[0])[0]:
        table.notes.append(
            f"{table.grid.name}: {table.shown(offers[:1])} was read as each good's supply; "
            "if it is a metric, use --ignore-column"
        )


def _half_a_bid(table: Table, odd: Array, is_bid: Array) -> Doubt:
    """The refusal of the `odd` rows, which have a good or a value but not both."""
    r = int(odd.argmax())
    k = table.roles["value" if is_bid[r] else "good"]
    message = (
        "the value is blank; write 0 or delete the row"
        if is_bid[r]
        else "the good is blank; name it, or delete a row of totals"
    )
    for kind in (k for k in table.unread if bare(table.headers[k]) in KIND_OF_ROW):
        texts, codes = table.texts(kind)
        faulty = np.unique(codes[odd])
        if len(faulty) < len(texts) < 50 and not np.isin(codes[is_bid & ~odd], faulty).any():
            names = [texts[code] for code in faulty]
            others = (Condition(table.option_name(kind), name, False) for name in names)
            message += f", or leave out the rows of {listed(list(map(quoted, names)))} with --where"
            return table.fault(r, k, message, [Remedy("where", str(other)) for other in others])
    if (~is_bid & ~odd).any():  # a row that only gives a budget has the same blank
        return table.fault(r, k, message)
    blanks = quoted(f"{table.option_name(k)}!=")
    return table.fault(r, k, f"{message}; --where {blanks} leaves out all such rows")


def _counting(table: Table, keys: Array, values: Numbers, is_bid: Array) -> Array | slice:
    """The rows whose bids count: one for each key, which stands for a buyer and a good."""
    rows = slice(None) if is_bid.all() else is_bid
    keys, rule = keys[rows], table.options.repeats
    if rule:
        places = repeats.counting(keys, values[rows], rule)
        if count := len(keys) - len(places):
            table.dropped.append(f"{counted(count, 'repeated bid')} by --repeats {rule}")
        return np.asarray(np.flatnonzero(is_bid)[places])
    if repeat := first_repeat(keys):
        earlier, r = np.flatnonzero(is_bid)[list(repeat)]
        raise table.fault(
            r,
            table.roles["good"],
            f"this buyer's bid on this good is repeated from row {table.rows.numbers[earlier]}; "
            "say which counts with --repeats max or --repeats last",
            [Remedy("repeats", "max")],
        )
    return rows


def _goods(table: Table, k: int) -> tuple[list[str], Array]:
    """The goods, and each row's; -1 for a row with none, which only introduces a buyer."""
    goods, good_of = names_in(table, k, blank_allowed=True)
    if "" not in goods:
        return goods, good_of
    blank = goods.index("")
    renumbered = np.insert(np.arange(len(goods) - 1, dtype=np.int32), blank, -1)
    return goods[:blank] + goods[blank + 1 :], renumbered[good_of]


def _once_each(
    table: Table, role: str, amounts: Amounts, owner_of: Array, owners: list[str]
) -> tuple[Pooled, Array]:
    """A number that any of its owner's rows may give, as long as they agree; and who has one."""
    rows = np.flatnonzero(~amounts.blank & (owner_of >= 0))
    owner = owner_of[rows]
    firsts = first_places(owner, len(owners))
    stated = firsts < len(rows)
    first_row = np.append(rows, -1)[firsts]
    if (differs := _differ(amounts, rows, first_row[owner])).any():
        r, k = int(rows[differs.argmax()]), table.roles[role]
        earlier = table.rows.numbers[first_row[owner_of[r]]]
        # A supply that differs between the bids on one good is a count of what each bid won.
        is_metric = role == "supply" and bare(table.headers[k]) != role
        raise table.fault(
            r,
            k,
            f"{quoted(owners[owner_of[r]])} has another {role} in row {earlier}; give it once, or "
            "the same each time, or leave the column out with --ignore-column",
            *[roles.ignoring(table, [k])] * (is_metric and role not in table.options.columns),
        )
    given = amounts.at(first_row[stated]).pooled()
    if not stated.all():
        given = Pooled.constant(_DEFAULTS[role], len(owners)).overlaid(stated, given)
    return given, stated


def _differ(amounts: Amounts, rows: Array, others: Array) -> Array:
    """Where the amounts in two lists of rows are not the same."""
    numbers = amounts.numbers
    stored = numbers.numerators if isinstance(numbers, Scaled) else numbers.codes
    differs = stored[rows] != stored[others]
    if not isinstance(numbers, Scaled):  # a pool may hold one number twice
        differs[differs] = numbers[rows[differs]].exact != numbers[others[differs]].exact
    return np.asarray(differs | (amounts.unlimited[rows] != amounts.unlimited[others]))
