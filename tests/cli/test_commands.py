import hashlib
import json
import shutil
import sys
from pathlib import Path

import pytest

from sppe_cert import __version__, check
from tests.support import CURVED_WELFARE, EXAMPLES, ROOT, program

AD_MARKET = EXAMPLES / "ad-market.json"
FALSE = ROOT / "tests/checker/rejected/c.cert.json"


def test_the_version_option_prints_the_version(cli):
    assert cli("--version")[:2] == (0, f"sppe-cert {__version__}\n")


def test_solve_shows_the_result_and_stores_it(cli):
    ran = cli("solve", AD_MARKET, "-o", "out.json")
    assert ran.code == 0 and ran.out.splitlines()[-1].startswith("VERIFIED")
    assert "Nimbus Air 11/12 (~0.916667) paced 3000 3000" in " ".join(ran.out.split())
    assert cli("check", "out.json", "--market", AD_MARKET).code == 0
    assert cli("check", "out.json", "--market", EXAMPLES / "one-good.json").code == 1


def test_solve_prints_its_ranges_and_families_as_json(cli):
    result = json.loads(cli("solve", EXAMPLES / "continuum.json", "--all", "--json").out)
    assert (result["route"], result["complete"], result["unique"]) == ("search", True, False)
    assert result["ranges"]["multipliers"] == [["2/5", "1"], ["1", "1"]]
    assert [family["equilibria"] for family in result["families"]] == [[0, 1]]


@pytest.mark.slow
def test_solve_and_check_work_through_standard_input_and_output():
    solved = program("solve", "-", "-o", "-", input=b"buyer,budget,g\na,2,10\nb,9,4\n")
    assert check(solved.stdout).certificate.equilibria[0].revenue == 4
    assert program("check", "-", input=solved.stdout).stdout.startswith(b"VERIFIED")


@pytest.mark.slow
def test_a_large_market_gets_a_summary(cli):
    Path("m.csv").write_text(cli("generate", "ads", "--buyers", 3000, "--goods", 30).out)
    solved = cli("solve", "m.csv", "-o", "out.json").out
    assert len(solved.splitlines()) < 60 and "of 3,000" in solved
    assert len(cli("explain", "out.json").out.splitlines()) < 130


def test_a_paused_buyer_gets_a_note(cli):
    Path("m.csv").write_text("buyer,budget,g\nresting,0,5\nb,1,1\n")
    assert "paused by a budget of 0, so the multiplier is 0: resting" in cli("solve", "m.csv").err


def test_an_unprovable_welfare_optimum_exits_3_and_stores_one_equilibrium(cli):
    Path("m.json").write_text(json.dumps(CURVED_WELFARE))
    ran = cli("solve", "m.json", "--maximize", "welfare", "-o", "out.json")
    assert ran.code == 3 and "cannot be proved" in ran.err
    assert check("out.json").certificate.claim == "equilibrium"


def test_check_prints_a_line_for_each_certificate_and_counts_the_other_files(cli):
    shutil.copytree(EXAMPLES, "all/examples")
    assert cli("check", "all").code == 0
    Path("all/cut.json").write_text('{"format": "sppe')
    Path("all/unnamed.json").write_text('{"market": {}, "equilibria": []}')
    Path("all/notes.txt").write_text("nothing")
    assert cli("check", "all").code == 2
    shutil.copy(FALSE, "all/no-suffix")
    ran = cli("check", "all")
    words = [line.split()[0] for line in ran.out.splitlines()]
    assert words == ["UNREADABLE", *["VERIFIED"] * 5, "REJECTED", "UNREADABLE"]
    assert ran.code == 1 and "Skipped 6 files" in ran.err


def test_check_exits_2_on_an_empty_folder_or_a_missing_file(cli):
    assert cli("check", ".").code == 2
    assert cli("check", "missing.json")[:2] == (
        2,
        "UNREADABLE missing.json: No such file or directory\n",
    )


def test_explain_describes_a_proof_or_a_buyer_and_refuses_a_false_certificate(cli):
    assert "Why nothing was missed" in cli("explain", EXAMPLES / "three-equilibria.cert.json").out
    story = cli("explain", EXAMPLES / "ad-market.cert.json", "--buyer", "Harbor Bank").out
    assert "outbid by 6; sets the price" in story and "It bids its full values." in story
    assert cli("explain", EXAMPLES / "ad-market.cert.json", "--buyer", "Harbour").code == 2
    rejected = cli("explain", FALSE)
    assert (
        rejected.code == 1 and rejected.out.startswith("REJECTED") and "Revenue" not in rejected.out
    )


@pytest.mark.parametrize(
    ("generator", "digest"),
    [
        ("complete", "90c96061394b"),
        ("loose", "e3780383321c"),
        ("sampled", "49044ae63011"),
        ("correlated", "9794404fa88c"),
        ("ads", "91e17a810446"),
        ("whales", "ed67e465428d"),
        ("ties", "446a61b9bb11"),
    ],
)
def test_generated_markets_never_change(cli, generator, digest):
    text = cli("generate", generator, "--buyers", 30, "--goods", 5, "--seed", 3).out
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve"],
        ["solve", "missing.csv"],
        ["solve", "."],
        ["solve", AD_MARKET, "--all", "--maximize", "revenue"],
        ["solve", AD_MARKET, "--time-limit", "nan"],
        ["solve", AD_MARKET, "--encoding", "rot13"],
        ["solve", AD_MARKET, "--column", "colour=Red"],
        ["solve", AD_MARKET, "--sheet", "May"],
        ["generate", "complete", "--buyers", "0"],
        ["generate", "complete", "--buyers", "99999999", "--goods", "99"],
    ],
    ids=lambda arguments: " ".join(Path(a).name for a in arguments),
)
def test_bad_usage_exits_2_with_a_message(cli, arguments):
    ran = cli(*arguments)
    assert (ran.code, ran.out) == (2, "") and "rror: " in ran.err


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("matplotlib", "report", ["report", EXAMPLES, "-o", "page.html"]),
        ("distributed", "dask", ["check", EXAMPLES, "--scheduler", "127.0.0.1:1"]),
    ],
)
def test_a_missing_optional_dependency_names_the_extra_to_install(
    cli, monkeypatch, module, extra, arguments
):
    monkeypatch.setitem(sys.modules, module, None)
    ran = cli(*arguments)
    assert ran.code == 2 and f"sppe-cert[{extra}]" in ran.err
