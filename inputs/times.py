"""Find a table's time, in one column or spread over several."""

import re
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from .cells import counted, fold, is_missing, is_number, quoted
from .dates import Floats, Written, midnights, read_counted, read_written
from .numerals import read_numbers
from .spec import SeriesSpec
from .stamps import DAY, HOUR, to_stamp
from .table import Table

_ROLES = {
    "year": r"year|yr|yyyy|jahr",
    "month": r"month|mo|monat",
    "day": r"day|dy|dd|tag",
    "hour": r"(?:delivery|opr|trading)?(?:hours?|hr)(?:ending|beginning|ofday)?"
    r"|he|hh|stunde|heure|hora",
    "period": r"(?:settlement|trading)?period",
    "minute": r"minute|min",
}
_TIME_NAME = re.compile(
    r"(?:utc|local|unix)?(?:date|time|datum|zeit|epoch|snapshot)+(?:stamp)?(?:utc)?"
)
_END_NAME = re.compile(
    r"(?:hour|interval|period|time|date)end(?:ing)?|^end(?:time|date)?$|^he$|bis$"
)
_DATE_LIKE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_PERIODS_PER_DAY = ((24, 1, 25), (48, 46, 50), (96, 92, 100), (288, 276, 300))


@dataclass(frozen=True)
class Times:
    """A table's times. `period` is the length of one, where the day's periods are numbered."""

    written: Written
    columns: tuple[int, ...]
    at_end: bool
    period: int | None = None


def read_times(table: Table, spec: SeriesSpec, value_column: int) -> Times | None:
    """Read the columns that `time` names, or else the first that hold dates."""
    if spec.time is False:
        return None
    if spec.time is None:
        roles = _roles(table, [i for i in range(len(table.header.parts)) if i != value_column])
    else:
        roles = _named_roles(table, [spec.time] if isinstance(spec.time, str) else list(spec.time))
    dated = _read_dates(table, roles, spec)
    if dated is None:
        if spec.time is not None:
            raise InputError(
                f"{table.name}: time = {spec.time!r} names no dates. List the columns that make "
                "up a date, or set time = false to use the rows in their order."
            )
        return None
    written, columns = dated
    if not np.nan_to_num(written.clock).any() and _has_time_of_day(table, roles, written):
        if "clock" not in roles:
            return _with_numbered_hours(table, roles, spec, written, columns)
        clock = read_written(table, roles["clock"], spec.dayfirst)
        written = _on_dates(table, written.midnight, clock.clock, clock.offset)
        columns += (roles["clock"],)
    else:
        clock_of_day = np.where(
            np.isnan(written.midnight), written.clock, np.nan_to_num(written.clock)
        )
        written = _on_dates(table, written.midnight, clock_of_day, written.offset)
    # 01:00 to 24:00 can only be the ends of the day's hours.
    to_midnight = (written.clock == DAY).any() and not (written.clock == 0).any()
    at_end = spec.stamp == "end" if spec.stamp else to_midnight or _says_end(table, columns[-1])
    return Times(written, columns, bool(at_end))


def _on_dates(table: Table, midnight: Floats, clock: Floats, offset: Floats) -> Written:
    """Give a row that has only a time of day the date above it, as under a merged cell."""
    above = np.maximum.accumulate(np.where(np.isnan(midnight), 0, np.arange(len(midnight))))
    if borrowed := int((np.isnan(midnight) & np.isfinite(midnight[above] + clock)).sum()):
        table.notes.append(f"{counted(borrowed)} dated by the row above")
    return Written(midnight[above], clock, offset)


def _says_end(table: Table, column: int) -> bool:
    return bool(_END_NAME.search(fold(table.header.names[column])))


def _has_time_of_day(table: Table, roles: dict[str, int], written: Written) -> bool:
    """A column called "period" is part of the time only where the dates alone repeat."""
    repeated = len(np.unique(written.midnight)) < len(table.rows)
    return "clock" in roles or "hour" in roles or ("period" in roles and repeated)


def _roles(table: Table, columns: list[int]) -> dict[str, int]:
    """Return the first of `columns` that can play each part in a time."""
    roles: dict[str, int] = {}
    for column in columns:
        if role := _role(table, column):
            roles.setdefault(role, column)
    return roles


