"""Logs of many separate markets, and an answer where the floats' guess fails."""

from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import LimitReached, Market, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import fraction
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver import claims, plan
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.few_goods import finding
from sppe_cert.solver.logs import mending
from sppe_cert.solver.logs.smoothing import path, route
from sppe_cert.solver.logs.smoothing.float_market import Rows
from sppe_cert.solver.logs.smoothing.separate import Separate
from tools.bench.odd_logs import drawn_log
from tools.bench.separate import separate_markets
from tools.fuzzing.properties import as_a_log
from tools.fuzzing.strategies import markets

CONTINUUM = [
    *(("a", good, value) for good, value in zip("xyz", (400, 300, 300))),
    *(("b", good, value) for good, value in zip("xyz", (300, 300, 400))),
    *(("c", good, value) for good, value in zip("xyz", (300, 400, 300))),
    ("d", "w", 250),
    ("e", "w", 110),
]
"""With budgets of 100, floats end where two bids set one price, at the end of a continuum."""
RIVALS = [(f"r{k}", "crowded", k + 1) for k in range(20)]
HUGE = [("p", "huge", 10**400), ("q", "huge", 1)]


def log_of(bids, **budgets):
    return Market.from_bids(*zip(*bids), budgets={i: budgets.get(i, 100) for i, _, _ in bids})


def lone_bids(count):
    return [(f"lone{k}", f"own{k}", 5) for k in range(count)]


def tables_solved(monkeypatch):
    """The shape of each market that goes to the routes on a table from now on."""
    shapes, on_a_table = [], finding.find
    monkeypatch.setattr(
        finding,
        "find",
        lambda book, *more: (shapes.append(book.market.bids.shape), on_a_table(book, *more))[1],
    )
    return shapes


def test_the_end_of_a_continuum_is_found_exactly_in_a_log_too_large_for_a_table():
    solution = solve(log_of(CONTINUUM + lone_bids(7_200)), format=2)
    assert (solution.route, solution.revenue) == ("smoothing", 410)


@pytest.mark.slow
@pytest.mark.parametrize("reserves", [False, True])
@pytest.mark.parametrize("auction", ["second-price", "first-price"])
def test_hundreds_of_markets_share_their_steps(reserves, auction, monkeypatch):
    tables, steps, step = tables_solved(monkeypatch), [], path.Newton.step
    monkeypatch.setattr(path.Newton, "step", lambda *given: (steps.append(1), step(*given))[1])
    solution = solve(separate_markets(500, 1, reserves), format=2, auction=auction)
    assert solution.route == ("parts" if tables else "smoothing")
    assert len(tables) <= 10 and len(steps) < 300


def test_only_the_market_that_fails_is_solved_again(monkeypatch):
    tables, exactly = tables_solved(monkeypatch), route._exactly
    market = log_of(CONTINUUM + lone_bids(7_200) + RIVALS)

    def spoilt(*given):
        return exactly(*given).replaced([market.buyers.index("d")], [fmpq(1, 7)])

    monkeypatch.setattr(route, "_exactly", spoilt)
    solution = solve(market, format=2)
    assert (solution.route, tables) == ("parts", [(4, 1)])
    assert solution.multipliers[3:5] == (F(11, 25), 1)


def test_a_patch_of_a_connected_log_is_solved_with_the_other_bids_held(follow):
    follow(small_market=0)
    hub = [("hub", good, 1) for good in ("x", "w", "crowded")]
    market, patches = log_of(CONTINUUM + RIVALS + hub), []
    guess = [fmpq(x.numerator, x.denominator) for x in solve(market).multipliers]
    guess[market.buyers.index("d")] = fmpq(1)

    def solve_patch(book, is_whole):
        patches.append((book.market.buyers[:-2], is_whole))
        return claims.find(book)[0]

    answer = mending.mend(Book.of(data_of(market), SECOND_PRICE), Pooled.of(guess), solve_patch)
    assert patches == [(("d",), False)]
    assert fraction(answer.revenue) == 429


@pytest.mark.slow
@settings(max_examples=150)
@given(markets(), st.sampled_from([0, 2_000]), st.data())
def test_any_guess_is_mended(market, small, data):
    paces = st.sampled_from([fmpq(1), fmpq(1, 2), fmpq(1, 3)])
    guess = [data.draw(paces) * bool(budget) for budget in market.budgets]
    with plan.following(small_market=small):
        book = Book.of(data_of(market), SECOND_PRICE)
        answer = mending.mend(book, Pooled.of(guess), lambda book, _: claims.find(book)[0])
    assert check_multipliers(market, answer.auctions.multipliers.map(fraction), "second-price")


def test_amounts_beyond_doubles_spoil_no_other_market(monkeypatch):
    tables = tables_solved(monkeypatch)
    solution = solve(log_of(CONTINUUM + HUGE + lone_bids(7_200)), format=2)
    assert (solution.route, solution.revenue) == ("parts", 411)
    assert max(buyers for buyers, _ in tables) <= 5


def test_giving_up_says_where_and_blames_the_digits_only_if_they_are_the_cause(follow, monkeypatch):
    follow(most_cells=3)
    with as_a_log(), pytest.raises(LimitReached) as stop:
        solve(log_of(HUGE + lone_bids(3), p=F(1, 2)), format=2)
    assert "2 connected buyers ('p', 'q') on 1 good" in str(stop.value)
    assert "over 1e100 times others" in str(stop.value)

    monkeypatch.setattr(path, "_MOST_STEPS", 1)
    with pytest.raises(LimitReached, match=r"\('b\d+', .*do not converge there$"):
        solve(drawn_log("log", 20, 500, 0, F(1, 10)), format=2)

    monkeypatch.undo()
    monkeypatch.setattr(
        route, "multipliers_of", lambda book, *_: Pooled.constant(fmpq(1), book.seller)
    )
    with pytest.raises(LimitReached, match=r"a reason that is not known$"):
        solve(log_of(CONTINUUM[:9]), format=2)


def test_a_bidder_that_cannot_be_paced_connects_nobody():
    buyers, goods = np.array([0, 1, 4, 1, 2, 3, 4]), np.array([0, 0, 0, 1, 1, 2, 2])
    rows = Rows.of(buyers, goods, np.zeros(7), np.arange(7))
    apart = Separate.of(rows, np.arange(5) != 4)
    assert (list(apart.labels), list(apart.sizes)) == ([0, 0, 0, 1, 2], [4, 1, 0])
    assert list(Separate.of(rows, np.ones(5, dtype=bool)).sizes) == [7]
