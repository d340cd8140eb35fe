"""Several tables in one file, one below another, as when a site's details precede its series."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....core.arrays import Indices
from ....core.errors import InputError
from ...cells import TYPED, fold
from ..grid import Grid, Row, is_text, is_value
from ..header import value_columns
from ..stamps import is_stamp
from ..strings import marked_missing, matching_words, starts_with_a_digit

MOST_TABLES = 1_000
#: A table as short as this, above a longer one, describes the site and is no series.
DETAIL_ROWS = 2
_COLUMNS = 12  # enough of a row to tell names from values
_CONTEXT = 12
_TIME_WORD = re.compile("time|date|zeit|datum|day|hour", re.IGNORECASE)


def sections(grid: Grid) -> list[Grid]:
    """Cut the grid above each header that is not a repeat of the one before."""
    starts, known = [0], set[tuple[str, ...]]()
    first_name = None
    for place, row in zip(*_candidates(grid), strict=True):
        if tuple(row) in known and not _follows_a_title(grid, place, known):
            continue
        begin = max(starts[-1], place - _CONTEXT)
        *above, _, below = grid.rows(np.arange(begin, place + 2))
        top = place
        while above and _is_heading(above[-1]) and not _follows_a_blank(grid, top):
            top -= 1
            above.pop()
        if data := [cells for cells in above if not _is_heading(cells)]:
            apart = top < place or _follows_a_blank(grid, top) or row[0] == first_name
            if not _starts_a_table(row, data, below, apart=apart):
                continue
            starts.append(top)
        known, first_name = set(map(tuple, grid.rows(np.arange(top, place + 1)))), row[0]
        if len(starts) > MOST_TABLES:
            break
    starts = sorted({*starts, *_under_comments(grid)})
    if len(starts) > MOST_TABLES:
        raise InputError(
            f"{grid.name} has more than {MOST_TABLES:,} tables, which is the limit. "
            "Save the one that you need in a file of its own."
        )
    if len(starts) == 1:
        return [grid]
    parts = [grid.part(start, stop) for start, stop in pairwise([*starts, len(grid)])]
    details = parts[0].head if len(parts[0]) <= DETAIL_ROWS + 1 else []
    return [parts[0], *(replace(part, details=details) for part in parts[1:])]


def _under_comments(grid: Grid) -> list[int]:
    """Return the rows that follow a comment which is a new header, such as "# time,other"."""
    leading = [row for line, row in grid.comments.items() if line < grid.lines[0]]
    known = [row for row in (*leading, *grid.head) if len(row) > 1 and _is_heading(row)]
    firsts, starts = {fold(row[0]) for row in known}, list[int]()
    for line, row in grid.comments.items():
        inside = grid.lines[0] < line < grid.lines[-1] and len(starts) < MOST_TABLES
        if inside and row and fold(row[0]) in firsts and row not in known and _has_names(row):
            place = int(np.searchsorted(grid.lines, line))
            above, below = grid.rows(np.array([place - 1, place]))
            starts += [] if _is_heading(above) or _is_heading(below) else [place]
    return starts


def _candidates(grid: Grid) -> tuple[list[int], list[Row]]:
    """Return the rows that have more words, and far fewer figures, than the next."""
    words, figures = np.zeros((2, len(grid)), dtype=np.int8)
    leading = np.zeros(len(grid), dtype=bool)
    for column in range(min(grid.widths.max(), _COLUMNS)):
        cells = grid.column(column)
        figure = starts_with_a_digit(cells) | matching_words(cells, rf"^[-+(.,$€£{TYPED}]*\d")
        figures += figure
        words[~figure] += ~marked_missing(cells.filter(~figure))
        leading = leading if column else figure
    likely = (words[:-1] > np.maximum(words[1:], 1)) & (2 * figures[:-1] < figures[1:])
    likely &= 2 * figures[:-1] < words[:-1]
    # A header with one word, as "time,100" or ",price", is known by the times above and below.
    odd = ~leading[:-1] & leading[1:] & (words[:-1] == 1) & (grid.widths[:-1] > 1)
    places: Indices = np.flatnonzero(likely | (odd & (odd.sum() <= MOST_TABLES)))
    found = zip(places.tolist(), grid.rows(places), strict=True)
    rows = {place: row for place, row in found if _has_names(row) or _heads_times(row)}
    return list(rows), list(rows.values())


def _has_names(row: Row) -> bool:
    return len(set(filter(is_text, row[:_COLUMNS]))) > 1 and not any(map(is_stamp, row[:_COLUMNS]))


def _heads_times(row: Row) -> bool:
    return bool(_TIME_WORD.fullmatch(row[0])) or (not row[0] and _is_heading(row))


def _is_heading(row: Row) -> bool:
    """Tell whether a row is a title or holds names: it has no values, or is a lone text."""
    return not any(map(is_value, row[:_COLUMNS]))


def _follows_a_blank(grid: Grid, place: int) -> bool:
    line = grid.lines[place] - 1
    at = np.searchsorted(grid.blanks, line)
    return bool(at < len(grid.blanks) and grid.blanks[at] == line)


def _follows_a_title(grid: Grid, place: int, known: set[tuple[str, ...]]) -> bool:
    if grid.widths[place - 1] > 1:
        return False
    (row,) = grid.rows(np.array([place - 1]))
    return is_text(row[0]) and tuple(row) not in known


def _starts_a_table(row: Row, above: list[Row], below: Row, *, apart: bool) -> bool:
    """Tell a header from a spoilt row of data, which must not end the table in silence."""
    typed = value_columns([cells[:_COLUMNS] for cells in above])
    names = [row[i] for i in typed if i < len(row) and is_text(row[i])]
    reshaped = len(list(filter(None, below))) > max(map(len, above)) or len(below) < min(
        len(list(filter(None, cells))) for cells in above
    )
    if len(above) == 1 and not is_stamp(above[0][0]) and any(map(is_stamp, above[0][1:3])):
        return apart  # weekdays under a row of dates
    if len(set(names)) < 2:
        return apart and (reshaped or (_heads_times(row) and is_stamp(above[-1][0])))
    return apart or reshaped or len(above) == 1 or any(map(_TIME_WORD.search, names))
