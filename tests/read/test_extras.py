"""The columns that stay outside the market: logged costs, and groups of goods and of buyers."""

import io
from fractions import Fraction
from pathlib import Path

import pandas
import pytest
from flint import fmpq

from sppe_cert import InputError
from sppe_cert.read.options import Condition, Options
from sppe_cert.read.reading import read as read_source

LOG = """request,placement,advertiser,team,bid,budget,paid
1,feed,acme,big,4,9,0.1
1,feed,zest,,3,9,0
2,search,acme,,1,9,
2,,zest,small,5,9,0.2
3,feed,acme,big,0,9,1/3
"""
OWN = {"good": "request", "buyer": "advertiser"}
ALL = OWN | {"cost": "paid", "good_group": "placement", "buyer_group": "team"}
WIDE = "buyer,budget,team,paid,a,b\nacme,9,big,1.5,1,1\nzest,9,,2,0,3\n"
BIDS = "buyer,good,value\nacme,a,1\nacme,b,1\nzest,b,3\n"


def read(table, columns, budgets=None, goods=None, **options):
    source, goods, budgets = (
        io.StringIO(x) if isinstance(x, str) else x for x in (table, goods, budgets)
    )
    return read_source(source, goods, Options(columns=columns, **options), budgets)


def groups(found):
    return [found.names[code] if code >= 0 else None for code in found.codes]


def test_costs_are_exact_and_groups_may_be_given_once():
    found = read(LOG, ALL)
    assert found.costs.total == fmpq(19, 30)
    assert list(found.costs.by_buyer) == [fmpq(13, 30), fmpq(1, 5)]
    assert list(found.costs.by_good) == [fmpq(1, 10), fmpq(1, 5), fmpq(1, 3)]
    assert groups(found.good_groups) == ["feed", "search", "feed"]
    assert list(found.good_groups.members("feed")) == [0, 2]
    assert groups(found.buyer_groups) == ["big", "small"]


def test_they_stay_outside_the_market_and_no_header_makes_them():
    plain = read(LOG.replace("paid", "cost").replace("team", "buyer_group"), OWN)
    assert plain.market == read(LOG, ALL).market
    assert plain.costs is plain.good_groups is plain.buyer_groups is None


def test_typed_tables_give_the_same(tmp_path):
    frame = pandas.read_csv(io.StringIO(LOG.replace("1/3", "0.3")))
    frame.to_parquet(tmp_path / "m.parquet")
    frame.to_excel(tmp_path / "m.xlsx", index=False)
    for source in frame, *tmp_path.iterdir():
        found = read(source, ALL)
        assert found.costs.total == fmpq(3, 5)
        assert groups(found.good_groups) == ["feed", "search", "feed"]


@pytest.mark.parametrize("rule", ["max", "last"])
def test_a_bid_that_is_dropped_as_a_repeat_was_still_paid_for(rule):
    found = read(LOG + "1,feed,acme,,2,9,7\n", ALL, repeats=rule)
    assert found.costs.by_good[0] == fmpq(71, 10)


def test_rows_that_where_leaves_out_cost_nothing():
    found = read(LOG, ALL, where=(Condition.of("request!=3"),))
    assert found.costs.total == fmpq(3, 10)


def test_a_cost_may_be_computed_and_a_group_may_be_part_of_a_name():
    columns = {"good": "placement+request", "buyer": "advertiser", "cost": "paid*bid/10"}
    columns |= {"good_group": "placement", "buyer_group": "advertiser"}
    found = read(LOG.replace("2,,", "2,search,"), columns)
    assert found.costs.total == fmpq(14, 100)
    assert groups(found.good_groups) == ["feed", "search", "feed"]
    assert groups(found.buyer_groups) == ["acme", "zest"]


