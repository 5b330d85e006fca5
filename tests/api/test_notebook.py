"""Features for notebooks: lookups by name, data frames, displays and printable numbers."""

import copy
import decimal
import html
import math
import pickle
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import InputError, Market, audit, compare, example, explain, report, solve, sweep
from sppe_cert.core.printable import PrintableFraction
from tests.support import EXAMPLES

MARKET = Market([[10, 1], [4, 3]], [2, "inf"], supply=[1, 5], buyers=["acme", "zest"])
"""acme is paced to 2/5 and shares g1 at a price of 4. zest wins five units of g2 at 2/5."""


def test_buyers_and_goods_can_be_looked_up_by_name():
    solution = solve(MARKET)
    acme, good = solution.buyer("acme"), solution.good("g1")
    assert (acme.budget, acme.multiplier, acme.spend, acme.surplus) == (2, Fraction(2, 5), 2, 3)
    assert solution.equilibria[0].buyer("zest").budget == math.inf
    assert (good.price, good.revenue, good.winners) == (4, 4, {"acme": 0.5, "zest": 0.5})
    for look_up in solution.buyer, solution.good, compare(solution, solution).buyer:
        with pytest.raises(InputError, match="'acne'"):
            look_up("acne")


def test_the_frames_of_a_comparison_show_who_gains():
    found = compare(solve(MARKET), solve(MARKET.replace(budgets={"acme": 3})))
    buyers = found.frames()["buyers"].set_index("buyer")
    assert buyers.surplus_change.to_dict() == {"acme": Fraction(3, 2), "zest": 0}
    assert buyers.spend_change.to_dict() == {"acme": 1, "zest": -1}
    assert found.frames(exact=False)["goods"].revenue_after.tolist() == [4.0, 2.0]
    assert (found.buyer("acme").spend.change, found.buyer("acme").surplus.after) == (1, 4.5)
    assert "acme" in found._repr_html_()


def test_explain_in_python_gives_the_same_text_as_the_command(cli):
    path = EXAMPLES / "ad-market.cert.json"
    for buyer in None, "Nimbus Air":
        printed = cli("explain", path, *(["--buyer", buyer] if buyer else [])).out
        assert repr(explain(path, buyer)).split() == printed.split()


def test_a_report_displays_itself_in_a_notebook():
    page = report(solve(MARKET))
    assert isinstance(page, str) and f'srcdoc="{html.escape(page)}"' in page._repr_html_()


def test_a_fraction_past_pythons_digit_limit_can_be_printed_and_pickled():
    values = [Fraction(1, 2) + Fraction(1, 10**900 + k) for k in range(8)]
    welfare = solve(Market([values], ["inf"])).welfare
    assert isinstance(welfare, Fraction) and len(str(welfare)) > 2 * 4300
    assert repr(welfare).startswith("Fraction(") and f"{welfare}" == str(welfare)
    assert (f"{welfare:.2f}", f"{1000 * welfare - 1:,.1f}") == ("4.00", "3,999.0")
    for twin in pickle.loads(pickle.dumps(welfare)), copy.deepcopy(welfare):
        assert twin == welfare and f"{twin:.0f}" == "4"


def test_every_number_in_a_result_accepts_a_format_specifier():
    solution = solve(MARKET, all=True)
    found, point = compare(solution, solution), sweep(MARKET, "floor=1").best
    judged = audit(MARKET, [0.5, 1])
    numbers = [
        *(solution.revenue, *solution.multipliers, *solution.prices, *solution.spend),
        *(*solution.ranges.revenue, solution.allocation[0][2], solution.slots[0].revenue),
        *(MARKET.budgets[0], *MARKET.values[0], *MARKET.supply, next(iter(MARKET.bids))[2]),
        *(found.revenue.change, found.buyers["acme"].after, *found.revenue_change_range),
        *(point.revenue, point.revenue_change, point.values["floor"]),
        *(judged.distance, judged.tolerance, judged.misses[0].share, judged.revenue),
        solution.frames()["buyers"].spend[0],
    ]
    assert [f"{x:.2f}" for x in numbers] == [f"{float(x):.2f}" for x in numbers]


@given(
    st.floats(allow_nan=False, allow_infinity=False).filter(bool),
    st.sampled_from(["", ",", "+", ">30", "030", "_"]),
    st.integers(0, 12),
    st.sampled_from("feg"),
)
def test_a_format_specifier_gives_the_same_text_for_a_fraction_as_for_a_float(
    number, layout, precision, kind
):
    if kind == "f" or 1e-250 < abs(number) < 1e250:
        spec = f"{layout}.{precision}{kind}"
        assert format(PrintableFraction(number), spec) == format(number, spec)


@pytest.mark.slow
def test_the_callers_decimal_context_does_not_change_how_results_are_shown():
    def shown():
        plain = solve(Market([[20000], [12345]], ["inf"] * 2))
        limits = solve(example("ad-market"), bounds=True)
        found = compare(plain, limits)
        return [
            *map(repr, (plain, limits, found, limits.ranges)),
            *(limits._repr_html_(), found._repr_html_(), explain(limits), report(limits)),
            f"{limits.revenue:.20f}",
            limits.frames(exact=False)["buyers"].to_csv(),
        ]

    usual = shown()
    hostile = decimal.Context(4, decimal.ROUND_UP, -3, 3, traps=[decimal.Inexact, decimal.Rounded])
    with decimal.localcontext(hostile):
        assert shown() == usual and "12345" in usual[0]
