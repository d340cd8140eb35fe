"""Build Pyomo models whose variables and rows keep their own names, whatever those hold."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..core.errors import InputError
from ..solvers.compile.extremes import maximum, minimum
from .matrix import OBJECTIVE, Formula, Matrix

#: A number of a matrix: ("entry", row, column), ("constant",), or a list's name and an index.
Place = tuple[Any, ...]

_OPERATIONS: dict[str, Any] = {
    "sum": lambda *terms: pyo.quicksum(terms),
    "min": minimum,
    "max": maximum,
    "if": pyo.Expr_if,
}


class _Name:
    """Stands for a component's `getname`, which would put a name such as x[1] or 17 in quotes.

    A subclass would be neater, but some of Pyomo's solver interfaces know only the exact classes.
    """

    def __init__(self, component: Any, name: str) -> None:
        self._component, self._name = component, name

    def __call__(self, fully_qualified: bool = False, *_: Any, **__: Any) -> str:
        if not fully_qualified:  # by which its block knows it
            return str(type(self._component).getname(self._component))
        block = self._component.parent_block()
        is_inner = block is not None and block.parent_block() is not None
        return f"{block.name}.{self._name}" if is_inner else self._name


class NamedModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A model that is filled by `variable` and `row`."""

    def __init__(self) -> None:
        super().__init__()
        self._variables: dict[str, Any] = {}
        self._rows = 0

    def variable(self, name: str, lower: Any, upper: Any, is_integer: bool = False) -> Any:
        """Add a variable, and return it."""
        if name in self._variables:
            raise InputError(f"the model has two variables called '{name}'")
        domain = pyo.Integers if is_integer else pyo.Reals
        made = pyo.Var(domain=domain, bounds=(_limit(lower), _limit(upper)))
        made.getname, self._variables[name] = _Name(made, name), made
        self.add_component(f"x{len(self._variables)}", made)
        return made

    def row(self, name: str, lower: Any, body: Any, upper: Any) -> None:
        """Add a constraint, unless it has no limits."""
        is_equation, lower, upper = lower is upper, _limit(lower), _limit(upper)
        if lower is None and upper is None:
            return
        if isinstance(body, int | float):
            # Pyomo takes no row without a variable, and such a row may well be broken.
            body = LinearExpression([body, MonomialTermExpression((0, self.x1))])
        is_equation |= isinstance(lower, float) and isinstance(upper, float) and lower == upper
        made = pyo.Constraint(expr=(body, lower) if is_equation else (lower, body, upper))
        made.getname, self._rows = _Name(made, name), self._rows + 1
        self.add_component(f"c{self._rows}", made)

    def find_component(self, name: Any) -> Any:
        """Return the variable of that name, or all the members of an array."""
        if not isinstance(name, str):
            return super().find_component(name)
        if name in self._variables:
            return self._variables[name]
        members = [v for own, v in self._variables.items() if own.startswith(f"{name}[")]
        return pyo.Reference(members) if members else None


def to_pyomo(matrix: Matrix, changes: Mapping[Place, Any] | None = None) -> NamedModel:
    """Return the model, with some of its numbers replaced."""
    entries, constant = matrix.by_row(), matrix.constant
    limits = {n: list(getattr(matrix, n)) for n in ("lower", "upper", "row_lower", "row_upper")}
    for (kind, *at), value in (changes or {}).items():
        if kind == "entry":
            entries[at[0]][at[1]] = value
        elif kind == "constant":
            constant = value
        else:
            limits[kind][at[0]] = value
    model, x = NamedModel(), []
    for name, k in matrix.columns.items():
        lower, upper = limits["lower"][k], limits["upper"][k]
        if k in matrix.semi:
            lower, upper = min(lower, 0.0), max(upper, 0.0)
        x.append(model.variable(name, lower, upper, k in matrix.integer))
    for k, start in matrix.starts.items():
        x[k].set_value(start, skip_validation=True)
    known = dict(enumerate(x))
    for k, formula in matrix.defined.items():
        known[k] = _evaluated(formula, known)
    for row, name in enumerate(matrix.rows):
        terms = [MonomialTermExpression((v, x[k])) for k, v in entries[row].items() if _counts(v)]
        body = LinearExpression(terms) if terms else 0.0
        if products := matrix.products.get(row):
            body += pyo.quicksum(v * _product(x, *pair) for pair, v in products.items())
        if row in matrix.formulas:
            body += _evaluated(matrix.formulas[row], known)
        if row == OBJECTIVE:
            model.objective = pyo.Objective(expr=body + constant, sense=matrix.sense)
        else:
            model.row(name, limits["row_lower"][row], body, limits["row_upper"][row])
    _add_discrete(model, matrix, x)
    return model


def _add_discrete(model: NamedModel, matrix: Matrix, x: Sequence[Any]) -> None:
    for k in sorted(matrix.semi):
        name, lower, upper = x[k].name, matrix.lower[k], matrix.upper[k]
        if math.isinf(lower) or math.isinf(upper):
            raise InputError(f"'{name}' is semi-continuous, which is supported only with bounds")
        is_on = model.variable(f"{name} is on", 0.0, 1.0, True)
        model.row(f"{name} from", 0.0, x[k] - lower * is_on, None)
        model.row(f"{name} up to", None, x[k] - upper * is_on, 0.0)
    for number, ordered in enumerate(each for each in matrix.sets if each.weights):
        members = [x[k] for k in sorted(ordered.weights, key=ordered.weights.__getitem__)]
        rule = members, list(range(1, len(members) + 1))
        made = pyo.SOSConstraint(rule=lambda _, rule=rule: rule, sos=ordered.level)
        model.add_component(f"sos{number + 1}", made)


def _product(x: Sequence[Any], one: int, other: int) -> Any:
    return x[one] ** 2 if one == other else x[one] * x[other]


def _counts(value: Any) -> bool:
    return not isinstance(value, float) or value != 0


def _limit(value: Any) -> Any:
    return None if isinstance(value, float) and math.isinf(value) else value


def _evaluated(formula: Formula, variables: Mapping[int, Any]) -> Any:
    stack: list[Any] = []
    for name, detail in reversed(formula):
        if name == "number":
            stack.append(2 if detail == 2 else detail)  # only a whole 2 is known for a square
        elif name == "variable":
            stack.append(variables[detail])
        else:
            function = _OPERATIONS.get(name) or getattr(operator, name, None) or getattr(pyo, name)
            stack.append(function(*[stack.pop() for _ in range(detail)]))
    return stack[0]
