"""Find where a table's header is, what its columns are called, and where its rows end."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ..cells import TYPED, fold, is_number, to_number
from .grid import Grid, Row, is_text, is_value
from .stamps import is_stamp
from .strings import listed

TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:mean|average|avg|median|min|max|count|mittelwert):?", re.IGNORECASE)
_PROSE = re.compile(r"^[*©(\[†]|:|\S+\s+\S+\s+\S|^(?:source|note|quelle|end\b)", re.IGNORECASE)
_SPOILT = re.compile(r"^[-+]?inf|^[<>~]?-?\d+(?:[.,]\d|\s)|\s-?\d+[.,]\d+$", re.IGNORECASE)
_WORDS = re.compile(r"^\D.*[^\W\d]|[^\W\d]{3}.*\s.*[^\W\d]{3}|^[-=*_]{4}")
_UNIT = re.compile(r"^[(\[]|[/%€$£¢]|^[kMG]?Wh?$|^p\.?u\.?$", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The names of the columns, each as its parts from the top header row down."""

    parts: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    start: int

    @property
    def names(self) -> list[str]:
        return [" ".join(" ".join(parts).replace(TYPED, "").split()) for parts in self.parts]

    def spellings(self, index: int) -> list[str]:
        """A column goes by any unbroken run of its parts."""
        parts = self.parts[index]
        ends = range(len(parts) + 1)
        return [" ".join(parts[start:end]) for end in ends for start in range(end)]

    def has(self, name: str) -> bool:
        """Tell whether a column has all of this name, and does not just begin with it."""
        return bool(self.matches(name, whole=True))

    def matches(self, name: str, *, whole: bool = False) -> list[int]:
        """Return the columns that match best: exactly, but for case and unit, or by beginning."""
        key = fold(name)
        tests = [
            lambda spelling: spelling == name,
            lambda spelling: fold(spelling) == key,
            lambda spelling: fold(spelling).startswith((key + "(", key + "[") if whole else key),
        ]
        for test in tests if key else []:
            found = [i for i in range(len(self.parts)) if any(map(test, self.spellings(i)))]
            if found:
                in_full = [i for i in found if self.names[i] == name] if len(found) > 1 else []
                return in_full or found
        return []


def value_columns(rows: list[Row]) -> set[int]:
    """Return the columns in which numbers and times are not outnumbered by text."""
    columns = enumerate(zip_longest(*rows, fillvalue=""))
    return {
        i for i, cells in columns if sum(map(is_value, cells)) >= max(1, sum(map(is_text, cells)))
    }


def choose_header(grid: Grid, names: Sequence[str]) -> Header:
    """Return the likeliest header among those that have one of `names`, or else among all."""
    candidates = list(_headers(grid, names))
    named = [header for header in candidates if any(map(header.matches, names))]
    wide = [header for header in named or candidates if len(header.parts) >= grid.widths[-1]]
    if not named:  # then prefer one that has full rows under it, and no further details
        usual = np.median(grid.widths[:1000])
        wide.sort(key=lambda header: 2 * grid.widths[header.start :][:1].sum() < usual)
    return (wide or named or candidates)[0]


