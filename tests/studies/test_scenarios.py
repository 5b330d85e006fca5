"""What each key of a scenario does to the baseline, and how bad names are refused."""

import math
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import InputError, study
from tests.support.studies import LOG, MARKET, write_study

WITH_TARGETS = MARKET.replace("[market.columns]", "target = 2\n[market.columns]")


@pytest.fixture
def scenario(tmp_path):
    def solved(keys, **options):
        [found] = study(write_study({"it": keys}, folder=tmp_path, **options)).scenarios
        assert found
        return found

    return solved


@pytest.mark.parametrize(
    ("keys", "revenue"),
    [
        ("floor = 5", 15),
        ("floor = { feed = 5 }", 12),
        ("floor = { c = 3.5, feed = 5 }", Fraction(21, 2)),
        ("traffic = 1.2", Fraction(54, 5)),
        ("traffic = { search = 0, a = 2 }", 11),
        ("budgets = { acme = 0 }", 0),
        ("budgets = { 'zest|tue' = 0 }", 6),
        ("values = 0.1", Fraction(9, 10)),
        ("values = { zest = 2 }", 16),
        ("values = { zest = 1e-30 }", Fraction(13, 10**30)),
        ("values = { zest = 0 }", 0),
        ("rule = 'first-price'", 24),
        ("slots = [1, 0.5]\nfloor = 1", Fraction(21, 2)),
        ("entrant = { name = 'new', like = 'acme|tue', budget = 50 }", 14),
        ("entrant = { name = 'new', like = 'acme', budget = 50 }", 20),
    ],
)
def test_a_scenario_earns_what_is_worked_out_by_hand(scenario, keys, revenue):
    found = scenario(keys)
    assert (found.revenue, found.revenue_change, found.tolerance) == (revenue, revenue - 9, None)


def test_an_entrant_copies_each_member_of_a_group_from_the_baseline(scenario):
    keys = "entrant = { name = 'new', like = 'acme', budget = 5 }\nvalues = 3\ntargets = 1.5"
    market = scenario(keys, market=WITH_TARGETS).market
    assert market.buyers[4:] == ("new|mon", "new|tue") and market.budgets[4:] == (5, 5)
    assert market.targets == (3, 3, 3, 3, 2, 2)
    assert [list(market.values[i]) for i in (0, 4, 5)] == [[30, 6, 0], [10, 2, 0], [0, 0, 8]]


def test_an_unlimited_budget_stays_unlimited_unless_its_factor_is_0(scenario):
    market = scenario("budgets = { acme = 0, zest = 2 }", log=LOG.replace("100", "inf")).market
    assert market.budgets == (0, math.inf, 0, math.inf)


def test_a_scenario_with_targets_is_approximate_and_has_its_own_cap(scenario):
    found = scenario("cap = 3", market=WITH_TARGETS, auction="cap = 5")
    assert (found.certificate.cap, found.tolerance) == (3, Fraction(1, 10**6))
    assert "approximate" in repr(found)


def test_a_scenario_that_changes_nothing_gives_a_warning(scenario):
    with pytest.warns(UserWarning, match="the scenario 'it' changes nothing"):
        assert scenario("targets = 2").revenue_change == 0


def test_bounds_are_proved_wherever_the_auction_allows(tmp_path):
    path = write_study(
        {"floor": "floor = 5", "two": "slots = [1, 1]"}, "bounds = true", folder=tmp_path
    )
    with pytest.warns(UserWarning, match="no bounds are proved for 'two'"):
        found = study(path)
    claims = [one.certificate.claim for one in (found.baseline, *found.scenarios)]
    assert found and claims == ["bounds", "bounds", "equilibrium"]
    assert "choose “floor”, which earns 6 more (~+66.7%) in every equilibrium." in str(found)
    assert "In 1 of 3 solved markets, other equilibria are not ruled out" in str(found)


@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        ("floor = { fead = 1 }", ["floor", "no good or group of goods 'fead'", "mean 'feed'?"]),
        ("traffic = { acme = 2 }", ["traffic", "its groups are feed, search"]),
        ("budgets = { acne = 0 }", ["budgets", "did you mean 'acme'?"]),
        ("values = { 'zest|thu' = 2 }", ["values", "did you mean 'zest|tue'?"]),
        ("entrant = { name = 'n', like = 'zets', budget = 1 }", ["entrant", "mean 'zest'?"]),
        ("entrant = { name = 'zest', like = 'acme', budget = 1 }", ["already has 'zest'"]),
        ("flor = 1", ["flor", "did you mean 'floor'?"]),
        ("traffic = -1", ["traffic", "negative"]),
        ("budgets = 1e999", ["budgets", "digits"]),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved_or_written(cli, keys, parts):
    write_study({"good": "floor = 1", "bad": keys})
    code, out, err = cli("study", "s.toml", "-o", "out")
    assert (code, out) == (2, "") and not Path("out").exists()
    assert all(part in err for part in ["s.toml", "scenario 'bad'", *parts]), err


def test_a_name_that_could_mean_two_things_is_refused(tmp_path):
    log = LOG.replace("a,feed", "feed,feed")
    with pytest.raises(InputError, match="'feed' is the name of both a good and a group"):
        study(write_study({"it": "floor = { feed = 1 }"}, log=log, folder=tmp_path))
    with pytest.raises(InputError, match="the unchanged market has that name"):
        study(write_study({"baseline": "floor = 1"}, folder=tmp_path))
