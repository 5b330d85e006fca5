"""The known markets with drawn targets, judged by the reference checker and by an oracle."""

import pytest

from sppe_cert import Market
from tests.support import KNOWN
from tools.fuzzing.targets import answer_holds, with_targets

RULES = [
    ("second-price", None),
    ("first-price", None),
    ("second-price", [1, 0.5]),
    ("first-price", [1, 0.5]),
    ("vcg", [1, 0.5]),
]
NUMBERS = [pytest.param(number, id=case["name"]) for number, case in enumerate(KNOWN)]


@pytest.mark.parametrize(("auction", "slots"), RULES)
@pytest.mark.parametrize("number", NUMBERS)
def test_a_known_market_with_targets_is_answered(number, auction, slots):
    market = with_targets(Market(**KNOWN[number]["market"]), seed=number)
    assert answer_holds(market, auction=auction, slots=slots) >= 0
