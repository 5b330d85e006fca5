"""--repeats chooses one of a buyer's several bids on a good."""

import random
from fractions import Fraction as F

import pytest

from sppe_cert import Market
from sppe_cert.read.containers import delimited
from tests.read.test_logs import quiet, read


@quiet
@pytest.mark.parametrize("form", ["{}", "{}.25", "{}/7", "0.{}123456789012345678901"])
@pytest.mark.parametrize("large", [0, 10**6])
def test_repeats_keeps_the_highest_or_the_last_bid(form, large, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", large)
    rng = random.Random(1)
    rows = [(rng.randrange(9), rng.randrange(6), form.format(rng.randrange(12))) for _ in range(99)]
    log = "lot,bidder,bid\n" + "".join(f"{lot},{who},{bid}\n" for lot, who, bid in rows)
    for rule, pick in ("max", max), ("last", lambda _, later: later):
        bids = {}
        for lot, who, bid in rows:
            bids[who, lot] = pick(bids.get((who, lot), 0), F(bid))
        expected = Market.from_bids(*zip(*bids), bids.values(), budgets=1)
        assert read(log, None, rule, default_budget=1) == expected
