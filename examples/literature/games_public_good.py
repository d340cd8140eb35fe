"""All who give to a public good keep the same for themselves, and the poor give nothing.

Source: Bergstrom, Blume and Varian (1986), On the private provision of public goods.
"""

import pyomo.environ as pyo

WEALTH = {"rich": 100, "middle": 80, "poor": 30}
PLAYERS = [{f"utility[{i}]": [f"gift[{i}]"] for i in WEALTH}]


def model(p):
    m = pyo.ConcreteModel()
    m.gift = pyo.Var(list(WEALTH), bounds=lambda m, i: (0, 0.99 * WEALTH[i]), initialize=10)

    @m.Objective(list(WEALTH), sense=pyo.maximize)
    def utility(m, i):
        return pyo.log(WEALTH[i] - m.gift[i]) + pyo.log(sum(m.gift.values()))

    return m


def claim(p):
    kept = (WEALTH["rich"] + WEALTH["middle"]) / 3
    return {"first_stage": {"gift": {i: max(wealth - kept, 0) for i, wealth in WEALTH.items()}}}
