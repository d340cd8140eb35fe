"""Make sure that series keep one clock before they are joined, or say which key is needed."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

from ..core.errors import InputError
from .calendar import iso_day
from .named_zones import UTC
from .stamps import DAY, HOUR
from .steps import commonest, distinct, finer_step
from .timeline import Timeline
from .zones import clocks_differ, spring_gaps


def check_zones(lines: Mapping[str, Timeline]) -> None:
    zoned = [label for label, line in lines.items() if line.zoned]
    named = {label: line.named_zone for label, line in lines.items() if not line.zoned}
    local = [label for label, zone in named.items() if zone != UTC]
    if zoned and local:
        raise InputError(
            f"The times of {zoned[0]} have a zone and those of {local[0]} have none. "
            f'Set timezone on {local[0]}, such as "UTC" or "Europe/Berlin".'
        )
    shortest = min(lines.values(), key=lambda line: line.start[-1] - line.start[0])
    for (first, one), (second, other) in combinations(named.items(), 2):
        if one and other and clocks_differ(one, other, shortest.start):
            raise InputError(
                f"The header of {first} names {one}, and that of {second} names {other}. "
                'Set timezone on both, such as "UTC" or "Europe/Berlin".'
            )


def check_clock_changes(lines: Mapping[str, Timeline]) -> None:
    """Refuse counted hours, or ends, that skip or repeat another hour than a second series does."""
    if not any(line.end_known for line in lines.values()):
        return
    changes = {label: _changes(line) for label, line in lines.items() if not line.zoned}
    for (first, one), (second, other) in combinations(changes.items(), 2):
        for day in one.keys() & other.keys():
            if one[day].isdisjoint(other[day]):
                raise InputError(
                    f"{first} and {second} count the hours of {iso_day(day * DAY)}, when the clock "
                    "seems to change, in different ways. Set timezone on both."
                )


def _changes(line: Timeline) -> dict[int, set[int]]:
    """Return, for each day, the hours that come twice or that summer time may have skipped."""
    start = distinct(line.start)
    skipped = start[:-1][spring_gaps(start, line.step)] + line.step
    found: dict[int, set[int]] = {}
    for time in (*skipped.tolist(), *line.start[line.again].tolist()):
        found.setdefault(time // DAY, set()).add(time // HOUR)
    return found


def check_ends(lines: Mapping[str, Timeline]) -> None:
    """Refuse times that may be starts or ends, unless both readings join the same rows."""
    # Whole days in UTC, shown on another clock, are known by a series that has just those days.
    sure = {_extent(line) for line in lines.values() if line.zoned and not line.doubt}
    doubtful = [label for label, line in lines.items() if line.doubt and _extent(line) not in sure]
    if not doubtful:
        return
    steps = {line.step for line in lines.values()}
    mixed = any(finer_step(distinct(line.start), line.step) for line in lines.values())
    if len(doubtful) < len(lines) or len(steps) > 1 or mixed:
        raise InputError(
            f"{doubtful[0]}: its times may mark the ends of their intervals, since "
            f'{lines[doubtful[0]].doubt}. Set stamp = "end" if they do, or else stamp = "start".'
        )


def _extent(line: Timeline) -> tuple[int, int]:
    return int(line.start[0]), int(line.start[-1]) + line.step


def on_whole_steps(lines: Mapping[str, Timeline]) -> dict[str, Timeline]:
    """Return the series that are stamped within their intervals, as at 00:10, moved to the starts.

    Nothing moves if all are stamped alike, as an hour in India is at half past in UTC.
    """
    moved = {}
    for label, line in lines.items():
        if line.past and not line.end_known:
            phase = commonest(line.start % line.step)
            if any(_beat(other, line.step) != phase for other in lines.values()):
                start = line.start - line.past * (line.start % line.step == phase)
                moved[label] = replace(line, start=start)
    return moved


def _beat(line: Timeline, step: int) -> int:
    """Return where within `step` the series' own intervals of that length would start."""
    if line.step >= step or not line.step:
        return commonest(line.start % step)
    return (line.past - line.ahead) % step
