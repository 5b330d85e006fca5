"""The files that release 86249b2 stored, and the facts that it reported about them.

Nothing in this folder is ever rebuilt. The tests beside this file cover what that release added to
the second one. They use only the public interface, and pass against that release itself.

Later releases may add keys, columns, names and choices, and may reword any text meant for people.
They may also find a different one of several equilibria, and give different sampling ranges.
"""

import json
from pathlib import Path
from typing import NamedTuple

STORED = Path(__file__).parent / "stored"
MARKETS, CERTIFICATES = STORED / "markets", STORED / "certificates"

SHOES = MARKETS / "shoes.json"
"""One good, which acme, zest and nova value at 10, 4 and 2. Only acme has a budget, which is 2.

With the slots 1 and 0.5 it has exactly one equilibrium under each auction rule. In it, acme has the
multiplier 2/5 and ties with zest.
"""
LOG = MARKETS / "log.csv"
"""A log of 6 buyers and 40 auctions, with bids in whole cents."""

SWEEPS = {
    "sweep": (
        *(LOG, "--auction=first-price", "--vary=floor=0.505,1.505", "--vary=budget:b1=2x"),
        *("--draws=5", "--seed=7"),
    ),
    "slot-sweep": (SHOES, "--slots=1,0.5", "--auction=vcg", "--vary=slots=1,2"),
}
"""The arguments with which each stored sweep folder was made."""


class Pinned(NamedTuple):
    """A stored certificate, and what the release printed when it wrote the certificate."""

    path: Path
    market: Path
    reading: dict
    """The keyword arguments that `read_market` needs for the market's file."""
    auction: str
    slots: list[str] | None
    claim: str
    objective: str | None
    digest: str
    buyers: list[str]
    goods: list[str]
    totals: list[str]
    """The revenue, welfare and paced welfare of the first equilibrium."""


PINNED = {
    name: Pinned(CERTIFICATES / f"{name}.cert.json", MARKETS / facts.pop("market"), **facts)
    for name, facts in json.loads((STORED / "certificates.json").read_bytes()).items()
}


def is_range(ends):
    """Return whether `ends` has the form of a sampling range: two floats in ascending order."""
    low, high = ends
    return isinstance(low, float) and isinstance(high, float) and low <= high
