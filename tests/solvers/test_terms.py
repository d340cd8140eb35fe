"""The sizes of terms, and changes without cancellation, against exact arithmetic."""

import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from stochcheck import Scenarios
from stochcheck.solvers.problem import Problem

TERMS = [
    lambda x, y, f: 1e13 + x * y - 3 / x,
    lambda x, y, f: 1 - f.exp(-20 - x) + f.log(y) / 1e9,
    lambda x, y, f: f.sqrt(x + y) * f.sin(x) + x**y + f.tanh(y) ** 2,
    lambda x, y, f: 7 / (1 + f.exp(200 * (2 - x))) + abs(x - y),
]


def program(term):
    def model(scenario):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.goal = pyo.Objective(expr=term(m.x, m.y, pyo))
        m.row = pyo.Constraint(expr=m.x - 2 * m.y + 5 <= m.x * m.y)
        return m

    return Problem(model, []).written(Scenarios({}))


@pytest.mark.parametrize("term", TERMS)
@given(st.floats(0.5, 3), st.floats(0.6, 3), st.integers(-15, 0))
def test_a_change_keeps_its_digits_however_small_it_is(term, x, y, decade):
    points = np.array([[x, y], [x + 0.7 * 10.0**decade, y]])
    with mpmath.workdps(200):
        before, after = (term(*map(mpmath.mpf, point), mpmath) for point in points)
        exact = float(after - before)
    built = program(term)
    rounding = 1e-12 * built.magnitudes(points[:1], np.zeros((1, 1))).slopes[0, 0] * 10.0**decade
    assert built.changes(points[:1], points[1:])[0] == approx([exact], rel=1e-11, abs=rounding)


def test_nothing_cancels_in_the_sizes():
    built = program(lambda x, y, f: 4 * x - 4 * x + (y - 3) ** 2 - 10)
    sizes = built.magnitudes(np.array([[2.0, 1.0]]), np.array([[-0.5]]))
    assert sizes.gradient_terms[0] == approx([8 + 0.5 * (1 + 1), 4 + 0.5 * (2 + 2)])
    assert sizes.objective_terms == approx([8 + 8 + 4 + 10])
    assert sizes.rows[0, 0] >= 2 + 2 + 5 + 2
