"""A study's run: its folder, JSON and memo, reuse, stops and draws."""

import hashlib
import json
import os
import re
from fractions import Fraction
from pathlib import Path

import pytest

import sppe_cert
from sppe_cert import InputError, read_market, solve, study
from sppe_cert.read import reading
from sppe_cert.runtime import watch
from tests.support.studies import LOG, MARKET, memo_text, rows, write_study

SCENARIOS = {
    "Feed floor": "floor = { feed = 5 }",
    "Traffic": "traffic = 2",
    "First price": "rule = 'first-price'",
    "New": "entrant = { name = 'new', like = 'acme|tue', budget = 50 }",
}


@pytest.mark.slow
def test_the_folder_and_the_json_hold_the_exact_results(cli):
    write_study(SCENARIOS)
    code, out, _ = cli("study", "s.toml", "-o", "out", "--json")
    found = json.loads(out)
    assert code == 0 and found["baseline"]["revenue"] == "9"
    assert [(x["name"], x["revenue"], x["revenue_change"]) for x in found["scenarios"]] == [
        ("Feed floor", "12", "3"),
        ("Traffic", "18", "9"),
        ("First price", "24", "15"),
        ("New", "14", "5"),
    ]
    assert found["calibration"] == {
        "logged_revenue": "9",
        "modelled_revenue": "9",
        "is_close": True,
    }
    summary = rows("out/summary.csv")
    assert [row["revenue_change"] for row in summary] == ["0", "3", "9", "15", "5"]
    others = ["summary.csv", "groups.csv", "calibration.csv", "memo.html", "manifest.json"]
    assert sorted(os.listdir("out")) == sorted(others + [row["certificate"] for row in summary])
    groups = {(row["scenario"], row["name"]): row for row in rows("out/groups.csv")}
    assert [groups["Feed floor", x]["revenue_change"] for x in ("feed", "search")] == ["3", "0"]
    assert sum(Fraction(groups["New", x]["spend_change"]) for x in ("acme", "new")) == 5
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["version"] == sppe_cert.__version__
    assert manifest["inputs"] == [
        {"path": name, "sha256": hashlib.sha256(Path(name).read_bytes()).hexdigest()}
        for name in ("s.toml", "log.csv")
    ]
    assert cli("check", "out").code == 0 and cli("report", "out", "-o", "page.html").code == 0


@pytest.mark.slow
def test_the_memo_opens_with_the_fit_and_all_scenarios_and_advises_only_on_the_sellers_choices(cli):
    write_study(SCENARIOS)
    cli("study", "s.toml", "-o", "out")
    first, _, rest = memo_text("out").partition("VERIFIED: what is proved")
    for words in [
        "Recommendation: choose “Feed floor”, which earns 3 more (+33.3%) in the equilibria found.",
        "The log's revenue is 9, and the model's is 9 (0%).",
        "feed 7 7 0 0% search 2 2 0 0%",
        "baseline 9 Feed floor 12 +3 +33.3% Traffic 18 +9 +100% First price 24 +15 +167% New 14 +5",
    ]:
        assert words in first
    for words in [
        "The floor is 5 for “feed”. It earns 3 more than the baseline (+33.3%)",
        "feed 10 +3 +42.9% search 2 0 0%",
        "acme 10 +3 +42.9% 18 0 0%",
        "Traffic is multiplied by 2. It earns 9 more than the baseline (+100%)",
        "The buyer “new” enters as a copy of “acme|tue”, and its budget is 50.",
        "at first price real bidders would shade their bids",
    ]:
        assert words in rest
    assert Path("out/memo.html").read_text(encoding="utf-8").count("<img") == 3


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("traffic = 2", "no recommendation: no scenario changes only floors, slots or the rule."),
        ("floor = 5\ntraffic = 2", "no recommendation: no scenario changes only floors"),
        ("rule = 'first-price'", "no recommendation: for “it”, first price earns 15 more"),
        ("floor = 20", "keep the baseline, as the best other choice, “it”, earns 9 less (-100%)"),
        ("floor = 1", "no recommendation: for “it”, revenue is the same"),
    ],
)
def test_the_recommendation_when_no_choice_is_a_sure_gain(tmp_path, keys, words):
    assert words in str(study(write_study({"it": keys}, folder=tmp_path)))


@pytest.mark.slow
def test_every_output_says_that_a_result_with_targets_is_approximate(cli):
    market = MARKET.replace("[market.columns]", "target = 1\n[market.columns]")
    path = write_study({"Floor": "floor = 5"}, market=market)
    found = json.loads(cli("study", path, "-o", "out", "--json").out)
    parts = found["baseline"], *found["scenarios"], found["calibration"]
    tables = (row for x in ("summary", "groups", "calibration") for row in rows(f"out/{x}.csv"))
    assert {part["claim"] for part in (*parts, *tables)} == {"approximate"}
    result = study(path)
    first_page = memo_text("out").partition("VERIFIED")[0]
    for text in first_page, cli("study", path, "-o", "out").out, str(result), result._repr_html_():
        assert "The results are approximate, with a tolerance of 0.000001." in text
    assert "approximate" in repr(result) and "in the equilibria found" not in memo_text("out")


@pytest.mark.slow
def test_names_stay_text_and_cannot_leave_the_folder(cli):
    script = "<script>x</script>"
    names = ["=1+1", script, "../../up", "UP", "日本", "$\\frac$"]
    log = LOG.replace("feed", "@feed").replace("acme", script)
    write_study({name: f"floor = {5 + k / 10}" for k, name in enumerate(names)}, log=log)
    assert cli("study", "s.toml", "-o", "out").code == 0
    assert sorted(os.listdir()) == ["log.csv", "out", "s.toml"]
    assert len(list(Path("out").glob("*.cert.json"))) == 7
    assert "<script" not in Path("out/memo.html").read_text(encoding="utf-8")
    assert all(name in memo_text("out") for name in names)
    assert [row["scenario"] for row in rows("out/summary.csv")][1:3] == ["'=1+1", script]
    assert "'@feed" == rows("out/groups.csv")[0]["name"] == rows("out/calibration.csv")[1]["name"]


