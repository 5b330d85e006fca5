"""Compressed files, Parquet and JSON Lines give the same market as plain CSV, or an error."""

import bz2
import gzip
import io
import lzma
import uuid
import zipfile
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sppe_cert import InputError, read_market
from sppe_cert.core.market import data_of
from sppe_cert.core.scaled import Scaled
from sppe_cert.generators.logs import csv_blocks, log_market
from sppe_cert.read.containers import typed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LOG = "".join(csv_blocks("log", 10, 300, 1)).encode()
MARKET = log_market("log", 10, 300, 1)
FRAME = pd.read_csv(io.BytesIO(LOG))


def read(data, **options):
    return read_market(io.BytesIO(data), **options)


def as_parquet(table, **options):
    stream = io.BytesIO()
    pq.write_table(pa.table(table), stream, **options)
    return stream.getvalue()


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


PACKINGS = [bz2.compress, lzma.compress, zstd, lambda data: zipped({"log.csv": data})]
LINES = FRAME.to_json(orient="records", lines=True).encode()


@pytest.mark.parametrize(
    "data",
    [
        *(pack(LOG) for pack in PACKINGS),
        *(pack(LOG[:999]) + pack(LOG[999:]) for pack in PACKINGS[:3]),
        zipped({"May/log.csv": LOG.decode().encode("utf-16"), "__MACOSX/._log.csv": b"\0"}),
        zipped({"log.parquet": as_parquet(FRAME)}),
        LINES,
        zstd(b"\xef\xbb\xbf" + LINES.replace(b',"budget":null', b"").replace(b"\n", b"\r\n\r\n")),
        gzip.compress(LOG),
        gzip.compress(LOG[:999]) + gzip.compress(b"") + gzip.compress(LOG[999:]) + bytes(9),
        gzip.compress(LOG.decode().encode("utf-16")),
        gzip.compress(as_parquet(FRAME)),
        as_parquet(FRAME, compression="zstd", row_group_size=100, data_page_size=64),
        as_parquet(FRAME, use_dictionary=False, data_page_version="2.0", write_page_checksum=True),
        as_parquet(FRAME, use_dictionary=False, column_encoding={"good": "DELTA_BYTE_ARRAY"}),
        as_parquet(FRAME.astype({"buyer": "category"}).set_index("good")),
        as_parquet(FRAME.set_axis(np.arange(len(FRAME)) ** 2)),
    ],
    ids=lambda data: len(data),
)
def test_compressed_parquet_and_json_lines_files_give_the_same_market_as_csv(data, monkeypatch):
    monkeypatch.setattr(typed, "_CELLS_IN_A_BATCH", 1)
    assert read(data) == MARKET


def test_parquet_is_read_without_a_python_object_per_bid():
    assert isinstance(data_of(read(as_parquet(FRAME))).bids.values, Scaled)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (pa.array([0.1, None, 1e22]), [F(1, 10), 0, 10**22]),
        (pa.array([0.1, 1 / 3, 1e-7]), [F(1, 10), F(repr(1 / 3)), F(1, 10**7)]),
        (pa.array([0.1, 2.5, None], pa.float32()), [F(1, 10), F(5, 2), 0]),
        (pa.array(np.array([0.1, 2.5, 3], np.float16)), [F(1, 10), F(5, 2), 3]),
        (pa.array([Decimal("1.200"), Decimal("1e-20"), None]), [F(6, 5), F(1, 10**20), 0]),
        (pa.array([2**64 - 1, None, 3], pa.uint64()), [2**64 - 1, 0, 3]),
        (pa.array(["1/3", None, "€2"]).dictionary_encode(), [F(1, 3), 0, 2]),
        (pa.array([b"1", None, b"2"]), [1, 0, 2]),
        (pa.nulls(3), [0, 0, 0]),
    ],
)
def test_parquet_numbers_are_exact(column, values):
    market = read(as_parquet({"buyer": [7, 8, 9], "budget": [1.0, np.inf, 2], "g": column}))
    assert market.buyers == ("7", "8", "9") and [row[0] for row in market.values] == values


