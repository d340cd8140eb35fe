"""Time zones, and what summer time does to a local clock."""

from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import InputError, suggestion
from .calendar import Seconds
from .cells import quoted
from .stamps import DAY, HOUR, to_offset
from .starts import Starts
from .strings import Flags, Positions
from .wording import zone_names


def find_zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    known = zone_names()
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


def zone_offsets(wall: Seconds, zone: tzinfo) -> Floats:
    """Return how far each local time is ahead of UTC; NaN if the clock skips it."""
    local = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    placed = local.tz_localize(zone, ambiguous=earlier_copies(wall) == 0, nonexistent="NaT")
    return np.asarray((local - placed.tz_convert(None)).total_seconds(), dtype=float)


def row_offsets(starts: Starts, rows: Positions, valued: Flags, zone: tzinfo) -> Floats:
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


def earlier_copies(times: Seconds) -> Positions:
    """Count for each time how often it has come before."""
    order = np.argsort(times, kind="stable")
    places = np.arange(len(times))
    is_first = np.append(True, np.diff(times[order]) != 0)[: len(times)]
    copies = np.empty(len(times), dtype=np.intp)
    copies[order] = places - np.maximum.accumulate(np.where(is_first, places, 0))
    return copies


def autumn_repeats(wall: Seconds) -> Flags:
    """Mark second occurrences that fit the end of summer time: one night hour of a weekend."""
    again = earlier_copies(wall) == 1
    hours = np.unique(wall[again] // HOUR)
    gaps = np.diff(hours, prepend=-np.inf, append=np.inf)
    alone = np.minimum(gaps[:-1], gaps[1:]) > 24 * 30
    marked: Flags = again & np.isin(wall // HOUR, hours[_may_change(hours) & alone])
    return marked


def spring_gaps(wall: Seconds, step: int) -> Flags:
    """Mark the gaps between increasing times that may be the hour that summer time skips."""
    gaps: Flags = (np.diff(wall) == step + HOUR) & (0 < step <= HOUR)
    gaps[gaps] = _may_change((wall[:-1][gaps] + step) // HOUR)
    return gaps


def _may_change(hours: Seconds) -> Flags:
    when = pd.DatetimeIndex((hours * HOUR).astype("datetime64[s]"))
    fits = when.month.isin([2, 3, 4, 9, 10, 11]) & when.hour.isin([23, 0, 1, 2, 3])
    return np.asarray(fits & (when.day_of_week >= 5))
