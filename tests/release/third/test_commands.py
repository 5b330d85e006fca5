"""Every command, option, JSON key and table column that the release added still works."""

import io
from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import check, generate, read_market
from tests.release.support import as_options, columns
from tests.release.third.pinned import MARKETS, PINNED, SHOES, is_range

SLOTS = "--slots", "1,0.5"
DRAWS = "--draws", 3, "--seed", 7, "--jobs", 1
RUN = {"draws": 3, "seed": 7, "complete": True}
GSP, VCG = PINNED["shoes-gsp"].path, PINNED["shoes-vcg"].path
BUYERS = ["acme", "zest", "nova"]


def change(before, after):
    return {"before": before, "after": after, "change": str(F(after) - F(before))}


def range_columns(*figures, owner=""):
    return {f"{figure}_{end}{owner}" for figure in figures for end in ("5th", "95th")}


def assert_ranges_by_buyer(sampling, *keys):
    for key in keys:
        assert list(sampling[key]) == BUYERS and all(map(is_range, sampling[key].values()))


@pytest.mark.parametrize(
    ("auction", "printed_as", "prices", "share"),
    [
        ("gsp", "second-price", ["4", "1"], F(1, 3)),
        ("second-price", "second-price", ["4", "1"], F(1, 3)),
        ("vcg", "vcg", ["3", "1"], F(1, 2)),
        ("first-price", "first-price", ["4", "2"], F(0)),
    ],
)
def test_solve_with_slots(auction, printed_as, prices, share, prints):
    """`share` is acme's share of the best slot. It shares both slots with zest."""
    shares = [[share, 1 - share, 0], [1 - share, share, 0]]
    equilibrium = {
        "multipliers": ["2/5", "1", "1"],
        "prices": [[price] for price in prices],
        "top_bids": [["4"], ["4"]],
        "slot_revenues": prices,
        "slot_shares": [list(map(str, row)) for row in shares],
        "allocation": [
            [i, 0, s, str(shares[s][i])] for i in (0, 1) for s in (0, 1) if shares[s][i]
        ],
    }
    expected = {"auction": printed_as, "slots": ["1", "1/2"], "equilibria": [equilibrium]}
    prints(("solve", SHOES, *SLOTS, "--auction", auction, "--tables", "tables"), expected)
    assert columns(Path("tables/slots.csv"))["revenue"] == prices


def test_the_environment_can_name_the_format(cli, monkeypatch):
    for format in 1, 2:
        monkeypatch.setenv("SPPE_CERT_FORMAT", str(format))
        assert cli("solve", SHOES, "-o", f"{format}.json").code == 0
        assert check(f"{format}.json").certificate.format == format


def test_solve_with_draws(prints):
    command = "solve", SHOES, *SLOTS, *DRAWS, "--tables", "tables"
    sampling = prints(command, {"sampling": RUN})["sampling"]
    assert is_range(sampling["revenue"])
    assert_ranges_by_buyer(sampling, "multipliers", "spend")
    table = columns(Path("tables/sampling.csv"))
    assert table["buyer"] == BUYERS and table.keys() >= range_columns("multiplier", "spend")


def test_compare_with_slots_and_a_buyer(prints):
    expected = {
        "before": {"auction": "second-price", "slots": ["1", "1/2"]},
        "after": {"auction": "vcg", "slots": ["1", "1/2"]},
        "buyer": {
            "name": "zest",
            "budget": {"before": "inf", "after": "inf"},
            "multiplier": change("1", "1"),
            "spend": change("3", "2"),
            "surplus": change("1/3", "1"),
        },
        "slots": [change("4", "3"), change("1", "1")],
    }
    caveats = prints(("compare", GSP, VCG, "--buyer", "zest"), expected)["caveats"]
    assert caveats and all(isinstance(sentence, str) for sentence in caveats)
    other_weights = PINNED["one-heavy-slot"].path
    prints(("compare", GSP, other_weights), {"differences": [{"what": "slots", "count": 1}]})


def test_compare_with_draws(prints):
    command = "compare", GSP, VCG, *DRAWS, "--tables", "tables"
    sampling = prints(command, {"sampling": {**RUN, "keeps_sign": 3}})["sampling"]
    assert is_range(sampling["revenue_change"])
    assert_ranges_by_buyer(sampling, "spend_change", "surplus_change")
    for side in sampling["before"], sampling["after"]:
        assert is_range(side["revenue"])
        assert_ranges_by_buyer(side, "multipliers", "spend")
    table = columns(Path("tables/sampling.csv"))
    assert table["market"] == ["before"] * 3 + ["after"] * 3
    assert table.keys() >= range_columns("multiplier", "spend", "spend_change", "surplus_change")


