"""A seeded share of the campaign that tests box proofs against z3, and checks of its judge."""

from collections import Counter

import pytest
import z3

from sppe_cert import Market
from sppe_cert.checker.boxes import pin
from tests.support import each_known
from tools.fuzz_boxes import FalseProof, try_seed
from tools.fuzzing.definition import Equilibria, exact


@pytest.mark.slow
@each_known
def test_the_formula_gives_the_known_ranges(case):
    equilibria = Equilibria(Market(**case["market"]))
    quantities = [equilibria.revenue, *equilibria.multipliers]
    for quantity, ends in zip(quantities, [case["revenue"], *case["multipliers"]], strict=True):
        low, high = map(exact, ends)
        assert equilibria.example(z3.Or(quantity < low, quantity > high)) is None
        assert equilibria.example(quantity == low) and equilibria.example(quantity == high)


@pytest.mark.slow
def test_z3_confirms_every_accepted_proof():
    counts = Counter()
    for seed in range(40):
        try_seed(seed, counts)
    assert min(counts[f"accepted with {kind}"] for kind in ("pin", "split", "apart")) >= 40
    assert counts["mutated proof, accepted"] and counts["mutated proof, rejected"]
    assert counts["mutated market, accepted"] and counts["mutated market, rejected"]


def test_a_pin_below_an_apart_node_is_judged_within_the_whole_box():
    """This market has an equilibrium within one list's limits, but outside the other's."""
    counts = Counter()
    try_seed(1862, counts)
    assert counts["accepted with apart"] and counts["accepted with pin"]


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["pin-regular", "pin-budget"])
def test_z3_finds_a_false_proof_if_the_checker_ignores_a_rule(rule, monkeypatch):
    reject = pin.reject
    monkeypatch.setattr(pin, "reject", lambda name, why: name == rule or reject(name, why))
    with pytest.raises(FalseProof):
        for seed in range(300):
            try_seed(seed, Counter())
