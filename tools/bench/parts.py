"""Time sampling a very large folder of Parquet parts, and reading a folder against one file.

`python -m tools.bench.parts` writes the folders, which take about 2 GB, and times `solve` on each.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.bench.process import PROGRAM, run, unit_seconds
from tools.benchmark import hardware, print_table

_PARTS, _DEPTH = 50, 8


def write(
    folder: Path,
    bids: int,
    keys: str,
    single: Path | None = None,
    buyer_count: int = 1_000,
    seed: int = 0,
) -> None:
    """Write a folder of Parquet parts with eight bids per auction, and a copy in `single`.

    If `keys` is "text", the auctions have long names and the rows are shuffled.
    """
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    rng, count, tables = np.random.default_rng(seed), bids // _PARTS // _DEPTH, []
    folder.mkdir()
    for part in range(_PARTS):
        steps = np.arange(_DEPTH) * rng.integers(1, buyer_count // _DEPTH, (count, 1))
        buyers = ((rng.integers(0, buyer_count, (count, 1)) + steps) % buyer_count).ravel()
        table = pa.table(
            {
                "auction_id": np.repeat(part * count + np.arange(count), _DEPTH),
                "bidder": pa.array([f"b{i}" for i in range(buyer_count)]).take(buyers),
                "bid": np.ceil(rng.lognormal(0, 0.6, len(buyers)) * 10**4) / 10**4,
                "budget": (50 + buyers * 37 % 200) * bids // 10**6,
            }
        )
        if keys == "text":
            names = pc.binary_join_element_wise(
                "request-7f3a9c2e-41d4", table[0].cast(pa.string()), "-"
            )
            table = table.set_column(0, "auction_id", names).take(rng.permutation(len(table)))
        pq.write_table(table, folder / f"part-{part:05}.parquet")
        tables += [table] if single else []
    if single:
        pq.write_table(pa.concat_tables(tables), single)


def write_log(folder: Path, buyers: int, auctions: int, seed: int) -> None:
    """Write the log that the benchmark calls `parts`, in which the auctions are numbered."""
    write(folder, auctions * _DEPTH, "ids", buyer_count=buyers, seed=seed)


def _row(label: str, path: Path, runs: int, *options: str) -> list[str]:
    command = [*PROGRAM, "solve", path, "--format", "2", *options]
    best = min(run(command) for _ in range(runs))
    units = best.seconds / unit_seconds()
    return [label, f"{best.seconds:.1f} s", f"{units:.1f}", f"{best.mebibytes:,.0f} MiB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bids", type=int, default=100_000_000, help="in the vast folder")
    bids = parser.parse_args().bids
    print(hardware())
    with tempfile.TemporaryDirectory() as place:
        root, whole = Path(place), bids // 25
        for arguments in (
            (root / "ids", bids, "ids"),
            (root / "text", bids, "text"),
            (root / "whole", whole, "ids", root / "whole.parquet"),
        ):  # A separate process writes them, so the timed processes do not inherit its memory.
            script = f"from pathlib import *; from tools.bench.parts import *; write{arguments!r}"
            subprocess.run([sys.executable, "-c", script], check=True)
        cases = [
            (f"{bids:,} bids, `--sample 0.01`", root / "ids", 1, "--sample", "0.01"),
            ("the same, with long names and shuffled rows", root / "text", 1, "--sample", "0.01"),
            (f"{whole:,} bids", root / "whole", 3),
            ("the same in one file", root / "whole.parquet", 3),
        ]
        print_table("parts", ("folder", "time", "in U", "memory"), (_row(*case) for case in cases))


if __name__ == "__main__":
    main()
