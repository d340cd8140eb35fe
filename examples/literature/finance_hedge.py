"""A hedger sells the regression slope of spot on futures, less a bet on the futures' drift.

Source: Anderson and Danthine (1981), Cross hedging.
"""

import numpy as np
import pyomo.environ as pyo

FIRST_STAGE = ["sold"]
CASES = {"base": {"crop": 1000.0, "aversion": 0.002}}
RANGES = {"crop": (100.0, 5000.0), "aversion": (0.0005, 0.01)}
SPOT = np.array([-3.0, -1.2, 0.4, 0.9, 2.1, 3.3, -0.6, -1.5])
FUTURES = np.array([-2.6, -1.5, 0.9, 0.5, 2.6, 3.1, 0.2, -1.2])


def uncertainty(p):
    return {("spot", "futures"): np.column_stack([SPOT, FUTURES])}


def risk(p):
    return {"variance": p["aversion"]}


def model(p, s):
    m = pyo.ConcreteModel()
    m.sold = pyo.Var()
    m.gain = pyo.Objective(expr=p["crop"] * s["spot"] - m.sold * s["futures"], sense=pyo.maximize)
    return m


def claim(p):
    slope = np.cov(SPOT, FUTURES, ddof=0)[0, 1] / FUTURES.var()
    bet = FUTURES.mean() / (2 * p["aversion"] * FUTURES.var())
    return {"first_stage": {"sold": slope * p["crop"] - bet}}