def _role(table: Table, column: int) -> str | None:
    cells = [cell for cell in table.sample(column) if not is_missing(cell)][:20]
    stamps = [stamp for stamp in map(to_stamp, cells) if stamp]
    if cells and 2 * len(stamps) >= len(cells):
        return "date" if any(date for date, _ in stamps) else "clock"
    names = [fold(re.sub(r"[(\[].*", "", part)) for part in table.header.parts[column]]
    numeric = 2 * sum(map(is_number, cells)) >= len(cells)
    for role, pattern in _ROLES.items():
        if cells and any(re.fullmatch(pattern, name) for name in names):
            if numeric:
                return role
            if role == "hour":
                return "clock"
    if cells and all(map(_DATE_LIKE.match, cells)):
        return "unreadable"
    if any(map(_TIME_NAME.fullmatch, names)) and any(re.search(r"\d\D+\d|^\d", c) for c in cells):
        return "count" if numeric else "unreadable"
    return None


def _named_roles(table: Table, names: list[str]) -> dict[str, int]:
    columns = [table.find(name) for name in names]
    roles = _roles(table, columns)
    if len(columns) == 1:
        # The date's own column is enough: its hour may still stand in another.
        others = _roles(table, list(range(len(table.header.parts))))
        if roles.keys() & {"clock", "hour", "period"}:
            return others | roles
        rest = {
            role: others[role] for role in others.keys() & {"clock", "hour", "period", "minute"}
        }
        return rest | (roles if roles.keys() & {"date", "year"} else {"count": columns[0]})
    if len(roles) == len(columns) and "count" not in roles:
        return roles
    order = ["date", "hour", "minute"] if len(columns) < 3 or "date" in roles else list(_ROLES)
    order = [role for role in order if role != "period"]
    placed = dict(zip(order, columns, strict=False))
    if "date" in placed and "date" not in roles:
        placed["count"] = placed.pop("date")
    return placed | {role: roles[role] for role in roles.keys() & {"clock", "period"}}


def _read_dates(
    table: Table, roles: dict[str, int], spec: SeriesSpec
) -> tuple[Written, tuple[int, ...]] | None:
    if "date" in roles:
        return read_written(table, roles["date"], spec.dayfirst), (roles["date"],)
    if "year" in roles and ("month" in roles or spec.time is not None):
        columns = tuple(roles[role] for role in ("year", "month", "day") if role in roles)
        ones = np.ones(len(table.rows))
        parts = [*(read_numbers(table, column, ".") for column in columns), ones, ones][:3]
        days = midnights(*parts)
        if (wrong := np.isnan(days) & np.isfinite(sum(parts))).any():
            row = int(wrong.argmax())
            shown = ", ".join(f"{part[row]:g}" for part in parts)
            raise InputError(
                f"{table.place(row, columns[0])}: {shown} is not a year, month and day."
            )
        return Written(days, ones * np.nan, ones * np.nan), columns
    if "count" in roles and (written := read_counted(table, roles["count"])):
        return written, (roles["count"],)
    if "unreadable" in roles:
        return read_written(table, roles["unreadable"], spec.dayfirst), (roles["unreadable"],)
    return None


def _with_numbered_hours(
    table: Table, roles: dict[str, int], spec: SeriesSpec, dates: Written, columns: tuple[int, ...]
) -> Times:
    """Add hours counted from 0 or from 1, or the day's numbered periods."""
    column = roles.get("hour", roles.get("period", 0))
    numbers = read_numbers(table, column)
    if np.isnan(numbers).all():
        raise InputError(f"{table.name}: column {table.title(column)} holds no hours.")
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    fitting = [count for count, least, most in _PERIODS_PER_DAY if least <= max(high, 1) <= most]
    if low < 0 or not fitting or ("hour" in roles and high > 25):
        raise InputError(
            f"{table.name}: column {table.title(column)} runs from {low:g} to {high:g}, which "
            "are not the hours or periods of a day. Set time to the columns that hold the time."
        )
    length = DAY // fitting[0]
    columns += (column,)
    minutes: Floats = np.zeros(len(numbers))
    if "minute" in roles:
        minutes = read_numbers(table, roles["minute"])
        columns += (roles["minute"],)
    if spec.stamp:
        from_one = spec.stamp == "end"
    elif low == 0 or minutes.any():
        from_one = False
    else:
        from_one = bool(high >= 24) or "hour" not in roles or _says_end(table, column)
        if low == 1 and not from_one:
            raise InputError(
                f"{table.name}: hour 1 in column {quoted(table.header.names[column])} may start "
                'or end at 01:00. Set stamp = "start" or stamp = "end".'
            )
    if not from_one or minutes.any():
        clock = numbers * length + minutes * 60
        return Times(_on_dates(table, dates.midnight, clock, dates.offset), columns, from_one)
    table.notes.append(f"{table.title(column)} 1 is the first {length / HOUR:g} h of the day")
    clock = (numbers - 1) * length
    return Times(_on_dates(table, dates.midnight, clock, dates.offset), columns, False, length)
