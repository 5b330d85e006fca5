"""Parts of the search over cells in which a bug would lose speed or detail, but not correctness."""

from itertools import permutations

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import Market, read_market, solve
from sppe_cert.core.rule import FIRST_PRICE
from sppe_cert.solver.few_goods.cells import enumeration
from sppe_cert.solver.few_goods.cells.linear_system import LpSolution
from sppe_cert.solver.few_goods.cells.pruning import Refutation, refute
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds, Cut
from sppe_cert.solver.few_goods.cells.region import Region
from sppe_cert.solver.few_goods.finding import solve_game
from sppe_cert.solver.few_goods.regions import pieces, tree
from tests.solver.few_goods.games import game_of
from tests.support import EXAMPLES


def point(*top_bids):
    return [fmpq(1), *map(fmpq, top_bids)]


def test_ratio_bounds_combine_along_paths_and_keep_strictness():
    bounds = Bounds.box(point(1, 1), point(6, 3)).tightened(Cut(1, 2, fmpq(2), strict=True))
    assert bounds.highest == point(6, 3)
    assert not bounds.allows(Cut(0, 1, fmpq(1, 6), strict=False))  # λ_1 < 2·λ_2 ≤ 6
    assert bounds.closure().allows(Cut(0, 1, fmpq(1, 6), strict=False))
    assert bounds.tightened(Cut(2, 0, fmpq(2), strict=False)).highest == point(4, 2)


@pytest.mark.parametrize(
    ("ends", "kind"), [((11, 12), "unbid"), ((1, 3), "glut"), ((5, 9), "shortfall"), ((3, 5), None)]
)
def test_unbid_glut_and_shortfall_each_rule_out_a_region(ends, kind):
    region = Region.box(game_of(Market([[10], [4]], [2, 100])), *map(point, ends))
    assert refute(region) == (kind and Refutation(kind, [1]))


def test_the_method_cells_skips_regions_that_are_ruled_out(monkeypatch):
    market, tried, systems = read_market(EXAMPLES / "ad-market.json"), [], enumeration.systems
    monkeypatch.setattr(enumeration, "systems", lambda cell: tried.append(cell) or systems(cell))
    solve(market, method="cells")
    assert len(tried) == len(list(enumeration.cells(game_of(market), prune=True))) == 1


def placed_pieces(market):
    leaves = [
        n
        for n in tree.tree(solve_game(game_of(market), FIRST_PRICE)[0])
        if isinstance(n, tree.Leaf)
    ]
    found = [pieces.Piece(leaf.system) for leaf in leaves if isinstance(leaf.result, LpSolution)]
    return found, pieces.place_points(found)


def test_a_listed_equilibrium_is_assigned_to_every_piece_that_contains_it():
    found, points = placed_pieces(Market([[3, 4], [3, 0]], [1, 4], reserves=[3, 1]))
    assert len(found) > 1
    for piece in found:
        held = {p for p in points if piece.system.solution_at(p.solution.top_bids)}
        assert held == set(piece.points)


def test_pieces_that_touch_have_a_point_of_contact():
    found, _ = placed_pieces(read_market(EXAMPLES / "two-goods.json"))
    pairs = list(permutations(found, 2))
    sharing = {frozenset(pair) for pair in pairs if pair[0].points.keys() & pair[1].points}
    assert sharing and sharing == {frozenset(pair) for pair in pairs if pieces._contact(*pair)}


@pytest.mark.parametrize("budget", [fmpq(7, 3), fmpq(2**60)])
def test_many_budgets_add_up_exactly(budget):
    game = game_of(Market([[1]] * 1500, [str(budget)] * 1500))
    assert game.total_budgets(np.arange(1500), [0, 500]).tolist() == [500 * budget, 1000 * budget]
