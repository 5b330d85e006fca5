"""The markets on which the benchmark times whole processes, listed by section."""

from collections.abc import Sequence
from pathlib import Path

from sppe_cert.generators.log_kinds import SHAPES
from tools.bench.measuring import Table
from tools.bench.process import Case

_TABLES = ("complete", "loose", "sampled", "correlated", "ads", "whales", "ties")
_EXAMPLE = Path(__file__).parents[2] / "certificates" / "three-equilibria.json"
COMPACT = ("--format", "2")
THREE_SLOTS, TEN_SLOTS = "1,0.8,0.48", "1,0.9,0.8,0.7,0.6,0.5,0.4,0.3,0.2,0.1"
AUCTIONS = ("gsp", "vcg", "first-price")
ALL = ("--all",)
BOUNDS = (*COMPACT, "--bounds", "--gap", "0.001", "--time-limit", "120")
TOLERANCE, TARGET = ("--tolerance", "1e-6"), ("--target", "1")
SLOTS = ("--slots", THREE_SLOTS)
_COLUMNS = ("median", "worst", "worst in U", "`check`", "memory", "certificate")
_WITH_LOOP = ("logs", "long-logs", "tolerance", "targets", "long-targets")

TOLERANCE_MARKETS = [
    Case("clicks", 2_000, 20_000, budget_scale=0.2),
    Case("alike", 2_000, 20_000, budget_scale=0.2),
    Case("gigs", 10_000, 20_000, budget_scale=0.2),
]
TARGET_MARKETS = [
    Case("log", 100, 20_000),
    *(Case(shape, 100, 10_000, budget_scale=3) for shape in SHAPES),
    Case("log", 1_000, 100_000),
    Case("tail", 5_000, 3_000, budget_scale=3),
]

