"""The seeded share of the readers' fuzzing, and proof that its caps hold."""

import pytest

pytest.importorskip("resource")

from tools.bench.readers import SHAPES
from tools.fuzz_readers import fuzz, past_limit
from tools.fuzzing.capped import Capped, Input
from tools.fuzzing.damaged import CAMPAIGNS
from tools.fuzzing.oversized import QUICK, as_parquet


@pytest.fixture(scope="module")
def worker():
    with Capped() as capped:
        yield capped


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_each_input_ends_in_a_result_or_a_refusal(worker, name, tmp_path):
    assert set(fuzz(worker, name, 100, 0, tmp_path)) == {"read", "refused"}


@pytest.mark.parametrize("name", QUICK)
def test_input_past_a_limit_is_refused_under_the_caps(worker, name):
    outcome = past_limit(worker, QUICK[name])
    assert outcome.verdict == "refused", outcome.message


def test_unsound_statistics_in_parquet_abort_nothing(worker):
    """A column that cannot be null gets a count of nulls, where Arrow expects none."""
    data = as_parquet({"auction": ["1"], "bidder": ["a"], "bid": [1]})
    optional, required = b"\x25\x02\x18\x06bidder", b"\x25\x00\x18\x06bidder"
    assert data.count(optional) == 1
    outcome = worker.read(Input(data.replace(optional, required), {"default_budget": 1}))
    assert outcome.verdict == "refused" and "damaged" in outcome.message


def test_so_end_the_shapes_of_the_benchmark(worker):
    assert {worker.read(make(40)).verdict for make, _ in SHAPES.values()} == {"read", "refused"}


def test_a_crash_and_a_long_run_count_as_failures(worker):
    assert "TypeError" in worker.read(Input(b"", {"no_such_option": 1})).message
    with Capped(seconds=0.001) as strict:
        assert strict.read(SHAPES["n unused columns"][0](20_000)).verdict == "FAILED"