@pytest.mark.parametrize("count", [60, 120_000], ids=["whole", "streamed"])
def test_a_sample_has_the_cost_of_its_auctions_and_every_buyers_group(count, monkeypatch):
    monkeypatch.setattr("sppe_cert.read.containers.sources._CHUNK", 2**18)
    rows = (
        f"a{j},g{j % 3},b{j % 5},{f't{j % 5}' * (20 <= j < 25)},1,9,{j}.01" for j in range(count)
    )
    found = read("\n".join([LOG.split()[0], *rows]), ALL, sample="1/8")
    kept = [int(name[1:]) for name in found.market.goods]
    assert 0 < len(kept) < count / 4
    assert Fraction(str(found.costs.total)) == sum(kept) + Fraction(len(kept), 100)
    assert groups(found.good_groups) == [f"g{j % 3}" for j in kept]
    assert groups(found.buyer_groups) == [f"t{k}" for k in range(5)]


def test_a_wide_table_has_a_cost_and_a_group_for_each_buyer():
    found = read(WIDE, {"cost": "paid", "buyer_group": "team"})
    assert found.market.goods == ("a", "b") and groups(found.buyer_groups) == ["big", None]
    assert list(found.costs.by_buyer) == [fmpq(3, 2), 2] and found.costs.by_good is None


def test_the_budgets_and_goods_tables_may_give_them():
    budgets = "buyer,budget,team,paid\nzest,9,small,2\ngone,1,x,50\nacme,9,big,1\n"
    columns = {"cost": "paid", "buyer_group": "team", "good_group": "page"}
    found = read(BIDS, columns, budgets, "good,page\nb,feed\n")
    assert list(found.costs.by_buyer) == [1, 2] and found.costs.total == 3
    assert found.buyer_groups.names == ("big", "small")
    assert groups(found.good_groups) == [None, "feed"]


def test_a_buyers_total_is_not_added_to_the_cost_of_its_bids():
    found = read(LOG, ALL, "advertiser,budget,paid\nacme,9,100\n")
    assert found.costs.total == fmpq(19, 30)
    assert any("not used: 'paid'" in note for note in found.notes)


@pytest.mark.parametrize(
    ("table", "columns", "options", "message"),
    [
        (
            LOG.replace("2,,", "2,feed,"),
            ALL,
            {},
            "row 5.*good '2' .*'feed' here.*'search' in row 4",
        ),
        (LOG.replace("acme,,", "acme,x,"), ALL, {}, "row 4.*buyer 'acme' .*'big' in row 2"),
        (LOG, ALL, {"budgets": "advertiser,budget,team\nzest,1,big\n"}, "'small' in the input"),
        (LOG.replace("0.2", "-1"), ALL, {}, "row 5.*negative"),
        (LOG + ",,acme,,,9,5\n", ALL, {}, "row 7.*a cost but no good"),
        (WIDE, {"good_group": "team"}, {}, "a wide table has no row for a good"),
        (WIDE, {"cost": "paid", "buyer_group": "team"}, {"sample": "0.99"}, "is not known"),
        (LOG, OWN | {"cost": "payd"}, {}, "did you mean 'paid'"),
        (
            BIDS,
            {"good_group": "team"},
            {"budgets": "buyer,budget,team\nacme,1,x\nzest,1,y\n"},
            "must be in the market's table or in the goods table",
        ),
    ],
)
def test_what_cannot_be_right_is_refused(table, columns, options, message):
    with pytest.raises(InputError, match=message):
        read(table, columns, **options)


def test_read_shows_the_total_cost_and_the_groups(cli):
    Path("m.csv").write_text(LOG.replace("1/3", "0.3").replace("small", ""))
    shown = cli("read", "m.csv", *(f"--column={role}={name}" for role, name in ALL.items())).out
    assert "Logged cost: 0.6 in all." in shown
    assert "Groups of goods: 'feed' (2), 'search' (1)." in shown
    assert "Groups of buyers: 'big' (1); 1 buyer in no group." in shown


def test_groups_that_differ_only_in_case_get_a_note():
    notes = read(LOG.replace("3,feed", "3,Feed"), ALL).notes
    assert any("'feed' and 'Feed' were read as two good groups" in note for note in notes)


def test_a_column_that_is_named_only_as_the_group_is_offered_as_the_buyer():
    with pytest.raises(InputError, match="recognised as the buyers") as error:
        read(LOG, {"good": "request", "buyer_group": "advertiser"})
    assert "column 'advertiser': acme; zest" in error.value.questions[0].columns
