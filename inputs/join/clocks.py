"""Make sure that series keep one clock before they are joined, or say which key is needed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..cells import counted
from ..tables.stamps import DAY, HOUR
from ..time.calendar import iso_day
from ..time.named_zones import UTC
from ..time.steps import commonest, distinct, finer_step, in_words
from ..time.timeline import Timeline
from ..time.zones import clocks_differ, spring_gaps
from .pairing import pair_by_time

_ZONES_APART = 15 * 60


def check_zones(lines: Mapping[str, Timeline]) -> None:
    zoned = [label for label, line in lines.items() if line.zoned]
    named = {label: line.clues.named_zone for label, line in lines.items() if not line.zoned}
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
    if not any(line.clues.end_known for line in lines.values()):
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


def like_their_twins(lines: Mapping[str, Timeline]) -> dict[str, tuple[Timeline, str]]:
    """Read times that may be ends as another series reads the very same ones. Name that series."""
    settled = {}
    for (label, line), (name, twin) in permutations(lines.items(), 2):
        if line.clues.doubt and not twin.clues.doubt and _stamped_alike([line, twin]):
            as_starts = line.clues.to_midnight and np.array_equal(line.start, twin.start)
            if as_starts or twin.clues.shown_as_ends:
                moved = replace(line, start=twin.start, again=twin.again)
                settled[label] = moved.with_doubt(None), name
    return settled


def _stamped_alike(lines: Collection[Timeline]) -> bool:
    first, *others = lines
    return all(np.array_equal(first.written, other.written) for other in others)


def check_places(lines: Mapping[str, Timeline]) -> None:
    """Refuse times that may not be those of their values, unless all series have them alike."""
    unsure = [label for label, line in lines.items() if line.clues.misplaced]
    if unsure and not (len(unsure) == len(lines) and _stamped_alike(lines.values())):
        raise InputError(
            f"{unsure[0]}: {lines[unsure[0]].clues.misplaced}, or time = false on every series to "
            "join them by row."
        )


def check_ends(lines: Mapping[str, Timeline]) -> None:
    """Refuse times that may be starts or ends, unless both readings join the same rows."""
    # Whole days in UTC, shown on another clock, are known by a series that has just those days.
    sure = {_extent(line) for line in lines.values() if line.zoned and not line.clues.doubt}
    doubtful = [
        label for label, line in lines.items() if line.clues.doubt and _extent(line) not in sure
    ]
    if not doubtful or (len(doubtful) == len(lines) and _stamped_alike(lines.values())):
        return
    steps = {line.step for line in lines.values()}
    mixed = any(finer_step(distinct(line.start), line.step) for line in lines.values())
    if len(doubtful) < len(lines) or len(steps) > 1 or mixed:
        raise InputError(
            f"{doubtful[0]}: its times may mark the ends of their intervals, since "
            f'{lines[doubtful[0]].clues.doubt}. Set stamp = "end" if they do, '
            'or else stamp = "start".'
        )


def _extent(line: Timeline) -> tuple[int, int]:
    return int(line.start[0]), int(line.start[-1]) + line.step


def within_their_intervals(
    lines: Mapping[str, Timeline], values: Mapping[str, Floats]
) -> tuple[dict[str, Timeline], dict[str, str]]:
    """Decide whether times such as 00:30 are starts. Return the lines, and notes on the choice.

    An hour in India does start at half past in UTC, so times stay as written if they join as well.
    """
    off = {label: line for label, line in lines.items() if _is_off_the_beat(line, lines.values())}
    if not off:
        return dict(lines), {}
    moved = {**lines, **{label: line.on_whole_steps() for label, line in off.items()}}
    as_written, starts, _ = pair_by_time(lines, values)
    as_moved, whole_starts, _ = pair_by_time(moved, values)
    if all(np.array_equal(as_written[label].target, as_moved[label].target) for label in lines):
        return dict(lines), {}
    if not len(starts) or not any(_may_be_starts(line, lines.values()) for line in off.values()):
        reason = 'as stamp = "start" is not set'
        return moved, {label: f"{line.within_in_words}, {reason}" for label, line in off.items()}
    if len(starts) >= len(whole_starts):
        note = 'each time taken as a start, {} past a whole step, as stamp = "middle" is not set'
        return dict(lines), {label: note.format(in_words(line.past)) for label, line in off.items()}
    label, line = next(iter(off.items()))
    raise InputError(
        f"{label}: its times lie {in_words(line.past)} past a whole step. Set stamp = "
        f'"start" if its intervals start then, which joins {counted(len(starts))}, or stamp = '
        f'"middle" if each time lies within its interval, which joins {len(whole_starts):,}.'
    )


def _is_off_the_beat(line: Timeline, lines: Collection[Timeline]) -> bool:
    if not line.past or line.clues.end_known or HOUR % line.step:
        return False
    phase = commonest(line.start % line.step)
    return any(_beat(other, line.step) != phase for other in lines)


def _may_be_starts(line: Timeline, lines: Collection[Timeline]) -> bool:
    """Tell whether some zone's hours start at such times, or the finer series' intervals do."""
    finer = (other for other in lines if 0 < other.step < line.step)
    return not line.past % _ZONES_APART or all(
        commonest(line.start % other.step) == commonest(other.start % other.step) for other in finer
    )


def _beat(line: Timeline, step: int) -> int:
    """Return where within `step` the series' own intervals of that length would start."""
    if line.step >= step or not line.step:
        return commonest(line.start % step)
    return (line.past - line.ahead) % step
