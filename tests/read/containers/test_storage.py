"""How a table is stored changes neither its names nor its rows, or else the reader says why not."""

import io
import json
import lzma
import os
import warnings
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

from sppe_cert import InputError, Market, read_market, solve
from sppe_cert.read.containers import json_text
from sppe_cert.read.containers.sources import opened
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.options import MARKET, Options
from tests.read.containers.test_packings import zipped
from tests.read.containers.test_parts import folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEADER = "lot,bidder,bid,budget\n"
BIDS = HEADER + "1,a,5,9\n1,b,3,9\n"
TWO = Market([[5], [3]], [9, 9], buyers=["a", "b"], goods=["1"])


def parquet(**columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def notes(source, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_market(source, **options)
    return "\n".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("log", "data", "given", "words"),
    [
        ("metadata/00001-x.metadata.json", "data", "data", "Iceberg"),
        ("metadata/v1.metadata.json.gz", "data/day=mon/h=1", "data/day=mon/h=1", "Iceberg"),
        ("metadata/v1.metadata.json", "data", ".", "Iceberg"),
        ("_delta_log/0.json", "day=mon", "day=mon", "Delta"),
        ("_delta_log/0.json", "day=mon/h=1", "day=mon/h=1", "Delta"),
        (".hoodie/hoodie.properties", "2026/05/02", "2026/05/02", "Hudi"),
        ("eu/de/x/.hoodie_partition_metadata", "eu/de/x", "eu/de/x", "Hudi"),
        ("_spark_metadata/0", "day=mon", "day=mon", "Spark stream"),
    ],
)
def test_a_table_with_a_transaction_log_is_refused_from_any_of_its_folders(
    cli, log, data, given, words
):
    folder("t", {log: "{}", f"{data}/00000-0-x.csv": BIDS})
    os.symlink(os.path.abspath(f"t/{given}"), "link")
    for path in f"t/{given}", "link":
        for options in [], ["--parts"]:
            ran = cli("solve", path, *options)
            assert ran.code == 2 and words in ran.err and "plain Parquet" in ran.err


def test_a_zipped_iceberg_table_is_refused():
    files = {"t/metadata/v1.metadata.json": "{}", "t/data/0.csv": BIDS}
    with pytest.raises(InputError, match="Iceberg"):
        read_market(io.BytesIO(zipped(files)), parts=True)


def test_a_plain_folder_near_a_table_is_read(tmp_path):
    files = {"t/_delta_log/0.json": "{}", "metadata/v1.metadata.json": "{}", "out/part-0": BIDS}
    assert read_market(folder(tmp_path, files) / "out") == TWO


STREAM = 'v1\n{"path": "file:///elsewhere/part-0.csv", "action": "add"}\n'


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"_spark_metadata/0": STREAM}, None),
        ({"_committed_7": '{"added": ["part-0.csv"], "removed": ["old"]}', "_started_7": ""}, None),
        ({"_spark_metadata/0": STREAM, "part-1.csv": BIDS}, "part-1.csv is not listed"),
        ({"_committed_7": '{"added": ["part-0.csv", "part-1.csv"]}'}, "part-1.csv is missing"),
        ({"_committed_7": '{"removed": ["part-0.csv"]}'}, "part-0.csv is not listed"),
        ({"_started_7": ""}, "part-0.csv is not listed"),
        ({"_committed_7": ""}, "cannot be read"),
    ],
)
def test_sparks_parts_are_read_only_if_its_log_lists_them_all(tmp_path, is_zipped, more, words):
    files = {"part-0.csv": BIDS} | more
    source = io.BytesIO(zipped(files)) if is_zipped else folder(tmp_path, files)
    if words is None:
        assert read_market(source) == TWO
    else:
        with pytest.raises(InputError, match=f"commit log.*{words}"):
            read_market(source)


@pytest.mark.parametrize("targets", [[".", "."], [".."], ["day=mon"]])
def test_a_folder_that_links_reach_twice_is_refused(tmp_path, targets):
    root = folder(tmp_path / "log", {"day=mon/part-0.csv": BIDS})
    for k, target in enumerate(targets):
        os.symlink(target, root / f"link{k}")
    with pytest.raises(InputError, match="are one folder, because of a link"):
        read_market(root)


