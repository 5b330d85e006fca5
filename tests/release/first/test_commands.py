"""A program that uses every command, option, exit code and JSON key of the release."""

import json
import shutil
from pathlib import Path

import pytest

from sppe_cert import __version__, check
from tests.release.first.pinned import CERTIFICATES, GOODS, MARKETS, PINNED, SWEEP
from tests.release.support import as_options
from tests.support import program

TSV = MARKETS / "wide.tsv"
ONE_EQUILIBRIUM = {
    "verdict": "VERIFIED",
    "claim": "equilibrium",
    "objective": None,
    "digest": PINNED["tsv"].digest,
    "buyers": ["acme", "zest"],
    "goods": ["sports", "news"],
    "equilibria": [
        {
            "multipliers": ["2/5", "1"],
            "prices": ["4", "0"],
            "top_bids": ["4", "3"],
            "allocation": [[0, 0, "1/2"], [1, 0, "1/2"], [1, 1, "1"]],
            "spend": ["2", "2"],
            "revenue": "4",
            "welfare": "10",
            "paced_welfare": "7",
        }
    ],
}


def test_the_program_and_its_pipes():
    assert program("--version").stdout.decode().split() == ["sppe-cert", __version__]
    solved = program("solve", "-", "-o", "-", input=TSV.read_bytes())
    checked = program("check", "-", input=solved.stdout)
    assert (solved.returncode, checked.returncode) == (0, 0)
    assert checked.stdout.startswith(b"VERIFIED")


@pytest.mark.parametrize(
    "command",
    ["", "solve", "check", "explain", "crosscheck", "audit", "generate", "sweep", "report"],
)
def test_help(command, cli):
    for flag in "-h", "--help":
        ran = cli(*command.split(), flag)
        assert ran.code == 0 and ran.out.startswith("Usage: sppe-cert")


@pytest.mark.parametrize(("method", "route"), [("auto", "walk"), ("cells", "cells")])
def test_solve_and_explain(method, route, prints, cli):
    options = "--method", method, "--time-limit", 60, "--jobs", 1, "--output", "c.json"
    prints(("solve", TSV, *options), {**ONE_EQUILIBRIUM, "route": route, "complete": True})
    prints(("explain", "c.json"), ONE_EQUILIBRIUM)
    assert "acme has multiplier 0.4" in cli("explain", "c.json", "--buyer", "acme").out


def test_every_equilibrium(prints):
    every = {
        "claim": "all",
        "unique": False,
        "ranges": {
            "revenue": ["9", "10"],
            "multipliers": [["10/11", "1"], ["1/2", "10/11"], ["1", "1"]],
        },
        "families": [
            {"continuum": False, "equilibria": [0], "constraints": []},
            {"continuum": True, "equilibria": [1, 2, 3]},
        ],
    }
    for method in "auto", "cells":
        search = "solve", MARKETS / "continuum.json", "--all", "--method", method
        prints(search, {**every, "route": "search", "complete": True})
    printed = prints(("explain", CERTIFICATES / "continuum.cert.json"), every)
    assert "sports costs 3" in printed["families"][1]["constraints"][0]


@pytest.mark.parametrize(
    ("option", "claim", "revenue"),
    [("--maximize", "maximum", "102"), ("--minimize", "minimum", "3")],
)
def test_an_optimum(option, claim, revenue, prints):
    market = MARKETS / "bare.json"
    best = {"claim": claim, "objective": "revenue", "equilibria": [{"revenue": revenue}]}
    prints(("solve", market, option, "revenue"), best)
    sweep = "sweep", market, "--vary", "budgets=1:1:1", "-o", "out", "--jobs", 1
    prints((*sweep, option, "revenue"), [{"revenue": revenue}])


def test_check(prints):
    true = (CERTIFICATES / "tsv.cert.json").read_bytes()
    Path("true.json").write_bytes(true)
    Path("false.json").write_bytes(true.replace(b'"2/5"', b'"1/2"'))
    Path("torn.json").write_bytes(true[:100])
    verified = {"path": "true.json", "verdict": "VERIFIED", "rule": None}
    rejected, unreadable = {"verdict": "REJECTED", "rule": "a"}, {"verdict": "UNREADABLE"}
    [printed] = prints(("check", "true.json"), [verified])
    assert "revenue 4 (2 buyers, 2 goods)" in printed["message"]
    prints(("check", "true.json", "torn.json"), [verified, unreadable], code=2)
    prints(("check", "false.json", "torn.json"), [rejected, unreadable], code=1)
    prints(("check", "true.json", "--market", MARKETS / "long.csv"), [{"rule": "market"}], code=1)
    prints(("check", CERTIFICATES, "--jobs", 1), [{"verdict": "VERIFIED"}] * len(PINNED))


def test_crosscheck(prints, cli):
    printed = prints(("crosscheck", TSV, "--time-limit", 120), {"verdict": "agree"})
    assert len(printed["findings"]) >= 7
    for finding in printed["findings"]:
        assert finding["verdict"] == "agree" and finding["check"] and finding["detail"]
    assert cli("crosscheck", TSV, "--time-limit", 0).code == 3


