"""Read the users' demand curves from a table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.errors import InputError
from .cells import counted, is_number, quoted
from .tables.choose import Request, open_table
from .tables.numerals import read_numbers
from .tables.table import Table

_BUS = ("bus", "bus id", "bus number")


@dataclass(frozen=True)
class Users:
    """Each user's ξ and φ, the bus if the file has one, and how the file was read."""

    xi: Floats
    phi: Floats
    bus: NDArray[np.int64] | None
    notes: tuple[str, ...]


def read_users(
    path: Path, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Users:
    """Read the columns xi, phi and, if it is there, bus. Other columns are ignored."""
    table = open_table(path, Request(["phi", "φ"], sheet, encoding=encoding, decimal=decimal))
    first = table.grid.head[table.header.start :][:1]
    if len(table.rows) > 1 and first and "-" in first[0] and not any(map(is_number, first[0])):
        table.leave_out(table.rows == table.header.start, "as a row of units")
    xi, phi = _positive(table, ("xi", "ξ"), decimal), _positive(table, ("phi", "φ"), decimal)
    bus = None
    if any(table.header.matches(name, whole=True) for name in _BUS):
        bus = _positive(table, _BUS, decimal, whole=True).astype(np.int64)
    table.notes.append(counted(len(xi), "user"))
    return Users(xi, phi, bus, (f"users: {table.account()}",))


def _positive(
    table: Table, names: tuple[str, ...], decimal: str | None, *, whole: bool = False
) -> Floats:
    name = next((name for name in names if table.header.matches(name, whole=True)), names[0])
    column = table.find(name, whole=True)
    values = read_numbers(table, column, decimal, missing=())
    wrong = ~(values > 0)
    if whole:
        wrong |= (values % 1 != 0) | (values > 2**53)
    if wrong.any():
        row = int(wrong.argmax())
        cell = table.cell(row, column)
        raise InputError(
            f"{table.place(row, column)}: {names[0]} is {quoted(cell) if cell else 'missing'}; "
            f"it must be a {'whole ' if whole else ''}number above 0."
        )
    return values