def test_a_sweep_of_a_factor_on_a_budget_with_slots_and_draws(prints):
    expected = {
        "budget:acme": "5/2",
        "slot_1_revenue": "4",
        "slot_2_revenue": "1",
        "multiplier:acme": "2/5",
        "spend:acme": "5/2",
        "surplus:acme": "5",
        "spend_change:acme": "1/2",
        "surplus_change:acme": "1/3",
        "sampling_draws": 3,
        "sampling_seed": 7,
        "draws_keeping_sign": 3,
        "draws_best": 3,
    }
    command = "sweep", SHOES, *SLOTS, "--vary", "budget:acme=1.25x", *DRAWS, "-o", "out"
    [row] = prints(command, [expected])
    ranges = range_columns("revenue", "revenue_change")
    ranges |= range_columns("spend_change", "surplus_change", owner=":acme")
    assert all(isinstance(row[key], float) for key in ranges)


def test_a_sweep_of_the_number_of_slots(prints):
    command = "sweep", SHOES, *SLOTS, "--auction", "gsp", "--vary", "slots=1,2", "--jobs", 1
    prints(
        (*command, "-o", "out"), [{"slots": "1", "revenue": "4"}, {"slots": "2", "revenue": "5"}]
    )


def test_a_folder_of_markets_is_solved_with_slots(prints):
    Path("in").mkdir()
    Path("in/a.json").write_bytes(SHOES.read_bytes())
    command = "solve", "in", "-o", "out", *SLOTS, "--auction", "vcg", "--jobs", 1
    prints(command, [{"market": "a.json", "revenue": "4"}])


@pytest.mark.parametrize("paths", [[GSP], [GSP, VCG]], ids=["certificate", "comparison"])
def test_report_with_draws(paths, cli):
    assert cli("report", *paths, *DRAWS, "-o", "page.html").code == 0
    assert "VERIFIED" in Path("page.html").read_text(encoding="utf-8")


def test_audit_with_slots(prints):
    Path("pacer.csv").write_text("buyer,multiplier\nacme,0.399\nzest,1\nnova,1\n")
    expected = {
        "verdict": "approximate",
        "slots": ["1", "1/2"],
        "revenue": "499/100",
        "nearest_revenue": "5",
        "least_tolerance": "1/400",
        "strict_misses": [{"buyer": "acme", "kind": "underspend", "share": "1/2", "amount": "1"}],
    }
    prints(("audit", SHOES, "pacer.csv", *SLOTS, "--auction", "gsp", "--tolerance", 0.01), expected)


def test_crosscheck_with_slots(prints):
    prints(("crosscheck", SHOES, *SLOTS, "--auction", "vcg"), {"verdict": "agree"})


@pytest.mark.parametrize(
    "name", ["sample", "digits", "ids-text", "ids-numbers", "halves", "days", "fallback"]
)
def test_solve_and_read_take_the_new_reading_options(name, cli, prints):
    pinned = PINNED[name]
    source = pinned.market, *as_options(pinned.reading)
    format = check(pinned.path).certificate.format  # which the digest depends on
    prints(("solve", *source, "--format", format), {"digest": pinned.digest})
    assert cli("read", *source).code == 0
    ran = cli("read", *source, "--output", "-")
    assert ran.code == 0 and check(pinned.path, market=read_market(io.StringIO(ran.out)))


def test_sweep_audit_and_crosscheck_take_the_new_reading_options(prints):
    source = MARKETS / "halves", "--parts", "--ids", "text", "--digits", 2, "--sample", 1
    Path("pacer.csv").write_text("buyer,multiplier\nacme,0.4\nzest,1\n")
    prints(
        ("sweep", *source, "--vary", "budgets=1.5", "-o", "out", "--jobs", 1), [{"revenue": "4"}]
    )
    prints(("audit", *source, "pacer.csv"), {"verdict": "exact"})
    prints(("crosscheck", *source), {"verdict": "agree"})


@pytest.mark.parametrize(
    ("command", "options"),
    [
        *((command, "--scheduler") for command in ("solve", "compare", "report")),
        ("read", "--budgets --column --decimal --default-budget --encoding --goods --layout"),
        ("read", "--ignore-column --no-header --repeats --sheet --totals --where"),
    ],
)
def test_help_lists_the_options_that_are_shared_with_older_commands(command, options, cli):
    ran = cli(command, "-h")
    assert ran.code == 0 and set(options.split()) <= set(ran.out.split())


@pytest.mark.parametrize(
    "generator", ["lines", "keywords", "ratings", "clicks", "alike", "clones", "whale-log"]
)
def test_generate_draws_the_new_logs_with_a_budget_scale(generator, cli):
    ran = cli("generate", generator, "--buyers", 9, "--auctions", 30, "--budget-scale", "0.2")
    assert ran.code == 0 and ran.out.startswith("buyer,good,value,budget")
    scaled = generate(generator, buyers=9, goods=30, budget_scale=0.2)
    unscaled = generate(generator, buyers=9, goods=30)
    assert read_market(io.StringIO(ran.out)) == scaled
    assert scaled.values == unscaled.values and sum(scaled.budgets) < sum(unscaled.budgets)
