from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex

VARIABLES = 3
KEYS = [CONSTANT, *range(VARIABLES)]
forms = st.fixed_dictionaries({key: st.integers(-3, 3).map(fmpq) for key in KEYS})
BOX = [Constraint({CONSTANT: fmpq(9), k: fmpq(-1)}) for k in range(VARIABLES)]


def proved_bound(objective, constraints, dual):
    assert all(weight >= 0 or constraints[r].equality for r, weight in dual.items())
    total = {
        key: objective.get(key, 0)
        + sum(w * constraints[r].form.get(key, 0) for r, w in dual.items())
        for key in KEYS
    }
    assert all(total[k] <= 0 for k in range(VARIABLES))
    return total[CONSTANT]


@given(forms, st.lists(st.builds(Constraint, forms, st.booleans()), max_size=5))
def test_the_simplex_method_proves_each_optimum_or_infeasibility_by_a_dual(objective, constraints):
    constraints += BOX
    simplex = Simplex(VARIABLES, constraints)
    if (farkas := simplex.contradiction()) is not None:
        assert proved_bound({}, constraints, farkas) < 0
        return
    value, dual = simplex.maximise(objective)
    point = dict(enumerate(simplex.point())) | {CONSTANT: 1}
    for form, equality in constraints:
        left = sum(c * point[k] for k, c in form.items())
        assert left == 0 if equality else left >= 0
    reached = sum(c * point[k] for k, c in objective.items())
    assert reached == value == proved_bound(objective, constraints, dual)
