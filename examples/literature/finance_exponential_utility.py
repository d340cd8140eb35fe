"""With exponential utility and a normal return, the risky holding does not depend on wealth.

Source: Grossman (1976), On the efficiency of competitive stock markets where traders have diverse
information.
"""

import pyomo.environ as pyo
from scipy import stats

FIRST_STAGE = ["risky"]
BASE = {"aversion": 0.02, "premium": 0.06, "sd": 0.2}
CASES = {"poor": {**BASE, "wealth": 50.0}, "rich": {**BASE, "wealth": 200.0}}
RANGES = {
    "wealth": (20.0, 200.0),
    "aversion": (0.01, 0.05),
    "premium": (0.02, 0.1),
    "sd": (0.15, 0.3),
}


def uncertainty(p):
    return {"excess": stats.norm(p["premium"], p["sd"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.risky = pyo.Var()
    wealth = p["wealth"] + s["excess"] * m.risky
    m.utility = pyo.Objective(expr=-pyo.exp(-p["aversion"] * wealth), sense=pyo.maximize)
    return m


def claim(p):
    return {"first_stage": {"risky": p["premium"] / (p["aversion"] * p["sd"] ** 2)}}
