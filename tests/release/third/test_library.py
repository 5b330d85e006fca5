"""Every name, argument and attribute that the release added to the Python interface still works."""

import math
from fractions import Fraction as F

import pyarrow.csv
import pytest

import sppe_cert
from sppe_cert import (
    InputError,
    Sampling,
    Slot,
    audit,
    check,
    compare,
    crosscheck,
    explain,
    read_market,
    report,
    solve,
    sweep,
)
from tests.release.third.pinned import LOG, MARKETS, PINNED, SHOES, is_range

SLOTS = [1, 0.5]
DRAWS = {"draws": 3, "seed": 7, "jobs": 1, "scheduler": None}


@pytest.fixture(scope="module")
def shoes():
    return read_market(SHOES)


def figures(change):
    return change.before, change.after, change.change


def assert_describes_a_market(sampling, buyers):
    assert isinstance(sampling, Sampling) and is_range(sampling.revenue)
    assert (sampling.draws, sampling.seed, sampling.complete) == (3, 7, True)
    assert (sampling.shortfall, sampling.interrupted) == (None, False)
    for ranges in sampling.multipliers, sampling.spend:
        assert tuple(ranges) == buyers and all(map(is_range, ranges.values()))


def assert_describes_a_change(sampling, buyers):
    assert_describes_a_market(sampling, buyers)
    assert_describes_a_market(sampling.before, buyers)
    assert is_range(sampling.revenue_change) and sampling.keeps_sign in range(4)
    for ranges in sampling.spend_change, sampling.surplus_change:
        assert tuple(ranges) == buyers and all(map(is_range, ranges.values()))


def test_the_new_names_are_public():
    assert {"Sampling", "Slot", "explain"} <= set(sppe_cert.__all__)


def test_the_slots_of_a_solution(shoes):
    solution = solve(shoes, slots=SLOTS, auction="vcg")
    assert (solution.certificate.slots, solution.certificate.auction) == ((1, F(1, 2)), "vcg")
    best, second = solution.slots
    assert isinstance(best, Slot) and solution.equilibria[0].slots == solution.slots
    assert (best.weight, best.revenue, best.prices) == (1, 3, (3,))
    assert (second.weight, second.revenue, second.prices) == (F(1, 2), 1, (1,))
    assert best.shares == (F(1, 2), F(1, 2), 0)
    assert tuple(best.allocation) == ((0, 0, F(1, 2)), (1, 0, F(1, 2)))
    assert (solution.prices, tuple(solution.allocation)) == ((3,), ((0, 0, 1), (1, 0, 1)))
    frames = solution.frames()
    assert frames["slots"]["revenue"].tolist() == [3, 1]
    assert frames["buyers"]["slot_2"].tolist() == [F(1, 2), F(1, 2), 0]
    assert frames["goods"]["slot"].tolist() == [1, 2]
    assert frames["allocation"]["slot"].tolist() == [1, 2, 1, 2]


def test_a_market_without_slots_has_one_slot_of_weight_one(shoes):
    solution = solve(shoes)
    [slot] = solution.slots
    assert (solution.certificate.slots, slot.weight, slot.revenue) == ((1,), 1, 4)


def test_buyers_and_goods_are_looked_up_by_name(shoes):
    solution = solve(shoes)
    for result in solution, solution.equilibria[0]:
        buyer, good = result.buyer(name="acme"), result.good(name="shoes")
        assert (buyer.name, buyer.budget, buyer.multiplier) == ("acme", 2, F(2, 5))
        assert (buyer.spend, buyer.surplus, result.buyer("zest").budget) == (2, 3, math.inf)
        assert (good.name, good.price, good.top_bid, good.revenue) == ("shoes", 4, 4, 4)
        assert dict(good.winners) == {"acme": F(1, 2), "zest": F(1, 2)}
    assert f"{solution.revenue / 3:,.2f}" == "1.33"


def test_explain_returns_text(shoes):
    assert "VERIFIED" in explain(PINNED["shoes-gsp"].path)
    assert "nova" in explain(subject=solve(shoes), buyer="nova")
    with pytest.raises(InputError):
        explain(solve(shoes), "nobody")


def test_a_comparison_by_slot_by_buyer_and_as_frames():
    found = compare(PINNED["shoes-gsp"].path, PINNED["shoes-vcg"].path)
    assert list(map(figures, found.slots)) == [(4, 3, -1), (1, 1, 0)] and found.sampling is None
    zest = found.buyer(name="zest")
    assert (zest.name, figures(zest.multiplier)) == ("zest", (1, 1, 0))
    assert (figures(zest.spend), figures(zest.surplus)) == ((3, 2, -1), (F(1, 3), 1, F(2, 3)))
    frames = found.frames()
    assert frames["buyers"]["surplus_change"].tolist() == [F(5, 6), F(2, 3), 0]
    assert frames["goods"]["price_after"].tolist() == [3]
    assert frames["slots"]["revenue_change"].tolist() == [-1, 0]
    assert found.frames(exact=False)["buyers"]["surplus_after"].dtype == float


def test_solve_with_draws():
    log = read_market(LOG)
    sampling = solve(log, **DRAWS).sampling
    assert_describes_a_market(sampling, log.buyers)
    for name in "revenue_change", "keeps_sign", "spend_change", "surplus_change", "before", "best":
        assert getattr(sampling, name) is None
    assert sampling == solve(log, **DRAWS).sampling and solve(log).sampling is None


def test_compare_with_draws():
    log = read_market(LOG)
    found = compare(solve(log), solve(log.replace(reserves=1)), **DRAWS)
    assert_describes_a_change(found.sampling, log.buyers)


def test_a_sweep_with_slots_and_draws(shoes):
    found = sweep(shoes, {"slots": [1, 2]}, slots=SLOTS, **DRAWS)
    assert [(point.revenue, point.sampling.best) for point in found] == [(4, 0), (5, 3)]
    assert_describes_a_change(found[0].sampling, shoes.buyers)
    assert found.frame()["draws_best"].tolist() == [0, 3]


def test_a_sweep_of_factors(shoes):
    found = sweep(shoes, "budget:acme=0.5x:1.5x:2")
    assert [point.values["budget:acme"] for point in found] == [1, 3]
    assert found[0].sampling is None


def test_audit_with_slots(shoes):
    found = audit(shoes, [0.399, 1, 1], tolerance=0.01, slots=SLOTS)
    assert (found.verdict, found.least_tolerance) == ("approximate", F(1, 400))
    assert (found.revenue, found.nearest_revenue) == (F(499, 100), 5)
    [miss] = found.strict_misses
    assert (miss.buyer, miss.kind, miss.share, miss.amount) == ("acme", "underspend", F(1, 2), 1)
    assert audit(shoes, [0.4, 1, 1], slots=SLOTS, auction="vcg").certificate.slots == (1, F(1, 2))


def test_crosscheck_with_slots(shoes):
    assert crosscheck(shoes, slots=SLOTS, auction="gsp").verdict == "agree"


def test_a_report_shows_itself_in_a_notebook(shoes):
    page = report(solve(shoes, slots=SLOTS, draws=2))
    assert isinstance(page, str) and "VERIFIED" in page._repr_html_()


def test_arrow_tables_and_polars_frames_are_read():
    assert read_market(pyarrow.csv.read_csv(LOG)) == read_market(LOG)
    polars = pytest.importorskip("polars")
    for name in "dates", "timestamps", "booleans", "decimals", "float-ids":
        market = read_market(polars.read_parquet(MARKETS / f"{name}.parquet"))
        assert check(PINNED[f"{name}-parquet"].path, market=market)