def test_a_link_to_another_folder_is_followed(tmp_path):
    folder(tmp_path, {"away/part-0.csv": BIDS, "log/_SUCCESS": ""})
    os.symlink("../away", tmp_path / "log/day=mon")
    assert read_market(tmp_path / "log") == TWO


def two_parts(root, first, second):
    return folder(
        root,
        {
            f"part-{k}.parquet": parquet(lot=keys, bidder=[who], bid=[bid], budget=[9])
            for k, (keys, who, bid) in enumerate([(first, "a", 5), (second, "b", 3)])
        },
    )


MOMENT = datetime(2026, 5, 2, 9, 30, 0, 500_000)


@pytest.mark.parametrize("unit", ["ms", "ns"])
@pytest.mark.parametrize(
    ("value", "kind", "name"),
    [
        (MOMENT, pa.timestamp, "2026-05-02 09:30:00.500000"),
        (MOMENT, lambda unit: pa.timestamp(unit, "UTC"), "2026-05-02 09:30:00.500000"),
        (MOMENT, lambda u: pa.timestamp(u, "Asia/Tokyo"), "2026-05-02 18:30:00.500000000+0900"),
        (
            datetime(2026, 5, 2),
            lambda u: pa.timestamp(u, "+02:00"),
            "2026-05-02 02:00:00.000000000+0200",
        ),
        (MOMENT.time(), lambda u: pa.time32(u) if u == "ms" else pa.time64(u), "09:30:00.500000"),
        (timedelta(minutes=90), pa.duration, "1:30:00"),
    ],
)
def test_a_time_has_one_name_whatever_its_unit(tmp_path, unit, value, kind, name):
    keys = pa.array([value], kind(unit))
    root = two_parts(tmp_path, keys, pa.array([value], kind("us")))
    assert read_market(root).goods == read_market(root, sample=1).goods == (name,)
    objects = pd.Series(keys.to_pylist(), dtype=object)
    assert read_market(
        pd.DataFrame({"lot": objects, "bidder": "a", "bid": 1, "budget": 1})
    ).goods == (name,)


def test_nanoseconds_are_kept_if_they_are_not_zero():
    keys = pa.array([123, 1000, 10**9], pa.timestamp("ns"))
    market = read_market(
        pa.table({"lot": keys, "bidder": ["a"] * 3, "bid": [1] * 3}), default_budget=1
    )
    assert [good[11:] for good in market.goods] == [
        "00:00:00.000000123",
        "00:00:00.000001",
        "00:00:01",
    ]


def test_one_moment_has_one_name_in_parts_with_different_time_zones(tmp_path):
    tokyo, utc, naive = (pa.array([MOMENT], pa.timestamp("us", z)) for z in ("+09:00", "UTC", None))
    assert len(read_market(two_parts(tmp_path, tokyo, utc)).goods) == 1
    assert len(read_market(two_parts(tmp_path, naive, utc)).goods) == 1
    with pytest.raises(InputError, match="only some of the files give this column a time zone"):
        read_market(two_parts(tmp_path, tokyo, naive))


def test_a_period_in_parquet_or_arrow_is_refused_only_as_a_name():
    frame = pd.read_csv(io.StringIO(BIDS)).assign(month=pd.Period("2026-05"))
    assert read_market(frame, columns={"good": "month"}).goods == ("2026-05",)
    for make in lambda: io.BytesIO(frame.to_parquet()), lambda: pa.table(frame):
        assert read_market(make()) == TWO
        with pytest.raises(InputError, match="pandas Periods; save it as text"):
            read_market(make(), columns={"good": "month"})


@pytest.mark.parametrize("key", [7, 2**100, -1])
def test_a_128_bit_integer_in_parquet_is_named_as_in_its_frame_or_refused(key):
    frame = pl.read_csv(io.StringIO(BIDS)).with_columns(lot=pl.Series([key] * 2, dtype=pl.Int128))
    frame.write_parquet(stream := io.BytesIO())
    assert read_market(frame).goods == (str(key),)
    if key > 0:
        assert read_market(io.BytesIO(stream.getvalue())) == read_market(frame)
    else:
        with pytest.raises(InputError, match="128-bit integer is negative"):
            read_market(io.BytesIO(stream.getvalue()))


