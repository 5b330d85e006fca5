import dataclasses
import json

import pytest
from flint import fmpq

from sppe_cert import InputError, Market, crosscheck, solve
from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.rule import FIRST_PRICE
from sppe_cert.oracles import milp
from sppe_cert.runtime import watch
from sppe_cert.validate import findings as comparisons
from tests.support import EXAMPLES, each_known, known, small_log


def compare(*certificates):
    with watch.time_limit(60):
        return list(comparisons.findings(*certificates))


@pytest.mark.slow
@each_known
@pytest.mark.parametrize("auction", ["second-price", "first-price"])
def test_crosscheck_agrees_on_the_known_markets(case, auction):
    result = crosscheck(Market(**case["market"]), auction=auction, time_limit=120)
    beyond_floats = case["name"] in ("near-tie", "wide-range")
    assert result or (beyond_floats and result.verdict == "inconclusive"), result.findings
    assert len(result.findings) == 8 and result.complete


def test_wrong_multipliers_are_a_disagreement():
    wrong = solve(Market([[10], [5]], [2, 100]), all=True).certificate
    findings = compare(Market([[10], [4]], [2, 100]), wrong, wrong)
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
    verdicts = {finding.check: finding.verdict for finding in compare(market, short, short)}
    assert verdicts["MILP's lowest revenue"] == "disagree"
    assert verdicts["MILP's highest revenue"] == "agree"


def with_limits(certificate, **limits):
    """The certificate as a faulty solver and checker might have passed it."""
    verified = contents(certificate)
    return Certificate(
        b"", dataclasses.replace(verified, ranges=verified.ranges._replace(**limits))
    )


def disagreements(*arguments):
    return {f.check: f.detail for f in compare(*arguments) if f.verdict == "disagree"}


@pytest.mark.slow
def test_bounds_that_cut_off_an_equilibrium_of_the_milp_are_a_disagreement():
    market = Market(**known("revenue-102-or-3")["market"])
    one, bounds = solve(market, maximize="revenue").certificate, solve(market, bounds=True)
    verified = contents(bounds.certificate)
    honest = Certificate(b"", dataclasses.replace(verified, equilibria=verified.equilibria[:1]))
    assert not disagreements(market, one, one, honest)
    faults = disagreements(market, one, one, with_limits(honest, revenue=(fmpq(4), fmpq(102))))
    assert faults["MILP's lowest revenue"].endswith("outside our bounds: revenue is 3")
    assert "MILP's highest revenue" not in faults
    narrow = [(fmpq(1, 2), fmpq(1)), *verified.ranges.multipliers[1:]]
    faults = disagreements(market, one, one, with_limits(honest, multipliers=narrow))
    assert faults["MILP's lowest revenue"].endswith(f"multiplier of {market.buyers[0]} is 0.01")


def test_crosscheck_tests_the_flow_oracles_equilibria_against_a_logs_bounds(monkeypatch):
    monkeypatch.setattr("sppe_cert.validate.findings.MAX_MILP_BIDS", 0)
    market, check = small_log(), "flow oracle's equilibria in our bounds"
    bounds = solve(market, bounds=True, gap=0.1, format=2).certificate
    assert contents(bounds).proof.kind == "boxes"
    assert [f.verdict for f in compare(market, bounds, bounds, bounds) if f.check == check] == [
        "agree"
    ]
    cut = with_limits(
        bounds, revenue=(fmpq(0), contents(bounds).equilibria[0].revenue - fmpq(1, 10**30))
    )
    assert list(disagreements(market, bounds, bounds, cut)) == [check]


def test_an_equilibrium_missing_from_a_box_proof_is_a_disagreement(by_boxes):
    market = Market([[10], [4]], [2, 100])
    every = solve(market, all=True, format=2).certificate
    assert contents(every).proof.kind == "boxes"
    assert crosscheck(market)
    other = solve(Market([[10], [5]], [2, 100]), all=True, format=2).certificate
    faults = disagreements(market, every, other)
    assert "it is missing from our set" in faults["our equilibrium among all"]
    assert "equilibrium is missing from our set" in faults["MILP's lowest revenue"]


@pytest.mark.parametrize("status", ["infeasible", "time-out", "numerical failure"])
def test_a_failing_milp_is_inconclusive(status, monkeypatch, cli):
    monkeypatch.setattr(milp, "maximise", lambda *_, **__: milp.Answer(status))
    ran = cli("crosscheck", EXAMPLES / "one-good.json", "--json")
    assert ran.code == 3
    verdicts = [f["verdict"] for f in json.loads(ran.out)["findings"] if "MILP" in f["check"]]
    assert verdicts == ["inconclusive"] * 5


