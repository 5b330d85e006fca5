"""Large tables are read with Arrow, and must give exactly the same result as small ones."""

import io
import random
import subprocess
import sys
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from sppe_cert import InputError, read_market
from sppe_cert.core.market import data_of
from sppe_cert.core.scaled import Scaled
from sppe_cert.generators.logs import csv_blocks, log_market
from sppe_cert.generators.tables import csv_lines
from sppe_cert.read.containers import cells, delimited, dialect, frames, packed, splitting, typed
from sppe_cert.read.options import Options
from sppe_cert.read.reading import read


def outcome(source, options):
    try:
        reading = read(
            io.StringIO(source, "") if isinstance(source, str) else source, None, options
        )
    except InputError as refusal:
        return str(refusal)
    return data_of(reading.market).document(), reading.summary, reading.notes


def agreed_outcome(source, options, stretch=1):
    """Read the source normally and as if it were large, and assert that the results agree."""
    with mock.patch.object(packed, "PackedRows", wraps=packed.PackedRows) as made:
        listed = outcome(source, options)
    assert not made.called or '"' in source  # only the block reader repairs odd quotes
    with ExitStack() as stack:
        for module, name, value in [
            (delimited, "_LARGE", 0),
            (splitting, "_STRETCH", stretch),
            (splitting, "_MOST_COLUMNS", 4 if stretch == 30 else 200),
            (frames, "HEADER_SEARCH_ROWS", 1),
            (typed, "_LEAST_ROWS_IN_A_BATCH", 1),
            (typed, "_CELLS_IN_A_BATCH", stretch),
        ]:
            stack.enter_context(mock.patch.object(module, name, value))
        assert outcome(source, options) == listed, source
    return listed


NUMERALS = ["{0}", "{0}.{1}", ".{0}", "{0}.", " {0} ", "+{0}", "{0}/7", "{0}e-0{2}", "{1}.{0}E{2}"]
NUMERALS += ["€{0}", "{0} €", "{0}１", "{1},000.{0}", "0" * 20 + "{0}", "{0}.{1}" + "0" * 16]
ODD_NUMBERS = ["", " ", "-1", "-0", "inf", "x", "$1", "1,200", "1.200", "0,200", "1e999", "(2)"]
ODD_NAMES = ["", " ", "Total", "A", " a", "é", "e\u0301", "\ufeffa", 'a"b', "a\nb", "\u200b", "a;,"]
ODD_TEXT = ['"', '" ', ' "', '""', ",", ";", "\n", "\r", "\r\n", "\n\xa0\n", "\n,,,\n", "\ufeff"]
LAYOUTS = [
    ["buyer", "good", "value", "budget"],
    ["", "budget", "bid", "keyword", "buyer", "floor", "supply", "when", "currency"],
    ["buyer", "budget", "g", "h", "notes"],
]


def digits(rng, most):
    return "".join(rng.choices("00123456789", k=rng.randint(1, most)))


def numeral(rng, mark):
    if rng.random() < 0.02:
        return rng.choice(ODD_NUMBERS)
    form = rng.choice(NUMERALS).translate(str.maketrans(".,", ",." if mark == "," else ".,"))
    return form.format(digits(rng, rng.choice([4, 4, 4, 24])), rng.randint(1, 99), digits(rng, 1))


