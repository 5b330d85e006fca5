"""Box proofs written by hand, and what the rest of the package makes of them."""

import json
from fractions import Fraction

import pytest

from sppe_cert import audit, check
from sppe_cert.api.results import contents
from sppe_cert.cli import run
from tools import box_specimens as specimens
from tools.box_specimens import by_boxes, leaf, step
from tools.fuzzing.mutations import replaced


@pytest.fixture(scope="module")
def true():
    return specimens.true_proofs()


def test_each_kind_of_box_proof_node_verifies(true):
    verdicts = {name: check(document) for name, document in true.items()}
    assert {name: str(verdict) for name, verdict in verdicts.items() if not verdict} == {}
    kinds = {k for v in verdicts.values() for k in contents(v.certificate).proof.nodes}
    assert kinds == {"upper", "lower", "pin", "split", "apart", "cells", "leaf"}


def test_a_verified_box_proof_reports_its_ranges_and_empty_branches(true):
    record = contents(check(true["empty"]).certificate)
    assert (record.proof.kind, record.proof.empty, record.ranges.revenue) == ("boxes", 1, (4, 4))
    assert [list(map(str, pair)) for pair in record.ranges.multipliers] == [["2/5"] * 2, ["1"] * 2]


def test_each_point_of_a_box_proof_is_an_isolated_family(true):
    certificate = check(true["pin"]).certificate
    (family,) = certificate.families
    assert not family.is_continuum
    assert family.constraints == (("b1 has multiplier 2/5", "b2 has multiplier 2/5"),)
    assert certificate.ranges.multipliers == ((Fraction(2, 5),) * 2,) * 2


def test_touching_pieces_of_a_box_proof_are_one_family(true):
    (family,) = check(true["cells"]).certificate.families
    assert family.is_continuum
    assert family.constraints == (("2/5 <= multiplier(b1) <= 1", "b2 has multiplier 1"),)


def test_a_point_within_a_continuum_is_not_reported_as_isolated(true):
    inner = json.loads(bytes(audit(specimens.CONTINUUM, ["1/2", 1], format=2).certificate))
    longer = true["cells"]["equilibria"] + inner["equilibria"]
    assert check({**true["cells"], "equilibria": longer}).rule == "unplaced"


def test_a_dual_bound_of_0_empties_a_cell_only_with_a_strict_comparison(true):
    """The equation α = 2/5 and the limit α ≥ 2/5 add up to 0 too, and that cell is not empty."""
    dual = [["case", 1, "-1"], ["low", 0, "1"]]
    verdict = check(replaced(true["cells"], ("proof", "boxes", 1, 1, 3), ["empty", dual]))
    assert verdict.rule == "cell-empty" and verdict.message.startswith("boxes[1]: cells[3]: ")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pin", "cells", "apart", "welfare", "parts"])
def test_explain_and_report_take_a_box_proof(true, name, tmp_path):
    (path := tmp_path / "a.cert.json").write_text(json.dumps(true[name]))
    assert run(["explain", str(path)]) == run(["explain", str(path), "--json"]) == 0
    if name in ("pin", "cells"):
        assert run(["report", str(path), "-o", str(tmp_path / "a.html")]) == 0


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (["4", "4"], "4, with a gap of 0"),
        (["11/3", "13/3"], "from 3.66666 to 4.33334, with a gap of 0.084"),
        (["0", "12345678/7"], "from 0 to 1763669, with a gap of 440917"),
    ],
)
def test_the_verdict_rounds_bounds_outward(true, limits, words):
    verdict = check(replaced(true["continuum"], ("ranges", "revenue"), limits))
    assert verdict.message == f"every equilibrium has revenue {words} (2 buyers, 1 good)"
    assert verdict.certificate.families == ()


@pytest.mark.parametrize(
    ("name", "path", "item", "rule", "place"),
    [
        ("empty", ("ranges", "revenue", 1), "399/100", "revenue-bound", "boxes[6]"),
        ("apart", ("ranges", "revenue", 0), "7", "revenue-bound", "boxes[0]"),
        ("continuum", ("ranges", "multipliers", 0, 0), "1/2", "multiplier-bound", "boxes[1]"),
        ("continuum", ("ranges", "multipliers", 0, 1), "1/2", "multiplier-bound", "boxes[1]"),
        ("steps", ("proof", "boxes", 1), step("upper", {0: "39/100"}), "upper-budget", "boxes[1]"),
        ("steps", ("proof", "boxes", 2), step("lower", {0: "41/100"}), "lower-budget", "boxes[2]"),
        (
            "parts",
            ("proof", "parts", 1, "proof", "boxes", 2),
            leaf(),
            "optimum",
            "parts[1]: boxes[2]",
        ),
    ],
)
def test_rejecting_an_altered_box_proof_names_the_node(true, name, path, item, rule, place):
    verdict = check(replaced(true[name], path, item))
    assert verdict.rule == rule and verdict.message.startswith(f"{place}: ")


def test_a_pin_node_is_rejected_if_a_buyer_may_be_unpaced(true):
    lower, _, *pinned = true["pin"]["proof"]["boxes"]
    verdict = check(replaced(true["pin"], ("proof", "boxes"), [lower, *pinned]))
    assert verdict.rule == "pin-point" and "and be below 1" in verdict.message


def test_a_proof_with_a_missing_branch_or_part_is_rejected(true):
    for name, kept in ("empty", 3), ("apart", 5):
        nodes = true[name]["proof"]["boxes"][:kept]
        verdict = check(replaced(true[name], ("proof", "boxes"), nodes))
        assert verdict.rule == "tree-gap" and f"boxes[{kept}] is missing" in verdict.message
    parts = true["parts"]["proof"]["parts"][:1]
    assert check(replaced(true["parts"], ("proof", "parts"), parts)).rule == "parts-cover"


def test_a_deep_box_proof_is_checked_without_recursion():
    depth = 1_500
    splits = [["split", [0, f"1/{k}"]] for k in range(2, depth + 2)]
    document = by_boxes(specimens.CONTINUUM, "bounds", splits + [leaf()] * (depth + 1))
    ranges = {"revenue": ["0", "4"], "multipliers": [["0", "1"], ["1", "1"]]}
    assert check({**document, "ranges": ranges})
