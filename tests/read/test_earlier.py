"""A certificate that any release wrote from a file matches that file, however it spelt the names.

`stored/RELEASE.json` holds the certificate that the installed release wrote for each file that
`write_files` makes, if that release could read it.
"""

import json
import shutil
import uuid
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sppe_cert import InputError, check, read_market, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORED = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "stored").glob("*.json"))
}
DAYS = [datetime(2026, 5, 2), datetime(2026, 5, 3)]
MOMENTS = [datetime(2026, 5, 2, 9, 30), datetime(2026, 5, 2, 9, 30, 0, 500_000)]
TIMES, SPANS = [time(9, 30), time(9, 30, 0, 500_000)], [timedelta(hours=1), timedelta(days=2)]
IN_WORKBOOKS = {
    "dates": [day.date() for day in DAYS],
    "midnights": DAYS,
    "moments": MOMENTS,
    "times": TIMES,
    "durations": SPANS,
    "booleans": [True, False],
    "integers": [101, 23851234567],
    "whole floats": [101.0, 102.0],
    "fractions": [0.5, 1e-7],
    "large floats": [1e15, 2.5e15],
    "vast floats": [1e16, 1.5e20],
    "long integers": [2**53 + 2, 2**60],
    "escapes": ["a_x000D_b", "c_x005F_x000D_"],
}
IN_PARQUET = {
    "dates": pa.array(DAYS, pa.date32()),
    "long dates": pa.array(DAYS, pa.date64()),
    "midnights": pa.array(DAYS, pa.timestamp("us")),
    **{f"moments {unit}": pa.array(MOMENTS, pa.timestamp(unit)) for unit in ("ms", "us", "ns")},
    "utc": pa.array([x.replace(tzinfo=UTC) for x in MOMENTS], pa.timestamp("us", "UTC")),
    "zoned": pa.array(MOMENTS, pa.timestamp("ns", "Europe/Berlin")),
    "times ms": pa.array(TIMES, pa.time32("ms")),
    "times ns": pa.array(TIMES, pa.time64("ns")),
    "durations": pa.array(SPANS, pa.duration("ms")),
    "booleans": pa.array([True, False]),
    "integers": pa.array([101, 2**60]),
    "whole floats": pa.array([101.0, 102.0]),
    "large floats": pa.array([23851234567.0, 1e15]),
    "vast floats": pa.array([2.0**53, 1.5e20]),
    "singles": pa.array([101.0, 2.0**25], pa.float32()),
    "halves": pa.array([101.0, 0.1], pa.float32()).cast(pa.float16()),
    "decimals": pa.array([Decimal("101.00"), Decimal("0.50")]),
    "bytes": pa.array([b"\xff\x00", b"ab"]),
    "uuids": pa.array([uuid.UUID(int=2**127 + k).bytes for k in (1, 2)], pa.uuid()),
    "categories": pa.array(DAYS, pa.timestamp("ms")).dictionary_encode(),
    "periods": pa.array(pd.period_range("2026-05", periods=2, freq="M").array),
}


def write_workbook(path, rows):
    book = openpyxl.Workbook()
    for r, row in enumerate(rows, 1):
        for k, value in enumerate(row, 1):
            cell = book.active.cell(r, k, value)
            if type(value) is float:  # openpyxl would save 101.0 as 101
                cell.value, cell.data_type = repr(value), "n"
    book.save(path)


def write_files(folder):
    """Write files whose buyers and goods are named by each kind of typed cell."""
    header = ["buyer", "good", "value", "budget"]
    for kind, (a, b) in IN_WORKBOOKS.items():
        write_workbook(folder / f"{kind}.xlsx", [header, [a, a, 5, 9], [b, a, 3, 9], [b, b, 2, 9]])
        rows = [["buyer", "budget", a, b], ["acme", 9, 5, 0], ["zest", 9, 3, 2]]
        write_workbook(folder / f"{kind} wide.xlsx", rows)
    numbers = {"value": [5, 3, 2], "budget": [9, 9, 9]}
    for kind, names in IN_PARQUET.items():
        table = pa.table({"buyer": names.take([0, 1, 1]), "good": names.take([0, 0, 1])} | numbers)
        pq.write_table(table, folder / f"{kind}.parquet")
    names = {"buyer": [1, 2**100, 2**100], "good": [7, 7, 8]}
    wide = {role: pl.Series(own, dtype=pl.Int128) for role, own in names.items()}
    pl.DataFrame(wide | numbers).write_parquet(folder / "int128.parquet")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("typed"))
    return folder


