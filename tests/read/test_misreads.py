"""Files that are easy to misread, each with its right result."""

import io
import re
import shlex
import uuid
import warnings
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sppe_cert import InputError, Market, read_market
from tests.read.refusals import answered, is_single, lines, revenue, revenues, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def read(table, **options):
    return read_market(io.StringIO(lines(table)), **options)


def as_workbook(columns, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in list(columns), *zip(*columns.values()):
        book.active.append(row)
    change(book.active)
    book.save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def as_parquet(columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


TYPED = [as_workbook, as_parquet, pd.DataFrame, pl.DataFrame, pa.table]


@pytest.mark.parametrize(
    ("table", "answers", "right"),
    [
        (
            ",lot,firm,bid,budget / 0,a,acme,9,90 / 1,a,acme,8,90 / 2,a,zest,4,90",
            "--repeats max",
            4,
        ),
        (
            ",lot,who,bid,budget / 17,a,acme,9,90 / 3,b,acme,8,90 / 5,a,zest,4,90",
            "--column buyer=who",
            4,
        ),
        (
            "Tender,Bid,Bidder,Bid_value,Budget / t1,1,acme,500,9000 / t1,2,zest,700,9000 / "
            "t2,1,zest,300,9000 / t2,2,acme,400,9000",
            "--column value=Bid_value",
            800,
        ),
        (
            "Tender,Bid,Bidder,Amount,Budget / t1,1,acme,500,9000 / t1,2,zest,700,9000",
            "--column value=Amount",
            500,
        ),
        (
            "timeStepIndex,pvIndex,advertiser,bid,budget / 0,0,acme,5,90 / 0,0,zest,3,90 / "
            "0,1,acme,1,90 / 1,0,acme,2,90 / 1,0,zest,4,90",
            "--column good=timeStepIndex+pvIndex",
            5,
        ),
        ("bidder,auction_id,bid,budget / acme,7001,5,90 / zest,7001.0,3,90", "--ids numbers", 3),
        ("bidder,auction_id,bid,budget / acme,100000,5,90 / zest,1e+05,3,90", "--ids text", 0),
        (
            "request_id,imp_id,bidder,bid,budget / r,1,a,2,9 / r,1,b,3,9 / r,2,a,7,9 / s,1,c,4,9",
            "--column good=request_id+imp_id",
            2,
        ),
        (
            "lot,Campaign,line,bid,budget / 1,a,x,5,7 / 2,a,y,4,9 / 3,a,x,4,7 / 1,b,x,3,9",
            "--column buyer=Campaign+line",
            3,
        ),
        (
            "Campaign,Keyword,Bid,Ad Group Default Bid,Budget / a,g,2,1,9 / b,g,,3,9",
            "--column 'value=Bid|Ad Group Default Bid'",
            2,
        ),
        (
            "Campaign,Keyword,Max. CPC,Default max. CPC,Budget / a,g,2,1,9 / b,g, --,3,9",
            "--column 'value=Max. CPC|Default max. CPC'",
            2,
        ),
        (
            "Campaign,Keyword,Max. CPC,Budget / a,g,2,9 / b,g, --,9 / c,g,1,9",
            "--where 'Max. CPC!=--'",
            1,
        ),
        ('buyer,budget,g / a,inf,"1,200" / b,inf,1000', "--decimal point", 1000),
        (
            "auction_id,item,bidder,bid,budget / 7,w,a,2,9 / 7,w,b,3,9 / 8,w,a,4,9",
            "--column good=auction_id",
            2,
        ),
        (
            "Advertiser,Campaign,Keyword,Bid,Budget / A,x,g,2,9 / A,y,g,3,8",
            "--column buyer=Campaign",
            2,
        ),
        (
            "day,lot,bidder,bid / mon,1,a,5 / mon,1,b,3 / tue,1,c,9 / tue,1,d,8",
            "--default-budget 90 --column good=day+lot",
            11,
        ),
    ],
)
def test_an_ambiguous_table_gets_one_command_with_blanks(cli, table, answers, right):
    refusal = solve(cli, table)
    assert refusal.code == 2 and not is_single(refusal.err)
    assert cli(*answered(refusal.err, answers)).code == 0 and revenue() == right


@pytest.mark.parametrize(
    ("table", "right"),
    [
        (",lot,firm,bid,budget / 0,a,acme,9,90 / 1,b,acme,8,90 / 2,a,zest,4,90", 4),
        (",firm,budget,g / 0,acme,9,5 / 1,zest,9,3", 3),
        ("campaign_id,campaign_name,budget,g / 9001,acme,5,2 / 9002,zest,5,3", 2),
        ("buyer,budget,g,clicks / a,9,4,101 / b,9,3,205", 3),
    ],
)
def test_a_command_has_no_blank_when_only_one_reading_remains(cli, table, right):
    refusal = solve(cli, table).err
    assert is_single(refusal) and revenues(cli, refusal) == [right]


@pytest.mark.parametrize(
    ("table", "unasked", "right"),
    [
        (
            "country,Tender,Bidder,Bid,Budget / north,1,acme,5,90 / north,1,zest,3,90 / "
            "south,1,nova,9,90 / south,1,opal,8,90",
            8,
            11,
        ),
        (
            "advertiser,placement,CPM bid,budget,impressions / acme,top,5,100,10000 / "
            "zest,top,4,100,10000",
            200,
            40,
        ),
        ("item_id,sess,bidder,bid,budget / 1,x,a,5,9 / 2,x,b,3,9 / 3,y,a,2,9 / 4,y,b,4,9", 0, 5),
    ],
)
def test_a_note_names_the_option_that_gives_the_right_market(cli, table, unasked, right):
    note = solve(cli, table).err
    assert revenue() == unasked
    assert solve(cli, table, re.search("use (--column .*)", note)[1]).code == 0
    assert revenue() == right


def test_a_shared_budget_is_noted_and_the_suggested_option_merges_its_buyers(cli):
    table = (
        "Campaign,Keyword,Max CPC,Budget,Budget name / acme-a,shoes,9,5,pool / "
        "acme-b,hats,9,5,pool / zest,shoes,4,100, / zest,hats,4,100, --"
    )
    _, option = shlex.split(re.search("use (--column '.*?'),", solve(cli, table).err)[1])
    market = read(table, columns=dict([option.split("=")]))
    assert (market.buyers, market.budgets) == (("pool", "zest"), (5, 100))


def test_bids_under_their_reserves_are_noted():
    with pytest.warns(UserWarning, match="3 of 3 bids are under.*ceiling.*lowest bid wins"):
        read("tender,bidder,bid,reserve price,budget / 1,a,90,100,5 / 1,b,95,100,5 / 2,a,40,50,5")
    with warnings.catch_warnings(action="error"):
        read("tender,bidder,bid,reserve price,budget / 1,a,90,80,5 / 1,b,75,80,5 / 2,a,60,50,5")


@pytest.mark.parametrize("name", ["1.58222E+18", '"1,58222E+18"', "1.23457E+11", "9.1e+15"])
def test_an_id_that_a_spreadsheet_has_rounded_is_refused(name):
    table = f"auction,bidder,bid,budget / {name},a,1,1"
    with pytest.raises(InputError, match=r"row 2, column 1.*digits are lost"):
        read(table)
    assert read(table, ids="text").goods == (name.strip('"'),)


@pytest.mark.parametrize("form", TYPED)
def test_a_float64_id_too_large_to_be_exact_is_refused(form):
    bids = {"auction": [2.0**53, 2.0**53 + 2], "bidder": ["a", "b"], "bid": [1, 2]}
    with pytest.raises(InputError, match="digits are lost"):
        read_market(form(bids), default_budget=1)


def test_a_float32_id_too_large_to_be_exact_is_refused():
    bids = pd.DataFrame({"auction": np.float32([2**24 + 2]), "bidder": "a", "bid": 1})
    with pytest.raises(InputError, match="digits are lost"):
        read_market(bids, default_budget=1)


def test_names_that_only_look_like_numbers_stay_as_they_are():
    names = ("1.0", "1.1", "1.10", "007", "7", "12E3", "2e+05")
    assert (
        read("buyer,good,value,budget / " + " / ".join(f"a,{n},1,1" for n in names)).goods == names
    )


@pytest.mark.parametrize("form", TYPED)
@pytest.mark.parametrize("number", [23851234567.0, Decimal("23851234567.00")])
@pytest.mark.parametrize("key", ["23851234567", "23851234567.0"])
def test_a_numeric_buyer_id_matches_its_budget_whatever_its_type(form, number, key):
    bids = form({"bidder": [number], "lot": ["g"], "bid": [1]})
    market = read_market(bids, budgets=io.StringIO(f"buyer,budget\n{key},5"), default_budget="inf")
    assert (market.buyers, market.budgets) == (("23851234567",), (5,))


@pytest.mark.parametrize("form", TYPED)
@pytest.mark.parametrize(
    "days",
    [
        [date(2026, 5, 1), date(2026, 5, 2)],
        [datetime(2026, 5, 1), datetime(2026, 5, 2)],
        [datetime(2026, 5, 1, 23, 59), datetime(2026, 5, 2, 9, 30, 0, 500_000)],
        ["2026-05-01T23:59:00Z", "2026-05-02T09:30:00Z"],
    ],
)
def test_where_with_a_date_matches_every_timestamp_on_that_day(form, days):
    def buyers(condition):
        bids = form({"day": days, "lot": [1, 1], "bidder": ["a", "b"], "bid": [1, 2]})
        return read_market(bids, where=condition, default_budget=1).buyers

    assert (buyers("day!=2026-05-02"), buyers("day=2026-05-02")) == (("a",), ("b",))


def test_where_matches_a_date_with_a_time_zone_or_an_explicit_midnight():
    days = pd.to_datetime(["2026-05-01", "2026-05-02"])
    for column in days, days.tz_localize(UTC), days.tz_localize("Asia/Tokyo"):
        bids = pd.DataFrame({"day": column, "lot": 1, "bidder": ["a", "b"], "bid": 1, "budget": 1})
        assert read_market(bids, where="day=2026-05-02").buyers == ("b",)
    bids["day"] = days
    assert read_market(bids, where="day=2026-05-02 00:00:00").buyers == ("b",)


@pytest.mark.parametrize("form", [pd.DataFrame, pl.DataFrame, pa.table])
def test_market_matches_a_frames_columns_by_label_and_keeps_their_types(form):
    values = form({"news": np.float32([0.1, 2]), "sports": [3.5, 4]})
    market = Market(values, [1, 1], goods=["sports", "news"])
    assert market.values == ((F(7, 2), F(1, 10)), (4, 2))
    assert Market(values, [1, 1]).goods == ("news", "sports")


@pytest.mark.parametrize("form", [pd.Series, pl.Series, pa.array])
def test_a_float32_column_is_read_as_its_shortest_decimals(form):
    tenths = form(np.float32([0.1, 0.2]))
    assert Market([[1], [2]], tenths).budgets == (F(1, 10), F(1, 5))
    market = Market.from_bids(form(["a", "b"]), form([7, 7]), tenths, budgets=1)
    assert market.values == ((F(1, 10),), (F(1, 5),))


def test_a_float32_series_of_budgets_is_read_as_its_shortest_decimals():
    budgets = pd.Series(np.float32([0.1]), index=[101.0])
    assert read("lot,bidder,bid / 1,101,2", budgets=budgets).budgets == (F(1, 10),)


def test_a_hidden_column_is_noted():
    def hide(sheet):
        sheet.column_dimensions["D"].hidden = True

    with pytest.warns(UserWarning, match="1 hidden column, 'old', read like the others"):
        read_market(as_workbook({"buyer": ["a"], "budget": [1], "g": [2], "old": [3]}, hide))


BIDS = {"lot": [1, 1], "bidder": ["a", "b"], "bid": [2, 3], "budget": [9, 9]}
MARKET = Market([[2], [3]], [9, 9], buyers=["a", "b"], goods=["1"])


def polars_parquet(frame):
    frame.write_parquet(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize(
    "make",
    [
        lambda: as_parquet(BIDS | {"agent string": ["a\0b", "c"]}),
        lambda: as_workbook(BIDS | {"margin": ["=C2*2", "=C3*2"]}),
        lambda: pl.DataFrame(BIDS | {"hash": pl.Series([2**100, 1], dtype=pl.Int128)}),
        lambda: polars_parquet(
            pl.DataFrame(BIDS | {"hash": pl.Series([2**100, 1], dtype=pl.Int128)})
        ),
        lambda: pl.DataFrame(BIDS | {"tags": [[1], []]}).with_columns(
            pl.col("bidder").cast(pl.Categorical)
        ),
        lambda: pa.record_batch(BIDS | {"at": [{"x": 1}, None]}),
    ],
)
def test_unreadable_cells_in_unused_columns_are_ignored(make):
    assert read_market(make()) == MARKET


def test_a_column_of_lists_in_a_large_data_frame_is_ignored():
    frame = pd.DataFrame({"lot": range(3000), "bidder": "a", "bid": 1, "tags": [[1, 2]] * 3000})
    assert len(read_market(frame, default_budget=1).goods) == 3000


def test_nested_keys_of_json_lines_are_columns():
    text = "".join(
        f'{{"imp": {{"id": 1}}, "bidder": "{b}", "bid": {v}}}\n' for b, v in ("a2", "b3")
    )
    assert read_market(io.StringIO(text), default_budget=9) == MARKET


def test_uuid_names_use_the_standard_hyphenated_form():
    key = uuid.UUID(int=2**127 + 255)
    for column in pa.array([key.bytes] * 2, pa.binary(16)), pa.array([key.bytes] * 2, pa.uuid()):
        assert read_market(as_parquet(BIDS | {"lot": column})).goods == (str(key),)
    assert read_market(pd.DataFrame(BIDS | {"lot": [key] * 2})).goods == (str(key),)


def test_an_index_that_parquet_keeps_in_its_metadata_names_the_buyers():
    frame = pd.DataFrame({"budget": 1, "g": [2, 3]}, pd.RangeIndex(101, 103, name="buyer"))
    assert read_market(io.BytesIO(frame.to_parquet())) == read_market(frame)
    assert read_market(frame).buyers == ("101", "102")


def test_a_table_of_numbers_alone_has_numbered_buyers(cli):
    market = read("V1,V2 / 10,25 / 14,7", layout="wide", default_budget=5)
    assert market == Market([[10, 25], [14, 7]], [5, 5], goods=["V1", "V2"])
    assert "with --layout wide" in solve(cli, "V1,V2 / 10,25", "--default-budget 5").err


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("buyer budget g / a\t1\t2 / b\t3\t4", {}, "first row has spaces.*tabs"),
        ("1 a 2 / 1\tb\t2 / 2\tb\t4", {"no_header": True}, "first row has spaces.*tabs"),
        ("1,a / 1,b,2 / 2,b,4", {"no_header": True}, "row 1: the row has 2 cells and most have 3"),
        ("buyer,budget,g / a,1,-1.6", {}, "'-1.6' is negative"),
        ("buyer;budget;g / a;1;(1,6 €)", {}, r"'\(1,6 €\)' is negative"),
        (
            "Campaign,Keyword,Bid,Budget / a,g,,9",
            {},
            "no bid, or a default bid; write the bid that",
        ),
    ],
)
def test_the_error_on_a_malformed_table_names_the_real_cause(table, options, words):
    with pytest.raises(InputError, match=words):
        read(table, **options)


def test_a_folder_of_markets_may_ignore_a_column_that_one_lacks(cli):
    Path("in").mkdir()
    Path("in/a.csv").write_text("buyer,budget,g,owner\na,1,2,ann\n")
    Path("in/b.csv").write_text("buyer,budget,g\na,1,2\n")
    assert cli("solve", "in", "--ignore-column", "owner", "--jobs", 1).code == 0
    assert "did you mean 'owner'" in cli("solve", "in", "--ignore-column", "ownr", "--jobs", 1).err
