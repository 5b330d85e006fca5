"""The printed text claims no more than was proved."""

import json
import random

import pytest
from scipy.optimize import linprog

from sppe_cert import Market, check, generate, solve
from sppe_cert.analysis.ties import open_shares
from sppe_cert.api.results import contents
from tests.support import EXAMPLES

TWINS = '{"values": [[5], [5]], "budgets": ["inf", "inf"]}'


def test_finding_one_equilibrium_is_not_reported_as_there_being_only_one(cli):
    solved = cli("solve", EXAMPLES / "three-equilibria.json", "-o", "c.json").out
    for text in solved, cli("check", "c.json").out, cli("explain", "c.json").out:
        assert "1 equilibrium" not in text
        assert "others are not ruled out: find out with --bounds or --all" in text
    assert "ruled out" not in check(EXAMPLES / "three-equilibria.cert.json").message


@pytest.mark.slow
def test_the_proof_suggested_for_a_large_log_has_a_gap_and_a_time_limit():
    log = generate("log", buyers=12, goods=600)
    assert str(check(solve(log))).endswith("find out with --bounds --gap 0.001 --time-limit 60")
    for market, auction in (log, "first-price"), (generate("dense", buyers=2), "second-price"):
        assert str(check(solve(market, auction=auction))).endswith("--bounds or --all")


@pytest.mark.parametrize("format", [1, 2])
def test_the_output_says_that_a_tied_buyer_with_no_share_could_win_instead(format, cli, tmp_path):
    (tmp_path / "m.json").write_text(TWINS)
    solved = cli("solve", "m.json", "--all", "--format", format, "-o", "c.json").out
    for text in solved, cli("explain", "c.json").out, cli("solve", "m.json", "--bounds").out:
        assert "b2 could win some or all of g1" in text
    assert "gets none; could win some or all" in cli("explain", "c.json", "--buyer", "b2").out
    [entry] = json.loads(cli("explain", "c.json", "--json").out)["equilibria"]
    assert entry["open_shares"] == [[0, 0], [1, 0]]


def test_an_allocation_is_called_unique_if_budgets_determine_the_tied_shares(cli):
    assert "The allocation is unique too." in cli("solve", EXAMPLES / "one-good.json", "--all").out


def test_a_good_with_no_supply_does_not_make_the_shares_of_other_goods_variable():
    solution = solve(Market([[4, 4], [4, 4]], [1, 1], supply=[1, 0]))
    assert open_shares(contents(solution.certificate).equilibria[0]) == {1: [0, 1]}


def shares_that_a_linear_program_moves(market, found):
    pairs = [
        (i, j)
        for j, top in enumerate(found.top_bids)
        for i, multiplier in enumerate(found.multipliers)
        if top and multiplier * market.values[i][j] == top
    ]
    rows = []  # Each row holds coefficients, an upper bound, and whether it is an equality.
    for j, top in enumerate(found.top_bids):
        rows.append(([good == j for _, good in pairs], 1, top > market.reserves[j]))
    for i, budget in enumerate(market.budgets):
        costs = [float(found.prices[j] * market.supply[j]) * (buyer == i) for buyer, j in pairs]
        rows.append((costs, float(budget), found.multipliers[i] < 1))
    rows += [([-x for x in row], -limit, False) for row, limit, is_met in rows if is_met]
    matrix, limits, _ = zip(*rows)

    def reach(pair, sign):
        return linprog([sign * (other == pair) for other in pairs], matrix, limits).fun

    return {pair for pair in pairs if reach(pair, 1) + reach(pair, -1) < -1e-7}


@pytest.mark.slow
def test_open_shares_are_those_that_a_linear_program_can_vary():
    draw, counts = random.Random(1), set()
    for copies in [1] * 80 + [4] * 20:
        values = [draw.choices([0, 2, 4], k=3) for _ in range(3)]
        values += values[:1] * (copies - 1)
        budgets, reserves = draw.choices([1, 2, 4, 99], k=len(values)), draw.choices([0, 0, 2], k=3)
        supply = draw.choices([0, 1, 1, 1, 2], k=3)
        solution = solve(market := Market(values, budgets, reserves=reserves, supply=supply))
        found = open_shares(contents(solution.certificate).equilibria[0])
        ours = {(i, j) for j, buyers in found.items() for i in buyers}
        assert ours == shares_that_a_linear_program_moves(market, solution.equilibria[0])
        counts.add(len(ours))
    assert counts >= {0, 1, 2, 4}


@pytest.mark.parametrize("command", ["solve", "explain", "compare"])
def test_decimals_with_json_get_a_note_that_they_have_no_effect(command, cli):
    name = "one-good.json" if command == "solve" else "one-good.cert.json"
    count = 2 if command == "compare" else 1
    line = command, *[EXAMPLES / name] * count, "--decimals", 2
    assert "--decimals changes nothing" in cli(*line, "--json").err
    assert "--decimals" not in cli(*line).err


def test_a_first_price_solve_describes_its_route_as_newton_steps(cli):
    text = cli("solve", EXAMPLES / "one-good.json", "--auction", "first-price").out
    assert "Route: first-price (Newton steps" in text
