"""Find when each row's interval starts on the file's own clock, and which rows keep its rhythm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ..cells import counted, quoted
from ..spec import SeriesSpec
from ..tables.grid import HEAD_ROWS
from ..tables.roles import role_of
from ..tables.stamps import DAY, HOUR, to_stamp
from ..tables.table import Table
from ..tables.wording import remark_on_ends, says_end, says_publication
from .calendar import Seconds
from .dates import Times
from .named_zones import named_zone, zone_in
from .steps import MONTH, commonest, distinct, find_step, finer_step, in_words, nominal, shifted
from .zones import clocks_differ

# Fewer values than this on every other row may be a few missing ones.
_FEWEST_IN_A_RHYTHM = 6
_REGULAR = 0.6
_WAVER = 3  # seconds
_LONGEST_END_STEP = 6 * HOUR


@dataclass(frozen=True)
class Clues:
    """What a file shows of how its times are meant."""

    #: Whether a key, the header or the form of the times says which end they mark.
    end_known: bool
    #: Whether the file itself shows them to be ends.
    shown_as_ends: bool
    #: Why the times may be ends, though they were taken as starts.
    doubt: str | None
    #: Whether that is because they run from one step past a midnight to a midnight.
    to_midnight: bool
    #: Why the times may not be those of the values, and what to set.
    misplaced: str | None
    named_zone: str | None


@dataclass(frozen=True, kw_only=True)
class Starts(Times):
    """Times, with each row's start and the time that is written for it; or NaN."""

    wall: Floats
    written: Floats
    clues: Clues


def find_starts(table: Table, times: Times, values: Floats, spec: SeriesSpec) -> Starts:
    written = times.midnight + times.clock
    if _values_follow_their_times(np.isfinite(written), np.isfinite(values)):
        table.notes.append("each value takes the time in the row above it")
        times, written = times.one_row_down(), np.roll(written, 1)
    if times.yearless and len(written) > 2 and _ends_on_new_year(written):
        written[-1] = written[-2] // DAY * DAY + DAY
    timed = np.isfinite(written)
    if not timed.any():
        raise InputError(f"{table.name}: column {table.title(times.columns[0])} holds no times.")
    table.note_left_out(np.flatnonzero(~timed), "with no time")
    stamps = np.nan_to_num(written).astype(np.int64)
    stamps[timed] = _steadied(table, stamps[timed])
    misplaced = None if spec.time else _of_publication(table, times)
    if _wraps(stamps[timed]):
        table.notes.append("each date's rows run through a midnight, and are all put on that date")
        misplaced = (
            "the rows of each date run through a midnight, so some belong to another day. "
            "Set time to a column that has each row's own date"
        )
    end_known = times.at_end is not None or spec.stamp is not None
    whole_days = None if end_known else _runs_to_midnight(table, times, stamps[timed])
    for find, reason in (
        (_strays, "for a stray time between two steps"),
        (_spacers, "as empty rows between the values, which keep to a longer step"),
    ):
        unwanted = np.flatnonzero(timed)[find(stamps[timed], np.isfinite(values[timed]))]
        table.note_left_out(unwanted, reason)
        timed[unwanted] = False
    wall = np.full(len(written), np.nan)
    wall[timed] = _starts(table, stamps[timed], at_end=bool(times.at_end))
    doubt = None
    if not end_known:
        remark = remark_on_ends(table.remarks)
        doubt = whole_days or (remark and f"a remark in the file says {quoted(remark)}")
        doubt = doubt or _beside_its_ends(table, times, stamps[timed])
        if len(times.columns) > 1 and says_end(table.header.names[times.columns[0]]):
            doubt = doubt or f"their dates are called {table.title(times.columns[0])}"
    clues = Clues(
        end_known=end_known,
        shown_as_ends=bool(times.at_end) and spec.stamp is None,
        doubt=doubt,
        to_midnight=whole_days is not None,
        misplaced=misplaced,
        named_zone=named_zone(table, times.columns),
    )
    return Starts(**vars(times), wall=wall, written=written, clues=clues)


