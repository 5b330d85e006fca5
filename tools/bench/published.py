"""Time a log in the form in which logs are published: compressed, and with repeated bids.

The budgets are in a separate file. `python -m tools.bench.published` solves the plain and the
published forms as whole processes, and compares them.
"""

import argparse
import gzip
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.bench import process
from tools.bench.process import PROGRAM, Case
from tools.benchmark import hardware, print_table

HEADERS = ("market", "form", "file", "time", "against plain", "memory")
_CASES = (Case("log", 100, 20_000), Case("dense", 48, 10_000), Case("log", 1_000, 100_000))
_LONG_CASES = (Case("log", 1_000, 1_000_000), Case("dense", 48, 500_000))
_REPEATED = 0.1
"""The fraction of bids that follow a lower bid by the same buyer in the same auction."""
_PUBLISH = "import sys, tools.bench.published as p; p.publish(p.Path(sys.argv[1]))"


def publish(plain: Path) -> None:
    """Write bids.csv.gz, bids.parquet and budgets.csv beside a generated log."""
    import pyarrow.csv
    import pyarrow.parquet

    rng, packed = random.Random(0), plain.with_name("bids.csv.gz")
    with (
        plain.open() as rows,
        gzip.open(packed, "wt", compresslevel=6) as bids,
        plain.with_name("budgets.csv").open("w") as budgets,
    ):
        assert next(rows) == "buyer,good,value,budget\n"
        bids.write("auction_id,bidder_id,bid\n")
        budgets.write("bidder_id,budget\n")
        for row in rows:
            buyer, good, value, budget = row.rstrip().split(",")
            if rng.random() < _REPEATED:
                bids.write(f"{good},{buyer},{float(value) / 2:.6f}\n")
            bids.write(f"{good},{buyer},{value}\n")
            if budget:
                budgets.write(f"{buyer},{budget}\n")
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(packed), plain.with_name("bids.parquet"))


def rows(case: Case, runs: int, folder: Path) -> Iterator[list[str]]:
    """Yield a row for each form of the log. All forms must give the same certificate."""
    plain = process.market_file(case, 0, folder)
    subprocess.run(
        [sys.executable, "-c", _PUBLISH, plain], check=True
    )  # This process must stay small.
    options = "--budgets", folder / "budgets.csv", "--repeats", "max"
    forms = {
        "plain CSV": (plain,),
        "gzip, `--budgets`, `--repeats`": (folder / "bids.csv.gz", *options),
        "Parquet, `--budgets`, `--repeats`": (folder / "bids.parquet", *options),
    }
    done: dict[str, list[process.Run]] = {form: [] for form in forms}
    certificates = {form: folder / f"{k}.cert.json" for k, form in enumerate(forms)}
    for form in [*forms] * runs:  # The forms alternate, since a shared machine's speed drifts.
        command = [*PROGRAM, "solve", *forms[form], "--format", "2", "-o", certificates[form]]
        done[form].append(process.run(command))
    assert len({path.read_bytes() for path in certificates.values()}) == 1
    seconds = {form: statistics.median(run.seconds for run in done[form]) for form in forms}
    for form, (file, *_) in forms.items():
        yield [
            str(case),
            form,
            f"{file.stat().st_size / 1e6:.1f} MB",
            f"{seconds[form]:.2f} s",
            f"{seconds[form] / seconds['plain CSV']:.2f}",
            f"{max(run.mebibytes for run in done[form]):,.0f} MiB",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--long", action="store_true", help="the logs of millions of bids instead")
    arguments = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        cases = _LONG_CASES if arguments.long else _CASES
        table = (row for case in cases for row in rows(case, arguments.runs, Path(folder)))
        print_table("published", HEADERS, table)


if __name__ == "__main__":
    main()
