"""Small files that are read in a specific way, or refused for a specific reason."""

import io
from fractions import Fraction as F
from pathlib import Path

import pandas as pd
import pytest

from sppe_cert import InputError, read_market

WIDE = "buyer,budget,g\n"
LONG = "buyer,good,value,budget\n"


def read(text, goods=None, **options):
    return read_market(io.StringIO(text), goods and io.StringIO(goods), **options)


@pytest.mark.parametrize(
    ("text", "options", "budget"),
    [
        (WIDE + 'a,"1,200",0.5', {}, 1200),
        (WIDE + 'a,"1,200","0,5"', {}, F(6, 5)),
        (WIDE + 'a,"1,200",2', {"decimal": "point"}, 1200),
        (WIDE + 'a,"1,200",2', {"decimal": "comma"}, F(6, 5)),
        (WIDE + "a,1.200,2", {}, F(6, 5)),
        (WIDE + 'a,"1,200,000",2', {}, 1_200_000),
        (WIDE + 'a,"₹12,34,567",2', {}, 1_234_567),
        (WIDE + "a,1.200.000,2", {}, 1_200_000),
        (WIDE + "a,１２,2", {}, 12),
        (WIDE + 'a,"5" ,2', {}, 5),
        ("buyer;budget;g\na;1.200;0,5", {}, 1200),
        ("buyer;budget;g\na;1,5E+3;2", {}, 1500),
        ("sep=;\nbuyer;budget;g\na;0,125;2", {}, F(1, 8)),
        ("Advertiser Name,Daily budget (USD),g\na,$7,2", {}, 7),
        ("Client,Cap,g\na,7,2", {"columns": {"buyer": "client", "budget": "Cap"}}, 7),
        ("buyer,budget,g,Region\na,7,2,north", {"ignore": ["region"]}, 7),
        ("buyer,budget,g,Currency\na,7,2,EUR", {}, 7),
        (" ,Keyword,Bid Value,Budget\n0,k,0.2,103", {}, 103),
        (WIDE + "a,7,2\nTotal,7,2", {"totals": "drop"}, 7),
        (WIDE + "Total,7,2", {"totals": "keep"}, 7),
        ("buyer,budget,g,Total\na,7,2,2", {"totals": "drop"}, 7),
        ('{"budgets": [0.1], "values": [[1e400]]}', {}, F(1, 10)),
    ],
)
def test_number_formats_and_options_give_the_right_budget(text, options, budget):
    market = read(text, **options)
    assert market.budgets == (budget,) and len(market.goods) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE + 'a,"1,200",2', r"row 2, column 2 \('budget'\).*reads two ways.*--decimal"),
        ("buyer;budget;g\na;1.200;2", "reads two ways"),
        (WIDE + 'a,0.5,2\nb,3,"0,5"', "row 3, column 3.*one decimal mark"),
        (WIDE + "a,1,-2", "row 2, column 3.*negative"),
        (WIDE + "a,1,(2)", "negative"),
        (WIDE + "a,1,inf", "not finite"),
        (WIDE + "a,NaN,1", "not finite"),
        (WIDE + "a,1,50%", "not a number"),
        (WIDE + "a,1,2²", "not a number"),
        (WIDE + "a,1,1 2/3", "not a number"),
        (WIDE + "a,1,$", "not a number"),
        ("buyer,budget,g,Region\na,1,2,north", "not a number.*--ignore-column"),
        (WIDE + "a,,2", "row 2, column 2.*blank.*inf"),
        (WIDE + "a,1,2\n\na,1,2", "row 4, column 1.*repeated from row 2"),
        (WIDE + "a,1,2\nb,1", "row 3.*2 cells"),
        (WIDE + "a,1,2\nb,1,200,", "row 3.*4 cells"),
        (WIDE + "a,1,200,3", "column 4.*no header"),
        (WIDE + 'a,1,"2', "row 2.*close each quoted cell"),
        (WIDE + "a,$1,€2", "mixed currencies"),
        ("buyer,budget (EUR),g\na,$1,2", "mixed currencies"),
        ("buyer,budget,g,currency\na,1,2,USD\nb,1,2,EUR", "row 3.*mixed currencies"),
        (WIDE + "a,1,2\nGrand Total:,1,2", "row 3.*totals row"),
        (WIDE + "a,1,2\nb,2,2\nAll buyers,3,4", "row 4.*totals row"),
        (WIDE + "a,1,2\n,1,2", "row 3.*name is blank"),
        ("buyer,budget,g,Total\na,1,2,2", "totals column"),
        ("buyer,budget,g,g\na,1,2,2", "column 4.*repeated"),
        ("buyer,budget\na,1", "at least one buyer and one good"),
        ("buyer,money,g\na,1,2", "no budget column.*--column budget="),
        (WIDE, "no rows"),
        ("", "empty"),
        (LONG + "a,g,1,5\na,g,1,", "row 3.*repeated from row 2"),
        (LONG + "a,g,1,5\na,h,1,6", "row 3, column 4.*another budget in row 2"),
        (LONG + "a,g,1,5\nb,g,1,", "row 3.*'b'.*blank"),
        (LONG + "Zest,g,1,5\nzest,h,1,", "row 3.*'zest'.*blank.*if this is 'Zest'"),
        (LONG + "a,g,,5", "value is blank"),
        (LONG + "a,g,1,5\nTotal,,1,5", "totals row"),
        ("advertiser,campaign,good,value,budget\na,c,g,1,5", "could each be the buyer"),
        ('{"budgets": [1], "values": [[1]], "budgets": [2]}', "'budgets' is repeated"),
        ('{"budgets": [1], "values": [[1]], "reserve": [2]}', "did you mean 'reserves'"),
        ('{"budgets": [NaN], "values": [[1]]}', r"budgets\[0\].*not finite"),
        ('{"budgets": [1], "values": [[1]], "supply": null}', "null"),
        ('{"values": [[1]]}', "'budgets' is missing"),
        ('{"budgets": [1],\n "values": [[1]}', "line 2, column 16"),
        ('{"format": "sppe-cert/1", "equilibria": []}', "a certificate"),
    ],
)
def test_an_invalid_market_file_is_refused_with_its_position_and_cause(text, words):
    with pytest.raises(InputError, match=f"^the input.*{words}"):
        read(text)


