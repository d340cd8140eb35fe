"""A grid with a row for each day and a column for each hour, or the other way round."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa

from ....core.arrays import Indices, Mask
from ...cells import counted, is_number
from ..grid import Grid, Row, check_size, is_value, tidy_grid
from ..header import Header
from ..roles import COMPACT_DATE, MIDNIGHT, numbered, role_of
from ..stamps import DAY, HOUR, to_stamp
from ..strings import Strings, listed, marked_missing, strings
from ..table import Table, table_under
from ..wording import says_end, says_start

_FEWEST_HOURS = 12
_FULL_DAYS = {*range(23, 27), *range(46, 53), *range(92, 105), 288}
_TIME_WORD = re.compile(r"^.{0,3}$|ho?u?r|heure|stunde|ora|uur|period|interval|slot|block|time")
_RANGE = re.compile(r"(\d\d?)\s?h?\s?[-–_]\s?\d\d?\s?(?:[abh]|uhr)?", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)\d{1,4}[-./]\d\d?[-./]\d{2,4}(?![\dT]| \d\d?:)")
_BEFORE_A_CLOCK = re.compile(r"^(?:[^\W\d]+\s*){1,2}(?=\d\d?:)")


@dataclass(frozen=True)
class _Hours:
    """The stretch of some labels that names a day's hours, and the same as a tidy column."""

    places: range
    name: str
    cells: list[str]
    #: Which are on the days of a clock change only, or are lacking then.
    occasional: list[bool]


def from_grid(path: Path, grid: Grid) -> Table | None:
    """Return the grid as one series, whose last column holds the values; None if it is no such."""
    for index, row in enumerate(grid.head[:-1]):
        if _hours(row) or (_days(row) and not is_value(row[0])):
            header = Header(tuple((cell,) for cell in row), (int(grid.lines[index]),), index + 1)
            if _hours(row) or _hours_down(grid.head[index + 1 :], _days(row)) is not None:
                return from_table(table_under(path, grid, header))
    return None


def from_table(table: Table) -> Table | None:
    names = table.header.names
    if hours := _hours(names):
        return _across(table, hours)
    days = _days(names)
    column = _hours_down(table.grid.head[table.header.start :], days)
    if column is not None and (hours := _hours(listed(table.text(column)[:1000]))):
        return _down(table, days, column, hours)
    return None


def _days(row: Row) -> list[int]:
    cells = ("" if is_number(cell) and not COMPACT_DATE.fullmatch(cell) else cell for cell in row)
    stamps = enumerate(to_stamp(cell) or to_stamp(cell + MIDNIGHT) for cell in cells)
    return [i for i, stamp in stamps if stamp and stamp[0] and not (stamp[1] and stamp[1].seconds)]


def _hours_down(rows: list[Row], days: list[int]) -> int | None:
    """Return the column, left of the days, that lists the hours."""
    columns = ([row[i] if i < len(row) else "" for row in rows] for i in range(min(days or [0])))
    return next((i for i, cells in enumerate(columns) if _hours(cells)), None)


