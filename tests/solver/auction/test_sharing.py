"""Compare the solver's auctions and shares with the flow oracle and with the definition."""

from fractions import Fraction as F
from unittest import mock

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import Market, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import fraction, rational
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.core.scaled import Scaled
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver import plan
from sppe_cert.solver.auction import sums
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import allocate
from sppe_cert.solver.auction.transport import Transport
from tests.support import is_equilibrium
from tools.bench.odd_logs import drawn_log
from tools.fuzzing.strategies import markets


def auctions_at(market, multipliers):
    exact = [rational(multiplier, 10**6) for multiplier in multipliers]
    return Auctions(Book.of(data_of(market), SECOND_PRICE), Pooled.of(exact))


def entry_of(answer):
    auctions = answer.auctions
    sole = np.flatnonzero(auctions.sole_wins)
    whole = zip(auctions.bidders(auctions.last_top[sole]), sole, [1] * len(sole))
    return {
        "multipliers": auctions.multipliers.map(fraction),
        "prices": auctions.amounts(auctions.witnesses).map(fraction),
        "allocation": [*whole, *zip(answer.buyers, answer.goods, answer.shares.map(fraction))],
        "revenue": fraction(answer.revenue),
    }


@pytest.mark.slow
@settings(max_examples=200)
@pytest.mark.parametrize("most_unguided", [0, 10**6])
@given(markets(), st.data())
def test_the_solver_finds_shares_exactly_when_the_flow_oracle_does(most_unguided, market, data):
    solution = solve(market)
    multipliers = list(solution.multipliers)
    if changed := market.budgets[0] and data.draw(st.booleans()):
        multipliers[0] = data.draw(st.fractions(0, 1, max_denominator=5))
    with plan.following(most_unguided_ties=most_unguided):
        answer = allocate(auctions_at(market, multipliers))
    assert bool(answer) == bool(check_multipliers(market, multipliers, "second-price"))
    if answer:
        assert is_equilibrium(market, entry_of(answer))
        assert changed or fraction(answer.revenue) == solution.revenue


@pytest.mark.slow
@given(markets())
def test_the_least_slack_matches_its_definition(market):
    multipliers = solve(market).multipliers
    slacks = [1, *(1 - multiplier for multiplier in multipliers if multiplier < 1)]
    for reserve, values in zip(market.reserves, zip(*market.values)):
        bids = sorted({0, reserve, *(a * value for a, value in zip(multipliers, values))})
        slacks += [bids[-1] - bids[-2]] if len(bids) > 1 else []
    assert fraction(auctions_at(market, multipliers).least_slack()) == min(slacks)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["lines", "ratings"])
@pytest.mark.parametrize("sell_most", [True, False])
def test_large_ties_are_allocated_from_a_guess_that_needs_few_augmenting_paths(
    shape, sell_most, follow
):
    market = drawn_log(shape, 60, 3_000, 1).replace(reserves=1)
    auctions = auctions_at(market, solve(market).multipliers)
    follow(most_unguided_ties=10**9)
    unguided = allocate(auctions, sell_most)
    follow(most_unguided_ties=0)
    with mock.patch.object(Transport, "_path", autospec=True, side_effect=Transport._path) as paths:
        guided = allocate(auctions, sell_most)
    assert guided.revenue == unguided.revenue and len(guided.goods) > 300
    assert paths.call_count <= 60
    assert len(guided.goods) - len(set(guided.goods)) < 60  # A forest splits fewer goods.


def test_only_one_of_many_identical_auctions_is_split():
    market = Market([[10] * 50, [4] * 50], [101, "inf"])
    answer = allocate(auctions_at(market, [F(2, 5), 1]))
    assert sorted(answer.shares.map(fraction)) == [F(1, 4), F(3, 4), *[1] * 49]


@pytest.mark.parametrize("longest", [0, 2**16])
def test_weighted_sums_neither_overflow_nor_depend_on_a_common_denominator(longest, monkeypatch):
    monkeypatch.setattr(sums, "_SPARE_BITS", longest)
    monkeypatch.setattr(sums, "_MOST_GROWTH", 0)
    weights = Pooled.of([fmpq(1, k) for k in range(1, 8)])[np.arange(70_000) % 7]
    amounts = Scaled(np.full(70_000, 2**52), 3)
    found = sums.weighted_sums(np.ones(70_000, dtype=int), 3, amounts, weights)
    assert list(found) == [0, fmpq(363, 140) * 10_000 * 2**52 / 3, 0]


@pytest.mark.parametrize("shape", ["clones", "lines", "ratings"])
def test_the_shortcut_for_ties_between_similar_campaigns_changes_no_auction(shape, monkeypatch):
    market = drawn_log(shape, 30, 400, 0)
    close = [x - F(i % 2, 10**20) for i, x in enumerate(solve(market).multipliers)]
    found = []
    for many in 0, 10**9:
        monkeypatch.setattr("sppe_cert.solver.auction.auctions._MANY_TIES", many)
        auctions = auctions_at(market, close)
        found.append((auctions.top.tolist(), auctions.runners_up.tolist()))
    assert found[0] == found[1] and auctions.top_counts.max() > 1
