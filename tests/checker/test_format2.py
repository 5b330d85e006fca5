"""Format 2: every claim, the canonical form of a market, and the approximations of long numbers."""

import hashlib
import json
import random
from fractions import Fraction as F

import pytest

from sppe_cert import Market, check, solve
from sppe_cert.certificate.markets import plain_bid_list
from sppe_cert.checker import auctions, format2, sums
from sppe_cert.checker.pricing import Pricing
from sppe_cert.core.market import data_of
from sppe_cert.core.rationals import fraction, rational
from tests.support import document, each_known, is_equilibrium, known, pair, small_log
from tools.fuzzing.mutations import TINY, replaced

MARKET = Market([[10, 0], [4, "1/2"]], [2, 100])
STORED = document(solve(MARKET, format=2))


@pytest.mark.slow
@each_known
def test_format_2_proves_every_claim_on_the_known_markets(case):
    market = Market(**case["market"])
    assert is_equilibrium(market, document(solve(market, format=2))["equilibria"][0])
    every = solve(market, all=True, format=2)
    assert every.ranges.revenue == pair(case["revenue"])
    assert every.ranges.multipliers == tuple(map(pair, case["multipliers"]))
    for end, claim in zip(every.ranges.revenue, ("minimize", "maximize")):
        best = solve(market, **{claim: "revenue"}, format=2)
        assert best.complete and best.revenue == end and best.certificate.format == 2


def test_format_2_has_the_documented_layout_and_digest():
    assert STORED["market"] == {
        "buyers": ["b1", "b2"],
        "goods": ["g1", "g2"],
        "budgets": ["2", "100"],
        "counts": [2, 1],
        "bidders": [0, 1, 1],
        "values": [20, 8, 1],
        "denominator": 2,
    }
    assert STORED["equilibria"][0]["allocation"] == [[0, 0, "1/2"], [1, 0, "1/2"]]
    text = json.dumps(STORED["market"], sort_keys=True, separators=(",", ":"))
    assert check(STORED).certificate.digest == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"values": [40, 16, 2], "denominator": 4}, "common factor"),
        ({"values": ["10", "4", "1/2"], "denominator": None}, "with a denominator"),
        ({"values": ["0", str(2**53), "1"], "denominator": None}, "positive"),
        ({"values": [20, 0, 1]}, "from 1 to"),
        ({"values": [2**53, 8, 1]}, "from 1 to"),
        ({"values": [20, 8, True]}, "only integers"),
        ({"bidders": [1, 0, 1]}, "ascending order"),
        ({"bidders": [1, 1, 1]}, "ascending order"),
        ({"bidders": [0, 1, -1]}, "from 0 to 1"),
        ({"counts": [2, 2]}, "must have 4 entries"),
        ({"supply": ["1", "1"]}, "left out"),
        ({"reserves": ["0", "0"]}, "left out"),
    ],
)
def test_format_2_refuses_a_market_that_is_not_in_canonical_form(changes, words):
    market = {key: x for key, x in {**STORED["market"], **changes}.items() if x is not None}
    verdict = check({**STORED, "market": market})
    assert verdict.status == "UNREADABLE" and words in verdict.message


@pytest.mark.parametrize("auction", ["all-pay", "SECOND_PRICE", ["second-price"], None])
def test_a_certificate_with_an_unknown_auction_is_unreadable(auction):
    message = check({**STORED, "auction": auction}).message
    assert message.startswith("the auction ") and message.endswith(" is unknown")


@pytest.mark.parametrize("largest", [2**53 - 1, 2**53, F(1, 2**53 - 1), F(1, 2**53), "1e-400"])
@pytest.mark.parametrize("format", [1, 2])
def test_a_market_round_trips_with_values_around_the_integer_limit(largest, format):
    market = Market([[largest, 0], [1, 0]], [1, "inf"], supply=[2, 0], reserves=[0, "1/3"])
    stored = bytes(solve(market, format=format).certificate)
    assert check(stored, market=market).certificate.market == market
    assert "values[0][1]" in check(stored, market=changed_value(market)).message


def changed_value(market):
    values = [[market.values[0][0], TINY], market.values[1]]
    return Market(values, market.budgets, supply=market.supply, reserves=market.reserves)


@pytest.mark.parametrize("crowd", [0, auctions._MANY_BIDS + 5])
@pytest.mark.parametrize("order", [1, -1])
def test_bids_that_short_integers_cannot_tell_apart_are_compared_exactly(crowd, order):
    close = [[3 + 2 * TINY, 9], [3 + TINY, 3 + TINY], [3, 3]][::order]
    values = close + [[1 + F(k % 7, 9), 1] for k in range(crowd)]
    solution = solve(Market(values, ["inf"] * len(values)), format=2)
    assert solution.revenue == 6 + 2 * TINY
    assert document(solution)["equilibria"][0]["lp"]["delta"] == str(TINY)


