"""The farmer of Birge and Louveaux: plant before yields are known, then buy and sell."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

ByCrop = Mapping[str, float]


def farmer(
    *,
    land: float,
    planting_cost: ByCrop,
    selling_price: ByCrop,
    feed: ByCrop,
    purchase_price: ByCrop,
    quota: ByCrop,
    excess_price: ByCrop,
    yields: Mapping[str, Any],
) -> Any:
    """Return one scenario's model.

    The crops in `feed` must be on hand for the cattle, and can be bought. The crops in `quota`
    fetch `selling_price` up to the quota and `excess_price` beyond it.
    """
    m = pyo.ConcreteModel("farmer")
    m.crops = pyo.Set(initialize=list(planting_cost))
    m.acres = pyo.Var(m.crops, domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(list(feed), domain=pyo.NonNegativeReals)
    m.sold = pyo.Var(m.crops, bounds=lambda m, crop: (0, quota.get(crop)))
    m.excess = pyo.Var(list(quota), domain=pyo.NonNegativeReals)

    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= land)

    @m.Constraint(m.crops)
    def harvest(m: Any, crop: str) -> Any:
        supply = yields[crop] * m.acres[crop] + (m.bought[crop] if crop in feed else 0)
        sales = m.sold[crop] + (m.excess[crop] if crop in quota else 0)
        return supply - sales >= feed.get(crop, 0)

    m.planting = pyo.Expression(expr=sum(planting_cost[c] * m.acres[c] for c in m.crops))
    m.trade = pyo.Expression(
        expr=sum(selling_price[c] * m.sold[c] for c in m.crops)
        + sum(excess_price[c] * m.excess[c] for c in quota)
        - sum(purchase_price[c] * m.bought[c] for c in feed)
    )
    m.profit = pyo.Objective(expr=m.trade - m.planting, sense=pyo.maximize)
    return m
