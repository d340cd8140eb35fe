"""From a Pyomo model to a tape."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as expressions

from ...core.arrays import Floats
from ...core.errors import InputError
from ..tolerances import WHOLE
from .domains import Domain, domain_of
from .internals import MaxExpression, MinExpression
from .logic import flat_name, sides
from .reformulate import BLOCKS, require_model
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


@dataclass(frozen=True)
class Shape:
    """All of a scenario but its numbers."""

    tape: Tape
    sense: int
    variables: tuple[str, ...]
    constraints: tuple[str, ...]
    #: The discrete variables.
    domains: tuple[tuple[str, Domain], ...]


@dataclass(frozen=True)
class Translation:
    """A scenario's shape and numbers."""

    shape: Shape
    constants: Floats
    starts: Floats  # NaN where the model gives none
    variables: list[Any]  # Pyomo's own objects, in the order of the shape
    constraints: list[Any]


def translate(model: Any, randoms: Sequence[Any] = (), objective: Any = None) -> Translation:
    """Translate an `algebraic` model. `randoms` are the Params that stand for random values."""
    objective = only_objective(model) if objective is None else objective
    walker = _Walker(randoms)
    for variable in model.component_data_objects(pyo.Var, active=True, descend_into=BLOCKS):
        walker.column(variable)
    sense = int(objective.sense)
    root = walker.walk(objective.expr)
    root = root if sense == 1 else walker.add("-", root)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    bounded = [sides(constraint) for constraint in constraints]
    rows = tuple(walker.walk(body) for _, body, _ in bounded)
    row_limits = tuple(walker.limits(lower, upper) for lower, _, upper in bounded)
    variables = walker.variables
    limits = tuple(
        walker.limits(v, v) if v.fixed else walker.limits(v.lower, v.upper) for v in variables
    )
    names, domains = _distinct_names(variables), map(domain_of, variables)
    shape = Shape(
        Tape(tuple(walker.nodes), root, rows, row_limits, limits),
        sense,
        names,
        tuple(map(flat_name, constraints)),
        tuple((name, domain) for name, domain in zip(names, domains, strict=True) if domain),
    )
    starts = np.array([variable.value for variable in variables], dtype=float)
    return Translation(shape, np.array(walker.constants), starts, variables, constraints)


def only_objective(model: Any) -> Any:
    """Return the one active objective of what should be a constructed Pyomo model."""
    require_model(model)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model has {len(objectives)} active objectives; it needs exactly one")
    return objectives[0]


def _require_allowed(variable: Any) -> None:
    """Pyomo's writers disagree on a fixed value that its own bounds or domain rule out."""
    value, (lower, upper) = variable.value, variable.bounds
    room = WHOLE * max(abs(value), 1)
    is_outside = (lower is not None and value < lower - room) or (
        upper is not None and value > upper + room
    )
    if is_outside or (variable.is_integer() and abs(value - round(value)) > WHOLE):
        raise InputError(
            f"'{variable.name}' is fixed at {value:g}, which its bounds or its domain do not allow"
        )


def _distinct_names(components: Sequence[Any]) -> tuple[str, ...]:
    """A variable of another model may have the name of one of this model's."""
    seen: Counter[str] = Counter()
    names = []
    for name in map(flat_name, components):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return tuple(names)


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
            if expression.is_variable_type():
                _require_allowed(expression)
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
        elif isinstance(expression, MaxExpression | MinExpression):
            operation = "fmax" if isinstance(expression, MaxExpression) else "fmin"
            return reduce(lambda left, right: self.add(operation, left, right), arguments)
        raise InputError(f"the term {expression} cannot be differentiated; restate it in algebra")
