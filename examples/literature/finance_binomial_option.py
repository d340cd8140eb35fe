"""The least capital that hedges a call is its expected payoff at the risk-neutral odds.

Source: Cox, Ross and Rubinstein (1979), Option pricing: a simplified approach.

There are two periods and no interest. The claim gives the capital, and leaves out the hedge.
"""

import pyomo.environ as pyo
from scipy import stats

from stochcheck import maximum

FIRST_STAGE = ["capital", "shares1"]
CASES = {"base": {"spot": 100.0, "strike": 95.0, "up": 1.2, "down": 0.85}}
RANGES = {"spot": (80.0, 120.0), "strike": (85.0, 115.0), "up": (1.1, 1.3), "down": (0.7, 0.9)}


def uncertainty(p):
    return {"move1": [p["up"], p["down"]], "move2": [p["up"], p["down"]]}


def stages(p):
    return [{"sees": ["move1"], "decides": ["shares2"]}, {"sees": ["move2"]}]


def model(p, s):
    m = pyo.ConcreteModel()
    m.capital, m.shares1, m.shares2 = pyo.Var(), pyo.Var(), pyo.Var()
    middle = p["spot"] * s["move1"]
    last = middle * s["move2"]
    gains = m.shares1 * (middle - p["spot"]) + m.shares2 * (last - middle)
    m.hedged = pyo.Constraint(expr=m.capital + gains >= maximum(last - p["strike"], 0))
    m.least = pyo.Objective(expr=m.capital)
    return m


def claim(p):
    ups = stats.binom(2, (1 - p["down"]) / (p["up"] - p["down"]))
    prices = [p["spot"] * p["up"] ** k * p["down"] ** (2 - k) for k in range(3)]
    value = sum(ups.pmf(k) * max(price - p["strike"], 0) for k, price in enumerate(prices))
    return {"first_stage": {"capital": value}}
