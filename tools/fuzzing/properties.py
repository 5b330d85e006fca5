"""What must hold on every market. Each property raises if it does not."""

import math
import random
from contextlib import nullcontext
from fractions import Fraction
from typing import Any

import networkx as nx

from sppe_cert import Equilibrium, Market, Ranges, Solution, crosscheck, solve
from sppe_cert.api.request import METHODS
from sppe_cert.core.market import data_of
from sppe_cert.core.rationals import ONE, fraction
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver import plan
from sppe_cert.solver.few_goods.answers import multipliers_of
from sppe_cert.solver.few_goods.cells import enumeration
from sppe_cert.solver.few_goods.cells.linear_system import Dual, Objective
from sppe_cert.solver.few_goods.reduction import reduce
from sppe_cert.solver.few_goods.regions.objectives import linear_form

MILP_SECONDS = 30
PLAIN_HEIGHT = 10**6
"""The largest numerator or denominator of a number that is not meant to be extreme."""


def exact_walk(market: Market) -> Solution:
    """Solve with the float walk switched off."""
    with plan.following(float_walks=0, long_float_walks=0):
        return solve(market)


def as_a_log() -> Any:
    """Within this context, `auto` takes every market for a log."""
    return plan.following(all_are_logs=True)


def smoothed(market: Market) -> Solution:
    """Solve as a log, in format 2. Only numbers that doubles cannot hold may need another route."""
    with as_a_log():
        solution = solve(market, format=2)
    numbers = [*(value for *_, value in market.bids), *market.budgets, *market.reserves]
    heights = (max(x.numerator, x.denominator) for x in numbers if isinstance(x, Fraction))
    assert solution.route == "smoothing" or max(heights) > PLAIN_HEIGHT
    return solution


def methods_pass_the_flow_check(market: Market) -> None:
    """Each route, `cells` and `--all`, in both formats, against the flow oracle and each other."""
    every = solve(market, all=True, format=1)
    assert every.ranges and every.ranges == solve(market, all=True, format=2).ranges
    fast = [solve(market, format=1), exact_walk(market), smoothed(market)]
    assert all(solution.route != "cells" for solution in fast), "fell back to enumeration"
    for solution in [*fast, solve(market, method="cells"), every]:
        for found in solution.equilibria:
            _is_among_all(market, found, every.ranges)


def paper_passes_the_flow_check(market: Market) -> None:
    """`paper` and smoothing against the flow oracle and `--all`."""
    solution, ranges = solve(market, method="paper"), solve(market, all=True).ranges
    assert ranges and solution.route == "paper"
    for found in solution, smoothed(market):
        _is_among_all(market, found.equilibria[0], ranges)


def _is_among_all(market: Market, found: Equilibrium, ranges: Ranges) -> None:
    result = check_multipliers(market, found.multipliers, "second-price")
    assert result, result.obstacles
    assert result.prices == found.prices
    assert ranges.revenue[0] <= found.revenue <= ranges.revenue[1]
    for multiplier, (low, high) in zip(found.multipliers, ranges.multipliers):
        assert low <= multiplier <= high


def every_method_sells_all_it_can(market: Market) -> None:
    """Nothing is left with the seller that a top bidder could afford, by a maximum flow."""
    for solution in [*(solve(market, method=method) for method in METHODS), smoothed(market)]:
        found = solution.equilibria[0]
        money = nx.DiGraph()
        for i, budget in enumerate(market.budgets):
            money.add_edge("budgets", i, **({} if budget == math.inf else {"capacity": budget}))
        for j, units in enumerate(market.supply):
            money.add_edge(("good", j), "revenue", capacity=units * found.prices[j])
            for i, row in enumerate(market.values):
                if found.multipliers[i] * row[j] == found.top_bids[j]:
                    money.add_edge(i, ("good", j))
        most = nx.maximum_flow_value(money, "budgets", "revenue", flow_func=nx.flow.edmonds_karp)
        assert found.revenue == most, solution.route


