"""A short, seeded run of the reader's fuzzer, and checks that its time and memory caps work."""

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


@pytest.mark.slow
@pytest.mark.parametrize("name", CAMPAIGNS)
def test_each_fuzzed_input_is_read_or_refused(worker, name, tmp_path):
    assert set(fuzz(worker, name, 100, 0, tmp_path)) == {"read", "refused"}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK)
def test_oversized_input_is_refused_within_the_time_and_memory_caps(worker, name):
    outcome = past_limit(worker, QUICK[name])
    assert outcome.verdict == "refused", outcome.message


def test_invalid_parquet_statistics_do_not_abort_the_process(worker):
    """A column that cannot be null gets a count of nulls, where Arrow expects none."""
    data = as_parquet({"auction": ["1"], "bidder": ["a"], "bid": [1]})
    optional, required = b"\x25\x02\x18\x06bidder", b"\x25\x00\x18\x06bidder"
    assert data.count(optional) == 1
    outcome = worker.read(Input(data.replace(optional, required), {"default_budget": 1}))
    assert outcome.verdict == "refused" and "damaged" in outcome.message


@pytest.mark.slow
def test_each_input_of_the_reader_benchmark_is_read_or_refused(worker):
    assert {worker.read(make(40)).verdict for make, _ in SHAPES.values()} == {"read", "refused"}


@pytest.mark.slow
def test_the_fuzzer_counts_a_crash_and_a_timeout_as_failures(worker):
    assert "TypeError" in worker.read(Input(b"", {"no_such_option": 1})).message
    with Capped(seconds=0.001) as strict:
        assert strict.read(SHAPES["n unused columns"][0](20_000)).verdict == "FAILED"
