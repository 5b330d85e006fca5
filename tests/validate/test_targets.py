"""`audit` on markets with return targets."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import InputError, LimitReached, Market, audit, crosscheck, solve
from sppe_cert.support.errors import TimeUp
from sppe_cert.validate import target_audit
from sppe_cert.validate.approximate_findings import approximate_findings
from tests.support import EXAMPLES

RATIONAL = Market([[1, 1], [0, 3]], [math.inf] * 2, targets=[1, 1])
IRRATIONAL = Market([[1, 1, 0], [2, 0, 1]], [math.inf] * 2, targets=[1, 1])


def test_exact_multipliers_above_one_pass_but_get_no_certificate():
    for tolerance in None, 0.01:
        result = audit(RATIONAL, [3, 1], tolerance=tolerance)
        assert (result.verdict, result.revenue, result.cap) == ("exact", 3, 10)
        assert result.certificate is None and result.least_tolerance == 0
        assert str(result).startswith("EXACT: ") and "at the cap 10" in str(result)


def test_an_irrational_equilibrium_passes_only_at_a_tolerance():
    given = ["3.618033", "1.809017"]
    strict, lenient = audit(IRRATIONAL, given), audit(IRRATIONAL, given, tolerance="1e-6")
    assert (strict.verdict, lenient.verdict) == ("fails", "approximate")
    assert strict.least_tolerance == lenient.least_tolerance < Fraction(1, 10**6)
    assert "but not an exact one" in str(lenient) and "nearly tied bids" in str(lenient)
    assert lenient.distance is None and not lenient.may_be_exact


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ([3, 1], {"cap": 2}, "b1 has multiplier 3, which must lie from 0 to 2"),
        (
            [4, 1],
            {},
            "b1 overspends by 1, even if its ties go its way: it spends 3, and its",
        ),
        ([1, 1], {}, "b1 is paced but underspends by 1"),
        ([0, 10], {}, "b1 has no budget limit, so its multiplier must be at least 1, which"),
        ([6, 2], {}, "no way of sharing g2 meets the conditions on the spend of b1"),
    ],
)
def test_a_failure_names_its_cause(given, options, words):
    result = audit(RATIONAL, given, **options)
    assert result.verdict == "fails" and words in str(result.obstacles[0])


def test_a_missed_target_is_measured_against_the_spend_that_it_allows():
    worst = audit(RATIONAL, [4, 1]).misses[0]
    assert (worst.buyer, worst.kind, worst.share, worst.amount) == ("b1", "target", 0.5, 1)
    assert audit(RATIONAL, [4, 1], tolerance=0.01, overspend=0.5)
    assert not audit(RATIONAL, [4, 1], tolerance=0.01, overspend=0.49)


@pytest.mark.parametrize("multiplier", ["1.99", "2.01"])
def test_a_multiplier_within_the_tolerance_of_the_cap_counts_as_at_it(multiplier):
    market = Market([[1]], [5], targets=[2])
    assert audit(market, [multiplier], cap=4, tolerance=0.005).verdict == "approximate"
    assert not audit(market, [multiplier], cap=4, tolerance=0.004)


def test_a_cap_below_one_is_refused():
    with pytest.raises(InputError, match="at least 1"):
        audit(RATIONAL, [3, 1], cap=0.5)


def test_an_unfinished_search_gives_no_verdict(monkeypatch, cli):
    def time_up(rows):
        raise TimeUp

    monkeypatch.setattr(target_audit, "guesses", time_up)
    with pytest.raises(LimitReached, match="it is not known whether these multipliers pass"):
        audit(RATIONAL, [3, 1])
    Path("m.csv").write_text("buyer,good,value,budget\na,x,1,inf\na,y,1,inf\nb,y,3,inf\n")
    Path("a.csv").write_text("buyer,multiplier\na,3\nb,1\n")
    ran = cli("audit", "m.csv", "a.csv", "--target", 1)
    assert ran.code == 3 and "it is not known whether" in ran.err and not ran.out


def test_an_unfinished_exact_test_does_not_deny_exactness(monkeypatch):
    decided = target_audit.decided

    def only_lenient(market, given, terms):
        if not terms.tolerance:
            raise TimeUp
        return decided(market, given, terms)

    monkeypatch.setattr(target_audit, "decided", only_lenient)
    result = audit(RATIONAL, [3, 1], tolerance=0.01)
    assert result.may_be_exact and "Whether it is an exact one is not known" in str(result)


@pytest.mark.parametrize("options", [{}, {"slots": [1, 0.5], "auction": "vcg", "cap": 4}])
def test_a_crosscheck_with_targets_says_what_it_left_out(options):
    result = crosscheck(IRRATIONAL, **options)
    assert result and result.approximate and not result.complete
    assert [finding.check.split()[0] for finding in result.findings] == ["allocation", "MILP"]
    assert "did not look for other equilibria" in str(result)


def test_a_crosscheck_disagrees_with_multipliers_that_have_no_allocation():
    certificate = solve(RATIONAL).certificate
    (finding,) = approximate_findings(RATIONAL.replace(targets=[1, 2]), certificate)
    assert finding.verdict == "disagree"


def test_the_command_crosschecks_at_a_tolerance(cli):
    ran = cli("crosscheck", EXAMPLES / "one-good.json", "--tolerance", "1e-6", "--json")
    assert ran.code == 0 and json.loads(ran.out)["approximate"]


def test_the_command_takes_a_cap_and_shows_the_limit_that_is_missed(cli):
    Path("m.json").write_text(
        json.dumps({"values": [[1, 1], [0, 3]], "budgets": ["inf", "inf"], "targets": [1, 1]})
    )
    Path("a.csv").write_text("buyer,multiplier\nb1,4\nb2,1\n")
    ran = cli("audit", "m.json", "a.csv", "--cap", 5)
    assert ran.code == 1 and "FAILS: not an equilibrium at the cap 5." in ran.out
    assert "spends more than its target allows" in ran.out and "Limit on spend" in ran.out
    found = json.loads(cli("audit", "m.json", "a.csv", "--json").out)
    assert (found["cap"], found["obstacles"][0]["kind"]) == ("10", "target")

    Path("a.csv").write_text("buyer,multiplier\nb1,3\nb2,1\n")
    ran = cli("audit", "m.json", "a.csv", "-o", "c.json")
    assert ran.code == 0 and "only solve writes one" in ran.err and not Path("c.json").exists()
