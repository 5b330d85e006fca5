"""Totals that are printed from a proved interval look the same as their exact values would."""

from unittest import mock

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import explain, generate, report, solve
from sppe_cert.analysis import enclosures
from sppe_cert.analysis.enclosures import Enclosure
from sppe_cert.api.results import contents
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.slots.equilibrium import SlotEquilibrium
from sppe_cert.present.numbers import BRIEF, PLAIN, Style
from sppe_cert.present.slots import shares_listing
from sppe_cert.records.slot import SlotRecord

STYLES = [PLAIN, BRIEF, Style(decimals=0), Style(decimals=3), Style(decimals=60)]
TINY = fmpq(1, 10**45)


@pytest.fixture(scope="module")
def market():
    return generate("log", buyers=12, goods=150, budget_scale="0.3").replace(supply="1/3")


@pytest.mark.parametrize("name", ["welfare", "paced-welfare"])
@pytest.mark.parametrize("options", [{}, {"slots": [1, "1/3"]}, {"auction": "first-price"}])
def test_the_enclosure_of_an_objective_contains_its_exact_value(market, name, options, monkeypatch):
    monkeypatch.setattr(enclosures, "_SHORT_BITS", 0)
    entry = contents(solve(market, **options).certificate).best
    low, high, _ = enclosures.objective(entry, name)
    assert low < entry.objective(name) < high < low * (1 + fmpq(1, 10**36))


@pytest.mark.slow
@pytest.mark.parametrize("slots", [None, [1, 0.5]])
def test_long_totals_are_shown_without_their_exact_sums(market, slots, monkeypatch):
    def shown():
        solution = solve(market, slots=slots, format=2)
        return explain(solution), solution._repr_html_(), report(solution)

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    monkeypatch.setattr(enclosures, "_SHORT_BITS", 10**9)
    expected = shown()
    monkeypatch.setattr(enclosures, "_SHORT_BITS", 0)
    for kind in Equilibrium, SlotEquilibrium:
        monkeypatch.setattr(kind, "objective", mock.Mock(side_effect=AssertionError))
    assert shown() == expected


@given(
    st.sampled_from([1, 10, 25, 999_999, 1_234_565, 9_999_995, fmpq(1, 3)]),
    st.integers(-30, 30),
    st.sampled_from([0, TINY, -TINY, fmpq(1, 10**17), -fmpq(1, 10**17)]),
)
def test_an_enclosure_near_a_rounding_boundary_prints_like_its_exact_value(figures, power, offset):
    exact = figures * fmpq(10) ** power * (1 + offset)
    enclosure = Enclosure(exact * (1 - 1000 * TINY), exact * (1 + 1000 * TINY), lambda: exact)
    for style in STYLES:
        assert style.enclosed(enclosure) == style.rounded(exact)
        assert style.enclosed(enclosure.less(exact)) == style.rounded(fmpq(0))


@given(st.integers(1, 10**90), st.integers(1, 10**90))
def test_rounding_down_has_a_relative_error_below_2_to_the_minus_128(above, below):
    number = fmpq(above, below)
    assert number * (1 - fmpq(1, 2**128)) < enclosures._round_down(number) <= number


@pytest.mark.parametrize("style", STYLES)
def test_shares_of_slots_from_enclosures_print_like_the_exact_shares(market, style, monkeypatch):
    monkeypatch.setattr(enclosures, "_SHORT_BITS", 0)
    entry = contents(solve(market, slots=[1, "1/3"]).certificate).best
    buyers = range(len(entry.multipliers))
    exact = [[style.percent(slot.buyer_shares[i]) for slot in entry.slots] for i in buyers]
    assert [row[1:] for row in shares_listing(entry, buyers, style).rows] == exact


def test_long_shares_of_slots_are_shown_without_their_exact_sums(market, monkeypatch):
    monkeypatch.setattr(enclosures, "_SHORT_BITS", 0)
    entry = contents(solve(market, slots=[1, "1/3"]).certificate).best
    buyers = [
        i
        for i in range(len(entry.multipliers))
        if all(slot.buyer_shares[i].height_bits() > 80 for slot in entry.slots)
    ]
    for slot in entry.slots:
        for i in buyers:
            low, high, _ = enclosures.percent_won(slot, i)
            assert low <= 100 * slot.buyer_shares[i] < high
    monkeypatch.setattr(SlotRecord, "_buyer_share", mock.Mock(side_effect=AssertionError))
    assert len(shares_listing(entry, buyers, PLAIN).rows) == len(buyers) > 0
