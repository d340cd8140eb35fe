"""Read one series, from one file or several."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from .cells import fold, is_number, quoted
from .spec import SeriesSpec
from .tables.choose import Request, Tables
from .tables.header import TOTAL
from .tables.numerals import read_numbers, witness
from .tables.roles import Roles, lacks_a_year
from .tables.strings import matching_words, strings
from .tables.table import Table, stacked
from .time.starts import concatenated, find_starts
from .time.steps import in_words
from .time.timeline import Timeline, lay_out
from .time.times import read_times, time_roles


class NoColumnError(InputError):
    """No column is named, and the file is not a grid of days and hours."""


@dataclass(frozen=True)
class Series:
    """One column, scaled and in order of time; the table's rows are in the same order."""

    spec: SeriesSpec
    table: Table
    column: int
    values: Floats
    timeline: Timeline | None
    #: Whether its dates have no year, whether or not they were read.
    yearless: bool
    #: The parts of a time that was not read, because it is needed only to join the series.
    unread: Roles


def request_for(spec: SeriesSpec) -> Request:
    names = None if spec.column is None else [spec.column]
    return Request(names, spec.sheet, spec.table, spec.encoding, spec.decimal)


def read_series(
    tables: Tables, paths: Sequence[Path], spec: SeriesSpec, *, tentative: bool = False
) -> Series:
    """Dates that have no year, or whose names are not sure, are read only if `tentative`."""
    found = tables.open_all(paths, request_for(spec))
    parts = [stacked(alike) for alike in _alike(found, spec)]
    columns = [_value_column(part, spec) for part in parts]
    _check_units(parts, columns)
    for part in parts:
        part.select({key: v if isinstance(v, tuple) else (v,) for key, v in spec.where.items()})
    pairs = list(zip(parts, columns, strict=True))
    roles, unsure = zip(*(time_roles(part, spec, own) for part, own in pairs), strict=True)
    yearless = lacks_a_year(parts[0], roles[0])
    wanted = tentative or not all(unsure) or (not yearless and (spec.timezone or spec.stamp))
    for part, found_roles in zip(parts, roles, strict=True) if wanted else ():
        _leave_out_totals(part, found_roles)
    numbers = [read_numbers(part, column, spec.decimal, spec.missing) for part, column in pairs]
    values, column = np.concatenate(numbers), columns[0]
    if np.isnan(values).all():
        raise InputError(f"{parts[0].name}: column {parts[0].title(column)} holds no values.")
    times = [
        read_times(part, spec, found_roles, own) if wanted else None
        for (part, own), found_roles in zip(pairs, roles, strict=True)
    ]
    timed = zip(parts, times, numbers, strict=True)
    starts = [find_starts(part, own, cells, spec) for part, own, cells in timed if own]
    table, timeline = stacked(parts), None
    if len(starts) == len(parts):
        whole = concatenated(starts, [part.name for part in parts])
        # Summer time can be placed only once the year is known.
        timeline = lay_out(table, whole, values, None if yearless else spec.timezone)
        table.rows, values = table.rows[timeline.rows], values[timeline.rows]
        zone = spec.timezone or ("with offsets" if timeline.zoned else "no zone")
        step = f", step {in_words(timeline.step)}" if timeline.step else ""
        table.notes.append(f"time from {', '.join(map(table.title, whole.columns))} ({zone}){step}")
        if spec.stamp == "middle" and timeline.past:
            table.notes.append(timeline.within_in_words)
            timeline = timeline.on_whole_steps()
    elif starts or (spec.time is None and (spec.timezone or spec.stamp) and not yearless):
        name = parts[times.index(None)].name
        raise InputError(f"{name}: no column of dates was found. Set time to name it.")
    elif len(found) > len(paths) and not (spec.sheet or spec.table or any(unsure)):
        raise InputError(
            f"{found[0].name} and {found[1].short_name} both have the column, and no times tell "
            'whether they are one series. Set sheet to one of them, or sheet = "*" for all.'
        )
    unread = {} if wanted else roles[0]
    return _scaled(_first_rows(Series(spec, table, column, values, timeline, yearless, unread)))


def _leave_out_totals(table: Table, roles: Roles) -> None:
    """Leave out the rows that have "Total" in place of a time, as after each day."""
    pattern = f"(?i)^(?:daily |day )?(?:{TOTAL.pattern})$"
    for column in [roles[role] for role in ("date", "clock", "hour", "period") if role in roles]:
        if not (totals := matching_words(table.text(column), pattern)).all():
            table.leave_out(totals, "as totals")


def _value_column(table: Table, spec: SeriesSpec) -> int:
    if spec.column is not None:
        return table.find(spec.column)
    if table.is_one_series:
        return len(table.header.parts) - 1
    names = enumerate(table.header.names)
    numeric = [quoted(name) for i, name in names if name and any(map(is_number, table.sample(i)))]
    choices = f" Choose from: {', '.join(numeric[:12])}." if numeric else ""
    raise NoColumnError(
        f"column is missing; {table.name} is no grid of days and hours, which needs none.{choices}"
    )


def _alike(tables: list[Table], spec: SeriesSpec) -> Iterable[list[Table]]:
    """Group the files that are written alike, so that each is evidence on how to read the rest."""
    groups: list[list[Table]] = []
    keys: dict[object, list[Table]] = {}
    marks = [witness(strings(one.sample(_value_column(one, spec)))) for one in tables]
    differ = {".", ","} <= set(marks)
    for table, mark in zip(tables, marks, strict=True):
        key = (tuple(map(fold, table.header.names)), table.grid.separator, differ and mark)
        # Rows without times stay in the order of their files.
        if key not in keys or (
            keys[key] is not groups[-1] and not time_roles(table, spec, None)[0]
        ):
            keys[key] = []
            groups.append(keys[key])
        keys[key].append(table)
    return groups


def _check_units(parts: list[Table], columns: list[int]) -> None:
    units: dict[str, str] = {}
    for part, column in zip(parts, columns, strict=True):
        if unit := re.search(r"[(\[](.*?)[)\]]", part.header.names[column]):
            key = fold(unit[1]).replace("€", "eur").replace("$", "usd").replace("£", "gbp")
            units.setdefault(key, f"{part.title(column)} in {part.name}")
    if len(units) > 1:
        raise InputError(
            f"the files name different units: {' and '.join(list(units.values())[:2])}. "
            "Convert one of them, or give both columns one name."
        )


def _first_rows(series: Series) -> Series:
    count, table, line = series.spec.rows, series.table, series.timeline
    if count is None:
        return series
    if count > len(series.values):
        raise InputError(f"rows is {count:,}, but {table.name} has {len(series.values):,}.")
    table.leave_out(np.arange(len(series.values)) >= count, f"after the first {count:,}")
    line = line and line.take(np.arange(count))
    return replace(series, values=series.values[:count], timeline=line)


def _scaled(series: Series) -> Series:
    with np.errstate(over="ignore"):
        values = series.values * series.spec.scale / series.spec.capacity
    if np.isinf(values).any():
        place = series.table.place(int(np.isinf(values).argmax()), series.column)
        raise InputError(f"{place}: the value overflows. Check scale and capacity.")
    return replace(series, values=values)
