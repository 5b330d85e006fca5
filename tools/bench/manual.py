"""The tables of docs/performance.md, which `python -m tools.benchmark manual` prints in order."""

from pathlib import Path

from tools.bench.cases import (
    ALL,
    AUCTIONS,
    COMPACT,
    SLOTS,
    TARGET,
    TARGET_MARKETS,
    TEN_SLOTS,
    TOLERANCE,
    TOLERANCE_MARKETS,
)
from tools.bench.measuring import Table
from tools.bench.process import Case

_TIME = ("worst", "worst in U", "memory")
_SIZES = (*_TIME, "certificate", "CSV")
_LOOP = ("loop", "its miss")
_GAP = ("--bounds", "--gap", "0.001")
_AUCTIONNET, _EBAY, _FREELANCE = Path("auctionnet.csv"), Path("ebay.csv"), Path("freelance.csv")
_TARGET_CASES = [
    Case(_AUCTIONNET),
    *(case._replace(runs_once=case.goods >= 100_000) for case in TARGET_MARKETS),
]

TABLES = {
    "manual-logs": Table(
        [
            Case("log", 100, 20_000),
            Case("dense", 48, 10_000),
            Case("log", 1_000, 100_000, runs_once=True),
            Case("log", 1_000, 1_000_000, runs_once=True, skips_loop=True),
        ],
        (*_SIZES, "`check`", *_LOOP),
        COMPACT,
    ),
    "manual-tails": Table(
        [
            Case(_EBAY),
            Case(Path("foundation.csv")),
            Case(_FREELANCE, runs_once=True),
            Case("tail", 5_000, 3_000),
        ],
        _SIZES,
        COMPACT,
    ),
    "manual-slots": Table(
        [
            *(Case("log", 100, 20_000, (*SLOTS, "--auction", auction)) for auction in AUCTIONS),
            Case("dense", 48, 10_000, ("--slots", TEN_SLOTS)),
            Case(_EBAY, options=("--slots", "1,1,1", "--auction", "vcg")),
            Case("tail", 50_000, 30_000, SLOTS, runs_once=True),
        ],
        _TIME,
        COMPACT,
    ),
    "manual-tolerance": Table(
        [Case(_FREELANCE), *TOLERANCE_MARKETS], _SIZES + _LOOP, COMPACT + TOLERANCE
    ),
    "manual-targets": Table(_TARGET_CASES, _SIZES + _LOOP, COMPACT + TARGET),
    "manual-targets-slots": Table(_TARGET_CASES, _SIZES[:-1], COMPACT + TARGET + SLOTS),
    "manual-tables": Table(
        [Case("complete", 100_000, 10), Case("complete", 1_000, 1_000, runs_once=True)],
        _TIME,
        COMPACT,
    ),
    "manual-bounds": Table(
        [
            Case(Path("adwords.json"), options=ALL),
            Case("complete", 30, 30, ALL),
            Case(_EBAY, options=("--bounds",)),
            Case(Path("tsuchiura.csv"), options=_GAP),
            Case("complete", 100, 100, _GAP),
            Case("log", 100, 20_000, _GAP, runs_once=True),
        ],
        _TIME,
        COMPACT,
    ),
    "manual-folders": Table(
        [
            Case("parts", 1_000, 100_000, runs_once=True),
            Case("parts", 1_000, 3_000_000, ("--sample", "0.01"), runs_once=True),
        ],
        _TIME,
        COMPACT,
    ),
}

MILP = "manual-milp"
MILP_MARKETS = (("complete", 20), ("loose", 20), ("ads", 20))
MILP_SECONDS = 3


def table(name: str, data: Path | None) -> Table:
    """Return a table with its public files taken from `data`, or left out if that is None."""
    cases = []
    for case in TABLES[name].cases:
        if not isinstance(case.source, Path):
            cases.append(case)
        elif data:
            cases.append(case._replace(source=data / case.source))
    return TABLES[name]._replace(cases=cases)


def missing_files(data: Path) -> list[str]:
    """Return the names of the public files that the tables use and that the folder lacks."""
    sources = {case.source for one in TABLES.values() for case in one.cases}
    return sorted(str(s) for s in sources if isinstance(s, Path) and not (data / s).exists())
