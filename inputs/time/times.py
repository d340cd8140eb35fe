"""Read a table's time, from one column or spread over several."""

import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..cells import counted
from ..spec import SeriesSpec
from ..tables.numerals import read_numbers
from ..tables.roles import MIDNIGHT, Roles, find_roles, has_dates, lacks_a_year, with_likely_roles
from ..tables.stamps import DAY, HOUR, month_number
from ..tables.strings import factorize, listed
from ..tables.table import Table
from ..tables.wording import says_end, says_start
from . import periods
from .calendar import midnights, stand_in_year, with_last_midnights
from .dates import Times, check_swaps, read_counted, read_written

_HOUR_ENDING = re.compile(r"(?i)(?<![a-z])HE ?\d")


def time_roles(table: Table, spec: SeriesSpec, value_column: int | None) -> tuple[Roles, bool]:
    """Return the parts of the time in the columns that `time` names, or else in any.

    Also tell whether they are tentative: without a year, or found by names that are not sure.
    """
    if spec.time is False:
        return {}, False
    names = [spec.time] if isinstance(spec.time, str) else spec.time
    roles = find_roles(table, None if names is None else list(names), value_column)
    if names is None and not roles.keys() & {"date", "count", "unreadable"}:
        others = (i for i in range(len(table.header.parts)) if i != value_column)
        likely = with_likely_roles(table, roles, others)
        if has_dates(table, likely) and not {"year", "month"} <= roles.keys():
            return likely, True
    return roles, lacks_a_year(table, roles)


def read_times(
    table: Table, spec: SeriesSpec, roles: Roles, value_column: int | None
) -> Times | None:
    """Return the times, or None if the table has no dates."""
    dates = _read_dates(table, roles, spec)
    if dates is None:
        if spec.time:
            raise InputError(
                f"{table.name}: time = {spec.time!r} names no dates. List the columns that make "
                "up a date, or set time = false to use the rows in their order."
            )
        return None
    if not np.nan_to_num(dates.clock).any():
        if "clock" in roles:
            own = read_written(table, roles["clock"], spec.dayfirst)
            columns = dates.columns + own.columns
            times = replace(own, columns=columns, midnight=dates.midnight, yearless=dates.yearless)
            return _stamped(table, roles, spec, times)
        stamp = None if spec.stamp == "middle" else spec.stamp
        if found := periods.numbered_periods(table, roles, dates, value_column, stamp):
            return _on_dates(table, found)
    clock = np.where(np.isnan(dates.midnight), dates.clock, np.nan_to_num(dates.clock))
    return _stamped(table, roles, spec, replace(dates, clock=clock))


def _stamped(table: Table, roles: Roles, spec: SeriesSpec, times: Times) -> Times:
    """Decide which end of their intervals times of day mark."""
    times = _on_dates(table, times)
    clock = with_last_midnights(times.midnight, times.clock)
    name = table.header.names[times.columns[-1]]
    at_end = None
    if spec.stamp:
        at_end = spec.stamp == "end"
    elif (clock == DAY).any() and not (clock == 0).any():
        at_end = True  # 01:00 to 24:00 can only be the ends of the day's hours
    elif any(map(_HOUR_ENDING.search, table.sample(times.columns[-1])[:1])):
        at_end = True
    elif times.spans or says_start(name):
        at_end = False
    elif says_end(name, within_a_day=bool(np.nan_to_num(clock).any())):
        at_end = True
    times = replace(times, clock=clock, at_end=at_end)
    if len(times.columns) > 1 and not np.nan_to_num(clock % HOUR).any():
        return periods.within_hours(table, roles, times, clock - HOUR * bool(at_end))
    return times


def _on_dates(table: Table, times: Times) -> Times:
    """Give a row that has only a time of day the date above it, as under a merged cell."""
    if not np.isnan(times.midnight).any():
        return times
    if borrowed := int((np.isnan(times.midnight) & np.isfinite(times.days + times.clock)).sum()):
        table.notes.append(f"{counted(borrowed)} dated by the row above")
    return replace(times, midnight=times.days)


def _read_dates(table: Table, roles: Roles, spec: SeriesSpec) -> Times | None:
    if "date" in roles:
        return read_written(table, roles["date"], spec.dayfirst)
    yearless = lacks_a_year(table, roles)
    if yearless and (column := roles.get("day and month")) is not None:
        return read_written(table, column, spec.dayfirst, MIDNIGHT)
    if "year" in roles and "day of year" in roles and "month" not in roles:
        year, day = (read_numbers(table, roles[role], ".") for role in ("year", "day of year"))
        ones = np.ones(len(year))
        days = midnights(year, ones, ones) + (day - 1) * DAY
        if (wrong := ~((day >= 1) & (days < midnights(year + 1, ones, ones)))).any():
            place = table.place(int(wrong.argmax()), roles["day of year"])
            raise InputError(f"{place}: the year has no such day. Set time to other columns.")
        return Times((roles["year"], roles["day of year"]), days, ones * np.nan, ones * np.nan)
    if yearless or ("year" in roles and ("month" in roles or spec.time is not None)):
        return _in_parts(table, roles, yearless=yearless)
    if "count" in roles and (times := read_counted(table, roles["count"])):
        return times
    if (column := roles.get("unreadable", roles.get("day and month"))) is not None:
        return read_written(table, column, spec.dayfirst)
    return None


def _in_parts(table: Table, roles: Roles, *, yearless: bool) -> Times:
    columns = tuple(roles[role] for role in ("year", "month", "day") if role in roles)
    ones = np.ones(len(table.rows))
    parts = [_part(table, column) for column in columns]
    parts = [ones * stand_in_year(*parts), *parts] if yearless else [*parts, ones, ones][:3]
    days = midnights(*parts)
    if (wrong := np.isnan(days) & np.isfinite(sum(parts))).any():
        row = int(wrong.argmax())
        shown = ", ".join(f"{part[row]:g}" for part in parts[yearless:])
        what = "month and day" if yearless else "year, month and day"
        raise InputError(f"{table.place(row, columns[0])}: {shown} is not a {what}.")
    if "day" in roles:
        check_swaps(table, roles["day"], days, order_stated=True)
    return Times(columns, days, ones * np.nan, ones * np.nan, yearless)


def _part(table: Table, column: int) -> Floats:
    codes, cells = factorize(table.text(column))
    if len(cells) <= 24 and all(months := list(map(month_number, listed(cells)))):
        return np.array(months, dtype=float)[codes]
    return read_numbers(table, column, ".")
