"""A table with named columns, and an account of the rows that were left out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Indices, Mask
from ...core.errors import InputError, suggestion
from ..cells import counted, fold, quoted, to_number
from ..text import other_readings
from .grid import HEAD_ROWS, Grid, Row, is_value, tidy_grid
from .header import TOTAL, Header, footnotes
from .stamps import to_stamp
from .strings import Strings, among, flags, listed, matching_words, strings

_FILES_DESCRIBED = 3


@dataclass
class Table:
    """The chosen rows of a grid. `notes` gathers how they were understood."""

    path: Path
    grid: Grid
    header: Header
    rows: Indices
    notes: list[str] = field(default_factory=list)
    #: The titles, details and comments above the header, and the notes at the foot.
    remarks: tuple[str, ...] = ()
    #: Whether the file was a grid of days and hours, whose values are now the last column.
    is_one_series: bool = False
    #: The keys that pick it, where its file has other sheets or tables.
    keys: dict[str, object] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def short_name(self) -> str:
        return self.name.replace(str(self.path), self.path.name, 1)

    def find(self, name: str, *, whole: bool = False) -> int:
        """Return the position of the one column that `name` matches."""
        found, names = self.header.matches(name, whole=whole), self.header.names
        if len(found) == 1:
            return found[0]
        if found:
            choices = ", ".join(quoted(names[index]) for index in found[:8])
            same = len({names[index] for index in found}) == 1
            raise InputError(
                f"{self.name}: column {quoted(name)} matches {len(found)} columns: {choices}. "
                + ("Rename one of them." if same else "Give more of the column's name.")
            )
        known = [quoted(known)[1:-1] for known in names if known]
        starts = [other for other in known if fold(name) in fold(other)]
        offer = f"Did you mean '{starts[0]}'?" if len(starts) == 1 else suggestion(name, known)
        if (guessed := self.grid.guessed_encoding) and not name.isascii():
            readings = other_readings("\n".join(names), guessed)
            fitting = [codec for codec, text in readings.items() if fold(name) in fold(text)]
            offer += " If the letters look wrong, set encoding."
            offer = f'It has one if you set encoding = "{fitting[0]}".' if fitting else offer
        lines = self.header.lines
        where = f" in its header, {self.grid.unit} {lines[-1]}" if lines else ""
        raise InputError(f"{self.name} has no column {quoted(name)}{where}. {offer}")

    def title(self, column: int) -> str:
        return quoted(self.header.names[column])

    def text(self, column: int) -> Strings:
        return self.grid.fetch(column, self.rows)

    def whole(self, column: int) -> Strings:
        """Return all of the column's cells, whichever rows are chosen."""
        return self.grid.column(column, self.header.start)

    def cell(self, row: int, column: int) -> str:
        return listed(self.grid.fetch(column, self.rows[[row]]))[0]

    def sample(self, column: int) -> list[str]:
        """Return the column's first cells, whichever rows are chosen."""
        return [row[column] for row in self.grid.head[self.header.start :] if column < len(row)]

    def line(self, row: int) -> str:
        return self.grid.place(int(self.rows[row]))

    def place(self, row: int, column: int) -> str:
        return f"{self.name}, {self.line(row)}, column {self.title(column)}"

    def error(self, row: int, column: int, cause: str) -> InputError:
        """Return an error that names a cell's place, shows the cell, and goes on with `cause`."""
        return InputError(f"{self.place(row, column)}: {quoted(self.cell(row, column))} {cause}")

    def leave_out(self, unwanted: Mask, reason: str) -> None:
        self.note_left_out(np.flatnonzero(unwanted), reason)
        self.rows = self.rows[~unwanted]

    def note_left_out(self, rows: Indices, reason: str) -> None:
        if len(rows):
            first = self.line(int(rows.min()))
            place = first if len(rows) == 1 else f"first on {first}"
            self.notes.append(f"{counted(len(rows))} left out {reason} ({place})")

    def account(self, column: int | None = None) -> str:
        """Say in one sentence how the table was understood."""
        which = "" if column is None else f", column {self.title(column)}"
        return f"{self.short_name}{which}: {'; '.join(self.notes)}."

    def select(self, where: Mapping[str, Sequence[object]], *, keep: bool = True) -> None:
        """Keep, or else leave out, the rows in which a column has one of its listed values."""
        for name, values in where.items():
            column = self.find(name)
            known = listed(pc.unique(self.whole(column)))
            if keep and "" not in values:
                self.leave_out(
                    among(self.text(column), [""]), f"where {self.title(column)} is empty"
                )
            wanted = [cell for value in values for cell in self._equal(str(value), known, column)]
            hit = among(self.text(column), wanted)
            choices = " or ".join(quoted(str(value)) for value in values)
            verb = "is not" if keep else "is"
            self.leave_out(hit != keep, f"where {self.title(column)} {verb} {choices}")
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


