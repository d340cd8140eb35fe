"""A study's model and uncertainty as SymPy expressions, with the ranged parameters as symbols."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo
import sympy as sp
from pyomo.core import expr as expressions

from ...core.errors import InputError
from ...core.factors import Table
from ...core.sampling import Uncertainty
from ...solvers.compile.logic import flat_name, sides
from ...solvers.compile.names import first_stage_variables
from ...solvers.compile.reformulate import BLOCKS, algebraic
from ...solvers.compile.translate import only_objective
from ..instance import Instance
from ..usercode import blame
from .laws import Law, Z, arguments, law_of
from .numeric import Values
from .symbols import Expr, NotDerivedError
from .tracing import FUNCTIONS, Traced, formula_of, tracing

MOST_SCENARIOS = 64
BINDS = 1e-7
_OPERATIONS = {
    "sum": sp.Add,
    "prod": sp.Mul,
    "mon": sp.Mul,
    "neg": lambda a: -a,
    "div": lambda a, b: a / b,
    "abs": sp.Abs,
    "max": sp.Max,
    "min": sp.Min,
    **FUNCTIONS,
}


class Choice(sp.Function):
    """`Choice(test, a, b)` is a where test ≥ 0, and otherwise b."""


@dataclass(frozen=True)
class Row:
    """A constraint or a bound, as `slack` ≥ 0, or = 0."""

    slack: Expr
    is_equation: bool = False
    name: str | None = None
    #: The change in the slack for each unit of the right-hand side.
    side: int = 1
    #: It binds if its slack is less than this share of its terms.
    near: float = BINDS


@dataclass(frozen=True)
class Scenario:
    """The model at one combination of the finite random values."""

    probability: Expr
    given: Mapping[Any, Any]
    objective: Expr  # always minimised
    rows: tuple[Row, ...]
    #: The variables outside the first stage, by flat name.
    later: Mapping[str, Expr]


@dataclass(frozen=True)
class Algebra:
    """The whole problem. It holds wherever each formula of `path` is at least 0."""

    sense: int
    first: Mapping[str, Expr]
    scenarios: tuple[Scenario, ...]
    integers: frozenset[Expr]
    #: The continuous random value, if there is one: its symbol and its law.
    random: Expr
    law: Law | None
    path: Mapping[Expr, bool] = field(default_factory=dict)
    #: The data of alike members, and the flat names that each of their variables stands for.
    data: Values = field(default_factory=dict)
    members: Mapping[Expr, tuple[str, ...]] = field(default_factory=dict)


def traced(instance: Instance, at: Values) -> Instance:
    """Return the instance with a traced number for each symbol of `at`."""
    own = {symbol.name: Traced(float(number), symbol) for symbol, number in at.items()}
    return Instance(instance.study, {**instance.parameters, **own}, instance.settings)


def algebra_of(plain: Instance, at: Values) -> Algebra:
    """Build the study's model on traced parameters, whose values are those of `plain`."""
    instance, study = traced(plain, at), plain.study
    with tracing(study.model, study.uncertainty, study.risk) as trace:
        try:
            found = _Reader(instance, plain).algebra()
        except InputError as error:
            raise NotDerivedError(
                trace.lost or f"the study's code does not take symbols: {error}"
            ) from error
    if trace.lost:
        raise NotDerivedError(f"{trace.lost}. Fix it with --set, or keep to arithmetic")
    if found.random is not None and any(test.has(found.random) for test in trace.path):
        raise NotDerivedError("the model branches in Python on a continuous random value")
    return replace(found, path=trace.path)


