"""Turn a setting into the model's own terms. Importing this imports Pyomo."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models.demand import User
from ...models.network import Generator, Line, Network
from ...models.procurement import Frame, Source, System, build, build_run
from ...models.storage import Store
from .setting import Setting

if TYPE_CHECKING:
    from .grid import Grid


def model(setting: Setting, scenario: Mapping[str, Any]) -> Any:
    """Return one scenario's Pyomo model."""
    system = _system(setting)
    if not setting.stores:
        return build(system, _frame(setting, scenario), setting.formulation)
    frames = [_frame(setting, each) for each in setting.horizon.split(scenario, setting.series())]
    return build_run(system, frames, setting.formulation)


def _frame(setting: Setting, scenario: Mapping[str, Any]) -> Frame:
    return Frame(
        theta={source.name: setting.theta_in(scenario, source) for source in setting.sources},
        spot_price=setting.spot_price_in(scenario),
        xi=setting.users.each("xi", scenario),
        phi=setting.users.each("phi", scenario),
    )


def _system(setting: Setting) -> System:
    users = setting.users
    means = {name: float(np.mean(column)) for name, column in users.series.items()}
    buses = users.buses or [None] * len(users)
    return System(
        sources=[Source(s.name, s.cost, s.mean_theta, s.bus) for s in setting.sources],
        users=list(map(User, users.each("xi", means), users.each("phi", means), buses)),
        curve=users.curve,
        spot_bus=setting.spot_bus,
        network=_network(setting.grid) if setting.grid else None,
        stores=[
            Store(
                name=store.name,
                cost=store.cost,
                rate=setting.rate(store),
                efficiency=store.efficiency,
                largest=setting.largest(store),
                bus=store.bus,
            )
            for store in setting.stores
        ],
    )


def _network(grid: "Grid") -> Network:
    lines = {
        branch.number: Line(
            start=branch.start,
            end=branch.end,
            susceptance=susceptance,
            shift=shift,
            limit=branch.rating,
            angle_limits=branch.angle_limits,
            is_tie=branch.reactance == 0,
        )
        for branch, susceptance, shift in zip(
            grid.branches, grid.susceptances.tolist(), grid.shifts.tolist(), strict=True
        )
    }
    generators = {
        plant.number: Generator(
            bus=plant.bus,
            least=plant.least,
            most=plant.most,
            segments=plant.segments,
            quadratic=plant.quadratic,
        )
        for plant in grid.plants
    }
    return Network(loads=grid.loads, lines=lines, generators=generators, references=grid.references)
