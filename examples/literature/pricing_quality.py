"""A monopolist gives keen buyers the efficient quality, and lowers that of the others.

Source: Mussa and Rosen (1978), Monopoly and product quality.

There are two types of buyer here. The claim gives the qualities, and leaves out the prices.
"""

import pyomo.environ as pyo

CASES = {
    "both": {"low": 3.0, "high": 4.0, "keen": 0.4},
    "keen only": {"low": 3.0, "high": 4.0, "keen": 0.8},
}
RANGES = {"low": (2.0, 3.5), "high": (3.6, 6.0), "keen": (0.1, 0.9)}
OTHER = {"low": "high", "high": "low"}


def model(p):
    m = pyo.ConcreteModel()
    m.quality = pyo.Var(list(OTHER), domain=pyo.NonNegativeReals)
    m.price = pyo.Var(list(OTHER))

    def gain(buyer, offer):
        return p[buyer] * m.quality[offer] - m.price[offer]

    m.buys = pyo.Constraint(list(OTHER), rule=lambda m, i: gain(i, i) >= 0)
    m.prefers = pyo.Constraint(list(OTHER), rule=lambda m, i: gain(i, i) >= gain(i, OTHER[i]))
    share = {"low": 1 - p["keen"], "high": p["keen"]}
    profit = sum(share[i] * (m.price[i] - m.quality[i] ** 2 / 2) for i in OTHER)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def claim(p):
    rent = p["keen"] / (1 - p["keen"]) * (p["high"] - p["low"])
    return {"first_stage": {"quality": {"low": max(p["low"] - rent, 0), "high": p["high"]}}}
