"""linopy's models, and so PyPSA's. A member is named by its coordinates, as in p[3,wind]."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..matrix import OBJECTIVE, Matrix
from ..to_pyomo import NamedModel, to_pyomo

#: The label of what is masked.
_ABSENT = -1


def converted(model: Any) -> NamedModel:
    """Return the model of a linopy.Model."""
    matrix, columns = Matrix(sense=1 if model.objective.sense == "min" else -1), {}
    for name, x in model.variables.items():
        if x.attrs.get("sos_type") or x.attrs.get("semi_continuous"):
            raise InputError(f"'{name}' is an ordered set or semi-continuous; use binaries")
        for own, (label, lower, upper) in _members(name, x.labels, x.lower, x.upper):
            if own in matrix.columns:
                raise InputError(f"the model has two variables called '{own}'")
            k = columns[int(label)] = matrix.column(own, float(lower), float(upper))
            matrix.integer.update([k] * bool(x.attrs["binary"] or x.attrs["integer"]))

    def entries(labels: Any, values: Any) -> dict[int, float]:
        found: dict[int, float] = {}
        for label, value in zip(np.ravel(labels).tolist(), np.ravel(values).tolist(), strict=True):
            if label != _ABSENT:
                found[columns[label]] = found.get(columns[label], 0.0) + value
        return found

    for name, rows in model.constraints.items():
        if getattr(rows, "is_indicator", False):
            raise InputError(f"'{name}' is an indicator constraint; restate it with a big M")
        parts = rows.labels, rows.sign, rows.rhs, rows.vars, rows.coeffs
        for own, (_, sign, side, labels, values) in _members(name, *parts):
            lower = -math.inf if sign == "<=" else float(side)
            row = matrix.add_row(own, lower, math.inf if sign == ">=" else float(side))
            matrix.add_entries(row, entries(labels, values))
    terms = model.objective.expression.flat
    matrix.constant = float(model.objective.expression.const.sum())
    if "vars" in terms:
        matrix.add_entries(OBJECTIVE, entries(terms["vars"], terms["coeffs"]))
        return to_pyomo(matrix)
    is_linear = (terms["vars1"] == _ABSENT) | (terms["vars2"] == _ABSENT)
    linear = terms[is_linear]
    matrix.add_entries(OBJECTIVE, entries(linear[["vars1", "vars2"]].max(axis=1), linear["coeffs"]))
    for one, other, value in terms[~is_linear][["vars1", "vars2", "coeffs"]].itertuples(False):
        matrix.add_product(OBJECTIVE, columns[one], columns[other], float(value))
    return to_pyomo(matrix)


def _members(name: str, labels: Any, *more: Any) -> Iterator[tuple[str, list[Any]]]:
    """Yield each member's name, with its entry in every array. Terms keep their own last axis."""
    axes = [labels.get_index(dimension) for dimension in labels.dims]
    arrays = [a.broadcast_like(labels).transpose(*labels.dims, ...).values for a in (labels, *more)]
    for at, keys in zip(np.ndindex(labels.shape), product(*axes), strict=True):
        if arrays[0][at] != _ABSENT:
            parts = [str(p) for key in keys for p in (key if isinstance(key, tuple) else [key])]
            yield f"{name}[{','.join(parts)}]" if parts else name, [a[at] for a in arrays]