CASES = {
    "logs": [
        *(Case(generator, 100, 20_000, COMPACT) for generator in ("log", "cents", "thin")),
        Case("dense", 2, 20_000, COMPACT),
        Case("thin", 500, 3_000, COMPACT),
        Case("dense", 48, 10_000, COMPACT),
        Case("cents", 300, 50_000, COMPACT),
        Case("log", 1_000, 100_000, COMPACT),
        Case("thin", 20_000, 100_000, COMPACT),
    ],
    "long-logs": [Case("log", 1_000, 1_000_000, COMPACT), Case("dense", 48, 500_000, COMPACT)],
    "shapes": [
        Case(shape, buyers, auctions, COMPACT, budget_scale)
        for buyers, auctions, budget_scale in [
            (200, 20_000, 1),
            (200, 20_000, 0.2),
            (2_000, 100_000, 1),
            (2_000, 20_000, 0.2),
        ]
        for shape in SHAPES
    ],
    "tails": [
        Case("tail", 5_000, 3_000, COMPACT),
        Case("tail", 5_000, 3_000, COMPACT, 0.2),
        Case("tail", 50_000, 30_000, COMPACT),
        Case("gigs", 2_000, 4_000, COMPACT),
        Case("gigs", 2_000, 4_000, COMPACT, 0.2),
        Case("gigs", 10_000, 20_000, COMPACT),
        *(
            Case(generator, buyers, auctions, ("--slots", weights, "--auction", auction))
            for generator, buyers, auctions, weights in [
                ("tail", 5_000, 3_000, "1,1,1"),
                ("tail", 5_000, 3_000, TEN_SLOTS),
                ("gigs", 2_000, 4_000, THREE_SLOTS),
                ("tail", 50_000, 30_000, THREE_SLOTS),
            ]
            for auction in AUCTIONS
        ),
    ],
    "large": [
        Case(_EXAMPLE),
        Case("complete", 100_000, 10, COMPACT),
        *(Case(generator, 100_000, 10) for generator in ("complete", "ads", "ties")),
        Case("whales", 100_000, 8),
        Case("complete", 100_000, 4),
        Case("complete", 1_000_000, 4),
        Case("five-types", 20, 50_000),
        *(Case(generator, 300, 300) for generator in ("complete", "ads", "ties")),
        Case("sampled", 50, 2_000),
        Case("complete", 1_000, 1_000),
    ],
    "first-price": [
        Case(generator, buyers, goods, (*COMPACT, "--auction", auction))
        for generator, buyers, goods in [
            ("log", 100, 20_000),
            ("dense", 48, 10_000),
            ("log", 1_000, 100_000),
            ("whales", 100_000, 8),
        ]
        for auction in ("second-price", "first-price")
    ],
    "slots": [
        Case(generator, buyers, auctions, ("--slots", weights, "--auction", auction))
        for generator, buyers, auctions, weights in [
            ("log", 100, 20_000, THREE_SLOTS),
            *((shape, 100, 10_000, THREE_SLOTS) for shape in SHAPES),
            ("log", 1_000, 100_000, THREE_SLOTS),
            ("dense", 48, 10_000, TEN_SLOTS),
        ]
        for auction in AUCTIONS
    ],
    "long-slots": [
        Case("dense", 48, 500_000, ("--slots", THREE_SLOTS, "--auction", auction))
        for auction in AUCTIONS
    ],
    "tolerance": [case._replace(options=TOLERANCE) for case in TOLERANCE_MARKETS],
    "targets": [
        case._replace(options=options)
        for case in TARGET_MARKETS
        for options in (TARGET, TARGET + SLOTS)
    ],
    "long-targets": [
        Case("tail", 200_000, 300_000, TOLERANCE),
        Case("dense", 48, 500_000, TARGET + SLOTS),
    ],
    "draws": [Case("log", 100, 20_000, (*COMPACT, "--draws", "50", "--jobs", "2"))],
    "medium": [
        *(Case(generator, *size) for size in ((100, 100), (1_000, 8)) for generator in _TABLES),
        Case("complete", 30, 3, ("--method", "cells")),
    ],
    "all": [
        *(Case(generator, 100, 4, ALL) for generator in _TABLES),
        *(Case(generator, 10, 6, ALL) for generator in ("complete", "loose", "ads")),
        Case("whales", 10_000, 4, ALL),
        Case("complete", 100_000, 10, ALL),
    ],
    "bounds": [
        Case("dense", 2, 20_000, COMPACT + ALL),
        Case("dense", 3, 2_000, COMPACT + ALL),
        *(Case(generator, 30, 30, COMPACT + ALL) for generator in ("complete", "loose", "ads")),
        *(Case(generator, 100, 100, BOUNDS) for generator in ("complete", "loose", "ads")),
        *(Case(generator, 100, 20_000, BOUNDS) for generator in ("thin", "log", "cents")),
        Case("log", 100, 20_000, (*COMPACT, "--bounds")),
    ],
    "scaling": [Case("complete", buyers, 4) for buyers in (10, 100, 1_000, 10_000)],
}


def section_table(section: str, markets: Sequence[Path], logs: Sequence[Path]) -> Table:
    """Return the table for a section of `CASES`. It starts with the user's files, if any fit."""
    market_options: dict[str, list[tuple[str, ...]]] = {"large": [()], "bounds": [COMPACT + ALL]}
    log_options: dict[str, list[tuple[str, ...]]] = {
        "logs": [COMPACT],
        "slots": [(*SLOTS, "--auction", auction) for auction in AUCTIONS],
        "tolerance": [TOLERANCE],
        "targets": [TARGET, TARGET + SLOTS],
        "bounds": [(*COMPACT, "--bounds")],
    }
    files = [
        Case(path, options=options)
        for paths, choices in ((markets, market_options), (logs, log_options))
        for path in paths
        for options in choices.get(section, ())
    ]
    loop = ("CSV", "loop", "its miss") if section in _WITH_LOOP else ()
    return Table([*files, *CASES[section]], (*_COLUMNS, *loop, "route"))