def _hours(labels: Sequence[str]) -> _Hours | None:
    if len(labels) < _FEWEST_HOURS:
        return None
    places, seconds = _longest_run(labels, _clock)
    if len(places) >= _FEWEST_HOURS:
        if seconds[0] < seconds[-2] and seconds[-2] == max(seconds):
            seconds[-1] = seconds[-1] or DAY  # a last 00:00 ends the day
        rising = min(np.diff(seconds[:-1])) >= -HOUR and seconds[-2] > seconds[0]
        if rising or len(set(seconds)) == len(seconds):
            at_end = max(seconds) == DAY and min(seconds) > 0
            name = "time ending" if at_end or says_end(labels[places[0]]) else "time"
            cells = [f"{one // HOUR:02}:{one % HOUR // 60:02}" for one in seconds]
            return _Hours(places, name, cells, _again(seconds))
    places, numbers = _longest_run(labels, _number)
    if len(places) in _FULL_DAYS and _count_up(numbers):
        name = "period" if len(places) > 26 else "hour ending" if min(numbers) else "hour"
        name = "hour" if says_start(labels[places[0]]) else name
        usual = 24 * round(len(places) / 24)
        late = [number > usual * 23 // 24 for number in numbers]
        occasional = [one or other for one, other in zip(late, _again(numbers), strict=True)]
        return _Hours(places, name, list(map(str, numbers)), occasional)
    return None


def _count_up(numbers: list[int]) -> bool:
    """Tell whether they are a day's numbers in any order, but for an hour of a clock change."""
    known = sorted(set(numbers))
    return (
        len(known) > 0.9 * len(numbers) and known[-2] - known[0] == len(known) - 2 and known[0] <= 1
    )


def _again(values: list[int]) -> list[bool]:
    return [value in values[:place] for place, value in enumerate(values)]


def _longest_run(
    labels: Sequence[str], read: Callable[[str], int | None]
) -> tuple[range, list[int]]:
    found = enumerate(map(read, labels))
    runs = [list(run) for known, run in groupby(found, lambda one: one[1] is not None) if known]
    run = max(runs, key=len, default=[])
    return range(run[0][0], run[-1][0] + 1) if run else range(0), [one or 0 for _, one in run]


def _clock(label: str) -> int | None:
    if span := _RANGE.fullmatch(label):
        return int(span[1]) * HOUR if int(span[1]) < 24 else None
    label = re.sub(r"^([0-2]\d)([0-5][05])$", r"\1:\2", label)
    stamp = to_stamp(_BEFORE_A_CLOCK.sub("", label).rstrip("ABab "))
    return stamp[1].seconds if stamp and stamp[1] and not stamp[0] else None


def _number(label: str) -> int | None:
    found = numbered(label)
    return found[1] if found and _TIME_WORD.search(found[0].strip()) else None


def _across(table: Table, hours: _Hours) -> Table | None:
    others = [i for i in range(len(table.header.parts)) if i not in hours.places]
    stamps = (to_stamp(cell) for i in others for cell in table.sample(i)[:3])
    if any(stamp and stamp[1] and stamp[1].seconds for stamp in stamps):
        return None  # the rows are times of day themselves
    check_size(table.name, len(table.rows) * len(hours.places), 1)
    day, hour = np.divmod(np.arange(len(table.rows) * len(hours.places)), len(hours.places))
    labels = [(table.header.parts[i], table.text(i), day) for i in others]
    if not any(role_of(table, i) for i in others) and (date := _date_in(table.remarks)):
        labels.append((("date",), strings([date]), 0 * day))
    labels.append(((hours.name,), strings(hours.cells), hour))
    table.notes.append(f"a row for each day and {len(hours.places)} columns for its hours")
    return _tidy(table, labels, hours.places, day, hour, np.array(hours.occasional)[hour])


def _date_in(remarks: Sequence[str]) -> str | None:
    """Return the date in the title of one day's report, unless it has several."""
    dates = {date for line in remarks for date in _DATE.findall(line) if to_stamp(date)}
    return dates.pop() if len(dates) == 1 else None


def _down(table: Table, days: list[int], column: int, hours: _Hours) -> Table | None:
    outside = np.ones(len(table.rows), dtype=bool)
    outside[hours.places.start : hours.places.stop] = False
    others = table.grid.widths[table.rows].max() - column - 1 - len(days)
    if outside.sum() >= _FEWEST_HOURS or (len(days) == 1 and others > 0):
        return None  # more than one grid, or an ordinary table under a title with a date
    table.leave_out(outside, "for naming no hour")
    day, hour = np.divmod(np.arange(len(days) * len(table.rows)), len(table.rows))
    labels = [
        (("date",), strings(table.header.names[i] for i in days), day),
        ((*table.header.parts[column], hours.name), strings(hours.cells), hour),
    ]
    table.notes.append(f"a column for each of {counted(len(days), 'day')} and rows for its hours")
    return _tidy(table, labels, days, hour, day, np.array(hours.occasional)[hour])


def _tidy(
    table: Table,
    labels: list[tuple[tuple[str, ...], Strings, Indices]],
    columns: Sequence[int],
    row: Indices,
    column: Indices,
    occasional: Mask,
) -> Table:
    """Make a row of each value, which stood in `row` of `columns[column]`, after its labels."""
    values = pa.concat_arrays([table.text(i) for i in columns]).take(column * len(table.rows) + row)
    kept = np.flatnonzero(~(occasional & marked_missing(values)))
    labels = [*labels, (("value",), values, np.arange(len(values)))]

    def fetch(index: int, wanted: Indices) -> Strings:
        _, cells, places = labels[index]
        return cells.take(places[kept[wanted]])

    def locate(position: int) -> str:
        cell = kept[position]
        return f"{table.line(int(row[cell]))} under {table.title(columns[column[cell]])}"

    lines = table.grid.lines[table.rows[row[kept]]]
    grid = tidy_grid(table.grid, fetch, lines, len(labels), locate=locate)
    header = Header(tuple(parts for parts, _, _ in labels), table.header.lines, 0)
    return Table(table.path, grid, header, np.arange(len(kept)), table.notes, table.remarks, True)
