"""Dates as seconds since 1970, and their places within a year."""

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..tables.stamps import DAY, HOUR

Seconds = NDArray[np.int64]
Numbers = Floats | Seconds
_LONGEST_MONTH = 31 * DAY


def midnights(year: Numbers, month: Numbers, day: Numbers) -> Floats:
    """Return the seconds from 1970 to each date, or NaN if the calendar has no such date."""
    valid = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (day <= 31) & (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
    valid &= dates.astype("datetime64[M]") == months
    return np.where(valid, dates.astype(np.int64) * float(DAY), np.nan)


def parts(start: Seconds) -> tuple[Seconds, Seconds, Seconds]:
    """Return each time's year, its month, and the seconds since that month began."""
    months = start.astype("datetime64[s]").astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return year + 1970, month + 1, start - months.astype("datetime64[s]").astype(np.int64)


def place_in_year(start: Seconds) -> Seconds:
    """Return a number that times share if they differ only in their year."""
    _, month, rest = parts(start)
    return (month - 1) * _LONGEST_MONTH + rest


def in_year(start: Seconds, year: int) -> Floats:
    """Move times to another year; NaN for a 29 February that it lacks."""
    _, month, rest = parts(start)
    return midnights(np.full(len(start), float(year)), month, 1 + rest // DAY) + rest % DAY


def stand_in_year(month: Numbers, day: Numbers) -> int:
    """Return a year in which to keep dates that have none: a leap year only if they need it."""
    return 2000 if ((month == 2) & (day == 29)).any() else 2001


def with_last_midnights(midnight: Floats, clock: Floats) -> Floats:
    """Turn 00:00 into 24:00 where it always comes after the last time of its own date."""
    zeros, latest = np.flatnonzero(clock == 0), np.nan_to_num(clock).max()
    if len(zeros) and DAY > latest >= DAY - HOUR and ((clock > 0) & (clock < latest)).any():
        days, clocks = (np.pad(one, 1, constant_values=np.nan) for one in (midnight, clock))
        for before, after in ((zeros, zeros + 2), (zeros + 2, zeros)):
            follows = (days[before] == midnight[zeros]) & (clocks[before] == latest)
            goes_on = (days[after] == midnight[zeros]) & (clocks[after] > 0)
            if follows.all() and not goes_on.all():
                return np.where(clock == 0, DAY, clock)
    return clock


def iso_day(midnight: float) -> str:
    return str(np.datetime64(int(midnight // DAY), "D"))
