"""Demand curves from a table of prices and quantities."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analytic.fit import Curve, Floats, NoCurveError, fit_demand
from ..compare.report.schema import SCHEMA
from ..compare.report.tables import to_csv
from ..core.errors import InputError
from ..inputs.cells import TYPED, counted, quoted
from ..inputs.tables.choose import Request, open_table
from ..inputs.tables.numerals import read_numbers
from ..inputs.tables.strings import listed

MOST_GROUPS = 10_000
_FIGURES = tuple(figure.name for figure in fields(Curve))


@dataclass(frozen=True)
class Group:
    """One group's curve, or else the reason why it has none."""

    name: str
    prices: Floats = field(repr=False, compare=False)
    quantities: Floats = field(repr=False, compare=False)
    curve: Curve | None
    reason: str | None = None

    @property
    def points(self) -> int:
        return len(self.prices)


@dataclass(frozen=True)
class Fit:
    """The curve of each group, in the order of the file, and how the file was read."""

    groups: tuple[Group, ...]
    notes: tuple[str, ...]

    def rows(self) -> list[dict[str, Any]]:
        """Return one record for each group; its figures are None if it has no curve."""
        return [
            {"group": group.name, "points": group.points}
            | (asdict(group.curve) if group.curve else dict.fromkeys(_FIGURES))
            | {"reason": group.reason}
            for group in self.groups
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, "groups": self.rows(), "notes": list(self.notes)}

    def users_csv(self) -> str:
        """Return a users file with a row for each group that has a curve."""
        # With the group first, one called "Total" or "#1" would be read as a sum or a comment.
        columns = [*_FIGURES, "points", "group"]
        rows = [[row[name] for name in columns] for row in self.rows() if not row["reason"]]
        if not rows:
            raise InputError("No group has a falling demand curve, so there are no users to write.")
        return to_csv(columns, rows)


def fit(
    path: Path | str,
    *,
    price: str,
    quantity: str,
    group: str | None = None,
    price_per: str | None = None,
    quantity_per: str | None = None,
    price_scale: float = 1.0,
    quantity_scale: float = 1.0,
    where: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    sheet: str | None = None,
    missing: Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit quantity = ξ·exp(−φ·price) to each group of rows, by least squares in levels.

    `price_per` and `quantity_per` name columns to divide by, and the scales multiply. `where` and
    `exclude` hold conditions "COLUMN=VALUE"; those on one column are alternatives.
    """
    for name, scale in (("price", price_scale), ("quantity", quantity_scale)):
        if not (math.isfinite(scale) and scale > 0):
            raise InputError(f"The {name} scale is {scale:g}; it must be finite and above 0.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {quoted(decimal)}; it must be "." or ",".')
    table = open_table(Path(path), Request([price], sheet, encoding=encoding, decimal=decimal))
    table.select(_conditions(where))
    table.select(_conditions(exclude), keep=False)
    if (table.find(price), price_per) == (table.find(quantity), quantity_per):
        raise InputError(f"Price and quantity both name column {table.title(table.find(price))}.")

    def measure(name: str, per: str | None, scale: float) -> Floats:
        """Return a column, divided by another if `per` names one, and scaled."""
        columns = [table.find(one) for one in (name, per) if one is not None]
        values, *divisor = (read_numbers(table, column, decimal, missing) for column in columns)
        factor = "" if scale == 1 else f" × {scale:g}"
        table.notes.append(f"read {' / '.join(map(table.title, columns))}{factor}")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return values * scale / (divisor[0] if divisor else 1)

    prices = measure(price, price_per, price_scale)
    quantities = measure(quantity, quantity_per, quantity_scale)
    if (negative := np.isfinite(quantities) & (quantities < 0)).any():
        row = int(negative.argmax())
        raise InputError(
            f"{table.place(row, table.find(quantity))}: the quantity is {quantities[row]:g}; it "
            "must be at least 0. Leave such rows out with exclude, or name the value in missing."
        )
    names = np.array(
        listed(table.text(table.find(group))) if group else ["all"] * len(prices), object
    )
    usable = np.isfinite(prices) & np.isfinite(quantities)
    table.note_left_out(np.flatnonzero(~usable), "with a missing value or a divisor of 0")
    table.note_left_out(np.flatnonzero(usable & (names == "")), "with no group")
    members = pd.Series(names).groupby(names, sort=False).indices
    members.pop("", None)
    if not 0 < len(members) <= MOST_GROUPS:
        raise InputError(
            f"{table.name} has {counted(len(members), 'group')}; there must be 1 to "
            f"{MOST_GROUPS:,}. Group by another column, or choose rows with where."
        )
    groups = tuple(
        _fit_group(name, prices[rows[usable[rows]]], quantities[rows[usable[rows]]])
        for name, rows in members.items()
    )
    table.notes.append(f"{counted(sum(one.points for one in groups))} used")
    return Fit(groups, (table.account(),))


def _conditions(conditions: Sequence[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for condition in [conditions] if isinstance(conditions, str) else conditions or ():
        column, sign, value = condition.partition("=")
        if not sign or not column.strip():
            raise InputError(f"{quoted(condition)} is not a condition of the form COLUMN=VALUE.")
        values.setdefault(column.strip(), []).append(value.strip())
    return values


def _fit_group(name: str, prices: Floats, quantities: Floats) -> Group:
    name = name.replace(TYPED, "")
    try:
        return Group(name, prices, quantities, fit_demand(prices, quantities))
    except NoCurveError as error:
        return Group(name, prices, quantities, None, str(error))
