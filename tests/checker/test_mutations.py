"""Change every field of valid certificates: nothing false passes, and nothing crashes."""

from fractions import Fraction

import pytest

from sppe_cert import Market, check, solve
from tests.support import document, is_equilibrium, known
from tools.fuzzing.mutations import TINY, is_rational, mutations, places, replaced
from tools.rebuild import SPECIMENS

each_specimen = pytest.mark.parametrize(
    ("market", "options"),
    [(market, {**options, "format": format}) for format in (1, 2) for market, options in SPECIMENS],
    ids=repr,
)


def market_in(layout):
    """Read without the checker."""
    if "counts" not in layout:
        return Market(**layout)
    values = [[0] * len(layout["goods"]) for _ in layout["buyers"]]
    goods = [j for j, count in enumerate(layout["counts"]) for _ in range(count)]
    for i, j, value in zip(layout["bidders"], goods, layout["values"]):
        values[i][j] = Fraction(value) / layout.get("denominator", 1)
    rest = {key: layout[key] for key in ("supply", "reserves") if key in layout}
    return Market(values, layout["budgets"], **rest)


def assert_true(changed, original, path):
    """What still verifies must be true, judged without the checker's evidence."""
    market = market_in(changed["market"])
    assert all(is_equilibrium(market, entry) for entry in changed["equilibria"])
    if path[:1] == ("equilibria",) and len(path) > 2:
        assert path[2] == "witnesses" or (path[2], len(path)) in {("allocation", 3), ("lp", 4)}
    if changed["claim"] == "all":
        assert changed["ranges"] == document(solve(market, all=True))["ranges"]
        assert len(changed["equilibria"]) == len(original["equilibria"])
    elif changed["claim"] != "equilibrium":
        name = changed["proof"]["objective"]
        best = solve(market, **{changed["claim"][:5] + "ize": name}).equilibria[0]
        ours = check(changed).certificate.equilibria[0]
        assert getattr(ours, name.replace("-", "_")) == getattr(best, name.replace("-", "_"))


@pytest.mark.slow
@each_specimen
@pytest.mark.parametrize("shapes", [False, True], ids=["values", "shapes"])
def test_a_mutated_certificate_that_still_verifies_is_true(market, options, shapes):
    original = document(solve(market, **options))
    refused = 0
    for path, changed in mutations(original, shapes):
        if check(changed):
            assert_true(changed, original, path)
        else:
            refused += 1
    assert refused > 200


@each_specimen
def test_a_tiny_change_to_any_claimed_number_is_rejected(market, options):
    original = document(solve(market, **options))
    claimed = [
        (path, Fraction(item))
        for path, item in places(original)
        if is_rational(item) and (path[0] in ("equilibria", "ranges") or "first_price" in path)
    ]
    assert claimed
    for path, number in claimed:
        for change in TINY, -TINY:
            assert check(replaced(original, path, str(number + change))).status == "REJECTED", path


@pytest.fixture(scope="module", params=["revenue-102-or-3", "drawn-20"])
def complete(request):
    return document(solve(Market(**known(request.param)["market"]), all=True))


def test_the_claim_all_is_rejected_if_an_equilibrium_is_left_out(complete):
    listed = complete["equilibria"]
    for k in range(len(listed)):
        shorter = replaced(complete, ("equilibria",), listed[:k] + listed[k + 1 :])
        assert check(shorter).status == "REJECTED"


def test_a_proof_with_a_node_removed_is_rejected(complete):
    tree = complete["proof"]["tree"]
    for k in range(len(tree)):
        assert check(replaced(complete, ("proof", "tree"), tree[:k] + tree[k + 1 :])).rule


@pytest.mark.slow
def test_a_region_with_an_equilibrium_cannot_be_proved_empty(complete):
    tree, types = complete["proof"]["tree"], range(1, len(complete["proof"]["types"]) + 1)
    sets = [[j for j in types if mask >> j & 1] for mask in range(0, 2 << len(types), 2)]
    pieces = [k for k, (kind, _) in enumerate(tree) if kind == "piece"]
    for k in pieces[:3]:
        leaf = tree[k][1]
        duals = [dual for pair in leaf["bounds"] for dual in pair]
        reasons = [[kind, goods] for kind in ("unbid", "glut", "shortfall") for goods in sets]
        reasons += [["farkas", {"witnesses": leaf["witnesses"], "dual": dual}] for dual in duals]
        for reason in reasons:
            assert check(replaced(complete, ("proof", "tree", k), reason)).rule == reason[0]


def test_a_proof_with_glut_and_shortfall_swapped_is_rejected(complete):
    opposite = {"glut": "shortfall", "shortfall": "glut"}
    leaves = [
        (k, kind) for k, (kind, _) in enumerate(complete["proof"]["tree"]) if kind in opposite
    ]
    assert leaves
    for k, kind in leaves:
        changed = replaced(complete, ("proof", "tree", k, 0), opposite[kind])
        assert check(changed).rule == opposite[kind]
