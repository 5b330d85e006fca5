"""Reading a bid log with a separate budgets table, from Python and from each command."""

import gzip
import io
import re
from fractions import Fraction as F
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from sppe_cert import Market, check, read_market
from tests.read.refusals import answered

LOG = "auction,bidder,bid,day\n1,ann,5,mon\n1,bob,8,mon\n1,ann,7,tue\n1,ann,6,tue\n2,bob,4,wed\n"
BUDGETS = "bidder,budget\nbob,3\nann,20\n"
MARKET = Market([[7, 0], [8, 4]], [20, 3], buyers=["ann", "bob"], goods=["1", "2"])
quiet = pytest.mark.filterwarnings("ignore::UserWarning")


def read(log=LOG, budgets=BUDGETS, repeats="max", **options):
    budgets = io.StringIO(budgets) if isinstance(budgets, str) else budgets
    return read_market(io.StringIO(log), budgets=budgets, repeats=repeats, **options)


@pytest.mark.parametrize(
    ("budgets", "words"),
    [
        (BUDGETS + "cy,1\n", "not in the market, so left out: 'cy'"),
        ("bidder,budget\nbob,0\nann,20\n", "paused by a budget of 0.*bob"),
        ("bidder,budget,owner\nbob,1,x\nann,20,y\n", "not used: 'owner'"),
    ],
)
def test_python_warnings_match_the_command_lines_notes(cli, budgets, words):
    Path("log.csv").write_text(LOG), Path("b.csv").write_text(budgets)
    with pytest.warns(UserWarning) as caught:
        read_market("log.csv", budgets="b.csv", repeats="max")
    notes = cli("solve", "log.csv", "--budgets", "b.csv", "--repeats", "max").err.splitlines()[1:]
    assert notes == [f"note: {warning.message}" for warning in caught]
    assert re.search(words, "\n".join(notes))


@quiet
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("budgets", [BUDGETS, BUDGETS.partition("\n")[2]])
def test_no_header_lets_columns_be_named_by_position(separator, budgets):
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


def test_a_refusal_names_the_budgets_tables_that_lie_beside_the_log(cli):
    Path("log.csv").write_text(LOG), Path("ann's budgets.csv").write_text(BUDGETS)
    refusal = cli("solve", "log.csv", "--all", "-o", "c.json").err
    assert "- file ann's budgets.csv may hold the budgets" in refusal
    command = answered(refusal, """--budgets "ann's budgets.csv" --repeats max""")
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
def test_every_command_takes_the_reading_options_and_never_overwrites_the_budgets(cli, command):
    Path("log.csv").write_text(LOG), Path("b.csv").write_text(BUDGETS)
    Path("multipliers.csv").write_text("buyer,multiplier,remark\nann,1,\nbob,7/8,\n")
    options = "--budgets", "b.csv", "--repeats", "max", "--where", "day!=sun", "--layout", "long"
    assert cli("solve", "log.csv", "-o", "c.json", *options).code == 0
    ran = cli(*command.format("d.json").split(), *options)
    assert ran.code == 0 and "2 repeated bids by --repeats max" in ran.err
    assert ("not used: 'remark'" in ran.err) == command.startswith("audit")
    if "{}" in command:
        assert "is an input" in cli(*command.format("b.csv").split(), *options).err
    refusal = cli(*command.split(), "--budgets", "b.csv").err
    assert cli(*answered(refusal, "--repeats max")).code == 0


@pytest.mark.slow
def test_a_folder_of_compressed_logs_shares_one_budgets_table(cli):
    Path("logs").mkdir(), Path("logs/b.csv").write_text(BUDGETS)
    Path("logs/may.csv.gz").write_bytes(gzip.compress(LOG.encode()))
    pd.read_csv(io.StringIO(LOG)).to_parquet("logs/june.parquet")
    command = "solve", "logs", "--budgets", "logs/b.csv", "-o", "out"
    assert "--repeats MAX_OR_LAST" in cli(*command, "--jobs", 1).err
    assert cli(*command, "--jobs", 2, "--repeats", "max").code == 0
    certificates = sorted(Path("out").glob("*.json"))
    assert [path.name for path in certificates] == ["june.cert.json", "may.cert.json"]
    assert all(check(path, market=MARKET) for path in certificates)
