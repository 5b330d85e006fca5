"""Budgets from elsewhere, repeated bids, chosen rows, and tables with no header."""

import gzip
import io
import math
import random
import re
from fractions import Fraction as F
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from sppe_cert import InputError, Market, check, read_market
from sppe_cert.read.containers import delimited
from tests.read.refusals import commands

LOG = "auction,bidder,bid,day\n1,ann,5,mon\n1,bob,8,mon\n1,ann,7,tue\n1,ann,6,tue\n2,bob,4,wed\n"
BUDGETS = "bidder,budget\nbob,3\nann,20\n"
MARKET = Market([[7, 0], [8, 4]], [20, 3], buyers=["ann", "bob"], goods=["1", "2"])
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


def read(log=LOG, budgets=BUDGETS, repeats="max", **options):
    budgets = io.StringIO(budgets) if isinstance(budgets, str) else budgets
    return read_market(io.StringIO(log), budgets=budgets, repeats=repeats, **options)


@quiet
@pytest.mark.parametrize(
    "budgets",
    [
        BUDGETS,
        "Budgets, May\n\nDaily Budget (EUR);Kunde\n3,0;bob\n20;ann\n",
        "campaign_id,campaign_name,budget,Status\n1,ann,20,Enabled\n2,bob,3,Enabled\n3,cy,1,\n",
        {"ann": 20, "bob": 3.0},
        pd.Series({"bob": 3, "ann": 20}),
        pd.DataFrame({"budget": [3, 20]}, index=["bob", "ann"]),
    ],
)
def test_budgets_are_matched_by_name(budgets):
    assert read(budgets=budgets) == MARKET


@quiet
def test_the_table_goes_before_the_markets_own_budgets_and_those_before_the_default():
    wide = "buyer,budget,g\nann,1,5\nbob,2,5\ncy,,5\n"
    with pytest.warns(UserWarning, match="replaces the market's budget of 1 buyer"):
        market = read(wide, "buyer,budget\nann,inf\nbob,\n", default_budget=F(1, 3))
    assert market.budgets == (math.inf, 2, F(1, 3))
    varying = "buyer,good,bid,budget\nann,g,1,9\nann,h,1,8\n"
    assert read(varying, ignore="budget").budgets == (20,)
    assert read("buyer,g,h\nann,1,2\n", None, default_budget=0).budgets == (0,)
    assert read('{"budgets": [1, 2], "values": [[1], [1]]}', {"b2": 5}).budgets == (1, 5)


@pytest.mark.parametrize(
    ("budgets", "options", "words"),
    [
        ("buyer,budget\nann,1\n", {}, "row 3.*no budget for this buyer, 'bob'.*--default-budget"),
        ("buyer,budget\nann,1\nBob,2\n", {"default_budget": 1}, "if this is 'Bob', spell"),
        ("buyer,budget\nx,1\n", {"default_budget": 1}, "none of these names"),
        (BUDGETS + "ann,20\n", {}, "row 4.*'ann' is repeated"),
        (BUDGETS + "Total,23\n", {}, "totals row"),
        ("buyer,budget\nann,1\nbob,-1\n", {}, "row 3.*negative"),
        ("buyer,budget,state\nann,1,enabled\nbob,1,paused\n", {}, "'paused'.*--where"),
        ("buyer,daily budget,total budget\nann,1,9\nbob,1,9\n", {}, "could each be the budget"),
        ("ann,1\nbob,2\n", {}, "no budget column"),
        ('{"ann": 1}', {}, "is JSON"),
        (BUDGETS, {"default_budget": "x"}, "the default budget: 'x' is not a number"),
        (BUDGETS, {"repeats": "sum"}, "repeats must be one of max, last"),
        (BUDGETS, {"repeats": None}, "row 4.*repeated from row 2.*--repeats"),
        (BUDGETS, {"where": "day"}, "COLUMN=VALUE"),
        (BUDGETS, {"where": {"day": "sun"}}, "no row meets.*holds 'mon', 'tue', 'wed'"),
        (BUDGETS, {"where": {"day": "wed", "auction": 1}}, "no row meets every"),
    ],
)
def test_refusals(budgets, options, words):
    with pytest.raises(InputError, match=words):
        read(budgets=budgets, **options)


