"""No false box proof is accepted. The tests use mutated proofs, weakened rules and near ties."""

import json
from fractions import Fraction
from functools import cache

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import Market, check, solve
from sppe_cert.checker.boxes import pin
from sppe_cert.checker.boxes.point import Point
from tests.support import document, pair
from tools import box_specimens as specimens
from tools.box_specimens import by_boxes, inside, leaf, step
from tools.fuzzing.box_proofs import accepted_proofs_are_true
from tools.fuzzing.mutations import mutations, replaced
from tools.rebuild import REJECTED

true_proofs = cache(specimens.true_proofs)


@cache
def solved(market, **options):
    return solve(market, format=1, **options)


def is_true(changed, certificate):
    """Whether a verified claim agrees with format 1's search."""
    market, name = certificate.market, certificate.objective
    if name:
        best = solved(market, **{certificate.claim[:5] + "ize": name}).equilibria[0]
        field = name.replace("-", "_")
        return all(getattr(e, field) == getattr(best, field) for e in certificate.equilibria)
    exact, ranges = solved(market, all=True).ranges, changed["ranges"]
    stated = map(pair, [ranges["revenue"], *ranges["multipliers"]])
    return all(
        ours == theirs
        if certificate.claim == "all"
        else ours[0] <= theirs[0] <= theirs[1] <= ours[1]
        for ours, theirs in zip(stated, [exact.revenue, *exact.multipliers], strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shapes"),
    [(name, False) for name in ("steps", "empty", "pin", "continuum", "apart", "welfare", "parts")]
    + [("cells", False)]
    + [(name, True) for name in ("empty", "apart", "parts", "cells")],
)
def test_a_mutated_box_proof_that_still_verifies_is_true(name, shapes):
    """The entries stay, as they are checked alike under every claim."""
    original, refused = true_proofs()[name], 0
    keys = {"claim", "ranges", "proof"} if shapes else {"claim", "ranges", "proof", "market"}
    for path, part in mutations({key: original[key] for key in original if key in keys}, shapes):
        changed = {**original, **part}
        if verdict := check(changed):
            assert is_true(changed, verdict.certificate), path
        else:
            refused += 1
    assert refused > 100


def weaken(monkeypatch, sign):
    """Let a payment that equals the budget count as more, or as less."""
    compare = Point.compare
    monkeypatch.setattr(Point, "compare", lambda *arguments: compare(*arguments) or sign)


@pytest.mark.parametrize(("rule", "sign"), [("upper-budget", 1), ("lower-budget", -1)])
def test_a_non_strict_budget_test_in_a_step_would_prove_a_false_claim(rule, sign, monkeypatch):
    stored = json.loads((REJECTED[2] / f"{rule}.cert.json").read_text())
    assert check(stored).rule == rule
    weaken(monkeypatch, sign)
    assert not is_true(stored, check(stored).certificate)


@pytest.mark.parametrize("sign", [1, -1])
def test_fuzzing_detects_a_non_strict_budget_test_in_a_step(sign, monkeypatch):
    markets = [Market([[10 + k], [4]], [4, "inf"]) for k in range(10)]
    weaken(monkeypatch, sign)
    with pytest.raises(AssertionError):
        list(map(accepted_proofs_are_true, markets))


def test_a_pin_node_is_rejected_unless_budgets_determine_every_multiplier():
    """Two buyers set each other's prices; in the second market, the first sets none."""
    box = dict.fromkeys((0, 1), ("49/100", "51/100"))
    nodes = inside(box, [step("pin", {0: "1/2", 1: "1/2"}), leaf()])
    ranges = {"revenue": ["0", "9"], "multipliers": [["0", "1"]] * 3}
    for values, rule in ([[9, 2], [2, 9], [0, 0]], None), ([[9, 0], [2, 9], [0, 1]], "pin-regular"):
        proof = by_boxes(Market(values, [1, 1, "inf"]), "bounds", nodes)
        verdict = check({**proof, "ranges": ranges})
        assert (bool(verdict), verdict.rule) == (rule is None, rule)


def test_a_matrix_that_is_singular_only_modulo_the_prime_is_nonsingular():
    assert pin._is_nonsingular([{0: fmpq(pin._PRIME, 3)}, {0: fmpq(1), 1: fmpq(1, pin._PRIME)}])
    assert not pin._is_nonsingular([{0: fmpq(1, 2), 1: fmpq(1, 3)}, {0: fmpq(3), 1: fmpq(2)}])


def test_the_claim_all_must_list_the_lowest_and_highest_revenue_at_a_point():
    market = Market([[2]], ["inf"], reserves=[2])
    both = by_boxes(market, "all", [leaf()])
    assert check(both).certificate.ranges.revenue == (0, 2)
    for entry in both["equilibria"]:
        one = replaced(both, ("ranges", "revenue"), [entry["revenue"]] * 2)
        assert check({**one, "equilibria": [entry]}).rule == "leaf-listed"


def test_the_claim_bounds_can_be_proved_by_regions():
    stored = {**specimens.listing(specimens.CONTINUUM), "claim": "bounds"}
    by_regions = document(solved(specimens.CONTINUUM, all=True))
    stored |= {"proof": by_regions["proof"]}
    assert check(stored).certificate.families == ()
    narrowed = replaced(stored, ("ranges", "multipliers", 0, 1), "9/10")
    assert check(narrowed).rule == "multiplier-bound"


def test_format_1_has_no_bounds_no_boxes_and_no_parts():
    every = document(solved(specimens.ONE_PACED, all=True))
    verdict = check({**every, "claim": "bounds"})
    assert str(verdict) == "UNREADABLE: format 1 does not have the claim 'bounds'"
    assert check({**every, "proof": true_proofs()["steps"]["proof"]}).rule == "proof-shape"
    best = document(solved(specimens.ONE_PACED, maximize="revenue"))
    part = {"buyers": [0, 1], "proof": every["proof"]}
    assert check({**best, "proof": {"objective": "revenue", "parts": [part]}}).rule == "proof-shape"


NEAR = st.builds(
    lambda base, nudge, bits: base + fmpq(nudge, 2**bits),
    st.sampled_from([fmpq(1, 2**70), fmpq(1, 3), fmpq(1, 2), fmpq(2, 3)]),
    st.integers(0, 2),
    st.sampled_from([57, 59, 61, 200]),
)
THREE = st.lists(NEAR, min_size=3, max_size=3).map(lambda numbers: Point(enumerate(numbers)))
VALUES = st.lists(st.sampled_from([1, 2, 3, 4, 6, fmpq(3, 2)]), min_size=3, max_size=3)


@given(THREE, THREE, VALUES)
def test_integer_approximations_never_change_a_comparison_of_bids(point, other, values):
    ours, theirs = ([Fraction(str(p[i] * v)) for i, v in enumerate(values)] for p in (point, other))
    bids = dict(enumerate(values))
    assert point.highest(bids) == [i for i in bids if ours[i] == max(ours)]
    assert [*point.reaching(bids, other, (0, values[0]))] == [
        i for i in bids if ours[i] >= theirs[0]
    ]
    expected = (sum(ours) > sum(theirs)) - (sum(ours) < sum(theirs))
    assert point.compare([*bids.items()], other.worth(bids.items())) == expected
