"""Read a column of numbers, deciding its decimal mark from evidence in the file."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError
from .cells import TYPED, fold, is_missing, is_number, quoted, to_number
from .grid import is_text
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
    codes, distinct = pd.factorize(table.cells(column))
    marks = {fold(mark) for mark in missing or () if isinstance(mark, str)}
    cells = ["" if is_missing(c) or (marks and fold(c) in marks) else c for c in distinct]

    def fault(index: int, cause: str) -> InputError:
        place = table.place(int((codes == index).argmax()), column)
        return InputError(f"{place}: {quoted(cells[index])} {cause}")

    mark = decimal or _witness(cells) or _mark_from_elsewhere(table, column)
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if not cell:
            continue
        value = to_number(cell, mark or ".")
        if value is None:
            raise fault(index, _why_not(cell, mark or ".", stated=decimal is not None))
        if mark is None and value != to_number(cell, ","):
            raise fault(
                index,
                f"may be {value:g} or {to_number(cell, ','):g}, and nothing in the file tells "
                'which. Set decimal = "." or decimal = ",".',
            )
        values[index] = value
    if missing is None and (odd := np.isin(values, _SENTINELS)).any():
        index = int(odd.argmax())
        raise fault(
            index,
            f"often marks a missing value. Set missing = [{values[index]:g}] if it does, "
            "or missing = [] if it is a number.",
        )
    numeric_marks = [to_number(str(value), ".") for value in missing or ()]
    values[np.isin(values, np.array(numeric_marks, dtype=float))] = np.nan
    percent = np.array(["%" in cell for cell in cells])
    if percent.any():
        if (bare := ~percent & (np.abs(values) > 1)).any():
            raise fault(int(bare.argmax()), "has no % sign, while others in its column do.")
        table.notes.append(f"percentages in {table.title(column)} divided by 100")
    if mark == "," and _MARK_NAMES[mark] not in table.notes:
        table.notes.append(_MARK_NAMES[mark])
    return values[np.asarray(codes, dtype=np.intp)]


def _why_not(cell: str, mark: str, *, stated: bool) -> str:
    if is_number(cell):
        source = "decimal states" if stated else "other cells have"
        return f"is not a number with the {_MARK_NAMES[mark]} that {source}. Check decimal."
    if any(map(str.isdigit, cell)):
        return "is not a finite number. Write it with no unit or remark beside it."
    return f"is not a finite number. If it marks a missing value, set missing = [{quoted(cell)}]."


def _witness(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that can be read in one way only."""
    for cell in cells:
        if ("." in cell or "," in cell) and not cell.startswith(TYPED):
            possible = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(possible) == 1:
                return possible[0]
    return None


def _mark_from_elsewhere(table: Table, column: int) -> str | None:
    """Ask the column's other rows, then the other columns of numbers, then the separator."""
    own = table.grid.column(column)[table.header.start :]
    if mark := _witness(own):
        return mark
    if not any("." in cell or "," in cell for cell in own if not cell.startswith(TYPED)):
        return "."
    usual = "." if table.grid.separator == "," and not any("," in cell for cell in own) else None
    samples = (table.sample(other) for other in range(len(table.header.parts)))
    found = {_witness(cells) for cells in samples if sum(map(is_text, cells)) * 2 < len(cells)}
    found.discard(None)
    return found.pop() if len(found) == 1 else usual