def test_audit(prints):
    exact = {"verdict": "exact", "tolerance": "0", "obstacles": [], "distance": "0"}
    prints(("audit", TSV, MARKETS / "multipliers.csv", "--output", "c.json"), exact)
    assert check("c.json")
    audit = "audit", TSV, "given.csv", "--time-limit", 60
    Path("given.csv").write_text("buyer,multiplier\nacme,0.399\nzest,1\n")
    near = {"verdict": "approximate", "tolerance": "1/100", "distance": "1/1000"}
    prints((*audit, "--tolerance", "0.01"), near)
    Path("given.csv").write_text("buyer,multiplier\nacme,1\nzest,1\n")
    obstacle = {
        "kind": "overspend",
        "buyers": ["acme"],
        "goods": ["sports"],
        "needed": "4",
        "available": "2",
    }
    prints(audit, {"verdict": "fails", "distance": "3/5", "obstacles": [obstacle]}, code=1)


@pytest.mark.parametrize(
    "generator", ["complete", "loose", "sampled", "correlated", "ads", "whales", "ties"]
)
def test_generate(generator, cli):
    header, *rows = cli("generate", generator).out.splitlines()
    assert (header, len(rows)) == ("buyer,budget,g1,g2,g3,g4", 10)


def test_a_seed_gives_the_market_that_it_gave(cli):
    ran = cli("generate", "ads", "--buyers", 12, "--goods", 8, "--seed", 1)
    assert ran.out == (MARKETS / "generated.csv").read_text()


def test_a_sweep(prints):
    first = {
        "budgets": "1/2",
        "reserve:news": "0",
        "verdict": "VERIFIED",
        "revenue": "17",
        "revenue_min": "17",
        "revenue_max": "17",
        "unique": True,
        "welfare": "19",
        "paced_welfare": "17",
        "paced": 2,
        "price:sports": "4",
        "certificate": "point-00000.cert.json",
        "note": "",
    }
    sweep = "sweep", MARKETS / "long.csv", *SWEEP, "--output", "out", "--jobs", 1
    prints(sweep, [first, {"revenue": "35/4"}, {"revenue": "17"}, {"revenue": "11"}])


def test_the_summarys_columns_keep_their_places(cli):
    cli("sweep", MARKETS / "long.csv", *SWEEP, "-o", "out", "--jobs", 1)
    then, now = (Path(folder, "summary.csv") for folder in (MARKETS.parent / "sweep", "out"))
    for old, new in zip(*(path.read_text().splitlines() for path in (then, now)), strict=True):
        assert new.startswith(f"{old},")


def test_what_a_sweep_stores_is_no_market(cli):
    cli("sweep", TSV, "--vary", "budgets=2", "--decimals", 1, "-o", "out", "--jobs", 1)
    shutil.copy(TSV, "out")
    ran = cli("solve", "out", "--json", "--jobs", 1)
    assert (ran.code, [row["market"] for row in json.loads(ran.out)]) == (0, [TSV.name])


def test_explain_tells_a_fault_as_check_does(cli):
    assert cli("explain", "absent", "--json").out == cli("check", "absent").out


def test_the_other_axes_and_a_time_limit(prints):
    axes = ("budget:acme=1:1:1", "supply:sports=3:3:1", "reserves=2:2:1")
    sweep = "sweep", TSV, *(f"--vary={axis}" for axis in axes), "-o", "out", "--jobs", 1
    prints((*sweep, "--time-limit", 0), [{"verdict": "TIMED-OUT"}], code=3)
    row = {"budget:acme": "1", "supply:sports": "3", "reserves": "2", "revenue": "12"}
    prints((*sweep, "--method", "cells"), [row])


def test_a_folder_of_markets(prints):
    Path("in").mkdir()
    shutil.copy(TSV, "in/a.tsv")
    Path("in/b.csv").write_text("buyer,budget,g\nacme,-1,1\n")
    good = {"market": "a.tsv", "verdict": "VERIFIED", "revenue": "4", "certificate": "a.cert.json"}
    prints(("solve", "in", "-o", "out", "--jobs", 2), [good, {"verdict": "BAD-INPUT"}], code=2)
    assert check("out/a.cert.json") and Path("out/summary.csv").is_file()


def test_a_scheduler(prints):
    from distributed import LocalCluster

    Path("in").mkdir()
    shutil.copy(TSV, "in")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        for command in [
            ("sweep", TSV, "--vary", "budgets=1:1:1", "-o", "out"),
            ("solve", "in"),
            ("check", "out"),
        ]:
            prints((*command, "--scheduler", cluster.scheduler_address), [{"verdict": "VERIFIED"}])


@pytest.mark.parametrize(
    ("name", "more"),
    [("european", {}), ("book-june", {"decimal": "point", "totals": "keep"}), ("tsv", GOODS)],
)
def test_every_command_takes_the_reading_options(name, more, cli):
    market = MARKETS / PINNED[name].market
    options = as_options(PINNED[name].reading | more)
    for command in [
        ("solve", market, "-o", "c.json", "--tables", "."),
        ("check", "c.json", "--market", market),
        ("sweep", market, "--vary", "budgets=1:1:1", "-o", "out", "--jobs", 1),
        ("check", "out", "--market", market),
        ("crosscheck", market),
    ]:
        assert cli(*command, *options).code == 0, command
    found = check("c.json").certificate
    rows = zip(found.market.buyers, found.equilibria[0].multipliers)
    text = "buyer\tmultiplier\n" + "".join(f"{buyer}\t{alpha}\n" for buyer, alpha in rows)
    Path("given.tsv").write_text(text, encoding=PINNED[name].reading.get("encoding", "utf-8"))
    assert cli("audit", market, "given.tsv", *options).code == 0


def test_the_exit_codes_of_solve(cli):
    assert cli("solve", "missing.csv").code == 2
    assert cli("solve", TSV, "--no-such-option").code == 2
    assert cli("solve", TSV, "--time-limit", 0, "-o", "c.json").code == 3
    assert not Path("c.json").exists()
