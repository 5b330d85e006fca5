"""The table of supported combinations, its copy in the README, and the enums of results."""

import ast
import pickle

import pytest

from sppe_cert import InputError, Market, solve
from sppe_cert.core import capabilities
from sppe_cert.core.claims import Claim
from sppe_cert.present.capabilities import AUCTIONS, markdown_table
from sppe_cert.support.errors import Died, Reason, Stop, Terminated, TimeUp
from sppe_cert.support.shortfalls import Shortfall, Unproved
from tests.support import ROOT

MARKET = Market([[10], [4], [3]], [2, 100, 100])
OPTIONS = {
    Claim.EQUILIBRIUM: {},
    Claim.ALL: {"all": True},
    Claim.BOUNDS: {"bounds": True},
    Claim.MAXIMUM: {"maximize": "revenue"},
    Claim.MINIMUM: {"minimize": "revenue"},
    Claim.APPROXIMATE: {"tolerance": "1e-6"},
}


def test_the_readme_contains_the_current_table_of_capabilities():
    table = markdown_table()
    assert f"\n\n{table}\n\n" in (ROOT / "README.md").read_text(encoding="utf-8"), table


@pytest.mark.parametrize("auction", AUCTIONS)
@pytest.mark.parametrize("claim", Claim)
def test_solve_proves_or_refuses_each_claim_as_the_table_of_capabilities_says(claim, auction):
    rule = AUCTIONS[auction]
    options = {"auction": rule.name, "slots": rule.weights, **OPTIONS[claim]}
    if claim.is_about_every_equilibrium and auction in ("slots by GSP", "slots by VCG"):
        with pytest.raises(InputError) as refused:
            solve(MARKET, **options)
        assert str(refused.value) == capabilities.refusal(capabilities.features_of(rule, claim))
        return
    solution = solve(MARKET, **options)
    assert type(solution.claim) is str and solution.claim == claim.value
    fits = auction == "second price" and claim not in (Claim.BOUNDS, Claim.APPROXIMATE)
    assert capabilities.fits_format_1(rule, claim) == fits == (solution.certificate.format == 1)


@pytest.mark.slow
def test_all_code_that_branches_on_a_claim_uses_an_exhaustive_match():
    """mypy checks that a `match` has a case for every claim, but it cannot check a comparison."""

    def names_a_claim(node):
        return isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "Claim"

    def is_claim_against_text(node):
        operands = list(ast.walk(node))
        values = {x.value for x in operands if isinstance(x, ast.Constant)}
        has_claim = any(getattr(x, "attr", getattr(x, "id", None)) == "claim" for x in operands)
        return has_claim and not values.isdisjoint(claim.value for claim in Claim)

    package, matches = ROOT / "sppe_cert", 0
    for file in set(package.rglob("*.py")) - set((package / "checker").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare):
                assert not any(map(names_a_claim, ast.walk(node))), (file, node.lineno)
                assert not is_claim_against_text(node), (file, node.lineno)
            if isinstance(node, ast.Match) and any(
                names_a_claim(x) for case in node.cases for x in ast.walk(case.pattern)
            ):
                matches += 1
                assert "assert_never" in ast.unparse(node.cases[-1]), (file, node.lineno)
    assert matches


@pytest.mark.parametrize(
    ("error", "reason", "words"),
    [
        (TimeUp(), Reason.TIME_LIMIT, "the time limit was reached"),
        (KeyboardInterrupt(), Reason.INTERRUPTED, "interrupted"),
        (Terminated(), Reason.TERMINATED, "terminated"),
        (MemoryError(), Reason.OUT_OF_MEMORY, "out of memory"),
        (Died("the process aborted"), Reason.PROCESS_DIED, "the process aborted"),
        (KeyError(3), Reason.ERROR, "KeyError: 3"),
    ],
)
def test_each_exception_maps_to_a_stop_reason_and_a_message(error, reason, words):
    assert (Stop.of(error).reason, str(Stop.of(error))) == (reason, words)


def test_a_shortfall_keeps_its_typed_reason_and_converts_to_a_sentence():
    shortfall = Shortfall(Unproved.COMPLETE_LIST, bounds="revenue is 4").stopped_by(Terminated())
    assert pickle.loads(pickle.dumps(shortfall)).stop.reason is Reason.TERMINATED
    assert str(shortfall) == (
        "the search was interrupted; the list of equilibria may be incomplete, but revenue is 4"
    )
