"""What release 3410cc1 stored, and what it read there. Nothing in this folder is ever rebuilt.

The tests beside this file cover what it added to the first release. They use only the public
interface, and pass against that release itself. Later releases may add keys, columns, names and
choices, and reword what is for people. They may find another of several equilibria, other shares
on ties, other proofs, and other true bounds.
"""

import json
from pathlib import Path
from typing import NamedTuple

STORED = Path(__file__).parent / "stored"
MARKETS, CERTIFICATES = STORED / "markets", STORED / "certificates"

THREE = MARKETS / "three.json.gz"
"""Three equilibria, which earn 3, 402/101 and 102."""
RESERVE = MARKETS / "reserve.csv"
"""The multipliers are 2/5 and 1. A bid ties with its reserve, so revenue is from 4 to 10."""
METRICS = MARKETS / "metrics.csv"
"""With the layout "wide". It has one equilibrium, and so has each point of `SWEEP`."""
SWEEP = METRICS, "--layout=wide", "--vary=floor=1,3.5,12", "--bounds", "--format=2", "--jobs=1"

_PUBLISHED = {"columns": {"good": "auction_id"}}
READINGS = {
    "published": {
        **_PUBLISHED,
        "budgets": MARKETS / "budgets.csv",
        "default_budget": 20,
        "where": ["status=active"],
        "repeats": "max",
    },
    "last-bids": {
        **_PUBLISHED,
        "default_budget": 6,
        "where": ["status!=retracted"],
        "repeats": "last",
    },
    "two-sheets": {"budgets": MARKETS / "two-sheets.xlsx"},
    "headless": {
        "no_header": True,
        "columns": {"good": "1", "buyer": "2", "value": "3"},
        "where": ["4=mon"],
        "budgets": MARKETS / "headless-budgets.tsv",
    },
    "metrics": {"layout": "wide"},
}
"""The keywords of `read_market`, for the certificates whose markets need any."""


class Pinned(NamedTuple):
    """A stored certificate. The totals are its first equilibrium's revenue and two welfares."""

    path: Path
    market: Path
    reading: dict
    auction: str
    claim: str
    objective: str | None
    digest: str
    totals: list[str]


PINNED = {
    name: Pinned(
        CERTIFICATES / f"{name}.cert.json",
        MARKETS / facts.pop("market"),
        READINGS.get(name, {}),
        **facts,
    )
    for name, facts in json.loads((STORED / "certificates.json").read_bytes()).items()
}
