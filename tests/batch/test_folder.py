"""A batch's output folder: reading it back, and keeping two runs from mixing their files in it."""

import csv

from sppe_cert import Market, sweep
from sppe_cert.batch.folder import stored_sweep

MARKET = Market([[10], [4]], [2, 100])


def test_a_summary_with_a_long_cell_is_read_without_changing_the_csv_field_limit(tmp_path):
    sweep(MARKET, {"floor": [1, 2]}, output=tmp_path)
    limit, summary = csv.field_size_limit(), tmp_path / "summary.csv"
    header, *rows = summary.read_text().splitlines()
    summary.write_text("\n".join([f"{header},more", *(f"{row},{'1' * limit}1" for row in rows)]))
    assert [point.file for point in stored_sweep(tmp_path).points] == [
        "point-00000.cert.json",
        "point-00001.cert.json",
    ]
    assert csv.field_size_limit() == limit
