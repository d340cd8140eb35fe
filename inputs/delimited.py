"""Split CSV, TSV and their relatives into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..core.errors import InputError
from .cells import TYPED, is_missing, is_number, quoted
from .grid import HEAD_ROWS, Grid, Row, check_size, is_value
from .text import decode

# In order of precedence: a comma is the likeliest to be there for another reason.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r'\s*(?:"?#(?!(?:N/?A|NV|[A-Z/0]+[!?])(?:\W|$))|//|```)')
_NUMBERED = re.compile(r'"?#\d')
_LONGEST_LINE = 1_000_000


def read_delimited(content: bytes, name: str, encoding: str | None, decimal: str | None) -> Grid:
    text, codec = decode(content, name, encoding)
    check_size(name, text.count("\n"), 1)
    if re.match(r'\s*(?:<[!?a-zA-Z][^>]*>\s*<|\[?\s*\{\s*")', text):
        raise InputError(
            f"{name} holds HTML, XML or JSON, not a table. Download it as CSV or xlsx."
        )
    lines = text.replace(TYPED, "").split("\n")
    del text
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{name} has a line of more than {_LONGEST_LINE:,} characters.")
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?[;,]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _find_separator(lines, name, decimal)
    layout = f"separated by {_SEPARATORS[separator]}" if separator else "one column"
    grid = Grid(name, f"{codec} text, {layout}", separator)
    grid.fill(_records(lines, separator, grid))
    return grid


def _split(line: str, separator: str) -> Row:
    try:
        cells = next(csv.reader([line.strip(" ")], **_dialect(separator)), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _dialect(separator: str) -> dict[str, Any]:
    return {"delimiter": separator or "\x1f", "skipinitialspace": True}


def _find_separator(lines: list[str], name: str, decimal: str | None) -> str:
    """Choose the first separator that sets values apart on about as many lines as any does."""
    start = next((i for i, line in enumerate(lines) if line and not _COMMENT.match(line)), 0)
    sample = [line[:2000] for line in lines[max(start - 1, 0) : start + HEAD_ROWS] if line.strip()]
    data = [line for line in sample if not _COMMENT.match(line)]
    counts = {}
    for separator in _SEPARATORS:
        rows = (_split(line, separator) for line in data)
        counts[separator] = sum(len(row) > 1 and any(map(is_value, row)) for row in rows)
    spaces = counts.pop(" ")
    whole = [i for i, line in enumerate(sample) if _is_one_value(line)]
    enough = max(1, max(*counts.values(), len(whole)) / 2)
    chosen = next((mark for mark, count in counts.items() if count >= enough), "")
    if chosen in ("", ",") and len(whole) >= enough:
        above = [line for line in sample[: whole[len(whole) // 2]] if not _is_one_value(line)]
        above = [line for line in above if not _COMMENT.match(line)] or above
        return _beside_whole_numbers(above[-1], sample[whole[-1]], name, decimal) if above else ""
    if spaces > 2 * counts.get(chosen, 0) and not any(mark in data[-1] for mark in "\t;|,"):
        return " "
    return chosen or next((mark for mark in counts if data and mark in data[0]), "")


def _is_one_value(line: str) -> bool:
    cells = _split(line, "")
    return len(cells) == 1 and (is_value(cells[0]) or is_missing(cells[0]))


def _beside_whole_numbers(header: str, line: str, name: str, decimal: str | None) -> str:
    """Decide by the header whether "12,5" is one number or two."""
    if len(_split(header, ",")) < 2:
        return next((mark for mark in "\t;|" if mark in header), "")
    if decimal is None and ", " in header and "," in line and is_number(line.strip()):
        raise InputError(
            f"{name}: under the header {quoted(header)}, {quoted(line)} may be one number or two. "
            'Set decimal = "," for one, or decimal = "." for two.'
        )
    return "" if decimal == "," or (", " in header and "," not in line) else ","


def _records(lines: list[str], separator: str, grid: Grid) -> Iterator[tuple[int, Row]]:
    """Yield each record with its first line, and set the comments aside."""
    record: list[str] = []
    first = 0
    # "#1" is a name in a column of names, but a row that was commented out in one of numbers.
    sample = islice((line for line in lines if line and not _COMMENT.match(line)), HEAD_ROWS)
    named = not any(is_value(cell) for line in sample for cell in _split(line, separator)[:1])

    def feed() -> Iterator[str]:
        nonlocal first
        for number, line in enumerate(lines, 1):
            if not record:
                comment = _COMMENT.match(line)
                if comment and not (named and separator and _NUMBERED.match(line)):
                    grid.comments[number] = _split(line[comment.end() :].lstrip('"'), separator)
                    continue
                first = number
            record.append((line.strip() if separator == " " else line) + "\n")
            yield record[-1]

    try:
        for row in csv.reader(feed(), **_dialect(separator)):
            if len(record) > 1:
                # A stray quotation mark would swallow the rows below it without a word.
                list(csv.reader(record, strict=True, **_dialect(separator)))
            record.clear()
            yield first, list(map(str.strip, row))
    except csv.Error:
        raise InputError(
            f"{grid.name}, line {first}: a quotation mark is not closed, or a cell is longer "
            f"than {csv.field_size_limit():,} characters."
        ) from None
