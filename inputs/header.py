"""Find where a table's header is, what its columns are called, and where its rows end."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from .cells import TYPED, fold, is_missing, is_number
from .grid import Grid, Row, is_text, is_value
from .stamps import is_stamp

TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:mean|average|avg|median|min|max|count|mittelwert):?", re.IGNORECASE)
_PROSE = re.compile(r"^[*©(\[†]|:|\S+\s+\S+\s+\S|^(?:source|note|quelle|end\b)", re.IGNORECASE)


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
                return found
        return []


def value_columns(rows: list[Row]) -> set[int]:
    """Return the columns in which numbers and times are not outnumbered by text."""
    columns = enumerate(zip_longest(*rows, fillvalue=""))
    return {
        i for i, cells in columns if sum(map(is_value, cells)) >= max(1, sum(map(is_text, cells)))
    }


def headers(grid: Grid) -> Iterator[Header]:
    """Yield the rows that may be the header, the likeliest first."""
    rows = [row[:50] for row in grid.head]
    typed = value_columns(rows[len(rows) // 2 :]) or value_columns(rows[1:]) or {0}
    usual = Counter(grid.widths[len(rows) // 2 : len(rows)]).most_common(1)[0][0]
    run: list[int] = []
    for index, row in enumerate(rows):
        if any(map(is_value, row)) and not _names_the_times(row, rows[index + 1 : index + 4]):
            if run:
                yield _combine(grid, run)
            run = []
        elif any(is_text(cell) for i, cell in enumerate(row) if i in typed):
            if usual == 1 or any(row[1:]):
                run.append(index)
    if run:
        yield _combine(grid, run)
    if above := [line for line in grid.comments if line < grid.lines[0]]:
        yield Header(tuple((cell,) for cell in grid.comments[above[-1]]), (above[-1],), 0)
    # Names that are themselves numbers, such as years.
    wide = next(index for index in range(len(rows)) if grid.widths[index] >= usual)
    yield _combine(grid, [wide])


def _names_the_times(row: Row, below: list[Row]) -> bool:
    """Tell whether a row such as "time,1,2" heads a column of times."""
    named = re.search("time|date|zeit|datum", row[0], re.IGNORECASE) and not row[0].endswith(":")
    return bool(named and below and all(is_stamp(other[0]) for other in below))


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
    return Header(tuple(parts), tuple(grid.lines[index] for index in kept), run[-1] + 1)


def footnotes(grid: Grid, header: Header) -> int:
    """Count the rows of notes and summaries at the foot of the table."""
    body = grid.tail[max(0, header.start - len(grid.lines) + len(grid.tail)) :]
    labelled = 0 not in value_columns([row[:1] for row in grid.head[header.start :]])
    labels = Counter(row[0] for row in body)
    count = 0
    for row in reversed(body):
        first = row[0]
        if is_missing(first) or is_value(first) or not re.search(r"[^\W\d]{2}|^[-=*_]{4}", first):
            break
        if labelled:
            summary = (_SUMMARY.fullmatch(first) or TOTAL.fullmatch(first)) and labels[first] == 1
            prose = _PROSE.search(first) and labels[first] == 1 and not any(map(is_number, row))
            if not (summary or prose):
                break
        elif first[0].isdigit() and len(re.findall(r"[^\W\d]{3,}", first)) < 2:
            break
        count += 1
    return count
