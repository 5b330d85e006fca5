import json
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import check
from tests.support import EXAMPLES


@pytest.fixture
def audit(cli):
    def run(rows, *options, market="one-good"):
        Path("given.csv").write_text(f"buyer,multiplier\n{rows}\n")
        return cli("audit", EXAMPLES / f"{market}.json", "given.csv", *options)

    return run


def test_exact_multipliers_get_a_certificate_of_their_own(audit):
    ran = audit("zest,1\nacme,77%", "-o", "out.json", market="continuum")
    assert ran.code == 0 and ran.out.startswith("VERIFIED")
    assert check("out.json").certificate.equilibria[0].multipliers == (Fraction(77, 100), 1)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("acme,0.5\nzest,1", "acme overspends by 2: must buy sports for 4, with a budget of 2"),
        ("acme,0.3\nzest,1", "acme is paced but would underspend by 2"),
        ("acme,0.2\nzest,0.5", "zest has no budget limit, so its multiplier must be 1, not 0.5"),
        ("acme,1.5\nzest,1", "must lie from 0 to 1"),
    ],
)
def test_the_audit_command_explains_a_failure_in_words(audit, rows, words):
    ran = audit(rows, "-o", "out.json")
    assert ran.code == 1 and words in ran.out and "Distance" in ran.out
    assert not Path("out.json").exists()


def test_rounded_multipliers_are_approximate_and_never_certified(audit):
    ran = audit("acme,0.399\nzest,1", "--tolerance", "0.01", "-o", "out.json")
    assert ran.code == 0 and ran.out.startswith("APPROXIMATE") and "0.001, at acme" in ran.out
    assert "VERIFIED" not in ran.out and not Path("out.json").exists()
    assert audit("acme,0.399\nzest,1", "--tolerance", "0.001").code == 1


def test_an_audits_distance_is_to_the_nearest_point_of_a_continuum(audit):
    result = json.loads(audit("acme,0.7\nzest,0.99", "--json", market="continuum").out)
    assert (result["verdict"], result["distance"]) == ("fails", "1/100")


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("acme,1", (), "no row for the buyer 'zest'"),
        ("acme,1\nzets,1", (), "did you mean 'zest'"),
        ("acme,1\nzest,1\nacme,1", (), "repeated from row 2"),
        ("acme,\nzest,1", (), "blank"),
        ("acme,1\nzest,1", ("--tolerance", "1"), "below 1"),
        ("acme,1\nzest,1", ("-o", "given.csv"), "is an input"),
    ],
)
def test_the_audit_command_exits_2_on_bad_input(audit, rows, options, words):
    ran = audit(rows, *options)
    assert ran.code == 2 and words in ran.err


def test_the_buyers_table_that_solve_exports_passes_an_audit(cli):
    market = {"buyers": ["=a", "b"], "budgets": [1, 1], "values": [[3, 1], [7, 2]]}
    Path("m.json").write_text(json.dumps(market))
    cli("solve", "m.json", "--tables", "tables")
    assert cli("audit", "m.json", "tables/buyers.csv").out.startswith("VERIFIED")


def test_the_overspend_option_allows_that_much_and_needs_a_tolerance(audit):
    rows, tolerance = "acme,0.5\nzest,1", ("--tolerance", "0.01")
    ran = audit(rows, *tolerance)
    assert ran.code == 1 and "--overspend" in ran.err
    ran = audit(rows, *tolerance, "--overspend", "1", "-o", "out.json")
    assert ran.code == 0 and ran.out.startswith("APPROXIMATE") and "an overspend of 1" in ran.out
    assert not Path("out.json").exists()
    assert audit(rows, *tolerance, "--overspend", "0.99").code == 1
    assert audit(rows, "--overspend", "1").code == 2