@pytest.mark.slow
def test_a_rerun_reuses_only_what_still_matches_even_if_scenarios_move(cli):
    write_study(SCENARIOS)
    assert "5 certificates (0 reused)" in cli("study", "s.toml", "-o", "out").err
    changed = {"Traffic": "traffic = 3", "First price": "rule = 'gsp'\nslots = [2, 1]"}
    write_study({"New": SCENARIOS["New"], **changed})
    _, out, err = cli("study", "s.toml", "-o", "out", "--json")
    assert "4 certificates (2 reused)" in err and "summary: scenario-feed-floor.cert.json" in err
    assert [one["revenue"] for one in json.loads(out)["scenarios"]] == ["14", "27", "18"]
    assert study("s.toml", "out").scenarios[0].certificate.equilibria[0].revenue == 14


@pytest.mark.slow
def test_a_stopped_study_keeps_what_is_done(cli):
    def press_ctrl_c(progress):
        if progress.startswith("solved 2 "):
            raise KeyboardInterrupt

    with watch.listening(press_ctrl_c):
        found = study(write_study(SCENARIOS, "draws = 2"), "out")
    assert found.interrupted and not found and found.fits_log
    assert [row["verdict"] for row in rows("out/summary.csv")] == 2 * ["VERIFIED"] + 3 * [
        "INTERRUPTED"
    ]
    assert "Feed floor 12 +3 +33.3% VERIFIED Traffic INTERRUPTED" in memo_text("out")
    assert "5 certificates (2 reused)" in cli("study", "s.toml", "-o", "out").err


@pytest.mark.slow
def test_a_study_with_no_time_says_that_nothing_was_solved(cli):
    write_study(SCENARIOS)
    code, out, _ = cli("study", "s.toml", "-o", "out", "--time-limit", 0, "--json")
    found = json.loads(out)
    assert (code, found["baseline"]["verdict"], found["baseline"]["revenue"]) == (
        3,
        "TIMED-OUT",
        None,
    )
    assert found["calibration"] == {
        "logged_revenue": "9",
        "modelled_revenue": None,
        "is_close": None,
    }
    assert "no recommendation: the baseline was not solved" in memo_text("out")
    assert "VERIFIED" not in memo_text("out")


def test_an_input_in_the_folder_is_never_replaced(tmp_path):
    path = write_study({}, market=MARKET.replace("log.csv", "groups.csv"), folder=tmp_path)
    (tmp_path / "log.csv").rename(tmp_path / "groups.csv")
    with pytest.raises(InputError, match="is an input and would be lost"):
        study(path, tmp_path)
    assert (tmp_path / "groups.csv").read_text() == LOG


def test_without_the_report_extra_only_the_memo_is_left_out(cli, monkeypatch):
    monkeypatch.setattr("sppe_cert.studies.running.find_spec", lambda _: None)
    code, _, err = cli("study", write_study(SCENARIOS), "-o", "out")
    assert code == 0 and "memo.html was not written" in err and not Path("out/memo.html").exists()


@pytest.mark.slow
def test_a_factor_on_traffic_is_drawn_on_the_same_auctions_as_the_baseline(cli):
    found = study(write_study({"Traffic": "traffic = 1.5"}, "draws = 20\nseed = 3"), "out")
    before, after = found.baseline.sampling, found.scenarios[0].sampling
    assert (after.draws, after.seed, after.keeps_sign) == (20, 3, 20)
    assert after.revenue_change == pytest.approx([end / 2 for end in before.revenue])
    low, high = (float(rows("out/summary.csv")[1][f"revenue_change_{x}"]) for x in ("5th", "95th"))
    assert f"Traffic 13.5 +4.5 +50% {low:+.3f} to {high:+.3f}" in memo_text("out")


@pytest.mark.slow
def test_ten_scenarios_on_two_workers_read_the_log_once(cli, monkeypatch):
    log = cli("generate", "log", "--buyers", 12, "--auctions", 300).out
    floors = {f"Floor {k}": f"floor = 0.{k}5" for k in range(10)}
    write_study(floors, log=log, market='[market]\nfile = "log.csv"\n')
    market, readings, read = read_market("log.csv"), [], reading.read

    def read_and_remove(*arguments, **keywords):
        readings.append(found := read(*arguments, **keywords))
        Path("log.csv").write_text("no worker can read this")
        return found

    monkeypatch.setattr(reading, "read", read_and_remove)
    code, out, _ = cli("study", "s.toml", "-o", "out", "--jobs", 2, "--json")
    assert (code, len(readings)) == (0, 1)
    last = solve(market.replace(reserves=0.95), format=2)
    assert Fraction(json.loads(out)["scenarios"][9]["revenue"]) == last.revenue
    assert len(rows("out/groups.csv")) == 11 * 12


@pytest.mark.slow
def test_a_change_within_the_tolerance_is_not_shown_as_a_gain(tmp_path):
    path = write_study({"it": "traffic = 1.00001"}, "tolerance = 0.01\ndraws = 3", folder=tmp_path)
    assert re.search(r"\nit +9.00009 +about 0 +about 0\n", str(study(path, tmp_path / "out")))
    assert "as much as the baseline, to within the tolerance. Goods" in memo_text(tmp_path / "out")
