"""A solver's bound counts only for the model that it was really given."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.libraries import LIBRARIES, generate
from stochcheck.solvers.prepare.algebra import Algebra
from stochcheck.solvers.prepare.bounds import implied_bounds
from support.shelf import one_variable
from support.textbook import check

QUICK = len(LIBRARIES)
POWERS = [-2.0, -1.0, -0.5, 0.5, 1.5, 2.0, 3.0]


@pytest.mark.parametrize(
    "seed", [*range(QUICK), *(pytest.param(k, marks=pytest.mark.slow) for k in range(QUICK, 64))]
)
def test_generated_models(seed):
    made = generate(seed)
    case = check(made.study)
    assert (case.verdict, case.solver.optimum) == (made.verdict, "global")
    assert made.is_optimum(case.solver.first_stage)


def whole(cost, most, claimed):
    return check(
        one_variable(lambda m, s: cost(m.x), claimed, domain=pyo.Integers, bounds=(0, most))
    )


@pytest.mark.parametrize(
    ("cost", "most", "best"),
    [
        (lambda x: -x * (100 / (1 + pyo.exp(x - 20)) + 12), 200, 200),
        (lambda x: -x * 100 / (1 + pyo.exp(x - 20)), None, 17),
        (lambda x: -x * (100 / (1 + (x / 10) ** 30) + 6), 200, 200),
        (lambda x: pyo.log(1 + pyo.exp(x)) + 0.01 * (x - 150) ** 2, 300, 100),
        (lambda x: x**6 - 20 * x**4, None, 4),
    ],
)
def test_an_optimum_is_proved_where_a_term_is_huge(cost, most, best):
    assert best == min(range((most or 100) + 1), key=cost)
    case = whole(cost, most, best)
    assert (case.verdict, case.solver.optimum) == ("agree", "global")


@pytest.mark.parametrize(
    ("cost", "most", "decoy", "best"),
    [
        (lambda x: pyo.log(x + 1e-14) + 3.2 * (x - 3) ** 2, 8, 3, 0),
        (lambda x: -1e-10 * x - pyo.exp(-1e-3 * x), 10**12, 0, 10**12),
    ],
)
def test_what_a_solver_takes_for_zero_confirms_no_worse_point(cost, most, decoy, best):
    assert cost(best) < cost(decoy) - 1
    assert whole(cost, most, decoy).verdict != "agree"


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_implied_bounds_keep_every_point_that_meets_the_rows_and_the_cutoff(seed):
    random, atoms = np.random.default_rng(seed), []

    def form():
        columns = random.choice(2 + len(atoms), random.integers(1, 3), replace=False)
        return random.normal(), tuple((int(column), random.normal()) for column in columns)

    x, others = random.normal(size=2), {"*": [form], "**": [lambda: (random.choice(POWERS), ())]}
    while len(atoms) < 4:
        operation = random.choice(["exp", "log", "fabs", "cosh", "*", "**", "**"])
        atoms.append((operation, tuple(each() for each in [form, *others.get(operation, [])])))
        cost, entries = random.normal(size=(2, 2 + len(atoms)))
        box, columns = (x - random.random(2), x + 3 * random.random(2)), np.arange(len(cost))
        values = Algebra(*box, x < x, tuple(atoms), *[cost] * 6).columns_at(x)
        if not np.abs(values).max() < 1e6:
            atoms.pop()
    limits = np.array([entries @ values - 0.1]), np.array([np.inf])
    algebra = Algebra(*box, x < x, tuple(atoms), cost, 0 * columns, columns, entries, *limits)
    lower, upper = implied_bounds(algebra, cost @ values + 0.1, *box)
    assert (lower[columns] <= values).all()
    assert (values <= upper[columns]).all()
