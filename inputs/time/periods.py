"""Days whose hours or periods are numbered, in one column or as an hour and its intervals."""

import re
from collections.abc import Collection

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..cells import is_number
from ..tables.numerals import read_numbers
from ..tables.roles import Roles, numbered
from ..tables.stamps import DAY, HOUR
from ..tables.strings import factorize, listed
from ..tables.table import Table
from ..tables.wording import says_end, says_start, words
from .calendar import Seconds, with_last_midnights
from .dates import Times
from .steps import distinct, in_words

# How many periods a day has, and the least and the most on a day of 23 or 25 hours.
_PERIODS_PER_DAY = ((24, 1, 25), (48, 46, 50), (96, 92, 100), (144, 138, 150), (288, 276, 300))
_INTERVALS_PER_HOUR = (2, 3, 4, 6, 12)
_OF_THE_TIME = re.compile("time|period|interval|hour|slot|block|zeit|時|时")
_OF_A_THING = re.compile(
    "id|site|station|node|bus|zone|area|region|unit|plant|farm|turbine|meter|member|scenario|"
    "sample|run|customer|user|location|sensor|device|channel"
)


def numbered_periods(
    table: Table, roles: Roles, dates: Times, value_column: int | None, stamp: str | None
) -> Times | None:
    """Read hours counted from 0 or from 1, or the day's periods; None if there are neither."""
    column, days = roles.get("hour"), dates.days
    if column is None and _repeats(days):
        column = roles.get("period", _period_codes(table, days, {*dates.columns, value_column}))
        column = _clock_in_figures(table, roles) if column is None else column
    if column is None:
        return None
    numbers = _counts(table, column)
    if np.isnan(numbers).all():
        raise InputError(f"{table.name}: column {table.title(column)} holds no hours.")
    if "minute" not in roles:
        numbers = with_last_midnights(days, numbers * HOUR) / HOUR
    if clock_parts := _hours_and_minutes(numbers):
        return _with_minutes(table, dates, (column,), *clock_parts, stamp)
    length = _length(table, column, numbers, days, only_hours=column != roles.get("period", -1))
    if "minute" in roles and (minutes := read_numbers(table, roles["minute"])).any():
        if not _are_intervals(minutes):
            return _with_minutes(table, dates, (column, roles["minute"]), numbers, minutes, stamp)
        roles = {**roles, "interval": roles["minute"]}
    name = table.header.names[column]
    low, high = float(np.nanmin(numbers)), float(np.nanmax(numbers))
    if stamp:
        from_one = stamp == "end"
    else:
        counts_hours = column == roles.get("hour") and length == HOUR
        from_one = low > 0 and (high >= 24 or not counts_hours or says_end(name))
        if low == 1 and not from_one and not says_start(name):
            raise InputError(
                f"{table.name}: hour 1 in column {table.title(column)} may start "
                'or end at 01:00. Set stamp = "start" or stamp = "end".'
            )
    lengths = _daily_lengths(numbers, days, length)
    clock = (numbers - from_one) * lengths
    if from_one:
        lasts = " or ".join(map(in_words, distinct(lengths).tolist()))
        table.notes.append(f"{table.title(column)} 1 starts at midnight, and lasts {lasts}")
        times = dates.with_clock(clock, (column,), False, length)
    else:
        times = dates.with_clock(clock, (column,), _at_end(name, stamp))
    return within_hours(table, roles, times, clock, beside=column) if length == HOUR else times


def within_hours(
    table: Table, roles: Roles, times: Times, hours: Floats, beside: int | None = None
) -> Times:
    """Add any intervals that divide the `hours`, given as 1 to 4 or as their minutes."""
    days = times.days
    others = [roles[role] for role in ("interval", "period") if roles.get(role, beside) != beside]
    if not others or not _repeats(days + hours):
        return times
    numbers = _counts(table, others[0])
    known = distinct(numbers[np.isfinite(numbers)].astype(np.int64))
    if len(known) < 2:
        return times
    place = np.where(np.isfinite(numbers), np.searchsorted(known, numbers), np.nan)
    gap = np.diff(known)
    counted_up = (gap == 1).all() and known[0] <= 1
    in_minutes = (gap * len(known) == 60).all() and known[0] in (0, gap[0])
    if len(known) in _INTERVALS_PER_HOUR and (counted_up or in_minutes):
        length = HOUR // len(known)
        clock = hours + place * length
    elif counted_up and len(known) > 25:  # they are counted through the day
        length = _length(table, others[0], numbers, days, only_hours=False)
        clock = place * length
    else:
        return times
    table.notes.append(f"{table.title(others[0])} {known[0]} is the first {length // 60} minutes")
    return times.with_clock(clock, (others[0],), False, length)


def _hours_and_minutes(numbers: Floats) -> tuple[Floats, Floats] | None:
    """Split times of day that are written as one number: 1430, 14.30 or 14.5."""
    if 2300 <= np.nanmax(numbers) <= 2400 and not (numbers % 100 >= 60).any():
        return numbers // 100, numbers % 100
    cents = np.nan_to_num(np.round(numbers % 1 * 100))
    # A lone hour 2.5 is the one that comes twice in autumn.
    if (
        3 * np.count_nonzero(cents) < len(cents)
        or np.nanmin(numbers) < 0
        or np.nanmax(numbers) >= 25
    ):
        return None
    are_minutes = cents.max() < 60 and not (cents % 5).any() and (cents % 25).any()
    return numbers // 1, cents if are_minutes else np.round(numbers % 1 * 60)


