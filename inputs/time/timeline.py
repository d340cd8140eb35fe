"""Put a table's rows in order of time, through zones, summer time and repeats."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pyarrow.compute as pc

from ...core.arrays import Floats, Indices, Mask
from ...core.errors import InputError
from ..cells import counted, quoted
from ..tables.stamps import DAY, HOUR
from ..tables.strings import listed
from ..tables.table import Table
from .calendar import Seconds
from .starts import Clues, Starts
from .steps import commonest, distinct, find_step, in_words, iso
from .zones import autumn_repeats, find_zone, zone_offsets

_SKIPPED = (
    "does not exist in {}, where summer time skips it. Check timezone; "
    'for a clock that never changes give an offset, such as "+01:00".'
)
_NO_OFFSET = "has no offset from UTC, while other rows do. Set timezone."
_LONG_DAY = "has more than 24 hours, as when summer time ends. Set timezone."


class RepeatedTimeError(InputError):
    """Two rows have one time. `choice` is a column that tells them apart, a cell, and its like."""

    choice: tuple[str, str, list[str]] | None = None


@dataclass(frozen=True)
class Timeline:
    """When each row starts, oldest first: in UTC if `zoned`, else on the file's own clock.

    `again` marks the second pass through the hour that a clock repeats in autumn.
    """

    rows: Indices
    start: Seconds
    again: Mask
    #: Each time as it is written, less its offset from UTC.
    written: Seconds
    step: int
    zoned: bool
    #: The seconds by which the times, as the file's clock shows them, lie past a whole step.
    past: int
    #: The seconds by which that clock is first ahead of UTC, or 0.
    ahead: int
    clues: Clues

    def with_doubt(self, doubt: str | None) -> "Timeline":
        return replace(self, clues=replace(self.clues, doubt=doubt))

    def take(self, places: Indices) -> "Timeline":
        return replace(
            self,
            rows=self.rows[places],
            start=self.start[places],
            again=self.again[places],
            written=self.written[places],
        )

    def on_whole_steps(self) -> "Timeline":
        """Move times that lie within their intervals, as at 00:10, to the starts."""
        phase = self.start % self.step
        # Summer time shifts the phase of a longer step in UTC.
        regular = (phase == commonest(phase)) | (self.step > HOUR)
        return replace(self, start=self.start - self.past * regular, past=0)

    @property
    def within_in_words(self) -> str:
        return f"each time taken as {in_words(self.past)} past the start of its interval"


def lay_out(table: Table, starts: Starts, values: Floats, zone_name: str | None) -> Timeline:
    """Order the table's rows, leaving out those with no time and those given twice."""
    zone = None if zone_name is None else find_zone(zone_name)
    rows = np.flatnonzero(np.isfinite(starts.wall))
    if np.sign(np.diff(starts.wall[rows])).sum() < 0:
        rows = rows[::-1]
        table.notes.append("newest first")
    offset = starts.offset[rows]
    zoned = zone is not None or bool(np.isfinite(offset).any())
    if zone is not None and np.isnan(offset).any():
        valued = np.isfinite(values[rows])
        offset = np.where(np.isnan(offset), _row_offsets(starts, rows, valued, zone), offset)
        skipped = np.isnan(offset) & ~valued
        table.note_left_out(rows[skipped], "as empty in the hour that summer time skips")
        rows, offset = rows[~skipped], offset[~skipped]
    if zoned and (wrong := rows[np.isnan(offset)]).size:
        cause = _SKIPPED.format(zone_name) if zone_name else _NO_OFFSET
        raise table.error(wrong[0], starts.columns[0], cause)
    is_late = (starts.wall - starts.midnight)[rows] >= DAY
    if not zoned and starts.period and is_late.any():
        raise table.error(rows[is_late][0], starts.columns[0], _LONG_DAY)
    wall = starts.wall[rows].astype(np.int64)
    start = wall - np.nan_to_num(offset).astype(np.int64)
    again = np.zeros(len(rows), dtype=bool) if zoned else autumn_repeats(start)
    written = (starts.written[rows] - np.nan_to_num(offset)).astype(np.int64)
    order = in_order(start, again)
    rows, start, again = rows[order], start[order], again[order]
    needless = _given_twice(table, starts, rows, start * 2 + again, values)
    table.note_left_out(rows[needless], "for repeating the time of another, with no other value")
    if again.any():
        table.notes.append(f"{counted(int(again.sum()))} in an autumn hour that comes twice")
    step = find_step(distinct(start)) or starts.period or 0
    line = Timeline(
        rows=rows,
        start=start,
        again=again,
        written=written[order],
        step=step,
        zoned=zoned,
        past=commonest(wall % step) if step and not DAY % step else 0,
        ahead=int(np.nan_to_num(offset[0])),
        clues=starts.clues,
    )
    return line.take(np.flatnonzero(~needless))


