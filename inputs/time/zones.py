"""Time zones, and what summer time does to a local clock."""

from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.errors import InputError, suggestion
from ..cells import quoted
from ..tables.stamps import DAY, HOUR, to_offset
from .calendar import Seconds
from .named_zones import LOCAL, PLACES, UTC, zone_names
from .steps import distinct


def find_zone(name: str) -> tzinfo:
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


def clocks_differ(first: str, second: str, wall: Seconds) -> bool:
    """Tell whether two clocks, as headers name them, stand apart at any of these times."""
    if first == second or LOCAL in (first, second):
        # Local time may be any clock that has a name, but would not be called so if it were UTC.
        return first != second and UTC in (first, second)
    try:
        one, other = (find_zone(PLACES.get(name.casefold(), name)) for name in (first, second))
    except InputError:
        return True
    noons = distinct(wall // DAY) * DAY + DAY // 2
    return bool((zone_offsets(noons, one) != zone_offsets(noons, other)).any())


def earlier_copies(times: Seconds) -> Indices:
    """Count for each time how often it has come before."""
    if (times[1:] > times[:-1]).all():
        return np.zeros(len(times), dtype=np.intp)
    order = np.argsort(times, kind="stable")
    places = np.arange(len(times))
    is_first = np.append(True, np.diff(times[order]) != 0)[: len(times)]
    copies = np.empty(len(times), dtype=np.intp)
    copies[order] = places - np.maximum.accumulate(np.where(is_first, places, 0))
    return copies


def autumn_repeats(wall: Seconds) -> Mask:
    """Mark second occurrences that fit the end of summer time: one night hour of a weekend."""
    again = earlier_copies(wall) == 1
    hours = np.unique(wall[again] // HOUR)
    gaps = np.diff(hours, prepend=-np.inf, append=np.inf)
    alone = np.minimum(gaps[:-1], gaps[1:]) > 24 * 30
    marked: Mask = again & np.isin(wall // HOUR, hours[_may_change(hours) & alone])
    return marked


def spring_gaps(wall: Seconds, step: int) -> Mask:
    """Mark the gaps between increasing times that may be the hour that summer time skips."""
    gaps: Mask = (np.diff(wall) == step + HOUR) & (0 < step <= HOUR)
    gaps[gaps] = _may_change((wall[:-1][gaps] + step) // HOUR)
    return gaps


def _may_change(hours: Seconds) -> Mask:
    when = pd.DatetimeIndex((hours * HOUR).astype("datetime64[s]"))
    fits = when.month.isin([2, 3, 4, 9, 10, 11]) & when.hour.isin([23, 0, 1, 2, 3])
    return np.asarray(fits & (when.day_of_week >= 5))
