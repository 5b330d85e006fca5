"""The checker's rules for approximate equilibria, held against the reference checker."""

import json
from fractions import Fraction

import pytest
from flint import fmpq

from sppe_cert.checker import Rejected, Unreadable, verify
from tools.approximate_specimens import ONE_SLOT, TWO_SLOTS, false_certificates
from tools.fuzzing.mutations import mutations, replaced
from tools.rebuild import REJECTED_APPROXIMATE, ROOT
from tools.reference_checker import Certificate


def verified(document):
    return verify(json.dumps(document).encode())


def outcome(document):
    """Return the rule that the checker rejects the document under, "unreadable", or None."""
    try:
        verified(document)
    except Rejected as error:
        return error.rule
    except Unreadable:
        return "unreadable"
    return None


def without(document, key):
    return {name: item for name, item in document.items() if name != key}


def test_a_verified_result_has_its_terms_and_each_buyers_spend_and_value():
    result = verified(ONE_SLOT)
    assert (result.claim, result.tolerance, result.cap) == ("approximate", fmpq(1, 100), fmpq(10))
    assert result.market.targets == [fmpq(1), fmpq(1), None]
    (entry,) = result.equilibria
    assert entry.spend == [fmpq(299, 200), fmpq(299, 200), 0]
    assert entry.values_won == [fmpq(3, 2), fmpq(3, 2), 0]

    result = verified(TWO_SLOTS)
    assert result.cap is None and result.market.targets == [None] * 3
    (entry,) = result.equilibria
    assert entry.spend == [fmpq(499, 200), fmpq(1097, 200), fmpq(1, 2)]
    assert entry.values_won == [fmpq(15, 2), 6, fmpq(299, 200)]


def test_the_example_in_the_specification_verifies():
    page = (ROOT / "docs/spec/approximate.md").read_text("utf-8")
    assert verify(page.split("```")[1].removeprefix("json").encode()).claim == "approximate"


@pytest.mark.parametrize("rule", false_certificates())
def test_a_stored_false_certificate_breaks_its_rule_and_no_other(rule):
    stored = json.loads((REJECTED_APPROXIMATE / f"{rule}.cert.json").read_bytes())
    assert stored == false_certificates()[rule]
    assert outcome(stored) == rule
    assert {name for name, _ in Certificate(stored).faults()} == {rule}


@pytest.mark.slow
@pytest.mark.parametrize("document", [ONE_SLOT, TWO_SLOTS])
def test_a_changed_certificate_is_verified_only_if_it_is_still_true(document):
    outcomes = set()
    for path, changed in [*mutations(document), *mutations(document, shapes=True)]:
        outcomes.add(rule := outcome(changed))
        if rule is None:
            assert list(Certificate(changed).faults()) == [], path
        elif rule not in ("unreadable", "listed-twice", "claim", "allocation-index"):
            assert next(Certificate(changed).faults(), None), path
    assert {None, "a", "b", "d", "revenue", "tolerance", "share", "multiplier"} <= outcomes


@pytest.mark.parametrize(
    ("path", "value", "rule"),
    [
        (("tolerance",), "1/300", None),
        (("tolerance",), "1/301", "a"),
        (("tolerance",), "1/10", None),
        (("tolerance",), "0", "tolerance"),
        (("cap",), "299/100", None),
        (("cap",), "149/50", "multiplier"),
        (("market", "targets", 0), "300/299", None),
        (("market", "targets", 0), "301/299", "target"),
        (("market", "targets", 0), "297/299", None),
        (("market", "targets", 0), "296/299", "d"),
        (("market", "targets", 0), None, "multiplier"),
        (("market", "budgets", 0), "299/200", None),
        (("market", "budgets", 0), "149/100", "c"),
        (("equilibria", 0, "allocation"), [[0, 1, "51/100"], [1, 1, "49/100"]], "target"),
        (("equilibria", 0, "allocation"), [[0, 1, "12/25"], [1, 1, "13/25"]], "d"),
        (("equilibria", 0, "allocation"), [[0, 1, "1/2"], [1, 1, "499/1000"]], "b"),
        (("equilibria", 0, "allocation"), [], "d"),
        (("market", "targets"), [None, None, None], "unreadable"),
        (("market", "targets", 2), "0", "unreadable"),
        (("market", "targets", 2), "-1", "unreadable"),
    ],
)
def test_each_limit_is_exact(path, value, rule):
    assert outcome(replaced(ONE_SLOT, path, value)) == rule


