from fractions import Fraction as F

import pytest

from sppe_cert import Market
from sppe_cert.oracles import milp
from sppe_cert.oracles.model import Model
from sppe_cert.validate.exact_milp import exact_point
from tests.support import known
from tools.bench.markets import generated


def test_the_milp_finds_an_equilibrium():
    model = Model(Market([[10], [4], [9]], [2, "inf", 0]), "second-price")
    answer = milp.maximise(model, {}, 30)
    assert model.multipliers_at(exact_point(model, answer.chosen, {})) == [F(2, 5), 1, 0]


@pytest.mark.parametrize(
    ("name", "objective", "ends"),
    [
        ("revenue-102-or-3", "revenue", [3, 102]),
        ("supply", "revenue", [250, 250]),
        ("continuum", "paced-welfare", [4, 10]),
        ("reserve-leaves-unsold", "paced-welfare", [3, 3]),
    ],
)
def test_the_milp_finds_the_extreme_equilibria(name, objective, ends):
    model, found = Model(Market(**known(name)["market"]), "second-price"), []
    terms = model.objectives[objective]
    for sign in (-1, 1):
        point = milp.maximise(model, {k: sign * c for k, c in terms.items()}, 30).point
        found.append(float(sum(c * point[k] for k, c in terms.items())))
    assert found == pytest.approx(ends, rel=1e-5)


@pytest.mark.parametrize(("first", "status"), [(F(2, 5), "optimal"), (F(1, 2), "infeasible")])
def test_the_milp_tests_whether_given_multipliers_are_an_equilibrium(first, status):
    model = Model(Market([[10], [4]], [2, 100]), "second-price")
    assert milp.maximise(model, {}, 30, model.pinned_near([first, 1], F(1, 10**9))).status == status


def test_a_milp_run_that_is_stopped_is_not_reported_as_optimal():
    model = Model(generated("complete", 30, 30, 0), "second-price")
    assert milp.maximise(model, model.objectives["revenue"], 0.3) == milp.Answer("time-out")


def test_the_milp_never_returns_an_excluded_assignment_of_binaries():
    model = Model(Market([[10], [4]], [2, 100]), "second-price")
    first = milp.maximise(model, {}, 30).chosen
    terms, limit, _ = model.other_than(first)
    assert sum(terms[k] for k in first) > limit
    assert all(sum(terms[k] for k in first ^ {flipped}) <= limit for flipped in model.binaries)
