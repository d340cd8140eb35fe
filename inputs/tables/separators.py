"""Find what separates the cells of a text file."""

import csv
import re
from typing import Any

from ...core.errors import InputError
from ..cells import is_missing, is_number, quoted
from .grid import HEAD_ROWS, Row, is_value

# In order of precedence: a comma is the likeliest to be there for another reason.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
COMMENT = re.compile(r'\s*(?:"?#(?!(?:N/?A|NV|[A-Z/0]+[!?])(?:\W|$))|//|```)')
#: Stands between cells once they are known, and where there is only one.
UNIT = "\x1f"


def split(line: str, separator: str) -> Row:
    try:
        cells = next(csv.reader([line.strip(" ")], **dialect(separator)), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def dialect(separator: str) -> dict[str, Any]:
    return {"delimiter": separator or UNIT, "skipinitialspace": True}


def find_separator(lines: list[str], name: str, decimal: str | None) -> str:
    """Choose the first separator that sets values apart on about as many lines as any does."""
    start = next((i for i, line in enumerate(lines) if line and not COMMENT.match(line)), 0)
    sample = [line[:2000] for line in lines[max(start - 1, 0) : start + HEAD_ROWS] if line.strip()]
    data = [line for line in sample if not COMMENT.match(line)]
    counts = {}
    for separator in SEPARATORS:
        rows = (split(line, separator) for line in data)
        counts[separator] = sum(len(row) > 1 and any(map(is_value, row)) for row in rows)
    spaces = counts.pop(" ")
    whole = [i for i, line in enumerate(sample) if _is_one_value(line)]
    enough = max(1, max(*counts.values(), len(whole)) / 2)
    chosen = next((mark for mark, count in counts.items() if count >= enough), "")
    if chosen in ("", ",") and len(whole) >= max(enough, spaces / 2):
        above = [line for line in sample[: whole[len(whole) // 2]] if not _is_one_value(line)]
        above = [line for line in above if not COMMENT.match(line)] or above
        return _beside_whole_numbers(above[-1], sample[whole[-1]], name, decimal) if above else ""
    if spaces > 2 * counts.get(chosen, 0) and not any(mark in data[-1] for mark in "\t;|,"):
        return " "
    if chosen in ("", ",") and _has_decimal_commas_between_spaces(data):
        return " "
    return chosen or next((mark for mark in counts if data and mark in data[0]), "")


def _has_decimal_commas_between_spaces(lines: list[str]) -> bool:
    """Tell whether the commas all stand inside numbers, under a header that has none."""
    numeric = [all(is_value(word) or is_missing(word) for word in line.split()) for line in lines]
    if not any(numeric[1:]) or numeric[0]:
        return False
    header, first = lines[numeric.index(True) - 1 :][:2]
    return "," not in header and "," in first and min(len(header.split()), len(first.split())) > 1


def _is_one_value(line: str) -> bool:
    cells = split(line, "")
    return len(cells) == 1 and (is_value(cells[0]) or is_missing(cells[0]))


def _beside_whole_numbers(header: str, line: str, name: str, decimal: str | None) -> str:
    """Decide by the header whether "12,5" is one number or two."""
    if len(split(header, ",")) < 2:
        return next((mark for mark in "\t;|" if mark in header), "")
    if decimal is None and ", " in header and "," in line and is_number(line.strip()):
        raise InputError(
            f"{name}: under the header {quoted(header)}, {quoted(line)} may be one number or two. "
            'Set decimal = "," for one, or decimal = "." for two.'
        )
    return "" if decimal == "," or (", " in header and "," not in line) else ","