def test_parquet_with_uuids_timestamps_booleans_and_lists_is_read():
    ids = [uuid.UUID(int=k).bytes for k in (255, 254)]
    table = {"request_id": pa.array(ids, pa.binary(16)), "bidder": ["a", "b"], "Max. CPC": [1, 2]}
    table |= {"at": [datetime(2026, 5, 1, tzinfo=UTC)] * 2, "won": [True, False], "tags": [[1], []]}
    with pytest.warns(UserWarning, match="lists or records not read: tags"):
        assert read(as_parquet(table), default_budget=1).values == ((1, 0), (0, 2))
    assert read(as_parquet(table), default_budget=1, where={"won": True}).buyers == ("a",)
    indexed = pd.DataFrame({"budget": 1, "g": [1, 2]}, index=["a", "b"])
    assert read(as_parquet(indexed)).buyers == ("a", "b")


def with_a_lying_page():
    """Return Parquet whose page header claims 128 MiB, though the footer has the true size."""
    data = as_parquet({"buyer": ["x" * 2**21]}, use_dictionary=False, compression="zstd")
    assert data[4] == data[6] == 0x15 and data[10] < 0x80 <= data[9]
    return data[:7] + b"\xfe\xff\xff\x7f" + data[11:]


def with_a_flipped_bit():
    table = {"buyer": ["a"], "budget": [9], "g": [4444]}
    plain = {"use_dictionary": False, "compression": "none", "write_statistics": False}
    data = as_parquet(table, write_page_checksum=True, **plain)
    return data.replace((4444).to_bytes(8, "little"), (4445).to_bytes(8, "little"))


def repeated(text, count):
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [text])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gzip.compress(LOG)[:-9], "gzip file that is cut short"),
        (lambda: gzip.compress(LOG)[:-8] + bytes(8), "damaged gzip.*CRC"),
        (lambda: gzip.compress(LOG) + b"more", "damaged gzip"),
        (lambda: gzip.compress(gzip.compress(LOG)), "gzip twice"),
        (lambda: gzip.compress(bytes(2**20)) * 5000, "unpacks past the limit"),
        *((lambda p=pack: p(LOG)[:-9], "cut short|Truncated") for pack in PACKINGS),
        *((lambda p=pack: p(LOG) + p(LOG)[:-9], "cut short|damaged") for pack in PACKINGS[:3]),
        *((lambda p=pack: p(bytes(2**26)), "unpacks past the limit") for pack in PACKINGS),
        (lambda: gzip.compress(bz2.compress(LOG)), "bzip2 and gzip"),
        (lambda: zipped({"a.csv": LOG, "b.csv": LOG}), "holds a.csv, b.csv.*--parts"),
        (lambda: zipped({"a.zip": zipped({"a.csv": LOG})}), "archive within an archive"),
        (lambda: bytes(range(256)) * 9, "is not text"),
        (with_a_flipped_bit, "damaged.*(?i:checksum|CRC|integrity)"),
        (lambda: as_parquet(FRAME)[:-9], "Parquet file that is damaged or cut short"),
        (lambda: as_parquet(FRAME[:0]), "no rows"),
        (lambda: as_parquet({"buyer": ["a"], "budget": [np.nan], "g": [1]}), "row 2.*not finite"),
        (lambda: as_parquet({"buyer": ["\0"], "budget": [1], "g": [1]}), "NUL"),
        (lambda: as_parquet({"buyer": repeated("x" * 10**5, 10**5)}), "unpacks past the limit"),
        (lambda: as_parquet({"buyer": pa.nulls(2**25)}), "unpacks past the limit"),
        (with_a_lying_page, "unpacks past the limit"),
    ],
)
def test_a_damaged_or_oversized_compressed_or_parquet_file_is_refused(make, words):
    with pytest.raises(InputError, match=f"^the input.*{words}"):
        read(make())
