"""Measure the readers on ordinary and adversarial inputs, at a usual size and ten times that.

`python -m tools.bench.readers` reads each input in a separate process, with the same limits on
memory and time as the fuzzing.
"""

import argparse
import gzip
import json
import os
from collections.abc import Callable, Iterable

import numpy as np

from sppe_cert import Market, solve
from tools.benchmark import hardware, print_table
from tools.fuzzing.capped import Capped, Input, Outcome
from tools.fuzzing.oversized import as_parquet, small_certificate

HEADERS = ("input", "n", "ends", "time", "at 10 n", "ratio", "memory", "at 10 n")
_OPTIONS = {"default_budget": 1, "repeats": "max"}
_LOG = "auction,bidder,bid"


def _table(header: str, rows: Iterable[str], **options: object) -> Input:
    return Input("\n".join([header, *rows, ""]).encode(), _OPTIONS | options)


def _log(n: int, **options: object) -> Input:
    return _table(
        _LOG, (f"{k // 8},b{k % 997},{k * 7919 % 10007 / 100}" for k in range(n)), **options
    )


def _parquet(n: int, **options: object) -> Input:
    k = np.arange(n)
    columns = {"auction": k // 8, "bidder": (k % 997).astype(str), "bid": k * 7919 % 10007 / 100}
    return Input(as_parquet(columns, **options), _OPTIONS)


def _columns(n: int, start: str, name: Callable[[int], str]) -> Input:
    """Return a table of three rows, with the columns in `start` and n more."""
    rows = (f"{i},b{i},{i}" + f",{i}" * n for i in range(3))
    return _table(",".join([start, *map(name, range(n))]), rows)


def _letters(k: int) -> str:
    return str(k).translate(str.maketrans("0123456789", "bcdfghjklm"))


def _budgets(n: int) -> Input:
    budgets = _table("bidder,budget", (f"b{k},{k % 89}.5" for k in range(n))).data
    return _table(_LOG, (f"{k // 8},b{k},1" for k in range(n)), budgets=budgets)


def _certificate(buyers: int, n: int) -> Input:
    k = np.arange(n)
    market = Market.from_bids(k % buyers, k // 4, 1 + k * 7919 % 10007, budgets="inf")
    return Input(bytes(solve(market, format=2).certificate))


def _changed(key: str, value: object) -> Input:
    document = small_certificate()
    document["equilibria"][0][key] = value
    return Input(json.dumps(document).encode())


SHAPES: dict[str, tuple[Callable[[int], Input], int]] = {
    "a log of n bids": (_log, 200_000),
    "the same in gzip": (lambda n: Input(gzip.compress(_log(n).data, 1), _OPTIONS), 200_000),
    "the same in Parquet": (_parquet, 200_000),
    "the same with `--where`": (lambda n: _log(n, where=["bidder!=b1"]), 200_000),
    "the same, refused with advice": (lambda n: Input(_log(n).data, {}), 200_000),
    "a budgets table of n buyers": (_budgets, 50_000),
    "one bid repeated n times": (lambda n: _table(_LOG, (f"1,a,{k}" for k in range(n))), 200_000),
    "the same in fractions": (lambda n: _table(_LOG, (f"1,a,1/{k + 1}" for k in range(n))), 20_000),
    "n goods with names in words": (lambda n: _columns(n, "x,buyer,budget", _letters), 10_000),
    "n unused columns": (lambda n: _columns(n, _LOG, _letters), 10_000),
    "n metrics": (lambda n: _columns(n, "x,buyer,budget", lambda k: f"{_letters(k)} id"), 10_000),
    "n status columns": (lambda n: _columns(n, _LOG, lambda k: f"{_letters(k)} status"), 2_000),
    "n columns for one role": (lambda n: _columns(n, _LOG, lambda k: f"item ({k})"), 10_000),
    "a header of n characters": (lambda n: _columns(1, _LOG, lambda _: "aB (" * (n // 4)), 200_000),
    "a cell of n characters": (lambda n: _table(_LOG, ["1,a," + "1 " * (n // 2)]), 200_000),
    "n empty lines": (lambda n: _table(_LOG, [*[""] * n, "1,a,1"]), 1_000_000),
    "n rows with stray quotes": (lambda n: _table(_LOG, (f'{k},a"b,1' for k in range(n))), 100_000),
    "n gzip members": (lambda n: Input(gzip.compress(b"") * n, _OPTIONS), 20_000),
    "n Parquet row groups": (lambda n: _parquet(n, row_group_size=1), 500),
    "a certificate of n bids": (lambda n: _certificate(997, n), 100_000),
    "a certificate of n buyers": (lambda n: _certificate(n, n), 20_000),
    "a certificate with n shares": (lambda n: _changed("allocation", [[0, 0, "1"]] * n), 100_000),
    "a certificate with n digits": (
        lambda n: _changed("revenue", f"{'7' * n}/1{'0' * (n - 1)}"),
        100_000,
    ),
}


def _measured(given: Input) -> Outcome:
    with Capped() as worker:
        return worker.read(given)


def row(name: str) -> list[str]:
    """Measure one kind of input, and return the cells for the columns in `HEADERS`."""
    make, n = SHAPES[name]
    small, large = _measured(make(n)), _measured(make(10 * n))
    return [
        name,
        f"{n:,}",
        ", ".join(dict.fromkeys([small.verdict, large.verdict])),
        *(f"{one.seconds:.2f} s" for one in (small, large)),
        f"{large.seconds / max(small.seconds, 1e-3):.1f}",
        *(f"{one.mebibytes:,.0f} MiB" for one in (small, large)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the inputs whose names hold one of these")
    words = parser.parse_args().words or [""]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(hardware())
    print_table("readers", HEADERS, (row(name) for name in SHAPES if any(w in name for w in words)))


if __name__ == "__main__":
    main()
