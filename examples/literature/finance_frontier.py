"""The least variance is a parabola in the target return, and the portfolio is linear in it.

Source: Merton (1972), An analytic derivation of the efficient portfolio frontier.
"""

import numpy as np
import pyomo.environ as pyo

CASES = {"base": {"target": 0.08}}
RANGES = {"target": (0.03, 0.15)}
MEAN = np.array([0.04, 0.07, 0.11])
COVARIANCE = np.array([[0.004, 0.001, 0.0], [0.001, 0.02, 0.012], [0.0, 0.012, 0.06]])
ASSETS = range(len(MEAN))


def model(p):
    m = pyo.ConcreteModel()
    m.weight = pyo.Var(ASSETS)
    m.target = pyo.Constraint(expr=sum(MEAN[i] * m.weight[i] for i in ASSETS) == p["target"])
    m.invested = pyo.Constraint(expr=sum(m.weight.values()) == 1)
    terms = (COVARIANCE[i, j] * m.weight[i] * m.weight[j] for i in ASSETS for j in ASSETS)
    m.variance = pyo.Objective(expr=sum(terms))
    return m


def claim(p):
    rows, sides = np.array([MEAN, np.ones(len(MEAN))]), np.array([p["target"], 1])
    funds = np.linalg.solve(COVARIANCE, rows.T)
    mix = np.linalg.solve(rows @ funds, sides)
    return {
        "first_stage": {"weight": dict(enumerate(funds @ mix))},
        "objective": mix @ sides,
        "duals": {"target": 2 * mix[0], "invested": 2 * mix[1]},
    }