def _clock_in_figures(table: Table, roles: Roles) -> int | None:
    """Find a column that is called time or the like, and holds such numbers."""
    column = roles.get("count")
    if column is None or "date" not in roles or not all(map(is_number, table.sample(column))):
        return None
    return column if _hours_and_minutes(_counts(table, column)) else None


def _daily_lengths(numbers: Floats, days: Floats, length: int) -> Seconds:
    """Return each row's period, which is longer on the days before a market shortened it."""
    lengths = np.full(len(numbers), length)
    if length == HOUR:
        return lengths
    dates, day = np.unique(days, return_inverse=True)
    highest = np.zeros(len(dates))
    np.fmax.at(highest, day, numbers + (np.nanmin(numbers) == 0))
    for count, least, most in _PERIODS_PER_DAY:
        whole = (highest >= max(least, 23)) & (highest <= most)
        stretch = np.maximum.accumulate(highest) <= most
        if count < DAY // length and 2 * whole[stretch].sum() > stretch.sum():
            lengths = np.maximum(lengths, stretch[day] * (DAY // count))
    return lengths


def _are_intervals(minutes: Floats) -> bool:
    """Tell whether a column that stands where minutes would counts 1, 2, 3, 4 or the like."""
    known = np.unique(minutes[np.isfinite(minutes)]).tolist()
    repeats = len(minutes) > 2 * len(known)
    return repeats and len(known) in _INTERVALS_PER_HOUR and known == [*range(1, len(known) + 1)]


def _at_end(name: str, stamp: str | None) -> bool | None:
    if stamp:
        return stamp == "end"
    return True if says_end(name) else False if says_start(name) else None


def _with_minutes(
    table: Table,
    dates: Times,
    columns: tuple[int, ...],
    hours: Floats,
    minutes: Floats,
    stamp: str | None,
) -> Times:
    at_end = _at_end(table.header.names[columns[0]], stamp)
    clock = hours * HOUR + minutes * 60
    if np.nanmin(hours) >= 1 and np.nanmax(clock) > DAY:
        # No clock shows 24:15, so these are minutes of the 24th hour.
        table.notes.append(f"{table.title(columns[0])} 1 is the first hour of the day")
        clock, at_end = clock - HOUR, bool(np.nanmax(minutes) == 60)
        if not at_end and not stamp and np.nanmin(minutes) == np.nanmax(minutes):
            at_end = None  # one time within each hour
    elif not stamp and np.nanmax(clock) == DAY and np.nanmin(clock) > 0:
        at_end = True
    return dates.with_clock(clock, columns, at_end)


def _counts(table: Table, column: int) -> Floats:
    codes, cells = factorize(table.text(column))
    labels = [numbered(cell) for cell in listed(cells[:400])]
    if len(labels) == len(cells) and all(labels):
        return np.array([label[1] for label in labels if label], dtype=float)[codes]
    return read_numbers(table, column)


def _repeats(times: Floats) -> bool:
    known = times[np.isfinite(times)].astype(np.int64)
    return len(distinct(known)) < len(known)


def _length(table: Table, column: int, numbers: Floats, days: Floats, *, only_hours: bool) -> int:
    """Return the seconds in one of the periods that `numbers` count."""
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    fitting = [count for count, least, most in _PERIODS_PER_DAY if least <= max(high, 1) <= most]
    if low < 0 or not fitting or (only_hours and high > 25 and not _fills_a_day(numbers, days)):
        raise InputError(
            f"{table.name}: column {table.title(column)} runs from {low:g} to {high:g}, which "
            "are not the hours or periods of a day. Set time to the columns that hold the time."
        )
    return DAY // fitting[0]


def _fills_a_day(numbers: Floats, days: Floats) -> bool:
    """Tell whether the day with the highest number has every one up to it, as many as periods."""
    own = np.unique(numbers[days == days[np.nanargmax(numbers)]])
    full = any(max(least, 23) <= len(own) <= most for _, least, most in _PERIODS_PER_DAY)
    return bool(full and own[0] in (0, 1) and (np.diff(own) == 1).all())


def _period_codes(table: Table, days: Floats, taken: Collection[int | None]) -> int | None:
    """Find a column, of whatever name, that counts through each day as its periods would."""
    for column, name in enumerate(table.header.names):
        of_a_thing = any(map(_OF_A_THING.fullmatch, words(name)))
        if column in taken or (of_a_thing and not _OF_THE_TIME.search(name.casefold())):
            continue
        labels = [numbered(cell) for cell in listed(table.grid.fetch(column, table.rows[:20]))]
        if all(label and label[1] <= _PERIODS_PER_DAY[-1][2] for label in labels) and labels:
            try:
                if _fills_a_day(_counts(table, column), days):
                    return column
            except (InputError, ValueError):
                continue
    return None
