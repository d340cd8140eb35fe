"""The mean-value problem: one scenario that holds the mean of a sample."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios
from ...core.status import Failure
from ...solvers.backends.external import PYOMO
from ...solvers.compile.domains import Choice, Domain
from ...solvers.compile.internals import NumericRange
from ...solvers.compile.reformulate import algebraic
from ...solvers.compile.tape import CURVED
from ...solvers.compile.translate import Shape, translate
from ...solvers.problem import Problem
from ...solvers.solution import Solution
from ..instance import Instance


class NoMeanError(Exception):
    """The scenarios cannot be averaged. The message is the reason."""


@dataclass(frozen=True)
class MeanPlan:
    """The optimum of the mean-value problem."""

    first_stage: dict[str, float]
    objective: float
    #: Whether the numbers in the built models were averaged, in place of the random values.
    from_models: bool


@dataclass(frozen=True)
class _Group:
    """The scenarios of one shape, with their numbers averaged."""

    shape: Shape
    probability: float
    constants: list[float]
    starts: Floats


def mean_plan(instance: Instance, optimum: Solution) -> MeanPlan | Failure:
    """Solve the mean-value problem of the sample that `optimum` was found on."""
    scenarios = optimum.scenarios
    mean = _mean_scenario(instance, scenarios)
    if mean is not None:
        found = instance.problem.solve(mean, prove=True)
        if isinstance(found, Failure):
            return found
        return MeanPlan(found.first_stage, found.objective, from_models=False)
    groups, settings = _groups(instance, scenarios), instance.settings
    model = partial(_averaged_model, groups)
    options, effort = settings.solver_options, settings.proof_effort
    problem = Problem(model, [], solver=settings.solver, options=options, effort=effort)
    found = problem.solve(Scenarios({}), prove=True)
    if isinstance(found, Failure):
        return found
    place = {name: index for index, name in enumerate(groups[0].shape.variables)}
    plan = {name: float(found.values(f"x[{place[name]}]")[0]) for name in optimum.first_stage}
    return MeanPlan(plan, found.objective, from_models=True)


def _mean_scenario(instance: Instance, scenarios: Scenarios) -> Scenarios | None:
    """Return the mean of each random value, if each has one and the model takes it."""
    numeric, columns = scenarios.numeric(), {}
    for name, column in scenarios.columns.items():
        if all(value is column[0] for value in column) or _is_constant(column):
            columns[name] = column[:1]
        elif name in numeric:
            columns[name] = _mean(numeric[name][:, None], scenarios.probabilities)
        else:
            return None
    mean = Scenarios(columns)
    try:
        instance.model(mean.row(0))
    except InputError:  # a number that is really a label, such as an index into a list
        return None
    return mean


def _is_constant(column: Any) -> bool:
    return column.dtype != object and bool((column == column[0]).all())


def _mean(rows: Floats, weights: Floats) -> Floats:
    """Average the rows. What is the same in all, such as an exponent, stays exactly as it is."""
    with np.errstate(invalid="ignore"):
        mean = weights @ rows / weights.sum()
    return np.asarray(np.where((rows == rows[0]).all(axis=0), rows[0], mean))


def _groups(instance: Instance, scenarios: Scenarios) -> list[_Group]:
    members: dict[Shape, list[tuple[float, Floats, Floats]]] = defaultdict(list)
    for index, probability in enumerate(scenarios.probabilities.tolist()):
        built = translate(algebraic(instance.model(scenarios.row(index))))
        members[built.shape].append((probability, built.constants, built.starts))
    # Pyomo drops a factor of 1 and a term of 0, so one linear model may come in several shapes.
    outlines = {tuple(map(frozenset, (s.variables, s.constraints, s.domains))) for s in members}
    if len(outlines) > 1:
        raise NoMeanError("their models have different variables or constraints")
    if len(members) > 1 and any(CURVED in shape.tape.degrees for shape in members):
        raise NoMeanError("their models differ in more than their numbers")
    groups = []
    for shape, rows in members.items():
        weights, constants, starts = map(np.array, zip(*rows, strict=True))
        groups.append(_Group(shape, weights.sum(), _mean(constants, weights).tolist(), starts[0]))
    return groups


def _averaged_model(groups: Sequence[_Group], _: Any) -> Any:
    """Write the groups' algebra as one Pyomo model, whose variables and rows are numbered."""
    first, model = groups[0].shape, pyo.ConcreteModel("mean-value problem")
    model.x = pyo.Var(range(len(first.variables)))
    variables = dict(zip(first.variables, model.x.values(), strict=True))
    bounds: dict[str, list[Any]] = defaultdict(list)
    rows: dict[str, list[Any]] = defaultdict(list)
    objectives = []
    for group in groups:
        shape, tape = group.shape, group.shape.tape
        nodes = tape.run([variables[name] for name in shape.variables], group.constants, (), PYOMO)
        objectives.append(nodes[tape.objective])
        for name, (lower, upper) in zip(shape.variables, tape.variable_limits, strict=True):
            bounds[name].append((nodes[lower], nodes[upper]))
        for name, row, limits in zip(shape.constraints, tape.rows, tape.row_limits, strict=True):
            rows[name].append((nodes[row], *(nodes[limit] for limit in limits)))
    weights, domains = np.array([group.probability for group in groups]), dict(first.domains)
    for (name, variable), start in zip(variables.items(), groups[0].starts.tolist(), strict=True):
        variable.bounds = _limits(name, bounds[name], weights)
        if name in domains:
            variable.domain = _pyomo_set(domains[name])
        variable.set_value(None if np.isnan(start) else start, skip_validation=True)
    model.body = pyo.Expression(range(len(rows)))
    model.rows = pyo.ConstraintList()
    for body, (name, versions) in zip(model.body.values(), rows.items(), strict=True):
        least, most = _limits(name, [version[1:] for version in versions], weights)
        body.expr = _blend([version[0] for version in versions], weights)
        model.rows.add((least, body, most))
    model.objective = pyo.Objective(
        expr=first.sense * _blend(objectives, weights), sense=first.sense
    )
    return model


def _pyomo_set(domain: Domain) -> Any:
    if isinstance(domain, Choice):
        members = pyo.Set(initialize=domain.members)
    else:
        sides = [NumericRange(domain.offset, None, side * int(domain.step)) for side in (1, -1)]
        members = pyo.RangeSet(ranges=sides)
    members.construct()
    return members


def _blend(expressions: list[Any], weights: Floats) -> Any:
    shares = (weights / weights.sum()).tolist()
    return sum(share * expression for share, expression in zip(shares, expressions, strict=True))


def _limits(name: str, pairs: list[Any], weights: Floats) -> tuple[float | None, ...]:
    table = np.array([[pyo.value(limit) for limit in pair] for pair in pairs], dtype=float)
    if (np.isinf(table) != np.isinf(table[0])).any():
        raise NoMeanError(f"'{name}' has a limit in some scenarios and none in others")
    return tuple(None if np.isinf(limit) else limit for limit in _mean(table, weights).tolist())
