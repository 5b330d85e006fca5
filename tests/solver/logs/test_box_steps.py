"""How much work `--bounds` takes on the kinds of market where its steps are easy to get wrong.

Work is counted in steps of the proof and in Newton steps, never in seconds. The allowances are
about twice what is needed, so that only a real loss fails.
"""

import random
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq

from sppe_cert import Market, read_market
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.boxes import pin, shaving, steps, tree
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.smoothing.newton import Newton
from tools.bench.markets import generated
from tools.bench.odd_logs import drawn_log
from tools.fuzzing.bounds import BOUNDS, by_boxes


def tenders(buyers, goods, seed, budget_scale, noise=0.01):
    """Draw tenders: firms of one region bid nearly the same amount, to three digits."""
    rng, bids, fair_spend = random.Random(seed), [], Counter()
    for good in range(goods):
        region, worth = rng.randrange(buyers), rng.lognormvariate(17, 0.8)
        firms = sorted({(region + rng.randrange(25)) % buyers for _ in range(rng.randint(3, 13))})
        for firm in firms:
            value = int(float(f"{worth * rng.lognormvariate(0, noise):.3g}"))
            bids.append((f"b{firm}", f"t{good}", value))
            fair_spend[f"b{firm}"] += value / len(firms)
    budgets = {
        b: round(budget_scale * x * rng.lognormvariate(0, 0.9)) for b, x in fair_spend.items()
    }
    return Market.from_bids(*zip(*bids), budgets=budgets)


@pytest.fixture
def work(monkeypatch):
    """Counts the "steps" that are sought, and the "newton" steps taken within them."""
    counts = Counter()
    find_step, newton_step = tree.find_step, Newton.step

    def counted_newton_step(*given, **named):
        counts["all newton"] += 1
        return newton_step(*given, **named)

    def counted_find_step(*given, **named):
        before = counts["all newton"]
        step = find_step(*given, **named)
        counts.update(steps=1, newton=counts["all newton"] - before)
        return step

    monkeypatch.setattr(Newton, "step", counted_newton_step)
    for module in tree, shaving:
        monkeypatch.setattr(module, "find_step", counted_find_step)
    return counts


def reaches(market, gap, turns):
    """Return whether the search proves the gap within the turns. The checker verifies its proof."""
    goal = BOUNDS._replace(gap=fmpq(*Fraction(gap).as_integer_ratio()))
    return by_boxes(market, goal, turns).goal is not None


def root_of(market):
    return Part.root(Book.of(data_of(market), SECOND_PRICE))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3])
def test_one_round_of_steps_bounds_tenders_with_close_bids(seed, work):
    assert reaches(tenders(300, 600, seed, 1, noise=0.003), "0.0001", turns=1)
    assert work["steps"] == 2 and work["newton"] <= 300


@pytest.mark.slow
def test_one_round_of_steps_gives_exact_bounds_on_loosely_linked_blocks_of_tenders(work):
    market = read_market(Path(__file__).parents[2] / "data" / "tender-blocks.csv.gz")
    assert reaches(market, "0", turns=1)
    assert work["steps"] == 2 and work["newton"] <= 250


def test_narrowing_removes_false_ties_so_that_every_lower_bound_leaves_zero(monkeypatch):
    """The large margin gives a final width at which many close bids still look tied."""
    monkeypatch.setattr(steps, "_FIRST_MARGIN", 1e-3)
    monkeypatch.setattr(steps, "_MOST_MARGIN_INCREASES", 0)
    root = root_of(tenders(300, 600, 3, 1, noise=0.003))
    assert all(steps.find_step(root, upper=False).corner)
    monkeypatch.setattr(steps, "_SMALLEST_WIDTH", 1)
    step = steps.find_step(root, upper=False)
    assert not step or not all(step.corner)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_one_round_of_steps_bounds_a_complete_market_in_which_everybody_is_paced(seed, work):
    """The first upper step takes the multipliers from 1 to far below it."""
    assert reaches(generated("complete", 100, 100, seed), "0.001", turns=1)
    assert work["steps"] == 2 and work["newton"] <= 250


@pytest.mark.slow
def test_a_step_that_goes_further_than_expected_restarts_from_a_larger_width():
    root = root_of(generated("complete", 100, 100, 1))
    part = root.within(steps.find_step(root, upper=False).corner, root.high)
    expected, surprised = (steps.find_step(part, True, gain).corner for gain in (1, 0))
    assert list(map(float, surprised)) == pytest.approx(list(map(float, expected)), rel=0.01)


@pytest.mark.slow
def test_one_round_of_steps_bounds_a_log_whose_bids_differ_by_rounding_errors(work):
    assert reaches(drawn_log("products", 12, 450, 1, Fraction(3, 10)), "0.01", turns=1)
    assert work["steps"] == 2 and work["newton"] <= 600


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "cautious"), [("_SMALLEST_FIRST_WIDTH", 0.25), ("_MARGIN_PER_SPREAD", 1e-6)]
)
def test_steps_that_gain_little_save_newton_steps_by_their_width_and_margin(
    setting, cautious, work, monkeypatch
):
    """Most of these rounds follow a split. They start at a small width and use a large margin."""
    market = drawn_log("ratings", 60, 2000, 1)
    reaches(market, "0.0001", turns=12)
    adaptive = work.pop("newton")
    monkeypatch.setattr(steps, setting, cautious)
    reaches(market, "0.0001", turns=12)
    assert adaptive < min(900, work["newton"])


def test_a_pin_that_cannot_hold_is_rejected_without_allocating_the_goods(monkeypatch):
    allocations = []
    monkeypatch.setattr(pin, "allocate", allocations.append)
    assert reaches(drawn_log("log", 40, 2000, 1), "0.01", turns=6)
    assert not allocations