@pytest.mark.parametrize(
    ("goods", "words"),
    [
        ("good,supply\nh,2", "row 2, column 1.*no good 'h'"),
        ("good,supply\ng,2\ng,2", "repeated"),
        ("good,supply,resrve\ng,2,1", "is this the reserve column"),
        ("good,reserve\ng,€2", "mixed currencies"),
        ("good,colour\ng,2", "no supply or reserve column"),
    ],
)
def test_an_invalid_goods_table_is_refused(goods, words):
    with pytest.raises(InputError, match=words):
        read(WIDE + "a,$1,2", goods)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WIDE + "a,1,2\nb,2,2\nc,3,4", "equals the sum of the others"),
        (LONG + "a,Shoes,1,5\na,shoes,1,", "read as two goods"),
        ("buyer,good,value,budget,clicks\na,g,1,5,9", "not used: 'clicks'"),
        (",buyer,budget,g,Notes\n0,a,1,2,call back", "not used: 1, 'Notes'"),
        ("buyer,budget,reserve\na,1,2", "read as a good"),
        (LONG + "NA,g,1,5", "stands for a missing name"),
        ("buyer,good,value,budget,Units\na,g,1,5,9", "'Units' was read as each good's supply"),
    ],
)
def test_a_doubtful_table_is_read_with_a_warning(text, words):
    with pytest.warns(UserWarning, match=words):
        read(text)


def test_a_long_table_keeps_the_order_of_first_mention_and_may_hold_supplies():
    market = read("buyer,good,value,budget,floor\nz,y,1,,2\nb,x,2,3,\nz,x,4,5,\nidle,,,6,\n")
    assert (market.buyers, market.goods) == (("z", "b", "idle"), ("y", "x"))
    assert market.values == ((1, 4), (0, 2), (0, 0))
    assert (market.budgets, market.reserves) == ((5, 3, 6), (2, 0))


def test_damaged_utf8_is_not_taken_for_a_code_page():
    with pytest.raises(InputError, match=r"line 3.*--encoding"):
        read_market(io.BytesIO((WIDE + "Müller Café,1,2\nb").encode() + b"\xff,1,2"))


def test_a_data_frames_unnamed_text_index_names_the_buyers():
    frame = pd.DataFrame({"budget": [1, 2], "g": [0.1, None]}, index=["a", "b"])
    market = read_market(frame.astype({"g": "float32"}))
    assert (market.buyers, market.values) == (("a", "b"), ((F(1, 10),), (0,)))


def test_solve_reports_the_format_and_columns_that_it_read(cli):
    Path("m.csv").write_bytes("Plan\nbuyer;budget;g\nMüller;1,5 €;2\n".encode("cp1252"))
    assert cli("solve", "m.csv").err == (
        "Read m.csv: 1 buyer, 1 good (wide table, cp1252 (a guess; --encoding sets it), "
        "semicolons, 1 title row skipped, decimal commas); buyer='buyer', budget='budget'; "
        "amounts in €\n"
        "note: m.csv is not UTF-8, and its encoding is a guess: cp1252, which gives 'Müller'; "
        "if that is wrong, name the right one with --encoding\n"
    )
