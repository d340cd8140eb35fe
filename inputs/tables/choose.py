"""Open files, and choose among their sheets, members and tables the ones that have a column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

import numpy as np

from ...core.errors import InputError, suggestion
from ..cells import counted, is_number, quoted
from .delimited import read_delimited
from .files import Content, Unpacker
from .grid import Grid, check_size
from .header import Header, choose_header
from .layouts import days_by_hours
from .layouts.sections import DETAIL_ROWS, sections
from .parquet import is_parquet, read_parquet
from .table import Table, table_under
from .workbook import EVERY_SHEET, Workbook, is_workbook

_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz"}


@dataclass(frozen=True)
class Request:
    """Which table is wanted: one with any of `names`, or without them a grid of days and hours."""

    names: Sequence[str] | None = None
    sheet: str | None = None
    numbers: Sequence[int] | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class _Found:
    """One table of a file, which is built only if it is chosen."""

    size: int
    fits: bool
    build: Callable[[], Table]
    holds_numbers: bool = True
    fits_exactly: bool = True


def open_table(path: Path, request: Request) -> Table:
    """Return the one table in `path` that is asked for."""
    first, *others = Tables().open_all([path], request)
    if others:
        raise InputError(
            f"{path} holds several such tables, as {others[0].short_name}. "
            "Set sheet to the name of one."
        )
    return first


class Tables:
    """Opens tables, and parses each file once however many of its columns are asked for."""

    def __init__(self) -> None:
        self._contents: dict[tuple[Path, ...], list[list[Content]]] = {}
        self._parsed: dict[tuple[int, str | None, str | None], Grid | Workbook] = {}
        self._sections: dict[Grid, list[Grid]] = {}

    def open_all(self, paths: Sequence[Path], request: Request) -> list[Table]:
        """Return the tables that make up one series: at least one from each of `paths`."""
        if (key := tuple(paths)) not in self._contents:
            self._contents[key] = list(map(Unpacker().contents, paths))
        tables: list[Table] = []
        rows = 0
        for path, contents in zip(paths, self._contents[key], strict=True):
            if not contents:
                raise InputError(f"{path} is empty.")
            if contents[0].member is None:
                found = self._in_file(path, contents[0], request)
            else:
                found = self._in_archive(path, contents, request)
            for one in found:
                tables.append(one.build())
                rows += len(tables[-1].rows)
                check_size(f"{path}, with the files before it,", rows, 1)
        return tables

    def _in_archive(self, path: Path, contents: list[Content], request: Request) -> list[_Found]:
        """Every member that has the column is used, unless `sheet` names some."""
        if (wanted := request.sheet) is not None:
            if named := [one for one in contents if _is_called(str(one.member), wanted)]:
                contents, request = named, replace(request, sheet=None)
            elif not any(is_workbook(one.data) for one in contents):
                offer = suggestion(wanted, [str(one.member) for one in contents])
                raise InputError(f"{path} holds no file {quoted(wanted)}. {offer}")
        found: dict[str, list[_Found]] = {}
        errors = []
        for content in contents:
            try:
                found[content.name] = self._in_file(path, content, request)
            except InputError as error:
                if PurePosixPath(str(content.member).lower()).suffix in _TABLE_SUFFIXES and (
                    content.data and request.sheet is None
                ):
                    raise
                errors.append(error)
        if not found:
            raise errors[0]
        every = [one for tables in found.values() for one in tables]
        largest = max(every, key=lambda one: (one.fits, one.holds_numbers, one.size))
        used = [one for one in every if one.fits and one.holds_numbers] or [largest]
        if request.names is None and not largest.fits:
            names = largest.build().header.names
            used = [one for one in every if _has_header(one, names)]
        if unused := len(contents) - sum(any(one in used for one in t) for t in found.values()):
            used[0] = _noted(used[0], f"{counted(unused, 'other file')} in the archive not used")
        return used

    def _in_file(self, path: Path, content: Content, request: Request) -> list[_Found]:
        key = (id(content), request.encoding, request.decimal)
        if key not in self._parsed:
            self._parsed[key] = _parse(content, request)
        parsed = self._parsed[key]
        if request.sheet is not None and not isinstance(parsed, Workbook):
            raise InputError(f"{content.name} is no workbook, and has no sheets. Leave out sheet.")
        if isinstance(parsed, Grid) and parsed.names is not None:
            return [_in_parquet(path, parsed, request)]
        grids = parsed.sheets(request.sheet) if isinstance(parsed, Workbook) else {"": parsed}
        sheets = {
            name: self._in_grid(path, one, request) for name, one in grids.items() if len(one)
        }
        if not sheets:
            raise InputError(f"{content.name} is empty.")
        fitting = [name for name, found in sheets.items() if found[0].fits]
        if request.sheet == EVERY_SHEET and fitting:
            return [one for name in fitting for one in sheets[name]]
        if len(fitting) > 1:
            what = f"column {quoted(request.names[0])}" if request.names else "days and hours"
            raise InputError(
                f"{content.name} has {what} on several sheets: {', '.join(map(quoted, fitting))}. "
                f'Set sheet to one of them, or sheet = "{EVERY_SHEET}" to read them as one series.'
            )
        name = fitting[0] if fitting else max(sheets, key=lambda name: sheets[name][0].size)
        if others := ", ".join([quoted(other) for other in sheets if other != name][:12]):
            return [
                _noted(one, f"not used are the sheets {others}", sheet=name) for one in sheets[name]
            ]
        return sheets[name]

    def _in_grid(self, path: Path, grid: Grid, request: Request) -> list[_Found]:
        if grid not in self._sections:
            self._sections[grid] = sections(grid)
        parts = self._sections[grid]
        found = [_in_section(path, part, request.names) for part in parts]
        chosen = [number - 1 for number in request.numbers or ()] or [_choose(parts, found)]
        if max(chosen) >= len(parts):
            there = counted(len(parts), "table")
            raise InputError(f"table is {max(chosen) + 1}, but {grid.name} has {there}.")
        if len(parts) == 1:
            return found
        tables = []
        for k in dict.fromkeys(chosen):
            note = f"table {k + 1} of {len(parts)}, which ends on {parts[k].place(-1)}"
            tables.append(_noted(found[k], note, table=k + 1))
        return tables


def _parse(content: Content, request: Request) -> Grid | Workbook:
    if is_workbook(content.data):
        return Workbook(content.data, content.name)
    if is_parquet(content.data):
        return read_parquet(content.data, content.name)
    return read_delimited(content.data, content.name, request.encoding, request.decimal)


def _in_parquet(path: Path, grid: Grid, request: Request) -> _Found:
    if not len(grid) or not grid.names:
        raise InputError(f"{grid.name} is empty.")
    header = Header(tuple((name,) for name in grid.names), (), 0)

    def build() -> Table:
        return Table(path, grid, header, np.arange(len(grid)), [f"Parquet, {counted(len(grid))}"])

    if request.names is None and (melted := days_by_hours.from_table(build())):
        return _Found(len(melted.rows), True, lambda: melted)
    return _Found(len(grid), any(map(header.matches, request.names or ())), build)


def _in_section(path: Path, grid: Grid, names: Sequence[str] | None) -> _Found:
    if names is None and (melted := days_by_hours.from_grid(path, grid)):
        return _Found(len(melted.rows), True, lambda: melted)
    header = choose_header(grid, names or ())
    columns = [column for name in names or () for column in header.matches(name)]
    rows = grid.head[header.start :]
    cells = (row[i] for row in rows for i in columns if i < len(row))
    return _Found(
        len(grid) - header.start,
        bool(columns),
        lambda: table_under(path, grid, header),
        holds_numbers=len(rows) > 100 or any(map(is_number, cells)),
        fits_exactly=any(map(header.has, names or ())),
    )


def _choose(parts: list[Grid], found: list[_Found]) -> int:
    """Return the one table that has the column, or else the longest."""
    longest = max(range(len(found)), key=lambda k: found[k].size)
    fitting = [k for k, one in enumerate(found) if one.fits]
    series = [
        k
        for k in fitting
        if k >= longest or (found[k].size > DETAIL_ROWS and found[k].holds_numbers)
    ]
    series = [k for k in series if found[k].holds_numbers] or series[:1]
    series = [k for k in series if found[k].fits_exactly] or series
    if len(series) > 1:
        places = ", ".join(f"table {k + 1} from {parts[k].place(0)}" for k in series[:6])
        raise InputError(
            f"{parts[0].name} has the series in several tables: {places}. Set table = "
            f"{series[0] + 1} for the first, or list several to read them as one series."
        )
    if fitting and not series:
        raise InputError(
            f"{parts[0].name} has that column only in the details that start on "
            f"{parts[fitting[0]].place(0)}, and not in the table from {parts[longest].place(0)}. "
            f"Name a column of that table, or set table = {fitting[0] + 1}."
        )
    return series[0] if series else longest


def _noted(found: _Found, note: str, **keys: object) -> _Found:
    def build() -> Table:
        table = found.build()
        return replace(table, notes=[*table.notes, note], keys=table.keys | keys)

    return replace(found, build=build)


def _has_header(found: _Found, names: list[str]) -> bool:
    try:
        return found.build().header.names == names
    except InputError:
        return False


def _is_called(member: str, wanted: str) -> bool:
    path = PurePosixPath(member.casefold())
    spellings = (str(path), path.name, path.stem)
    return any(one == wanted.casefold() or fnmatchcase(one, wanted.casefold()) for one in spellings)