@pytest.mark.parametrize("label", ["__null_dask_index__", "__index_level_0__"])
@pytest.mark.parametrize(
    "form",
    [
        pa.table,
        pl.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index(list(columns)[-1]),
        lambda columns: io.BytesIO(parquet(**columns)),
        lambda columns: io.StringIO(pd.DataFrame(columns).to_csv(index=False)),
    ],
)
def test_a_saved_index_is_not_sold(form, label):
    columns = {"buyer": ["a", "b"], "budget": [9, 9], "1": [5, 3], label: [4, 7]}
    assert read_market(form(columns)) == TWO


def test_subfolders_that_add_no_column_are_noted(tmp_path):
    table = pa.table({"day": ["mon", "tue"], "lot": [1, 1], "bidder": ["a", "b"], "bid": [5, 3]})
    pyarrow.dataset.write_dataset(table, tmp_path, format="parquet", partitioning=["day"])
    assert "subfolders 'mon', 'tue' were not read" in notes(tmp_path, parts=True, default_budget=9)


def raw_zip(files, encoding):
    """Return a zip archive whose names are in `encoding`, without the flag that means UTF-8."""
    stand_ins = {
        name: f"{k}".ljust(len(name.encode(encoding)), "#") for k, name in enumerate(files)
    }
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(stand_ins[name], data)
    data = stream.getvalue()
    for name, stand_in in stand_ins.items():
        data = data.replace(stand_in.encode(), name.encode(encoding))
    return io.BytesIO(data)


def test_a_backslash_in_a_zip_separates_folders():
    files = {"log\\": "", "log\\day=mon\\x.csv": BIDS, "log\\day=tue\\x.csv": BIDS}
    market = read_market(raw_zip(files, "ascii"), columns={"good": "day+lot"})
    assert market.goods == ("mon|1", "tue|1")


@pytest.mark.parametrize("name", ["Nestlé", "Nestle\u0301"])
def test_a_zips_names_are_tried_as_utf8_first(name):
    archive = raw_zip({f"buyer={name}/x.csv": "lot,bid\n1,5\n"}, "utf-8")
    assert read_market(archive, budgets={"Nestlé": 2}, default_budget=9).budgets == (2,)


def test_a_zips_names_in_another_encoding_are_noted():
    archive = raw_zip({"buyer=Nestlé/x.csv": "lot,bid\n1,5\n"}, "cp437")
    assert "cp437, which gives 'buyer=Nestlé'" in notes(archive, default_budget=9)


@pytest.mark.parametrize("order", [1, -1])
def test_one_code_page_is_guessed_for_all_the_parts(tmp_path, order):
    texts = ["1,Dąb,5,9\n", "2,Dąb,5,9\n2,Łódź Żółć,3,9\n2,Książka,1,9\n", "3,Café,1,9\n"][::order]
    files = {f"part-{k}.csv": (HEADER + text).encode("cp1250") for k, text in enumerate(texts)}
    assert set(read_market(folder(tmp_path, files)).buyers) == {
        "Dąb",
        "Łódź Żółć",
        "Książka",
        "Café",
    }


def test_two_guessed_code_pages_do_not_give_a_buyer_the_default_budget():
    def read(**options):
        bids = "lot,bidder,bid\n1,Dąb,5\n1,Łuk,3\n1,Paweł,1\n1,a,1\n".encode("cp1250")
        budgets = io.BytesIO("buyer,budget\nDąb,2\na,3\n".encode("cp1250"))
        return read_market(io.BytesIO(bids), budgets=budgets, default_budget=9, **options)

    with pytest.raises(InputError, match="may be one buyer, because an encoding was guessed"):
        read()
    assert read(encoding="cp1250").budgets == (2, 9, 9, 3)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-2", "@x", " =a", "\t1"])
