"""The newsvendor: order before demand is known, then sell what can be sold."""

from typing import Any

import pyomo.environ as pyo


def newsvendor(*, cost: float, price: float, leftover_cost: float, demand: Any) -> Any:
    """Return one scenario's model.

    max  price·sold − leftover_cost·leftover − cost·order
    s.t. sold + leftover = order,  0 ≤ sold ≤ demand,  leftover ≥ 0
    """
    m = pyo.ConcreteModel("newsvendor")
    m.order = pyo.Var(domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(domain=pyo.NonNegativeReals)
    m.leftover = pyo.Var(domain=pyo.NonNegativeReals)

    m.stock = pyo.Constraint(expr=m.sold + m.leftover == m.order)
    m.market = pyo.Constraint(expr=m.sold <= demand)

    m.purchase = pyo.Expression(expr=cost * m.order)
    m.takings = pyo.Expression(expr=price * m.sold - leftover_cost * m.leftover)
    m.profit = pyo.Objective(expr=m.takings - m.purchase, sense=pyo.maximize)
    return m
