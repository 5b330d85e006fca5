"""Reading a market leaves the process-wide settings of Python and Arrow as they were."""

import csv
import gc
import io
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pyarrow as pa
import pytest

from sppe_cert import InputError, read_market
from sppe_cert.read.containers import delimited, dialect
from tests.read.test_misreads import BIDS, MARKET, as_parquet, as_workbook

CALLERS_LIMIT = 100
LONG_CELL = "x" * 200_000
LOG = f"lot,bidder,bid,budget,remark\n1,a,2,9,{LONG_CELL}\n1,b,3,9,\n"


@pytest.fixture(autouse=True)
def low_csv_limit():
    before = csv.field_size_limit(CALLERS_LIMIT)
    yield
    csv.field_size_limit(before)


def settings():
    return {
        "csv limit": csv.field_size_limit(),
        "warning filters": list(warnings.filters),
        "garbage collector": (gc.isenabled(), gc.get_threshold()),
        "arrow": (pa.default_memory_pool().backend_name, pa.cpu_count(), pa.io_thread_count()),
    }


@pytest.mark.parametrize("arrow_from", [0, 10**6])
def test_reading_a_long_csv_cell_changes_no_setting(arrow_from, monkeypatch):
    monkeypatch.setattr(delimited, "_LARGE", arrow_from)
    before = settings()
    assert read_market(io.StringIO(LOG), ignore="remark") == MARKET
    assert settings() == before


@pytest.mark.parametrize("form", [as_workbook, as_parquet, pa.table])
def test_reading_a_typed_table_changes_no_setting(form):
    source, before = form(BIDS), settings()
    assert read_market(source) == MARKET
    assert settings() == before


@pytest.mark.parametrize(
    ("make", "sheet", "words"),
    [
        (lambda: io.StringIO(LOG + '2,"a'), None, "close each quoted cell"),
        (lambda: as_workbook(BIDS), "May", "no sheet 'May'"),
    ],
)
def test_a_refused_file_changes_no_setting(make, sheet, words):
    source, before = make(), settings()
    with pytest.raises(InputError, match=words):
        read_market(source, sheet=sheet)
    assert settings() == before


def test_the_csv_limit_is_unchanged_while_rows_are_half_read():
    rows = dialect.csv_reader([f"{LONG_CELL}\n"] * 2, ",")
    assert next(rows) == [LONG_CELL]
    with pytest.raises(csv.Error, match=rf"field limit \({CALLERS_LIMIT}\)"):
        next(csv.reader([LONG_CELL]))
    assert list(rows) == [[LONG_CELL]]


def test_a_cell_past_the_readers_limit_is_read_only_if_the_caller_raised_pythons_limit():
    log = LOG.replace(LONG_CELL, "x" * (dialect.cell_limit() + 1))
    with pytest.raises(InputError, match="row 2: field larger than field limit"):
        read_market(io.StringIO(log), ignore="remark")
    csv.field_size_limit(len(log))
    assert read_market(io.StringIO(log), ignore="remark") == MARKET


def test_reading_a_workbook_silences_only_openpyxls_warnings(monkeypatch):
    load = openpyxl.load_workbook

    def noisy_load(*arguments, **options):
        warnings.warn_explicit("no style", UserWarning, "styles.py", 1, "openpyxl.styles")
        warnings.warn("from other code", stacklevel=1)
        return load(*arguments, **options)

    monkeypatch.setattr(openpyxl, "load_workbook", noisy_load)
    with pytest.warns(UserWarning) as caught:
        assert read_market(as_workbook(BIDS)) == MARKET
    assert [str(warning.message) for warning in caught] == ["from other code"]


def test_overlapping_reads_in_two_threads_change_no_setting(monkeypatch):
    """The thread that starts first also ends first, which defeats saving and restoring a list."""
    load, sources = openpyxl.load_workbook, [as_workbook(BIDS), as_workbook(BIDS)]
    first_started, second_started = threading.Event(), threading.Event()

    def overlapping_load(*arguments, **options):
        if first_started.is_set():
            second_started.set()
            first.result(timeout=60)
        else:
            first_started.set()
            assert second_started.wait(60)
        return load(*arguments, **options)

    monkeypatch.setattr(openpyxl, "load_workbook", overlapping_load)
    before = settings()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(read_market, sources[0])
        assert first_started.wait(60)
        second = pool.submit(read_market, sources[1])
    assert first.result() == second.result() == MARKET
    assert settings() == before
