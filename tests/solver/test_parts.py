"""Optima are found separately in each independent part, and match a search of the whole market."""

import json
import math
import random

import pytest

from sppe_cert import Market, check, read_market, solve
from sppe_cert.api.results import contents
from sppe_cert.certificate.writing import text
from sppe_cert.core.claims import Claim
from sppe_cert.core.market import data_of
from sppe_cert.solver.contracts import Goal
from sppe_cert.solver.parts import optimum_by_parts
from sppe_cert.solver.proving import Prover
from tests.support import CURVED_WELFARE, EXAMPLES
from tools.fuzzing.mutations import replaced

OBJECTIVES = ("revenue", "paced-welfare", "welfare")


def side_by_side(markets):
    width, values = sum(len(market.goods) for market in markets), []
    start = 0
    for market in markets:
        values += [[0] * start + [*row] + [0] * (width - start - len(row)) for row in market.values]
        start += len(market.goods)
    budgets, supply, reserves = (
        [x for market in markets for x in getattr(market, key)]
        for key in ("budgets", "supply", "reserves")
    )
    return Market(values, budgets, supply=supply, reserves=reserves)


def by_parts(market, objective, sign):
    """Return the draft, its verified certificate, and the markets that were searched."""
    searched = []

    def best(part):
        searched.append(part)
        goal = Goal(Claim.MAXIMUM if sign > 0 else Claim.MINIMUM, objective)
        return Prover(part, goal, "auto", print).by_regions()

    if not (draft := optimum_by_parts(data_of(market), objective, sign, best)):
        return None, None, searched
    verdict = check(text(data_of(market), draft, 2), market=market)
    assert verdict, verdict.message
    return draft, verdict.certificate, searched


def whole(market, objective, sign):
    return solve(market, format=1, **{"maximize" if sign > 0 else "minimize": objective})


def value(solved, objective):
    return getattr(solved.equilibria[0], objective.replace("-", "_"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three-equilibria", "continuum"])
@pytest.mark.parametrize(("objective", "sign"), [("revenue", -1), ("paced-welfare", 1)])
def test_nine_copies_of_a_market_need_nine_times_the_proof_of_one(name, objective, sign):
    market = read_market(EXAMPLES / f"{name}.json")
    one = whole(market, objective, sign)
    _, nine, searched = by_parts(side_by_side([market] * 9), objective, sign)
    assert (nine.claim, value(nine, objective)) == (one.claim, 9 * value(one, objective))
    assert [part.bids.shape for part in searched] == [data_of(market).bids.shape] * 9
    assert contents(nine).proof.nodes == 9 * contents(one.certificate).proof.nodes


def test_thousands_of_parts_with_ample_budgets_are_merged_and_need_no_search():
    goods = [j for j in range(2_000) for _ in range(2)]
    budgets = {**dict.fromkeys(range(4_000), 4), 0: 1}
    market = Market.from_bids(range(4_000), goods, [5, 3] * 2_000, budgets=budgets)
    _, certificate, searched = by_parts(market, "revenue", 1)
    assert [part.buyers for part in searched] == [("0", "1")]
    assert [proof.kind for proof in contents(certificate).proof.parts] == ["regions", "boxes"]
    assert value(certificate, "revenue") == 6_000


def test_a_connected_market_is_not_divided_into_parts():
    market = Market([[3, 1], [0, 2], [0, 0]], [1, 1, 1])
    assert by_parts(market, "revenue", 1) == (None, None, [])


@pytest.mark.slow
def test_optima_by_parts_agree_with_the_whole_search_on_random_markets():
    rng, divided = random.Random(1), 0
    for _ in range(60):
        sides = [[rng.randrange(2) for _ in range(rng.randint(3, most))] for most in (6, 4)]
        budgets = [rng.choice([0, 1, 1, 2, 9, math.inf]) for _ in sides[0]]
        supply = [rng.choice([0, 1, 1, 1, 2]) for _ in sides[1]]
        values = [
            [
                rng.choice([0, 1, 2, 2, 3]) * (ours == theirs or not (budget and units))
                for theirs, units in zip(sides[1], supply)
            ]
            for ours, budget in zip(sides[0], budgets)
        ]
        reserves = [rng.choice([0, 0, 1, 2]) for _ in supply]
        market = Market(values, budgets, supply=supply, reserves=reserves)
        for objective, sign in ((name, sign) for name in OBJECTIVES for sign in (1, -1)):
            if certificate := by_parts(market, objective, sign)[1]:
                assert value(certificate, objective) == value(
                    whole(market, objective, sign), objective
                )
                divided += 1
    assert divided > 120


def test_an_unproved_optimum_in_one_part_leaves_the_whole_optimum_unproved():
    market = side_by_side([Market(**CURVED_WELFARE), Market([[10], [4]], [2, 100])])
    short, certificate, _ = by_parts(market, "welfare", 1)
    assert certificate.claim == "equilibrium"
    assert str(short.shortfall).startswith("in one independent part of the market, the ")


def test_the_checker_names_a_part_that_is_not_at_its_optimum():
    market = side_by_side([read_market(EXAMPLES / "three-equilibria.json")] * 2)
    highest, lowest = (json.loads(bytes(by_parts(market, "revenue", s)[1])) for s in (1, -1))
    verdict = check(replaced(highest, ("equilibria",), lowest["equilibria"]))
    assert verdict.rule == "optimum" and verdict.message.startswith("parts[0]: tree[")
