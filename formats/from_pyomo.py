"""From a Pyomo model to a matrix."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.repn import generate_standard_repn

from ..core.errors import InputError
from ..solvers.compile.logic import LOGICAL, sides
from ..solvers.compile.reformulate import BLOCKS, algebraic
from ..solvers.compile.translate import only_objective
from .matrix import OBJECTIVE, Matrix, OrderedSet

Label = Callable[[Any], str]


def own_name(component: Any) -> str:
    """Return Pyomo's name."""
    return str(component.name)


def require_plain(model: Any) -> None:
    """Refuse what no solver's file can hold."""
    algebraic(model)
    kinds = [kind for kind in LOGICAL if kind is not pyo.SOSConstraint]
    for part in model.component_data_objects(kinds, active=True, descend_into=BLOCKS):
        raise InputError(f"'{part.name}' is a {part.ctype.__name__}; restate it with binaries")
    for x in model.component_data_objects(pyo.Var, active=True):
        if not (x.fixed or x.is_continuous() or x.is_integer()):
            raise InputError(f"'{x.name}' is neither continuous nor integer; restate it so")


def from_pyomo(model: Any, label: Label = own_name) -> Matrix:
    """Return a linear or quadratic model. Variables that have one label become one column."""
    return _Reader(model, label, is_tangent=False).matrix


def tangent(model: Any) -> tuple[Matrix, set[int]]:
    """Return the model with each curved row's tangent at the variables' values, and those rows."""
    reader = _Reader(model, own_name, is_tangent=True)
    return reader.matrix, reader.curved


class _Reader:
    def __init__(self, model: Any, label: Label, is_tangent: bool) -> None:
        require_plain(model)
        self._label, self._is_tangent, self._columns = label, is_tangent, dict[int, int]()
        self.curved: set[int] = set()
        objective = only_objective(model)
        self.matrix = matrix = Matrix(sense=int(objective.sense))
        for variable in model.component_data_objects(pyo.Var, active=True):
            self._column(variable)
        entries, matrix.constant = self._terms(OBJECTIVE, objective, objective.expr)
        matrix.add_entries(OBJECTIVE, entries)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            row, (lower, body, upper) = len(matrix.rows), sides(constraint)
            entries, constant = self._terms(row, constraint, body)
            low, high = _value(lower, -math.inf) - constant, _value(upper, math.inf) - constant
            if entries or row in matrix.products or row in self.curved or not low <= 0 <= high:
                matrix.add_entries(matrix.add_row(label(constraint), low, high), entries)
        for sos in model.component_data_objects(pyo.SOSConstraint, active=True):
            weights = {self._column(x): float(pyo.value(weight)) for x, weight in sos.get_items()}
            matrix.sets.append(OrderedSet(label(sos), sos.level, weights))

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            matrix = self.matrix
            k = self._columns[id(variable)] = matrix.column(self._label(variable), -math.inf)
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            matrix.lower[k] = max(matrix.lower[k], _value(lower, -math.inf))
            matrix.upper[k] = min(matrix.upper[k], _value(upper, math.inf))
            matrix.integer.update([k] * variable.is_integer())
        return self._columns[id(variable)]

    def _terms(self, row: int, component: Any, body: Any) -> tuple[dict[int, float], float]:
        parts = generate_standard_repn(body, quadratic=not self._is_tangent)
        pairs = list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
        constant = float(parts.constant)
        if (curve := parts.nonlinear_expr) is not None:
            if not self._is_tangent:
                raise InputError(f"'{component.name}' is not linear or quadratic; write it as .nl")
            free = list(identify_variables(curve, include_fixed=False))
            slopes = list(zip(free, differentiate(curve, wrt_list=free), strict=True))
            constant += pyo.value(curve) - sum(slope * x.value for x, slope in slopes)
            pairs += slopes
            self.curved.add(row)
        for pair, value in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
            self.matrix.add_product(row, self._column(pair[0]), self._column(pair[1]), float(value))
        entries: dict[int, float] = {}
        for variable, value in pairs:
            k = self._column(variable)
            entries[k] = entries.get(k, 0.0) + float(value)
        return {k: value for k, value in entries.items() if value}, constant


def _value(limit: Any, otherwise: float) -> float:
    return otherwise if limit is None else float(pyo.value(limit))
