"""Compares the checker's fast auctions, which approximate and filter bids, with plain fractions."""

from fractions import Fraction as F
from unittest import mock

from flint import fmpq
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sppe_cert.checker import auctions, format1
from sppe_cert.checker.pricing import Pricing

TINY = F(1, 10**30)
MULTIPLIERS = st.sampled_from([0, TINY, F(1, 3), F(1, 3) + TINY, F(1, 2), F(2, 3), 1 - TINY, 1])
WHOLE = [0, 1, 2, 3, 6, 2**40, 3 * 2**40]
CROWDS = st.sampled_from([WHOLE, [*WHOLE, TINY, 3 + TINY]]).flatmap(
    lambda values: st.lists(st.tuples(MULTIPLIERS, st.sampled_from(values)), min_size=1)
)


@settings(max_examples=500)
@example([(F(1, 3), 3 * 2**40), (1, 2**40), (1, 1)], 0, 3)  # a tie whose rough bids differ
@given(CROWDS, st.sampled_from([0, 1, 1 + TINY, 2, 2**40]), st.sampled_from([1, 2, 3, 1000]))
def test_the_checker_finds_the_exact_top_bid_price_and_slack(buyers, reserve, crowd):
    table = {"values": [[str(value)] for _, value in buyers], "budgets": ["1"] * len(buyers)}
    market = format1.read_market({**table, "reserves": [str(reserve)]})
    with mock.patch.object(auctions, "_MANY_BIDS", crowd):
        found = auctions.Auctions(
            market, [fmpq(str(pace)) for pace, _ in buyers], Pricing.SECOND_PRICE
        )

    bids = [pace * value for pace, value in buyers]
    *_, price, top = sorted([*bids, reserve, reserve])
    assert (str(found.top_bid(0)), str(found.price(0))) == (str(top), str(price))
    winners = [i for i, bid in enumerate(bids) if bid == top > 0]
    assert found.top_bidders() == [auctions.compact(winners)]
    below = max((bid for bid in [*bids, reserve] if bid < top), default=0)
    assert list(map(str, found.least_slacks())) == [str(top - below)] * (top > 0)