class _Reader:
    def __init__(self, instance: Instance, plain: Instance) -> None:
        self._instance, self._plain = instance, plain
        self._symbols: dict[tuple[Any, ...], Expr] = {}
        self._integers: set[Expr] = set()
        self._first: dict[str, Expr] = {}
        self._sense = 1

    def algebra(self) -> Algebra:
        with blame("uncertainty"):
            given = self._instance.study.uncertainty(dict(self._instance.parameters))
        tables, laws = [], {}
        for key, each in given.items() if isinstance(given, Mapping) else [("", given)]:
            if (rows := _finite(key, each, isinstance(given, Mapping))) is None:
                laws[key] = law_of(each, formula_of)
            else:
                tables.append(rows)
        if len(laws) > 1:
            raise NotDerivedError("there are several continuous random values")
        if laws and len(self._plain.stages) > 1:
            raise NotDerivedError("there are more than two stages, and a continuous random value")
        if math.prod(map(len, tables)) > MOST_SCENARIOS:
            raise NotDerivedError(f"there are more than {MOST_SCENARIOS} finite scenarios")
        random, law, stand_in = None, None, {}
        for key, law in laws.items():
            typical = self._plain.uncertainty.sample(1, "mc", 0).row(0)[key]
            is_positive = law.segments[0][0].is_nonnegative and law.value.subs(Z, 0).is_nonnegative
            random = sp.Dummy(str(key), real=True, positive=is_positive or None)
            stand_in = {key: Traced(typical, random)}
        scenarios = []
        for chosen in itertools.product(*tables):
            values = {name: v for _, row in chosen for name, v in row.items()}
            scenarios.append(self._scenario(sp.Mul(*(p for p, _ in chosen)), values, stand_in))
        return Algebra(
            self._sense, self._first, tuple(scenarios), frozenset(self._integers), random, law
        )

    def _scenario(
        self, probability: Expr, given: dict[Any, Any], more: Mapping[Any, Any]
    ) -> Scenario:
        model = algebraic(self._instance.model({**given, **more}))
        first = first_stage_variables(model, self._plain.first_stage)
        symbols, later, rows = {}, dict[str, Expr](), list[Row]()
        for variable in model.component_data_objects(pyo.Var, active=True, descend_into=BLOCKS):
            name = flat_name(variable)
            if variable.fixed:
                symbols[id(variable)] = formula_of(variable.value)
            else:
                low, high = (_formula(end, {}) for end in (variable.lower, variable.upper))
                symbol = self._symbol(name, () if name in first else self._seen(name, given), low)
                symbols[id(variable)] = symbol
                rows += [replace(row, name=None) for row in _rows(name, low, symbol, high)]
                self._integers |= {symbol} if not variable.is_continuous() else set()
            (self._first if name in first else later)[name] = symbols[id(variable)]
        for row in model.component_data_objects(pyo.Constraint, active=True):
            rows += _rows(flat_name(row), *(_formula(side, symbols) for side in sides(row)))
        objective = only_objective(model)
        self._sense = int(objective.sense)
        cost = self._sense * _formula(objective.expr, symbols)
        return Scenario(probability, given, cost, tuple(rows), later)

    def _seen(self, name: str, given: Mapping[Any, Any]) -> tuple[Any, ...]:
        """What is known when a later variable is chosen. Scenarios that agree on it share it."""
        seen: list[Any] = []
        for stage in self._plain.stages:
            seen += stage.sees
            if is_named(name, stage.decides):
                return "seen", *(repr(given.get(key)) for key in seen)
        return "all", *map(repr, given.values())

    def _symbol(self, name: str, known: tuple[Any, ...], low: Expr | None) -> Expr:
        is_positive = low is not None and low.is_nonnegative
        symbol = sp.Dummy(name, real=True, positive=is_positive or None)
        return self._symbols.setdefault((name, *known), symbol)


def is_named(flat: str | None, names: Any) -> bool:
    """Whether a flat name is one of these components or members."""
    return any(flat == name or (flat or "").startswith(f"{name}[") for name in names)


def _finite(key: Any, given: Any, is_factor: bool) -> list[tuple[Expr, dict[Any, Any]]] | None:
    """Return the probability and the values of each row, or None if it is not finite."""
    if not is_factor and not hasattr(given, "columns"):
        return [(formula_of(probability), dict(row)) for probability, row in given]
    if isinstance(given, Real):
        return [(sp.S.One, {key: given})]
    family = getattr(getattr(given, "dist", None), "name", None)
    if family in ("bernoulli", "binom"):
        own = {"n": 1, **arguments(given)}
        count, chance = int(own["n"]), formula_of(own["p"])
        masses = (
            sp.binomial(count, k) * chance**k * (1 - chance) ** (count - k)
            for k in range(count + 1)
        )
        return [(mass, {key: k + own["loc"]}) for k, mass in enumerate(masses)]
    if hasattr(given, "pdf"):
        return None
    with blame("uncertainty"):
        uncertainty = Uncertainty({key: given})
    if not all(isinstance(factor, Table) for factor, _ in uncertainty.factors):
        raise NotDerivedError(f"there are more than {MOST_SCENARIOS} finite scenarios")
    whole = uncertainty.enumerated()
    return [(formula_of(p), whole.row(k)) for k, p in enumerate(whole.probabilities) if p]


def _rows(name: str, low: Expr | None, body: Expr, high: Expr | None) -> Iterator[Row]:
    if low is not None and low == high:
        yield Row(high - body, True, name)
        return
    for end, side in ((low, -1), (high, 1)):
        if end is not None and not end.is_infinite:
            yield Row(side * (end - body), False, name, side)


def _formula(node: Any, symbols: dict[int, Expr]) -> Expr:
    if node is None:
        return None
    if isinstance(node, Real | np.ndarray):
        return formula_of(node)
    if id(node) in symbols:
        return symbols[id(node)]
    if not node.is_expression_type():
        return formula_of(pyo.value(node))
    if node.is_named_expression_type():
        return _formula(node.expr, symbols)
    if isinstance(node, expressions.Expr_ifExpression):
        test, then, otherwise = node.args
        if isinstance(test, bool | np.bool_):
            return _formula(then if test else otherwise, symbols)
        if isinstance(test, expressions.InequalityExpression):
            small, large, a, b = (_formula(n, symbols) for n in (*test.args, then, otherwise))
            return Choice(small - large, b, a) if test.strict else Choice(large - small, a, b)
    if node.getname() not in _OPERATIONS:
        raise NotDerivedError(f"the model has the operation '{node.getname()}'")
    return _OPERATIONS[node.getname()](*(_formula(argument, symbols) for argument in node.args))