def optima_match_the_list(market: Market) -> None:
    """No listed equilibrium beats a proved optimum, and revenue's optima are its range."""
    every = solve(market, all=True)
    assert every.ranges
    known = [*every.equilibria, *smoothed(market).equilibria]
    for name in ("revenue", "paced-welfare", "welfare"):
        attribute = name.replace("-", "_")
        listed = [getattr(found, attribute) for found in known]
        lowest, highest = solve(market, minimize=name), solve(market, maximize=name)
        if name != "welfare" or not any(family.is_continuum for family in every.families):
            assert lowest.complete and highest.complete
        assert not lowest.complete or getattr(lowest.equilibria[0], attribute) <= min(listed)
        assert not highest.complete or getattr(highest.equilibria[0], attribute) >= max(listed)
        if name == "revenue":
            assert (lowest.revenue, highest.revenue) == every.ranges.revenue


def ranges_match_unpruned_enumeration(market: Market) -> None:
    """Every cell and witness tuple, with no first-price bound, lemma or set test."""
    reduction = reduce(data_of(market))
    revenues, points = [], []
    for cell in enumeration.cells(reduction.game, prune=False):
        for system in enumeration.systems(cell):
            if isinstance(system.solve(), Dual):
                continue
            for sign in (1, -1):
                revenue = sign * system.maximise(linear_form(system, "revenue", sign, {}))[0]
                revenues.append(fraction(revenue))
                for j in range(reduction.game.terms):
                    outcome = system.outcome(system.maximise(Objective({j: sign * ONE}, {}))[1])
                    points.append(list(map(fraction, multipliers_of(reduction, outcome).exact)))
    ranges = solve(market, all=True).ranges
    assert ranges and revenues
    assert ranges.revenue == (min(revenues), max(revenues))
    assert ranges.multipliers == tuple((min(column), max(column)) for column in zip(*points))
    _is_among_all(market, smoothed(market).equilibria[0], ranges)


def changed(market: Market, **fields: Any) -> Market:
    """The market with some fields replaced, and with default names."""
    keys = ("values", "budgets", "supply", "reserves")
    return Market(**{**{key: getattr(market, key) for key in keys}, **fields})


def invariances_hold(market: Market) -> None:
    """Reordering, rescaling money, splitting a good, and adding an idle buyer."""

    def shape(other: Market) -> tuple[Any, list[Any], int]:
        solution = solve(other, all=True)
        assert solution.ranges
        _is_among_all(other, smoothed(other).equilibria[0], solution.ranges)
        return solution.ranges.revenue, list(solution.ranges.multipliers), len(solution.families)

    revenue, multipliers, families = shape(market)
    values, n, m = market.values, len(market.buyers), len(market.goods)
    rng = random.Random(n * 100 + m)
    buyers, goods = rng.sample(range(n), n), rng.sample(range(m), m)
    reordered = Market(
        [[values[i][j] for j in goods] for i in buyers],
        [market.budgets[i] for i in buyers],
        supply=[market.supply[j] for j in goods],
        reserves=[market.reserves[j] for j in goods],
    )
    assert shape(reordered) == (revenue, [multipliers[i] for i in buyers], families)

    rate = Fraction(1000, 7)
    rescaled = changed(
        market,
        values=[[rate * value for value in row] for row in values],
        budgets=[budget if budget == math.inf else rate * budget for budget in market.budgets],
        reserves=[rate * reserve for reserve in market.reserves],
    )
    assert shape(rescaled) == (tuple(rate * end for end in revenue), multipliers, families)

    split = changed(  # a third of good 0 stays; the rest is sold in double units
        market,
        values=[[*row, 2 * row[0]] for row in values],
        supply=[market.supply[0] / 3, *market.supply[1:], market.supply[0] / 3],
        reserves=[*market.reserves, 2 * market.reserves[0]],
    )
    assert shape(split) == (revenue, multipliers, families)

    idle = changed(market, values=[*values, [0] * m], budgets=[*market.budgets, 1])
    assert shape(idle) == (revenue, [*multipliers, (1, 1)], families)


def milp_does_not_disagree(market: Market) -> str:
    """`crosscheck`, on every other market as a log. Returns the verdict, for it to be counted."""
    with as_a_log() if len(market.bids) % 2 else nullcontext():
        result = crosscheck(market, time_limit=MILP_SECONDS)
    assert result.verdict != "disagree", result.findings
    return result.verdict
