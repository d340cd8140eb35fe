"""One frame of the procurement problem of Cao, Zhang and Poor (10.1109/JSTSP.2018.2846043)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .demand import User, Value, add_users
from .network import Network, add_network, withdrawals


@dataclass(frozen=True)
class Source:
    """A renewable source that costs α = `cost` per unit of expected output."""

    name: str
    cost: float
    mean_theta: float
    bus: int | None = None


@dataclass(frozen=True, kw_only=True)
class System:
    """What is the same in every frame. Without a network, every bus is None."""

    sources: Sequence[Source]
    users: Sequence[User]
    curve: str = "exponential"
    spot_bus: int | None = None
    network: Network | None = None


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What a frame reveals: θ by source, β, and the users' ξ and φ where those vary."""

    theta: Mapping[str, Value]
    spot_price: Value | None  # None where there is no spot market
    xi: Sequence[Value] | None = None
    phi: Sequence[Value] | None = None


def build(system: System, frame: Frame, formulation: str = "price") -> pyo.ConcreteModel:
    """Return problem (12), which for one source is (2), with `capacity` as its first stage.

        max  Σ p_i d_i − β s − Σ α_j E[θ_j] r_j
        s.t. Σ d_i = u + s,   0 ≤ u ≤ Σ θ_j r_j,   s ≥ 0

    For β > 0 this has the solution of the paper's Σ d_i ≤ θ r + s, and it stays bounded for any
    β. With a network, `used`, `available` and `balance` are indexed by bus. The dual of `balance`
    is λ, the marginal value of energy.
    """
    model = pyo.ConcreteModel("procurement")
    size = _typical_quantity(system)
    _add_sources(model, system, frame, size)
    add_users(
        model,
        system.users,
        [user.xi for user in system.users] if frame.xi is None else frame.xi,
        [user.phi for user in system.users] if frame.phi is None else frame.phi,
        curve=system.curve,
        formulation=formulation,
    )
    costs = []
    if frame.spot_price is not None:
        model.purchase = pyo.Var(bounds=(0, None), initialize=size / 2)
        costs.append(frame.spot_price * model.purchase)
    if system.network is not None:
        add_network(model, system.network)
        costs.append(model.generation_cost)
    model.operating_cost = pyo.Expression(expr=sum(costs))
    _add_balance(model, system, frame)
    model.profit = pyo.Objective(
        expr=model.revenue - model.operating_cost - model.investment, sense=pyo.maximize
    )
    return model


def _typical_quantity(system: System) -> float:
    """Return a rough total of demand, from the data alone, for start values."""
    loads = system.network.loads.values() if system.network else ()
    return sum(user.xi for user in system.users) / 3 + sum(map(abs, loads)) or 1.0


def _add_sources(model: pyo.ConcreteModel, system: System, frame: Frame, size: float) -> None:
    sources = system.sources
    model.sources = pyo.Set(initialize=[source.name for source in sources])
    model.capacity = pyo.Var(
        model.sources, bounds=(0, None), initialize=size / max(len(sources), 1)
    )
    model.investment = pyo.Expression(
        expr=sum(each.cost * each.mean_theta * model.capacity[each.name] for each in sources)
    )
    sites = list(dict.fromkeys(source.bus for source in sources))
    index = [sites] if system.network or not sites else []
    model.used = pyo.Var(*index, bounds=(0, None), initialize=size / 2 / max(len(sites), 1))

    @model.Constraint(*index)
    def available(m: pyo.ConcreteModel, bus: int | None = None) -> Value:
        here = [source.name for source in sources if source.bus == bus]
        return m.used[bus] - sum(frame.theta[name] * m.capacity[name] for name in here) <= 0


def _add_balance(model: pyo.ConcreteModel, system: System, frame: Frame) -> None:
    terms = defaultdict(list)
    for bus, term in _withdrawals(model, system, frame):
        terms[bus].append(term)
    index = [[bus for bus in system.network.loads if bus in terms]] if system.network else []

    # As a named expression, a load that nothing can reach is an infeasible row and not an error.
    @model.Expression(*index)
    def shortfall(_: pyo.ConcreteModel, bus: int | None = None) -> Value:
        return sum(terms[bus])

    @model.Constraint(*index)
    def balance(m: pyo.ConcreteModel, bus: int | None = None) -> Value:
        return m.shortfall[bus] == 0


def _withdrawals(
    model: pyo.ConcreteModel, system: System, frame: Frame
) -> Iterator[tuple[int | None, Value]]:
    for number, user in enumerate(system.users, 1):
        yield user.bus, model.demand[number]
    for bus, used in model.used.items():
        yield bus, -used
    if frame.spot_price is not None:
        yield system.spot_bus, -model.purchase
    if system.network is not None:
        yield from withdrawals(model, system.network)
