"""Turn a column of dates and times into seconds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError
from .cells import is_missing, quoted, to_number
from .stamps import DAY, HOUR, Clock, Date, to_stamp
from .table import Table

Floats = NDArray[np.float64]
_SPREADSHEET_DAYS_TO_1970 = 25569


@dataclass(frozen=True)
class Written:
    """Times as a file has them, in seconds, with NaN for what it does not state."""

    midnight: Floats
    clock: Floats
    offset: Floats


def midnights(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the seconds from 1970 to each date, or NaN if the calendar has no such date."""
    valid = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= (day <= 31) & (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
    valid &= dates.astype("datetime64[M]") == months
    return np.where(valid, dates.astype(np.int64) * float(DAY), np.nan)


def read_written(table: Table, column: int, dayfirst: bool | None) -> Written:
    """Read a column of dates, of times of day, or of both."""
    codes, cells = pd.factorize(table.cells(column))

    def fault(index: int, cause: str) -> InputError:
        place = table.place(int((codes == index).argmax()), column)
        return InputError(f"{place}: {quoted(cells[index])} {cause}")

    dates: dict[Date | None, int] = {None: 0}
    clocks: dict[Clock | None, int] = {None: 0}
    date_of, clock_of = np.zeros(len(cells), dtype=int), np.zeros(len(cells), dtype=int)
    for index, cell in enumerate(cells):
        if stamp := to_stamp(cell):
            date_of[index] = dates.setdefault(stamp[0], len(dates))
            clock_of[index] = clocks.setdefault(stamp[1], len(clocks))
        elif not is_missing(cell):
            raise fault(
                index,
                "is not a date or time, such as 2024-03-31 14:00. Set time to another column, "
                "or time = false to use the rows in their order.",
            )
    known = [date for date in dates if date]
    days, doubt = _settle_order(known, dayfirst, table.notes)
    if doubt is not None:
        # The rows that were not chosen are written in the same way.
        stamps = map(to_stamp, pd.unique(table.grid.column(column)[table.header.start :]))
        others = {stamp[0] for stamp in stamps if stamp and stamp[0]}
        wider, still = _settle_order([*known, *others], dayfirst, table.notes)
        days, doubt = wider[: len(known)], None if still is None else doubt
    if doubt is not None:
        raise fault(
            int((date_of == doubt + 1).argmax()),
            "can be read in more than one order, and nothing in the column tells which. "
            "Set dayfirst = true or dayfirst = false.",
        )
    if np.isnan(days).any():
        order = "" if dayfirst is None else f" with dayfirst = {str(dayfirst).lower()}"
        index = int((date_of == np.isnan(days).argmax() + 1).argmax())
        raise fault(
            index, f"is not a date{order}, or has its parts in another order than the rest."
        )
    seconds, offsets = np.array([clock or (None, None) for clock in clocks], dtype=float).T
    if _offsets_are_interval_ends(seconds[1:], offsets[1:]):
        offsets[:] = np.nan
    midnight = np.append(np.nan, days)[date_of[codes]]
    return Written(midnight, seconds[clock_of[codes]], offsets[clock_of[codes]])


def _offsets_are_interval_ends(seconds: Floats, offsets: Floats) -> bool:
    """Tell "00:00-01:00, 01:00-02:00" from times that are behind UTC."""
    lengths = (-offsets - seconds) % DAY
    return len(seconds) > 1 and bool((offsets <= 0).all() and (lengths == lengths[0]).all())


def _settle_order(
    dates: list[Date], dayfirst: bool | None, notes: list[str]
) -> tuple[Floats, int | None]:
    """Return each date's midnight, and the position of one whose order cannot be decided."""
    written, month, day = np.array([date[:3] for date in dates], dtype=float).reshape(-1, 3).T
    year = np.where(written < 100, written + np.where(written < 70, 2000, 1900), written)
    open_order = np.array([bool(date.mark) for date in dates], dtype=bool)
    by_day = midnights(year, month, day)
    if not open_order.any():
        return by_day, None
    by_month = np.where(open_order, midnights(year, day, month), by_day)
    if dayfirst is None:
        wrong_by_day, wrong_by_month = np.isnan(by_day).sum(), np.isnan(by_month).sum()
        dotted = all(date.mark in ("", ".") for date in dates)
        if wrong_by_day == wrong_by_month == 0 and not dotted and (by_day != by_month).any():
            return by_day, int((by_day != by_month).argmax())
        dayfirst = bool(wrong_by_day <= wrong_by_month)
        # 24-01-05, 24-01-06 are more likely two days of 2024 than days a year apart.
        by_year = midnights(day + 2000, month, written)
        if np.ptp(by_year) < np.ptp(by_day if dayfirst else by_month):
            return by_day, 0
    notes.append(f"dates with the {'day' if dayfirst else 'month'} first")
    return by_day if dayfirst else by_month, None


def read_counted(table: Table, column: int) -> Written | None:
    """Read times written as one number: 20240331, a spreadsheet's day count, or Unix time."""
    cells = table.cells(column)
    numbers = np.array([to_number(c, ".") or to_number(c, ",") for c in cells], dtype=float)
    present = np.array([not is_missing(cell) for cell in cells])
    if not present.any() or np.isnan(numbers[present]).any():
        return None
    low, high = numbers[present].min(), numbers[present].max()
    absent = np.full(len(cells), np.nan)
    for digits in (0, 2, 4, 6):
        date, rest = np.divmod(numbers, 10**digits)
        days = midnights(date // 10000, date // 100 % 100, date % 100)
        clock = rest * 10 ** (6 - digits)
        seconds = clock // 10000 * HOUR + clock // 100 % 100 * 60 + clock % 100
        if (np.isfinite(days) & (seconds <= DAY) & (numbers % 1 == 0))[present].all():
            return Written(days, seconds if digits else absent, absent)
    if low >= 20_000 and high < 80_000:
        table.notes.append("times counted in spreadsheet days since 1900")
        seconds = np.round((numbers - _SPREADSHEET_DAYS_TO_1970) * 24 * 60) * 60
        return Written(seconds // DAY * DAY, seconds % DAY, absent)
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 3e8 * per_second and high < 5e9 * per_second:
            table.notes.append("Unix times")
            seconds = np.round(numbers / per_second)
            return Written(seconds // DAY * DAY, seconds % DAY, np.zeros(len(cells)))
    return None
