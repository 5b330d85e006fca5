"""Return targets and tolerances: the solver against the allocation oracle and exact revenues."""

import json
import random
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from sppe_cert import Market, solve
from sppe_cert.core.capabilities import has_proofs
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import AUCTIONS, AuctionRule
from sppe_cert.validate.target_audit import decided, terms_of
from tools import reference_checker
from tools.fuzzing.slots import rule_for, tied_market
from tools.fuzzing.strategies import markets

_TARGETS = (None, None, 1, 1, 1, 2, Fraction(1, 2), Fraction(3, 2), Fraction(4, 5))
_USUAL = Fraction(1, 10**6)
_TOLERANCES = (*[_USUAL] * 7, Fraction(1, 10**9), Fraction(1, 1000), Fraction(1, 10))
_distances: list[tuple[Fraction, dict[str, Any]]] = []
"""For each market with a unique equilibrium, the relative error in revenue, and the case."""


def with_targets(market: Market, seed: int) -> Market:
    """Return the market with a mix of targets, of which at least one is not None."""
    rng = random.Random(seed)
    targets = rng.choices(_TARGETS, k=len(market.buyers))
    return market.replace(targets=targets if any(targets) else [1] * len(targets))


_SEEDS = st.integers(0, 2**48)
_PLAIN = st.one_of(*[_SEEDS.map(tied_market)] * 3, markets(5, 3, extreme=False))
MARKETS = st.builds(
    lambda market, seed: with_targets(market, seed) if seed % 4 else market, _PLAIN, _SEEDS
)


def options_for(market: Market) -> dict[str, Any]:
    """Return an auction, slots, a tolerance and a cap for `solve`. They follow from the market."""
    rng = random.Random(json.dumps(data_of(market).document()) + "options")
    rule = rule_for(market)
    if rng.random() < 1 / 2:
        rule = {"auction": rng.choice([name for name in AUCTIONS if name != "vcg"]), "slots": None}
    cap = rng.choice([1, 2, 4, 10, 10, 10]) if any(market.targets) else None
    return {**rule, "tolerance": rng.choice(_TOLERANCES), "cap": cap}


def answer_holds(market: Market, **options: Any) -> Fraction:
    """Solve the market, assert that two independent checks accept that, and return the revenue."""
    solution = solve(market, **options)
    assert solution.claim == "approximate"
    stored = reference_checker.Certificate(json.loads(bytes(solution.certificate)))
    assert list(stored.faults()) == []
    rule = AuctionRule.named(options["auction"], options["slots"])
    terms = terms_of(rule, stored.cap, stored.tolerance)
    assert decided(market, solution.equilibria[0].multipliers, terms).obstacles == []
    return solution.equilibria[0].revenue


def oracle_agrees(market: Market) -> str:
    """Check the answer for one market, and record its error in revenue if that is defined."""
    options = options_for(market)
    revenue = answer_holds(market, **options)
    rule = {key: options[key] for key in ("auction", "slots")}
    if any(market.targets):
        return "agree with targets"
    if options["tolerance"] != _USUAL or not has_proofs(AuctionRule.named(*rule.values())):
        return "agree without targets"
    exact, *others = solve(market, all=True, **rule).equilibria
    if others:
        return "agree without targets"
    error = abs(revenue - exact.revenue) / (exact.revenue or 1)
    _distances.append((error, {**data_of(market).document(), **rule}))
    return "agree with a unique exact equilibrium"


def worst_distance() -> str:
    """Describe the largest relative error in revenue so far, at the tolerance 1e-6."""
    if not _distances:
        return "no market had a unique equilibrium"
    error, case = max(_distances, key=lambda found: found[0])
    return f"{float(error):.3g} of the exact revenue, on {json.dumps(case, default=str)}"
