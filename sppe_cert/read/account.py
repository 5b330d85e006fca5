"""Describe what was read: each table's format, the role of each column, and what was left out."""

from collections.abc import Mapping

from sppe_cert.core.rationals import shown
from sppe_cert.read.building.market import Built
from sppe_cert.read.building.sides import Planned
from sppe_cert.read.containers.cells import is_filled
from sppe_cert.read.options import MARKET, Options
from sppe_cert.read.plan import Plan
from sppe_cert.read.table import Table
from sppe_cert.support.text import counted, quoted


def account_of(
    planned: Mapping[str, Planned], built: Built, options: Options, currencies: Mapping[str, str]
) -> list[str]:
    """Return the clauses of the summary line that tells the user how the tables were read."""
    told = []
    for name, (table, plan) in planned.items():
        source = "" if name == MARKET else f"{name} from {table.grid.name} "
        told += [f"{source}({_form(table, plan)})", _roles(table, plan)]
        left_out = list(plan.dropped)
        if plan.unread:
            noun = "columns" if len(plan.unread) > 1 else "column"
            left_out.insert(0, f"{noun} {table.shown(plan.unread)}")
        if name == MARKET and built.repeats:
            left_out.append(
                f"{counted(built.repeats, 'repeated bid')} by --repeats {options.repeats}"
            )
        if left_out:
            told.append(f"left out: {', '.join(left_out)}")
    if defaulted := int(built.lacking.sum()):
        told.append(f"the default budget for {counted(defaulted, 'buyer')}")
    if built.default_targets:
        told.append(f"the target {options.target} for {counted(built.default_targets, 'buyer')}")
    if options.digits:
        told.append(f"values rounded to {counted(options.digits, 'significant digit')}")
    if options.sample is not None:
        told.append(f"a sample: {shown(options.share)} of the auctions, and of each budget")
    if currencies:
        told.append(f"amounts in {next(iter(currencies))}")
    return told


def _form(table: Table, plan: Plan) -> str:
    """Describe a table's format, such as "long table, UTF-8, commas, 1 title row skipped"."""
    words = (
        [f"{plan.layout} table", table.grid.description]
        if plan.layout
        else [table.grid.description]
    )
    if titles := sum(map(is_filled, table.grid.rows[: max(0, table.header_row - 1)])):
        words.append(f"{counted(titles, 'title row')} skipped")
    if plan.mark == "comma":
        words.append("decimal commas")
    return ", ".join(words)


def _roles(table: Table, plan: Plan) -> str:
    """List which column has which role, such as "buyer='Campaign', value='Bid'"."""
    roles = [
        f"{role}={quoted(formula.text) if formula.text else table.shown(formula.columns)}"
        for role, formula in sorted(plan.roles.items(), key=lambda pair: pair[1].first)
    ]
    is_numbered = plan.layout and "buyer" not in plan.roles
    return ", ".join(["buyers numbered", *roles] if is_numbered else roles)
