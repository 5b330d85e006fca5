"""Add the budgets, goods and multipliers tables to a market, matching their rows by name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.read.amounts import evaluated
from sppe_cert.read.building.market import Built
from sppe_cert.read.containers.cells import Amounts
from sppe_cert.read.names import Names, check_distinct, filled_names, indices_among, names_in
from sppe_cert.read.options import Options
from sppe_cert.read.plan import Doubt, Kind, Plan, Remedy
from sppe_cert.read.table import Table, all_folded
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted, suggestion

_BLANK = "the budget is blank; write a number, inf for unlimited, or 0 to pause the buyer"


class Planned(NamedTuple):
    """A table together with the plan for reading it."""

    whole: Table
    plan: Plan

    @property
    def table(self) -> Table:
        """The table without the rows that the plan leaves out."""
        return self.whole.kept(self.plan.rows)

    def amounts(self, role: str) -> Amounts:
        """Return the number for `role`, such as the budget, in each row that is read."""
        return evaluated(self.table, self.plan.roles[role], self.plan.mark, role)

    def matched(self, role: str, known: Sequence[str], ids: str | None) -> tuple[Array, Names]:
        """Return each row's index among the `known` names (-1 if absent), and the table's names."""
        found = filled_names(self.table, formula := self.plan.roles[role], ids)
        places = indices_among(known, found.names)
        names = [known[at] if at >= 0 else name for name, at in zip(found.names, places.tolist())]
        check_distinct(self.table, found.mapped(names), formula.first, role)
        return places[found.codes], found

    def owners(self, role: str, known: Sequence[str], ids: str | None) -> Array:
        """Return the index of each row's buyer or good among the `known` ones, or -1 if absent."""
        if not self.plan.layout:
            return self.matched(role, known, ids)[0]
        if role not in self.plan.roles:  # the rows are the buyers, and have no names
            return np.arange(len(known))
        # The market's names came from this very table, so they match exactly.
        found, place = names_in(self.table, self.plan.roles[role], ids), dict(zip(known, count()))
        return np.fromiter(map(place.get, found.names, repeat(-1)), np.intp)[found.codes]

    def refusal(self, role: str, known: Sequence[str], found: Names, rows: Array) -> Doubt:
        """Return an error for the first of `rows`, whose buyer or good is not in the market."""
        name = found.names[found.codes[r := int(rows.argmax())]]
        remedy = suggestion(name, known) or "correct it or delete the row"
        message = f"the market has no {role} {quoted(name)}; {remedy}"
        return self.table.fault(r, self.plan.roles[role].first, message)

    def zeroed(self, numbers: Pooled, known: Sequence[str]) -> tuple[Pooled, Array]:
        """Set `numbers` to 0 for the buyers or goods whose rows --where removed.

        Return the new numbers and the indices that were set, which must not get a default later.
        """
        places = indices_among(known, list(self.plan.withdrawn))
        places = places[places >= 0]
        return numbers.overlaid(places, Pooled.constant(rationals.ZERO, len(places))), places


def add_budgets(
    built: Built, own: Planned | None, side: Planned | None, options: Options, notes: list[str]
) -> Built:
    """Give every buyer a budget.

    The budgets table takes priority, then the main table, then the default budget.

    In the result, `lacking` marks the buyers that got the default.
    """
    buyers, budgets, lacking = built.data.buyers, built.data.budgets, built.lacking.copy()
    unmatched = []
    if side:
        name, (places, found) = side.table.grid.name, side.matched("buyer", buyers, options.ids)
        unmatched = [found.names[code] for code in found.codes[places < 0].tolist()]
        if len(unmatched) == len(places):
            message = f"none of these names is a buyer of the market, such as {quoted(buyers[0])}"
            raise side.table.fault(
                0, side.plan.roles["buyer"].first, message, kind=Kind.BUYER_MISFIT
            )
        if unmatched:
            notes.append(
                f"{name}: not in the market, so left out: {listed(list(map(quoted, unmatched)))}"
            )
        used = (places >= 0) & ~(amounts := side.amounts("budget")).blank
        budgets, paused = side.zeroed(
            budgets.overlaid(places[used], amounts.at(used).pooled()), buyers
        )
        if replaced := int((~lacking[given := np.append(places[used], paused)]).sum()):
            notes.append(f"{name} replaces the market's budget for {counted(replaced, 'buyer')}")
        lacking[given] = False
    if own and lacking.any():
        _refuse_missing_budgets(buyers, lacking, own, side, unmatched, options)
        default = Pooled.constant(rationals.budget(options.default_budget), 1)
        budgets = budgets.overlaid(lacking, default)
    return built._replace(data=replace(built.data, budgets=budgets), lacking=lacking)


