"""Read a whole column of dates and times, parsing each date and each time of day only once.

A million stamps are all different, but have only some thousand dates and some hundred clocks.
"""

import re
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow.compute as pc

from ...core.arrays import Indices, Mask
from ..cells import is_missing
from ..tables.stamps import UNTIL, Clock, Date, to_date, to_stamp
from ..tables.strings import Strings, bounds, byte_at, cut, factorize, listed

_Part = TypeVar("_Part", Date, Clock)
_CLOCK_START = r"[ T]\d\d?:\d\d|[T:_]\d{4}"
_SECOND_END = r"(?:\s+(?:-|to|bis)\s|\s*[–—]|/\d{4}-\d\d-).*"
_IN_FIGURES = re.compile(r"\d+([-./])\d+\1\d+")
_ANY_DATE, _ANY_TIME = "20000101", " 11:11"
_NONE, _UNREAD = -1, -2


@dataclass(frozen=True)
class Parsed:
    """The distinct dates and clocks, and each row's position among them, or -1 if it has none."""

    dates: list[Date]
    clocks: list[Clock]
    date_of: Indices
    clock_of: Indices
    unread: Mask
    spans: bool


def parse_stamps(cells: Strings) -> Parsed:
    """Give for each cell what `to_stamp` would."""
    first = listed(cells[:5])
    spans = any(UNTIL.search(cell) and to_stamp(cell) for cell in first)
    starts = cells
    if spans and all(":" in cell for cell in first):
        starts = pc.replace_substring_regex(cells, _SECOND_END, "")
    at = _clock_starts(starts)
    heads, tails = cut(starts, np.where(at < 0, 0, at))
    dates: dict[Date, int] = {}
    clocks: dict[Clock, int] = {}
    date_of, clock_of = np.full((2, len(cells)), _UNREAD)
    if (halved := (at > 0) & (np.diff(bounds(cells)) <= 100)).any():
        codes, found = factorize(heads.filter(halved))
        numbers = [_number(dates, _date(head), _UNREAD) for head in listed(found)]
        date_of[halved] = np.array(numbers)[codes]
        codes, found = factorize(tails.filter(halved))
        numbers = [_number(clocks, _clock(tail), _UNREAD) for tail in listed(found)]
        clock_of[halved] = np.array(numbers)[codes]
    unread = (date_of == _UNREAD) | (clock_of == _UNREAD)
    if unread.any():
        codes, found = factorize(cells.filter(unread))
        whole = np.array([_whole(cell, dates, clocks) for cell in listed(found)])
        date_of[unread], clock_of[unread] = whole[codes].T
    return Parsed(list(dates), list(clocks), date_of, clock_of, date_of == _UNREAD, spans)


def _clock_starts(cells: Strings) -> Indices:
    """Return the byte at which each date ends, or -1. It is mostly where the first cell's does."""
    at = np.full(len(cells), -1)
    first = pc.find_substring_regex(cells[:1], _CLOCK_START).to_pylist()
    if first and first[0] > 0:
        gap, colon = byte_at(cells, first[0]), byte_at(cells, first[0] + 3)
        at[(gap == gap[0]) & (colon == ord(":"))] = first[0]
    at[at < 0] = pc.find_substring_regex(cells.filter(at < 0), _CLOCK_START)
    return at


def _date(head: str) -> Date | None:
    if _IN_FIGURES.fullmatch(head):
        return to_date(head)
    stamp = to_stamp(head + _ANY_TIME)
    return stamp[0] if stamp and (None, stamp[1]) == to_stamp(_ANY_TIME.strip()) else None


def _clock(tail: str) -> Clock | None:
    stamp = to_stamp(_ANY_DATE + tail)
    return stamp[1] if stamp else None


def _whole(cell: str, dates: dict[Date, int], clocks: dict[Clock, int]) -> tuple[int, int]:
    if stamp := to_stamp(cell):
        return _number(dates, stamp[0], _NONE), _number(clocks, stamp[1], _NONE)
    return (_NONE, _NONE) if is_missing(cell) else (_UNREAD, _UNREAD)


def _number(known: dict[_Part, int], part: _Part | None, otherwise: int) -> int:
    return otherwise if part is None else known.setdefault(part, len(known))
