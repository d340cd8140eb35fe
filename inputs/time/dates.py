"""Turn a column of dates and times into seconds."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from ...core.arrays import Floats
from ..tables.grid import HEAD_ROWS
from ..tables.numerals import to_numbers, witness
from ..tables.stamps import DAY, HOUR, NO_YEAR, Date
from ..tables.strings import Strings, glued, marked_missing
from ..tables.table import Table
from .calendar import iso_day, midnights, stand_in_year
from .stamp_columns import Parsed, parse_stamps
from .swaps import swapped_date

_MIXED = (
    "No value of dayfirst fits such a column: correct it, or set time = false to use the rows "
    "in their order."
)
_SPREADSHEET_DAYS_TO_1970 = 25569


@dataclass(frozen=True)
class Times:
    """The times that some `columns` state, in seconds, with NaN for what they leave out."""

    columns: tuple[int, ...]
    midnight: Floats
    clock: Floats
    offset: Floats
    yearless: bool = False
    #: Whether each cell gives both ends of its interval.
    spans: bool = False
    #: Whether each time is the end of its interval; None if nothing says so, nor the opposite.
    at_end: bool | None = None
    #: The length of one period, where the day's periods are numbered. `clock` is then its start.
    period: int | None = None

    @property
    def days(self) -> Floats:
        """Each row's midnight, or else that of the last row above it that has a date."""
        own = np.where(np.isnan(self.midnight), 0, np.arange(len(self.midnight)))
        return self.midnight[np.maximum.accumulate(own)]

    def with_clock(
        self, clock: Floats, more: tuple[int, ...], at_end: bool | None, period: int | None = None
    ) -> "Times":
        """Return these dates at the times of day that were read from `more` columns."""
        return replace(self, columns=self.columns + more, clock=clock, at_end=at_end, period=period)

    def one_row_down(self) -> "Times":
        midnight, clock, offset = np.roll([self.midnight, self.clock, self.offset], 1, axis=1)
        return replace(self, midnight=midnight, clock=clock, offset=offset)


def read_written(table: Table, column: int, dayfirst: bool | None, suffix: str = "") -> Times:
    """Read a column of dates, of times of day, or of both; each as if `suffix` came after it."""

    def parse(cells: Strings) -> Parsed:
        if suffix:
            cells = pc.if_else(marked_missing(cells), cells, glued(cells, suffix))
        return parse_stamps(cells)

    parsed = parse(table.text(column))
    if parsed.unread.any():
        raise table.error(
            int(parsed.unread.argmax()),
            column,
            "is not a date or time, such as 2024-03-31 14:00. Set time to another column, "
            "or time = false to use the rows in their order.",
        )
    known = parsed.dates
    days, doubt = _settle_order(known, dayfirst, table.notes)
    if doubt is not None:
        # The rows that were not chosen are written in the same way.
        others = parse(table.whole(column)).dates
        wider, still = _settle_order([*known, *others], dayfirst, table.notes)
        days, doubt = wider[: len(known)], None if still is None else doubt
    if doubt is not None:
        raise table.error(
            int(np.argmax(parsed.date_of == doubt)),
            column,
            "can be read in more than one order, and nothing in the column tells which. "
            "Set dayfirst = true or dayfirst = false.",
        )
    yearless = [date.year == NO_YEAR for date in known]
    unlike = np.array([one != yearless[0] for one in yearless], dtype=bool)
    if (wrong := np.isnan(days) | unlike).any():
        order = "" if dayfirst is None else f" with dayfirst = {str(dayfirst).lower()}"
        raise table.error(
            int(np.argmax(parsed.date_of == wrong.argmax())),
            column,
            f"is not a date{order}, or has its parts in another order than the rest. {_MIXED}",
        )
    midnight = np.append(days, np.nan)[parsed.date_of]
    check_swaps(table, column, midnight, order_stated=dayfirst is not None)
    seconds, offsets = np.array([*parsed.clocks, (None, None)], dtype=float).T
    spans = parsed.spans
    if _offsets_are_interval_ends(seconds[:-1], offsets[:-1]):
        offsets[:], spans = np.nan, True
    clock, offset = seconds[parsed.clock_of], offsets[parsed.clock_of]
    return Times((column,), midnight, clock, offset, yearless=any(yearless), spans=spans)


def check_swaps(table: Table, column: int, midnight: Floats, *, order_stated: bool) -> None:
    if swapped := swapped_date(midnight, order_stated=order_stated):
        row, meant = swapped
        cause = (
            f"is read as {iso_day(midnight[row])}, but stands where {iso_day(meant)} belongs: day "
            f"and month seem to be swapped in part of the column. {_MIXED}"
        )
        raise table.error(row, column, cause)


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
    year[written == NO_YEAR] = stand_in_year(np.minimum(month, day), np.maximum(month, day))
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
        if (written != NO_YEAR).all() and np.ptp(by_year) < np.ptp(
            by_day if dayfirst else by_month
        ):
            return by_day, 0
    notes.append(f"dates with the {'day' if dayfirst else 'month'} first")
    return by_day if dayfirst else by_month, None


def read_counted(table: Table, column: int) -> Times | None:
    """Read times written as one number: 20240331, a spreadsheet's day count, or Unix time."""
    cells = table.text(column)
    present = ~marked_missing(cells)
    numbers = to_numbers(cells, witness(cells[:HEAD_ROWS]) or ".")
    if (other := np.isnan(numbers) & present).any():
        numbers[other] = to_numbers(cells.filter(other), ",")
    if not present.any() or np.isnan(numbers[present]).any():
        return None
    low, high = numbers[present].min(), numbers[present].max()
    absent = np.full(len(cells), np.nan)
    for digits in (0, 2, 4, 6):
        if not 1e7 <= low / 10**digits < 1e8:
            continue
        date, rest = np.divmod(numbers, 10**digits)
        days = midnights(date // 10000, date // 100 % 100, date % 100)
        clock = rest * 10 ** (6 - digits)
        seconds = clock // 10000 * HOUR + clock // 100 % 100 * 60 + clock % 100
        if (np.isfinite(days) & (seconds <= DAY) & (numbers % 1 == 0))[present].all():
            return Times((column,), days, seconds if digits else absent, absent)
    if low >= 20_000 and high < 80_000:
        table.notes.append("times counted in spreadsheet days since 1900")
        seconds = np.round((numbers - _SPREADSHEET_DAYS_TO_1970) * 24 * 60) * 60
        return Times((column,), seconds // DAY * DAY, seconds % DAY, absent)
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 3e8 * per_second and high < 5e9 * per_second:
            table.notes.append("Unix times")
            seconds = np.round(numbers / per_second)
            return Times((column,), seconds // DAY * DAY, seconds % DAY, np.zeros(len(cells)))
    return None
