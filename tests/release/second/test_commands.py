"""A program that uses every command, option and JSON key that the release added, but for sweeps."""

import gzip
import hashlib
import json
from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import check, example, read_market
from tests.release.second.pinned import MARKETS, PINNED, READINGS, RESERVE, STORED, THREE
from tests.release.support import as_options, columns, numbers

FIRST_PRICE = "--auction", "first-price"
NO_MISS = {"kind": "none", "share": "0", "amount": "0"}
TABLE_DIGESTS = {
    "complete": "4c8a6863374b5618",
    "loose": "eec89a8230245a56",
    "sampled": "0d5359f03cb7b613",
    "correlated": "19d2ff52f11e970f",
    "ads": "43718fa1884a1e5a",
    "whales": "ea1cdf1840ff68d7",
    "ties": "b2fb3fca93d58d1e",
}


def change(before, after):
    return {"before": before, "after": after, "change": str(F(after) - F(before))}


@pytest.mark.parametrize("command", ["compare", "examples"])
def test_help(command, cli):
    ran = cli(command, "-h")
    assert ran.code == 0 and ran.out.startswith(f"Usage: sppe-cert {command}")


@pytest.mark.parametrize("format", [1, 2])
def test_solve_takes_a_format_an_auction_and_the_papers_method(format, prints):
    options = "--format", format, "--auction", "second-price", "--method", "paper", "-o", "c.json"
    found = {"multipliers": ["2/5", "1"], "prices": ["4", "3"]}
    expected = {"auction": "second-price", "route": "paper", "equilibria": [found]}
    prints(("solve", RESERVE, *options), expected)
    assert json.loads(Path("c.json").read_bytes())["format"] == f"sppe-cert/{format}"


def test_bounds(prints, cli):
    expected = {"verdict": "VERIFIED", "claim": "bounds", "complete": True}
    printed = prints(("solve", THREE, "--bounds", "--gap", "0.01", "-o", "c.json"), expected)
    low, high = numbers(printed["ranges"]["revenue"])
    assert low <= 3 and high >= 102 and 0 <= F(printed["gap"]) <= F(1, 100)
    assert len(printed["ranges"]["multipliers"]) == 3 and check("c.json").certificate.format == 2
    assert cli("solve", THREE, "--bounds", "--format", 1, "-o", "c.json").code == 2


def test_first_price_and_open_shares(prints):
    ranges = {"revenue": ["4", "10"], "multipliers": [["2/5", "2/5"], ["1", "1"]]}
    expected = {"auction": "first-price", "ranges": ranges}
    prints(("solve", RESERVE, *FIRST_PRICE, "--all"), {**expected, "claim": "all"})
    entries = [{"revenue": revenue, "open_shares": [[1, 1]]} for revenue in ("10", "4")]
    stored = PINNED["first-price-bounds"].path
    prints(("explain", stored), {**expected, "gap": "0", "equilibria": entries})


def test_compare(prints):
    before, after = PINNED["metrics"], STORED / "sweep/point-00001.cert.json"
    reserves = [{"good": good, "before": "0", "after": "7/2"} for good in ("Sales", "Clicks")]
    one_loses = {"count": 2, "gains": 0, "losses": 1, "gainers": []}
    expected = {
        "verdict": "VERIFIED",
        "before": {
            "path": str(before.path),
            "auction": "second-price",
            "claim": "equilibrium",
            "digest": before.digest,
            "revenue_range": None,
        },
        "after": {"path": str(after), "claim": "bounds", "revenue_range": ["4", "4"]},
        "differences": [{"what": "reserves", "count": 2, "examples": reserves}],
        "revenue": change("22/5", "4"),
        "surplus": change("28/5", "3"),
        "welfare": change("10", "7"),
        "paced_welfare": change("7", "4"),
        "revenue_change_range": None,
        "direction": "unproved",
        "holds": False,
        "buyers": {**one_loses, "losers": [{"name": "zest", **change("13/5", "0")}]},
        "goods": {**one_loses, "losers": [{"name": "Clicks", **change("2/5", "0")}]},
    }
    prints(("compare", before.path, after, "--top", 1), expected)


