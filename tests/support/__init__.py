"""Data and helpers that the tests share, and a direct check of the definition of equilibrium.

The test modules in this folder test `sppe_cert.support`.
"""

import json
import subprocess
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

from sppe_cert import solve
from sppe_cert.generators.logs import log_market

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "certificates"
PROGRAM = [sys.executable, "-m", "sppe_cert"]
KNOWN = json.loads((ROOT / "tests/data/known.json").read_text())
"""Markets with their exact ranges over all equilibria, computed by z3 from the definition."""

CURVED_WELFARE = {"values": [[0, 0, 3], [3, 0, 5], [2, 3, 0], [4, 3, 1]], "budgets": [3, 3, 1, 3]}
"""A tied good's top bid varies along a continuum, so welfare is not linear there."""

each_known = pytest.mark.parametrize("case", KNOWN, ids=[case["name"] for case in KNOWN])


def known(name):
    return next(case for case in KNOWN if case["name"] == name)


@cache
def small_log():
    return log_market("log", 12, 600, 1)


def pair(texts):
    return tuple(map(Fraction, texts))


def document(solution):
    return json.loads(bytes(solution.certificate))


def widened(market, revenue, multipliers):
    """Return a true certificate of bounds that states the given, looser ranges."""
    ranges = {"revenue": revenue, "multipliers": multipliers}
    return {**document(solve(market, bounds=True)), "ranges": ranges}


def program(*arguments, **options):
    """Run a command line in a new process."""
    return subprocess.run(
        [*PROGRAM, *map(str, arguments)], capture_output=True, timeout=120, **options
    )


def is_equilibrium(market, entry):
    """Return whether a certificate's entry, in either format, meets the definition.

    Format 2 has no prices, and may omit the sole winner of a good.
    """
    multipliers, prices = pair(entry["multipliers"]), pair(entry.get("prices", ()))
    spend = [0] * len(multipliers)
    for j, (reserve, units) in enumerate(zip(market.reserves, market.supply)):
        bids = [multiplier * row[j] for multiplier, row in zip(multipliers, market.values)]
        *_, second, top = sorted([reserve, reserve, *bids])
        shares = [(i, Fraction(share)) for i, good, share in entry["allocation"] if good == j]
        if not (prices or shares) and top > second:
            shares = [(bids.index(top), 1)]
        sold = sum(share for _, share in shares)
        if (prices and prices[j] != second) or sold > 1 or (sold < 1 and top > reserve):
            return False
        for i, share in shares:
            if bids[i] != top or share <= 0:
                return False
            spend[i] += share * second * units
    return Fraction(entry["revenue"]) == sum(spend) and all(
        0 <= multiplier <= 1 and paid <= budget and (multiplier == 1 or paid == budget)
        for multiplier, paid, budget in zip(multipliers, spend, market.budgets)
    )
