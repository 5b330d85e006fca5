import dataclasses
import json

import pytest

from sppe_cert import Market, solve
from sppe_cert.api.results import Certificate, contents
from sppe_cert.oracles import milp
from sppe_cert.validate.crosscheck import compare, crosscheck, overall
from tests.support import EXAMPLES, each_known, known


@each_known
def test_the_known_cases_agree(case):
    findings = crosscheck(Market(**case["market"]), 120)
    beyond_floats = case["name"] in ("near-tie", "wide-range")
    assert overall(findings) in (("agree", "inconclusive") if beyond_floats else ("agree",)), (
        findings
    )
    assert len(findings) == 7


def test_wrong_multipliers_are_a_disagreement():
    wrong = solve(Market([[10], [5]], [2, 100]), all=True).certificate
    findings = compare(Market([[10], [4]], [2, 100]), wrong, wrong, 60)
    assert findings[0].verdict == "disagree" and "b1 overspends by 2" in findings[0].detail


def test_a_missed_equilibrium_is_a_disagreement():
    market = Market(**known("revenue-102-or-3")["market"])
    honest = solve(market, all=True).certificate
    verified = contents(honest)
    pieces = [piece for piece in verified.proof.pieces if 2 not in piece.points]
    proof = dataclasses.replace(verified.proof, pieces=pieces)
    short = Certificate(
        b"", dataclasses.replace(verified, equilibria=verified.equilibria[:2], proof=proof)
    )
    verdicts = {finding.check: finding.verdict for finding in compare(market, short, short, 60)}
    assert verdicts["MILP's lowest revenue"] == "disagree"
    assert verdicts["MILP's highest revenue"] == "agree"


@pytest.mark.parametrize("status", ["infeasible", "time-out", "numerical failure"])
def test_a_failing_milp_neither_agrees_nor_refutes(status, monkeypatch, cli):
    monkeypatch.setattr(milp, "maximise", lambda *_, **__: milp.Answer(status))
    ran = cli("crosscheck", EXAMPLES / "one-good.json", "--json")
    assert ran.code == 3
    verdicts = [f["verdict"] for f in json.loads(ran.out)["findings"] if "MILP" in f["check"]]
    assert verdicts == ["inconclusive"] * 5


def test_the_command(cli):
    ran = cli("crosscheck", EXAMPLES / "ad-market.json")
    assert ran.code == 0 and ran.out.endswith("AGREE\n")
    assert cli("crosscheck", EXAMPLES / "ad-market.json", "--time-limit", 0).code == 3


def test_an_equilibrium_off_every_piece_is_a_disagreement():
    """With a budget of 2, only one end of the continuum is left. Its proof stands in for ours."""
    market = Market([[10], [4]], [4, 100])
    one_end = solve(Market([[10], [4]], [2, 100]), all=True).certificate
    other_end = solve(market, maximize="paced-welfare").certificate

    def faults(one):
        findings = compare(market, one, one_end, 60)
        return {f.check: f.detail for f in findings if f.verdict == "disagree"}

    assert "on none of the pieces" in faults(other_end)["our equilibrium among all"]
    assert "on none of our pieces" in faults(other_end)["MILP's highest paced welfare"]
    assert "outside our range" in faults(one_end)["MILP's highest paced welfare"]
    assert "our equilibrium among all" not in faults(one_end)


def test_the_limit_of_the_milp_counts_bids(monkeypatch):
    monkeypatch.setattr("sppe_cert.validate.crosscheck.MAX_MILP_BIDS", 3)
    assert overall(crosscheck(Market([[1, 0, 0], [0, 2, 0], [0, 0, 3]], [1, 1, 1]), 60)) == "agree"
    last = crosscheck(Market([[1, 2], [2, 1]], [1, 1]), 60)[-1]
    assert (last.verdict, last.detail) == ("inconclusive", "not run on more than 3 bids")


def test_wrong_prices_are_a_disagreement():
    wrong = solve(Market([[10], [5]], [100, 100])).certificate
    first = compare(Market([[10], [4]], [100, 100]), wrong, wrong, 60)[0]
    assert (first.verdict, first.detail) == ("disagree", "it finds other prices")


def test_a_milp_that_stops_short_does_not_agree(monkeypatch):
    maximise = milp.maximise
    monkeypatch.setattr(
        milp,
        "maximise",
        lambda model, terms, *rest: maximise(model, {k: -c for k, c in terms.items()}, *rest),
    )
    last = crosscheck(Market([[10], [4]], [4, 100]), 60)[-1]
    assert last.verdict == "inconclusive" and "4 against our 10; ours is certified" in last.detail


def test_the_flow_oracle_confirms_the_milps_points(monkeypatch):
    monkeypatch.setattr(milp.Model, "multipliers_at", lambda *_: [1, 1])
    last = crosscheck(Market([[10], [4]], [2, 100]), 60)[-1]
    assert last.verdict == "disagree" and "the two oracles contradict each other" in last.detail