@pytest.mark.parametrize(
    ("budgets", "words"),
    [
        (BUDGETS + "cy,1\n", "not in the market, so left out: 'cy'"),
        ("bidder,budget\nbob,0\nann,20\n", "paused by a budget of 0.*bob"),
        ("bidder,budget,owner\nbob,1,x\nann,20,y\n", "not used: 'owner'"),
    ],
)
def test_python_warns_of_what_the_command_notes(cli, budgets, words):
    Path("log.csv").write_text(LOG), Path("b.csv").write_text(budgets)
    with pytest.warns(UserWarning) as caught:
        read_market("log.csv", budgets="b.csv", repeats="max")
    notes = cli("solve", "log.csv", "--budgets", "b.csv", "--repeats", "max").err.splitlines()[1:]
    assert notes == [f"note: {warning.message}" for warning in caught]
    assert re.search(words, "\n".join(notes))


@quiet
@pytest.mark.parametrize("form", ["{}", "{}.25", "{}/7", "0.{}123456789012345678901"])
@pytest.mark.parametrize("large", [0, 10**6])
def test_repeats_against_a_dictionary(form, large, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", large)
    rng = random.Random(1)
    rows = [(rng.randrange(9), rng.randrange(6), form.format(rng.randrange(12))) for _ in range(99)]
    log = "lot,bidder,bid\n" + "".join(f"{lot},{who},{bid}\n" for lot, who, bid in rows)
    for rule, pick in ("max", max), ("last", lambda _, later: later):
        bids = {}
        for lot, who, bid in rows:
            bids[who, lot] = pick(bids.get((who, lot), 0), F(bid))
        expected = Market.from_bids(*zip(*bids), bids.values(), budgets=1)
        assert read(log, None, rule, default_budget=1) == expected


@quiet
@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"day": "mon"}, ((5,), (8,))),
        ({"DAY": ["Mon", "wed"]}, ((5, 0), (8, 4))),
        (["day!=tue", "auction=1"], ((5,), (8,))),
        ("bidder=bob", ((8, 4),)),
    ],
)
def test_where(where, values):
    assert read(where=where).values == values


@quiet
@pytest.mark.parametrize("spelling", ["Mon", "mon.", "ｍｏｎ"])
def test_a_row_is_not_lost_for_its_spelling(spelling):
    log = LOG.replace("8,mon", f"8,{spelling}")
    with pytest.raises(InputError, match=r"row 3.*is nearly 'mon'"):
        read(log, where="day=mon")
    assert read(log, where={"day": ["mon", spelling]}).buyers == ("ann", "bob")
    assert read(log, where=["day=mon", f"day!={spelling}"]).buyers == ("ann",)


@quiet
def test_where_reaches_the_side_tables():
    budgets = "buyer,budget,state\nann,1,enabled\nbob,1,paused\n"
    assert read(budgets=budgets, where={"state": "enabled"}, default_budget=5).budgets == (1, 0)
    by_day = "buyer,day,budget\nann,mon,1\nbob,mon,2\nann,tue,3\nbob,tue,4\n"
    goods = io.StringIO("good,reserve\n1,2\n2,3\n")
    market = read(budgets=by_day, where={"day": "mon"}, goods=goods)
    assert (market.budgets, market.reserves) == ((1, 2), (2,))


