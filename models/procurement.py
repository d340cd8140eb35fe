"""The procurement problem of Cao, Zhang and Poor (10.1109/JSTSP.2018.2846043)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .demand import User, Value, add_users
from .network import Network, add_network, withdrawals
from .storage import Store, add_carry_over, add_operation, add_sizes, exchanges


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
    #: Only a run of frames can have any.
    stores: Sequence[Store] = ()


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
    _add_capacities(model, system)
    _add_frame(model, model, system, frame, formulation)
    _add_balance(model, system, frame)
    model.profit = pyo.Objective(
        expr=model.revenue - model.operating_cost - model.investment, sense=pyo.maximize
    )
    return model


def build_run(
    system: System, frames: Sequence[Frame], formulation: str = "price"
) -> pyo.ConcreteModel:
    """Return T consecutive frames, linked by stores, with `capacity` and `storage` as first stage.

        max  (1/T) Σ_t (Σ p_it d_it − β_t s_t) − Σ α_j E[θ_j] r_j − Σ γ_k e_k
        s.t. Σ d_it + Σ c_kt = u_t + s_t + Σ g_kt,   0 ≤ u_t ≤ Σ θ_jt r_j,   s_t ≥ 0
             z_kt = z_k,t−1 + √η_k c_kt − g_kt/√η_k,   z_k0 = z_kT
             0 ≤ z_kt ≤ e_k,   0 ≤ c_kt, g_kt ≤ ρ_k e_k

    The block `frame[t]` holds what `build` makes for one frame, and the stores' operation. Its
    `balance` is divided by T, as its profit is, so that the dual is still λ.
    """
    model = pyo.ConcreteModel("procurement with storage")
    _add_capacities(model, system)
    add_sizes(model, system.stores, _typical_quantity(system))
    model.frames = pyo.Set(initialize=range(1, len(frames) + 1))
    model.frame = pyo.Block(model.frames)
    for block, frame in zip(model.frame.values(), frames, strict=True):
        _add_frame(block, model, system, frame, formulation)
        add_operation(block, model, system.stores)
        _add_balance(block, system, frame, len(frames))
    add_carry_over(model, system.stores)
    earnings = sum(block.revenue - block.operating_cost for block in model.frame.values())
    model.profit = pyo.Objective(
        expr=earnings / len(frames) - model.investment - model.storage_cost, sense=pyo.maximize
    )
    return model


def _typical_quantity(system: System) -> float:
    """Return a rough total of demand, from the data alone, for start values."""
    loads = system.network.loads.values() if system.network else ()
    return sum(user.xi for user in system.users) / 3 + sum(map(abs, loads)) or 1.0


def _add_capacities(model: pyo.ConcreteModel, system: System) -> None:
    sources = system.sources
    model.sources = pyo.Set(initialize=[source.name for source in sources])
    model.capacity = pyo.Var(
        model.sources, bounds=(0, None), initialize=_typical_quantity(system) / max(len(sources), 1)
    )
    model.investment = pyo.Expression(
        expr=sum(each.cost * each.mean_theta * model.capacity[each.name] for each in sources)
    )


def _add_frame(
    block: pyo.Block, model: pyo.ConcreteModel, system: System, frame: Frame, formulation: str
) -> None:
    """Add a frame's output, users, purchase and network, with `revenue` and `operating_cost`."""
    size = _typical_quantity(system)
    _add_output(block, model.capacity, system, frame, size)
    add_users(
        block,
        system.users,
        [user.xi for user in system.users] if frame.xi is None else frame.xi,
        [user.phi for user in system.users] if frame.phi is None else frame.phi,
        curve=system.curve,
        formulation=formulation,
    )
    costs = []
    if frame.spot_price is not None:
        block.purchase = pyo.Var(bounds=(0, None), initialize=size / 2)
        costs.append(frame.spot_price * block.purchase)
    if system.network is not None:
        add_network(block, system.network)
        costs.append(block.generation_cost)
    block.operating_cost = pyo.Expression(expr=sum(costs))


def _add_output(
    block: pyo.Block, capacity: pyo.Var, system: System, frame: Frame, size: float
) -> None:
    sites = list(dict.fromkeys(source.bus for source in system.sources))
    index = [sites] if system.network or not sites else []
    block.used = pyo.Var(*index, bounds=(0, None), initialize=size / 2 / max(len(sites), 1))

    @block.Constraint(*index)
    def available(b: pyo.Block, bus: int | None = None) -> Value:
        here = [source.name for source in system.sources if source.bus == bus]
        return b.used[bus] - sum(frame.theta[name] * capacity[name] for name in here) <= 0


def _add_balance(block: pyo.Block, system: System, frame: Frame, frames: int = 1) -> None:
    terms = defaultdict(list)
    for bus, term in _withdrawals(block, system, frame):
        terms[bus].append(term)
    index = [[bus for bus in system.network.loads if bus in terms]] if system.network else []

    # As a named expression, a load that nothing can reach is an infeasible row and not an error.
    @block.Expression(*index)
    def shortfall(_: pyo.Block, bus: int | None = None) -> Value:
        return sum(terms[bus])

    @block.Constraint(*index)
    def balance(b: pyo.Block, bus: int | None = None) -> Value:
        return b.shortfall[bus] / frames == 0


def _withdrawals(
    block: pyo.Block, system: System, frame: Frame
) -> Iterator[tuple[int | None, Value]]:
    for number, user in enumerate(system.users, 1):
        yield user.bus, block.demand[number]
    for bus, used in block.used.items():
        yield bus, -used
    if frame.spot_price is not None:
        yield system.spot_bus, -block.purchase
    if system.network is not None:
        yield from withdrawals(block, system.network)
    yield from exchanges(block, system.stores)
