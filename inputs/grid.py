"""The cells of a file or sheet, before it is known which row is the header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from .cells import is_missing, is_number
from .stamps import is_stamp

MOST_ROWS = 2_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 100_000_000
HEAD_ROWS = 200
_BLOCK_ROWS = 2_000

Row = list[str]
Cells = NDArray[np.object_]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is past a limit."""
    for size, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if size > most:
            raise InputError(
                f"{name} has more than {most:,} {what}, which is the limit. Save a copy with "
                "only the columns and period that you need, or average it to a longer step."
            )


@dataclass
class Grid:
    """The rows that are not empty. `separator` is None for a sheet and "" for a single column."""

    name: str
    form: str
    separator: str | None
    comments: dict[int, Row] = field(default_factory=dict)
    head: list[Row] = field(default_factory=list)
    tail: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    blanks: list[int] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    # Each column of a block is one string: a Python object per cell takes ten times the memory.
    _blocks: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def unit(self) -> str:
        return "row" if self.separator is None else "line"

    def fill(self, records: Iterable[tuple[int, Row]]) -> None:
        """Take in rows of stripped cells, each with its line number."""
        filled = self._filled(records)
        while block := list(islice(filled, _BLOCK_ROWS)):
            rows = [row for _, row in block]
            check_size(self.name, len(self.lines) + len(rows), max(map(len, rows)))
            self.lines += [line for line, _ in block]
            self.widths += map(_width, rows)
            self.head = self.head or rows[:HEAD_ROWS]
            self.tail = (self.tail + rows)[-HEAD_ROWS:]
            packed = ["\0".join(column) for column in zip_longest(*rows, fillvalue="")]
            self._blocks.append((len(rows), packed))

    def _filled(self, records: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        for line, row in records:
            if any(row):
                yield line, row
            else:
                self.blanks.append(line)

    def column(self, index: int) -> Cells:
        cells: Row = []
        for size, packed in self._blocks:
            cells += packed[index].split("\0") if index < len(packed) else [""] * size
        return np.array(cells, dtype=object)


def _width(row: Row) -> int:
    """Count the cells up to the last that holds something."""
    width = len(row)
    while not row[width - 1]:
        width -= 1
    return width
