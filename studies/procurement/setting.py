"""An instance of the procurement problem as plain data, for the model and the claim to read."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ...compare.study import Parameters
from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from .horizon import Horizon

if TYPE_CHECKING:
    from .grid import Grid

FORMULATIONS = ("price", "demand")
ONE_BUS = 1
#: The parameters of a store, and the field that each sets.
_STORE_PARAMETERS = {"gamma": "cost", "hours": "hours", "efficiency": "efficiency"}


@dataclass(frozen=True)
class Piecewise:
    """A constant density between each pair of neighbouring edges; uniform by default."""

    edges: tuple[float, ...] = (0.0, 1.0)
    probabilities: tuple[float, ...] = (1.0,)


@dataclass(frozen=True, eq=False)
class Source:
    """A candidate renewable source."""

    name: str
    cost: float
    #: A number, a series, a `Piecewise`, or a frozen scipy.stats distribution.
    theta: Any
    bus: int | None = None

    @cached_property
    def mean_theta(self) -> float:
        """E[θ] of the stated distribution or series, never of a sample."""
        if isinstance(self.theta, Piecewise):
            edges = np.array(self.theta.edges)
            return float(np.dot(self.theta.probabilities, edges[:-1] + edges[1:]) / 2)
        return self.theta if isinstance(self.theta, float) else float(self.theta.mean())


@dataclass(frozen=True)
class Store:
    """A candidate store: γ per unit of energy capacity and frame, energy over power, and η."""

    name: str
    cost: float
    hours: float
    efficiency: float
    bus: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Users:
    """The demand curves. Where a user's ξ or φ is a series, `xi` or `phi` holds its mean."""

    xi: Floats
    phi: Floats
    curve: str = "exponential"
    buses: tuple[int, ...] | None = None
    #: By name: "xi[3]" replaces one user's ξ, and "xi_factor" multiplies all; φ likewise.
    series: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.xi)

    def each(self, symbol: str, values: Mapping[str, Any]) -> list[Any]:
        """Return every user's "xi" or "phi", given the values of the series."""
        stated = enumerate(getattr(self, symbol).tolist(), 1)
        own = [values.get(f"{symbol}[{number}]", value) for number, value in stated]
        factor = values.get(f"{symbol}_factor")
        return own if factor is None else [value * factor for value in own]

    def table(self, symbol: str, columns: Mapping[str, Any]) -> Floats:
        """Return "xi" or "phi" by user, or by frame and user if it varies."""
        if not any(name.startswith(symbol) for name in self.series):
            return np.asarray(getattr(self, symbol))
        each = self.each(symbol, columns)
        count = max(np.size(column) for column in each)
        return np.column_stack([np.broadcast_to(column, count) for column in each])