@pytest.mark.slow
def test_the_crosscheck_command_exits_0_on_agreement_and_3_without_time(cli):
    ran = cli("crosscheck", EXAMPLES / "ad-market.json")
    assert ran.code == 0 and ran.out.endswith("AGREE\n")
    assert cli("crosscheck", EXAMPLES / "ad-market.json", "--time-limit", 0).code == 3


def test_an_equilibrium_outside_the_proved_set_is_a_disagreement():
    """With a budget of 2, only one end of the continuum is left. Its proof stands in for ours."""
    market = Market([[10], [4]], [4, 100])
    one_end = solve(Market([[10], [4]], [2, 100]), all=True).certificate
    other_end = solve(market, maximize="paced-welfare").certificate

    def faults(one):
        findings = compare(market, one, one_end)
        return {f.check: f.detail for f in findings if f.verdict == "disagree"}

    assert "it is missing from our set" in faults(other_end)["our equilibrium among all"]
    assert (
        "equilibrium is missing from our set" in faults(other_end)["MILP's highest paced welfare"]
    )
    assert "outside our range" in faults(one_end)["MILP's highest paced welfare"]
    assert "our equilibrium among all" not in faults(one_end)


def test_the_size_limit_of_the_milp_counts_bids(monkeypatch):
    monkeypatch.setattr("sppe_cert.validate.findings.MAX_MILP_BIDS", 3)
    assert crosscheck(Market([[1, 0, 0], [0, 2, 0], [0, 0, 3]], [1, 1, 1]))
    last = crosscheck(Market([[1, 2], [2, 1]], [1, 1])).findings[-1]
    assert (last.verdict, last.detail) == ("inconclusive", "not run on more than 3 bids")


def test_wrong_prices_are_a_disagreement():
    wrong = solve(Market([[10], [5]], [100, 100])).certificate
    first = compare(Market([[10], [4]], [100, 100]), wrong, wrong)[0]
    assert (first.verdict, first.detail) == ("disagree", "it finds different prices from ours")


def test_a_milp_that_misses_the_optimum_is_inconclusive(monkeypatch):
    maximise = milp.maximise
    monkeypatch.setattr(
        milp,
        "maximise",
        lambda model, terms, *rest: maximise(model, {k: -c for k, c in terms.items()}, *rest),
    )
    last = crosscheck(Market([[10], [4]], [4, 100])).findings[-1]
    assert last.verdict == "inconclusive" and "4 against our 10; ours is certified" in last.detail


def test_a_milp_solution_that_the_flow_oracle_refuses_is_a_disagreement(monkeypatch):
    monkeypatch.setattr("sppe_cert.oracles.model.Model.multipliers_at", lambda *_: [1, 1])
    last = crosscheck(Market([[10], [4]], [2, 100])).findings[-1]
    assert last.verdict == "disagree" and "the two oracles contradict each other" in last.detail


def test_an_equilibrium_of_another_auction_rule_is_a_disagreement():
    market = Market([[10], [4]], [7, 100])
    second = contents(solve(market, all=True).certificate)
    mislabelled = Certificate(b"", dataclasses.replace(second, rule=FIRST_PRICE))
    faults = disagreements(market, mislabelled, mislabelled)
    assert "b1 overspends by 3" in faults["flow oracle on our multipliers"]
    assert faults["MILP's highest revenue"].startswith("7 against our 4")


@pytest.mark.slow
def test_the_crosscheck_command_agrees_at_first_price(cli):
    ran = cli(
        "crosscheck", EXAMPLES / "three-equilibria.json", "--auction", "first-price", "--json"
    )
    result = json.loads(ran.out)
    assert (ran.code, result["verdict"], result["complete"]) == (0, "agree", True)
    lowest = next(f for f in result["findings"] if f["check"] == "MILP's lowest revenue")
    assert lowest["detail"].startswith("102")


def test_an_agreement_says_if_the_solvers_search_did_not_finish(monkeypatch, cli):
    monkeypatch.setattr("sppe_cert.validate.crosscheck._search", lambda *_: None)
    ran = cli("crosscheck", EXAMPLES / "one-good.json")
    last = ran.out.splitlines()[-1]
    assert ran.code == 0 and last.startswith("AGREE") and "did not finish" in last
    result = crosscheck(Market([[10], [4]], [2, 100]))
    assert result and not result.complete and "did not finish" in repr(result)


def test_a_crosscheck_with_no_time_is_inconclusive_and_falsy():
    result = crosscheck(Market([[10], [4]], [2, 100]), time_limit=0)
    assert not result and str(result) == "INCONCLUSIVE"


def test_crosscheck_refuses_bad_arguments():
    with pytest.raises(InputError, match="not one of"):
        crosscheck(Market([[1]], [1]), auction="dutch")
    with pytest.raises(InputError, match="expected a Market"):
        crosscheck("market.csv")
