"""The allocation oracle, against the flow oracle, planted equilibria and exhaustive search."""

import itertools
import random
from fractions import Fraction

from flint import fmpq

from sppe_cert import solve
from sppe_cert.core.rule import AuctionRule
from sppe_cert.oracles import allocation, milp
from sppe_cert.oracles.allocation import AllocationCheck
from sppe_cert.oracles.allocation_model import AllocationModel
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.oracles.linear import Row, refutes, solves
from sppe_cert.validate import searching
from sppe_cert.validate.target_audit import decided, terms_of
from tools.fuzzing.planted import CAP, planted
from tools.fuzzing.slots import rule_for, tied_market

ONE = fmpq(1)


def terms(rule, tolerance=0):
    return terms_of(AuctionRule.named(*rule.values()), Fraction(CAP), Fraction(tolerance))


def test_without_targets_it_agrees_with_the_flow_oracle():
    verdicts = []
    for seed in range(60):
        market, rng = tied_market(seed), random.Random(seed)
        rule = rule_for(market)
        given = solve(market, **rule).equilibria[0].multipliers
        budgets = [b * rng.choice([1, 1, Fraction(5, 4), Fraction(3, 4)]) for b in market.budgets]
        for tried in market, market.replace(budgets=budgets):
            flow = check_multipliers(tried, given, rule["auction"], slots=rule["slots"])
            check = decided(tried, given, terms(rule))
            assert bool(flow) == (not check.obstacles), seed
            assert check.sales.revenue == fmpq(*flow.revenue.as_integer_ratio()), seed
            verdicts.append(check.obstacles[0].kind if check.obstacles else None)
    assert {None, "budget", "paced", "ties"} == set(verdicts)


def test_it_accepts_planted_equilibria_exactly():
    for seed in range(200):
        market, rule, given, _ = planted(seed)
        assert decided(market, given, terms(rule)).obstacles == [], seed


def test_the_milp_agrees_on_which_limit_can_hold_each_buyer():
    verdicts = []
    for seed in range(150):
        market, rule, given, _ = planted(seed)
        factors = random.Random(seed).choices([1, Fraction(4, 5), Fraction(9, 8)], k=len(given))
        market = market.replace(budgets=[b * x for b, x in zip(market.budgets, factors)])
        check = AllocationCheck(market, given, terms(rule))
        if len(check.choices) > 1 and not check.obstacles:
            verdicts.append(check.decide(searching.guesses))
            status = milp.maximise(AllocationModel(check), {}, 60).status
            assert (status == "optimal") == verdicts[-1], seed
    assert set(verdicts) == {True, False}


def test_backtracking_agrees_with_trying_every_choice():
    def row():
        terms = {k: fmpq(rng.choice([-2, -1, 1, 2])) for k in rng.sample(range(3), 2)}
        return Row(terms, fmpq(rng.randint(-3, 1), 2))

    def is_solvable(rows):
        return not isinstance(searching.exactly(rows, [0, 1, 2]), list)

    box, verdicts = [Row({k: ONE}, ONE) for k in range(3)], []
    for seed in range(200):
        rng = random.Random(seed)
        choices = [[row(), row()] for _ in range(4)]
        verdicts.append(any(is_solvable([*box, *rows]) for rows in itertools.product(*choices)))
        assert verdicts[-1] == (not allocation._conflict(box, choices, searching.guesses)), seed
    assert 20 < sum(verdicts) < 180


def test_floats_settle_large_systems_without_the_exact_method(monkeypatch):
    exactly, sizes = searching.exactly, []

    def recorded(rows, unknowns):
        sizes.append(len(unknowns))
        return exactly(rows, unknowns)

    monkeypatch.setattr(searching, "exactly", recorded)
    kinds = set()
    for seed in range(6):
        market, rule, given, _ = planted(seed, 8, 60, blur=Fraction(1, 10**7))
        hard = terms(rule, Fraction(1, 10**5))
        check = decided(market, given, hard._replace(overspend=Fraction(1, 10**6)))
        assert check.obstacles == [] and len(check.sales.shares) > 2 * searching.FEW_UNKNOWNS
        kinds |= {obstacle.kind for obstacle in decided(market, given, hard).obstacles}
    assert "ties" in kinds, "the blur raises prices, so some budgets no longer suffice"
    assert max(sizes, default=0) <= searching.FEW_UNKNOWNS


def test_a_wrong_guess_is_never_believed():
    rows = [Row({0: ONE, 1: ONE}, ONE, equality=True), Row({0: ONE}, fmpq(1, 3), buyer=0)]
    assert solves({0: fmpq(1, 3), 1: fmpq(2, 3)}, rows)
    for point in {0: fmpq(1, 2), 1: fmpq(1, 2)}, {1: 1 - fmpq(1, 10**30)}, {0: -ONE, 1: 2 * ONE}:
        assert not solves(point, rows)
    for weights in itertools.product([-ONE, fmpq(0), ONE, 5 * ONE], repeat=2):
        assert not refutes(zip(rows, weights))
    assert refutes(zip([*rows, Row({1: ONE}, fmpq(1, 2))], [-ONE, ONE, ONE]))

    def wrong_first(rows):
        yield from ([ONE] * len(rows), {0: ONE})
        yield from searching.guesses(rows)

    assert solves(allocation._verified(rows, wrong_first), rows)