def concatenated(parts: Sequence[Starts], names: Sequence[str]) -> Starts:
    """Put together the starts of the files, called `names`, that make up one series."""
    first = parts[0]
    for part, name in zip(parts[1:], names[1:], strict=True):
        zones = first.clues.named_zone, part.clues.named_zone
        wall = part.wall[np.isfinite(part.wall)].astype(np.int64)
        if zones[0] and zones[1] and clocks_differ(zones[0], zones[1], wall):
            raise InputError(
                f"the header of {names[0]} names {zones[0]} and that of {name} {zones[1]}. One "
                "timezone serves all files of a series, so download them on one clock."
            )
        if part.yearless != first.yearless:
            raise InputError(f"only one of {names[0]} and {name} has years in its dates.")
    arrays = {
        field: np.concatenate([getattr(part, field) for part in parts])
        for field in ("wall", "written", "midnight", "clock", "offset")
    }
    return replace(
        first,
        **arrays,  # type: ignore[arg-type]
        period=first.period if all(part.period == first.period for part in parts) else None,
        clues=_of_all([part.clues for part in parts]),
    )


def _of_all(parts: Sequence[Clues]) -> Clues:
    return replace(
        parts[0],
        end_known=all(part.end_known for part in parts),
        shown_as_ends=all(part.shown_as_ends for part in parts),
        doubt=next(filter(None, (part.doubt for part in parts)), None),
        to_midnight=any(part.to_midnight for part in parts),
        misplaced=next(filter(None, (part.misplaced for part in parts)), None),
    )


def _values_follow_their_times(timed: Mask, valued: Mask) -> bool:
    alternate = timed[::2].all() and not timed[1::2].any() and not len(timed) % 2
    return bool(alternate and not valued[::2].any())


def _ends_on_new_year(written: Floats) -> bool:
    """Tell whether a last time with no year is the midnight that follows 31 December."""
    return bool(
        written[-2] - written[-1] > 364 * DAY and written[-1] < written[0] and not written[-1] % DAY
    )


def _steadied(table: Table, stamps: Seconds) -> Seconds:
    """Round away the second or two by which a logger's clock wavers, where steps are minutes."""
    seconds = stamps % 60
    if seconds.min() == seconds.max() or np.median(np.diff(distinct(stamps))) < 60 - _WAVER:
        return stamps
    off = (seconds - commonest(seconds) + 30) % 60 - 30
    off[np.abs(off) > _WAVER] = 0
    if off.any():
        table.notes.append(f"{counted(int(np.count_nonzero(off)), 'time')} rounded to the minute")
    return stamps - off


def _strays(stamps: Seconds, _: Mask) -> Mask:
    """Mark a time or two off the beat, in an interval that has its own row, among regular ones."""
    known = distinct(stamps)
    gaps = np.diff(known)
    step = commonest(gaps) if len(gaps) > 3 else 0
    if not step or step > 7 * DAY or gaps.min() == step or (gaps == step).mean() < _REGULAR:
        return np.zeros(len(stamps), dtype=bool)
    slot, past = np.divmod(known - commonest(known % step), step)
    crowded, counts = np.unique(slot[past > 0], return_counts=True)
    alone = ~np.isin(crowded - 1, crowded) & ~np.isin(crowded + 1, crowded) & (counts <= 2)
    slots = crowded[alone & np.isin(crowded, slot[past == 0])]
    return np.isin(stamps, known[(past > 0) & np.isin(slot, slots)])


def _spacers(stamps: Seconds, valued: Mask) -> Mask:
    """Mark the empty rows of a column that has a value only on every second row, or fourth."""
    none = np.zeros(len(stamps), dtype=bool)
    if valued.all() or len(known := distinct(stamps[valued])) < _FEWEST_IN_A_RHYTHM:
        return none
    gaps = nominal(np.diff(known))
    step = int(gaps.min())
    if (gaps == step).mean() < _REGULAR or step <= find_step(distinct(stamps)) or step > DAY:
        return none
    return ~valued & np.not_equal(stamps % step, commonest(known % step))


