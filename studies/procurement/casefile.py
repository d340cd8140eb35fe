"""Turn a case file, and the files that it names, into a setting."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...inputs.matpower.case import PowerCase, read_matpower
from ...inputs.spec import SeriesSpec
from .horizon import Horizon
from .keys import located, read_keys
from .schema import MOST_USERS, CaseKeys, HorizonKeys, ResponsiveKeys, UsersKeys
from .setting import Setting, Source, Store, Users, paper_users

#: Frames times users, where ξ or φ varies, since each frame then has its own curves.
MOST_CURVES = 25_000_000
#: The variables of one run of frames, which is built and differentiated as a whole.
MOST_IN_A_RUN = 100_000


class CaseFile:
    """A case file's `setting`, with `notes` on how its `files` were read."""

    def __init__(self, path: Path) -> None:
        self.files = [path]
        self._folder = path.parent
        self._keys, text, self.notes = read_keys(path)
        #: The start of each scenario.
        self.times: list[str] = []
        self._horizon = Horizon()
        try:
            self.setting = self._read(self._keys)
        except InputError as error:
            raise located(path, text, str(error)) from None

    def _read(self, keys: CaseKeys) -> Setting:
        series = self._read_series(keys)
        sources = tuple(
            Source(each.name, each.cost, series.get(_theta_key(each.name), each.theta), each.bus)
            for each in keys.source
        )
        for source in sources:
            if not source.mean_theta > 0:
                raise InputError(
                    f"{_theta_key(source.name)} is always 0; it must have some output."
                )
        spot_price: Any = series.get("spot.price", keys.spot.price) if keys.spot else None
        setting = Setting(
            sources=sources,
            users=self._read_users(keys.users, series),
            spot_price=spot_price,
            spot_bus=keys.spot.bus if keys.spot else None,
            formulation=keys.formulation,
            stores=tuple(Store(**dict(each)) for each in keys.storage),
            horizon=self._horizon,
        )
        setting = self._place(setting, keys)
        _check_size(setting.users)
        _check_run(setting)
        return setting

    def _read_series(self, keys: CaseKeys) -> Mapping[str, Floats]:
        thetas = {_theta_key(source.name): source.theta for source in keys.source}
        curves = {f"users.{name}": value for name, value in _curve_keys(keys.users).items()}
        every = {"spot.price": keys.spot and keys.spot.price, **thetas, **curves}
        specs = {key: value for key, value in every.items() if isinstance(value, SeriesSpec)}
        if keys.storage:
            _require_series(thetas, specs)
        if not specs:
            return {}
        from ...inputs.join.series import read_joined

        joined = read_joined(specs, self._folder, shares=thetas.keys())
        self.notes += joined.notes
        self.files += joined.files
        self.times = joined.times or []
        for key, values in joined.values.items():
            if key in curves and not (values > 0).all():
                row = int(np.argmin(values > 0))
                place = joined.times[row] if joined.times else f"row {row + 1} of the series"
                raise InputError(f"{key} is {values[row]:g} at {place}; it must be above 0.")
        if keys.horizon is None:
            return joined.values
        return self._whole_runs(keys.horizon, specs, joined.values)

    def _whole_runs(
        self, keys: HorizonKeys, specs: Mapping[str, SeriesSpec], series: Mapping[str, Floats]
    ) -> Mapping[str, Floats]:
        from .runs import require_every_row, whole_runs

        count = len(next(iter(series.values())))
        if not self.times:
            require_every_row(specs, self._folder, count)
        self._horizon, rows, note = whole_runs(count, self.times, keys)
        self.times = list(self._horizon.times[:: keys.frames])
        self.notes.append(note)
        return {key: values[rows] for key, values in series.items()}

    def _read_users(self, keys: UsersKeys, series: Mapping[str, Floats]) -> Users:
        varying = {
            key.removeprefix("users."): values
            for key, values in series.items()
            if key.startswith("users.")
        }
        if keys.file:
            users = self._read_users_file(keys, self._folder / keys.file)
        elif keys.preset:
            users = paper_users()
        else:
            users = Users(xi=_means("xi", keys.xi, varying), phi=_means("phi", keys.phi, varying))
        if keys.bus is not None:
            buses = keys.bus if isinstance(keys.bus, list) else [keys.bus] * len(users)
            if len(buses) != len(users):
                raise InputError(f"users.bus has length {len(buses)}, for {len(users)} users.")
            users = replace(users, buses=tuple(buses))
        return replace(users, curve=keys.demand, series=varying)

    def _read_users_file(self, keys: UsersKeys, path: Path) -> Users:
        from ...inputs.users import read_users

        read = read_users(path, sheet=keys.sheet, decimal=keys.decimal, encoding=keys.encoding)
        self.notes += read.notes
        self.files.append(path)
        if read.bus is None or not self._keys.network:
            return Users(xi=read.xi, phi=read.phi)
        if keys.bus is not None:
            raise InputError(f"users.bus is set, but {path.name} has buses too. Remove one.")
        return Users(xi=read.xi, phi=read.phi, buses=tuple(read.bus.tolist()))

    def _place(self, setting: Setting, keys: CaseKeys) -> Setting:
        """Put the sources, stores, users and spot market on the network, if there is one."""
        buses: dict[str, Iterable[int | None]] = {
            f"source[{source.name!r}].bus": [source.bus] for source in setting.sources
        }
        buses |= {f"storage[{store.name!r}].bus": [store.bus] for store in setting.stores}
        buses |= {"spot.bus": [setting.spot_bus]} if keys.spot else {}
        buses |= {"users.bus": setting.users.buses or [None]} if len(setting.users) else {}
        if keys.network is None:
            for key, numbers in buses.items():
                if set(numbers) != {None}:
                    raise InputError(f"{key} is set, but there is no [network].")
            return setting
        from .grid import grid_of

        self.files.append(self._folder / keys.network.file)
        case = read_matpower(self.files[-1])
        _check_buses(buses, case)
        responsive = keys.network.responsive
        grid = grid_of(case, keys.network.susceptance, responsive=responsive is not None)
        self.notes += case.notes
        if len(grid.references) > 1:
            self.notes.append(f"network: {len(grid.references)} islands, each balanced on its own.")
        if responsive is None:
            return replace(setting, grid=grid)
        users = _with_loads(setting.users, case, responsive)
        self.notes.append(
            f"network: the loads are users {len(setting.users) + 1} to {len(users)}, "
            "in the order of their buses in the file."
        )
        return replace(setting, grid=grid, users=users)


