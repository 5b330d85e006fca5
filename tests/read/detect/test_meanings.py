"""What headers and status cells mean: paused rows, units, and goods that resemble metrics."""

import io
import warnings
from pathlib import Path

import pytest

from sppe_cert import InputError, read_market
from tests.read.refusals import answered, lines, revenue, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def read(table, **options):
    return read_market(io.StringIO(lines(table)), **options)


def test_excluding_paused_rows_still_refuses_removed_ones():
    table = "buyer,budget,g,Status / a,9,4,Enabled / b,9,3,Paused / c,9,2,Removed"
    with pytest.raises(InputError, match="1 row is marked 'Removed'"):
        read(table, where=["Status!=Paused"])
    assert read(table, where=["Status!=Paused", "Status!=Removed"]).buyers == ("a",)
    assert read(table, where={"Status": ["Enabled", "Removed"]}).buyers == ("a", "c")


def test_no_suggested_option_drops_the_rows_that_hold_the_budgets():
    with pytest.raises(InputError, match="the value is blank") as error:
        read("buyer,good,value,budget / a,,,9 / a,g,2, / a,h,,")
    assert "--where" not in str(error.value)


def test_a_unit_that_only_some_headers_name_is_noted():
    with pytest.warns(UserWarning, match="must be in cents too"):
        read("lot,bidder,bid (cents),budget / 1,a,200,500")
    with warnings.catch_warnings(action="error"):
        assert read("lot,bidder,bid (cents),budget (cents) / 1,a,200,500").budgets == (500,)
    with pytest.raises(InputError, match="one unit"):
        read("lot,bidder,bid (cents) / 1,a,200", budgets=io.StringIO("buyer,budget_usd\na,5\n"))


def test_a_paused_good_is_not_sold():
    table, goods = "buyer,budget,g,h / a,9,4,2", "good,supply,status / g,5,Paused / h,6,Enabled"
    with pytest.raises(InputError, match="status=Enabled"):
        read(table, goods=io.StringIO(lines(goods)))
    assert read(table, goods=io.StringIO(lines(goods)), where=["status=Enabled"]).supply == (0, 6)


def test_the_second_column_of_a_budgets_table_may_be_named_as_the_budget(cli):
    Path("b.csv").write_text("bidder,amount\na,1\nb,9\n")
    refusal = solve(cli, "lot,bidder,bid / 1,a,4 / 1,b,3", "--budgets b.csv")
    assert cli(*answered(refusal.err, "--column budget=amount")).code == 0 and revenue() == 3


@pytest.mark.parametrize(
    "table",
    [
        "buyer,budget,g,h / a,9,3,1000 / b,9,4,1001 / c,9,5,1002",
        "buyer,budget,g,h / " + " / ".join(f"b{i},9,{990 + 7 * i},{1000 + i}" for i in range(9)),
        "g,buyer,budget,h / 120,a,9,80 / 150,b,9,90",
        "g,buyer,budget,h / 10,a,9,3 / 4,b,9,4 / 4,c,9,5",
        "buyer,budget,red shoes,cheap flights,solar panel cost,ps6 release date / a,9,1,2,3,4",
        "buyer,budget,g,h,Max / a,9,4,2,3 / b,9,2,3,3 / Max,9,4,2,1",
        "buyer,budget,g / Reserve,5,3 / a,9,4",
        "buyer,budget,g,h / Ann,9,4,1 / Min,5,3,2 / Max,7,2.5,6",
    ],
)
def test_valid_wide_tables_that_resemble_logs_or_reports_are_read(table):
    header, *rows = table.split(" / ")
    market = read(table)
    assert market.goods == tuple(h for h in header.split(",") if h not in ("buyer", "budget"))
    assert len(market.buyers) == len(rows)


def test_among_many_search_queries_only_a_real_metric_is_refused_as_a_good():
    goods = (*(f"{a}{b} shoes" for a in "bcdfghjklm" for b in "bcdfghjklm"), "pay per click jobs")
    goods += ("dog training spend",)
    assert read(f"buyer,budget,{','.join(goods)} / a,9{',2' * len(goods)}").goods == goods
    with pytest.raises(InputError, match=r"'link clicks' \(a metric\) does not"):
        read(f"buyer,budget,{','.join(goods)},link clicks / a,9,1{',2' * len(goods)}")


NAMES = (
    "Cost Plus,Click & Collect,Madrid,android,Paid search,video,Prime time,Monday,2026-05-01,Lot A,"
    "Parking lot,Day 1,Hour 3,Auction 2,impression 7,promo code,car key,low cost flights,NO,mobile,"
    "budget hotels,cap,Total Wine,48 hours,101,search,Top of page,Dates,liquid,Max,home page,app,"
    "weekend,daytime,New Year,Top position,First row,noon,payday,timeline,timeshare,window,Row A,"
    "Start page,last minute,Downloads"
)


@pytest.mark.parametrize("goods", [*NAMES.split(","), "day,night", "floor,balcony", "value"])
def test_goods_whose_names_resemble_ids_dates_or_metrics_are_read(goods):
    cells = ",".join("2" * len(goods.split(",")))
    table = f"buyer,budget,{goods} / Average Joe,1,{cells} / Max,1,{cells.replace('2', '3')}"
    assert read(table).goods == tuple(goods.split(","))
