"""Read the public files behind figures 2 and 7."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...inputs.cells import is_number
from ...inputs.join.series import read_joined
from ...inputs.spec import SeriesSpec
from ...inputs.tables.choose import Request, open_table
from ...inputs.tables.strings import listed
from ..fit import Group, fit
from ..procurement.setting import Users

STATES = 42
DAYS = 249

_HUB = "PJM WH Real Time Peak"
_RESIDENTIAL: dict[str, Any] = {
    "price": "residential revenues",
    "price_per": "residential sales",
    "price_scale": 100,  # thousands of dollars per MWh, to cents per kWh
    "quantity": "residential sales",
    "quantity_per": "residential customers",
    "where": ["Part=A", "Part=D"],
    "exclude": ["Ownership=Behind the Meter", "Utility Number=99999"],
}


@dataclass(frozen=True)
class Sales:
    """Residential demand, in MWh per customer against ¢/kWh: of all utilities, and by state."""

    nation: Group
    #: The states that stand as users, and how many had a curve to choose from.
    states: tuple[Group, ...]
    candidates: int

    @property
    def users(self) -> Users:
        curves = [state.curve for state in self.states if state.curve]
        return Users(xi=np.array([c.xi for c in curves]), phi=np.array([c.phi for c in curves]))


def read_sales(path: Path) -> Sales:
    """Fit form EIA-861. Of the states with a falling curve, keep those with most utilities."""
    options = {**_RESIDENTIAL, "sheet": None if path.suffix.lower() == ".csv" else "States"}
    (nation,) = fit(path, **options).groups
    fitted = [state for state in fit(path, group="State", **options).groups if state.curve]
    if nation.curve is None or not fitted:
        raise InputError(f"{path} gives no demand curve: {nation.reason or 'no state has one'}.")
    fitted.sort(key=lambda state: (-state.points, state.name))
    return Sales(nation, tuple(fitted[:STATES]), len(fitted))


def read_prices(path: Path) -> Floats:
    """Return the first days at PJM West in the EIA's wholesale prices, in ¢/kWh."""
    spec = SeriesSpec(file=path.name, column="Wtd avg price", where={"Price hub": _HUB}, scale=0.1)
    prices = read_joined({"prices": spec}, path.parent).values["prices"][:DAYS]
    if prices.min() <= 0:
        raise InputError(f"{path} has a price of {prices.min():g}; Algorithm 1 needs them above 0.")
    return prices


def read_wind(path: Path) -> Floats:
    """Return the capacity factors of all the wind farms in a table: every column of numbers."""
    table = open_table(path, Request([]))
    named = [(name, table.text(place)) for place, name in enumerate(table.header.names) if name]
    farms = [name for name, cells in named if any(map(is_number, listed(cells)))]
    columns = [
        read_joined({farm: SeriesSpec(file=path.name, column=farm)}, path.parent, shares=[farm])
        for farm in farms
    ]
    wind = np.concatenate([[], *(values for one in columns for values in one.values.values())])
    if not wind.any():
        raise InputError(f"{path} holds no output; expected a column of shares for each wind farm.")
    return wind