def test_a_tie_is_found_although_the_approximate_bids_differ():
    """The truncated multiplier loses 2/3 of a unit, which a large value magnifies."""
    stored = document(solve(Market([[3 * 2**40], [2**40], [1]], [1, "inf", "inf"]), format=2))
    assert stored["equilibria"][0]["multipliers"][0] == "1/3"
    assert stored["equilibria"][0]["cell"]["top_bidders"] == [[0, 1]]


def test_a_tie_is_found_although_the_values_are_approximated():
    """One value is too small for a common denominator, so all values are truncated too."""
    values = [[F(7, 2**64), TINY], [F(7, 2**65), 0], [TINY, 0]]
    solution = solve(Market(values, [TINY, 1, 1]), format=2)
    assert document(solution)["equilibria"][0]["cell"]["top_bidders"][0] == [0, 1]


@pytest.fixture(scope="module")
def log():
    return document(solve(small_log(), format=2))


def test_format_2_stores_no_amount_for_a_good_with_a_sole_winner(log):
    [entry] = log["equilibria"]
    tops = entry["cell"]["top_bidders"]
    assert {j for _, j, _ in entry["allocation"]} == {j for j, x in enumerate(tops) if x * 0 == []}
    assert 0 < len(entry["allocation"]) < 3 * len(entry["multipliers"]) < len(tops) / 10
    assert is_equilibrium(small_log(), entry)


def test_a_tiny_change_to_a_logs_certificate_is_rejected_with_a_short_message(log):
    [entry] = log["equilibria"]
    numbers = {("revenue",): entry["revenue"], ("lp", "delta"): entry["lp"]["delta"]}
    numbers |= {("multipliers", i): text for i, text in enumerate(entry["multipliers"])}
    numbers |= {("allocation", k, 2): row[2] for k, row in enumerate(entry["allocation"])}
    for path, text in numbers.items():
        for change in TINY, -TINY:
            verdict = check(replaced(log, ("equilibria", 0, *path), str(F(text) + change)))
            assert verdict.status == "REJECTED" and len(verdict.message) < 300, path


def test_sums_are_the_same_without_a_common_denominator(log, monkeypatch):
    spend = check(log).certificate.equilibria[0].spend
    monkeypatch.setattr(sums, "_SPARE_BITS", 0)
    monkeypatch.setattr(sums, "_MOST_GROWTH", 0)
    assert check(log).certificate.equilibria[0].spend == spend


def test_a_long_number_is_rounded_in_a_message():
    false = replaced(STORED, ("equilibria", 0, "revenue"), str(4 + F(1, 10**3000)))
    assert check(false).message == (
        "the revenue is 4, but the certificate says ~4.000000000e0 "
        "(they differ by ~1.000000000e-3000)"
    )


@pytest.mark.parametrize("format", [1, 2])
def test_a_rejected_proof_names_its_node(format):
    stored = document(solve(Market(**known("revenue-102-or-3")["market"]), all=True, format=format))
    tree = stored["proof"]["tree"]
    for k in range(len(tree)):
        for node in ["unbid", []], ["piece", {}]:
            assert f"tree[{k}]: " in check(replaced(stored, ("proof", "tree", k), node)).message
    k = next(k for k, (kind, _) in enumerate(tree) if kind == "piece")
    no_point = replaced(stored, ("proof", "tree", k, 1, "points"), [])
    assert f"tree[{k}]: a piece lists no point" in check(no_point).message


@pytest.mark.slow
@pytest.mark.parametrize("buyers", [3, 2_500])
@pytest.mark.parametrize("seed", range(12))
def test_the_checkers_auctions_agree_with_sorting_the_bids(buyers, seed):
    rng, goods = random.Random(seed), 60 if buyers == 3 else 3
    sizes = [0, 1, 2, 4, *[2 + TINY, 2 - TINY][: seed % 3]]
    values = [[rng.choice(sizes) for _ in range(goods)] for _ in range(buyers)]
    market = Market(values, [1] * buyers, reserves=[rng.choice(sizes) for _ in range(goods)])
    paces = [rng.choice([0, 1, 1, F(1, 2), 1 - TINY, F(1, 3)]) for _ in range(buyers)]
    run = auctions.Auctions(
        format2.read_market(plain_bid_list(data_of(market))),
        list(map(rational, paces)),
        Pricing.SECOND_PRICE,
    )
    for j, reserve in enumerate(market.reserves):
        bids = [pace * row[j] for pace, row in zip(paces, values)]
        *_, price, top = sorted([reserve, reserve, *bids])
        below = max((bid for bid in [reserve, *bids] if bid < top), default=0)
        found = run.top_bid(j), run.price(j), run.bid(j, run.runners[j])
        assert tuple(map(fraction, found)) == (top, price, below)
        tops = [i for i, bid in enumerate(bids) if bid == top > 0]
        assert run.top_bidders()[j] == auctions.compact(tops)