def paper_users() -> Users:
    """Section IV: 100 users with ξ_i = √i and φ_i evenly spaced from 1 to 5."""
    return Users(xi=np.sqrt(np.arange(1.0, 101)), phi=np.linspace(1, 5, 100))


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """Sources, stores, users, the spot market and the network. All series are of one length."""

    sources: tuple[Source, ...]
    users: Users
    #: A number, a series, or None where there is no spot market.
    spot_price: float | Floats | None
    spot_bus: int | None = None
    grid: "Grid | None" = None
    formulation: str = "price"
    stores: tuple[Store, ...] = ()
    #: With stores, the series hold whole runs of frames, and each run is a scenario.
    horizon: Horizon = field(default_factory=Horizon)

    @property
    def first_stage(self) -> list[str]:
        """The names of the first-stage variables."""
        return ["capacity"] * bool(self.sources) + ["storage"] * bool(self.stores)

    def label(self, symbol: str, part: Source | Store) -> str:
        """Return the name of a source's or a store's own value, such as its "alpha"."""
        alike = self.sources if isinstance(part, Source) else self.stores
        return symbol if len(alike) == 1 else f"{symbol}[{part.name}]"

    def parameters(self) -> dict[str, Any]:
        """Return what `--set` can change."""
        costs = {self.label("alpha", source): source.cost for source in self.sources}
        spot = {"beta": self.spot_price} if isinstance(self.spot_price, float) else {}
        stores = {
            self.label(symbol, store): getattr(store, key)
            for store in self.stores
            for symbol, key in _STORE_PARAMETERS.items()
        }
        return {**costs, **spot, **stores, "formulation": self.formulation}

    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return where `hunt` searches: from a quarter to three times each number, if allowed."""
        most = {self.label("efficiency", store): 1.0 for store in self.stores}
        return {
            key: (
                min(value / 4, value * 3),
                min(max(value / 4, value * 3), most.get(key, math.inf)),
            )
            for key, value in self.parameters().items()
            if isinstance(value, float) and value
        }

    def at(self, parameters: Parameters) -> "Setting":
        """Return this setting with other values of its parameters, which are checked."""
        given = {**self.parameters(), **parameters}
        if given["formulation"] not in FORMULATIONS:
            hint = suggestion(given["formulation"], FORMULATIONS)
            raise InputError(f"there is no formulation {given['formulation']!r}. {hint}")
        sources = tuple(
            replace(source, cost=_number(given, self.label("alpha", source), positive=True))
            for source in self.sources
        )
        spot = _number(given, "beta") if isinstance(self.spot_price, float) else self.spot_price
        stores = tuple(self._store_at(store, given) for store in self.stores)
        return replace(
            self, sources=sources, stores=stores, spot_price=spot, formulation=given["formulation"]
        )

    def _store_at(self, store: Store, given: Parameters) -> Store:
        labels = [self.label(symbol, store) for symbol in _STORE_PARAMETERS]
        cost, hours, efficiency = (_number(given, label, positive=True) for label in labels)
        if efficiency > 1:
            raise InputError(f"{labels[-1]} is {efficiency}; it must be above 0 and at most 1")
        return replace(store, cost=cost, hours=hours, efficiency=efficiency)

    def rate(self, store: Store) -> float:
        """Return ρ, the share of its capacity that a store can draw or deliver in a frame."""
        return self.horizon.hours / store.hours

    def largest(self, store: Store) -> float:
        """Return the size at which a store could take in, in one frame, all that a run can use.

        More capacity could only waste energy, which pays without end at a price low enough.
        """
        wanted = self.users.table("xi", self.users.series).sum(axis=-1).max()
        if self.grid:
            takers = [*self.grid.loads.values(), *(-plant.least for plant in self.grid.plants)]
            wanted += sum(max(amount, 0) for amount in takers)
        delivered = min(math.sqrt(store.efficiency), store.efficiency * self.rate(store))
        return float(self.horizon.frames * wanted / delivered)

    def copper_plate(self) -> "Setting":
        """Return this setting with everything at one bus, in the concave demand form."""
        return replace(
            self,
            sources=tuple(replace(source, bus=ONE_BUS) for source in self.sources),
            stores=tuple(replace(store, bus=ONE_BUS) for store in self.stores),
            users=replace(self.users, buses=(ONE_BUS,) * len(self.users)),
            spot_bus=None if self.spot_price is None else ONE_BUS,
            grid=self.grid and self.grid.merged(ONE_BUS),
            formulation="demand",
        )

    def theta_in(self, values: Mapping[str, Any], source: Source) -> Any:
        """Return a source's θ in one scenario, or in columns of them."""
        fixed = isinstance(source.theta, float)
        return source.theta if fixed else values[self.label("theta", source)]

    def spot_price_in(self, values: Mapping[str, Any]) -> Any:
        """Return β in one scenario, or in columns of them."""
        return values["beta"] if isinstance(self.spot_price, np.ndarray) else self.spot_price

    def series(self) -> dict[str, Floats]:
        """Return the random values that come from data."""
        every = {self.label("theta", source): source.theta for source in self.sources}
        every |= {"beta": self.spot_price, **self.users.series}
        return {name: value for name, value in every.items() if isinstance(value, np.ndarray)}

    def by_frame(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return columns of scenarios as columns of frames, under the names of the series."""
        return self.horizon.by_frame(values, self.series()) if self.stores else values

    def uncertainty(self) -> Scenarios | dict[str, Any]:
        """Return the joined series, and beside them each distribution as independent."""
        distributions = {
            self.label("theta", source): _frozen(source.theta)
            for source in self.sources
            if not isinstance(source.theta, float | np.ndarray)
        }
        series = self.series()
        if self.stores:
            return Scenarios(self.horizon.by_run(series))
        if not distributions:
            return Scenarios(series)
        return {**distributions, "series": Scenarios(series)} if series else distributions


def _number(given: Parameters, name: str, *, positive: bool = False) -> float:
    value = given[name]
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= sys.float_info.max and (value > 0 or not positive)):
        shown = value if is_number else repr(value)
        raise InputError(f"{name} is {shown}; it must be a finite number{' above 0' * positive}")
    return value * 1.0  # type: ignore[no-any-return]  # float() would lose a derivation's symbol


def _frozen(theta: Any) -> Any:
    from scipy import stats

    if theta == Piecewise():
        return stats.uniform()
    if isinstance(theta, Piecewise):
        return stats.rv_histogram((theta.probabilities, theta.edges), density=False)()
    return theta
