"""Read series from their files and join them into rows."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..cells import counted
from ..column import NoColumnError, Series, read_series
from ..spec import SeriesSpec
from ..tables.choose import Tables
from ..tables.files import find_files
from ..time.steps import in_words, iso
from ..time.timeline import Timeline
from ..time.zones import earlier_copies
from . import clocks
from .pairing import Pairing, pair_by_row, pair_by_time
from .years import check_overlap, repeated, shared_years


@dataclass(frozen=True)
class Joined:
    """Equally long series, the start of each row if they have times, and how they were read."""

    values: dict[str, Floats]
    times: list[str] | None
    notes: tuple[str, ...]
    files: tuple[Path, ...]


def read_joined(
    specs: Mapping[str, SeriesSpec], folder: Path, *, shares: Collection[str] = ()
) -> Joined:
    """Read and join the series. Keys name them in messages; `shares` must lie in [0, 1]."""
    if not specs:
        return Joined({}, None, (), ())
    tables = Tables()
    paths, series = {}, {}
    for label, spec in specs.items():
        with _naming(label):
            if spec.clip and label not in shares:
                raise InputError("clip is for a share between 0 and 1, and this is not one.")
            paths[label] = find_files(folder, spec.files)
            series[label] = read_series(tables, paths[label], spec)
    if _need_the_calendar(series):
        for label in [label for label, one in series.items() if one.unread]:
            with _naming(label):
                series[label] = read_series(tables, paths[label], specs[label], tentative=True)
    by_time = any(one.timeline for one in series.values())
    pairings, times, summary = _by_time(series) if by_time else _by_row(series)
    values, notes = {}, []
    for label, one in series.items():
        values[label] = _gather(label, one, pairings[label], share=label in shares)
        notes.append(
            f"{label}: {one.table.account(None if one.table.is_one_series else one.column)}"
        )
    files = dict.fromkeys(path for own in paths.values() for path in own)
    return Joined(values, times, (*notes, *summary), tuple(files))


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{label}{'.' if isinstance(error, NoColumnError) else ': '}{error}"
        ) from None


def _need_the_calendar(series: Mapping[str, Series]) -> bool:
    """Tentative times are read where every series has times, and their rows may differ."""
    if not all(one.timeline or one.unread for one in series.values()):
        return False
    first, *others = series.values()
    return any(
        one.timeline
        or one.unread.keys() != first.unread.keys()
        or not all(
            one.table.text(column).equals(first.table.text(first.unread[role]))
            for role, column in one.unread.items()
        )
        for one in others
    )


def _by_row(series: Mapping[str, Series]) -> tuple[dict[str, Pairing], None, list[str]]:
    pairings = pair_by_row({label: one.values for label, one in series.items()})
    count = int(next(iter(pairings.values())).target.max()) + 1
    return pairings, None, [f"{counted(count)} in the order of the file, with no times."]


def _by_time(series: dict[str, Series]) -> tuple[dict[str, Pairing], list[str] | None, list[str]]:
    lines = {label: one.timeline for label, one in series.items() if one.timeline}
    if untimed := [label for label in series if label not in lines]:
        label = next((label for label in untimed if not series[label].unread), untimed[0])
        raise InputError(
            f"{next(iter(lines))} has times and {label} has none. Set time on {label} "
            "to name its column of times, or time = false on every series to join them by row."
        )
    undated = [label for label, one in series.items() if one.yearless or one.spec.year is False]
    for label, (line, twin) in clocks.like_their_twins(lines).items():
        lines[label] = line
        series[label].table.notes.append(f"its times read as those of {twin}, which are the same")
    _share_doubts(series, lines)
    _repeat_over_the_years(series, lines, undated)
    clocks.check_zones(lines)
    clocks.check_places(lines)
    clocks.check_ends(lines)
    clocks.check_clock_changes(lines)
    values = {label: one.values for label, one in series.items()}
    lines, choices = clocks.within_their_intervals(lines, values)
    for label, note in choices.items():
        series[label].table.notes.append(note)
    pairings, starts, step = pair_by_time(lines, values)
    settled = undated or [label for label, one in series.items() if one.spec.year]
    overlap = check_overlap(lines, values, len(starts), step, undated, bool(settled))
    zoned = any(line.zoned for line in lines.values())
    for label, line in lines.items():
        if zoned and not line.zoned:
            series[label].table.notes.append("in UTC, as its header says")
        if np.bincount(pairings[label].target + 1)[1:].max() > 1:
            series[label].table.notes.append(f"averaged to {in_words(step)}")
    times = iso(starts, zoned) if len(undated) < len(lines) else None
    how = f"time, from {times[0]} to {times[-1]}" if times else "month, day and hour"
    summary = f"{counted(len(starts))} joined by {how}"
    if not zoned and len({one.table.name for one in series.values()}) > 1:
        summary += "; no series has a zone, so all are taken to be on one clock"
    return pairings, times, [summary + ".", *filter(None, [overlap])]


def _share_doubts(series: Mapping[str, Series], lines: dict[str, Timeline]) -> None:
    """If all series take their times from one column, these are all starts or all ends."""
    sources = {
        (one.spec.files, one.table.name, one.table.header.lines, one.spec.time, one.spec.stamp)
        for one in series.values()
    }
    if len(sources) == 1:
        doubt = next(filter(None, (line.clues.doubt for line in lines.values())), None)
        lines |= {label: line.with_doubt(doubt) for label, line in lines.items()}


def _repeat_over_the_years(
    series: dict[str, Series], lines: dict[str, Timeline], undated: list[str]
) -> None:
    """Give the series that have no year, or whose year does not count, those of the others."""
    dated = [line for label, line in lines.items() if label not in undated]
    years = shared_years(dated, [lines[label] for label in undated])
    for label in undated:
        one = series[label]
        with _naming(label):
            lines[label], places = repeated(lines[label], years, one.spec.timezone)
        one.table.rows = one.table.rows[places]
        one.table.notes.append("paired by month, day and hour, in any year")
        series[label] = replace(one, values=one.values[places])


def _gather(label: str, series: Series, pairing: Pairing, *, share: bool) -> Floats:
    """Average the rows that were paired, and note those that were not."""
    table, used = series.table, pairing.target >= 0
    values = _as_share(label, series, used) if share else series.values
    empty = np.isnan(values)
    # A series without a year has each of its rows once for every year.
    first = earlier_copies(table.rows.astype(np.int64)) == 0
    ever_used = np.bincount(table.rows, used)[table.rows] > 0
    for unused, reason in (
        (empty, "with no value"),
        (~ever_used & ~empty, "where another series has no value or an interval is not covered"),
    ):
        table.note_left_out(np.flatnonzero(unused & first), reason)
    target, weight = pairing.target[used], pairing.weight[used]
    joined = np.bincount(target, weight / np.bincount(target, weight)[target] * values[used])
    if share:
        joined = joined.clip(0, 1)  # weights that add up to 1 may do so only to rounding
    table.notes.append(f"{counted(int((ever_used & first).sum()))} used, mean {joined.mean():.6g}")
    return joined.astype(np.float64)


def _as_share(label: str, series: Series, used: np.ndarray) -> Floats:
    values = series.values
    rounding = 4 * np.finfo(float).eps
    below, above = used & (values < 0), used & (values > 1 + rounding)
    if series.spec.clip:
        series.table.notes.append(
            f"{counted(int(below.sum()), 'value')} clipped up to 0 and {above.sum():,} down to 1"
        )
    elif (outside := below | above).any():
        row = int(outside.argmax())
        raise InputError(
            f"{label}: {series.table.place(row, series.column)}: {values[row]:.10g} is outside "
            f"[0, 1] ({counted(int(outside.sum()))} in all; the values run from "
            f"{values[used].min():g} to {values[used].max():g}). Set capacity to divide by the "
            "installed capacity or scale to multiply, or clip = true to cut off stray readings."
        )
    return values.clip(0, 1)
