"""Reads and checks certificates in the format `sppe-cert/1`.

This format has a full table of values, and each equilibrium states every price and payment.
"""

from itertools import chain, combinations, compress
from operator import eq, lt
from typing import Any, assert_never

from flint import fmpq

from sppe_cert.checker import evidence, grammar
from sppe_cert.checker.auctions import compact
from sppe_cert.checker.claim_kinds import Claim
from sppe_cert.checker.equilibrium import Equilibrium, check_definition, read_equilibrium
from sppe_cert.checker.faults import expect, reject
from sppe_cert.checker.market import ONE, ZERO, Market, read_terms, read_values
from sppe_cert.checker.pricing import Pricing

NAME = "sppe-cert/1"
KEYS = ("format", "market", "claim", "equilibria")
OPTIONAL_KEYS = ("ranges", "proof")
MAX_GOODS_WITH_AXES, MAX_BUYERS_WITH_AXES = 6, 10_000


def has_claim(claim: Claim) -> bool:
    """Return whether a certificate in format 1 may make this claim. Format 2 may make any."""
    match claim:
        case Claim.EQUILIBRIUM | Claim.ALL | Claim.MAXIMUM | Claim.MINIMUM:
            return True
        case Claim.BOUNDS | Claim.APPROXIMATE:
            return False
        case _:
            assert_never(claim)


def read_market(item: Any) -> Market:
    """Return the market of a format 1 certificate, with defaults for the keys that it omits."""
    optional = ("buyers", "goods", "supply", "reserves")
    given = grammar.record(item, "market", ("budgets", "values"), optional)
    table = grammar.array(given["values"], "values")
    n, m = len(table), len(grammar.array(table[0], "values[0]")) if table else 0
    document = {"supply": ["1"] * m, "reserves": ["0"] * m, **given}
    for key, count in ("buyers", n), ("goods", m):
        if key not in document:
            document[key] = [f"{key[0]}{k + 1}" for k in range(count)]
    terms = read_terms(document, n, m)

    numbers, denominator = read_values(chain.from_iterable(grammar.rows(table, "values", m)))
    cells = list(map(numbers.__getitem__, chain.from_iterable(table)))
    everyone, starts = list(range(n)), [0]
    bidders: list[int] = []
    values: list[Any] = []
    for column in (cells[j::m] for j in range(m)):
        bidders += compress(everyone, column) if "0" in numbers else everyone
        values += filter(None, column) if "0" in numbers else column
        starts.append(len(bidders))
    return Market(**terms, starts=starts, bidders=bidders, values=values, denominator=denominator)


def read_entry(item: Any, market: Market, pricing: Pricing) -> Equilibrium:
    """Parse one equilibrium of a format 1 certificate, check every rule on it, and return it."""
    n, m = len(market.buyers), len(market.goods)
    keys = ("multipliers", "prices", "allocation", "revenue", "cell", "witnesses", "lp")
    entry = grammar.record(item, "an equilibrium", keys)
    lp = grammar.record(entry["lp"], "lp", ("lambda", "payments", "delta"))
    stated = read_equilibrium(entry, market, pricing)
    numbers = grammar.Rationals("prices, lambda or payments")
    numbers.update(market.finite_budgets())  # most payments equal a budget, so reuse its parse
    prices = numbers.read(grammar.array(entry["prices"], "prices", m))
    top_bids = numbers.read(grammar.array(lp["lambda"], "lambda", m))
    payments = numbers.read(grammar.array(lp["payments"], "payments"))

    check_definition(stated, prices)
    with_axes = m <= MAX_GOODS_WITH_AXES and n <= MAX_BUYERS_WITH_AXES
    cell_keys = ("top_bidders", "unpaced", "axes") if with_axes else ("top_bidders", "unpaced")
    cell = grammar.record(stated.cell, "cell", cell_keys)
    _check_lp(stated, top_bids, payments)
    evidence.check_slack(stated)
    lists = grammar.array(cell["top_bidders"], "top_bidders", m)
    evidence.check_cell(stated, (compact(grammar.integers(x, "top_bidders")) for x in lists))
    if with_axes:
        _check_axes(stated, top_bids, cell["axes"])
    evidence.check_witnesses(stated, {"reserve": True, "dummy": False})
    return stated


def _check_lp(stated: Equilibrium, top_bids: list[fmpq], payments: list[fmpq]) -> None:
    market = stated.market
    for j, top_bid in enumerate(top_bids):
        if top_bid != (actual := stated.auctions.top_bid(j)):
            expect("lambda", f"λ of {market.good(j)}", top_bid, actual)
    if len(payments) != len(stated.costs):
        reject(
            "payment-count", f"there are {len(payments)} payments for {len(stated.costs)} shares"
        )
    if payments != stated.costs:
        for i, j, payment, cost in zip(stated.winners, stated.goods_won, payments, stated.costs):
            expect("payment", f"what {market.buyer(i)} pays for {market.good(j)}", payment, cost)


def _check_axes(stated: Equilibrium, top_bids: list[fmpq], item: Any) -> None:
    """Check the counts in `item`, which locate the top bids λ among the buyers' breakpoints.

    The row for goods j and k must count the buyers with v_ij/λ_j < v_ik/λ_k, and those for which
    the two sides are equal and positive. If k is None, the right side is 1.
    """
    market, ratios = stated.market, {}
    for j, top_bid in enumerate(top_bids):
        if top_bid:
            ratios[j], unit = [ZERO] * len(market.buyers), top_bid * market.denominator
            for i, value in market.column(j).items():
                ratios[j][i] = value / unit
    ones = [ONE] * len(market.buyers)
    axes: list[tuple[int, int | None]] = [*((j, None) for j in ratios), *combinations(ratios, 2)]
    listed = grammar.rows(item, "axes", 4)
    grammar.uniform((x for row in listed for x in row if x is not None), int, "axes")
    if [tuple(row[:2]) for row in listed] != axes:
        reject("axes", f"the cell must list the axes {axes}")
    for (j, k), row in zip(axes, listed):
        ours, others = ratios[j], ones if k is None else ratios[k]
        actual = [sum(map(lt, ours, others)), sum(compress(map(eq, ours, others), ours))]
        if row[2:] != actual:
            axis = market.good(j) + ("" if k is None else f" to {market.good(k)}")
            reject(
                "sign",
                f"on the axis of {axis}, {actual[0]} breakpoints lie below λ and {actual[1]} "
                f"at it, but the certificate says {row[2]} and {row[3]}",
            )
