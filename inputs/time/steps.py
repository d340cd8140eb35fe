"""The step of a series of times, which may be a number of calendar months."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..cells import counted
from ..tables.stamps import DAY, HOUR
from ..tables.strings import TEXT, glued, listed
from .calendar import Seconds

MONTH = 2_629_800  # a twelfth of 365.25 days; stands for a calendar month of any length
_STRETCH = 12


def distinct(times: Seconds) -> Seconds:
    """As `np.unique`, but quick on times that are nearly in order."""
    ordered = np.sort(times, kind="stable")
    return np.compress(np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)], ordered)


def commonest(values: Seconds) -> int:
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()])


def finer_step(start: Seconds, step: int) -> int:
    """Return the shorter step that increasing times keep to for a while, or else 0."""
    gaps = nominal(np.diff(start))
    finer = gaps[:-1][(gaps[:-1] < step) & (gaps[:-1] == gaps[1:])]
    return int(finer.min()) if len(finer) and step <= DAY and not step % finer.min() else 0


def find_step(start: Seconds) -> int:
    """Return the step of increasing times, or 0 for a single time.

    It is the shortest gap that is common; but where the series keeps to a longer one for a
    stretch, as when a market moves from hours to quarter-hours, it is that one.
    """
    gaps = nominal(np.diff(start))
    if not len(gaps):
        return 0
    lengths, counts = np.unique(gaps, return_counts=True)
    edges = np.flatnonzero(np.diff(gaps, prepend=-1, append=-1))
    lasting = gaps[edges[:-1][np.diff(edges) >= _STRETCH]]
    return int(max(lengths[counts * 5 >= counts.max()][0], lasting.max(initial=0)))


def nominal(gaps: Seconds) -> Seconds:
    """Round away what summer time does to days, and the calendar to months."""
    if gaps.max(initial=0) < DAY - HOUR:
        return gaps
    days, months = np.round(gaps / DAY) * DAY, np.round(gaps / MONTH) * MONTH
    rounded = np.where((days > 0) & (np.abs(gaps - days) <= HOUR), days, gaps)
    monthly = (months > 0) & (np.abs(gaps - months) <= 3 * DAY)
    return np.where(monthly, months, rounded).astype(np.int64)


def shifted(start: Seconds, step: int, steps: int) -> Seconds:
    """Move each time by a number of steps."""
    if step == 0 or step % MONTH:
        return start + steps * step
    # In UTC a local month may start up to 14 hours before its first day.
    month = (start + 14 * HOUR).astype("datetime64[s]").astype("datetime64[M]")
    moved = (month + steps * (step // MONTH)).astype("datetime64[s]") - month.astype(
        "datetime64[s]"
    )
    return np.asarray(start + moved.astype(np.int64))


def in_words(step: int) -> str:
    units = ((MONTH, "month"), (DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second"))
    return next(counted(step // length, name) for length, name in units if step % length == 0)


def iso(start: Seconds, zoned: bool = False) -> list[str]:
    text = pc.binary_replace_slice(pa.array(start, pa.timestamp("s")).cast(TEXT), 10, 11, "T")
    return listed(glued(text, "+00:00") if zoned else text)
