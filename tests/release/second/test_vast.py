"""A result whose exact top bids would fill hundreds of megabytes gives them rounded."""

from fractions import Fraction as F
from pathlib import Path

from sppe_cert import Market, audit
from tests.release.support import columns

GOODS = 6_000
LONG = F(1, 2) + F(1, 2**100_000)


def test_a_vast_result(prints):
    # Any multiplier from 2/5 to 1 wins all goods and spends the budget, so it can be very long.
    market = Market([[10] * GOODS, [4] * GOODS], [4 * GOODS, "inf"], buyers=["acme", "zest"])
    certificate = audit(market, [LONG, 1], format=2).certificate
    [found] = certificate.equilibria
    assert (len(found.top_bids), found.top_bids[1], found.prices[1]) == (GOODS, 10 * LONG, 4)
    certificate.save("c.json")
    entry = {
        "witnesses": [1] * GOODS,
        "prices_rounded": ["4"] * GOODS,
        "top_bids_rounded": ["5"] * GOODS,
    }
    prints(("explain", "c.json", "--tables", "."), {"equilibria": [entry]})
    goods, allocation = columns(Path("goods.csv")), columns(Path("allocation.csv"))
    assert [goods[key][1] for key in ("witness", "price_rounded", "top_bid_rounded")] == [
        "zest",
        "4",
        "5",
    ]
    assert allocation["payment_rounded"][1] == "4"
