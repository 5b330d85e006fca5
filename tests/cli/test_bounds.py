"""What the commands show of bounds, and of proofs by boxes and by parts."""

import csv
import itertools
import json
import re
import shutil
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import LimitReached, Market, check, solve
from sppe_cert.cli import terminal
from sppe_cert.core.rationals import at_least, at_most
from sppe_cert.solver.logs.boxes.search import BoxSearch
from tests.support import EXAMPLES, widened
from tools.box_specimens import true_proofs

MARKET = Market([[10], [4]], [2, 100], buyers=["acme", "zest"])
"""acme is paced to 2/5, and revenue is 4."""
THREE = EXAMPLES / "three-equilibria.json"


def flat(text):
    return " ".join(text.split())


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def loose(cli):
    document = widened(MARKET, ["11/3", "13/3"], [["1/3", "2/3"], ["1", "1"]])
    Path("loose.json").write_text(json.dumps(document))
    return "loose.json"


@pytest.fixture
def log(cli, by_boxes):
    Path("log.csv").write_text(
        cli("generate", "log", "--buyers", 12, "--goods", 600, "--seed", 1).out
    )
    return "log.csv"


@pytest.fixture
def stop_after(monkeypatch):
    """Makes the next search by boxes stop after a given number of turns, as a signal would."""
    refine = BoxSearch._refine

    def arrange(turns, stop=None):
        count = itertools.count()

        def stopping(*given, **named):
            if next(count) >= turns:
                raise stop or LimitReached("the time limit was reached")
            refine(*given, **named)

        monkeypatch.setattr(BoxSearch, "_refine", stopping)

    return arrange


@given(st.fractions(), st.integers(-400, 400))
def test_lower_bounds_round_down_and_upper_bounds_round_up_to_six_digits(number, power):
    number *= F(10) ** power
    low, high = (F(end(fmpq(*number.as_integer_ratio()))) for end in (at_least, at_most))
    assert low <= number <= high <= low + abs(number) / 99_999


def test_explain_does_not_call_loose_bounds_exact_or_unique(cli, loose):
    text = flat(cli("explain", loose).out)
    assert "acme 0.333333 0.666667 0.4 zest 1 1 1" in text and "unique" not in text
    assert "meet for 1 of 2 buyers; the multipliers may or may not differ" in text
    assert "from 3.66666 to 4.33334; those found earn 4, which leaves a gap of 0.084." in text
    printed = json.loads(cli("explain", loose, "--json").out)
    assert printed["ranges"] == {
        "revenue": ["11/3", "13/3"],
        "multipliers": [["1/3", "2/3"], ["1", "1"]],
    }
    assert printed["gap"] == "1/12" and not {"unique", "families"} & set(printed)


def test_equal_bounds_prove_uniqueness_and_two_equilibria_disprove_it(cli):
    text = cli("solve", EXAMPLES / "one-good.json", "--bounds").out
    assert "so the multipliers are unique" in text
    assert "VERIFIED: every equilibrium has revenue 4, with a gap of 0" in text
    text = cli("solve", THREE, "--bounds").out
    assert "the multipliers differ between equilibria" in text and "from 3 to 102;" in text


def test_the_gap_is_infinite_when_every_equilibrium_found_has_zero_revenue(cli):
    document = widened(Market([[1]], [1]), ["0", "1"], [["0", "1"]])
    Path("c.json").write_text(json.dumps(document))
    assert "from 0 to 1, with a gap of inf" in cli("check", "c.json").out
    assert json.loads(cli("explain", "c.json", "--json").out)["gap"] == "inf"


def test_explain_gives_the_bounds_on_one_buyers_multiplier(cli, loose):
    text = flat(cli("explain", loose, "--buyer", "acme").out)
    assert "acme has multiplier from 0.333333 to 0.666667. These are proved bounds" in text
    assert "So it is always paced" in text
    text = cli("explain", loose, "--buyer", "zest").out
    assert "In every equilibrium, zest has multiplier 1.\n\n" in text
    text = cli("explain", EXAMPLES / "three-equilibria.cert.json", "--buyer", "acme").out
    assert "In every equilibrium, acme has multiplier from 0.01 to 1.\n\n" in text
    solve(Market([[10], [4]], [0, 1]), bounds=True).certificate.save("paused.json")
    assert "b1 has multiplier 0.\n\n" in cli("explain", "paused.json", "--buyer", "b1").out


def test_tables_and_data_frames_contain_the_bounds_on_multipliers(cli, loose):
    assert cli("explain", loose, "--tables", "t").code == 0
    keys = [f"multiplier_at_{end}{twin}" for twin in ("", "_rounded") for end in ("least", "most")]
    acme, _ = rows("t/buyers.csv")
    assert [acme[key] for key in keys] == ["1/3", "2/3", "0.333333333333", "0.666666666667"]
    frame = check(loose).certificate.equilibria[0].frames()["buyers"]
    assert frame[keys[:2]].to_numpy().tolist() == [[F(1, 3), F(2, 3)], [1, 1]]
    assert cli("audit", EXAMPLES / "one-good.json", "t/buyers.csv").code == 0
    Path(loose).write_text(json.dumps(widened(MARKET, ["4", "4"], [["1/6", "5/6"], ["1", "1"]])))
    cli("explain", loose, "--tables", "t")
    acme, _ = rows("t/buyers.csv")
    assert [acme[key] for key in keys[2:]] == ["0.166666666666", "0.833333333334"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("empty", ["1 split:", "1 empty box:", "1 leaf:", "stay within the stated bounds"]),
        ("pin", ["1 pin:", "is points and convex pieces"]),
        ("welfare", ["1 separation:", "2 leaves:", "cannot beat this maximum"]),
        ("parts", ["2 independent parts", "Proved by boxes, and counted together: 2 parts"]),
    ],
)
def test_explain_describes_the_nodes_of_a_box_proof(name, words, cli):
    document = true_proofs()[name]
    Path("c.json").write_text(json.dumps(document))
    told = cli("explain", "c.json").out.partition("Why nothing was missed:")[2]
    assert [part for part in words if part not in told] == []
    for kind in "upper", "lower":
        count = json.dumps(document["proof"]).count(f'["{kind}"')
        assert re.findall(rf"(\d+) {kind} step", told) == [str(count)] * bool(count)