def test_a_buyer_cannot_meet_its_target_by_bidding_nothing():
    entry = {"multipliers": ["0", "10", "0"], "allocation": [], "revenue": "0"}
    with pytest.raises(Rejected, match="its target of 1 allows the multiplier 1"):
        verified({**ONE_SLOT, "equilibria": [entry]})


@pytest.mark.parametrize(("reserve", "rule"), [("297/100", None), ("74/25", "b")])
def test_a_slot_may_be_partly_unsold_only_within_the_tolerance_of_its_reserve(reserve, rule):
    bids = {"counts": [1], "bidders": [0], "values": [3], "denominator": 1}
    market = {"buyers": ["a"], "goods": ["g"], "budgets": ["inf"], **bids, "reserves": [reserve]}
    revenue = str(Fraction(reserve) / 2)
    entry = {"multipliers": ["1"], "allocation": [[0, 0, "1/2"]], "revenue": revenue}
    assert outcome({**without(ONE_SLOT, "cap"), "market": market, "equilibria": [entry]}) == rule


def test_large_multipliers_rank_long_values_exactly():
    """The first bid is the higher, although rounding its value down loses far more."""
    value = Fraction(1, 3**130) + Fraction(1, 2**65)
    other = value * 10**30 * Fraction(999, 1000)
    market = {
        "buyers": ["a", "b"],
        "goods": ["g"],
        "budgets": ["inf", "inf"],
        "targets": [f"1/{10**30}", None],
        "counts": [2],
        "bidders": [0, 1],
        "values": [str(value), str(other)],
    }
    entry = {"multipliers": [str(10**30), "1"], "allocation": [], "revenue": str(other)}
    assert outcome({**ONE_SLOT, "market": market, "cap": "1", "equilibria": [entry]}) is None


@pytest.mark.parametrize("claim", ["equilibrium", "all", "bounds", "maximum", "minimum"])
@pytest.mark.parametrize("document", [ONE_SLOT, TWO_SLOTS])
def test_an_approximate_equilibrium_passes_under_no_other_claim(document, claim):
    changed = {**document, "claim": claim}
    assert outcome(changed) == "claim"
    assert outcome(without(without(changed, "tolerance"), "cap")) is not None


def test_an_exact_certificate_takes_no_tolerance_cap_or_target():
    exact = without(false_certificates()["targets-claim"], "market")
    exact["market"] = without(ONE_SLOT["market"], "targets")
    assert outcome(exact) is None
    assert outcome({**exact, "tolerance": "1/100"}) == outcome({**exact, "cap": "10"}) == "claim"

    first = json.loads((ROOT / "certificates/one-good.cert.json").read_bytes())
    assert first["format"] == "sppe-cert/1" and outcome(first) is None
    market = {**first["market"], "targets": ["1", None]}
    for more in {"tolerance": "1/100"}, {"cap": "10"}, {"claim": "approximate"}, {"market": market}:
        assert outcome({**first, **more}) == "unreadable"


def test_targets_enter_the_digest_and_the_comparison_with_a_given_market():
    other = replaced(ONE_SLOT, ("market", "targets", 2), "2")
    assert verified(other).market.digest != verified(ONE_SLOT).market.digest
    with pytest.raises(Rejected, match=r"targets\[2\] is 'none' in it and '2' in the given"):
        verify(json.dumps(ONE_SLOT).encode(), other["market"])
    with pytest.raises(Rejected, match=r"targets\[0\] is '1' in it and 'none' in the given"):
        verify(json.dumps(ONE_SLOT).encode(), without(ONE_SLOT["market"], "targets"))
