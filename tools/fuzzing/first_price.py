"""First price: the solver and the checker against both oracles."""

import json
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from sppe_cert import Market, Solution, check, crosscheck, solve
from sppe_cert.oracles import milp
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.oracles.model import Model
from sppe_cert.validate.exact_milp import exact_point
from tools.fuzzing.properties import MILP_SECONDS, PLAIN_HEIGHT, as_a_log
from tools.fuzzing.strategies import markets

MARKETS = markets(4, 3, extreme=False) | markets(4, 3, extreme=False, reserves=True) | markets()
FIRST_PRICE = "first-price"


def oracles_agree(market: Market) -> str:
    """Returns the MILP's verdict. A market with extreme numbers meets only the flow oracle."""
    every = solve(market, all=True, auction=FIRST_PRICE)
    _every_route_passes_the_flow_check(market, every)
    _no_other_multipliers_pass(market, every.multipliers)
    _the_checker_follows_the_flow_oracle(market, every)
    numbers = [*(value for *_, value in market.bids), *market.budgets, *market.reserves]
    if any(max(x.as_integer_ratio()) > PLAIN_HEIGHT for x in numbers if isinstance(x, Fraction)):
        return "agree"
    _the_milp_finds_no_other_multipliers(market, every.multipliers)
    result = crosscheck(market, auction=FIRST_PRICE, time_limit=MILP_SECONDS)
    assert result.verdict != "disagree", result.findings
    return result.verdict


def _every_route_passes_the_flow_check(market: Market, every: Solution) -> None:
    assert every.ranges and every.ranges.unique
    low, high = every.ranges.revenue
    flow = check_multipliers(market, every.multipliers, FIRST_PRICE)
    assert flow, flow.obstacles
    assert low <= sum(x * flow.prices[j] * market.supply[j] for _, j, x in flow.allocation) <= high
    ties_a_reserve = any(
        reserve and reserve == p for reserve, p in zip(market.reserves, flow.prices)
    )
    assert low == high or ties_a_reserve
    with as_a_log():
        found = [solve(market, auction=FIRST_PRICE)]
    found += [solve(market, method=method, auction=FIRST_PRICE) for method in ("auto", "cells")]
    for solution in found:
        assert (solution.multipliers, solution.prices) == (every.multipliers, flow.prices)
        assert solution.revenue == high
    assert solve(market, minimize="revenue", auction=FIRST_PRICE).revenue == low


def _no_other_multipliers_pass(market: Market, multipliers: tuple[Fraction, ...]) -> None:
    """Another equilibrium would be a multiple of this one on some set of buyers."""
    rng = random.Random(len(market.bids))
    for factor in Fraction(1, 2), 1 - Fraction(1, 10**30), 1 + Fraction(1, 10**30), Fraction(2):
        for share in 0.3, 0.6, 1:
            moved = tuple(min(a * factor, 1) if rng.random() < share else a for a in multipliers)
            assert moved == multipliers or not check_multipliers(market, moved, FIRST_PRICE)


def _the_milp_finds_no_other_multipliers(market: Market, multipliers: tuple[Fraction, ...]) -> None:
    model = Model(market, FIRST_PRICE)
    for sign in 1, -1:
        objective = {k: sign * (1 + i) for i, k in model.multipliers.items()}
        answer = milp.maximise(model, objective, MILP_SECONDS)
        if answer.status == "optimal" and (point := exact_point(model, answer.chosen, objective)):
            assert tuple(model.multipliers_at(point)) == multipliers


def _the_checker_follows_the_flow_oracle(market: Market, every: Solution) -> None:
    """Whatever the checker accepts of a changed certificate must still be true."""
    for forged in _forgeries(market, every):
        if not (certificate := check(forged).certificate):
            continue
        for entry in certificate.equilibria:
            flow = check_multipliers(market, entry.multipliers, certificate.auction)
            assert flow and flow.prices == entry.prices, forged
        assert not certificate.ranges or certificate.ranges == every.ranges, forged


def _forgeries(market: Market, every: Solution) -> Iterator[dict[str, Any]]:
    """Each auction's answer under the other's name, and `all` with an extreme left out."""
    for auction, other in ("second-price", FIRST_PRICE), (FIRST_PRICE, "second-price"):
        honest = json.loads(bytes(solve(market, auction=auction, format=2).certificate))
        yield {**honest, "auction": other}
    honest = json.loads(bytes(every.certificate))
    everybody = list(range(len(market.buyers)))
    for entry in honest["equilibria"]:
        ranges = {**honest["ranges"], "revenue": [entry["revenue"]] * 2}
        for proof in honest["proof"], *({"spent": x, "paced": x} for x in ([], everybody)):
            yield {**honest, "equilibria": [entry], "ranges": ranges, "proof": proof}
