"""Markets with a long tail of small buyers: the steps that they take, and giving up on them."""

from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import LimitReached, Market, generate, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs import finding
from sppe_cert.solver.logs.smoothing import blocks, finish, path, route
from sppe_cert.solver.logs.smoothing.elimination import solve_sparse
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.start import path_from_afar
from tests.solver.logs.counting import calls
from tools.bench.odd_logs import drawn_log

TEN = "1,0.9,0.8,0.7,0.6,0.5,0.4,0.3,0.2,0.1"


def in_floats(market, auction, slots):
    return FloatMarket.of(Book.of(data_of(market), AuctionRule.named(auction, slots)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["tail", "gigs"])
@pytest.mark.parametrize(
    ("auction", "slots"),
    [("gsp", "1"), ("gsp", "1,1,1"), ("gsp", TEN), ("vcg", "1,1,1"), ("first-price", "1,0.5")],
)
def test_a_long_tail_is_solved_at_the_first_guess_in_few_steps(kind, auction, slots, monkeypatch):
    steps, guesses = calls(monkeypatch, path.Newton, "step"), calls(monkeypatch, route, "_exactly")
    market = drawn_log(kind, 500, 600, 1, F(3, 10))
    assert solve(market, auction=auction, slots=slots, format=2).route == "smoothing"
    assert len(guesses) == 1 and len(steps) < 250


@pytest.mark.slow
def test_a_few_stuck_buyers_are_settled_on_a_small_part_of_the_bids(monkeypatch):
    paths = calls(monkeypatch, path.Path, "__init__")
    floats = in_floats(drawn_log("tail", 4000, 3000, 3, F(1, 5)), "gsp", "1,0.8,0.48")
    with np.errstate(all="ignore"):
        found = path_from_afar(floats)
        found.narrow_to(1e-6)
    whole, *neighbourhoods = (len(fold.rows) for _, fold, *_ in paths)
    assert not found.missing.any()
    assert neighbourhoods and min(neighbourhoods) < whole / 10


def test_giving_up_takes_a_bounded_number_of_steps_and_no_exact_solve(monkeypatch, follow):
    follow(longest_walk=0)
    monkeypatch.setattr(path.Path, "_step", lambda *_: None)
    steps, solved = calls(monkeypatch, path.Path, "_step"), calls(monkeypatch, finish, "blocks_of")
    with pytest.raises(LimitReached, match="the Newton steps do not converge"):
        solve(drawn_log("gigs", 60, 200, 0, F(1, 5)), slots="1,0.5", format=2)
    attempts, stages = 2 * 3, 5  # three paths, and again for the part that is solved by itself
    assert len(steps) <= attempts * stages * 120
    assert all(not equations for equations, _ in solved)


@pytest.mark.parametrize(("auction", "slots"), [("vcg", "1,1"), ("gsp", "1,1")])
def test_a_holder_that_falls_meets_the_tie_below_it(auction, slots):
    """Buyer 0 holds a whole unit, while the others share the last slot far below it."""
    floats = in_floats(Market([[8], [4], [4], [4]], [9, 9, 9, 9]), auction, slots)
    u, width = np.zeros(5), 1e-3
    if auction == "gsp":  # it already shares the free upper layer, and holds the priced one whole
        u[0] = np.log(1 / 2) + 0.8 * width
    spend = LayeredSpend(SlotFold.of(floats, u), Position.at(u), width)
    gaps = spend.gaps
    distances = gaps.depths[(gaps.leaders[gaps.lines] == 0) & (gaps.depths >= 0)]
    waterline = np.log(1 / 2) - width / 3
    assert distances.min() == pytest.approx(u[0] - width - waterline)


def system(*rows):
    return [{k: fmpq(c) for k, c in row.items()} for row in rows]


def test_blocks_are_solved_in_order_even_without_a_diagonal():
    equations = system(
        {3: 1, 1: -1, 2: -1}, {2: 1, 1: 1, 0: -3}, {1: 1, 2: -1, 0: 1}, {4: 2, 3: -1}
    )
    found = blocks.blocks_of(equations, 5)
    assert [sorted(block) for block in found] == [[1, 2], [3], [4]]
    assert blocks.solve_blocks(found) == {0: 1, 1: 1, 2: 2, 3: 3, 4: fmpq(3, 2)}


def test_a_singular_block_and_what_depends_on_it_stay_unsolved():
    equations = system({1: 1, 2: -1}, {1: 2, 2: -2}, {3: 1, 1: -1}, {4: 1, 0: -5})
    assert blocks.solve_blocks(blocks.blocks_of(equations, 5)) == {0: 1, 4: 5}


def test_a_large_block_has_the_solution_that_elimination_gives():
    rng, size = np.random.default_rng(0), 3 * blocks.LARGE_BLOCK
    equations = [
        {k: fmpq(*rng.integers(1, 99, 2).tolist()) for k in (0, i + 1, (i + 1) % size + 1, j + 1)}
        for i, j in enumerate(rng.integers(0, size, size).tolist())
    ]
    [block] = blocks.blocks_of(equations, size + 1)
    expected, is_regular = solve_sparse(equations, size + 1, fmpq)
    assert is_regular and blocks.solve_blocks([block]) == dict(enumerate(expected))


def test_a_regular_market_needs_no_elimination(monkeypatch):
    monkeypatch.setattr(finish, "solve_sparse", lambda *_: pytest.fail("elimination was used"))
    sizes = calls(monkeypatch, blocks, "_solve_block")
    assert solve(drawn_log("gigs", 300, 600, 0, F(1, 5)), format=2).route == "smoothing"
    assert max(len(block) for block, _ in sizes) >= blocks.LARGE_BLOCK


@pytest.mark.parametrize(("many_bits", "is_noted"), [(1000, True), (10**8, False)])
def test_a_long_exact_finish_proposes_a_tolerance(many_bits, is_noted, monkeypatch, caplog):
    monkeypatch.setattr(finish, "_MANY_BITS", many_bits)
    solve(drawn_log("gigs", 300, 600, 0, F(1, 5)), format=2)
    assert ("--tolerance" in caplog.text) == is_noted


@pytest.mark.slow
def test_steps_that_circle_around_an_unstable_equilibrium_still_reach_it():
    market = generate("tail", buyers=15_000, goods=9_000, seed=0)
    with np.errstate(all="ignore"):
        found = path_from_afar(in_floats(market, "gsp", "1,0.8,0.48"))
        found.narrow_to(1e-5)
    assert not found.missing.any()


def test_a_long_exact_walk_is_announced_with_its_cause(monkeypatch, caplog, follow):
    follow(short_walk=0)
    monkeypatch.setattr(finding, "_LONG_WALK", 0)
    monkeypatch.setattr(path.Path, "_step", lambda *_: None)
    solve(drawn_log("gigs", 5, 8, 0, F(1, 5)), slots="1,0.5", format=2)
    assert "do not converge there; exact pivoting always finds one" in caplog.text