def in_order(start: Seconds, again: Mask) -> Indices:
    """Sort by time, with the second pass through an hour after the whole of the first."""
    return np.argsort(start + (start // HOUR + again) * HOUR, kind="stable")


def _row_offsets(starts: Starts, rows: Indices, valued: Mask, zone: tzinfo) -> Floats:
    """Return the offset of each row's start, however its file counts through a clock change."""
    start = starts.wall[rows].astype(np.int64)
    offsets = zone_offsets(start, zone)
    if starts.period is not None:
        # A day whose periods are numbered to 23 or 25 counts them from midnight, not by the clock.
        midnight = starts.midnight[rows].astype(np.int64)
        days, day = np.unique(midnight, return_inverse=True)
        first, last = zone_offsets(days, zone)[day], zone_offsets(days + DAY, zone)[day]
        ends = np.zeros(len(days))
        np.maximum.at(ends, day, start - midnight + starts.period)
        ends = np.ceil(ends / HOUR) * HOUR  # some days may have longer periods
        return np.where((first != last) & (ends[day] == DAY + first - last), first, offsets)
    written = starts.written[rows].astype(np.int64)
    if (written != start).any():
        # An end may be written by the clock as it then stands: 03:00 for the hour from 01:00.
        by_end = zone_offsets(written, zone)
        if _faults((start - by_end)[valued]) < _faults((start - offsets)[valued]):
            return by_end
    return offsets


def _faults(instants: Floats) -> int:
    """Count the times that do not exist or come twice."""
    return len(instants) - len(np.unique(instants[np.isfinite(instants)]))


def _given_twice(
    table: Table, starts: Starts, rows: Indices, keys: Seconds, values: Floats
) -> Mask:
    """Keep one row for each time; refuse a time that has different values."""
    repeated = np.append(False, keys[1:] == keys[:-1])
    if not repeated.any():
        return repeated
    group, own = np.cumsum(~repeated) - 1, values[rows]
    valued = np.flatnonzero(np.isfinite(own))
    chosen = np.flatnonzero(~repeated)
    chosen[group[valued[::-1]]] = valued[::-1]
    clash = np.isfinite(own) & (own != own[chosen[group]])
    if not clash.any():
        return np.asarray(np.arange(len(rows)) != chosen[group])
    at = int(clash.argmax())
    first, second = sorted((int(rows[chosen[group[at]]]), int(rows[at])))
    advice = "Choose rows with where, or set time to the columns that tell them apart"
    choice = None
    if (column := _telling_apart(table, starts, first, second)) is not None:
        cell, others = table.cell(first, column), listed(pc.unique(table.text(column))[:20])
        choice = table.header.names[column], cell, list(map(quoted, others))
        example = f"{table.title(column)} = {quoted(cell)}"
        advice = f"Choose rows with a key such as where = {{ {example} }}"
    elif table.grid.locate and not table.is_one_series:
        advice = "Name files that do not overlap, or set sheet to one file of an archive"
    error = RepeatedTimeError(
        f"{table.name}: {table.line(first)} and {table.line(second)} have the same time, "
        f"{iso(keys[at : at + 1] // 2)[0]}, and different values. {advice}; "
        "or set time = false to use every row."
    )
    error.choice = choice
    raise error


def _telling_apart(table: Table, starts: Starts, first: int, second: int) -> int | None:
    """Return the first column of labels in which two rows differ, if there is one."""
    for column, name in enumerate(table.header.names[:50]):
        cell = table.cell(first, column)
        if name and column not in starts.columns and cell != table.cell(second, column):
            few = 2 * pc.count_distinct(table.text(column)).as_py() <= len(table.rows)
            if cell[:1].isalpha() or (few and not {".", ","}.intersection(cell)):
                return column
    return None
