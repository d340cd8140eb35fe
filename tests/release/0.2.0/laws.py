"""The kinds of random value that release 0.2.0 added. The best guess at their sum is its mean."""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["guess"]


def uncertainty(p):
    return {
        ("east", "west"): stats.multivariate_normal([100, 200], [[4, 1], [1, 4]]),
        ("north", "south"): stats.uniform([10, 20], 2),
        ("own", "other"): stats.dirichlet([1, 3]),
        "cut": stats.truncate(stats.Normal(mu=50, sigma=1), lb=48, ub=52),
        "mixed": stats.Mixture([stats.Uniform(a=0, b=2), stats.Uniform(a=1, b=3)]),
    }


def model(p, scenario):
    m = pyo.ConcreteModel()
    m.guess = pyo.Var()
    m.loss = pyo.Objective(expr=(m.guess - sum(scenario.values())) ** 2)
    return m


def claim(p):
    return {"first_stage": {"guess": 384.5}}
