"""Read series from their files and join them into rows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from .cells import counted
from .dates import Floats
from .join import Pairing, pair_by_row, pair_by_time
from .numerals import read_numbers
from .spec import SeriesSpec
from .steps import in_words
from .table import Table, Tables
from .timeline import Timeline, lay_out
from .times import read_times


@dataclass(frozen=True)
class Joined:
    """Equally long series, the start of each row if they have times, and how they were read."""

    values: dict[str, Floats]
    times: list[str] | None
    notes: tuple[str, ...]
    files: tuple[Path, ...]


@dataclass(frozen=True)
class _Series:
    """One column, scaled and in order of time; the table's rows are in the same order."""

    spec: SeriesSpec
    table: Table
    column: int
    values: Floats
    timeline: Timeline | None


def read_joined(
    specs: Mapping[str, SeriesSpec], folder: Path, *, shares: Collection[str] = ()
) -> Joined:
    """Read and join the series. Keys name them in messages; `shares` must lie in [0, 1]."""
    if not specs:
        return Joined({}, None, (), ())
    paths = {label: folder / spec.file for label, spec in specs.items()}
    tables = Tables()
    series = {}
    for label, spec in specs.items():
        try:
            if spec.clip and label not in shares:
                raise InputError("clip is for a share between 0 and 1, and this is not one.")
            series[label] = _read(tables, paths[label], spec)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    pairings, times, summary = _pair(series)
    values, notes = {}, []
    for label, one in series.items():
        values[label] = _gather(label, one, pairings[label], share=label in shares)
        notes.append(f"{label}: {one.table.account(one.column)}")
    return Joined(values, times, (*notes, summary), tuple(dict.fromkeys(paths.values())))


def _read(tables: Tables, path: Path, spec: SeriesSpec) -> _Series:
    table = tables.open(
        path, [spec.column], sheet=spec.sheet, encoding=spec.encoding, decimal=spec.decimal
    )
    column = table.find(spec.column)
    table.select({key: v if isinstance(v, tuple) else (v,) for key, v in spec.where.items()})
    values = read_numbers(table, column, spec.decimal, spec.missing)
    if np.isnan(values).all():
        raise InputError(f"{table.name}: column {table.title(column)} holds no values.")
    timeline = None
    if times := read_times(table, spec, column):
        timeline = lay_out(table, times, values, spec.timezone)
        table.rows, values = table.rows[timeline.rows], values[timeline.rows]
        zone = spec.timezone or ("with offsets" if timeline.zoned else "no zone")
        step = f", step {in_words(timeline.step)}" if timeline.step else ""
        table.notes.append(f"time from {', '.join(map(table.title, times.columns))} ({zone}){step}")
    elif spec.time is None and (spec.timezone or spec.stamp):
        raise InputError(f"{table.name}: no column of dates was found. Set time to name it.")
    if spec.rows is not None:
        if spec.rows > len(values):
            raise InputError(f"rows is {spec.rows:,}, but {table.name} has {len(values):,}.")
        table.leave_out(np.arange(len(values)) >= spec.rows, f"after the first {spec.rows:,}")
        values = values[: spec.rows]
        if timeline:
            start, again = timeline.start[: spec.rows], timeline.again[: spec.rows]
            timeline = replace(timeline, start=start, again=again)
    with np.errstate(over="ignore"):
        values = values * spec.scale / spec.capacity
    if np.isinf(values).any():
        place = table.place(int(np.isinf(values).argmax()), column)
        raise InputError(f"{place}: the value overflows. Check scale and capacity.")
    return _Series(spec, table, column, values, timeline)


def _pair(series: Mapping[str, _Series]) -> tuple[dict[str, Pairing], list[str] | None, str]:
    values = {label: one.values for label, one in series.items()}
    lines = {label: one.timeline for label, one in series.items() if one.timeline}
    if not lines:
        pairings = pair_by_row(values)
        count = int(next(iter(pairings.values())).target.max()) + 1
        return pairings, None, f"{counted(count)} in the order of the file, with no times."
    if untimed := [label for label in series if label not in lines]:
        raise InputError(
            f"{next(iter(lines))} has times and {untimed[0]} has none. Set time on {untimed[0]} "
            "to name its column of times, or time = false on every series to join them by row."
        )
    pairings, times, step = pair_by_time(lines, values)
    summary = f"{counted(len(times))} joined by time, from {times[0]} to {times[-1]}"
    zoned = any(line.zoned for line in lines.values())
    for label, line in lines.items():
        if zoned and not line.zoned:
            series[label].table.notes.append("in UTC, as the name of the time column says")
        if np.bincount(pairings[label].target + 1)[1:].max() > 1:
            series[label].table.notes.append(f"averaged to {in_words(step)}")
    if not zoned and len({one.table.name for one in series.values()}) > 1:
        summary += "; no series has a zone, so all are taken to be on one clock"
    return pairings, times, summary + "."


def _gather(label: str, series: _Series, pairing: Pairing, *, share: bool) -> Floats:
    """Average the rows that were paired, and note those that were not."""
    table, used = series.table, pairing.target >= 0
    values = _as_share(label, series, used) if share else series.values
    empty = np.isnan(values)
    for unused, reason in (
        (empty, "with no value"),
        (~used & ~empty, "where another series has no value or an interval is not covered"),
    ):
        table.note_left_out(np.flatnonzero(unused), reason)
    target, weight = pairing.target[used], pairing.weight[used]
    joined = np.bincount(target, weight / np.bincount(target, weight)[target] * values[used])
    if share:
        joined = joined.clip(0, 1)  # weights that add up to 1 may do so only to rounding
    table.notes.append(f"{counted(int(used.sum()))} used, mean {joined.mean():.6g}")
    return joined.astype(np.float64)


def _as_share(label: str, series: _Series, used: np.ndarray) -> Floats:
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