def _refuse_missing_budgets(
    buyers: Sequence[str],
    lacks: Array,
    own: Planned,
    side: Planned | None,
    unmatched: list[str],
    options: Options,
) -> None:
    """Raise an error for buyers with no budget, unless the default budget applies.

    The default does not apply to a buyer whose name is in the budgets table with a slightly
    different spelling.
    """
    lacking = np.flatnonzero(lacks).tolist()
    if side and side.whole.grid.code_page != own.whole.grid.code_page:
        _refuse_garbled_names([buyers[i] for i in lacking], unmatched, own, side)
    funded = unmatched or [name for name, is_lacking in zip(buyers, lacks) if not is_lacking]
    by_form = dict(zip(_loose_forms(funded), funded))
    forms = _loose_forms([buyers[i] for i in lacking]) if by_form else []
    spelt_alike = (
        (i, by_form[form]) for i, form in zip(lacking, forms) if form and form in by_form
    )
    i, similar = next(spelt_alike, (lacking[0], None))
    if options.default_budget is not None and not (similar and unmatched):
        return
    name, roles = quoted(buyers[i]), own.plan.roles
    remedy, options_to_add = "; or use --default-budget", [Remedy("default-budget", "inf", "X")]
    if similar:
        remedy, options_to_add = (
            f"; or, if this is {quoted(similar)}, spell both names the same way",
            [],
        )
    elif not side and "buyer" in roles and own.plan.rows is not None:
        everyone = names_in(own.whole, roles["buyer"], "text")
        is_own = np.array([other == buyers[i] for other in everyone.names])[everyone.codes]
        if (lost := is_own & own.whole.where(roles["budget"].first, bool)).any():
            row, options_to_add = own.whole.row_name(int(lost.argmax())), []
            remedy = f"; --where leaves out its budget in {row}, so keep that row or drop the buyer"
    if side:
        others = f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        message = (
            f"{side.table.grid.name} has no budget for this buyer, {name}{others}; add a row there"
        )
        message += f" (it has {quoted(unmatched[0])}, who has no bid)" if unmatched else ""
    else:
        message = f"in every row of {name}, {_BLANK}"
    r = (
        names_in(own.table, roles["buyer"], options.ids).first_row(buyers[i])
        if "buyer" in roles
        else i
    )
    formula = roles.get("buyer" if side else "budget")
    k = formula.first if formula else None
    raise own.table.fault(r, k, message + remedy, *options_to_add, kind=Kind.BUYER_MISFIT)


def _refuse_garbled_names(
    lacking: list[str], unmatched: list[str], own: Planned, side: Planned
) -> None:
    """Raise an error if a buyer may lack a budget only because an encoding was guessed wrongly."""

    def ascii_form(name: str) -> str:
        return re.sub(r"[^\0-\x7f]+", "?", name)

    others = {ascii_form(name): name for name in unmatched if not name.isascii()}
    for name in (one for one in lacking if not one.isascii() and ascii_form(one) in others):
        raise InputError(
            f"{quoted(name)} in {own.whole.grid.name} and {quoted(others[ascii_form(name)])} in "
            f"{side.whole.grid.name} may be one buyer, because an encoding was guessed; name it "
            "with --encoding if both files have the same one, or save both as UTF-8"
        )


def _loose_forms(names: list[str]) -> list[str]:
    """Strip names of what a spreadsheet may change: case, punctuation and leading zeros."""
    return [form.lstrip("0") for form in all_folded(names)]


def add_goods(market: MarketData, side: Planned, options: Options, notes: list[str]) -> MarketData:
    """Return the market with the supplies and reserve prices from a goods table.

    A blank cell keeps the market's existing value.
    """
    name, (places, found) = side.table.grid.name, side.matched("good", market.goods, options.ids)
    unknown = places < 0
    if options.sample is not None:
        from sppe_cert.read.sampling import is_sampled

        unknown &= is_sampled(found.names, options.share)[found.codes]
    if unknown.any():
        if not options.where or unknown.all():
            raise side.refusal("good", market.goods, found, unknown)
        notes.append(f"{name}: left out {counted(unknown.sum(), 'good')} with no bid under --where")
    fields = {"supply": market.supply, "reserve": market.reserves}
    for role in sorted(fields.keys() & side.plan.roles.keys()):
        given = (places >= 0) & ~(amounts := side.amounts(role)).blank
        fields[role] = fields[role].overlaid(places[given], amounts.at(given).pooled())
        if role == "supply" and (left := len(market.goods) - given.sum()):
            notes.append(f"{name} gives no supply for {left:,} of the goods")
    supply, withdrawn = side.zeroed(fields["supply"], market.goods)
    if len(withdrawn):
        goods = counted(len(withdrawn), "good")
        notes.append(f"{name}: the supply is 0 for {goods} whose rows --where left out")
    return replace(market, supply=supply, reserves=fields["reserve"])


def multipliers_of(market: MarketData, side: Planned, options: Options) -> list[fmpq]:
    """Return the multiplier of each of the market's buyers, from a multipliers table."""
    places, found = side.matched("buyer", market.buyers, options.ids)
    if (unknown := places < 0).any() and not options.where:
        raise side.refusal("buyer", market.buyers, found, unknown)
    if len(absent := np.setdiff1d(np.arange(len(market.buyers)), places)):
        name = quoted(market.buyers[absent[0]])
        raise InputError(f"{side.table.grid.name} has no row for the buyer {name}; add one")
    amounts = side.amounts("multiplier")
    if (blank := amounts.blank & ~unknown).any():
        k = side.plan.roles["multiplier"].first
        raise side.table.fault(int(blank.argmax()), k, "the multiplier is blank; fill it in")
    return list(amounts.numbers.exact[np.argsort(places)[unknown.sum() :]])