def _starts(table: Table, stamps: Seconds, *, at_end: bool) -> Seconds:
    """Move times that mark the end of their interval to its start."""
    known = distinct(stamps)
    step = find_step(known)
    if step and not step % MONTH:
        next_day = (stamps + DAY).astype("datetime64[s]")
        if (next_day == next_day.astype("datetime64[M]")).all():
            table.notes.append("each date taken as the last day of its interval")
            return shifted(stamps + DAY, step, -1)
    if not at_end:
        return stamps
    table.notes.append("each time taken as the end of its interval")
    if not (fine := finer_step(known, step)):
        return shifted(stamps, step, -1)
    before, after = np.diff(known, prepend=0), np.diff(known, append=0)
    is_fine = (before < step) | ((before > step) & (after == fine))
    return stamps - np.where(is_fine, fine, step)[np.searchsorted(known, stamps)]


def _of_publication(table: Table, times: Times) -> str | None:
    """Say so if the dates are those of a report, an auction or a forecast, and others follow."""
    own, names = times.columns[0], table.header.names[:50]
    if says_publication(table.header.names[own]):
        for column, name in enumerate(names):
            dated = not says_publication(name) and role_of(table, column) == "date"
            if dated and table.sample(column) != table.sample(own):
                return (
                    f"its times are from {table.title(own)}, which may tell when the values "
                    f"became known. Set time to {table.title(column)} or to {table.title(own)}"
                )
    return None


def _wraps(stamps: Seconds) -> bool:
    """Tell whether the rows would be in order if those past each midnight had the next date."""
    gaps = np.diff(stamps[: HEAD_ROWS * 100])
    step = commonest(gaps) if len(gaps) else 0
    if not 0 < abs(step) <= _LONGEST_END_STEP:
        return False
    day = DAY if step > 0 else -DAY
    back, forth = (np.count_nonzero(gaps == step + jump) for jump in (-day, day))
    return bool(0 < forth <= back and 2 * back * DAY >= len(gaps) * abs(step))


def _runs_to_midnight(table: Table, times: Times, stamps: Seconds) -> str | None:
    """Say so if the times begin one step after a midnight and stop at one, as ends would."""
    first, last = int(stamps.min()), int(stamps.max())
    past = first % DAY
    if not 0 < past <= _LONGEST_END_STEP or last == first:
        return None
    known = distinct(stamps)
    steps = known[1] - first, commonest(np.diff(known[:HEAD_ROWS]))
    if set(steps) != {past} or _is_another_clock(table, times, past):
        return None
    if last % DAY:
        table.notes.append("the first time is a step past midnight, and is taken as a start")
        return None
    days = counted(-((first - last) // DAY), "whole day")
    return f"they run from {in_words(past)} past midnight to midnight, as the ends in {days} would"


def _is_another_clock(table: Table, times: Times, past: int) -> bool:
    """Tell whether the days are whole in UTC, or other columns show these times to be starts."""
    if (times.offset[:HEAD_ROWS] == past).any():
        return True
    own = table.header.names[times.columns[0]]
    return any(
        lead == past if says_end(name) else lead == -past and bool(zone_in(f"{name} {own}"))
        for name, lead in _other_times(table, times)
    )


def _beside_its_ends(table: Table, times: Times, stamps: Seconds) -> str | None:
    """Say so if a column of ends shows the same minutes, on this clock or another."""
    step = find_step(distinct(stamps[: HEAD_ROWS * 100]))
    for name, lead in _other_times(table, times):
        if says_end(name) and 0 < step <= HOUR and not lead % (HOUR if step < HOUR else DAY):
            return f"they fall together with those in {quoted(name)}"
    return None


def _other_times(table: Table, times: Times) -> Iterator[tuple[str, int]]:
    """Yield each other column of dates and times, and by how much it is always later."""
    own = list(map(to_stamp, table.sample(times.columns[0])[:20]))
    for column, name in enumerate(table.header.names[:50] if len(times.columns) == 1 else ()):
        if column not in times.columns and role_of(table, column) == "date":
            pairs = zip(own, map(to_stamp, table.sample(column)[:20]), strict=False)
            leads = {(b[1][0] - a[1][0]) % DAY for a, b in pairs if a and a[1] and b and b[1]}
            if len(leads) == 1:
                yield name, (leads.pop() + DAY // 2) % DAY - DAY // 2
