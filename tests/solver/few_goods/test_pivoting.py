"""Each part of the fast path does its own job. A later fallback would hide that it does not."""

import dataclasses
import random
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from flint import fmpq

from sppe_cert import Market, solve
from sppe_cert.core.rule import FIRST_PRICE, SECOND_PRICE
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver.few_goods.allocation import realise
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.pivoting import arithmetic, attempts, walk
from sppe_cert.solver.few_goods.pivoting.basis import Basis, top_bids_of
from sppe_cert.solver.few_goods.pivoting.forest import Forest
from sppe_cert.solver.few_goods.pivoting.near_ties import magnified
from sppe_cert.solver.few_goods.pivoting.start import origin
from tests.solver.few_goods.games import game_of
from tests.support import KNOWN
from tools.bench.markets import generated


def is_answer(game, top_bids, rule=SECOND_PRICE):
    return bool(top_bids and realise(BidProfile(game, top_bids), rule))


def test_pivoting_follows_the_worked_example_in_its_docstring():
    """The table in walk.py, with no perturbation."""
    kind = walk._Kind
    pivots = []

    class Recorded(walk.Walk):
        def _pivot(self, leaving, bid):
            t, slacks = self._amounts(kind.TIME)[0], self._amounts(kind.SLACK)
            unspent = self._amounts(kind.PAYMENT)[[s for s, b in self._bid_in.items() if b == 0]]
            row = t, slacks[0], sum(unspent), slacks[3]  # bid 0 is (0, term 0); bid 3 is (1, good)
            entering = super()._pivot(leaving, bid)
            pivots.append((row, (leaving, bid), entering[0]))
            return entering

    game = game_of(Market([[10], [4]], [6, 100]))
    numbers = dataclasses.replace(
        arithmetic.rationals(game, [fmpq(1), fmpq(6)], 0), noise=lambda count: np.zeros(count, int)
    )
    start = origin(numbers, np.ones((2, 2)))
    assert (start.shape[1], start.shape[2]) == (6, fmpq(3, 5))
    assert (start.slacks[0], start.slacks[3]) == (fmpq(2, 5), 2)
    walker = Recorded(start, numbers.solve, 3)
    assert top_bids_of(game, walker.to_first_price()) == [1, 6]
    basis = walker.to_second_price()
    assert pivots == [
        ((fmpq(2, 3), 0, 0, 2), (kind.SLACK, 0), kind.PAYMENT),
        ((1, 0, 2, 0), (kind.SLACK, 3), kind.HEADROOM),
    ]
    assert (sorted(basis.ties), basis.witnesses) == ([(0, 0), (0, 1), (1, 0)], {1: 1})
    assert top_bids_of(game, basis) == [1, 10]


def test_a_basis_gives_the_top_bids_of_the_example_in_its_docstring():
    game = game_of(Market([[2, 6], [5, 0], [0, 5]], [3, "1/2", "1/2"]))
    assert top_bids_of(game, Basis([(0, 1), (0, 2), (1, 1), (2, 2)])) == [1, 1, 3]


def test_a_forests_subtree_sums_stay_correct_after_links_and_cuts():
    rng, nodes = random.Random(0), 9
    forest = Forest(nodes, [(0, 1), (1, 2)])
    for _ in range(200):
        tail, head = rng.sample(range(nodes), 2)
        if forest.tree_of[tail] != forest.tree_of[head]:
            forest.link(tail, head)
        else:
            forest.cut(rng.choice(list(forest.ends)))
        graph = nx.empty_graph(nodes)
        graph.add_edges_from(forest.ends.values())
        trees = [sorted(forest.nodes_of(tree)) for tree in range(forest.trees)]
        assert sorted(trees) == sorted(map(sorted, nx.connected_components(graph)))
        assert forest.tree_of[0] == 0
        amounts = np.array(rng.sample(range(100), nodes))
        for tree in trees:
            amounts[tree[0]] -= amounts[tree].sum()
        sums = forest.head_side_sums(amounts)
        for slot, (tail, head) in forest.ends.items():
            side = nx.node_connected_component(nx.restricted_view(graph, [], [(tail, head)]), head)
            assert sums[slot] == amounts[list(side)].sum()