def table_under(path: Path, grid: Grid, header: Header) -> Table:
    """Take the rows under the header, less footnotes, totals and repeats of the header."""
    top, bottom = header.lines[0], header.lines[-1]
    above = [row for line, row in zip(grid.lines, grid.head, strict=False) if line < top]
    above += [row for line, row in grid.comments.items() if line < top]
    foot = footnotes(grid, header)
    above = [*grid.details, *above[:HEAD_ROWS]]
    around = [*_named_details(above), *above, *grid.tail[len(grid.tail) - foot :]]
    remarks = tuple(", ".join(filter(None, row))[:500] for row in around)
    table = Table(path, grid, header, np.arange(header.start, len(grid)), remarks=remarks)
    span = f"{grid.unit} {top}" if top == bottom else f"{grid.unit}s {top} to {bottom}"
    table.notes.append(f"{grid.form}, header on {span}, {counted(len(table.rows))}")
    if grid.comments:
        table.notes.append(f"{counted(len(grid.comments), 'comment line')} skipped")
    table.leave_out(table.rows >= len(grid) - foot, "as notes or summaries at the foot")
    table.leave_out(_repeats(table), "for repeating the header")
    totals = matching_words(table.text(0), f"(?i)^(?:{TOTAL.pattern})$")
    if totals.sum() == 1 and len(totals) > 1:
        table.leave_out(totals, "as a total")
    if not len(table.rows):
        raise InputError(f"{grid.name} has no rows under its header, {span}.")
    if blanks := np.sum((bottom < grid.blanks) & (grid.blanks < grid.lines[table.rows[-1]])):
        table.notes.append(f"{counted(int(blanks), f'empty {grid.unit}')} skipped")
    _check_widths(table)
    return table


def _named_details(rows: list[Row]) -> Iterator[Row]:
    """Yield each name with the value below it, where details about the site are a small table."""
    for names, cells in pairwise(rows):
        if len(names) > 2 and any(map(is_value, cells)) and not any(map(is_value, names)):
            yield from map(list, zip(names[:100], cells, strict=False))


def _repeats(table: Table) -> Mask:
    """Mark the rows that begin as the header does, or as one of the titles above it."""
    *titles, last = table.grid.head[: table.header.start] or [[]]
    headings = [row for row in titles[-6:] if any(row[:3]) and not any(map(is_value, row))]
    repeats = np.zeros(len(table.rows), dtype=bool)
    for row in filter(any, [*headings, last]):
        first = next(column for column, name in enumerate(row) if name)
        first = first if first > 1 else 0
        alike = flags(pc.equal(table.text(first), row[first]))
        for column, name in enumerate(
            row[first + 1 : first + 3] if any(row[1:]) else ["", ""], first + 1
        ):
            alike[alike] = among(table.grid.fetch(column, table.rows[alike]), [name])
        repeats |= alike
    return repeats


def _check_widths(table: Table) -> None:
    widths = table.grid.widths[table.rows]
    most = len(table.header.parts)
    if table.grid.separator == "," and table.header.parts[-1] == () and widths.min() < most:
        most -= 1  # every line ends in a comma
    if widths.max() > most:
        row = int((widths > most).argmax())
        raise InputError(
            f"{table.name}, {table.line(row)}: {widths[row]} cells under a header of {most}. "
            "Name every column, and put quotation marks round a cell that holds the separator."
        )


def stacked(tables: Sequence[Table]) -> Table:
    """Put the chosen rows of several tables under the first one's header, column by name."""
    first = tables[0]
    if len(tables) == 1:
        return first
    starts = np.cumsum([0, *(len(table.rows) for table in tables)])
    names = [[fold(name) for name in table.header.names] for table in tables]

    def fetch(index: int, rows: Indices) -> Strings:
        order = np.argsort(rows, kind="stable")
        pieces, name = [strings([])], names[0][index]
        for k, own in enumerate(np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))):
            if len(own) and name in names[k]:
                column = index if names[k] == names[0] else names[k].index(name)
                pieces.append(tables[k].grid.fetch(column, tables[k].rows[own - starts[k]]))
            elif len(own):
                pieces.append(strings([""] * len(own)))
        return pa.concat_arrays(pieces).take(np.argsort(order, kind="stable"))

    def locate(position: int) -> str:
        k = int(np.searchsorted(starts, position, side="right")) - 1
        line = tables[k].line(position - starts[k])
        return line if tables[k].grid.locate else f"{line} of {tables[k].short_name}"

    name = f"{first.name} and {len(tables) - 1:,} more"
    lines = np.concatenate([table.grid.lines[table.rows] for table in tables])
    grid = tidy_grid(first.grid, fetch, lines, len(names[0]), name=name, locate=locate)
    notes = [f"{counted(len(lines))} from {len(tables):,} tables"]
    notes += [f"{one.short_name} ({'; '.join(one.notes)})" for one in tables[:_FILES_DESCRIBED]]
    header = Header(first.header.parts, first.header.lines, 0)
    return replace(first, grid=grid, header=header, rows=np.arange(len(lines)), notes=notes)
