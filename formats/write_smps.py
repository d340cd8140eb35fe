"""Write two stages as SMPS: the first scenario is the core, and each lists how it differs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..core.errors import InputError
from .matrix import OBJECTIVE, Matrix
from .spelling import spelt
from .write import card, mps_text, row_form

#: A line's kind and two names, as the stoch file has them.
Numbers = dict[tuple[str, str, str], float]


def smps_texts(
    scenarios: Sequence[Matrix], probabilities: Sequence[float], first_stage: Collection[str]
) -> dict[str, str]:
    """Return the core, time and stoch files, by suffix."""
    if any(_frame(matrix) != _frame(scenarios[0]) for matrix in scenarios):
        raise InputError(
            "the scenarios differ in their variables, rows, ranges or products, which SMPS "
            "cannot say; write the extensive form as .mps"
        )
    core = scenarios[0]
    columns, rows = spelt(core.columns, ".mps"), spelt(core.rows, ".mps")
    numbers = [_numbers(matrix, columns, rows) for matrix in scenarios]
    places = dict.fromkeys(place for own in numbers for place in own)
    random = [at for at in places if len({own.get(at, 0.0) for own in numbers}) > 1]
    is_first = {columns[k]: name in first_stage for name, k in core.columns.items()}
    if not random or all(is_first.values()) or not any(is_first.values()):
        raise InputError("SMPS needs random values, and variables in two stages")
    later = {row for _, name, row in places if not is_first.get(name, True)}
    later |= {row for kind, _, row in random if not kind}
    for kind, one, other in random:
        if is_first.get(other if kind else one) and (kind or other == rows[OBJECTIVE]):
            raise InputError("SMPS has no random cost or bound in the first stage; write .mps")
    # A solver can change only an entry that the core has.
    entries = {
        (one, row): numbers[0].get((kind, one, row), 0.0) for kind, one, row in places if not kind
    }
    column_order = sorted(range(len(columns)), key=lambda k: not is_first[columns[k]])
    row_order = sorted(range(len(rows)), key=lambda k: k > 0 and rows[k] in later)
    ordered = _ordered(core, {columns[k]: k for k in column_order}, {rows[k]: k for k in row_order})
    row_of = {name: row for row, name in enumerate(ordered.rows)}
    for (name, row), value in entries.items():
        if name != "RHS":
            ordered.add_entries(row_of[row], {ordered.columns[name]: value})
    second_row = next((name for name in ordered.rows[1:] if name in later), None)
    if second_row is None:
        raise InputError("SMPS needs a constraint in the second stage")
    names = list(ordered.columns)
    second = next(name for name in names if not is_first[name])
    first_row = ordered.rows[ordered.rows[1] != second_row]
    time = [card("", names[0], first_row, "FIRST"), card("", second, second_row, "SECOND")]
    stoch = []
    for k, (own, probability) in enumerate(zip(numbers, probabilities, strict=True)):
        stoch.append(card("SC", f"S{k + 1}", "ROOT", probability, "SECOND"))
        stoch += [card(*at, own.get(at, 0.0)) for at in random]
    return {
        ".cor": mps_text(ordered),
        ".tim": "\n".join(["TIME          MODEL", "PERIODS       IMPLICIT", *time, "ENDATA\n"]),
        ".sto": "\n".join(["STOCH         MODEL", "SCENARIOS     DISCRETE", *stoch, "ENDATA\n"]),
    }


def _frame(matrix: Matrix) -> object:
    """Return all that must be the same in every scenario."""
    forms = map(row_form, matrix.rows, matrix.row_lower, matrix.row_upper)
    rows = [(kind, width) for kind, _, width in forms]
    limits = [math.isinf(value) for value in (*matrix.lower, *matrix.upper)]
    kinds = matrix.sense, matrix.integer, matrix.sets, matrix.products
    return matrix.columns, matrix.rows, rows, limits, kinds


def _numbers(matrix: Matrix, columns: Sequence[str], rows: Sequence[str]) -> Numbers:
    forms = map(row_form, rows, matrix.row_lower, matrix.row_upper)
    found = {("", "RHS", name): side for name, (_, side, _) in zip(rows, forms, strict=True)}
    found["", "RHS", rows[OBJECTIVE]] = -matrix.constant
    for row, own in zip(rows, matrix.by_row(), strict=True):
        found |= {("", columns[k], row): value for k, value in own.items()}
    for kind, limits in (("LO", matrix.lower), ("UP", matrix.upper)):
        found |= {(kind, "BOUND", name): v for name, v in zip(columns, limits, strict=True)}
    return found


def _ordered(core: Matrix, columns: dict[str, int], rows: dict[str, int]) -> Matrix:
    """Return the core without its entries, under these names and in their order."""
    matrix = Matrix(sense=core.sense, constant=core.constant, rows=[next(iter(rows))])
    new = {k: matrix.column(name, core.lower[k], core.upper[k]) for name, k in columns.items()}
    matrix.integer = {new[k] for k in core.integer}
    matrix.sets = [replace(s, weights={new[k]: w for k, w in s.weights.items()}) for s in core.sets]
    for name, k in rows.items():
        row = matrix.add_row(name, core.row_lower[k], core.row_upper[k]) if k else OBJECTIVE
        if k in core.products and k != OBJECTIVE:
            raise InputError("quadratic constraints are not written as SMPS; write .mps")
        for (one, other), value in core.products.get(k, {}).items():
            matrix.add_product(row, new[one], new[other], value)
    return matrix
