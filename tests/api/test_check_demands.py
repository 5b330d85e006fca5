"""`check` reports everything that its verdict depends on, and can demand each part of it."""

import json
from fractions import Fraction

import pytest

from sppe_cert import InputError, Market, check, solve
from tools.approximate_specimens import ONE_SLOT

NAMES = {"buyers": ["acme", "zest", "nova"], "goods": ["shoes", "boots", "hats"]}
MARKET = Market([[10, 1, 0], [4, 2, 7], [3, 0, 5]], [2, 90, 6], reserves=[0, 1, 2], **NAMES)
PLAIN, SLOTS = solve(MARKET), solve(MARKET, slots=[1, 0.5])


def reordered(market, buyers, goods):
    def pick(items, order):
        return [items[k] for k in order]

    return Market(
        [pick(row, goods) for row in pick(market.values, buyers)],
        pick(market.budgets, buyers),
        buyers=pick(market.buyers, buyers),
        goods=pick(market.goods, goods),
        reserves=pick(market.reserves, goods),
        targets=pick(market.targets, buyers),
    )


def test_a_verdict_says_what_it_depends_on():
    found = check(SLOTS, market=MARKET)
    assert (found.claim, found.auction, found.slots) == ("equilibrium", "second-price", (1, 0.5))
    assert (found.digest, found.cap, found.tolerance) == (SLOTS.certificate.digest, None, None)
    assert found.market_checked and not check(SLOTS).market_checked
    rough = check(ONE_SLOT)
    assert (rough.claim, rough.cap, rough.tolerance) == ("approximate", 10, Fraction(1, 100))
    failed = check(b"{}", market=MARKET)
    assert (failed.claim, failed.digest, failed.slots, failed.market_checked) == (
        *[None] * 3,
        False,
    )


@pytest.mark.parametrize(
    ("source", "demands"),
    [
        (PLAIN, {"auction": "second-price", "slots": [1]}),
        (PLAIN, {"auction": "vcg"}),
        (SLOTS, {"auction": "gsp"}),
        (SLOTS, {"slots": "1,1/2"}),
        (ONE_SLOT, {"cap": 10.0}),
    ],
)
def test_a_demand_that_is_met_is_verified(source, demands):
    assert check(source, **demands)


@pytest.mark.parametrize(
    ("source", "demands", "words"),
    [
        (PLAIN, {"auction": "first-price"}, "auction second-price, but first-price"),
        (SLOTS, {"auction": "vcg"}, "auction second-price, but vcg"),
        (SLOTS, {"slots": [1000, 500]}, "(1, 0.5), but (1000, 500)"),
        (SLOTS, {"slots": [1]}, "(1, 0.5), but (1)"),
        (PLAIN, {"slots": [1, "1/3"]}, "(1), but (1, 1/3)"),
        (ONE_SLOT, {"cap": 4}, "the cap 10, but the cap 4"),
        (PLAIN, {"cap": 4}, "no targets"),
    ],
)
def test_a_demand_that_is_not_met_is_rejected(source, demands, words):
    found = check(source, **demands)
    assert (found.status, found.rule, found.certificate) == ("REJECTED", "demand", None)
    assert words in found.message


@pytest.mark.parametrize(
    "demands", [{"auction": "dutch"}, {"slots": [1, 2]}, {"cap": 0.5}, {"any_order": True}]
)
def test_an_invalid_demand_is_refused(demands):
    with pytest.raises(InputError):
        check(PLAIN, **demands)


@pytest.mark.parametrize("source", [PLAIN, SLOTS], ids=["format 1", "format 2"])
@pytest.mark.parametrize(
    "order", [([1, 2, 0], [0, 1, 2]), ([0, 1, 2], [2, 0, 1]), ([2, 0, 1], [1, 2, 0])]
)
def test_another_order_is_named_and_can_be_allowed(source, order):
    other = reordered(MARKET, *order)
    strict = check(source, market=other)
    assert (strict.status, strict.rule) == ("REJECTED", "market")
    assert "only in the order" in strict.message and "--any-order" in strict.message
    assert check(source, market=other, any_order=True).market_checked


@pytest.mark.parametrize("any_order", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"budgets": {"acme": 3}},
        {"reserves": {"hats": 1}},
        {"targets": {"nova": 1}},
        {"values": MARKET.values},
    ],
)
def test_another_order_hides_no_other_difference(change, any_order):
    other = reordered(MARKET, [1, 2, 0], [2, 0, 1]).replace(**change)
    found = check(PLAIN, market=other, any_order=any_order)
    assert (found.status, found.rule) == ("REJECTED", "market") and "order" not in found.message


def test_any_order_names_a_buyer_that_only_one_market_has():
    fewer = reordered(MARKET, [1, 0], [0, 1, 2])
    assert "only it has the buyer 'nova'" in check(PLAIN, market=fewer, any_order=True).message
    found = check(solve(fewer), market=MARKET, any_order=True)
    assert "only the given market has the buyer 'nova'" in found.message


def test_any_order_does_not_excuse_a_false_certificate():
    document = json.loads(bytes(PLAIN.certificate))
    document["equilibria"][0]["revenue"] = "1"
    found = check(document, market=reordered(MARKET, [1, 2, 0], [0, 1, 2]), any_order=True)
    assert found.status == "REJECTED" and found.rule != "market"


def test_targets_are_compared_with_the_given_market():
    market = check(ONE_SLOT).certificate.market
    assert check(ONE_SLOT, market=reordered(market, [2, 0, 1], [1, 0]), any_order=True)
    for targets in {"acme": 2}, {"acme": None}, [None] * 3:
        found = check(ONE_SLOT, market=market.replace(targets=targets))
        assert found.rule == "market" and "targets" in found.message
