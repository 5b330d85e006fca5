"""Return targets, a tolerance and a cap in the commands that solve: `solve`, sweeps and folders."""

import csv
import json
from pathlib import Path

import pytest

from sppe_cert import InputError, Market, check, report, sweep
from tests.present.test_approximations import EXACT_WORDS, words

PLAIN = {"buyers": ["acme", "zest"], "values": [[1, 1], [0, 3]], "budgets": [100, 100]}
TARGETS = {**PLAIN, "targets": [1, 1]}
"""It earns 3 with its targets and 1 without. With a cap below 3, it earns the cap."""


@pytest.fixture
def cli(cli):
    Path("in").mkdir()
    for name, market in ("plain", PLAIN), ("targets", TARGETS):
        Path(f"in/{name}.json").write_text(json.dumps(market))
    return cli


def summary(folder="out"):
    return list(csv.DictReader(Path(folder, "summary.csv").read_text().splitlines()))


def revenues(folder="out"):
    return pytest.approx([float(row["revenue_rounded"]) for row in summary(folder)], rel=1e-4)


def test_solve_takes_a_tolerance_and_a_cap(cli):
    printed = json.loads(
        cli("solve", "in/targets.json", "--cap", 2, "--tolerance", "1e-4", "--json").out
    )
    assert [printed[key] for key in ("claim", "tolerance", "cap")] == [
        "approximate",
        "1/10000",
        "2",
    ]
    assert printed["equilibria"][0]["held_by"] == ["cap", "cap"]
    assert "2 buyers bid at the cap of 2" in cli("solve", "in/targets.json", "--cap", 2).out


def test_targets_override_a_default_of_format_1(cli, monkeypatch):
    monkeypatch.setenv("SPPE_CERT_FORMAT", "1")
    assert cli("solve", "in/plain.json", "--target", 1, "-o", "c.json").code == 0
    assert check("c.json").claim == "approximate"
    assert cli("sweep", "in/plain.json", "--vary", "target:acme=1", "-o", "out").code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve in/plain.json --tolerance 0.5", "from 1e-9 to 0.1"),
        ("solve in/targets.json --cap 0.5", "at least 1"),
        ("solve in/targets.json --bounds", "only for exact equilibria"),
        ("solve in/plain.json --tolerance 0.01 --format 1", "only for exact equilibria"),
        ("sweep in/plain.json --vary target:acme=1,2 --all", "only for exact equilibria"),
        ("sweep in/targets.json --vary targets=0:1:3", "a target must be above 0"),
        ("sweep in/targets.json --vary target:acme=0x", "a target must be above 0"),
        ("sweep in/targets.json --vary target:acme=inf", "cannot vary"),
        ("sweep in/plain.json --vary target:acme=2x", "the buyer has no target"),
        ("sweep in/targets.json --vary target:sports=2", "sports"),
    ],
)
def test_a_refused_request_writes_nothing(cli, arguments, message):
    ran = cli(*arguments.split(), "-o", "out")
    assert ran.code == 2 and message in ran.err and not Path("out").exists()


def test_a_sweep_over_all_targets_is_labelled_approximate_everywhere(cli):
    ran = cli("sweep", "in/targets.json", "--vary", "targets=1,2", "-o", "out")
    assert ran.code == 0 and revenues() == [3, 1.5]
    assert [(row["claim"], row["at_target"]) for row in summary()] == [("approximate", "2")] * 2
    found = sweep(Market(**TARGETS), {"targets": [1, 2]}, tolerance=0.001, cap=5)
    assert found.best.certificate.cap == 5 and float(found.best.tolerance) == 0.001
    assert "approximate" in repr(found) and "approximate" in repr(found.best)
    for text in map(words, [ran.out, report("out"), found._repr_html_()]):
        assert "The results are approximate" in text and not EXACT_WORDS.search(text), text


def test_a_sweep_can_give_a_target_to_a_buyer_that_has_none(cli):
    ran = cli("sweep", "in/plain.json", "--vary", "target:acme=1,2", "-o", "out")
    assert ran.code == 0 and "none baseline" in words(ran.out)
    assert "acme has its highest value won at target:acme=1" in ran.out
    assert check("out/baseline.json.gz").claim == "equilibrium"
    first = summary()[0]
    assert first["held_by:acme"] == "target"
    assert float(first["value_won_change:acme_rounded"]) == pytest.approx(0.5, rel=1e-4)
    assert "baseline: none" in report("out")


def test_a_sweep_is_solved_again_if_the_cap_or_the_tolerance_changes(cli):
    command = "sweep", "in/targets.json", "--vary", "budgets=1", "-o", "out"
    assert "(0 reused)" in cli(*command).err and "(1 reused)" in cli(*command).err
    assert "(0 reused)" in cli(*command, "--tolerance", 0.001).err
    ran = cli(*command, "--tolerance", 0.001, "--cap", 2)
    assert "(0 reused)" in ran.err and revenues() == [2]
    assert "At 1 point, some buyer bids at the cap of 2" in ran.out


def test_a_sweep_says_when_a_cap_or_a_factor_on_targets_changes_nothing(cli):
    ran = cli("sweep", "in/plain.json", "--vary", "targets=1,2", "--cap", 2, "-o", "out")
    assert "the cap changes nothing" in ran.err and "no buyer has a target; target:NAME" in ran.err


def test_draws_follow_the_value_won_by_a_buyer_with_a_target(cli):
    log = cli("generate", "log", "--buyers", 4, "--auctions", 60).out
    Path("log.csv").write_text(log)
    options = "--target", 1, "--draws", 3, "--jobs", 1, "-o", "out"
    ran = cli("sweep", "log.csv", "--vary", "budget:b1=0.1x,0.2x", *options)
    assert ran.code == 0 and "and value won by" in ran.out
    assert float(summary()[0]["value_won_change_95th:b1"]) < 0
    assert "value_won_change_5th" in Path("out/sampling.csv").read_text()
    assert "no other that was tried adds to its value won" in words(report("out"))


def test_a_folder_of_markets_marks_only_the_approximate_rows(cli):
    assert cli("solve", "in", "-o", "out").code == 0
    assert [row["claim"] for row in summary()] == ["", "approximate"] and revenues() == [1, 3]


def test_python_refuses_bounds_with_a_tolerance_in_a_sweep():
    with pytest.raises(InputError, match="only for exact equilibria"):
        sweep(Market(**PLAIN), {"floor": [1, 2]}, tolerance=0.01, bounds=True)
