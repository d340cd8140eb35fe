"""Write MPS, LP, NL and SMPS. Numbers have all their digits, and no default is relied on."""

import io
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from pyomo.repn.plugins.nl_writer import NLWriter

from ..core.errors import InputError
from .from_pyomo import Label, require_plain
from .matrix import OBJECTIVE, Matrix
from .source import INFINITE
from .spelling import spelt


def mps_text(matrix: Matrix) -> str:
    """Return free MPS."""
    return "\n".join([*_mps(matrix), ""])


def lp_text(matrix: Matrix) -> str:
    """Return the LP format. A row with two limits becomes two, as not every solver reads one."""
    return "\n".join([*_lp(matrix), ""])


def nl_texts(model: Any, label: Label) -> dict[str, str]:
    """Return an NL file and its two files of names, by suffix."""
    require_plain(model)
    text = io.StringIO()
    try:
        found = NLWriter().write(model, text, linear_presolve=False, scale_model=False)
    except (ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"Pyomo cannot write this model as NL: {error}") from None
    names = {".col": found.variables, ".row": [*found.constraints, *found.objectives]}
    lists = {key: "".join(f"{label(part)}\n" for part in parts) for key, parts in names.items()}
    return {**lists, ".nl": text.getvalue()}


def card(kind: str, *fields: str | float) -> str:
    """Return a line of MPS, whose fields also stand in their fixed places if they are short."""
    words = [field if isinstance(field, str) else _number(field) for field in fields]
    return f" {kind:2} {'  '.join(f'{word:8}' for word in words)}".rstrip()


def row_form(name: str, lower: float, upper: float) -> tuple[str, float, str | None]:
    """Return a row's type, right-hand side and range."""
    if lower > upper:
        raise InputError(f"the limits of '{name}' cross, which MPS cannot say")
    if math.isinf(lower):
        return ("N", 0.0, None) if math.isinf(upper) else ("L", upper, None)
    if lower == upper or math.isinf(upper):
        return "E" if lower == upper else "G", lower, None
    # From the limit nearer to zero, so that the range's rounding is lost in the other.
    width = str(Decimal(repr(upper)) - Decimal(repr(lower)))
    return ("G", lower, width) if abs(lower) <= abs(upper) else ("L", upper, width)


def _number(value: float) -> str:
    if not abs(value) < INFINITE:
        raise InputError(f"the model holds {value:g}, which solvers would not read as a number")
    return repr(float(value) + 0.0).removesuffix(".0")


def _mps(matrix: Matrix) -> Iterator[str]:
    columns, rows = spelt(matrix.columns, ".mps"), spelt(matrix.rows, ".mps")
    forms = list(map(row_form, rows, matrix.row_lower, matrix.row_upper))
    yield from ["NAME          MODEL", *["OBJSENSE", "    MAX"] * (matrix.sense < 0), "ROWS"]
    yield from (card(kind, name) for name, (kind, _, _) in zip(rows, forms, strict=True))
    yield "COLUMNS"
    entries: list[list[tuple[int, float]]] = [[] for _ in columns]
    for row, own in enumerate(matrix.by_row()):
        for k, value in own.items():
            entries[k].append((row, value))
    for k, name in enumerate(columns):
        is_integer, marker = k in matrix.integer, "    MARKER    'MARKER'                 "
        yield from [f"{marker}'INTORG'"] * (is_integer and k - 1 not in matrix.integer)
        yield from (card("", name, rows[row], v) for row, v in entries[k] or [(OBJECTIVE, 0.0)])
        yield from [f"{marker}'INTEND'"] * (is_integer and k + 1 not in matrix.integer)
    yield "RHS"
    sides = [-matrix.constant, *(side for _, side, _ in forms[1:])]
    yield from (card("", "RHS", name, v) for name, v in zip(rows, sides, strict=True) if v)
    ranges = [card("", "RANGE", n, w) for n, (_, _, w) in zip(rows, forms, strict=True) if w]
    yield from ["RANGES", *ranges] * bool(ranges)
    yield "BOUNDS"
    for k, name in enumerate(columns):
        yield from (card(kind, "BOUND", name, *value) for kind, *value in _bounds(matrix, k))
    yield from ["SOS"] * bool(matrix.sets)
    for name, ordered in zip(
        spelt((s.name for s in matrix.sets), ".mps"), matrix.sets, strict=True
    ):
        yield card(f"S{ordered.level}", name)
        yield from (card("", columns[k], weight) for k, weight in ordered.weights.items())
    for row, products in sorted(matrix.products.items()):
        yield "QUADOBJ" if row == OBJECTIVE else f"QCMATRIX   {rows[row]}"
        for (i, j), value in sorted(products.items()):
            if row == OBJECTIVE:
                yield card("", columns[i], columns[j], value * (1 + (i == j)))
            else:
                pairs = dict.fromkeys([(i, j), (j, i)])
                yield from (card("", columns[a], columns[b], value / len(pairs)) for a, b in pairs)
    yield "ENDATA"