@quiet
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("budgets", [BUDGETS, BUDGETS.partition("\n")[2]])
def test_no_header(separator, budgets):
    log = LOG.partition("\n")[2].replace(",", separator)
    columns = {"good": 1, "buyer": 2, "value": 3}
    assert read(log, budgets, no_header=True, columns=columns) == MARKET
    frame = pd.read_csv(io.StringIO(log), header=None, sep=separator)
    options = {"budgets": {"ann": 1, "bob": 1}, "where": {4: "mon"}, "columns": columns}
    assert read_market(frame, no_header=True, **options).values == ((5,), (8,))


def test_a_wide_table_with_no_header_names_its_goods_by_position():
    columns = {"buyer": "1", "budget": "2"}
    market = read("a;1;0,5;2\nb;1;1,5;3\n", None, no_header=True, columns=columns)
    assert market.goods == ("3", "4") and market.values[0] == (F(1, 2), 2)


@quiet
def test_one_workbook_may_hold_the_bids_and_the_budgets(tmp_path):
    book = openpyxl.Workbook()
    for text in BUDGETS, LOG:
        sheet = book.create_sheet()
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path := tmp_path / "both.xlsx")
    assert read_market(path, budgets=path, repeats="max") == MARKET


def test_a_refusal_proposes_the_budgets_table_that_lies_beside_the_log(cli):
    Path("log.csv").write_text(LOG), Path("old budgets.csv").write_text("buyer,budget\nann,1\n")
    assert "--budgets FILE" in cli("solve", "log.csv").err.splitlines()[-1]
    Path("ann's budgets.csv").write_text(BUDGETS)
    proposed = commands(cli("solve", "log.csv", "--all", "-o", "c.json").err)
    [command] = [one for one in proposed if one[-3:] == ["ann's budgets.csv", "--repeats", "max"]]
    assert cli(*command).code == 0
    assert check("c.json", market=MARKET).certificate.claim == "all"


@pytest.mark.parametrize(
    "command",
    [
        "solve log.csv -o {}",
        "audit log.csv multipliers.csv --tolerance 0.9 -o {}",
        "sweep log.csv --vary budgets=1,2 --jobs 1 -o out",
        "crosscheck log.csv",
        "check c.json --market log.csv",
    ],
)
def test_every_command_takes_the_options_and_spares_the_budgets(cli, command):
    Path("log.csv").write_text(LOG), Path("b.csv").write_text(BUDGETS)
    Path("multipliers.csv").write_text("buyer,multiplier,remark\nann,1,\nbob,7/8,\n")
    options = "--budgets", "b.csv", "--repeats", "max", "--where", "day!=sun", "--layout", "long"
    assert cli("solve", "log.csv", "-o", "c.json", *options).code == 0
    ran = cli(*command.format("d.json").split(), *options)
    assert ran.code == 0 and "2 repeated bids by --repeats max" in ran.err
    assert ("not used: 'remark'" in ran.err) == command.startswith("audit")
    if "{}" in command:
        assert "is an input" in cli(*command.format("b.csv").split(), *options).err
    proposed = commands(cli(*command.split(), "--budgets", "b.csv").err)
    [advised] = [one for one in proposed if one[-3:] == ["b.csv", "--repeats", "max"]]
    assert cli(*advised).code == 0


def test_a_folder_of_packed_logs_shares_one_budgets_table(cli):
    Path("logs").mkdir(), Path("logs/b.csv").write_text(BUDGETS)
    Path("logs/may.csv.gz").write_bytes(gzip.compress(LOG.encode()))
    pd.read_csv(io.StringIO(LOG)).to_parquet("logs/june.parquet")
    command = "solve", "logs", "--budgets", "logs/b.csv", "-o", "out"
    assert "; or --repeats max; or --repeats last" in cli(*command, "--jobs", 1).err
    assert cli(*command, "--jobs", 2, "--repeats", "max").code == 0
    certificates = sorted(Path("out").glob("*.json"))
    assert [path.name for path in certificates] == ["june.cert.json", "may.cert.json"]
    assert all(check(path, market=MARKET) for path in certificates)
