"""Newton's method where a dual is zero, or one of many. Each start is what a solver may leave."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from stochcheck import Scenarios
from stochcheck.solvers.prepare.presolve import Reduction
from stochcheck.solvers.prepare.scaled import Scaled
from stochcheck.solvers.prepare.scaling import Units
from stochcheck.solvers.problem import Problem
from stochcheck.solvers.refine.newton import finish
from stochcheck.solvers.refine.system import Conditions
from stochcheck.solvers.strategy.warm_start import whole

SIZES = np.random.default_rng(0).uniform(1, 2, 40)


def finished(model, x, duals):
    """Finish from this point, with every row binding and no bound."""
    task = whole(Problem(model, ["cap"]).program(Scenarios({"a": SIZES})))
    scales = Units(np.ones(x.shape[1]), 1.0)
    conditions = Conditions(Scaled(Reduction(task, x), scales, duals))
    z, y = conditions.scaled.start, conditions.by_condition(conditions.scaled.start_multipliers)
    free = np.zeros(len(z), dtype=bool)
    with np.errstate(all="ignore"):
        return finish(conditions, z, y, (free, free, np.ones(len(y), dtype=bool)), convex=True)


def repeated_limit(scenario):
    """y = x, and each is at most `cap`, so only the sum of those two rows' duals is known.

    Beside them, d is met from u and v, which cost nothing. So that row's dual is 0.
    """
    m, a = pyo.ConcreteModel(), scenario["a"]
    m.cap, m.x, m.y, m.u, m.v, m.d = (pyo.Var() for _ in range(6))
    m.same = pyo.Constraint(expr=m.x == m.y)
    m.first = pyo.Constraint(expr=m.x - m.cap <= 0)
    m.second = pyo.Constraint(expr=m.y - m.cap <= 0)
    m.met = pyo.Constraint(expr=m.d - m.u - m.v == 0)
    m.cost = pyo.Objective(expr=m.cap**2 / 2 - a * m.x + (m.d - a) ** 2)
    return m


@pytest.mark.parametrize("miss", [2e-15, 1e-9], ids=["rows off by rounding", "rows off by more"])
def test_a_small_dual_keeps_its_sign_and_a_vanishing_one_becomes_zero(miss):
    best, small = SIZES.mean(), np.full(len(SIZES), 1e-8)
    near = best * (1 + miss * np.random.default_rng(1).uniform(-1, 1, (len(SIZES), 2)))
    x = np.column_stack([np.full(len(SIZES), best), near, SIZES, SIZES / 2, SIZES / 2])
    duals = np.column_stack([small, SIZES - small, small, 1e-12 * SIZES])
    point = finished(repeated_limit, x, duals)
    assert point.passed.all()
    assert point.x[:, :3] == approx(best, rel=1e-12)
    assert point.duals[:, 1] + point.duals[:, 2] == approx(SIZES, rel=1e-11)
    assert (point.duals[:, 2] >= 0).all()
    assert not point.duals[:, 3].any()
