"""Read a column of numbers, deciding its decimal mark from evidence in the file."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.errors import InputError
from .cells import MISSING, TYPED, fold, is_number, quoted, to_number
from .grid import is_text
from .strings import Flags, Strings, among, factorize, listed, matching, strings
from .table import Table

_SENTINELS = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9)
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


def read_numbers(
    table: Table,
    column: int,
    decimal: str | None = None,
    missing: Sequence[str | float] | None = None,
) -> NDArray[np.float64]:
    """Return the column's numbers, with NaN where a value is marked as missing."""
    codes, distinct = factorize(table.text(column))

    def fault(index: int, cause: str) -> InputError:
        place = table.place(int((codes == index).argmax()), column)
        return InputError(f"{place}: {quoted(distinct[index].as_py())} {cause}")

    marks = {fold(mark) for mark in missing or () if isinstance(mark, str)}
    absent = among(pc.utf8_lower(distinct), MISSING)
    if marks:
        absent |= np.array([fold(cell) in marks for cell in listed(distinct)], dtype=bool)
    mark = decimal or witness(distinct.filter(~absent)) or _mark_from_elsewhere(table, column)
    values = np.full(len(distinct), np.nan)
    values[~absent] = to_numbers(distinct.filter(~absent), mark or ".")
    if (wrong := np.isnan(values) & ~absent).any():
        index = int(wrong.argmax())
        raise fault(index, _why_not(distinct[index].as_py(), mark or ".", stated=bool(decimal)))
    if mark is None and (wrong := (values != (other := to_numbers(distinct, ","))) & ~absent).any():
        index = int(wrong.argmax())
        raise fault(
            index,
            f"may be {values[index]:g} or {other[index]:g}, and nothing in the file tells "
            'which. Set decimal = "." or decimal = ",".',
        )
    if missing is None and (odd := np.isin(values, _SENTINELS)).any():
        index = int(odd.argmax())
        raise fault(
            index,
            f"often marks a missing value. Set missing = [{values[index]:g}] if it does, "
            "or missing = [] if it is a number.",
        )
    numeric_marks = [to_number(str(value), ".") for value in missing or ()]
    values[np.isin(values, np.array(numeric_marks, dtype=float))] = np.nan
    percent = matching(distinct, "%") & ~absent
    if percent.any():
        if (bare := ~percent & (np.abs(values) > 1)).any():
            raise fault(int(bare.argmax()), "has no % sign, while others in its column do.")
        table.notes.append(f"percentages in {table.title(column)} divided by 100")
    if mark == "," and _MARK_NAMES[mark] not in table.notes:
        table.notes.append(_MARK_NAMES[mark])
    return values[codes]


def _why_not(cell: str, mark: str, *, stated: bool) -> str:
    if is_number(cell):
        source = "decimal states" if stated else "other cells have"
        return f"is not a number with the {_MARK_NAMES[mark]} that {source}. Check decimal."
    if any(map(str.isdigit, cell)):
        return "is not a finite number. Write it with no unit or remark beside it."
    return f"is not a finite number. If it marks a missing value, set missing = [{quoted(cell)}]."


def to_numbers(cells: Strings, decimal: str) -> NDArray[np.float64]:
    """Return `to_number` of each cell, or NaN. Arrow reads the usual forms, and Python the rest."""
    values = np.full(len(cells), np.nan)
    left = np.ones(len(cells), dtype=bool)
    thousands = "," if decimal == "." else "."
    for pattern, needless in (
        (rf"^-?\d+(?:[{decimal}]\d+)?(?:[eE][-+]?\d+)?$", ""),
        (rf"^-?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{decimal}]\d+)?$", thousands),
        (f"^{TYPED}", TYPED),
    ):
        if left.any() and (plain := matching(cells, pattern)[left]).any():
            places = np.flatnonzero(left)[plain]
            text = cells.take(places)
            text = pc.replace_substring(text, needless, "") if needless else text
            text = pc.replace_substring(text, ",", ".") if decimal == "," else text
            values[places], left[places] = np.asarray(text.cast(pa.float64())), False
    values[left] = [to_number(cell, decimal) for cell in listed(cells.filter(left))]
    return np.where(np.isfinite(values), values, np.nan)


def witness(cells: Strings) -> str | None:
    """Return the decimal mark of the first cell that can be read in one way only."""
    telling = _has_a_mark(cells) & ~matching(cells, r"^-?[1-9]\d{0,2}[.,]\d{3}$")
    for cell in cells.filter(telling):
        possible = [mark for mark in ".," if to_number(cell.as_py(), mark) is not None]
        if len(possible) == 1:
            return possible[0]
    return None


def _has_a_mark(cells: Strings) -> Flags:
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