def test_an_audit_lists_budget_misses_worst_first(cli):
    values = [[9, 0, 0], [0, 9, 0], [0, 0, 9], [5, 5, 5]]
    market = {"buyers": ["a", "b", "c", "d"], "budgets": [4, 2, 10, "inf"], "values": values}
    Path("m.json").write_text(json.dumps(market))
    Path("given.csv").write_text("buyer,multiplier\na,1\nb,1\nc,0.9\nd,1\n")
    misses = json.loads(cli("audit", "m.json", "given.csv", "--json").out)["misses"]
    assert [list(miss.values()) for miss in misses] == [
        ["b", "overspend", "3/2", "3"],
        ["c", "underspend", "1/2", "5"],
        ["a", "overspend", "1/4", "1"],
        ["d", "none", "0", "0"],
    ]
    lines = [line.split() for line in cli("audit", "m.json", "given.csv").out.splitlines()]
    assert [line[1] for line in lines if line[:1] == ["-"]] == ["b", "c", "a"]
    assert [line[:5] for line in lines[-3:]] == [
        ["b", "1", "2", "3", "150"],
        ["c", "0.9", "10", "5", "50"],
        ["a", "1", "4", "1", "25"],
    ]


def test_an_audits_verdict_says_if_the_nearest_equilibrium_is_far(cli, audit):
    Path("m.json").write_text('{"values": [[10], [4]], "budgets": [4.01, 100]}')
    Path("far.csv").write_text("buyer,multiplier\nb1,0.41\nb2,1\n")
    command = "audit", "m.json", "far.csv", "--tolerance", "0.01"
    ran = cli(*command)
    verdict = ran.out.splitlines()[0]
    assert ran.code == 0 and verdict.startswith("APPROXIMATE") and "far away, at 0.59" in verdict
    assert json.loads(cli(*command, "--json").out)["far"] is True
    assert "far" not in audit("acme,0.399\nzest,1", "--tolerance", "0.01").out


def test_the_audit_command_judges_first_price_multipliers(audit):
    rows, auction = "acme,0.77\nzest,1", ("--auction", "first-price")
    assert audit(rows, *auction, market="continuum").code == 1
    assert audit("acme,0.4\nzest,1", *auction, "-o", "c.json", market="continuum").code == 0
    assert check("c.json").certificate.auction == "first-price"
    assert audit(rows, *auction, "--format", "1").code == 2


def test_a_guessed_encoding_of_the_multipliers_is_noted(cli):
    Path("m.csv").write_text("buyer,budget,g\nMüller,1,2\n", encoding="utf-8")
    Path("given.csv").write_text("buyer,multiplier\nMüller,1\n", encoding="cp1252")
    ran = cli("audit", "m.csv", "given.csv")
    assert ran.code == 0 and "given.csv is not UTF-8" in ran.err


def test_an_approximate_verdict_says_if_it_depends_on_sharing_near_ties(audit):
    text = " ".join(audit("acme,0.401\nzest,1", "--tolerance", 0.01).out.split())
    assert (
        "nearly tied bids to share goods: if each good goes to its top bid, acme is 100% over"
        in text
    )
    assert "The least tolerance that passes is 0.0025, rounded up." in text
    printed = json.loads(audit("acme,0.401\nzest,1", "--tolerance", 0.01, "--json").out)
    assert [(miss["buyer"], miss["amount"]) for miss in printed["strict_misses"]] == [("acme", "2")]


@pytest.mark.slow
def test_the_least_tolerance_passes_and_the_next_lower_one_fails(audit):
    ran = audit("acme,0.35\nzest,1")
    assert "try --tolerance 0.13" in ran.err and "earn 3.5, ignoring budgets" in ran.out
    assert "against 4 in that equilibrium (-12.5%)" in " ".join(ran.out.split())
    assert [audit("acme,0.35\nzest,1", "--tolerance", t).code for t in (0.12, 0.13)] == [1, 0]
    printed = json.loads(audit("acme,0.35\nzest,1", "--json").out)
    keys = "least_tolerance", "revenue", "nearest_revenue"
    assert [printed[key] for key in keys] == ["13/100", "7/2", "4"]


def test_an_audit_suggests_no_tolerance_if_none_passes(audit):
    ran = audit("acme,3\nzest,1")
    assert "No tolerance lets them pass" in ran.out and "--tolerance" not in ran.err
