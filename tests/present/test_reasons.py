"""The caveats that accompany results, and the recommendation at the top of a page."""

import html
import json
import re

import pytest

from sppe_cert import Market, compare, report, solve, sweep

TIED = Market([["0.4", "0.4", 1], ["0.1", "0.1", "0.1"]], ["inf", "inf"])
"""A floor of 0.4 earns 0.4 to 1.2, as two goods may stay unsold. A floor of 0.3 earns 0.9."""
PLAIN = Market([[10], [4]], ["inf", "inf"])
RISKY = Market([[9, 2], [1, 2]], ["inf", "inf"], supply=[11, 30])
"""A floor of 7 gains 6 on each of 11 auctions, and loses 2 on each of 30."""


def told(result):
    return " ".join(str(result).split())


def recommendation(subject):
    page = report(subject)
    text = html.unescape(re.search(r'class="recommendation.*?>(.*?)</', page, re.DOTALL)[1])
    assert page.index('class="recommendation') < page.index("what is proved")
    return " ".join(text.split())


def change(market, before, after, **options):
    return compare(solve(market, **before), solve(market, **after), **options)


def test_a_sweep_says_when_a_floor_ties_with_bids_and_what_to_try():
    found = sweep(TIED, "floor=0.3,0.4", bounds=True)
    assert "At floor=0.4, a reserve of 0.4 ties with bids on 2 goods" in told(found)
    assert "just below the bids, such as 0.399" in told(found)
    better = sweep(TIED, "floor=0.3,0.399", bounds=True)
    assert better.best_is_proved and "ties with" not in told(better)


def test_the_suggested_floor_does_not_tie_with_another_bid():
    market = Market([["0.4", "0.399"]], ["inf"])
    assert "such as 0.3999" in told(sweep(market, "floor=0.4", bounds=True))


@pytest.fixture
def caveats(cli):
    def run(before, after):
        before.certificate.save("a.json")
        after.certificate.save("b.json")
        found = json.loads(cli("compare", "a.json", "b.json", "--json").out)["caveats"]
        shown = told(cli("compare", "a.json", "b.json").out), compare(before, after)._repr_html_()
        assert all(one in html.unescape(text) for one in found for text in shown)
        return found

    return run


def test_compare_names_a_tie_that_leaves_the_direction_of_the_change_unproved(caveats):
    before, after = (solve(TIED.replace(reserves=x), bounds=True) for x in (0.3, 0.4))
    [caveat] = caveats(before, after)
    assert caveat.startswith("After, a reserve of 0.4 ties with bids on 2 goods")
    assert not caveats(solve(TIED, bounds=True), after)


@pytest.mark.parametrize(
    ("before", "after", "shaded"),
    [
        ({}, {"auction": "first-price"}, "at first price"),
        ({"auction": "first-price"}, {}, "at first price"),
        ({"slots": [1, 0.5], "auction": "vcg"}, {"slots": [1, 0.5]}, "by GSP"),
        ({"auction": "first-price"}, {"auction": "first-price"}, None),
        ({}, {"auction": "vcg"}, None),
    ],
)
def test_compare_says_that_real_bidders_would_shade(caveats, before, after, shaded):
    found = caveats(solve(PLAIN, **before), solve(PLAIN, **after))
    assert [f"{shaded} real bidders would shade" in one for one in found] == (
        [True] if shaded else []
    )


@pytest.mark.slow
def test_a_recommendation_says_whether_its_gain_is_proved_for_every_equilibrium():
    assert recommendation(sweep(PLAIN, "floor=2,8", bounds=True)) == (
        "Recommendation: choose a floor of 8, which earns 4 more (+100%) in every equilibrium."
    )
    assert recommendation(sweep(PLAIN, "floor=2,8")).endswith("(+100%) in the equilibria found.")
    assert "keep the market as it is" in recommendation(sweep(PLAIN, "floor=2,12"))
    assert recommendation(compare(solve(PLAIN), solve(PLAIN.replace(reserves=12)))).startswith(
        "Recommendation: keep the market as it is, as the change earns 4 less"
    )


@pytest.mark.slow
def test_a_change_whose_gain_is_uncertain_is_not_recommended():
    tied = [solve(TIED.replace(reserves=x), bounds=True) for x in (0.3, 0.4)]
    for subject, reason in [
        (solve(PLAIN), "this page compares no choices"),
        (change(PLAIN, {}, {}), "the two markets are the same"),
        (change(PLAIN, {}, {"auction": "first-price"}), "real bidders would shade their bids"),
        (compare(*tied), "a gain is not proved"),
        (sweep(RISKY, "floor=0,7", draws=40), "revenue is 6 more (+8.45%) in this log, but rises"),
    ]:
        text = recommendation(subject)
        assert text.startswith("There is no recommendation") and reason in text


@pytest.mark.slow
def test_an_advertiser_is_told_whether_more_budget_pays():
    market = Market([[10], [4]], [40, "inf"], supply=[30], buyers=["acme", "zest"])
    expected = (
        "Recommendation for acme: change its budget from 40 to 80, with which it spends 40 more "
        "(+100%) and keeps 60 more (+100%), in the equilibria found."
    )
    doubled = compare(solve(market), solve(market.replace(budgets={"acme": 80})))
    assert recommendation(doubled) == expected
    assert recommendation(sweep(market, "budget:acme=0.5x,2x")) == expected
    assert "keep its budget at 40" in recommendation(sweep(market, "budget:acme=0.5x,0.75x"))


@pytest.mark.slow
def test_advice_on_slots_names_both_numbers():
    market, slots = Market([[10], [4], [2]], ["inf"] * 3), [1, 0.5]
    for vary in "slots=1,2", "slots=1":
        assert recommendation(sweep(market, vary, slots=slots)) == (
            "Recommendation: choose 2 slots, as the auction with 1 slot earns 1 less (-20%) in the "
            "equilibria found."
        )
    assert "choose 2 slots, which earns 1 more (+25%) than 1 slot" in recommendation(
        compare(solve(market), solve(market, slots=slots))
    )


@pytest.mark.slow
def test_a_change_that_the_seller_does_not_choose_gets_its_effect_and_no_advice():
    for subject in (
        compare(solve(PLAIN), solve(PLAIN.replace(supply=2))),
        sweep(PLAIN, "supply:g1=1,2"),
    ):
        words = recommendation(subject)
        assert words.startswith("There is no recommendation: with ")
        assert "revenue is 4 more (+100%) in the equilibria found, but the seller chooses" in words


@pytest.mark.slow
def test_a_floors_page_proposes_no_lower_floor_than_the_baseline_and_has_no_empty_chart():
    assert "a lower one" not in report(sweep(PLAIN, "floor=11,12"))
    assert "a lower one may earn more" in report(sweep(PLAIN.replace(reserves=12), "floor=8,11"))
    page = report(sweep(Market([[10], [4], [2]], ["inf"] * 3), "floor=1,20", slots=[1, 0.5]))
    assert "No slot&#39;s revenue changes." in page and "Change in each slot" not in page
