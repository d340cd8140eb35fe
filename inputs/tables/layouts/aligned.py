"""Columns that runs of tabs or spaces line up on a screen.

A run is one gap, so an empty cell leaves no trace but the places of the cells beside it.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from ....core.errors import InputError
from ...cells import is_missing, quoted
from ..grid import HEAD_ROWS, Row, is_value
from ..separators import COMMENT, UNIT
from ..strings import Strings, listed, strings

Pattern = re.Pattern[str]
Span = tuple[int, int]

_QUOTED = r'"(?:[^"]|"")*"(?!\S)|'
_WORDS = re.compile(_QUOTED + r"\S+")
_STAMPED = re.compile(_QUOTED + r"\d+[-./]\w+[-./]\d+ \d\d?:\d\d\S*(?: [AP]M\b)?|\S+")
_PHRASES = re.compile(_QUOTED + r"\S+(?: \S+)*")
_SLOTS = re.compile(rf"(?:^|(?<= ))(?:{_QUOTED}\S*)")
_TABBED = re.compile(r"[^\t ](?:[^\t]*[^\t ])?")
_TAB_WIDTHS = (8, 4, 2)
_HEADER_ROWS = 4


def realigned(lines: Strings, comments: Collection[int], separator: str, name: str) -> Strings:
    """Return the lines with UNIT between their cells, or None if each tab ends a cell."""
    start = next(place for place in range(len(lines) + 1) if place not in comments)
    start = max(start - 1, 0)
    head = dict(enumerate(listed(lines[start : start + HEAD_ROWS]), start))
    cell = _TABBED if separator == "\t" else _WORDS
    data = [i for i, line in head.items() if i not in comments and _is_data(cell.findall(line))]
    middle = data[len(data) // 2] if data else 0
    # The header is the last text above the data, and is a comment only if nothing else is there.
    above = [i for i, line in head.items() if i < middle and line.strip() and i not in data]
    above = [i for i in above if not any(map(is_value, cell.findall(head[i])))] or above
    above = [i for i in above if i not in comments] or above[-1:]
    above = [i for i in above[-_HEADER_ROWS:] if not any(i < j < above[-1] for j in data)]
    headers = [COMMENT.sub(lambda mark: " " * len(mark[0]), head[i], count=1) for i in above[::-1]]
    rows = [head[i] for i in data if above and i > above[-1]]
    if not rows:
        return None if separator == "\t" else strings(map(_by_words, listed(lines)))
    columns = _by_tabs(headers, rows, name) if separator == "\t" else _by_spaces(headers, rows)
    if columns is None:
        return None
    found, other_table, apart = [], 0, False
    for place, line in enumerate(listed(lines)):
        pattern = columns.cell if place > above[-1] else columns.name
        cells = pattern.findall(line) if line.strip() else []
        if place >= above[0] and place not in comments and 0 < len(cells) != columns.count:
            if apart and not any(map(is_value, cells)):
                other_table = len(cells)
            elif len(cells) < columns.count and len(cells) != other_table:
                cells = columns.spread(line, cells, f"{name}, line {place + 1}")
        apart = place > above[-1] and (not cells or (apart and len(cells) == 1))
        found.append(UNIT.join(cells))
    return strings(found)


def _by_words(line: str) -> str:
    return UNIT.join(_WORDS.findall(line))


def _is_data(cells: Row) -> bool:
    cells = [cell.strip('"') for cell in cells]
    values = sum(map(is_value, cells))
    return values > 0 and 3 * (values + sum(map(is_missing, cells))) >= len(cells)


@dataclass(frozen=True)
class _Columns:
    """A header and the rows under it, with the patterns that find their cells."""

    header: str
    rows: Sequence[str]
    separator: str
    name: Pattern
    cell: Pattern

    @cached_property
    def count(self) -> int:
        return len(self.name.findall(self.header))

    @property
    def fits(self) -> bool:
        """Whether the fullest rows have a cell for each name."""
        counts = sorted(len(self.cell.findall(row)) for row in self.rows)
        return self.count in (counts[-1], counts[len(counts) // 2])

    def spread(self, line: str, cells: Row, place: str) -> Row:
        """Put the cells of a short row in the columns that they stand in."""
        slots = self.cell.sub("x", line).split(self.separator)
        if self._has_single_gaps and len(slots) == self.count and slots.count("x") == len(cells):
            remaining = iter(cells)
            return [next(remaining) if slot == "x" else "" for slot in slots]
        choices = {_places(measure(self.cell, line), spans) for measure, spans in self._rulers}
        choices.discard(())
        if len(choices) == 1:
            filled = dict(zip(choices.pop(), cells, strict=True))
            return [filled.get(column, "") for column in range(self.count)]
        if (
            len(cells) > 1
            and is_value(cells[-1])
            and not cells[0].endswith(":")
            and _is_data(cells)
        ):
            raise InputError(
                f"{place}: {quoted(line)} has {len(cells)} cells for {self.count} columns, and its "
                "spacing does not tell which is empty. Write NA in the empty cell, or save the "
                "file with one separator between cells."
            )
        return cells

    @cached_property
    def _full_rows(self) -> list[str]:
        return [row for row in self.rows if len(self.cell.findall(row)) == self.count]

    @cached_property
    def _has_single_gaps(self) -> bool:
        return not any(2 * self.separator in row for row in self._full_rows or [self.header])

    @cached_property
    def _rulers(self) -> list[tuple[Callable[[Pattern, str], list[Span]], list[Span]]]:
        """Each way to measure a line under which the columns keep apart, with their extents."""
        rulers = []
        for width in _TAB_WIDTHS if self.separator == "\t" else _TAB_WIDTHS[:1]:
            measure = partial(_on_screen, width)
            rows = [measure(self.cell, row) for row in self._full_rows]
            if spans := _extents([measure(self.name, self.header), *rows]):
                rulers.append((measure, spans))
        if rulers:
            return [*rulers]
        count = partial(_by_count, self.separator)
        ends_in_a_value = any(is_value(self.cell.findall(row)[-1]) for row in self._full_rows)
        if self.separator == " " and ends_in_a_value:
            return []  # a short row may then lack any of its cells
        rows = [count(self.cell, row) for row in self._full_rows] or [count(self.name, self.header)]
        return [(count, rows[0])] if all(row == rows[0] for row in rows) else []


def _on_screen(tab_width: int, cell: Pattern, line: str) -> list[Span]:
    ends = (len(line[: found.end()].expandtabs(tab_width)) for found in cell.finditer(line))
    return [(end - len(text), end) for end, text in zip(ends, cell.findall(line), strict=True)]


def _by_count(separator: str, cell: Pattern, line: str) -> list[Span]:
    counts = (line.count(separator, 0, found.start()) for found in cell.finditer(line))
    return [(count, count + 1) for count in counts]


def _extents(rows: list[list[Span]]) -> list[Span]:
    """Return the stretch of the line that each column takes, or nothing if two run together."""
    spans = [
        (min(start for start, _ in cells), max(end for _, end in cells))
        for cells in zip(*rows, strict=True)
    ]
    return spans if all(spans[i][1] < spans[i + 1][0] for i in range(len(spans) - 1)) else []


def _places(cells: list[Span], columns: list[Span]) -> tuple[int, ...]:
    """Return the one column that each cell lies in, or nothing if that fails for any."""
    under = [
        [index for index, (left, right) in enumerate(columns) if start < right and left < end]
        for start, end in cells
    ]
    places = tuple(found[0] for found in under if len(found) == 1)
    return places if len(set(places)) == len(cells) else ()


def _by_tabs(headers: list[str], rows: list[str], file: str) -> _Columns | None:
    """Runs of tabs are gaps if, with a cell for each tab, values would stand under no name."""
    header = max(headers, key=lambda line: len(_TABBED.findall(line)))
    columns = _Columns(header, rows, "\t", _TABBED, _TABBED)
    names, cells = header.split("\t"), [row.split("\t") for row in rows]
    named = {index for index, name in enumerate(names) if name.strip()}
    filled = {index for row in cells for index, cell in enumerate(row) if cell.strip()}
    too_few_names = not columns.fits and max(len(_TABBED.findall(r)) for r in rows) > columns.count
    has_runs = "\t\t" in header or any("\t" * 2 in row for row in rows)
    even = all(len(row) == len(names) for row in cells)
    unnamed_index = filled - named == {0} and (even or not has_runs)
    padded = even and len(names) - 1 not in filled
    if filled <= named or too_few_names or unnamed_index:
        return None
    if padded and len(headers) == 1 and columns.fits and 0 in named:
        raise InputError(
            f"{file}: its values stand under no name if each tab ends a cell, and its last "
            "column is then empty. Save it with one tab between cells and a name on each column."
        )
    return None if padded else columns


def _by_spaces(headers: list[str], rows: list[str]) -> _Columns:
    """Names and times may hold single spaces, so try each way to find cells until the two agree."""
    single = _Columns(headers[0], rows, " ", _SLOTS, _SLOTS)
    slots = [_SLOTS.findall(row) for row in rows]
    delimited = "  " not in headers[0] and all(len(row) == single.count for row in slots)
    if delimited and not all(map(all, slots)):
        return single  # one space ends each cell, even an empty one
    for header in headers:
        ways = [(_WORDS, _WORDS), (_WORDS, _STAMPED), (_PHRASES, _WORDS), (_PHRASES, _STAMPED)]
        names, cells = _PHRASES.findall(header), _STAMPED.findall(rows[0])
        if [" " in name for name in names] != [" " in cell for cell in cells]:
            ways.insert(0, (_PHRASES, _STAMPED))
        for name, cell in (*ways, (_PHRASES, _PHRASES)):
            if (columns := _Columns(header, rows, " ", name, cell)).fits:
                return columns
    return single if delimited else _Columns(headers[0], rows, " ", _WORDS, _WORDS)
