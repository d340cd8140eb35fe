"""What users buy and what they pay, with prices or with demands as the decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

#: A number, or a Pyomo expression that stands for a random one. It is never evaluated here.
Value = Any


@dataclass(frozen=True)
class User:
    """A demand curve's typical ξ and φ, and the bus where it draws."""

    xi: float
    phi: float
    bus: int | None = None


def add_users(
    model: pyo.ConcreteModel,
    users: Sequence[User],
    xi: Sequence[Value],
    phi: Sequence[Value],
    *,
    curve: str,
    formulation: str,
) -> None:
    """Add `price`, `demand` and `revenue`, for users numbered from 1.

    The formulation names which of the first two is the variable; the other is an expression.
    `xi` and `phi` hold in this frame, while `users` gives the start values.
    """
    if (formulation, curve) not in _BUILDERS:
        raise ValueError(
            f"the formulation is {formulation!r} and the demand curve is {curve!r}; "
            "they must be 'price' or 'demand', and 'exponential' or 'linear'"
        )
    model.users = pyo.Set(initialize=range(1, len(users) + 1))
    _BUILDERS[formulation, curve](model, *(dict(enumerate(each, 1)) for each in (users, xi, phi)))


def _exponential_in_prices(
    model: pyo.ConcreteModel, typical: dict[int, User], xi: Value, phi: Value
) -> None:
    """d = ξ exp(−φ p) with p ≥ 0, as in (2). The revenue p d is not concave."""
    model.price = pyo.Var(model.users, bounds=(0, None), initialize=lambda _, i: 1 / typical[i].phi)
    model.demand = pyo.Expression(
        model.users, rule=lambda m, i: xi[i] * pyo.exp(-phi[i] * m.price[i])
    )
    model.revenue = pyo.Expression(expr=sum(model.price[i] * model.demand[i] for i in model.users))


def _exponential_in_demands(
    model: pyo.ConcreteModel, typical: dict[int, User], xi: Value, phi: Value
) -> None:
    """p = −ln(d/ξ)/φ with 0 < d ≤ ξ. The revenue −(1/φ) d ln(d/ξ) is concave."""
    _add_demand_variable(model, typical, xi)
    demand = model.demand
    model.price = pyo.Expression(
        model.users, rule=lambda _, i: -pyo.log(demand[i] / xi[i]) / phi[i]
    )
    model.revenue = pyo.Expression(
        expr=sum((-1 / phi[i]) * (demand[i] * pyo.log(demand[i] / xi[i])) for i in model.users)
    )


def _linear_in_prices(
    model: pyo.ConcreteModel, typical: dict[int, User], xi: Value, phi: Value
) -> None:
    """d = ξ − φ p with 0 ≤ p ≤ ξ/φ."""
    model.price = price = pyo.Var(
        model.users,
        bounds=(0, None),
        initialize=lambda _, i: 2 / 3 * typical[i].xi / typical[i].phi,
    )
    _cap(price, {i: xi[i] / phi[i] for i in model.users})
    model.demand = pyo.Expression(model.users, rule=lambda _, i: xi[i] - phi[i] * price[i])
    model.revenue = pyo.Expression(
        expr=sum(xi[i] * price[i] - phi[i] * price[i] ** 2 for i in model.users)
    )


def _linear_in_demands(
    model: pyo.ConcreteModel, typical: dict[int, User], xi: Value, phi: Value
) -> None:
    """p = (ξ − d)/φ with 0 ≤ d ≤ ξ."""
    _add_demand_variable(model, typical, xi)
    demand = model.demand
    model.price = pyo.Expression(model.users, rule=lambda _, i: (xi[i] - demand[i]) / phi[i])
    model.revenue = pyo.Expression(
        expr=sum(xi[i] / phi[i] * demand[i] - (1 / phi[i]) * demand[i] ** 2 for i in model.users)
    )


def _add_demand_variable(model: pyo.ConcreteModel, typical: dict[int, User], xi: Value) -> None:
    model.demand = pyo.Var(model.users, bounds=(0, None), initialize=lambda _, i: typical[i].xi / 3)
    _cap(model.demand, xi)


def _cap(variable: pyo.Var, limits: dict[int, Value]) -> None:
    # Set after the start values, which Pyomo would compare with a bound that may have no value.
    for index, limit in limits.items():
        variable[index].setub(limit)


_BUILDERS = {
    ("price", "exponential"): _exponential_in_prices,
    ("demand", "exponential"): _exponential_in_demands,
    ("price", "linear"): _linear_in_prices,
    ("demand", "linear"): _linear_in_demands,
}
