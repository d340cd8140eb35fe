"""Describe a data file as the reader understands it, with the keys that name a series in it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..core.errors import InputError, suggestion
from .cells import TYPED, is_number
from .column import Series, read_series, request_for
from .matpower.case import read_matpower
from .spec import SeriesSpec
from .tables.choose import Tables
from .tables.files import find_files
from .tables.grid import is_value
from .tables.numerals import read_numbers
from .tables.roles import role_of
from .tables.stamps import HOUR
from .tables.strings import listed, marked_missing
from .tables.table import Table, stacked
from .text import other_readings
from .time.steps import distinct, in_words, iso, nominal, shifted
from .time.timeline import RepeatedTimeError, Timeline
from .time.times import read_times, time_roles
from .time.zones import spring_gaps

MOST_COLUMNS_DESCRIBED = 500
MOST_GAPS_LISTED = 10
_MOST_CONDITIONS = 4
_OTHERS_OFFERED = 7


@dataclass(frozen=True)
class Column:
    """`holds` is "time", "numbers", "text" or "nothing"; `missing` counts the other rows."""

    name: str
    holds: str
    values: int
    missing: int
    first: str
    least: float | None = None
    mean: float | None = None
    most: float | None = None


@dataclass(frozen=True)
class Gap:
    """So many steps in a row, from `start` on, that have no value."""

    start: str
    steps: int


@dataclass(frozen=True)
class Span:
    """The starts of a series' first and last intervals, its step, and its longest gaps."""

    first: str
    last: str
    step: str | None
    step_seconds: int | None
    clock: str
    values: int
    gaps: int
    missing_steps: int
    longest_gaps: list[Gap]


@dataclass(frozen=True)
class Survey:
    """`keys` name a series in a case file, unless there is a `problem` with it."""

    columns: list[Column]
    times: Span | None
    keys: dict[str, Any]
    notes: list[str]
    problem: str | None = None

    def other_series(self) -> list[dict[str, Any]]:
        """Return the keys of the next few columns of numbers."""
        names = [column.name for column in self.columns]
        usable = (one.name for one in self.columns if one.mean is not None and one.name)
        others = [name for name in usable if name != self.keys.get("column", name)]
        unique = [name for name in others if names.count(name) == 1]
        return [self.keys | {"column": name} for name in unique[:_OTHERS_OFFERED]]


def survey(given: Mapping[str, Any]) -> Survey:
    """Describe the series that the keys `given` name, or else the file's first."""
    spec = _spec(given)
    tables, paths = Tables(), find_files(Path(), spec.files)
    found = tables.open_all(paths, request_for(spec))
    table, keys = stacked(found), {"file": given["file"]}
    notes = [table.account(), *_on_encoding(found[0], spec)]
    columns = _columns(table, spec, notes)
    if spec.column is None and not table.is_one_series:
        if all(is_value(name) for name in table.header.names[:3]):
            problem = f"{table.name} seems to have no header. Add a row of names, or give --column."
            return Survey(columns, None, keys, notes, problem)
        if (name := _first_series(columns)) is None:
            return Survey(columns, None, keys, notes, f"{table.name} has no column of numbers.")
        keys["column"] = name
    keys |= {key: value for key, value in found[0].keys.items() if len(found) == 1} | dict(given)
    try:
        series = _read(tables, paths, keys, notes)
    except InputError as error:
        return Survey(columns, None, keys, notes, str(error))
    notes[0] = series.table.account(None if table.is_one_series else series.column)
    if (line := series.timeline) and line.clues.doubt:
        keys["stamp"] = "end"
        notes.append(
            f"The file's times seem to be the ends of their intervals, since {line.clues.doubt}. "
            'If they are starts, set stamp = "start".'
        )
        series = _read(tables, paths, keys, notes)
    if line and line.clues.misplaced:
        notes.append(f"To be joined with other times, it needs a key: {line.clues.misplaced}.")
    if line and line.past and not line.clues.end_known and line.step <= HOUR:
        notes.append(
            'If each time lies within its interval, not at its start, set stamp = "middle".'
        )
    span = _span(series, series.timeline, notes) if series.timeline else None
    return Survey(columns, span, keys, notes)


def survey_network(file: str) -> Survey:
    """Describe a MATPOWER case."""
    case = read_matpower(Path(file))
    load = sum(bus.load for bus in case.buses.values())
    most = sum(plant.most for plant in case.plants)
    totals = f"The loads add up to {load:,.6g} MW, and the generators to {most:,.6g} MW."
    return Survey([], None, {"file": file}, [*case.notes, totals])


def _spec(given: Mapping[str, Any]) -> SeriesSpec:
    for key in given.keys() - SeriesSpec.model_fields.keys():
        raise InputError(f"a series has no key {key!r}. {suggestion(key, SeriesSpec.model_fields)}")
    try:
        return SeriesSpec(**given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]} is {first['input']!r:.60}: {first['msg']}.") from None