def _theta_key(name: str) -> str:
    return f"source[{name!r}].theta"


def _require_series(thetas: Mapping[str, Any], specs: Mapping[str, SeriesSpec]) -> None:
    for key, theta in thetas.items():
        if not isinstance(theta, float | SeriesSpec):
            raise InputError(
                f"{key} is a distribution, which has no order in time. "
                "With [[storage]] it must be a series or a number."
            )
    if not specs:
        raise InputError(
            "[[storage]] needs frames that differ, but no price, output or demand is a series."
        )


def _curve_keys(keys: UsersKeys) -> dict[str, float | SeriesSpec | None]:
    own = {
        f"{symbol}[{number}]": value
        for symbol, values in (("xi", keys.xi), ("phi", keys.phi))
        for number, value in enumerate(values or (), 1)
    }
    return {**own, "xi_factor": keys.xi_factor, "phi_factor": keys.phi_factor}


def _means(symbol: str, stated: list[Any] | None, varying: Mapping[str, Floats]) -> Floats:
    numbered = enumerate(stated or (), 1)
    return np.array([np.mean(varying.get(f"{symbol}[{i}]", value)) for i, value in numbered])


def _check_buses(buses: Mapping[str, Iterable[int | None]], case: PowerCase) -> None:
    for key, numbers in buses.items():
        for number in numbers:
            if number is None:
                raise InputError(f"{key} is missing; with a [network], everything sits at a bus.")
            if number not in case.buses:
                nearest = min(case.buses, key=lambda bus: abs(bus - number))
                raise InputError(
                    f"{key}: the network has no bus {number} in service. The nearest is {nearest}."
                )


def _with_loads(users: Users, case: PowerCase, keys: ResponsiveKeys) -> Users:
    """Add a user for each positive load L, with demand L and elasticity −e at the price p₀.

    Exponential: ξ = L exp(e), φ = e/p₀. Linear: ξ = L (1 + e), φ = e L/p₀.
    """
    loaded = {number: bus.load for number, bus in case.buses.items() if bus.load > 0}
    if not loaded:
        raise InputError("network.responsive is set, but the network has no loads.")
    loads, size = np.array(list(loaded.values())), abs(keys.elasticity)
    if users.curve == "linear":
        xi, phi = loads * (1 + size), loads * size / keys.reference_price
    else:
        xi, phi = loads * np.exp(size), np.full(len(loads), size / keys.reference_price)
    return replace(
        users,
        xi=np.append(users.xi, xi),
        phi=np.append(users.phi, phi),
        buses=(*(users.buses or ()), *loaded),
    )


def _check_run(setting: Setting) -> None:
    grid, frames = setting.grid, setting.horizon.frames
    width = len(setting.users) + 3 * len(setting.stores) + 2
    width += len(grid.loads) + len(grid.branches) + len(grid.plants) if grid else 0
    if setting.stores and frames * width > MOST_IN_A_RUN:
        raise InputError(
            f"horizon.frames is {frames:,}, so a run has about {frames * width:,} variables; "
            f"the limit is {MOST_IN_A_RUN:,}. Shorten the horizon, or merge users."
        )


def _check_size(users: Users) -> None:
    if len(users) > MOST_USERS:
        raise InputError(
            f"there are {len(users):,} users; the limit is {MOST_USERS:,}. Merge some."
        )
    frames = max(map(len, users.series.values()), default=0)
    if frames * len(users) > MOST_CURVES:
        raise InputError(
            f"{len(users):,} users whose demand varies over {frames:,} frames pass the limit of "
            f"{MOST_CURVES:,} curves. Merge users, or shorten the series with rows."
        )