def test_a_family_proved_by_boxes_is_given_by_its_multipliers(by_boxes):
    solution = solve(MARKET, all=True, format=2)
    [family] = solution.families
    assert solution.route == "boxes" and not family.is_continuum and family.ranges.unique
    assert family.constraints == (("acme has multiplier 2/5", "zest has multiplier 1"),)


def test_a_terminal_is_shown_the_gap_as_it_shrinks(cli, log, monkeypatch):
    lines = []
    monkeypatch.setattr(terminal._spinner, "report", lines.append)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    printed = json.loads(cli("solve", log, "--bounds", "--gap", "0.01", "--json").out)
    shown = re.findall(r"bounding: revenue is from (\S+) to (\S+), gap ~?(\S+)", "\n".join(lines))
    gaps = [F(gap) for *_, gap in shown] + [F(printed["gap"])]
    assert len(gaps) > 2 and gaps == sorted(gaps, reverse=True) and gaps[-1] <= F(1, 100) < gaps[0]
    assert (printed["route"], printed["complete"]) == ("boxes", True)


@pytest.mark.parametrize(
    ("stop", "reason"), [(None, "time limit was reached"), (KeyboardInterrupt, "was interrupted")]
)
def test_a_stopped_search_stores_the_bounds_proved_so_far(stop, reason, cli, log, stop_after):
    stop_after(1, stop)
    ran = cli("solve", log, "--bounds", "-o", "c.json")
    assert ran.code == 3 and "wider than was asked for" in ran.err and reason in ran.err
    verdict = check("c.json")
    low, high = verdict.certificate.ranges.revenue
    assert verdict.certificate.claim == "bounds" and 0 < low < high
    assert ran.out.endswith(f"{verdict}\n")


def test_a_stopped_search_for_all_equilibria_reports_its_bounds(cli, log, stop_after):
    stop_after(1)
    bounds = cli("solve", log, "--bounds").out
    [limits] = re.findall(r"VERIFIED: (every equilibrium has revenue from .*) \(", bounds)
    stop_after(1)
    ran = cli("solve", log, "--all", "--format", 2, "-o", "c.json")
    assert ran.code == 3 and f"may be incomplete, but {limits}." in ran.err
    assert check("c.json").certificate.claim == "equilibrium"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--bounds --format 1", "format 1 cannot hold bounds"),
        ("--gap 0.1", "a gap is only for bounds"),
        ("--bounds --gap 1%", "the gap is a fraction of the revenue"),
        ("--bounds --gap -1", "is negative"),
        ("--bounds --all", "only one of"),
    ],
)
@pytest.mark.parametrize("command", [["solve"], ["sweep", "--vary", "budgets=1:2:2"]])
def test_commands_refuse_invalid_options_for_bounds(command, options, words, cli):
    ran = cli(*command, THREE, *options.split(), "-o", "out")
    assert ran.code == 2 and words in ran.err and not Path("out").exists()


@pytest.mark.slow
def test_a_folder_reuses_bounds_that_are_close_enough_and_never_loses_any(cli, log, stop_after):
    Path("in").mkdir()
    shutil.copy(log, "in")

    def run(gap):
        ran = cli("solve", "in", "--bounds", "--gap", gap, "-o", "out", "--jobs", 1)
        [row] = rows("out/summary.csv")
        return ran.code, "(1 reused)" in ran.err, row

    code, reused, first = run("0.1")
    low, high = check("out/log.cert.json").certificate.ranges.revenue
    assert (code, reused) == (0, False)
    assert (F(first["revenue_at_least"]), F(first["revenue_at_most"])) == (low, high)
    assert F(first["revenue_at_least_rounded"]) < low < high < F(first["revenue_at_most_rounded"])
    assert run("0.2") == (0, True, first)
    stop_after(0)
    code, reused, row = run("0.01")
    assert (code, reused, row["verdict"], row["gap"]) == (3, True, "INCOMPLETE", first["gap"])
    stop_after(100)
    code, reused, row = run("0.01")
    assert (code, reused) == (0, False) and F(row["gap"]) <= F(1, 100) < F(first["gap"])


def test_the_shrinking_gap_is_logged_when_standard_error_is_not_a_terminal(cli, monkeypatch):
    monkeypatch.setattr(terminal, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(terminal, "_NEXT_LINE_FACTOR", 0)
    Path("log.csv").write_text(cli("generate", "log", "--buyers", 12, "--auctions", 600).out)
    ran = cli("solve", "log.csv", "--bounds")
    lines = re.findall(r"^bounding: revenue is from \S+ to \S+, gap (\S+)$", ran.err, re.MULTILINE)
    gaps = list(map(F, lines))
    assert ran.code == 0 and len(gaps) > 1 and gaps == sorted(gaps, reverse=True)
    assert "bounding" not in ran.out and "smoothing" not in ran.err
    assert "bounding" not in cli("solve", "log.csv").err
