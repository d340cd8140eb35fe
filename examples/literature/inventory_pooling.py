"""One stock for two correlated markets costs in proportion to the deviation of their sum.

Source: Eppen (1979), Effects of centralization on expected costs in a multi-location newsboy
problem.
"""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum

FIRST_STAGE = ["stock"]
CASES = {"base": {"holding": 1.0, "penalty": 3.0, "mean": 100.0, "sd": 15.0, "correlation": 0.3}}
RANGES = {
    "holding": (0.5, 2.0),
    "penalty": (2.0, 8.0),
    "mean": (80.0, 200.0),
    "sd": (5.0, 20.0),
    "correlation": (-0.5, 0.8),
}


def uncertainty(p):
    covariance = p["sd"] ** 2 * np.array([[1, p["correlation"]], [p["correlation"], 1]])
    return {("north", "south"): stats.multivariate_normal([p["mean"]] * 2, covariance)}


def model(p, s):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.NonNegativeReals)
    left = m.stock - s["north"] - s["south"]
    m.cost = pyo.Objective(expr=maximum(p["holding"] * left, -p["penalty"] * left))
    return m


def claim(p):
    sd = p["sd"] * np.sqrt(2 + 2 * p["correlation"])
    z = stats.norm.ppf(p["penalty"] / (p["penalty"] + p["holding"]))
    return {
        "first_stage": {"stock": 2 * p["mean"] + z * sd},
        "objective": (p["penalty"] + p["holding"]) * sd * stats.norm.pdf(z),
    }
