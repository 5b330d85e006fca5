"""From a request with a tolerance, or a market with targets, to a verified certificate."""

import json
import logging
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market, check, compare, generate, solve
from sppe_cert.runtime.announcements import announce
from sppe_cert.solver import claims
from sppe_cert.solver.logs import approximate

PLAIN = Market([[10], [4]], [2, 100])
TARGETS = Market([[1, 1], [0, 3]], ["inf", "inf"], targets=[1, 1])
ONLY_EXACT = [
    {"all": True},
    {"bounds": True},
    {"maximize": "revenue"},
    {"minimize": "welfare"},
    {"format": 1},
    {"method": "cells"},
    {"method": "paper"},
]


@pytest.mark.parametrize("options", ONLY_EXACT, ids=str)
def test_options_for_exact_equilibria_are_refused_with_a_tolerance_or_targets(options):
    with pytest.raises(InputError, match=r"only for exact equilibria; .* leave out the tolerance"):
        solve(PLAIN, tolerance=1e-6, **options)
    with pytest.raises(InputError, match="only for exact equilibria, and a market with return"):
        solve(TARGETS, **options)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        *(("tolerance", x) for x in (0, 9e-10, 0.11, -1, "tight", float("nan"), True)),
        *(("cap", x) for x in (0, 0.99, -1, "inf")),
    ],
)
def test_a_tolerance_or_a_cap_out_of_range_is_refused(name, number):
    with pytest.raises(InputError, match=f"^the {name} "):
        solve(TARGETS, **{name: number})


def test_a_market_with_targets_is_solved_to_the_default_tolerance():
    solution = solve(TARGETS)
    assert (solution.claim, solution.complete) == ("approximate", True)
    assert (solution.tolerance, solution.cap) == (Fraction(1, 10**6), 10)
    assert float(solution.revenue) == pytest.approx(3, rel=1e-4)
    assert check(bytes(solution.certificate), market=TARGETS, cap=10)


@pytest.mark.parametrize("slots", [None, [1, 0.5]])
@pytest.mark.parametrize("market", [PLAIN, TARGETS], ids=["plain", "targets"])
def test_the_certificate_has_exactly_the_keys_of_an_approximate_claim(market, slots):
    cap = {"cap": "9/2"} if market is TARGETS else {}
    stored = json.loads(bytes(solve(market, tolerance=0.001, slots=slots, **cap).certificate))
    [entry], layout = stored.pop("equilibria"), stored.pop("market")
    assert stored == {
        "format": "sppe-cert/2",
        "auction": "second-price",
        "claim": "approximate",
        "tolerance": "1/1000",
        **({"slots": ["1", "1/2"]} if slots else {}),
        **cap,
    }
    assert list(entry) == ["multipliers", "allocation", "revenue"]
    assert layout.get("targets") == (["1", "1"] if cap else None)


@st.composite
def markets_full_of_ties(draw):
    def several(options, count):
        return draw(st.lists(st.sampled_from(options), min_size=count, max_size=count))

    n, m = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    return Market(
        [several([0, 1, 2, 4], m) for _ in range(n)],
        several([0, 1, 3, "inf"], n),
        supply=several([0, 1, 2.5], m),
        reserves=several([0, 1, 2], m),
        targets=several([None, 0.5, 1, 2], n),
    )


@pytest.mark.slow
@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    markets_full_of_ties(),
    st.sampled_from(["gsp", "vcg", "first-price"]),
    st.sampled_from([None, [1, 0.5], [1, 1, 0.25]]),
)
def test_the_figures_for_buyers_and_goods_add_up_to_the_checkers_totals(market, auction, slots):
    solution = solve(market, auction=auction, slots=slots, tolerance=0.001)
    payments = solution.frames()["allocation"].groupby("buyer").payment.sum()
    assert tuple(payments.get(name, 0) for name in market.buyers) == solution.spend
    assert sum(solution.good(name).revenue for name in market.goods) == solution.revenue
    assert sum(solution.buyer(name).value_won for name in market.buyers) == solution.welfare


def test_a_default_format_gives_way_to_targets_and_to_a_tolerance(monkeypatch):
    monkeypatch.setenv("SPPE_CERT_FORMAT", "1")
    assert solve(TARGETS).certificate.format == solve(PLAIN, tolerance=0.1).certificate.format == 2
    assert solve(PLAIN).certificate.format == 1


def test_a_buyer_that_nothing_else_holds_sits_at_the_cap():
    market = Market([[10], [1]], ["inf", "inf"], targets=[2, None])
    solution = solve(market, cap=3)
    assert solution.multipliers == (1.5, 1) and solution.at_cap == ("b1",)


def test_a_cap_without_targets_changes_nothing_and_says_so(caplog):
    with caplog.at_level(logging.WARNING, "sppe_cert"):
        assert solve(PLAIN, cap=4).certificate == solve(PLAIN).certificate
    assert caplog.messages == ["the cap changes nothing, because no buyer has a return target"]


def test_a_solve_in_a_child_process_keeps_the_tolerance_and_the_cap():
    market = generate("log", buyers=10, goods=400).replace(targets=1)
    limited = solve(market, cap=4, time_limit=600)
    assert limited.certificate == solve(market, cap=4).certificate and limited.cap == 4


def test_draws_are_solved_with_the_same_targets_tolerance_and_cap(monkeypatch):
    market, seen = generate("thin", buyers=6, goods=60).replace(targets=1), []
    find = approximate.find

    def spy(book, tolerance, cap):
        seen.append((book.market.has_targets, str(tolerance), cap))
        return find(book, tolerance, cap)

    monkeypatch.setattr(approximate, "find", spy)
    before = solve(market, tolerance=1e-4, cap=3, draws=2)
    after = solve(market.replace(reserves=0.5), tolerance=1e-4, cap=3)
    sampling = compare(before, after, draws=2).sampling
    assert before.sampling.draws == sampling.draws == 2
    assert set(sampling.value_won_change) == set(market.buyers)
    assert seen == [(True, "1/10000", 3)] * 8


@pytest.mark.parametrize(("options", "notes"), [({}, ["this is slow"]), ({"all": True}, [])])
def test_the_solvers_note_is_shown_once_and_only_where_a_tolerance_is_allowed(
    options, notes, monkeypatch, caplog
):
    find = claims.find

    def slow(*arguments):
        announce("this is slow")
        announce("this is slow")
        return find(*arguments)

    monkeypatch.setattr(claims, "find", slow)
    with caplog.at_level(logging.WARNING, "sppe_cert"):
        solve(PLAIN, auction="first-price", **options)
    assert caplog.messages == notes