def test_the_clean_table_holds_no_formula_and_reads_back(cli, name):
    market = {
        "buyers": [name, f"'{name}"],
        "goods": [name],
        "budgets": [9, 9],
        "values": [[5], [3]],
    }
    Path("m.json").write_text(json.dumps(market))
    assert cli("read", "m.json", "-o", "clean.csv").code == 0
    assert read_market("clean.csv") == read_market("m.json")
    assert pd.read_csv("clean.csv").iloc[:, :2].map(lambda cell: cell[0] == "'").all(axis=None)


RECORDS = [
    {"bidder": "acme", "auction": "a", "bid": 10, "budget": 90},
    {"bidder": "zest", "auction": "a", "bid": 4, "budget": 90},
]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_list_of_records_is_a_table(tmp_path, indent):
    text = json.dumps(RECORDS, indent=indent)
    market = read_market(io.StringIO(text))
    assert market == read_market(io.StringIO("\n".join(map(json.dumps, RECORDS))))
    assert solve(market).revenue == 4
    assert read_market(folder(tmp_path, {"part-0.json": text})) == market
    budgets = io.StringIO('[{"buyer": "acme", "budget": 1}]')
    assert read_market(io.StringIO(text), budgets=budgets).budgets == (1, 90)


def rare_keys(count):
    records = [
        {"lot": k // 2, "bidder": "ab"[k % 2], "bid": 1 + k, f"u{k % 90}": k} for k in range(count)
    ]
    records[4]["budget"], records[-1]["budget"] = 7, 8
    return [*records[:9], {}, {"u1": " "}, *records[9:]]


@pytest.mark.parametrize("options", [{}, {"sample": 0.5}, {"where": ["u7!=7", "u6!=6"]}])
def test_rare_json_keys_are_read_like_any_others(monkeypatch, tmp_path, options):
    monkeypatch.setattr(json_text, "_RECORDS_IN_A_BATCH", 64)
    lines = [json.dumps(record) + "\n" for record in rare_keys(400)]
    expected = read_market(pd.DataFrame(rare_keys(400), dtype=object), **options)
    assert read_market(io.StringIO("".join(lines)), **options) == expected
    parts = {"part-0.jsonl": "".join(lines[:30]), "part-1.jsonl": "".join(lines[30:])}
    assert read_market(folder(tmp_path, parts), **options) == expected


def test_the_blanks_of_rare_json_keys_are_not_stored():
    text = "\n".join(map(json.dumps, rare_keys(1000)))
    with opened(io.StringIO(text), Seeker(MARKET, Options())) as grid:
        assert sum(len(block.cells) for block in grid.loaded().rest) < 5 * 1000


LONG_WINDOW = (
    b"\x28\xb5\x2f\xfd\x00\xa8" + (8 * len(BIDS) + 1).to_bytes(3, "little") + BIDS.encode()
)
"""A Zstandard frame with a window of 2 GiB and no stated size, as `zstd --long=31` pipes it."""


@pytest.mark.parametrize(
    ("data", "budgets", "words"),
    [
        (HEADER + "1,a,0x5f3cad,9\n1,b,0x41aed,9\n", None, "'0x5f3cad' looks hexadecimal"),
        (HEADER + "1,a,41aed,9\n1,b,5f3cad,9\n", None, "'5f3cad' looks hexadecimal"),
        (HEADER + "1,a,41 aed,9\n1,b,53 cad,9\n", None, "mixed currencies"),
        (BIDS, "budget\n5\n7\n", "only one column, so the buyers are missing"),
        (BIDS, "5\n7\n", "only one column, so the buyers are missing"),
        (BIDS, "buyer\na\nb\n", "has no budget column"),
        (HEADER + '1,"the \\"A\\" team",5,9\n', None, "row 2.*backslash.*Spark's option escape"),
        (HEADER + '1,"C:\\",5,9\n1,"a"b",5,9\n', None, "row 3.*double the quotes"),
        (LONG_WINDOW, None, "larger Zstandard window.*zstd -d --long=31"),
        (lzma.compress(BIDS.encode())[:-20], None, "cut short"),
        (json.dumps([*RECORDS, 3]), None, "item 3 is not a record"),
    ],
)
def test_the_error_names_the_true_cause(data, budgets, words):
    source = io.BytesIO(data if isinstance(data, bytes) else data.encode())
    with pytest.raises(InputError, match=words):
        read_market(source, budgets=budgets and io.StringIO(budgets))
