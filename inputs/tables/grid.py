"""The cells of a file or sheet, before it is known which row is the header."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import Indices
from ...core.errors import InputError
from ..cells import is_missing, is_number
from .stamps import is_stamp
from .strings import TEXT, Strings, bounds, listed

MOST_ROWS = 2_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 100_000_000
HEAD_ROWS = 200
_COLUMNS_KEPT = 4
_BLOCK_ROWS = 2_000

Row = list[str]
Fetch = Callable[[int, Indices], Strings]


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return is_stamp(cell) if ":" in cell else is_number(cell) or is_stamp(cell)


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid:
    """The rows that are not empty. `separator` is None unless it is text, and "" for one column."""

    name: str
    form: str
    separator: str | None
    #: Gives one column's cells in some rows; a row that is too short has "" there.
    fetch: Fetch
    lines: Indices
    #: How many cells each row has, and how many up to the last that holds something.
    lengths: Indices
    widths: Indices
    blanks: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    comments: dict[int, Row] = field(default_factory=dict)
    #: The rows of a short table about the site, at the top of the file.
    details: Sequence[Row] = ()
    #: The code page that was assumed for a file that is not Unicode.
    guessed_encoding: str | None = None
    #: The names of the columns, in a file that keeps them apart from its rows.
    names: Sequence[str] | None = None
    #: Names a row's place, where a line number alone would not.
    locate: Callable[[int], str] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def unit(self) -> str:
        return "row" if self.separator is None else "line"

    @cached_property
    def head(self) -> list[Row]:
        return self.rows(np.arange(min(len(self), HEAD_ROWS)))

    @cached_property
    def tail(self) -> list[Row]:
        if len(self) <= HEAD_ROWS:
            return self.head
        return self.rows(np.arange(len(self) - HEAD_ROWS, len(self)))

    def rows(self, positions: Indices) -> list[Row]:
        lengths = self.lengths[positions]
        columns = [listed(self.fetch(i, positions)) for i in range(lengths.max(initial=0))]
        rows = zip(*columns, strict=True)
        return [list(row[:length]) for row, length in zip(rows, lengths, strict=True)]

    def column(self, index: int, start: int = 0) -> Strings:
        return self.fetch(index, np.arange(start, len(self)))

    def place(self, position: int) -> str:
        return self.locate(position) if self.locate else f"{self.unit} {self.lines[position]}"

    def part(self, start: int, stop: int) -> "Grid":
        """Return a stretch of the rows, with the comments above and among them."""
        top = self.lines[start - 1] if start else 0
        bottom = self.lines[stop - 1] if stop < len(self) else np.inf
        return replace(
            self,
            fetch=lambda index, rows: self.fetch(index, rows + start),
            lines=self.lines[start:stop],
            lengths=self.lengths[start:stop],
            widths=self.widths[start:stop],
            comments={line: row for line, row in self.comments.items() if top < line < bottom},
        )


def tidy_grid(like: Grid, fetch: Fetch, lines: Indices, width: int, **changes: Any) -> Grid:
    """Return a grid of full rows, without a header, whose cells were gathered from elsewhere."""
    check_size(changes.get("name", like.name), len(lines), width)
    widths = np.full(len(lines), width)
    return replace(like, fetch=fetch, lines=lines, lengths=widths, widths=widths, **changes)


def ragged_grid(cells: Strings, lengths: Indices, lines: Indices, **fields: Any) -> Grid:
    """Return the grid whose rows take, one after another, so many of the stripped `cells`."""
    starts = np.cumsum(lengths) - lengths
    filled = np.diff(bounds(cells)) > 0
    widths, open_ended = lengths.copy(), np.flatnonzero(lengths)
    while len(open_ended := open_ended[~filled[starts[open_ended] + widths[open_ended] - 1]]):
        widths[open_ended] -= 1
        open_ended = open_ended[widths[open_ended] > 0]
    kept = widths > 0
    starts, lengths = starts[kept], lengths[kept]

    def gather(index: int, rows: Indices | slice) -> Strings:
        short = lengths[rows] <= index
        if short.any():
            return cells.take(pa.array(starts[rows] + index, mask=short)).fill_null("")
        return cells.take(starts[rows] + index)

    @lru_cache(maxsize=_COLUMNS_KEPT)
    def column(index: int) -> Strings:
        return gather(index, slice(None))

    def fetch(index: int, rows: Indices) -> Strings:
        if 2 * len(rows) > len(starts) and (rows[1:] - rows[:-1] == 1).all():
            return column(index)[rows[0] : rows[-1] + 1]
        return gather(index, rows)

    return Grid(
        fetch=fetch,
        lines=lines[kept],
        lengths=lengths,
        widths=widths[kept],
        blanks=lines[~kept],
        **fields,
    )


def sheet_grid(rows: Iterable[Row], name: str) -> Grid:
    """Return the grid of a sheet, whose rows are numbered from 1."""
    blocks, lengths, remaining = [pa.array([], TEXT)], [], iter(rows)
    while block := list(islice(remaining, _BLOCK_ROWS)):
        blocks.append(pa.array([cell for row in block for cell in row], TEXT))
        lengths += [len(row) for row in block]
    return ragged_grid(
        pa.concat_arrays(blocks),
        np.array(lengths, dtype=np.intp),
        np.arange(1, len(lengths) + 1),
        name=name,
        form="workbook",
        separator=None,
    )