def test_compare_with_ranges_and_decimals(prints, cli):
    both = STORED / "sweep/baseline.json.gz", STORED / "sweep/point-00000.cert.json"
    rise = {"direction": "rises", "holds": True, "revenue_change_range": ["3/5", "3/5"]}
    prints(("compare", *both), {**rise, "goods": {"gainers": [{"name": "Clicks"}]}})
    assert "4.400" in cli("compare", *both, "--decimals", 3).out


def test_compare_lists_faults(prints):
    true = PINNED["metrics"].path
    Path("false.json").write_bytes(true.read_bytes().replace(b'"2/5"', b'"1/2"'))
    fault = {"path": "false.json", "verdict": "REJECTED"}
    prints(("compare", true, "false.json"), {"verdict": "REJECTED", "faults": [fault]}, code=1)


def test_crosscheck(prints):
    prints(("crosscheck", RESERVE, *FIRST_PRICE), {"verdict": "agree", "complete": True})


def test_audit(prints):
    exact = "audit", RESERVE, MARKETS / "multipliers.csv", "-o", "c.json"
    expected = {"verdict": "exact", "overspend": "0", "far": False, "misses": [NO_MISS] * 2}
    for auction in "second-price", "first-price":
        prints((*exact, "--format", 2, "--auction", auction), {**expected, "auction": auction})
        stored = check("c.json").certificate
        assert (stored.auction, stored.digest) == (auction, PINNED["audited"].digest)
    Path("given.csv").write_text("buyer,multiplier\nacme,1\nzest,1\n")
    miss = {"buyer": "acme", "kind": "overspend", "share": "1", "amount": "2"}
    prints(("audit", RESERVE, "given.csv"), {"verdict": "fails", "misses": [miss, NO_MISS]}, code=1)
    lenient = "audit", RESERVE, "given.csv", "--tolerance", "0.01", "--overspend", 1
    prints(lenient, {"verdict": "approximate", "overspend": "1", "far": True})


@pytest.mark.parametrize(
    ("name", "buyers", "auctions", "seed"),
    [
        ("log.csv", 10, 40, 2),
        ("cents.csv.gz", 3, 450, 1),
        ("thin.csv", 20, 40, 2),
        ("dense.csv", 2, 40, 1),
    ],
)
def test_a_seed_gives_the_log_that_it_gave(name, buyers, auctions, seed, cli):
    size = "--buyers", buyers, "--auctions", auctions, "--seed", seed
    with (gzip.open if name.endswith(".gz") else open)(MARKETS / name, "rt") as stored:
        assert cli("generate", name.split(".")[0], *size).out == stored.read()


@pytest.mark.parametrize("generator", TABLE_DIGESTS)
def test_a_seed_gives_the_table_that_it_gave(generator, cli):
    text = cli("generate", generator, "--seed", 1).out
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == TABLE_DIGESTS[generator]


@pytest.mark.parametrize("folder", [(), ("samples",)])
def test_examples(folder, cli):
    assert cli("examples", *folder).code == 0
    written = Path(*folder or ["certificates"])
    for name in "ad-market", "continuum", "one-good", "three-equilibria", "two-goods":
        assert read_market(written / f"{name}.json") == example(name)
        assert check(written / f"{name}.cert.json", market=example(name))


@pytest.mark.parametrize("name", READINGS)
def test_every_command_takes_the_reading_options(name, cli):
    market, options = PINNED[name].market, as_options(READINGS[name])
    for command in [
        ("solve", market, "--tables", "."),
        ("sweep", market, "--vary", "budgets=1", "-o", "out", "--jobs", 1),
        ("crosscheck", market),
    ]:
        assert cli(*command, *options).code == 0, command
    found = columns(Path("buyers.csv"))
    rows = zip(["buyer", *found["buyer"]], ["multiplier", *found["multiplier"]])
    Path("given.csv").write_text("".join(f"{buyer},{alpha}\n" for buyer, alpha in rows))
    assert cli("audit", market, "given.csv", *options).code == 0
