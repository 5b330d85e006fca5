"""However a market is saved, it reads back the same."""

import csv
import io
import json
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market, read_market
from sppe_cert.core.market import data_of

NAMES = ["Müller GmbH", 'the "best", ever', "a;b", "=1+1", "007", "東京", "x\ty", "Ωmega", "l1\nl2"]
amounts = st.one_of(st.integers(0, 5), st.integers(0, 10**9)).map(
    lambda cents: Fraction(cents, 100)
)


@st.composite
def markets(draw):
    buyers, goods = (
        draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True)) for _ in "bg"
    )
    return Market(
        [[draw(amounts) for _ in goods] for _ in buyers],
        [draw(st.one_of(amounts, st.just(math.inf))) for _ in buyers],
        buyers=buyers,
        goods=goods,
        supply=[draw(amounts) for _ in goods],
        reserves=[draw(amounts) for _ in goods],
    )


def wide(market):
    rows = zip(market.buyers, market.budgets, market.values)
    return [[" Budget", "ADVERTISER", *market.goods]] + [
        [budget, buyer, *(value or "" for value in values)] for buyer, budget, values in rows
    ]


def long(market):
    return [["Bid Value", "campaign", "budget", "Key_word"]] + [
        [value, buyer, "" if j else budget, good]
        for buyer, budget, values in zip(market.buyers, market.budgets, market.values)
        for j, (good, value) in enumerate(zip(market.goods, values))
    ]


def goods_table(market):
    rows = zip(market.reserves, market.goods, market.supply)
    return [["Floor", "segment", "impressions"], *map(list, reversed(list(rows)))]


STYLES = {
    "plain": lambda x: f"{x:.2f}",
    "dollars": lambda x: f"${x:,.2f}",
    "euros": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
    "french": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\u202f,")),
    "swiss": lambda x: f"CHF {x:,.2f}".replace(",", "'"),
}


def as_text(rows, style, separator, line_end, encoding):
    def cell(item):
        if isinstance(item, Fraction):
            return STYLES[style](Decimal(item.numerator) / item.denominator)
        return "unlimited" if item == math.inf else item

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\r\n")
    writer.writerows([list(map(cell, row)) for row in rows])
    return io.BytesIO(text.getvalue().replace("\r\n", line_end).encode(encoding))


def as_floats(rows):
    return [[float(x) if isinstance(x, Fraction) else x for x in row] for row in rows]


def as_workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on this workbook"])
    sheet = book.create_sheet("Data")
    for row in as_floats(rows):
        sheet.append(["inf" if cell == math.inf else cell for cell in row])
    for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def decorated(rows):
    width = len(rows[0]) + 2
    padded = [["", *row, ""] for row in rows]
    return [["Budget plan, Q3"], [], *padded[:2], [""] * width, *padded[2:], []]


def read(*sources):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_market(*sources)


layouts = st.sampled_from([wide, long])
decorations = st.sampled_from([list, decorated])


@pytest.mark.slow
@settings(max_examples=400)
@given(
    markets(),
    layouts,
    decorations,
    st.tuples(
        st.sampled_from(list(STYLES)),
        st.sampled_from(",;\t"),
        st.sampled_from(["\n", "\r\n", "\r"]),
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    ),
)
def test_a_market_reads_back_from_any_delimited_text(market, layout, decorate, form):
    sources = (as_text(decorate(table(market)), *form) for table in (layout, goods_table))
    assert read(*sources) == market


@pytest.mark.slow
@settings(max_examples=40)
@given(markets(), layouts, decorations)
def test_a_market_reads_back_from_a_workbook(market, layout, decorate):
    assert (
        read(*(as_workbook(decorate(table(market))) for table in (layout, goods_table))) == market
    )


@settings(max_examples=40)
@given(markets(), layouts, st.booleans())
def test_a_market_reads_back_from_a_data_frame(market, layout, indexed):
    def frame(rows):
        header, *body = as_floats(rows)
        result = pd.DataFrame(
            [[None if x == "" else x for x in row] for row in body], columns=header
        )
        return result.set_index(header[1]) if indexed else result

    assert read(frame(layout(market)), frame(goods_table(market))) == market


@given(markets(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_a_market_reads_back_from_json(market, encoding):
    text = json.dumps(data_of(market).document(), ensure_ascii=False)
    assert read(io.BytesIO(text.encode(encoding))) == market


PIECES = ["buyer", "budget", "good", "value", "Total", "1", "2,5", "1.200", "$", "inf", "é", " "]
PIECES += [",", ",", ";", "\t", "\n", "\n", '"', "{", "[", "]", "}", ":", '"values"', '"budgets"']
almost_markets = st.builds(
    lambda start, rest: (start + "".join(rest)).encode(),
    st.sampled_from(["", "buyer,budget,g\n", "buyer;good;value;budget\na;", ",budget,g\na,1,2"]),
    st.lists(st.sampled_from(PIECES), max_size=25),
)


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.one_of(st.binary(), st.binary().map(b"PK\x03\x04".__add__), almost_markets))
def test_any_bytes_give_a_market_or_a_refusal(data):
    try:
        market = read(io.BytesIO(data))
    except InputError as refusal:
        assert str(refusal).startswith("the input")
    else:
        assert market == Market(**data_of(market).document())
