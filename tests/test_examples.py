import pytest

from sppe_cert import check, read_market, solve
from tests.support import EXAMPLES
from tools import rebuild


@pytest.mark.parametrize("name", rebuild.EXAMPLES)
def test_each_example_is_certified_and_current(name):
    market = read_market(EXAMPLES / f"{name}.json")
    stored = check(EXAMPLES / f"{name}.cert.json", market=market).certificate
    fresh = solve(market, **rebuild.EXAMPLES[name]).certificate
    assert (stored.claim, stored.equilibria) == (fresh.claim, fresh.equilibria)


def test_the_tool_knows_every_example():
    names = {path.name.split(".")[0] for path in EXAMPLES.glob("*.json")}
    assert names == set(rebuild.EXAMPLES)
