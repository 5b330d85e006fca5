"""Every file format gives the same market, whatever the data types of its IDs."""

import csv
import io
import json
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction as F

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import Market, read_market
from tests.read.test_misreads import as_parquet, as_workbook, polars_parquet

TYPES = [str, int, float, lambda number: Decimal(number).quantize(Decimal("0.00"))]


def as_csv(columns):
    csv.writer(text := io.StringIO()).writerows([list(columns), *zip(*columns.values())])
    return io.StringIO(text.getvalue())


def as_json_lines(columns):
    rows = (dict(zip(columns, row)) for row in zip(*columns.values()))
    return io.StringIO("".join(json.dumps(row, default=float) + "\n" for row in rows) + "{}")


TYPED = [
    as_workbook,
    as_parquet,
    pd.DataFrame,
    pl.DataFrame,
    pa.table,
    lambda columns: polars_parquet(pl.DataFrame(columns)),
]
ids = st.integers(0, 9) | st.integers(0, 10**15 - 1)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    st.dictionaries(st.tuples(ids, ids), st.integers(1, 10**7), min_size=1, max_size=6),
    st.sampled_from(TYPES),
    st.sampled_from(TYPES),
)
def test_numeric_ids_give_the_same_market_from_every_format(bids, of_buyers, of_goods):
    buyers, goods = zip(*bids)
    market = Market.from_bids(buyers, goods, [F(cents, 100) for cents in bids.values()], budgets=5)
    columns = {
        "buyer": list(map(of_buyers, buyers)),
        "good": list(map(of_goods, goods)),
        "value": [cents / 100 for cents in bids.values()],
        "budget": [5.0] * len(bids),
    }
    for form in *TYPED, as_json_lines:
        assert read_market(form(columns)) == market
    # Text has no types, so "7001.0" is that name unless the ids are said to be numbers.
    assert read_market(as_csv(columns), ids="numbers") == market
    as_written = read_market(as_csv(columns))
    assert list(as_written.bids) == list(market.bids)
    assert (as_written == market) == ({of_buyers, of_goods} <= {str, int})


@pytest.mark.parametrize("form", TYPED)
@pytest.mark.parametrize(
    ("cell", "name"),
    [
        (date(2026, 5, 2), "2026-05-02"),
        (datetime(2026, 5, 2), "2026-05-02"),
        (datetime(2026, 5, 2, 9, 30), "2026-05-02 09:30:00"),
        (True, "true"),
        (2.5, "2.5"),
        (Decimal("2.50"), "2.5"),
    ],
)
def test_dates_booleans_and_fractions_give_the_same_name_from_every_format(form, cell, name):
    columns = {"buyer": ["a"], "good": [cell], "value": [1], "budget": [1]}
    assert read_market(form(columns)).goods == (name,)
