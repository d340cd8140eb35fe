"""Read a column of numbers, deciding its decimal mark from evidence in the file."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrays import Floats, Mask
from ..cells import TYPED, fold, is_number, quoted, to_number
from .grid import HEAD_ROWS, is_text
from .strings import (
    Strings,
    among,
    factorize,
    flags,
    listed,
    made_of,
    marked_missing,
    matching,
    strings,
)
from .table import Table

_SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9)
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


def read_numbers(
    table: Table,
    column: int,
    decimal: str | None = None,
    missing: Sequence[str | float] | None = None,
) -> Floats:
    """Return the column's numbers, with NaN where a value is marked as missing."""
    cells = table.text(column)
    absent = marked_missing(cells)
    if marks := {fold(mark) for mark in missing or () if isinstance(mark, str)}:
        absent |= among(cells, [cell for cell in listed(pc.unique(cells)) if fold(cell) in marks])
    present = cells.filter(~absent)
    mark = decimal or witness(present) or _mark_from_elsewhere(table, column)
    values = np.full(len(cells), np.nan)
    values[~absent] = to_numbers(present, mark or ".")
    if (wrong := np.isnan(values) & ~absent).any():
        index = int(wrong.argmax())
        cause = _why_not(cells[index].as_py(), mark or ".", stated=bool(decimal))
        raise table.error(index, column, cause)
    if mark is None and (wrong := (values != (other := to_numbers(cells, ","))) & ~absent).any():
        index = int(wrong.argmax())
        raise table.error(
            index,
            column,
            f"may be {values[index]:g} or {other[index]:g}, and nothing in the file tells "
            'which. Set decimal = "." or decimal = ",".',
        )
    if missing is None and (odd := np.isin(values, _SENTINELS)).any():
        index = int(odd.argmax())
        raise table.error(
            index,
            column,
            f"often marks a missing value. Set missing = [{values[index]:g}] if it does, "
            "or missing = [] if it is a number.",
        )
    numeric_marks = [to_number(str(value), ".") for value in missing or ()]
    values[np.isin(values, np.array(numeric_marks, dtype=float))] = np.nan
    percent = flags(pc.match_substring(cells, "%")) & ~absent
    if percent.any():
        if (bare := ~percent & (np.abs(values) > 1)).any():
            raise table.error(
                int(bare.argmax()), column, "has no % sign, while others in its column do."
            )
        table.notes.append(f"percentages in {table.title(column)} divided by 100")
    if mark == "," and _MARK_NAMES[mark] not in table.notes:
        table.notes.append(_MARK_NAMES[mark])
    return values


def _why_not(cell: str, mark: str, *, stated: bool) -> str:
    if is_number(cell):
        source = "decimal states" if stated else "other cells have"
        return f"is not a number with the {_MARK_NAMES[mark]} that {source}. Check decimal."
    if any(map(str.isdigit, cell)):
        return "is not a finite number. Write it with no unit or remark beside it."
    return f"is not a finite number. If it marks a missing value, set missing = [{quoted(cell)}]."


def to_numbers(cells: Strings, decimal: str) -> Floats:
    """Return `to_number` of each cell, or NaN. Arrow reads the usual forms, and Python the rest."""
    if made_of(cells, f"0123456789-{decimal}"):
        with suppress(pa.ArrowInvalid):
            text = pc.replace_substring(cells, ",", ".") if decimal == "," else cells
            values = np.asarray(text.cast(pa.float64()))
            return np.where(np.isfinite(values), values, np.nan)
    values = np.full(len(cells), np.nan)
    left = np.ones(len(cells), dtype=bool)
    thousands = "," if decimal == "." else "."
    for pattern, needless in (
        (rf"^-?\d+(?:[{decimal}]\d+)?(?:[eE][-+]?\d+)?$", ""),
        (rf"^-?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{decimal}]\d+)?$", thousands),
        (f"^{TYPED}", TYPED),
    ):
        if (plain := matching(cells if left.all() else cells.filter(left), pattern)).any():
            places = np.flatnonzero(left)[plain]
            text = cells.take(places)
            text = pc.replace_substring(text, needless, "") if needless else text
            text = pc.replace_substring(text, ",", ".") if decimal == "," else text
            values[places], left[places] = np.asarray(text.cast(pa.float64())), False
    codes, distinct = factorize(cells.filter(left))
    values[left] = np.array([to_number(cell, decimal) for cell in listed(distinct)], float)[codes]
    return np.where(np.isfinite(values), values, np.nan)


def witness(cells: Strings) -> str | None:
    """Return the decimal mark of the first cell that can be read in one way only."""
    for some in (cells[:HEAD_ROWS], cells[HEAD_ROWS:]):
        telling = _has_a_mark(some) & ~matching(some, r"^-?[1-9]\d{0,2}[.,]\d{3}$")
        for cell in pc.unique(some.filter(telling)):
            possible = [mark for mark in ".," if to_number(cell.as_py(), mark) is not None]
            if len(possible) == 1:
                return possible[0]
    return None


def _has_a_mark(cells: Strings) -> Mask:
    return matching(cells, f"^(?:[.,]|[^{TYPED}].*[.,])")


def _mark_from_elsewhere(table: Table, column: int) -> str | None:
    """Ask the column's other rows, then the other columns of numbers, then the separator."""
    own = pc.unique(table.whole(column))
    if mark := witness(own):
        return mark
    if not _has_a_mark(own).any():
        return "."
    usual = "." if table.grid.separator == "," and not matching(own, ",").any() else None
    samples = (table.sample(other) for other in range(len(table.header.parts)))
    found = {witness(strings(s)) for s in samples if sum(map(is_text, s)) * 2 < len(s)}
    found.discard(None)
    return found.pop() if len(found) == 1 else usual
