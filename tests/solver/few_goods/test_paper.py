"""`--method paper`: that it is right, and that it takes no shortcut."""

import json
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import InputError, LimitReached, Market, check, solve
from sppe_cert.core.market import data_of
from sppe_cert.runtime import watch
from sppe_cert.solver.few_goods.paper import algorithm1
from sppe_cert.solver.few_goods.paper.algorithm2 import witness_set
from sppe_cert.solver.few_goods.paper.arrangement import Cell, cells
from sppe_cert.solver.few_goods.paper.inequalities import Relation, constant, solution, top_bid
from tests.support import EXAMPLES, KNOWN, document, is_equilibrium, known, pair

SLOW = {"drawn-15", "drawn-21"}
QUICK = [c for c in KNOWN if len(c["market"]["values"][0]) <= 3 and c["name"] not in SLOW]


def with_term_0(rows):
    return [[fmpq(1), *map(fmpq, row)] for row in rows]


def cell_at(values, point):
    return Cell(with_term_0(values), *with_term_0([point]))


@pytest.mark.slow
@pytest.mark.parametrize("case", QUICK, ids=lambda case: case["name"])
def test_the_papers_algorithm_finds_an_equilibrium_within_the_known_ranges(case):
    market = Market(**case["market"])
    found = solve(market, method="paper")
    assert found.route == "paper"
    assert check(found, market=market)
    assert is_equilibrium(market, document(found)["equilibria"][0])
    ends = [case["revenue"], *case["multipliers"]]
    for value, (low, high) in zip([found.revenue, *found.multipliers], map(pair, ends)):
        assert low <= value <= high


@pytest.mark.parametrize(
    "powers", [[[0], [1], [1]], [[0, 1], [1, 0], [2, None]], [[0, 1, 1], [1, 0, 1]]], ids=str
)
def test_every_cell_of_every_dimension_is_listed_once(powers):
    """With values 16**power and at most three goods, every cell holds a λ of powers of 2."""
    values = with_term_0([[0 if p is None else 16**p for p in row] for row in powers])
    terms = len(values[0])
    planes = [
        (row, j, k)
        for row in ([0, *row] for row in powers)
        for j, k in combinations(range(terms), 2)
        if None not in (row[j], row[k])
    ]
    grid = np.array(list(product([0], *[range(-14, 19)] * (terms - 1)))).T
    signs = np.sign([grid[j] - grid[k] - 4 * (row[j] - row[k]) for row, j, k in planes])

    def sides(point):
        leads = (point[j] * 16 ** row[k] - point[k] * 16 ** row[j] for row, j, k in planes)
        return tuple((lead > 0) - (lead < 0) for lead in leads)

    found = Counter(sides(cell.point) for cell in cells(values, terms))
    assert found == Counter(set(map(tuple, signs.T.tolist())))


def test_witness_sets_hold_the_bidders_that_may_set_a_price():
    # Buyer 0 alone is top on good 1. There buyer 1 bids 2, and buyer 2 bids λ_2, from 1 to 4.
    values = [[10, 0], [2, 0], [8, 8], [1, 0], [0, 4]]
    assert witness_set(cell_at(values, [9, 3]), 1) == [1, 2]
    assert witness_set(cell_at(values, [9, 3]), 2) == [2, 4]  # tied, so R_j = T_j
    assert witness_set(cell_at(values, [9, 5]), 1) == [2]
    assert witness_set(cell_at(values, [11, 3]), 1) == []  # nobody bids λ_1
    assert witness_set(cell_at([[10], [0]], [3]), 1) == [1, None]  # both bid 0
    assert list(algorithm1.witness_tuples(cell_at(values, [9, 3]))) == [*product([1, 2], [2, 4])]


def test_a_strict_inequality_needs_a_positive_slack():
    def between(sign):
        one = constant(fmpq(1))
        return solution(2, [Relation(top_bid(1), sign, one), Relation(top_bid(1), "≥", one)])

    assert (between("≤"), between("<")) == ([1, 1], None)


def test_the_papers_algorithm_reports_each_cell_and_tries_each_witness_tuple(monkeypatch):
    """The cells are λ > 10, λ = 10, 4 < λ < 10 and λ = 4. Nobody is top in the first."""
    tried, lines, build = [], [], algorithm1.linear_system
    monkeypatch.setattr(algorithm1, "linear_system", lambda *a: tried.append(a[1]) or build(*a))
    with watch.listening(lines.append):
        algorithm1.find(data_of(Market([[10], [4]], [2, 100])))
    assert tried == [(1,), (1,), (0,)]
    assert lines == [f"the paper's algorithm: cell {count}" for count in (1, 2, 3, 4)]


def test_the_method_paper_merges_only_equal_goods():
    market = Market([[2, 4, 2, 4], [1, 2, 1, 2]], [3, 1], supply=[1, 1, 2, "1/2"])
    reduction, _ = algorithm1.find(data_of(market))
    assert [kind.goods for kind in reduction.types] == [[0, 3], [1, 2]]
    assert solve(market, method="paper").revenue == solve(market).revenue == 4


def test_the_method_paper_keeps_a_time_limit_without_an_alarm(monkeypatch):
    monkeypatch.delattr(watch.signal, "setitimer")
    with pytest.raises(LimitReached):
        solve(Market(**known("drawn-19")["market"]), method="paper", time_limit=0.1)


def test_the_method_paper_refuses_too_many_goods_at_once():
    with pytest.raises(LimitReached, match="at most 30 unequal goods"):
        solve(Market([range(1, 32)], [1]), method="paper")
    assert solve(Market([[1] * 100], [1]), method="paper").route == "paper"


def test_the_solve_command_names_the_route_paper(cli):
    market = EXAMPLES / "one-good.json"
    assert "Route: paper" in cli("solve", market, "--method", "paper").out
    assert json.loads(cli("solve", market, "--method", "paper", "--json").out)["route"] == "paper"


@pytest.mark.parametrize("claim", [{"all": True}, {"maximize": "revenue"}, {"minimize": "welfare"}])
def test_a_search_refuses_the_method_paper_and_warns_about_cells(claim):
    market = Market(**known("continuum")["market"])
    with pytest.raises(InputError, match="paper finds one equilibrium"):
        solve(market, method="paper", **claim)
    with pytest.warns(UserWarning, match="cells does not change the search"):
        found = solve(market, method="cells", **claim)
    assert bytes(found.certificate) == bytes(solve(market, **claim).certificate)


def test_solve_all_refuses_the_method_paper_and_prints_a_note_about_cells(cli):
    search = "solve", EXAMPLES / "continuum.json", "--all", "--method"
    refused, noted = cli(*search, "paper"), cli(*search, "cells")
    assert (refused.code, noted.code) == (2, 0)
    assert "paper finds one equilibrium" in refused.err
    assert noted.err.count("note: the method cells does not change the search") == 1
    assert "note" not in cli(*search, "auto").err
