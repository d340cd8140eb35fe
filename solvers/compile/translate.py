"""From a Pyomo model to a tape."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as expressions
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import numeric_expr

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from .tape import Node, Tape

_FUNCTIONS = frozenset(
    {"exp", "log", "log10", "sqrt", "floor", "ceil"}
    | {f"{a}{f}{h}" for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")}
)
_OPERATIONS = (
    (expressions.SumExpression, "+"),
    (expressions.ProductExpression, "*"),
    (expressions.NegationExpression, "-"),
    (expressions.DivisionExpression, "/"),
    (expressions.AbsExpression, "fabs"),
    (expressions.Expr_ifExpression, "if"),
    (expressions.EqualityExpression, "=="),
)
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True)
class Shape:
    """All of a scenario but its numbers."""

    tape: Tape
    sense: int
    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    integers: tuple[str, ...]


@dataclass(frozen=True)
class Translation:
    """A scenario's shape and numbers."""

    shape: Shape
    constants: Floats
    starts: Floats  # NaN where the model gives none
    variables: list[Any]  # Pyomo's own objects, in the order of the shape
    constraints: list[Any]


def translate(model: Any, randoms: Sequence[Any] = ()) -> Translation:
    """Translate a Pyomo model. `randoms` are the Params that stand for random values."""
    objective = only_objective(model)
    _refuse_other_components(model)
    walker = _Walker(randoms)
    for variable in model.component_data_objects(pyo.Var, active=True):
        walker.column(variable)
    sense = int(objective.sense)
    root = walker.walk(objective.expr)
    root = root if sense == 1 else walker.add("-", root)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    bounded = [constraint.to_bounded_expression() for constraint in constraints]
    rows = tuple(walker.walk(body) for _, body, _ in bounded)
    row_limits = tuple(walker.limits(lower, upper) for lower, _, upper in bounded)
    variables = walker.variables
    limits = tuple(
        walker.limits(v, v) if v.fixed else walker.limits(v.lower, v.upper) for v in variables
    )
    shape = Shape(
        Tape(tuple(walker.nodes), root, rows, row_limits, limits),
        sense,
        tuple(variable.name for variable in variables),
        tuple(constraint.name for constraint in constraints),
        tuple(v.name for v in variables if not (v.fixed or v.is_continuous())),
    )
    starts = np.array([variable.value for variable in variables], dtype=float)
    return Translation(shape, np.array(walker.constants), starts, variables, constraints)


def only_objective(model: Any) -> Any:
    """Return the one active objective of what should be a constructed Pyomo model."""
    if not (hasattr(model, "component_data_objects") and model.parent_component().is_constructed()):
        raise InputError(f"the model is {type(model).__name__}; expected a Pyomo ConcreteModel")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model has {len(objectives)} active objectives; it needs exactly one")
    return objectives[0]


def first_stage_variables(model: Any, names: Sequence[str]) -> dict[str, Any]:
    """Return the variables that `names` stand for, by flat name."""
    found: dict[str, Any] = {}
    for name in names:
        component = model.find_component(name)
        if getattr(component, "ctype", None) is not pyo.Var:
            known = [variable.name for variable in model.component_objects(pyo.Var)]
            raise InputError(
                f"FIRST_STAGE names '{name}', which is no Var of the model. "
                + suggestion(name, known)
            )
        members = component.values() if component.is_indexed() else [component]
        found.update((member.name, member) for member in members)
    return found


def _refuse_other_components(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for component in model.component_objects(kind, active=True):
                raise InputError(
                    f"'{component.name}' is a {kind.__name__}, which cannot be checked; "
                    "restate it as ordinary constraints"
                )


class _Walker:
    def __init__(self, randoms: Sequence[Any]) -> None:
        self.nodes: list[Node] = [("literal", -math.inf), ("literal", math.inf)]
        self.constants: list[float] = []
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        # Holding each expression keeps its id from being given to another.
        self._seen: dict[int, tuple[int, Any]] = {
            id(random): (self.add("q", index), random) for index, random in enumerate(randoms)
        }

    def add(self, *node: Any) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._columns[id(variable)]

    def limits(self, lower: Any, upper: Any) -> tuple[int, int]:
        return (0 if lower is None else self.walk(lower), 1 if upper is None else self.walk(upper))

    def walk(self, expression: Any) -> int:
        if not hasattr(expression, "is_expression_type"):
            return self._constant(expression)
        known = self._seen.get(id(expression))
        if known is None:
            known = self._seen[id(expression)] = (self._translate(expression), expression)
        return known[0]

    def _constant(self, number: Any) -> int:
        if number is None or math.isnan(number):
            raise InputError(f"the model holds {number} where a number is needed")
        self.constants.append(float(number))
        return self.add("c", len(self.constants) - 1)

    def _translate(self, expression: Any) -> int:
        if expression.is_variable_type() and not expression.fixed:
            return self.add("x", self.column(expression))
        if not expression.is_expression_type():
            number = pyo.value(expression, exception=False)
            if number is None:
                raise InputError(f"'{expression}' has no value")
            return self._constant(number)
        if expression.is_named_expression_type():
            return self.walk(expression.expr)
        if isinstance(expression, expressions.PowExpression):
            base, power = expression.args
            exponent = self.add("literal", 2.0) if power.__class__ is int and power == 2 else None
            return self.add("**", self.walk(base), exponent or self.walk(power))
        arguments = [self.walk(argument) for argument in expression.args]
        for kind, operation in _OPERATIONS:
            if isinstance(expression, kind):
                return self.add(operation, *arguments) if arguments else self._constant(0)
        return self._rare(expression, arguments)

    def _rare(self, expression: Any, arguments: list[int]) -> int:
        comparison: Mapping[bool, str] = {True: "<", False: "<="}
        if isinstance(expression, expressions.UnaryFunctionExpression):
            if expression.getname() in _FUNCTIONS:
                return self.add(expression.getname(), *arguments)
        elif isinstance(expression, expressions.InequalityExpression):
            return self.add(comparison[expression.strict], *arguments)
        elif isinstance(expression, expressions.RangedExpression):
            below = self.add(comparison[expression.strict[0]], *arguments[:2])
            above = self.add(comparison[expression.strict[1]], *arguments[1:])
            return self.add("*", below, above)
        elif isinstance(expression, numeric_expr.MaxExpression | numeric_expr.MinExpression):
            operation = "fmax" if isinstance(expression, numeric_expr.MaxExpression) else "fmin"
            return reduce(lambda left, right: self.add(operation, left, right), arguments)
        raise InputError(f"the term {expression} cannot be differentiated; restate it in algebra")
