"""A batch's output folder: reading it back, and keeping two runs from mixing their files in it."""

import csv

import pytest

from sppe_cert import InputError, Market, sweep
from sppe_cert.batch import runs
from sppe_cert.batch.folder import stored_sweep
from tests.support import EXAMPLES, program

MARKET = Market([[10], [4]], [2, 100])


def test_a_summary_with_a_long_cell_is_read_without_changing_the_csv_field_limit(tmp_path):
    sweep(MARKET, {"floor": [1, 20]}, output=tmp_path)
    limit, summary = csv.field_size_limit(), tmp_path / "summary.csv"
    header, *rows = summary.read_text().splitlines()
    summary.write_text("\n".join([f"{header},more", *(f"{row},{'1' * limit}1" for row in rows)]))
    assert [point.file for point in stored_sweep(tmp_path).points] == [
        "point-00000.cert.json",
        "point-00001.cert.json",
    ]
    assert csv.field_size_limit() == limit


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the axis")
@pytest.mark.parametrize("second", ["sweep", "solve"])
def test_a_second_batch_into_a_folder_that_is_in_use_is_refused(second, tmp_path, monkeypatch):
    options = [EXAMPLES / "one-good.json", "--vary", "floor=7"] if second == "sweep" else [EXAMPLES]
    store, refusals = runs.store_certificate, []

    def store_and_intrude(path, data):
        store(path, data)
        refusals.append(program(second, *options, "-o", tmp_path))

    monkeypatch.setattr(runs, "store_certificate", store_and_intrude)
    assert sweep(MARKET, {"floor": 0}, output=tmp_path)
    [refusal] = refusals
    assert refusal.returncode == 2 and b"another run is writing to" in refusal.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"point-00000.cert.json", "summary.csv"}


def test_a_folder_is_free_again_after_a_sweep_that_failed(tmp_path):
    (tmp_path / "summary.csv").mkdir()
    with pytest.raises(InputError, match="it is a folder"):
        sweep(MARKET, {"floor": 1}, output=tmp_path)
    (tmp_path / "summary.csv").rmdir()
    assert sweep(MARKET, {"floor": 1}, output=tmp_path)


def test_tables_that_an_earlier_run_left_are_named_in_a_note(cli):
    solve = "solve", EXAMPLES / "ad-market.json", "--tables", "out"
    assert "left from" not in cli(*solve, "--slots", "1,0.5", "--draws", 2, "--jobs", 1).err
    ran = cli(*solve)
    assert ran.code == 0
    assert "left from another run, and not part of this result: slots.csv, sampling.csv" in ran.err
