"""Each kind of plant serves the load that lasts long enough to repay its extra fixed cost.

Source: Stoft (2002), Power System Economics.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum

FIRST_STAGE = ["base", "peak"]
FIXED = {"base": 24.0, "peak": 8.0}
RUNNING = {"base": 15.0, "peak": 55.0}
CASES = {"base": {"lost_load": 455.0}}
RANGES = {"lost_load": (100.0, 5000.0)}


def uncertainty(p):
    return {"load": stats.uniform(4000, 4000)}


def model(p, s):
    m = pyo.ConcreteModel()
    m.base = pyo.Var(domain=pyo.NonNegativeReals)
    m.peak = pyo.Var(domain=pyo.NonNegativeReals)
    above_base = maximum(s["load"] - m.base, 0)
    shed = maximum(above_base - m.peak, 0)
    fuel = RUNNING["base"] * s["load"] + (RUNNING["peak"] - RUNNING["base"]) * above_base
    fixed = FIXED["base"] * m.base + FIXED["peak"] * m.peak
    m.cost = pyo.Objective(expr=fixed + fuel + (p["lost_load"] - RUNNING["peak"]) * shed)
    return m


def claim(p):
    lasting = uncertainty(p)["load"].isf
    base = lasting((FIXED["base"] - FIXED["peak"]) / (RUNNING["peak"] - RUNNING["base"]))
    total = lasting(FIXED["peak"] / (p["lost_load"] - RUNNING["peak"]))
    return {"first_stage": {"base": base, "peak": total - base}}
