"""A table with named columns, from a text file or a workbook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError, suggestion
from .cells import counted, fold, quoted, to_number
from .delimited import read_delimited
from .grid import Cells, Grid
from .header import TOTAL, Header, footnotes, headers
from .stamps import to_stamp
from .text import read_bytes
from .workbook import Workbook, is_workbook


@dataclass
class Table:
    """The chosen rows of a grid. `notes` gathers how they were understood."""

    path: Path
    grid: Grid
    header: Header
    rows: NDArray[np.intp]
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.grid.name

    def find(self, name: str, *, whole: bool = False) -> int:
        """Return the position of the one column that `name` matches."""
        found, names = self.header.matches(name, whole=whole), self.header.names
        if len(found) == 1:
            return found[0]
        if found:
            listed = ", ".join(quoted(names[index]) for index in found[:8])
            same = len({names[index] for index in found}) == 1
            raise InputError(
                f"{self.name}: column {quoted(name)} matches {len(found)} columns: {listed}. "
                + ("Rename one of them." if same else "Give more of the column's name.")
            )
        known = [quoted(known)[1:-1] for known in names if known]
        starts = [other for other in known if fold(name) in fold(other)]
        offer = f"Did you mean '{starts[0]}'?" if len(starts) == 1 else suggestion(name, known)
        guessed = self.grid.form.startswith(("windows", "latin")) and not name.isascii()
        raise InputError(
            f"{self.name} has no column {quoted(name)} in its header, {self.grid.unit} "
            f"{self.header.lines[-1]}. {offer}"
            + (" If the letters look wrong, set encoding." if guessed else "")
        )

    def title(self, column: int) -> str:
        return quoted(self.header.names[column])

    def cells(self, column: int) -> Cells:
        return self.grid.column(column)[self.rows]

    def sample(self, column: int) -> list[str]:
        """Return the column's first cells, whichever rows are chosen."""
        return [row[column] for row in self.grid.head[self.header.start :] if column < len(row)]

    def line(self, row: int) -> str:
        return f"{self.grid.unit} {self.grid.lines[self.rows[row]]}"

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, {self.line(row)}, column {self.title(column)}"

    def leave_out(self, unwanted: NDArray[np.bool_], reason: str) -> None:
        self.note_left_out(np.flatnonzero(unwanted), reason)
        self.rows = self.rows[~unwanted]

    def note_left_out(self, rows: NDArray[np.intp], reason: str) -> None:
        if len(rows):
            first = self.line(int(rows.min()))
            place = first if len(rows) == 1 else f"first on {first}"
            self.notes.append(f"{counted(len(rows))} left out {reason} ({place})")

    def account(self, column: int | None = None) -> str:
        """Say in one sentence how the table was understood."""
        source = self.name.replace(str(self.path), self.path.name, 1)
        which = "" if column is None else f", column {self.title(column)}"
        return f"{source}{which}: {'; '.join(self.notes)}."

    def select(self, where: Mapping[str, Sequence[object]], *, keep: bool = True) -> None:
        """Keep, or else leave out, the rows in which a column has one of its listed values."""
        for name, values in where.items():
            column = self.find(name)
            known = pd.unique(self.grid.column(column)[self.header.start :])
            if keep and "" not in values:
                self.leave_out(self.cells(column) == "", f"where {self.title(column)} is empty")
            wanted = [cell for value in values for cell in self._equal(str(value), known, column)]
            hit = pd.Series(self.cells(column), dtype=object).isin(wanted).to_numpy()
            listed = " or ".join(quoted(str(value)) for value in values)
            verb = "is not" if keep else "is"
            self.leave_out(hit != keep, f"where {self.title(column)} {verb} {listed}")
        if not len(self.rows):
            raise InputError(f"{self.name}: no row meets all the conditions on it together.")

    def _equal(self, value: str, known: Iterable[str], column: int) -> list[str]:
        key, number, stamp = fold(value), to_number(value, "."), to_stamp(value)
        found = [
            cell
            for cell in known
            if fold(cell) == key
            or (number is not None and to_number(cell, ".") == number)
            or (stamp is not None and to_stamp(cell) == stamp)
        ]
        if not found:
            offer = suggestion(value, [quoted(cell)[1:-1] for cell in list(known)[:2000]])
            raise InputError(
                f"{self.name}: no row has {quoted(value)} in column {self.title(column)}. {offer}"
            )
        return found


