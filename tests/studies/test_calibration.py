"""The comparison of the model with what a log says was paid."""

import json
from fractions import Fraction

import pytest

from sppe_cert import generate, solve, study
from tests.support.studies import LOG, MARKET, memo_text, rows, write_study

SLOTS = [1, Fraction(4, 5), Fraction(12, 25)]
FLOOR = {"Floor": "floor = 0.5"}
WITH_SLOTS = "slots = [1, 0.8, 0.48]"


def logged_days(days):
    """Return a log of equal days, with the costs of a known equilibrium rounded to 6 decimals."""
    market = generate("log", buyers=6, goods=40, seed=2)
    slots = solve(market, slots=SLOTS).equilibria[0].slots
    paid = {}
    for slot in slots:
        for i, j, share in slot.allocation:
            paid[i, j] = paid.get((i, j), 0) + share * slot.prices[j]
    lines = [
        f"{day}-{j},{'feed' if j % 3 else 'search'},{buyer},{day},{value},{market.budgets[i]},"
        f"{float(paid.get((i, j), 0)):.6f}"
        for day in range(days)
        for i, buyer in enumerate(market.buyers)
        for j, value in enumerate(market.values[i])
        if value
    ]
    return "\n".join([LOG.partition("\n")[0], *lines]), days * len(paid) * Fraction(1, 2 * 10**6)


@pytest.mark.slow
def test_costs_from_a_known_equilibrium_are_matched_to_their_rounding(tmp_path):
    log, rounding = logged_days(2)
    found = study(write_study(FLOOR, WITH_SLOTS, log, folder=tmp_path), tmp_path / "out")
    table = rows(tmp_path / "out/calibration.csv")
    kinds = [row["kind"] for row in table]
    assert kinds == ["total", *2 * ["good_group"], *6 * ["buyer_group"], *12 * ["buyer"]]
    for row in table:
        difference = Fraction(row["modelled"]) - Fraction(row["logged"])
        assert abs(difference) <= rounding and difference == Fraction(row["difference"])
    assert Fraction(table[0]["modelled"]) == found.baseline.revenue > 1
    assert found.fits_log and found.logged_revenue == Fraction(table[0]["logged"])
    assert "Warning" not in memo_text(tmp_path / "out")


@pytest.mark.slow
def test_a_weeks_log_with_one_days_budgets_is_warned_of_at_the_top(cli):
    weekly = MARKET.replace("advertiser+day", "advertiser")
    write_study(FLOOR, WITH_SLOTS, logged_days(7)[0], weekly)
    code, out, _ = cli("study", "s.toml", "-o", "out")
    assert code == 0 and out.startswith("Warning: the model is far from the log")
    top = memo_text("out").partition("Does the model fit the log?")[0]
    assert top.index("Warning: the model is far") < top.index(
        "There is no recommendation: the model"
    )
    causes = "budgets for another period", "already paced", "missing return targets", "wrong slots"
    assert all(words in top for words in ["pay more than their budgets", *causes])
    _, out, err = cli("study", "s.toml", "-o", "out", "--json")
    assert json.loads(out)["calibration"]["is_close"] is False and "Warning" in err


def test_a_right_total_does_not_hide_that_the_wrong_buyers_pay(tmp_path):
    log = LOG.replace("10,100,4", "10,100,0").replace("4,100,0", "4,100,4")
    found = study(write_study({}, log=log, folder=tmp_path))
    assert found.logged_revenue == found.baseline.revenue == 9 and found.fits_log is False
    assert "the misses for single buyers add up to ~88.9% of it" in str(found)


def test_a_log_in_which_nothing_was_paid_does_not_fit(tmp_path):
    header, *lines = LOG.splitlines()
    log = "\n".join([header, *(line[:-1] + "0" for line in lines)])
    assert "It earns 9 where the log has 0." in str(
        study(write_study({}, log=log, folder=tmp_path))
    )


@pytest.mark.slow
def test_without_costs_nothing_is_said_of_the_fit_and_an_earlier_table_is_removed(tmp_path):
    study(write_study(FLOOR, folder=tmp_path), out := tmp_path / "out")
    market = MARKET.replace('cost = "paid"\n', "")
    with pytest.warns(UserWarning, match="columns not used: 'paid'"):
        found = study(write_study(FLOOR, market=market, folder=tmp_path), out)
    assert (found.fits_log, found.logged_revenue) == (None, None)
    assert list(found.frames()) == ["summary", "groups"] and not (out / "calibration.csv").exists()
    assert "was not compared with the log, because no cost column is named" in memo_text(out)


@pytest.mark.parametrize("rule", ["gsp", "vcg", "first-price"])
@pytest.mark.parametrize("target", ["", "target = 1.5\n"])
@pytest.mark.slow
def test_each_groups_revenue_is_the_sum_over_its_goods(tmp_path, rule, target):
    market = MARKET.replace("[market.columns]", f"{target}[market.columns]")
    log = logged_days(1)[0].replace("search", "")
    scenarios = {"it": "floor = { feed = 0.5 }\ntraffic = 1.5"}
    found = study(write_study(scenarios, f"rule = '{rule}'\n{WITH_SLOTS}", log, market, tmp_path))
    [entry] = found.scenarios[0].certificate.equilibria
    expected = {"feed": 0, "": 0}
    for good in found.baseline.market.goods:
        expected["feed" if int(good[2:]) % 3 else ""] += entry.good(good).revenue
    table = found.frames()["groups"].query("scenario == 'it'")
    goods, buyers = (table[table.kind == kind] for kind in ("good_group", "buyer_group"))
    assert dict(zip(goods.name, goods.revenue)) == expected and all(expected.values())
    assert sum(buyers.spend) == entry.revenue and ("claim" in table) == bool(target)
