"""Compare the oracles for slots with a linear program over the shares."""

import math
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import Market, audit, crosscheck
from sppe_cert.core.rationals import rational
from sppe_cert.core.rule import AUCTIONS
from sppe_cert.oracles import milp
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.oracles.pricing import ONE_SLOT, Pricing
from sppe_cert.oracles.slot_flow import SlotCheck
from sppe_cert.oracles.slot_model import SlotModel
from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex
from sppe_cert.validate.exact_milp import exact_point
from tools.fuzzing import slots as fuzzing

MARKET, SLOTS = Market([[10], [4], [2]], [2, "inf", "inf"]), [F(1), F(1, 2)]
TIED = st.integers(0, 10**9).map(fuzzing.tied_market)
PACES = st.sampled_from([F(1), F(1), F(1, 2), F(1, 3), F(2, 3), F(99, 100)])


def has_shares(market, multipliers, prices):
    """Return whether any shares satisfy (a) to (d), by a linear program over those (a) allows."""
    spend, rows, count = [{} for _ in multipliers], [], 0
    for j, (reserve, units) in enumerate(zip(market.reserves, market.supply)):
        bids = [pace * row[j] for pace, row in zip(multipliers, market.values)]
        ranked, held = sorted([*bids, *[reserve] * len(prices)])[::-1], [[] for _ in bids]
        for bid, of_slot in zip(ranked, prices):
            shares = {i: count + i for i, own in enumerate(bids) if 0 < own == bid}
            count += len(bids)
            rows.append((dict.fromkeys(shares.values(), 1), 1, bid > reserve))
            for i, k in shares.items():
                spend[i][k] = of_slot[j] * units
                held[i].append(k)
        rows += [(dict.fromkeys(own, 1), 1, False) for own in held]
    for terms, budget, pace in zip(spend, market.budgets, multipliers):
        if budget == math.inf and pace < 1:
            return False
        rows += [(terms, budget, pace < 1)] if budget < math.inf else []
    constraints = [
        Constraint(
            {CONSTANT: rational(limit), **{k: -rational(x) for k, x in terms.items()}}, equal
        )
        for terms, limit, equal in rows
    ]
    return Simplex(count, constraints).contradiction() is None


def near_an_equilibrium(market, data):
    rule = fuzzing.rule_for(market)
    multipliers = fuzzing.by_the_walk(market, **rule)
    factors = st.sampled_from([1, 1, 1, F(1, 2), F(3, 4), F(3, 2)])
    return (
        market.replace(budgets=[b * data.draw(factors) for b in market.budgets]),
        multipliers,
        rule,
    )


@pytest.mark.slow
@settings(max_examples=300)
@given(TIED, st.data())
def test_the_flow_check_finds_shares_exactly_when_a_linear_program_does(market, data):
    market, multipliers, rule = near_an_equilibrium(market, data)
    found = check_multipliers(market, multipliers, **rule)
    assert bool(found) == has_shares(market, multipliers, found.slot_prices)
    assert all(obstacle.needed > obstacle.available for obstacle in found.obstacles)
    assert bool(found) == (not found.misses())


@pytest.mark.slow
@settings(max_examples=60)
@given(TIED, st.data())
def test_the_milp_accepts_the_same_multipliers_as_the_flow_check(market, data):
    market, multipliers, rule = near_an_equilibrium(market, data)
    model = SlotModel(market, rule["auction"], rule["slots"])
    answer = milp.maximise(model, {}, 20, model.pinned_near(multipliers, F(1, 10**9)))
    wanted = "optimal" if check_multipliers(market, multipliers, **rule) else "infeasible"
    assert answer.status == wanted


@pytest.mark.slow
@settings(max_examples=300)
@given(TIED, st.data(), st.sampled_from([F(0), F(1, 50), F(1, 3)]), st.sampled_from(AUCTIONS))
def test_the_flow_check_for_slots_agrees_with_the_plain_one_on_a_single_slot(
    market, data, tolerance, auction
):
    multipliers = [data.draw(PACES) * bool(budget) for budget in market.budgets]
    ours = SlotCheck(market, multipliers, tolerance, F(0), Pricing(auction), ONE_SLOT)
    theirs = check_multipliers(market, multipliers, auction, tolerance)
    assert (bool(ours), ours.slot_prices) == (bool(theirs), theirs.slot_prices)
    assert ours.misses() == theirs.misses()


@settings(max_examples=150)
@given(TIED, st.data())
def test_the_worst_overspend_is_the_smallest_allowance_that_passes(market, data):
    rule, multipliers = fuzzing.rule_for(market), [F(bool(b)) for b in market.budgets]
    worst = max([F(0), *check_multipliers(market, multipliers, **rule).misses().values()])
    assert check_multipliers(market, multipliers, **rule, overspend=worst)
    assert not worst or not check_multipliers(
        market, multipliers, **rule, overspend=worst * F(99, 100)
    )


def test_an_audit_with_slots_is_exact_approximate_or_fails():
    exact = audit(MARKET, ["2/5", 1, 1], auction="vcg", slots=SLOTS)
    assert exact.verdict == "exact" and exact.certificate.slots == tuple(SLOTS)
    assert exact.certificate.equilibria[0].revenue == 4
    near = audit(MARKET, [0.399, 1, 1], slots=SLOTS, tolerance=0.01)
    assert (near.verdict, near.distance) == ("approximate", F(1, 1000))
    [short] = audit(MARKET, [0.399, 1, 1], slots=SLOTS).obstacles
    assert (short.kind, short.buyers, short.needed, short.available) == (
        "underspend",
        ("b1",),
        2,
        1,
    )
    [over] = audit(MARKET, [1, 1, 1], slots=SLOTS).obstacles
    assert (over.kind, over.goods, over.needed, over.available) == ("overspend", ("g1",), 4, 2)


def test_an_equilibrium_of_one_slot_need_not_be_one_of_two():
    market = Market([[10], [4], [3]], ["inf", 1, "inf"])
    assert audit(market, [1, 1, 1]) and not audit(market, [1, 1, 1], slots=SLOTS)


@pytest.mark.parametrize("auction", AUCTIONS)
def test_a_crosscheck_with_slots_agrees_and_says_what_it_compared(auction):
    result = crosscheck(MARKET, auction=auction, slots=SLOTS)
    assert result and result.complete == (auction == "first-price")
    assert sum("MILP" in finding.check for finding in result.findings) == 5
    assert "finish" not in f"{result} {result!r} {result.findings}"


def test_the_milps_revenue_is_exact_at_a_reserve():
    model = SlotModel(Market([[3], [3]], ["inf", 1], reserves=[3]), "vcg", [F(1), F(1, 2), F(1, 4)])
    revenue = model.objectives["revenue"]
    for sign, wanted in (1, 4), (-1, 0):
        objective = {k: sign * x for k, x in revenue.items()}
        point = exact_point(model, milp.maximise(model, objective, 20).chosen, objective)
        assert sum(x * point[k] for k, x in revenue.items()) == wanted
