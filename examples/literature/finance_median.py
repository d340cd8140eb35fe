"""The forecast with the least absolute error is the median, and a tilted error gives a quantile.

Source: Koenker and Bassett (1978), Regression quantiles.
"""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["forecast"]
CASES = {"median": {"quantile": 0.5}, "upper": {"quantile": 0.9}}
RANGES = {"quantile": (0.05, 0.95)}


def uncertainty(p):
    return {"price": stats.lognorm(0.3, scale=50)}


def model(p, s):
    m = pyo.ConcreteModel()
    m.forecast = pyo.Var()
    error = s["price"] - m.forecast
    m.loss = pyo.Objective(expr=abs(error) + (2 * p["quantile"] - 1) * error)
    return m


def claim(p):
    return {"first_stage": {"forecast": uncertainty(p)["price"].ppf(p["quantile"])}}
