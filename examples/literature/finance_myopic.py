"""An investor with logarithmic utility holds the same share in stocks at every date and wealth.

Source: Samuelson (1969), Lifetime portfolio selection by dynamic stochastic programming.
"""

import pyomo.environ as pyo

FIRST_STAGE = ["stocks[1]"]
CASES = {"base": {"wealth": 100.0, "up": 0.3, "down": 0.22}}
RANGES = {"wealth": (10.0, 1000.0), "up": (0.26, 0.4), "down": (0.15, 0.25)}
YEARS = (1, 2, 3)


def uncertainty(p):
    return {f"return{t}": [p["up"], -p["down"]] for t in YEARS}


def stages(p):
    early = [{"sees": [f"return{t}"], "decides": [f"stocks[{t + 1}]"]} for t in YEARS[:-1]]
    return [*early, {"sees": ["return3"]}]


def model(p, s):
    m = pyo.ConcreteModel()
    m.stocks = pyo.Var(YEARS, domain=pyo.NonNegativeReals)
    wealth = p["wealth"] + sum(s[f"return{t}"] * m.stocks[t] for t in YEARS)
    m.utility = pyo.Objective(expr=pyo.log(wealth), sense=pyo.maximize)
    return m


def share(p):
    return (p["up"] - p["down"]) / (2 * p["up"] * p["down"])


def claim(p):
    return {"first_stage": {"stocks[1]": share(p) * p["wealth"]}}


def recourse(p, first_stage, s):
    second = p["wealth"] + s["return1"] * first_stage["stocks[1]"]
    third = second * (1 + s["return2"] * share(p))
    return {"stocks[2]": share(p) * second, "stocks[3]": share(p) * third}
