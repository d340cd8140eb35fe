"""Two shops on a street price by the distance between them, if neither gains by undercutting.

Source: Hotelling (1929), Stability in competition.

With both shops near the middle the formula fails, as d'Aspremont, Gabszewicz and Thisse (1979)
showed. Try --set left=0.4 --set right=0.4.
"""

import pyomo.environ as pyo

PLAYERS = [{"profit[0]": ["price[0]"], "profit[1]": ["price[1]"]}]
CASES = {"base": {"left": 0.1, "right": 0.2}}  # each shop's distance from its end


def model(p):
    m, behind = pyo.ConcreteModel(), (p["left"], p["right"])
    m.price = pyo.Var([0, 1], bounds=(0, 3))
    between = 1 - sum(behind)

    @m.Objective([0, 1], sense=pyo.maximize)
    def profit(m, i):
        lead = m.price[1 - i] - m.price[i]
        shared = pyo.Expr_if(lead <= -between, 0, behind[i] + (between + lead) / 2)
        return m.price[i] * pyo.Expr_if(lead >= between, 1, shared)

    return m


def claim(p):
    shift = (p["left"] - p["right"]) / 3
    return {"first_stage": {"price": {0: 1 + shift, 1: 1 - shift}}}