@pytest.mark.parametrize("generator", ["complete", "sampled", "ads", "whales"])
@pytest.mark.parametrize("size", [(8, 20), (60, 6)], ids=str)
def test_newton_alone_finds_the_first_price_equilibrium(generator, size):
    game = game_of(generated(generator, *size, seed=3))
    route, top_bids = next(attempts.candidates(game, FIRST_PRICE))
    assert route == "first-price" and is_answer(game, top_bids, FIRST_PRICE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "bits"),
    [(arithmetic.floats, 33), (arithmetic.long_floats, 80), (arithmetic.rationals, 60)],
)
@pytest.mark.parametrize("far_away", [False, True])
def test_one_run_of_pivoting_finds_an_equilibrium_in_each_type_of_number(kind, bits, far_away):
    markets = [Market(**case["market"]) for case in KNOWN if case["name"].startswith("drawn")]
    for market in [*markets, *(generated(name, 8, 10, 0) for name in ("sampled", "ties", "ads"))]:
        start = attempts._Start(game := game_of(market), SECOND_PRICE)
        if far_away:  # so that the first path has work to do
            start.top_bids = [fmpq(1)] + [fmpq(1, 7 + j) for j in range(1, game.terms)]
        assert is_answer(game, start.walk(kind, bits))


def test_tiny_gaps_between_bids_are_magnified_by_one_factor():
    tiny = fmpq(1, 10**20)
    values = [[1, 1], [1, str(1 / (1 + tiny))], [str(1 / (1 + 3 * tiny)), 1], [1, "1/2"]]
    game, top_bids = game_of(Market(values, [1] * 4)), [fmpq(1), fmpq(1, 2), fmpq(1, 2)]
    stretched = magnified(game, top_bids, 16).values.exact
    small, large = 1 / stretched[1, 2] - 1, 1 / stretched[2, 1] - 1
    assert large == 3 * small and fmpq(1, 2**17) < large <= fmpq(1, 2**16)
    assert (stretched != game.values.exact).sum() == 2
    assert magnified(game_of(Market([[1, 2], [2, 1]], [1, 1])), top_bids, 16) is None


def test_magnifying_near_ties_reduces_the_high_precision_pivots(monkeypatch):
    base, rng = generated("ties", 40, 6, seed=0), random.Random(0)
    values = [[f"{v * (10**30 + rng.randint(-99, 99))}e-30" for v in row] for row in base.values]
    game = game_of(Market(values, base.budgets))

    def steps():
        with mock.patch.object(arithmetic, "_eliminate", wraps=arithmetic._eliminate) as step:
            guesses = attempts.candidates(game, FIRST_PRICE)
            assert any(is_answer(game, guess, FIRST_PRICE) for _, guess in guesses)
        return step.call_count

    with_magnifying = steps()
    monkeypatch.setattr(attempts, "magnified", lambda *_: None)
    assert 0 < 3 * with_magnifying < steps()


@pytest.mark.slow
@pytest.mark.parametrize(
    "generator", ["complete", "ads", "whales", "ties", "near-ties", "far-apart"]
)
def test_clustering_solves_a_market_without_pivoting_on_all_buyers(generator, follow, monkeypatch):
    games, candidates = [], attempts.candidates
    monkeypatch.setattr(attempts, "candidates", lambda *a: games.append(a[0]) or candidates(*a))
    follow(least_clusters=40)
    market = generated(generator, 1500, 3, seed=1)
    assert check_multipliers(market, solve(market).multipliers, "second-price")
    assert 0 < len(games) <= 12 and max(game.buyers for game in games) < 500
    assert all(sum(g.budgets.exact) == sum(game_of(market).budgets.exact) for g in games)
