"""A folder of parts is one table, and a sample of it is the same however it is stored."""

import gzip
import io
from fractions import Fraction as F
from pathlib import Path

import pandas as pd
import pytest

from sppe_cert import InputError, Market, check, read_market
from sppe_cert.core import limits
from sppe_cert.generators.logs import csv_blocks, log_market
from sppe_cert.read import sampling
from sppe_cert.read.containers import json_text, sources, splitting, typed, unpacking
from tests.read.test_packings import zipped, zstd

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


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_folder_of_parts_is_one_market(layout, cli):
    assert read_market(folder("log", LAYOUTS[layout])) == MARKET
    assert read_market(io.BytesIO(zipped(LAYOUTS[layout]))) == MARKET
    ran = cli("solve", "log", "-o", "log/c.cert.json", "--format", 2)
    assert ran.code == 0 and " parts, " in ran.err and check("log/c.cert.json", market=MARKET)
    assert cli("check", "log/c.cert.json", "--market", "log").code == 0
    assert "is an input" in cli("read", "log", "-o", f"log/{next(iter(LAYOUTS[layout]))}").err


def test_other_folders_need_the_option(cli):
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


def test_folders_add_columns(tmp_path):
    bids = "lot,bidder,bid,budget\n1,a,5,9\n1,b,3,9\n"
    root = folder(tmp_path, {f"day={day}/x.csv": bids for day in ("mon", "a%2Fb")})
    with pytest.raises(InputError, match=r"row 2 of day=mon/x.csv(?s:.*)'day\+lot'"):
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
def test_refusals(files, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_market(folder(tmp_path, files))


def share_of(market, share):
    """The sample by its definition."""
    chosen = sampling.is_sampled(market.goods, sampling.fmpq(*share.as_integer_ratio()))
    values = [[value for value, is_in in zip(row, chosen) if is_in] for row in market.values]
    goods = [good for good, is_in in zip(market.goods, chosen) if is_in]
    return Market(values, [x * share for x in market.budgets], buyers=market.buyers, goods=goods)


@pytest.fixture
def streaming(monkeypatch):
    """Small batches, and room for half of the log's rows."""
    monkeypatch.setattr(typed, "_CELLS_IN_A_BATCH", 1)
    monkeypatch.setattr(typed, "_LEAST_ROWS_IN_A_BATCH", 20)
    monkeypatch.setattr(json_text, "_RECORDS_IN_A_BATCH", 50)
    monkeypatch.setattr(sources, "_CHUNK", 3000)
    monkeypatch.setattr(unpacking, "_CHUNK", 3000)
    monkeypatch.setattr(splitting, "_STRETCH", 1000)
    monkeypatch.setattr(limits, "MAX_LINES", len(FRAME) // 2)


@pytest.mark.parametrize(
    "make",
    [
        *(lambda root, name=name: folder(root, LAYOUTS[name]) for name in LAYOUTS),
        lambda _: io.StringIO(LOG),
        lambda _: io.BytesIO(
            zstd(("Bids\n" + LOG).replace(",", ";").replace(".", ",").encode("utf-16"))
        ),
        lambda _: io.BytesIO(FRAME.to_parquet()),
        lambda _: FRAME,
    ],
)
def test_the_sample_is_the_same_from_every_form_and_only_it_is_held(make, streaming, tmp_path):
    assert read_market(make(tmp_path), sample=0.1) == share_of(MARKET, F(1, 10))
    with pytest.raises(InputError, match=r"past the limit.*--sample"):
        read_market(make(tmp_path))


@pytest.mark.parametrize(
    "rename", ["{}", " {} ", "é {}", "{}.0", "a|{}", "{}.5", "https://example.org/{0}/{0}"]
)
@pytest.mark.parametrize("good", ["good", "good+day", "other|good"])
def test_odd_names_and_conditions_are_sampled_as_the_whole_market_is(rename, good):
    names = [rename.format(code) for code in FRAME["good"].factorize()[0]]
    frame = FRAME.assign(good=names, other="")
    frame["day"] = [("mon", "tue", "")[len(name) % 3] for name in names]
    frame["budget"], frame["state"] = 5, ["off" if k % 7 < 2 else "on" for k in range(len(frame))]
    options = {"columns": {"good": good}, "where": "state=on"}
    whole = read_market(frame, **options)
    assert read_market(frame, sample="1/8", **options) == share_of(whole, F(1, 8))


@pytest.mark.parametrize("late", ["budget", "note", "state"])
@pytest.mark.parametrize("cut", [0, 1, 2])
def test_a_key_that_only_later_parts_have_is_sampled_as_a_blank_before(late, cut, tmp_path):
    frame = FRAME.assign(budget=5, note="x", state="on")
    cuts = [frame[start : start + 701] for start in range(0, len(frame), 701)]
    cuts[: cut + 1] = [one.drop(columns=late) for one in cuts[: cut + 1]]
    root = folder(tmp_path, {f"part-{k}.json": as_lines(one) for k, one in enumerate(cuts)})
    whole = read_market(root, where="state=on")
    assert read_market(root, where="state=on", sample=0.25) == share_of(whole, F(1, 4))


def test_the_share_is_about_right_and_a_smaller_sample_lies_within_a_larger():
    names = list(map(str, range(100_000)))
    small, large = (sampling.is_sampled(names, sampling.fmpq(1, n)) for n in (100, 10))
    assert 900 < small.sum() < 1100 and 9700 < large.sum() < 10_300 and large[small].all()
    assert read_market(FRAME, sample=1) == MARKET


def test_tables_json_and_goods_tables_are_sampled_too(streaming):
    goods = [f"g{j}" for j in range(500)]
    market = Market([range(1, 501)], [8], goods=goods, buyers=["a"])
    wide = f"buyer,budget,{','.join(goods)}\na,8,{','.join(map(str, range(1, 501)))}"
    floors = "good,reserve\n" + "".join(f"g{j},{j}\n" for j in range(500))
    found = read_market(io.StringIO(wide), io.StringIO(floors), sample=0.25)
    assert found.replace(reserves=0) == share_of(market, F(1, 4))
    assert found.reserves == tuple(int(good[1:]) for good in found.goods)


def test_a_certificate_of_a_sample_checks_against_the_log(cli):
    Path("log.csv").write_text(LOG)
    ran = cli("solve", "log.csv", "--sample", "0.2", "-o", "c.json", "--format", 2)
    assert "a sample: 0.2 of the auctions, and of each budget" in ran.err.splitlines()[0]
    assert cli("check", "c.json", "--market", "log.csv", "--sample", "1/5").code == 0
    assert cli("check", "c.json", "--market", "log.csv").code == 1


def test_unknown_headers_are_refused_by_the_first_rows(streaming):
    log = LOG.replace("good", "sess", 1)
    with pytest.raises(InputError, match=r"at the start, 10 buyers(?s:.*)'good': 'sess'"):
        read_market(io.StringIO(log), sample=0.1)


@pytest.mark.parametrize("share", [0, 1.5, "x", -1, "1%", True, "nan"])
def test_the_share_must_be_one(share):
    with pytest.raises(InputError, match="sample must be above 0 and at most 1"):
        read_market(FRAME, sample=share)


def test_an_empty_sample_is_refused():
    with pytest.raises(InputError, match="the sample has no auction"):
        read_market(FRAME, sample=1e-9)
