"""Split CSV, TSV and their relatives into cells.

Arrow splits the lines in which no quotation mark hides a separator, and `csv` the others.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from ...core.arrays import Mask
from ...core.errors import InputError
from ..cells import TYPED
from ..text import decode
from .grid import HEAD_ROWS, Grid, Row, check_size, is_value, ragged_grid
from .layouts.aligned import realigned
from .separators import COMMENT, SEPARATORS, UNIT, dialect, find_separator, split
from .strings import Strings, bounds, flags, listed, matching, matching_words, strings

_NUMBERED = re.compile(r'"?#\d')
_LONGEST_LINE = 1_000_000


def read_delimited(content: bytes, name: str, encoding: str | None, decimal: str | None) -> Grid:
    text, codec = decode(content, name, encoding)
    check_size(name, text.count("\n"), 1)
    if re.match(r'\s*(?:<[!?a-zA-Z][^>]*>\s*<|\[?\s*\{\s*")', text):
        raise InputError(
            f"{name} holds HTML, XML or JSON, not a table. Download it as CSV or xlsx."
        )
    if declared := re.match(r'"?sep=([\t;|,])"?[;,]*(?=\n|$)', text[:10_000], re.IGNORECASE):
        text = text[declared.end() :]
    lines = pc.split_pattern(strings([text.replace(TYPED, "")]), "\n").flatten()
    has_quotes = '"' in text
    del text
    sizes = np.diff(bounds(lines))
    if sizes.max() > _LONGEST_LINE and pc.max(pc.utf8_length(lines)).as_py() > _LONGEST_LINE:
        raise InputError(f"{name} has a line of more than {_LONGEST_LINE:,} characters.")
    remarks = _remarks(lines)
    others = sizes > 0
    others[list(remarks)] = False
    first = np.flatnonzero(others)[:HEAD_ROWS]
    head = listed(lines[max(first[0] - 1, 0) : first[0] + HEAD_ROWS]) if len(first) else []
    separator = declared[1] if declared else find_separator(head, name, decimal)
    # "#1" is a name in a column of names, but a row that was commented out in one of numbers.
    labels = (cell for line in listed(lines.take(first)) for cell in split(line, separator)[:1])
    if separator and any(map(_NUMBERED.match, remarks.values())) and not any(map(is_value, labels)):
        remarks = {place: line for place, line in remarks.items() if not _NUMBERED.match(line)}
    layout = f"separated by {SEPARATORS[separator]}" if separator else "one column"
    mark = separator or UNIT
    if separator in ("\t", " ") and (aligned := realigned(lines, remarks, separator, name)):
        lines, mark, layout = aligned, UNIT, f"aligned by {SEPARATORS[separator]}"
    kept = np.ones(len(lines), dtype=bool)
    kept[list(remarks)] = False
    if has_quotes:
        lines, continuing = _unquoted(lines, kept, mark, name)
        remarks = {place: line for place, line in remarks.items() if not continuing[place]}
        kept, mark = kept & ~continuing, "\0"
    lines = lines if kept.all() else lines.filter(kept)
    lengths = np.asarray(pc.count_substring(lines, mark), dtype=np.intp) + 1
    check_size(name, int(np.count_nonzero(np.diff(bounds(lines)))), lengths.max(initial=0))
    return ragged_grid(
        pc.utf8_trim_whitespace(pc.split_pattern(lines, mark).flatten()),
        lengths,
        np.flatnonzero(kept) + 1,
        name=name,
        form=f"{codec} text, {layout}",
        separator=separator,
        guessed_encoding=None if encoding or codec.startswith("utf") else codec,
        comments={place + 1: _comment(line, separator) for place, line in remarks.items()},
    )


def _remarks(lines: Strings) -> dict[int, str]:
    """Return the lines that begin like a comment, by their position."""
    places = np.flatnonzero(matching_words(lines, r'^[\s\pZ]*(?:"?#|//|```)'))
    found = zip(places.tolist(), listed(lines.take(places)), strict=True)
    return {place: line for place, line in found if COMMENT.match(line)}


def _comment(line: str, separator: str) -> Row:
    return split(COMMENT.sub("", line, count=1).lstrip('"'), separator)


def _unquoted(lines: Strings, wanted: Mask, mark: str, name: str) -> tuple[Strings, Mask]:
    """Put a zero byte between the cells. Also mark the lines that continue the record above."""
    inner = rf'[^"\x{ord(mark):02x}]*'
    cell = f'(?: *"{inner}" *|{inner})'
    hard = wanted & flags(pc.match_substring(lines, '"'))
    hard[hard] = ~matching(lines.filter(hard), rf"^{cell}(?:\x{ord(mark):02x}{cell})*$")
    continuing = np.zeros(len(lines), dtype=bool)
    records = strings(_records(lines, hard, continuing, mark, name))
    plain = pc.replace_substring(pc.replace_substring(lines, '"', ""), mark, "\0")
    return pc.replace_with_mask(plain, hard & ~continuing, records), continuing


def _records(lines: Strings, hard: Mask, continuing: Mask, mark: str, name: str) -> Iterator[str]:
    """Yield the record that starts on each hard line, and fill in `continuing`."""
    record: list[str] = []
    first = 0

    def feed() -> Iterator[str]:
        nonlocal first
        last = -1
        for place, line in zip(
            np.flatnonzero(hard).tolist(), listed(lines.filter(hard)), strict=True
        ):
            if place > last:
                first = last = place
                record.append(line + "\n")
                yield record[-1]
                while record and last + 1 < len(lines):
                    last += 1
                    continuing[last] = True
                    record.append(lines[last].as_py() + "\n")
                    yield record[-1]

    try:
        for row in csv.reader(feed(), **dialect(mark)):
            if len(record) > 1:
                # A stray quotation mark would swallow the rows below it without a word.
                list(csv.reader(record, strict=True, **dialect(mark)))
            record.clear()
            yield "\0".join(row)
    except csv.Error:
        raise InputError(
            f"{name}, line {first + 1}: a quotation mark is not closed, or a cell is longer "
            f"than {csv.field_size_limit():,} characters."
        ) from None
