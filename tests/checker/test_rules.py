"""Each rule has a stored certificate that fails under it, so no rule can go unnoticed."""

import json
import re

import pytest

from sppe_cert import Market, check, solve
from tests.support import ROOT, document
from tools.rebuild import REJECTED, REJECTED_APPROXIMATE, REJECTED_WITH_SLOTS

STORED = {format: sorted(folder.glob("*.cert.json")) for format, folder in REJECTED.items()}
WITH_SLOTS = sorted(REJECTED_WITH_SLOTS.glob("*.cert.json"))
APPROXIMATE = sorted(REJECTED_APPROXIMATE.glob("*.cert.json"))
ONLY_APPROXIMATE = {"targets-claim", "tolerance", "cap", "target"}
ONLY_WITH_SLOTS = {"weights", "two-slots", "slots-claim"}
ONLY_IN_FORMAT_1 = {"price", "lambda", "payment-count", "payment", "axes", "sign"}
SOURCE = "".join(path.read_text("utf-8") for path in (ROOT / "sppe_cert/checker").rglob("*.py"))
RULES = set(re.findall(r'(?:reject|expect)\(\s*"([a-z-]+)"', SOURCE))


@pytest.mark.parametrize(
    "path",
    STORED[1] + STORED[2] + WITH_SLOTS + APPROXIMATE,
    ids=lambda p: f"{p.parent.name}/{p.name}",
)
def test_a_stored_false_certificate_fails_under_its_rule(path):
    verdict = check(path)
    assert not verdict and verdict.certificate is None
    assert (verdict.status, verdict.rule) == ("REJECTED", path.name.split(".")[0])


def test_every_checker_rule_is_documented_and_has_a_failing_certificate():
    failed = {format: {path.name.split(".")[0] for path in STORED[format]} for format in STORED}
    assert failed[2] | {"market"} == RULES - ONLY_IN_FORMAT_1 - ONLY_WITH_SLOTS - ONLY_APPROXIMATE
    assert {path.name.split(".")[0] for path in APPROXIMATE} >= ONLY_APPROXIMATE
    assert failed[1] - failed[2] == ONLY_IN_FORMAT_1
    for format, paths in STORED.items():
        assert all(f'"sppe-cert/{format}"' in path.read_text("utf-8") for path in paths)
    names = ["certificates", "box-format", "first-price", "slots", "approximate"]
    pages = [ROOT / "docs/spec" / f"{name}.md" for name in names]
    manual = "".join(page.read_text("utf-8") for page in pages)
    assert {rule for rule in RULES if f"`{rule}`" not in manual} == set()


def test_every_rule_that_applies_to_slots_has_a_failing_certificate_with_slots():
    files = ["slots/equilibrium", "slots/outcome", "evidence", "first_price", "pricing"]
    source = "".join((ROOT / f"sppe_cert/checker/{file}.py").read_text("utf-8") for file in files)
    met = {*re.findall(r'(?:reject|expect)\(\s*"([a-z-]+)"', source), "c", "d", "revenue"}
    assert met | ONLY_WITH_SLOTS <= {path.name.split(".")[0] for path in WITH_SLOTS}
    assert all('"slots"' in path.read_text("utf-8") for path in WITH_SLOTS)


def test_the_stored_false_slack_with_slots_breaks_no_other_rule():
    stored = json.loads((REJECTED_WITH_SLOTS / "delta.cert.json").read_bytes())
    stored["equilibria"][0]["lp"]["delta"] = "2/5"
    assert check(stored)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Market([[10], [5]], [2, 100]), "values[1][0] is '4' in it and '5' in the given market"),
        (Market([[10], [4]], [2, 100], reserves=[1]), "reserves[0]"),
        (Market([[10], [4]], [2, 100], buyers=["b1", "x"]), "buyers[1]"),
        (Market([[10]], [2]), "the number of buyers is 2 in it and 1 in the given market"),
    ],
)
@pytest.mark.parametrize("format", [1, 2])
def test_a_certificate_about_another_market_is_rejected(other, words, format):
    verdict = check(solve(Market([[10], [4]], [2, 100]), format=format), market=other)
    assert verdict.rule == "market" and words in verdict.message


def test_a_rejection_names_the_condition_the_buyer_and_both_numbers():
    stored = document(solve(Market([[10], [4]], [2, 100], buyers=["acme", "zest"])))
    stored["equilibria"][0]["allocation"] = [[0, 0, "2/3"], [1, 0, "1/3"]]
    assert check(stored).message == "condition (c): buyer 'acme' spends 8/3 of a budget of 2"


def test_rejecting_a_false_price_states_the_true_price():
    stored = document(solve(Market([[10], [4], [1]], [50, 100, 1])))
    stored["equilibria"][0]["prices"] = ["19/2"]
    assert check(stored).message == "the price of good 'g1' is 4, but the certificate says 19/2"
