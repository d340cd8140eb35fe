"""Put a table's rows in order of time, through zones, summer time and repeats."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError, suggestion
from .cells import counted, quoted
from .dates import Floats
from .stamps import DAY, HOUR, to_offset
from .steps import MONTH, Seconds, find_step, iso, shifted
from .table import Table
from .times import Times

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Timeline:
    """When each row starts, oldest first: in UTC if `zoned`, else on the file's own clock.

    `again` marks the second pass through the hour that a clock repeats in autumn.
    """

    rows: NDArray[np.intp]
    start: Seconds
    again: Flags
    step: int
    zoned: bool
    named_utc: bool


def lay_out(table: Table, times: Times, values: Floats, zone_name: str | None) -> Timeline:
    """Order the table's rows, leaving out those with no time and those given twice."""
    zone = _zone(zone_name)
    wall = times.written.midnight + times.written.clock
    rows = np.flatnonzero(np.isfinite(wall))
    if not len(rows):
        raise InputError(f"{table.name}: column {table.title(times.columns[0])} holds no times.")
    table.note_left_out(np.flatnonzero(np.isnan(wall)), "with no time")
    if np.sign(np.diff(wall[rows])).sum() < 0:
        rows = rows[::-1]
        table.notes.append("newest first")
    start, offset = wall[rows].astype(np.int64), times.written.offset[rows]
    start = _starts(table, start, times)
    zoned = zone is not None or bool(np.isfinite(offset).any())
    if zone is not None:
        offset = np.where(np.isnan(offset), _offsets(start, zone, times, rows), offset)
        skipped = np.isnan(offset) & np.isnan(values[rows])
        table.note_left_out(rows[skipped], "as empty in the hour that summer time skips")
        rows, start, offset = rows[~skipped], start[~skipped], offset[~skipped]
    _check_clock(table, times, rows, offset, zone_name, zoned)
    start = start - np.nan_to_num(offset).astype(np.int64)
    again = np.zeros(len(rows), dtype=bool) if zoned else _autumn_repeats(start)
    order = np.lexsort((start, again, start // HOUR))
    rows, start, again = rows[order], start[order], again[order]
    twice = _given_twice(table, times, rows, start * 2 + again, values)
    table.note_left_out(rows[twice], "for repeating the time and value of another")
    if again.any():
        table.notes.append(f"{counted(int(again.sum()))} in an autumn hour that comes twice")
    name = " ".join(table.header.names[column] for column in times.columns)
    named_utc = bool(re.search(r"(?:utc|gmt)(?!\s*[-+]\s*0?[1-9])", name, re.IGNORECASE))
    step = find_step(np.unique(start)) or times.period or 0
    return Timeline(rows[~twice], start[~twice], again[~twice], step, zoned, named_utc)


def _starts(table: Table, wall: Seconds, times: Times) -> Seconds:
    """Move times that mark the end of their interval to its start."""
    step, next_day = find_step(np.unique(wall)), (wall + DAY).astype("datetime64[s]")
    if step and not step % MONTH and (next_day == next_day.astype("datetime64[M]")).all():
        table.notes.append("each date taken as the last day of its interval")
        return shifted(wall + DAY, step, -1)
    if times.at_end:
        table.notes.append("each time taken as the end of its interval")
        return shifted(wall, step, -1)
    return wall


def _zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    known = {zone.casefold(): zone for zone in available_timezones()}
    if name.casefold() in known:
        return ZoneInfo(known[name.casefold()])
    offset = to_offset(name.casefold())
    if offset is None or abs(offset) >= DAY:
        cities = [zone for key, zone in known.items() if key.endswith(f"/{name.casefold()}")]
        offer = (
            f"Did you mean '{cities[0]}'?" if cities else suggestion(name, sorted(known.values()))
        )
        raise InputError(
            f"timezone {quoted(name)} is neither a zone such as Europe/Berlin "
            f"nor an offset such as +01:00. {offer}"
        )
    return timezone(timedelta(seconds=offset))


def _zone_offsets(wall: Seconds, zone: tzinfo) -> Floats:
    """Return how far each local time is ahead of UTC; NaN if the clock skips it."""
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    placed = local.tz_localize(zone, ambiguous=~local.duplicated(), nonexistent="NaT")
    return np.asarray((local - placed.tz_convert(None)).total_seconds(), dtype=float)


def _offsets(start: Seconds, zone: tzinfo, times: Times, rows: NDArray[np.intp]) -> Floats:
    offsets = _zone_offsets(start, zone)
    if times.period is None:
        return offsets
    # A day whose periods are numbered to 23 or 25 counts them from midnight, not by the clock.
    midnight = times.written.midnight[rows].astype(np.int64)
    days, day = np.unique(midnight, return_inverse=True)
    first, last = _zone_offsets(days, zone)[day], _zone_offsets(days + DAY, zone)[day]
    ends = pd.Series(start - midnight + times.period).groupby(day).transform("max").to_numpy()
    return np.where((first != last) & (ends == DAY + first - last), first, offsets)


def _check_clock(
    table: Table,
    times: Times,
    rows: NDArray[np.intp],
    offset: Floats,
    zone_name: str | None,
    zoned: bool,
) -> None:
    if zoned and np.isnan(offset).any():
        wrong = np.isnan(offset)
        cause = (
            f"does not exist in {zone_name}, where summer time skips it. Check timezone; "
            'for a clock that never changes give an offset, such as "+01:00".'
            if zone_name
            else "has no offset from UTC, while other rows do. Set timezone."
        )
    elif not zoned and times.period and (wrong := times.written.clock[rows] >= DAY).any():
        cause = "has more than 24 hours, as when summer time ends. Set timezone."
    else:
        return
    row, column = int(rows[wrong.argmax()]), times.columns[0]
    raise InputError(f"{table.place(row, column)}: {quoted(table.cells(column)[row])} {cause}")


def _autumn_repeats(wall: Seconds) -> Flags:
    """Mark second occurrences that fit the end of summer time: one night hour of a weekend."""
    again = pd.Series(wall).groupby(wall).cumcount().to_numpy() == 1
    hours = np.unique(wall[again] // HOUR)
    when = pd.DatetimeIndex((hours * HOUR).astype("datetime64[s]"))
    fits = when.month.isin([2, 3, 4, 9, 10, 11]) & when.hour.isin([23, 0, 1, 2, 3])
    gaps = np.diff(hours, prepend=-np.inf, append=np.inf)
    alone = np.minimum(gaps[:-1], gaps[1:]) > 24 * 30
    marked: Flags = again & np.isin(wall // HOUR, hours[fits & (when.day_of_week >= 5) & alone])
    return marked


def _given_twice(
    table: Table, times: Times, rows: NDArray[np.intp], keys: Seconds, values: Floats
) -> Flags:
    """Mark rows that say the same as the one before; refuse those that contradict it."""
    twice = np.append(False, keys[1:] == keys[:-1])
    own, before = values[rows], np.roll(values[rows], 1)
    clash = twice & (own != before) & ~(np.isnan(own) & np.isnan(before))
    if not clash.any():
        return twice
    at = int(clash.argmax())
    first, second = sorted((int(rows[at - 1]), int(rows[at])))
    advice = "Choose rows with where, or set time to the columns that tell them apart"
    for column in range(min(len(table.header.parts), 50)):
        cells = table.cells(column)
        if column not in times.columns and cells[first] != cells[second]:
            few = 2 * len(pd.unique(cells)) <= len(cells) or cells[first][:1].isalpha()
            if few and table.header.names[column]:
                choice = f"{table.title(column)} = {quoted(cells[first])}"
                advice = f"Choose rows with a key such as where = {{ {choice} }}"
                break
    raise InputError(
        f"{table.name}: {table.line(first)} and {table.line(second)} have the same time, "
        f"{iso(keys[at : at + 1] // 2)[0]}, and different values. {advice}; "
        "or set time = false to use every row."
    )
