"""Hold the compiled form against scenarios that Pyomo builds and evaluates by itself."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Floats, Indices
from ...core.errors import InputError
from ...core.scenarios import Scenarios, describe
from ..compile.domains import domain_of
from ..compile.logic import flat_name
from ..compile.program import Program
from ..compile.reformulate import BLOCKS
from ..compile.translate import only_objective
from ..tolerances import SAME_VALUE
from .scaling import estimate
from .starts import scattered

_INNER_SCENARIOS = 3


class Equivalence:
    """Compares at the extremes of each random value, and again when a sample goes beyond them."""

    def __init__(self, model: Callable[[Mapping[str, Any]], Any]) -> None:
        self._model = model
        self._covered: dict[str, tuple[float, float]] | None = None

    def difference(self, program: Program) -> str | None:
        """Say how the compiled program differs from direct builds, or return None."""
        chosen, covered = self._untried(program.scenarios)
        if not len(chosen):
            return None
        program = program.take(chosen, np.ones(len(chosen)))
        corners = _corners(program)
        is_shorter = 2 * len(corners) < len(chosen)
        if not (is_shorter and self._matches_at(program, corners)) and (
            said := self._first(program)
        ):
            return said
        self._covered = covered
        return None

    def _matches_at(self, program: Program, randoms: Floats) -> bool:
        """Compare at these values. The model need not accept them, and then nothing is shown."""
        columns = zip(program.scenarios.columns.items(), randoms.T, strict=True)
        scenarios = Scenarios({name: new.astype(old.dtype) for (name, old), new in columns})
        part = replace(program.parts[0], members=np.arange(len(randoms)), randoms=randoms)
        with suppress(InputError, ArithmeticError, ValueError):
            return self._first(replace(program, scenarios=scenarios, parts=[part])) is None
        return False

    def _first(self, program: Program) -> str | None:
        """Name the first scenario whose direct build differs."""
        points = list(scattered(program, estimate(program), 2, 0.5))
        for index in range(len(program.scenarios)):
            scenario = program.scenarios.row(index)
            if not _matches(self._model(scenario), program, index, points):
                return f"the model built for {describe(scenario)} differs from the compiled one"
        return None

    def _untried(self, scenarios: Scenarios) -> tuple[Indices, dict[str, tuple[float, float]]]:
        chosen: list[int] = []
        if self._covered is None:
            chosen += list(np.random.default_rng(0).integers(len(scenarios), size=_INNER_SCENARIOS))
        covered = dict(self._covered or {})
        for name, column in scenarios.numeric().items():
            low, high = covered.get(name, (math.inf, -math.inf))
            chosen += [int(column.argmin())] * int(column.min() < low)
            chosen += [int(column.argmax())] * int(column.max() > high)
            covered[name] = (min(low, column.min()), max(high, column.max()))
        return np.unique(np.array(chosen, dtype=np.intp)), covered


def _corners(program: Program) -> Floats:
    """Return a few rows in which each pair of values takes all four pairs of its extremes.

    Their number grows only with the logarithm of the values'. Some real scenarios follow them.
    """
    randoms = program.parts[0].randoms
    count, width = randoms.shape
    bits = np.arange(width) >> np.arange(width.bit_length() + 1)[:, None] & 1
    corners = np.where(np.vstack([bits, 1 - bits]), randoms.max(axis=0), randoms.min(axis=0))
    return np.vstack([corners, randoms[np.linspace(0, count - 1, _INNER_SCENARIOS).astype(int)]])


def _matches(model: Any, program: Program, index: int, points: list[Floats]) -> bool:
    objective = only_objective(model)
    constraints = {
        flat_name(c): c for c in model.component_data_objects(pyo.Constraint, active=True)
    }
    variables = {
        flat_name(v): v for v in model.component_data_objects(pyo.Var, descend_into=BLOCKS)
    }
    if (
        int(objective.sense) != program.sense
        or constraints.keys() != set(program.constraints)
        or not variables.keys() >= set(program.variables)
    ):
        return False
    ordered = [variables[name] for name in program.variables]
    domains = {int(c): domain for domain, block in program.domains() for c in block[1].ravel()}
    if any(domain_of(v) != domains.get(column) for column, v in enumerate(ordered)):
        return False
    rows = [constraints[name] for name in program.constraints]
    limits = program.limits
    pairs: list[tuple[Any, Any]] = [
        ([v.value if v.fixed else _or(v.lb, -math.inf) for v in ordered], limits.lower[index]),
        ([v.value if v.fixed else _or(v.ub, math.inf) for v in ordered], limits.upper[index]),
        ([_or(row.lb, -math.inf) for row in rows], limits.row_lower[index]),
        ([_or(row.ub, math.inf) for row in rows], limits.row_upper[index]),
    ]
    before = [variable.value for variable in ordered]
    for point in points:
        _set(ordered, point[index].tolist())
        objectives, bodies = program.values(point)
        pairs.append(([_value(objective.expr)], [program.sense * objectives[index]]))
        pairs.append(([_value(row.body) for row in rows], bodies[index]))
    _set(ordered, before)  # The caller may go on to use this very model.
    return all(
        np.allclose(np.array(direct, dtype=float), compiled, SAME_VALUE, 0, equal_nan=True)
        for direct, compiled in pairs
    )


def _set(variables: list[Any], values: list[Any]) -> None:
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)


def _or(limit: float | None, default: float) -> float:
    return default if limit is None else limit


def _value(expression: Any) -> float:
    try:
        return float(expression() if callable(expression) else expression)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
