"""The best one-bit quantiser of a normal signal has its levels at √(2/π) standard deviations.

Source: Max (1960), Quantizing for minimum distortion.
"""

import math

import pyomo.environ as pyo
from scipy import stats

from stochcheck import minimum

FIRST_STAGE = ["level"]
CASES = {"base": {"sd": 2.0}}
RANGES = {"sd": (0.5, 5.0)}


def uncertainty(p):
    return {"signal": stats.norm(0, p["sd"])}


def model(p, s):
    m = pyo.ConcreteModel()
    m.level = pyo.Var(bounds=(0, 4 * p["sd"]))
    error = minimum(abs(s["signal"] - m.level), abs(s["signal"] + m.level))
    m.distortion = pyo.Objective(expr=error**2)
    return m


def claim(p):
    level = p["sd"] * math.sqrt(2 / math.pi)
    return {"first_stage": {"level": level}, "objective": p["sd"] ** 2 - level**2}