class Tables:
    """Opens tables, and parses each file once however many of its columns are asked for."""

    def __init__(self) -> None:
        self._parsed: dict[tuple[Path, str | None, str | None], Grid | Workbook] = {}

    def open(
        self,
        path: Path,
        names: Sequence[str],
        *,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Table:
        """Return the table in `path` whose header has one of `names`."""
        grids = [grid for grid in self._grids(path, sheet, encoding, decimal) if grid.lines]
        if not grids:
            raise InputError(f"{path} is empty.")
        headed = [(grid, _choose_header(grid, names)) for grid in grids]
        fitting = [pair for pair in headed if any(map(pair[1].matches, names))]
        if len(fitting) > 1:
            sheets = ", ".join(grid.name.rpartition(", sheet ")[2] for grid, _ in fitting)
            raise InputError(
                f"{path} has column {quoted(names[0])} on several sheets: {sheets}. "
                "Set sheet to one of them."
            )
        return _body(path, *(fitting or [max(headed, key=lambda pair: len(pair[0].lines))])[0])

    def _grids(
        self, path: Path, sheet: str | None, encoding: str | None, decimal: str | None
    ) -> list[Grid]:
        key = (path, encoding, decimal)
        if key not in self._parsed:
            content = read_bytes(path)
            if content.startswith(b"\x1f\x8b"):
                raise InputError(f"{path} is compressed. Unpack it first.")
            self._parsed[key] = (
                Workbook(content, str(path))
                if is_workbook(content)
                else read_delimited(content, str(path), encoding, decimal)
            )
        parsed = self._parsed[key]
        if isinstance(parsed, Workbook):
            return parsed.sheets(sheet)
        if sheet is not None:
            raise InputError(f"{path} is a text file, which has no sheets. Leave out sheet.")
        return [parsed]


def _choose_header(grid: Grid, names: Sequence[str]) -> Header:
    candidates = list(headers(grid, names))
    named = [header for header in candidates if any(map(header.matches, names))]
    wide = [header for header in named or candidates if len(header.parts) >= grid.widths[-1]]
    return (wide or named or candidates)[0]


def _body(path: Path, grid: Grid, header: Header) -> Table:
    """Take the rows under the header, less footnotes, totals and repeats of the header."""
    foot = footnotes(grid, header)
    table = Table(path, grid, header, np.arange(header.start, len(grid.lines)))
    top, bottom = header.lines[0], header.lines[-1]
    span = f"{grid.unit} {top}" if top == bottom else f"{grid.unit}s {top} to {bottom}"
    table.notes.append(f"{grid.form}, header on {span}, {counted(len(table.rows))}")
    if grid.comments:
        table.notes.append(f"{counted(len(grid.comments), 'comment line')} skipped")
    table.leave_out(table.rows >= len(grid.lines) - foot, "as notes or summaries at the foot")
    labels = pd.Series(table.cells(0), dtype=object)
    if header.start and (repeats := (labels == grid.head[header.start - 1][0]).to_numpy()).any():
        for column, name in enumerate(grid.head[header.start - 1][:3]):
            repeats = repeats & (table.cells(column) == name)
        table.leave_out(repeats, "for repeating the header")
        labels = labels[~repeats]
    totals = np.array([bool(TOTAL.fullmatch(label)) for label in labels], dtype=bool)
    if totals.sum() == 1 and len(totals) > 1:
        table.leave_out(totals, "as a total")
    if not len(table.rows):
        raise InputError(f"{grid.name} has no rows under its header, {span}.")
    if blanks := [line for line in grid.blanks if bottom < line < grid.lines[table.rows[-1]]]:
        table.notes.append(f"{counted(len(blanks), f'empty {grid.unit}')} skipped")
    _check_widths(table)
    return table


def _check_widths(table: Table) -> None:
    widths = np.array(table.grid.widths)[table.rows]
    most = len(table.header.parts)
    if table.grid.separator == "," and table.header.parts[-1] == () and widths.min() < most:
        most -= 1  # every line ends in a comma
    if widths.max() > most:
        row = int((widths > most).argmax())
        raise InputError(
            f"{table.name}, {table.line(row)}: {widths[row]} cells under a header of {most}. "
            "Name every column, and put quotation marks round a cell that holds the separator."
        )
