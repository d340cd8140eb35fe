"""Join series by month, day and hour, and notice where their years keep them apart."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import InputError
from ..cells import counted
from ..tables.grid import check_size
from ..tables.stamps import DAY
from ..time.calendar import Seconds, in_year, parts, place_in_year, stand_in_year
from ..time.steps import MONTH, distinct, iso
from ..time.timeline import Timeline, in_order
from ..time.zones import find_zone, zone_offsets

# A join is a sliver if leaving the years aside would pair this many times as many rows.
_SLIVER = 8
_NEARLY_ALL, _SHORT = 0.9, 0.5
_WITHIN = ' If the times of {} lie within their intervals, set stamp = "middle".'
_IGNORE_THE_YEAR = (
    "Set year = false on {} to pair it by month, day and hour, or time = false on every series "
    "to join them by row"
)


def shared_years(dated: Collection[Timeline], undated: Collection[Timeline]) -> range:
    """Return the years over which series without one are repeated."""
    if dated:
        ends = max(one.start[0] for one in dated) - DAY, min(one.start[-1] for one in dated) + DAY
        first, last = parts(np.array(ends))[0]
        return range(first, max(first, last) + 1)
    _, month, rest = parts(np.concatenate([line.start for line in undated]))
    year = stand_in_year(month, 1 + rest // DAY)
    return range(year, year + 1)


def repeated(line: Timeline, years: range, zone_name: str | None) -> tuple[Timeline, Indices]:
    """Put a year's rows into each of `years`. Also return the row that each new one repeats."""
    check_size("repeated for each year, it", len(line.start) * max(len(years) - 2, 1), 1)
    if len(distinct(place_in_year(line.start) * 2 + line.again)) < len(line.start):
        raise InputError(
            "year = false needs each day and hour only once, but the series has some in several "
            "years. Choose one year with rows or where."
        )
    start = np.concatenate([in_year(line.start, year) for year in years])
    places = np.tile(np.arange(len(line.start)), len(years))
    places, start = places[np.isfinite(start)], start[np.isfinite(start)]
    if not line.zoned and zone_name is not None:
        offsets = zone_offsets(start.astype(np.int64), find_zone(zone_name))
        exists = np.isfinite(offsets)
        places, start = places[exists], (start - offsets)[exists]
        line = replace(line, zoned=True, again=np.zeros_like(line.again))
    if not len(start):
        raise InputError("its only day is 29 February, which the other series' years lack.")
    order = in_order(start.astype(np.int64), line.again[places])
    return replace(line.take(places[order]), start=start[order].astype(np.int64)), places[order]


def check_overlap(
    lines: Mapping[str, Timeline],
    values: Mapping[str, Floats],
    kept: int,
    step: int,
    undated: Collection[str],
    settled: bool,
) -> str | None:
    """Refuse a join of no rows, or of a sliver. Return a note if the overlap is short.

    `undated` were repeated over the years. If `settled`, it is known which years count.
    """
    starts = {label: line.start[np.isfinite(values[label])] for label, line in lines.items()}
    sizes = {label: len(_intervals(start, step)) for label, start in starts.items()}
    if kept < _NEARLY_ALL * min(sizes.values()) and len(lines) > 1 and not settled:
        by_date = _shared([_intervals(start, step) for start in starts.values()])
        by_day = _shared([_intervals(place_in_year(start), step) for start in starts.values()])
        typical = [
            label for label, start in starts.items() if len(start) and _is_a_typical_year(start)
        ]
        if by_day >= _SLIVER * max(by_date, 1) or (typical and by_date < _NEARLY_ALL * by_day):
            label = (typical or [min(reversed([*lines]), key=lambda label: sizes[label])])[0]
            found = f"Only {counted(kept, 'time')} of" if kept else "No time of"
            accept = f"; or year = true to keep only those {kept:,}" if kept else ""
            raise InputError(
                f"{found} {label} {'have' if kept > 1 else 'has'} a value in every series, but "
                f"{by_day:,} would without the years: {_spans(lines)}. "
                f"{_IGNORE_THE_YEAR.format(label)}{accept}."
            )
    if not kept:
        within = [label for label, line in lines.items() if line.past and line.step < DAY]
        advice = _WITHIN.format(within[0]) if within else ""
        raise InputError(
            f"No time has a value in every series: {_spans(lines)}. Check the periods and each "
            f"timezone, or set time = false on every series to join them by row.{advice}"
        )
    short = [
        f"{kept / size:.1%} of {label}"
        for label, size in sizes.items()
        if kept <= _SHORT * size and label not in undated
    ]
    return (
        f"The overlap is short: the joined rows cover only {', '.join(short)}." if short else None
    )


def _intervals(start: Seconds, step: int) -> Seconds:
    """Number the steps that hold a time."""
    return distinct(start // max(step, 1) if step < MONTH else (start + MONTH // 2) // step)


def _shared(sets: list[Seconds]) -> int:
    return len(reduce(lambda one, other: np.intersect1d(one, other, assume_unique=True), sets))


def _is_a_typical_year(start: Seconds) -> bool:
    """Tell whether the series is one year, made of months from different years."""
    places = place_in_year(start)
    changes = int(np.count_nonzero(np.diff(parts(start)[0][np.argsort(places)])))
    is_spread = int(start[-1] - start[0]) > 370 * DAY
    is_one_year = len(distinct(places)) > _NEARLY_ALL * len(places) > 2 * changes
    return is_spread and is_one_year and changes <= 13


def _spans(lines: Mapping[str, Timeline]) -> str:
    return "; ".join(
        f"{label} runs from {' to '.join(iso(line.start[[0, -1]], line.zoned))}"
        for label, line in lines.items()
    )