def _bounds(matrix: Matrix, k: int) -> Sequence[tuple[Any, ...]]:
    lower, upper, is_semi = matrix.lower[k], matrix.upper[k], k in matrix.semi
    if math.isinf(lower) and math.isinf(upper) and not is_semi:
        return [("FR",)]
    if lower == upper and not is_semi:
        return [("FX", lower)]
    below = [("MI",)] if math.isinf(lower) else [("LO", lower)] * (lower != 0 or upper < 0)
    if is_semi:
        return [*below, ("SC", upper)]
    return [*below, *([("PL",)] * (k in matrix.integer) if math.isinf(upper) else [("UP", upper)])]


def _lp(matrix: Matrix) -> Iterator[str]:
    columns, entries = spelt(matrix.columns, ".lp"), matrix.by_row()

    def signed(value: float) -> str:
        return f"{'-' if value < 0 else '+'} {_number(abs(value))}"

    def terms(row: int, own: dict[int, float]) -> Iterator[str]:
        yield from (f"   {signed(value)} {columns[k]}" for k, value in (own or {0: 0.0}).items())
        if products := matrix.products.get(row):
            yield "   + ["
            for (i, j), value in products.items():
                second = "^2" if i == j else f" * {columns[j]}"
                yield f"   {signed(value * (1 + (row == OBJECTIVE)))} {columns[i]}{second}"
            yield "   ] / 2" if row == OBJECTIVE else "   ]"

    rows = [(matrix.rows[OBJECTIVE], OBJECTIVE, "")]
    for row, (lower, upper) in enumerate(zip(matrix.row_lower, matrix.row_upper, strict=True)):
        limits = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
        for sign, limit in (pair for pair in limits if math.isfinite(pair[1])):
            rows.append((matrix.rows[row], row, f"   {sign} {_number(limit)}"))
    names = spelt((name for name, _, _ in rows), ".lp")
    yield from ["Minimize" if matrix.sense > 0 else "Maximize", f" {names[0]}:"]
    # Columns are numbered as they appear, so every one stands in the objective.
    yield from terms(OBJECTIVE, dict.fromkeys(range(len(columns)), 0.0) | entries[OBJECTIVE])
    yield from [*[f"   {signed(matrix.constant)}"] * bool(matrix.constant), "Subject To"]
    for name, (_, row, limit_line) in zip(names[1:], rows[1:], strict=True):
        yield from [f" {name}:", *terms(row, entries[row]), limit_line]
    yield "Bounds"
    for name, lower, upper in zip(columns, matrix.lower, matrix.upper, strict=True):
        low, high = (f"{v:+}" if math.isinf(v) else _number(v) for v in (lower, upper))
        yield from [f" {low} <= {name} <= {high}"] * ((lower, upper) != (0, math.inf))
    for heading, members in (("General", matrix.integer), ("Semi-continuous", matrix.semi)):
        yield from [heading, *(f" {columns[k]}" for k in sorted(members))] * bool(members)
    yield from ["SOS"] * bool(matrix.sets)
    for name, ordered in zip(spelt((s.name for s in matrix.sets), ".lp"), matrix.sets, strict=True):
        weights = " ".join(f"{columns[k]}:{_number(w)}" for k, w in ordered.weights.items())
        yield f" {name}: S{ordered.level}:: {weights}"
    yield "End"