def random_table(rng):
    header, mark = rng.choice(LAYOUTS), rng.choice(".,")
    budgets = [numeral(rng, mark), rng.choice([numeral(rng, mark), "inf"])]
    yield header
    for r in range(rng.randint(2, 6)):
        usual = {
            "": str(r),
            "buyer": f"b{r}" if "g" in header else "ab"[r % 2],
            "good": f"g{r // 2}",
            "keyword": f"東{r // 2}",
            "budget": budgets[r % 2],
            "floor": budgets[0] * (r % 2),
            "supply": str(r // 2),
            "when": f"May {r}",
            "notes": "call",
            "currency": "EUR",
        }
        row = [usual[name] if name in usual else numeral(rng, mark) for name in header]
        if rng.random() < 0.2:
            row[rng.randrange(len(row))] = rng.choice([*ODD_NAMES, numeral(rng, mark)])
        yield row


def random_text(rng):
    """Return the text of a table that is valid or nearly valid."""
    separator, quote_all = rng.choice(",;\t"), rng.random() < 0.3

    def cell(text):
        needs_quotes = quote_all or set(text) & {separator, "\n"}
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    header, *lines = (separator.join(map(cell, row)) for row in random_table(rng))
    end = rng.choice(["\n", "\r\n", "\r", "\r\r\n"])
    body = end.join(lines) + rng.choice(["", end])
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        at = rng.randint(0, len(body))
        body = body[:at] + rng.choice(ODD_TEXT) + body[at:]
    return rng.choice(["", "Plan\n"]) + header + end + body


@pytest.mark.slow
def test_random_text_reads_the_same_with_and_without_arrow():
    refused = 0
    for rng in map(random.Random, range(600)):
        options = Options(
            decimal=rng.choice([None] * 8 + ["point", "comma"]), totals=rng.choice([None, "drop"])
        )
        found = agreed_outcome(random_text(rng), options, stretch=rng.choice([1, 30, 1000]))
        refused += isinstance(found, str)
    assert 150 < refused < 450


@pytest.mark.parametrize(
    "rows",
    [
        "a;1,125;2\nb;0,125;2",  # only the leading 0 rules out a thousands separator
        "a;1;11.125\nb;1;01.125",
        "a;1;2\n\ufeff a;1;2",
        'a;1;2\n"b\n";"1"" ";2',
        "a;1;18446744073709551615\nb;1;18446744073709551616",
        "a;1;9007199254740991\nb;1;0,1",
        "a;1;1e99\nb;1;1e-99\nc;0e99;1e100",
        "a;1;2\nb;2;2\nAll;3;4",
        "a;1;2\nb;2;2\nc;3;4",
    ],
)
def test_corner_cases_read_the_same_with_and_without_arrow(rows):
    agreed_outcome(f"buyer;budget;g\n{rows}", Options())


COLUMNS = [
    [0.1, 1e-7, 1 / 3, 1e22],
    np.array([0.1, 2, np.nan, 7], dtype=np.float32),
    pd.array([2**60 + 1, None, 3, 3], dtype="Int64"),
    pd.array([0.1, None, 3, 3], dtype="Float32"),
    pd.Categorical(["7", "5", None, "7"]),
    [1, "1,5", Decimal("1.10"), Fraction(1, 3)],
    [1, 1.0, True, None],
    [5, 5, 6, 6],
    [np.inf, 2, np.inf, 2],
    ["a", "\0a", "b", "c"],
    pd.Series(["a", "\ud800", "b", "c"], dtype=object),
    pd.date_range("2020", periods=4),
]


@pytest.mark.parametrize("role", ["buyer", "good", "value", "budget"])
def test_data_frames_read_the_same_in_one_batch_and_in_many(role):
    usual = {"buyer": list("abab"), "good": list("ghij"), "value": [1, 2, 3, 4], "budget": 1.5}
    for column in COLUMNS:
        agreed_outcome(pd.DataFrame(usual | {role: column}), Options(), stretch=8)


def test_large_integers_stay_exact_in_a_column_with_a_null():
    bids = pd.DataFrame({"buyer": ["a", "b"], "budget": 1, "g": pd.array([2**60 + 1, None])})
    assert read_market(bids).values == ((2**60 + 1,), (0,))


LOG = "".join(csv_blocks("log", 20, 4000, 1))
MARKET = log_market("log", 20, 4000, 1)
HEADER, *ROWS = LOG.splitlines()
SAVED = {
    "plain": LOG,
    "windows": "\ufeffBids, May\r\n\r\n" + LOG.replace("\n", "\r\n"),
    "blank lines": LOG.replace("\n", "\r\r\n"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in [HEADER, *ROWS]),
    "european": LOG.replace(",", ";").replace(".", ","),
    "padded": LOG.replace(",", " , ").replace("\nb", " \n b"),
    "row numbers": f",{HEADER},城\n" + "".join(f"{k},{row},é\n" for k, row in enumerate(ROWS)),
    "mixed decimals": LOG.replace("0,\n", ",\n").replace("1,\n", "1000000000000000e0,\n"),
}


@pytest.fixture
def slow_work(monkeypatch):
    """Counts the rows that Python splits, and the cells that it reads as numbers one by one."""
    done = {"rows": 0, "cells": 0}
    rows, amounts = dialect.Cursor.rows, cells.Written.amounts

    def counted_rows(cursor, end, strict=True):
        for row in rows(cursor, end, strict):
            done["rows"] += strict  # rows read to detect the separator are not counted
            yield row

    def counted_amounts(written, *arguments):
        done["cells"] += len(written.samples)
        return amounts(written, *arguments)

    monkeypatch.setattr(dialect.Cursor, "rows", counted_rows)
    monkeypatch.setattr(cells.Written, "amounts", counted_amounts)
    monkeypatch.setattr(delimited, "_LARGE", 50_000)
    monkeypatch.setattr(splitting, "_STRETCH", 50_000)
    return done


@pytest.mark.parametrize("form", SAVED)
def test_a_large_log_is_read_without_a_python_object_per_bid(form, slow_work):
    market = read(io.BytesIO(SAVED[form].encode()), None, Options()).market
    assert market == MARKET and isinstance(data_of(market).bids.values, Scaled)
    assert 1 <= slow_work["rows"] <= 3 and slow_work["cells"] == 0  # the header, and titles


def test_a_data_frame_is_read_without_a_python_object_per_bid(slow_work):
    market = read_market(pd.read_csv(io.StringIO(LOG)))
    assert market == MARKET and slow_work == {"rows": 0, "cells": 0}


def test_a_very_wide_table_is_read_without_a_python_object_per_bid(slow_work):
    market = read_market(io.StringIO("".join(csv_lines("complete", 10, 2000, 1))))
    assert len(market.goods) == 2000 and slow_work == {"rows": 1, "cells": 0}


def test_long_floats_and_unlimited_budgets_are_parsed_in_bulk(slow_work):
    floats = np.random.default_rng(0).lognormal(0, 6, (6000, 4)).tolist()
    rows = (f"b{i},inf,{','.join(map(repr, row))}\n" for i, row in enumerate(floats))
    market = read_market(io.StringIO("buyer,budget,e,f,g,h\n" + "".join(rows)))
    assert market.values == tuple(tuple(Fraction(repr(x)) for x in row) for row in floats)
    assert slow_work == {"rows": 1, "cells": 1}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b1,new,-1,", ", column 3.*negative"),
        ("b1,new,1,2,3", ": the row has 5 cells"),
        ('b1,"new"er,1,', ": ',' expected"),
        ("b1,new,1,0.001", ", column 4.*another budget"),
        (ROWS[0], ", column 2.*repeated from row 2\\b"),
    ],
)
def test_a_late_bad_row_sends_only_nearby_rows_to_the_slow_parser(row, words, slow_work):
    text = "\n".join([HEADER, *ROWS[:20_000], row, *ROWS[20_000:]])
    with pytest.raises(InputError, match=f"row 20002{words}"):
        read_market(io.StringIO(text))
    assert slow_work["rows"] < 6000 and slow_work["cells"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize(("auctions", "loaded"), [(4000, []), (10_000, ["pyarrow"])])
def test_only_a_large_file_loads_arrow_and_none_loads_pandas(auctions, loaded, tmp_path):
    (tmp_path / "m.csv").write_text(
        "".join(csv_blocks("log", 20, auctions, 1)) + " , , , \nidle,,,inf"
    )
    script = "import sys, sppe_cert; sppe_cert.read_market(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, tmp_path / "m.csv"], text=True)
    assert sorted({"pandas", "pyarrow"} & set(modules.split())) == loaded