def _headers(grid: Grid, names: Sequence[str]) -> Iterator[Header]:
    """Yield the rows that may be the header, the likeliest first."""
    rows = [row[:50] for row in grid.head]
    data = [row for row in rows if any(map(is_value, row))]
    typed = value_columns(data[len(data) // 2 :]) or {len(rows[-1]) - 1}
    usual = Counter(grid.widths[len(rows) // 2 : len(rows)].tolist()).most_common(1)[0][0]
    run: list[int] = []
    for index, row in enumerate(rows):
        if any(map(is_value, row)) and not _names_the_times(row, rows[index + 1 : index + 4]):
            if run:
                yield _without_bad_data(grid, run, names)
            run = []
        elif any(is_text(row[i]) for i in typed if i < len(row)):
            is_title = usual > 1 and not any(row[1:]) and not (run and _UNIT.search(row[0]))
            run += [] if is_title else [index]
    if run:
        yield _without_bad_data(grid, run, names)
    if above := [line for line, row in grid.comments.items() if line < grid.lines[0] and any(row)]:
        yield Header(tuple((cell,) for cell in grid.comments[above[-1]]), (above[-1],), 0)
        if len(above) > 1 and len(grid.comments[above[-2]]) == len(grid.comments[above[-1]]):
            parts = zip(*(grid.comments[line] for line in above[-2:]), strict=True)
            yield Header(tuple(parts), tuple(above[-2:]), 0)  # names, and then their units
    # Names that are themselves numbers, such as years.
    wide = next(index for index in range(len(rows)) if grid.widths[index] >= usual)
    yield _combine(grid, [wide])


def _names_the_times(row: Row, below: list[Row]) -> bool:
    """Tell whether a row such as "time,1,2" heads a column of times."""
    named = re.search("time|date|zeit|datum", row[0], re.IGNORECASE) and not row[0].endswith(":")
    return bool(named and below and all(is_stamp(other[0]) for other in below))


def _without_bad_data(grid: Grid, run: list[int], names: Sequence[str]) -> Header:
    """Keep a spoilt first row of data, such as "about 12", from passing for a row of units."""
    while len(run) > 1:
        row = grid.head[run[-1]]
        spoilt = any(map(_SPOILT.search, row)) or (len(row) == 1 and not _UNIT.search(row[0]))
        named_above = any(map(_combine(grid, run[:-1]).matches, names))
        if not spoilt or not named_above or any(map(_combine(grid, run[-1:]).matches, names)):
            break
        run = run[:-1]
    return _combine(grid, run)


def _combine(grid: Grid, run: list[int]) -> Header:
    """Join several header rows. A name above a gap spreads to the right, as a merged cell does."""
    run = run[-6:]
    width = max(len(grid.head[index]) for index in run[-2:])
    first = next(index for index in run if len(grid.head[index]) >= width or index == run[-1])
    if len(grid.head[run[-1]]) >= max(grid.widths[run[-1] : len(grid.head)][:20]):
        width = len(grid.head[run[-1]])
        first = next((i for i in run if len(grid.head[i]) == width), first)
    kept = [index for index in run if index >= first]
    columns = list(zip_longest(*(grid.head[index] for index in kept), fillvalue=""))[:width]
    parts: list[tuple[str, ...]] = []
    left = ("",) * len(kept)
    for cells in columns:
        own = next((level for level, cell in enumerate(cells) if cell), 0)
        left = left[:own] + cells[own:]
        parts.append(tuple(cell for cell in left if cell))
    return Header(tuple(parts), tuple(grid.lines[kept].tolist()), run[-1] + 1)


def footnotes(grid: Grid, header: Header) -> int:
    """Count the rows of notes and summaries at the foot of the table."""
    body = grid.tail[max(0, header.start - len(grid) + len(grid.tail)) :]
    typed = value_columns([row[:50] for row in grid.head[header.start :]])
    seen = Counter((i, cell) for row in body for i, cell in enumerate(row))
    count = _text_below(grid, body, len(typed))
    for row in reversed(body[: len(body) - count]):
        column, label = next(((i, c) for i, c in enumerate(row) if is_text(c)), (0, ""))
        unique = column in typed or seen[column, label] == 1
        if unique and (TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label)):
            on_the_right = any(row[:column])
            is_note = not on_the_right or _adds_up(grid, header, len(grid) - 1 - count)
        elif (
            column == 0
            and unique
            and len(row) - row.count("") < len(header.parts)
            and _is_trailer(row, body)
        ):
            is_note = True
        elif not unique or any(row[:column]) or not _WORDS.search(label):
            is_note = False
        elif column not in typed:
            is_note = bool(_PROSE.search(label)) and not any(map(is_value, row))
        else:
            among_numbers = len(header.parts) == 1 or any(map(is_number, row))
            is_note = not among_numbers or bool(_PROSE.search(label) or TOTAL.match(label))
        if not is_note:
            break
        count += 1
    return count


def _text_below(grid: Grid, body: list[Row], typed_columns: int) -> int:
    """Count the rows after the last empty one, if they are a table with no values in it."""
    inner = grid.blanks[grid.blanks < grid.lines[-1]]
    count = int((grid.lines > inner[-1]).sum()) if len(inner) and typed_columns > 1 else 0
    is_text_alone = 0 < count < len(body) and not any(
        is_value(cell) for row in body[-count:] for cell in row
    )
    return count if is_text_alone else 0


def _is_trailer(row: Row, body: list[Row]) -> bool:
    """Tell whether a letter marks each record's type, and this row is of another than the rest."""
    types = {other[0] for other in body[len(body) // 2 : -1]}
    letters = row[0] + "".join(types)
    return (
        row is body[-1] and len(types) == 1 and bool(re.fullmatch(r"([A-Z])(?!\1)[A-Z]", letters))
    )


def _adds_up(grid: Grid, header: Header, row: int) -> bool:
    """Tell whether the row begins with the sum of the numbers above it."""
    *above, last = listed(grid.fetch(0, np.arange(header.start, row + 1)))
    for mark in ".,":
        total = sum(to_number(cell, mark) or 0 for cell in above)
        if math.isclose(total, to_number(last, mark) or math.nan, rel_tol=1e-3):
            return True
    return False