def stored(release, name, path="c.json"):
    Path(path).write_text(json.dumps(STORED[release][name]))
    return path


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), [(r, name) for r in STORED for name in STORED[r]])
def test_a_releases_certificate_matches_the_file_that_it_was_written_from(
    cli, files, release, name
):
    ran = cli("check", stored(release, name), "--market", files / name)
    assert ran.code == 0 and ran.out.startswith("VERIFIED"), ran
    try:
        market = read_market(files / name)
    except InputError:
        assert "because this release refuses it" in ran.err
    else:
        is_same = list(market.goods) == STORED[release][name]["market"]["goods"]
        assert ("(note: the market's names were spelt as" in ran.out) != is_same
        assert check("c.json", market=market)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2026-05-03 00:00:00", "2026-05-04 00:00:00"),
        ("2026-05-03 00:00:00", "2026-05-03"),  # no release mixed the two spellings
        (" 00:00:00", " 00:00:00.000000"),  # that is how Parquet was read, not a workbook
    ],
)
def test_names_that_no_release_read_from_the_file_are_rejected(cli, files, old, new):
    Path("c.json").write_text(json.dumps(STORED["3410cc1"]["dates.xlsx"]).replace(old, new))
    assert cli("check", "c.json").code == 0
    assert cli("check", "c.json", "--market", files / "dates.xlsx").code == 1


def test_text_that_only_looks_like_a_date_has_no_other_spelling(cli):
    a, b = "2026-05-02", "2026-05-03"
    rows = [["buyer", "good", "value", "budget"], [a, a, 5, 9], [b, a, 3, 9], [b, b, 2, 9]]
    write_workbook("text.xlsx", rows)
    assert cli("check", stored("86249b2", "dates.xlsx"), "--market", "text.xlsx").code == 0
    assert cli("check", stored("3410cc1", "dates.xlsx"), "--market", "text.xlsx").code == 1


def test_an_old_reading_that_split_an_auction_is_rejected(cli):
    header = ["buyer", "good", "value", "budget"]
    write_workbook("m.xlsx", [header, ["a", 101, 5, 9], ["b", 101.5, 3, 9]])
    write_workbook("split.xlsx", [header, ["a", DAYS[0], 5, 9], ["b", "2026-05-02", 3, 9]])
    text = bytes(solve(read_market("m.xlsx")).certificate).decode()
    text = text.replace('"101.5"', '"2026-05-02"').replace('"101"', '"2026-05-02 00:00:00"')
    Path("c.json").write_text(text)
    assert cli("check", "c.json").code == 0
    assert cli("check", "c.json", "--market", "split.xlsx").code == 1


def test_a_budgets_table_may_still_have_the_old_spelling(cli, files):
    Path("b.csv").write_text("buyer,budget\n2026-05-02 00:00:00,9\n2026-05-03 00:00:00,9\n")
    options = "--market", files / "dates.xlsx", "--budgets", "b.csv"
    assert cli("check", stored("3410cc1", "dates.xlsx"), *options).code == 0
    ran = cli("check", stored("3410cc1", "booleans.xlsx"), *options)
    assert ran.code == 2 and "none of these names is a buyer" in ran.err


def test_a_file_that_changed_after_it_was_read_is_not_read_again(cli, files):
    market = read_market(shutil.copy(files / "booleans.xlsx", "m.xlsx"))
    shutil.copy(files / "dates.xlsx", "m.xlsx")
    assert check(stored("3410cc1", "dates.xlsx"), market=market).rule == "market"


@pytest.mark.slow
def test_old_spellings_are_accepted_when_workers_check_the_files(cli, files):
    paths = [stored("3410cc1", "dates.xlsx", f"{k}.json") for k in range(2)]
    assert cli("check", *paths, "--market", files / "dates.xlsx", "--jobs", 2).code == 0
