"""A folder of files, as written by Spark, Hive or BigQuery, is read as one table."""

import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

from sppe_cert import InputError, check, read_market
from sppe_cert.generators.logs import csv_blocks, log_market
from tests.read.containers.test_packings import zipped

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LOG = "".join(csv_blocks("log", 10, 600, 1))
MARKET = log_market("log", 10, 600, 1)
FRAME = pd.read_csv(io.StringIO(LOG))
CUTS = [FRAME[start : start + 701] for start in range(0, len(FRAME), 701)]


def folder(root, files):
    for name, data in files.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return root


def as_lines(frame):
    return "".join(row.dropna().to_json() + "\n" for _, row in frame.iterrows())


LAYOUTS = {
    "Spark": {
        f"part-{k:05}-c000.snappy.parquet": cut.to_parquet(index=False)
        for k, cut in enumerate(CUTS)
    }
    | {
        "_SUCCESS": "",
        ".part-00000.crc": b"\0\1",
        "part-00099.parquet": FRAME[:0].to_parquet(index=False),
    },
    "Hive": {f"day={k}/hour=0/000000_0": cut.to_parquet(index=False) for k, cut in enumerate(CUTS)},
    "BigQuery": {
        f"bids-{k:012}.csv.gz": gzip.compress(cut.to_csv(index=False).encode())
        for k, cut in enumerate(CUTS)
    },
    "JSON Lines": {f"part-{k}.json": as_lines(cut) for k, cut in enumerate(CUTS)},
    "Windows": {
        f"part-{k}.csv": cut.iloc[:, :: 1 if k % 2 else -1]
        .to_csv(index=False, lineterminator="\r\n")
        .encode("utf-16")
        for k, cut in enumerate(CUTS)
    }
    | {"Thumbs.db": b"\0", "part-9.csv": ""},
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_folder_of_parts_is_one_market(layout, cli):
    assert read_market(folder("log", LAYOUTS[layout])) == MARKET
    assert read_market(io.BytesIO(zipped(LAYOUTS[layout]))) == MARKET
    ran = cli("solve", "log", "-o", "log/c.cert.json", "--format", 2)
    assert ran.code == 0 and " parts, " in ran.err and check("log/c.cert.json", market=MARKET)
    assert cli("check", "log/c.cert.json", "--market", "log").code == 0
    assert "is an input" in cli("read", "log", "-o", f"log/{next(iter(LAYOUTS[layout]))}").err


def test_a_folder_of_ordinary_files_is_one_table_only_with_the_parts_option(cli):
    folder(
        "log",
        {f"{'sub/' * (k > 1)}may {k}.csv": cut.to_csv(index=False) for k, cut in enumerate(CUTS)},
    )
    Path("log/b.csv").write_text("buyer,budget\nb1,7\n")
    with pytest.raises(InputError, match=r"is a folder.*--parts"):
        read_market("log")
    with pytest.raises(InputError, match="not parts of one table"):
        read_market("log", parts=True)
    assert read_market("log", parts=True, budgets="log/b.csv") == MARKET.replace(budgets={"b1": 7})
    assert "10 buyers, 600 goods" in cli("solve", "log", "--parts", "--budgets", "log/b.csv").err


def test_key_value_subfolders_add_columns(tmp_path):
    bids = "lot,bidder,bid,budget\n1,a,5,9\n1,b,3,9\n"
    root = folder(tmp_path, {f"day={day}/x.csv": bids for day in ("mon", "a%2Fb")})
    with pytest.raises(InputError, match=r"row 2 of day=mon/x.csv(?s:.*)column 'day': a/b; mon"):
        read_market(root)
    assert read_market(root, columns={"good": "day+lot"}).goods == ("a/b|1", "mon|1")
    assert read_market(root, where="day=mon").goods == ("1",)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"_SUCCESS": ""}, "holds no file with rows"),
        ({"part-0": LOG, "part-1": "b1,x,1,\n"}, "part-1 and .* are not parts"),
        (
            {"part-0": LOG, "part-1": LOG[:200].rpartition("\n")[0] + "\nb1,x\n"},
            "part-1, row.*2 cells",
        ),
        (
            {"part-0": LOG, "part-1": FRAME.to_parquet()[:-9]},
            "part-1 is a Parquet file that is damaged",
        ),
        ({"part-0": LOG, "_delta_log/0.json": "{}"}, "Delta or Hudi"),
    ],
    ids=range(5),
)
def test_a_folder_with_mismatched_or_damaged_parts_is_refused(files, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_market(folder(tmp_path, files))