def _read(tables: Tables, paths: Sequence[Path], keys: dict[str, Any], notes: list[str]) -> Series:
    """Where several series share the rows, add to `keys` the conditions that pick the first."""
    while True:
        try:
            return read_series(tables, paths, SeriesSpec(**keys), tentative=True)
        except RepeatedTimeError as error:
            where = keys.get("where", {})
            if not error.choice or error.choice[0] in where or len(where) >= _MOST_CONDITIONS:
                raise
            name, cell, others = error.choice
            keys["where"] = {**where, name: cell}
            notes.append(f"Each {name} has its own series: {', '.join(others)}.")


def _on_encoding(table: Table, spec: SeriesSpec) -> list[str]:
    name = next((name for name in table.header.names if not name.isascii()), "")
    if spec.encoding or not name or not table.grid.guessed_encoding:
        return []
    others = other_readings(",".join(table.header.names), table.grid.guessed_encoding)
    shown = "".join(f"; {codec} gives {text[:24]!r}" for codec, text in list(others.items())[:3])
    return [f"The file is not UTF-8. If its names look wrong, set encoding{shown}."]


def _columns(table: Table, spec: SeriesSpec, notes: list[str]) -> list[Column]:
    count = len(table.header.parts)
    if count > MOST_COLUMNS_DESCRIBED:
        notes.append(f"The first {MOST_COLUMNS_DESCRIBED} of {count:,} columns are described.")
    times = _time_columns(replace(table, notes=[]), spec)
    places = range(min(count, MOST_COLUMNS_DESCRIBED))
    columns = (_column(table, i, spec, is_time=i in times) for i in places)
    return [column for column in columns if column.name or column.values]


def _time_columns(table: Table, spec: SeriesSpec) -> set[int]:
    """Return the columns that make up the time, and any others that hold dates or clocks."""
    places = range(min(len(table.header.parts), MOST_COLUMNS_DESCRIBED))
    found = {i for i in places if role_of(table, i) not in (None, "period", "interval")}
    with suppress(InputError):  # it is raised again when the series is read
        roles = time_roles(table, spec, None)[0]
        times = read_times(table, spec, roles, None)
        found.update(times.columns if times else ())
    return found


def _column(table: Table, index: int, spec: SeriesSpec, *, is_time: bool) -> Column:
    name, cells = table.header.names[index], table.text(index)
    cells = cells.filter(~marked_missing(cells))
    some = listed(cells[:20])
    first = some[0].replace(TYPED, "")[:100] if some else ""
    holds = "numbers" if 2 * sum(map(is_number, some)) > len(some) else "text"
    holds = "time" if is_time else holds if some else "nothing"
    figures, count = [], len(cells)
    if holds == "numbers":
        try:
            numbers = read_numbers(table, index, spec.decimal, spec.missing)
        except InputError:
            numbers = np.zeros(0)  # the cause is given once the column is chosen
        if len(numbers := numbers[np.isfinite(numbers)]):
            count = len(numbers)
            figures = [float(numbers.min()), float((numbers / count).sum()), float(numbers.max())]
    return Column(name, holds, count, len(table.rows) - count, first, *figures)


def _first_series(columns: list[Column]) -> str | None:
    """Prefer a column whose values vary, and do more than count the rows."""
    names = [column.name for column in columns]
    numeric = [c for c in columns if c.holds == "numbers" and c.name and names.count(c.name) == 1]

    def is_dull(column: Column) -> bool:
        if column.least is None or column.most is None:
            return False
        counts_rows = column.least in (0, 1) and column.most - column.least == column.values - 1
        return column.least == column.most or counts_rows

    return min(numeric, key=is_dull).name if numeric else None


def _span(series: Series, line: Timeline, notes: list[str]) -> Span:
    def shown(start: np.ndarray) -> list[str]:
        return [time[5 * series.yearless :] for time in iso(start, line.zoned)]

    valued = np.isfinite(series.values)
    start = distinct(line.start[valued] if valued.any() else line.start)
    lacking = np.ceil(nominal(np.diff(start)) / max(line.step, 1)).astype(int) - 1
    if not line.zoned and (skipped := spring_gaps(start, line.step)).any():
        lacking[skipped] = 0
        hours = ", ".join(shown(start[:-1][skipped][:5] + line.step))
        notes.append(f"Not counted as a gap is the hour that summer time may skip: {hours}.")
    gaps = np.flatnonzero(lacking > 0)
    longest = np.sort(gaps[np.argsort(-lacking[gaps], kind="stable")[:MOST_GAPS_LISTED]])
    begins = shown(shifted(start[longest], line.step, 1))
    named = (
        f"no zone, though the header names {line.clues.named_zone}"
        if line.clues.named_zone
        else "no zone"
    )
    first, last = shown(start[[0, -1]])
    return Span(
        first=first,
        last=last,
        step=in_words(line.step) if line.step else None,
        step_seconds=line.step or None,
        clock="UTC" if line.zoned else named,
        values=int(valued.sum()),
        gaps=len(gaps),
        missing_steps=int(lacking[gaps].sum()),
        longest_gaps=list(map(Gap, begins, lacking[longest].tolist())),
    )
