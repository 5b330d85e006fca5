"""--sample keeps the same auctions however the log is stored, and holds only those in memory."""

import io
from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import InputError, Market, read_market
from sppe_cert.core import limits
from sppe_cert.read import sampling
from sppe_cert.read.containers import json_text, sources, splitting, typed, unpacking
from tests.read.containers.test_packings import zstd
from tests.read.containers.test_parts import FRAME, LAYOUTS, LOG, MARKET, as_lines, folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def share_of(market, share):
    """Compute the expected sample directly from the whole market."""
    chosen = sampling.is_sampled(market.goods, sampling.fmpq(*share.as_integer_ratio()))
    values = [[value for value, is_in in zip(row, chosen) if is_in] for row in market.values]
    goods = [good for good, is_in in zip(market.goods, chosen) if is_in]
    return Market(values, [x * share for x in market.budgets], buyers=market.buyers, goods=goods)


@pytest.fixture
def streaming(monkeypatch):
    """Use tiny batches, and lower the line limit so that the whole log cannot be loaded."""
    monkeypatch.setattr(typed, "_CELLS_IN_A_BATCH", 1)
    monkeypatch.setattr(typed, "_LEAST_ROWS_IN_A_BATCH", 20)
    monkeypatch.setattr(json_text, "_RECORDS_IN_A_BATCH", 50)
    monkeypatch.setattr(sources, "_CHUNK", 3000)
    monkeypatch.setattr(unpacking, "_CHUNK", 3000)
    monkeypatch.setattr(splitting, "_STRETCH", 1000)
    monkeypatch.setattr(limits, "MAX_LINES", len(FRAME) // 2)


@pytest.mark.slow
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
def test_every_format_gives_the_same_sample_without_loading_the_whole_log(
    make, streaming, tmp_path
):
    assert read_market(make(tmp_path), sample=0.1) == share_of(MARKET, F(1, 10))
    with pytest.raises(InputError, match=r"past the limit.*--sample"):
        read_market(make(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rename", ["{}", " {} ", "é {}", "{}.0", "a|{}", "{}.5", "https://example.org/{0}/{0}"]
)
@pytest.mark.parametrize("good", ["good", "good+day", "other|good"])
def test_streaming_with_odd_names_and_where_equals_sampling_the_whole_market(rename, good):
    names = [rename.format(code) for code in FRAME["good"].factorize()[0]]
    frame = FRAME.assign(good=names, other="")
    frame["day"] = [("mon", "tue", "")[len(name) % 3] for name in names]
    frame["budget"], frame["state"] = 5, ["off" if k % 7 < 2 else "on" for k in range(len(frame))]
    options = {"columns": {"good": good}, "where": "state=on"}
    whole = read_market(frame, **options)
    assert read_market(frame, sample="1/8", **options) == share_of(whole, F(1, 8))


@pytest.mark.slow
@pytest.mark.parametrize("late", ["budget", "note", "state"])
@pytest.mark.parametrize("cut", [0, 1, 2])
def test_sampling_treats_a_key_missing_from_early_parts_as_blank(late, cut, tmp_path):
    frame = FRAME.assign(budget=5, note="x", state="on")
    cuts = [frame[start : start + 701] for start in range(0, len(frame), 701)]
    cuts[: cut + 1] = [one.drop(columns=late) for one in cuts[: cut + 1]]
    root = folder(tmp_path, {f"part-{k}.json": as_lines(one) for k, one in enumerate(cuts)})
    whole = read_market(root, where="state=on")
    assert read_market(root, where="state=on", sample=0.25) == share_of(whole, F(1, 4))


def test_a_sample_has_about_the_right_size_and_lies_within_a_larger_one():
    names = list(map(str, range(100_000)))
    small, large = (sampling.is_sampled(names, sampling.fmpq(1, n)) for n in (100, 10))
    assert 900 < small.sum() < 1100 and 9700 < large.sum() < 10_300 and large[small].all()
    assert read_market(FRAME, sample=1) == MARKET


def test_wide_tables_and_goods_tables_are_sampled_too(streaming):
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


def test_sampling_refuses_unknown_headers_after_reading_only_the_first_rows(streaming):
    log = LOG.replace("good", "sess", 1)
    with pytest.raises(InputError, match=r"- column 'sess'(?s:.*)'good': 'GOOD_COLUMN'"):
        read_market(io.StringIO(log), sample=0.1)


@pytest.mark.parametrize("share", [0, 1.5, "x", -1, "1%", True, "nan"])
def test_the_sample_fraction_must_be_above_0_and_at_most_1(share):
    with pytest.raises(InputError, match="sample must be above 0 and at most 1"):
        read_market(FRAME, sample=share)


def test_an_empty_sample_is_refused():
    with pytest.raises(InputError, match="the sample has no auction"):
        read_market(FRAME, sample=1e-9)


@pytest.mark.parametrize(
    ("options", "is_noted"), [("--sample 0.01", True), ("--sample 0.5", False), ("", False)]
)
def test_a_sample_that_leaves_most_buyers_few_bids_is_noted(cli, options, is_noted):
    Path("log.csv").write_text(LOG)
    ran = cli("read", "log.csv", *options.split())
    assert ran.code == 0
    assert ("note: most buyers keep only a few bids in this sample" in ran.err) == is_noted
