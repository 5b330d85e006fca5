"""No view of an approximate certificate passes for an exact one, and targets appear in all."""

import csv
import html
import json
import re
from pathlib import Path

import pytest

from sppe_cert import Market, check, compare, explain, report, solve, sweep
from sppe_cert.core.rationals import rational
from sppe_cert.present.approximations import is_negligible
from tools.approximate_specimens import ONE_SLOT, TWO_SLOTS

AT_CAP = {
    **ONE_SLOT,
    "cap": "2",
    "equilibria": [{"multipliers": ["2", "2", "0"], "allocation": [], "revenue": "2"}],
}
EXACT_WORDS = re.compile(
    r"is (an|one) equilibrium|are equilibria|in the equilibri|exact ones|--bounds|--all"
)
"""Phrases that claim an exact equilibrium, or advise an option that a tolerance rules out."""


def verified(document):
    verdict = check(document)
    assert verdict, verdict
    return verdict.certificate


def words(page):
    return " ".join(
        html.unescape(re.sub(r"<style.*</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def stored(cli):
    for name, document in ("one", ONE_SLOT), ("two", TWO_SLOTS), ("capped", AT_CAP):
        Path(f"{name}.json").write_text(json.dumps(document))
    return cli


@pytest.mark.slow
@pytest.mark.parametrize("document", [ONE_SLOT, TWO_SLOTS], ids=["targets", "tolerance"])
def test_every_view_of_an_approximate_certificate_says_so(document):
    certificate = verified(document)
    change = compare(solve(Market([[10], [4]], [2, 100], buyers=["acme", "zest"])), certificate)
    views = [explain(certificate), explain(certificate, buyer="acme"), certificate._repr_html_()]
    views += [change._repr_html_(), report(certificate)]
    for text in map(words, views):
        assert "approximate equilibri" in text and not EXACT_WORDS.search(text), text


def test_the_page_of_a_comparison_of_approximate_equilibria_proves_nothing_about_exact_ones():
    text = words(report(compare(verified(AT_CAP), verified(ONE_SLOT))))
    assert not EXACT_WORDS.search(text)
    assert "is 0.99 more (+49.5%) in the approximate equilibria found" in text
    assert "the cap goes from 2 to 10" in text and "Liquid welfare" in text
    assert "Before, 2 buyers bid at the cap of 2 (acme, zest)" in text


def test_every_table_of_an_approximate_certificate_has_the_claim_even_with_few_decimals(stored):
    assert stored("explain", "two.json", "--tables", "out", "--decimals", 0).code == 0
    tables = list(Path("out").iterdir())
    assert len(tables) == 4
    assert {row["claim"] for table in tables for row in rows(table)} == {"approximate"}
    assert all("claim" in frame for frame in verified(TWO_SLOTS).equilibria[0].frames().values())


def test_each_buyer_has_its_target_value_return_and_limit_in_csv_and_json(stored):
    printed = json.loads(stored("explain", "one.json", "--tables", "out", "--json").out)
    [entry], keys = printed["equilibria"], ("target", "value_won", "achieved_return", "held_by")
    assert [[row[key] for key in keys] for row in rows("out/buyers.csv")][::2] == [
        ["1", "3/2", "300/299", "target"],
        ["", "0", "", "budget"],
    ]
    assert [entry[key][::2] for key in keys] == [
        ["1", None],
        ["3/2", "0"],
        ["300/299", None],
        ["target", "budget"],
    ]
    assert (entry["liquid_welfare"], printed["tolerance"], printed["cap"]) == ("3", "1/100", "10")


def test_a_market_without_targets_has_no_columns_for_them(stored):
    printed = stored("explain", "two.json", "--json").out + stored("explain", "two.json").out
    assert not re.search("value.won|held.by|liquid", printed, re.I)


def test_a_warning_names_the_buyers_at_the_cap_only_if_there_are_some():
    warning = "2 buyers bid at the cap of 2 (acme, zest), so the result may depend on the cap"
    capped = verified(AT_CAP)
    for view in explain(capped), capped._repr_html_(), report(capped):
        assert warning in words(view)
    assert "may depend on the cap" in explain(capped, buyer="acme")
    assert "may depend on the cap" not in explain(verified(ONE_SLOT))


def test_a_buyer_with_a_target_gains_by_value_won_even_if_its_surplus_falls(stored):
    both = "compare", "capped.json", "one.json", "--buyer", "acme"
    text = words(stored(*both).out)
    assert "and value won rises by 0.5 (50%), from 1 to 1.5" in text
    printed = json.loads(stored(*both, "--json", "--tables", "out").out)
    [gainer] = printed["buyers"]["gainers"]
    assert (gainer["name"], gainer["measure"], gainer["change"]) == ("acme", "value_won", "1/2")
    assert printed["buyer"]["surplus"]["change"] == "-199/200"
    assert printed["buyer"]["held_by"] == {"before": "cap", "after": "target"}
    assert (printed["before"]["cap"], printed["direction"]) == ("2", "unproved")
    acme = rows("out/buyers.csv")[0]
    assert (acme["value_won_change"], acme["claim_after"]) == ("1/2", "approximate")


def test_a_comparison_lists_new_targets_and_the_tolerance_as_differences():
    approximate = verified(ONE_SLOT)
    exact = solve(approximate.market.replace(targets=[None] * 3))
    assert list(map(str, compare(exact, approximate).differences)) == [
        "the target of 2 buyers goes from none to 1",
        "the tolerance goes from 0 (exact) to 0.01",
    ]


def test_no_change_is_recommended_if_the_tolerance_could_explain_it():
    entry = {**ONE_SLOT["equilibria"][0], "multipliers": ["3", "1", "0"], "revenue": "3"}
    higher = {**ONE_SLOT, "cap": "9", "equilibria": [entry]}
    text = words(report(compare(verified(ONE_SLOT), verified(higher))))
    assert "no recommendation: with this change, revenue is the same to within the tol" in text


@pytest.mark.parametrize(
    ("after", "tolerance", "expected"),
    [(100, None, True), (99, None, False), (99, "0.01", True), ("98.9", "0.01", False)],
)
def test_a_difference_is_negligible_only_within_the_tolerance(after, tolerance, expected):
    given = tolerance and rational(tolerance)
    assert is_negligible(rational(100), rational(after), given) is expected


def test_the_page_of_a_folder_marks_its_approximate_certificates(stored):
    text = words(report("."))
    assert text.count("an approximate equilibrium") >= 3 and not EXACT_WORDS.search(text)


def test_a_markets_notebook_view_shows_its_targets():
    text = words(Market([[1], [2]], [1, 1], targets=[1.5, None])._repr_html_())
    assert "Target" in text and "1.5" in text and "none" in text


@pytest.mark.slow
def test_no_floor_is_recommended_if_the_tolerance_could_explain_its_gain():
    market = Market([[10], [4]], ["inf", "inf"])
    text = words(report(sweep(market, "floor=4.01,20", tolerance=0.01)))
    assert "There is no recommendation: revenue is the same to within the tolerance" in text
