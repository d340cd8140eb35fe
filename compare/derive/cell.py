"""From one numerical solve to formulas that hold around it, and the conditions of that."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from ...core.arrays import Floats, Mask
from ...core.scenarios import Scenarios
from ...solvers.solution import Solution
from ..instance import Instance
from ..risk import BLOCK
from .algebra import Algebra, Row, Scenario, algebra_of, is_named, traced
from .alike import folded
from .expectation import Piece, pieces, worst
from .numeric import ROUNDING, Root, Values, margin, number, value
from .optimality import Kinks, Stationary, stationary
from .roots import roots
from .symbols import Expr, NotDerivedError, put
from .tracing import Traced, formula_of, tracing

#: How far a variable is moved off its bound, at which the second stage may be degenerate.
#: Also how near to binding a row must be that the solver has seen only on a sample.
_NUDGES = (1e-3, 1e-6, 1e-1)
_UNSOLVED = 1e-7


@dataclass(frozen=True)
class Rule:
    """The second stage in one finite scenario, or on one piece of it."""

    given: Mapping[Any, Any]
    #: Later variables by flat name, and duals as "dual[name]".
    values: Mapping[str, Expr]
    piece: Piece | None = None


@dataclass(frozen=True, eq=False)
class Cell:
    """The solution for one set of binding rows. It is stationary where its conditions hold."""

    algebra: Algebra
    first_stage: Mapping[str, Expr]
    objective: Expr
    duals: Mapping[str, Expr]
    rules: Sequence[Rule]
    conditions: Sequence[Expr]
    root: Root | None
    found: Stationary
    is_convex: bool = False

    def completed(self, at: Values) -> Values:
        """Return the parameters with the members' data, and the unknown that has no formula."""
        at = {**at, **self.algebra.data}
        return {**at, self.root.unknown: self.root.solved(at)} if self.root else at

    def margins(self, at: Values, count: int) -> Floats:
        """Return a row for each condition at `count` completed points, and a last one.

        That is negative where the formulas do not solve the equations, as a root of a squared
        equation may not.
        """
        rows = [np.ravel(margin(c, at)) * np.ones(count) for c in self.conditions]
        solved = {**at, **{u: value(formula, at) for u, formula in self.found.values.items()}}
        is_wrong = ~np.isfinite(np.ravel(value(self.objective, at)) * np.ones(count))
        for equation in self.found.equations:
            is_wrong |= np.abs(np.ravel(margin(equation, solved))) > _UNSOLVED
        return np.asarray(np.array([*rows, np.where(is_wrong, np.nan, 1.0)]) + ROUNDING)


def cell_at(instance: Instance, at: Values, thorough: bool = False) -> Cell:
    """Solve the instance, whose ranged parameters are `at`, and derive the cell of its optimum."""
    algebra = folded(algebra_of(instance, at), set(instance.parameters))
    solution = instance.problem.solve(instance.sample(), thorough=thorough)
    if not isinstance(solution, Solution):
        raise NotDerivedError(
            f"the model is not solved ({solution.status}): {solution.message}".rstrip(".: ")
        )
    point = {**at, **algebra.data, **_numbers(algebra, algebra.first, solution, 0)}
    if algebra.law is None:
        for scenario in algebra.scenarios:
            rows = same_rows(
                plain_values(scenario.given, at),
                solution.scenarios.columns,
                len(solution.scenarios),
            )
            point |= _numbers(algebra, scenario.later, solution, int(rows.argmax()))
    failure = NotDerivedError("the optimality conditions do not give the solver's point")
    for nudge in _NUDGES if algebra.law else _NUDGES[:1]:
        try:
            cell = (
                _finite(instance, algebra, point)
                if algebra.law is None
                else _continuous(instance, algebra, point, nudge)
            )
        except NotDerivedError as error:
            failure = error
            continue
        here = cell.completed(at)
        if (cell.margins(here, 1) >= 0).all():
            return replace(cell, is_convex=solution.is_convex and not algebra.integers)
        # A sample's optimum may lie across a border from the true one, which the formulas give.
        moved = {x: np.squeeze(value(f, here)) for x, f in cell.found.values.items() if x in point}
        point |= moved if all(np.isfinite(v).all() for v in moved.values()) else {}
    raise failure


def _numbers(
    algebra: Algebra, variables: Mapping[str, Expr], solution: Solution, row: int
) -> dict[Expr, Any]:
    def own(name: str) -> float:
        return float(solution.values(name)[row])

    return {
        x: np.array([*map(own, algebra.members[x])]) if x in algebra.members else own(name)
        for name, x in variables.items()
        if x.is_Symbol
    }


def plain_values(given: Mapping[Any, Any], at: Values) -> dict[Any, Any]:
    """Return a scenario's values at some parameters."""
    return {k: number(v.formula, at) if isinstance(v, Traced) else v for k, v in given.items()}


def same_rows(given: Mapping[Any, Any], columns: Mapping[Any, Any], count: int) -> Mask:
    """Return which of `count` scenarios have these values."""
    same = np.ones(count, dtype=bool)
    for name, own in given.items():
        same &= (
            np.isclose(columns[name], own, 1e-12, 0)
            if isinstance(own, float)
            else columns[name] == own
        )
    return same


def _whole(algebra: Algebra, point: Values) -> dict[Expr, Expr]:
    return {x: sp.Integer(round(point[x])) for x in algebra.integers if x in point}


def _finite(instance: Instance, algebra: Algebra, point: Values) -> Cell:
    """Finitely many scenarios are one deterministic problem, their extensive form."""
    if instance.structure.chance:
        raise NotDerivedError("a chance constraint picks among finite scenarios")
    whole, scenarios = _whole(algebra, point), algebra.scenarios
    variables = [*algebra.first.values(), *(y for s in scenarios for y in s.later.values())]
    variables = [x for x in dict.fromkeys(variables) if x.is_Symbol and x not in whole]
    kinks, rows = Kinks(point, variables), []
    means: dict[Row, Expr] = defaultdict(lambda: sp.S.Zero)
    for place, scenario in enumerate(scenarios):
        for row in scenario.rows:
            slack = kinks.smooth(row.slack.xreplace(whole))
            if is_named(row.name, instance.study.in_expectation):
                means[replace(row, slack=0)] += scenario.probability * slack
            else:
                is_shared = all(row in other.rows for other in scenarios)
                name = row.name if is_shared or not row.name else f"{row.name}\n{place}"
                rows.append(replace(row, slack=slack, name=name))
    rows += [replace(row, slack=slack) for row, slack in means.items()]
    objective = kinks.smooth(
        sp.Add(*(s.probability * s.objective for s in scenarios)).xreplace(whole)
    )
    later = set(variables) - set(algebra.first.values())
    found = stationary({x: objective.diff(x) for x in variables}, rows, kinks, point, later)
    values, rules = {**whole, **found.values}, []
    for place, scenario in enumerate(scenarios):
        own = {name: put(y, values) for name, y in scenario.later.items()}
        for name, dual in found.duals.items():
            if name.endswith(f"\n{place}") and len(instance.stages) < 2:
                own[f"dual[{name.partition(chr(10))[0]}]"] = (
                    algebra.sense * dual / scenario.probability
                )
        rules.append(Rule(scenario.given, own))
    return _cell(algebra, replace(found, values=values), objective, rules)


def _continuous(instance: Instance, algebra: Algebra, point: Values, nudge: float) -> Cell:
    whole, random, study = _whole(algebra, point), algebra.random, instance.study
    variables = [x for x in algebra.first.values() if x.is_Symbol and x not in whole]
    kinks = Kinks(
        point, variables, {random, *(y for s in algebra.scenarios for y in s.later.values())}
    )
    rows, conditions, rules = list[Row](), list[Expr](), list[Rule]()
    ends: dict[Expr, tuple[Expr, float]] = {}
    # The objective, under None, and each averaged row: its value, under None, and its slopes.
    means: dict[Row | None, dict[Expr, Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    for scenario in algebra.scenarios:
        later, second, averaged = set(scenario.later.values()), [], []
        for row in scenario.rows:
            row = replace(row, slack=kinks.smooth(row.slack.xreplace(whole)))
            is_later = bool(row.slack.free_symbols & later)
            is_soft = is_named(row.name, (*study.in_expectation, *instance.structure.chance))
            if is_soft and is_later:
                raise NotDerivedError("a row in expectation or by chance holds a later variable")
            if is_named(row.name, study.in_expectation):
                averaged.append(replace(row, near=nudge))
            elif is_later:
                second.append(row)
            elif row.slack.has(random):
                level = _level(instance, algebra, row, point) if is_soft else None
                for each in worst(row, algebra, level, point):
                    rows.append(replace(each, slack=kinks.smooth(each.slack), near=nudge))
            else:
                rows.append(row)
        inside = {**point, **dict.fromkeys(kinks.weights, 0.5)}
        for row in rows:
            for x in row.slack.free_symbols & set(variables):
                if not row.is_equation and not margin(row.slack, point) > 1e-9:
                    inside[x] += (
                        nudge * (abs(point[x]) or 1) * np.sign(number(row.slack.diff(x), inside))
                    )
        own = replace(
            scenario, objective=kinks.smooth(scenario.objective.xreplace(whole)), rows=tuple(second)
        )
        solver = _Recourse(instance, algebra, scenario)
        for piece in pieces(algebra, own, [row.slack for row in averaged], inside, solver):
            keys = [None, *(replace(row, slack=0) for row in averaged)]
            for key, (part, slopes) in zip(keys, piece.parts, strict=True):
                for x, formula in {None: part, **slopes}.items():
                    means[key][x] += scenario.probability * piece.mean(formula)
            conditions += piece.conditions
            ends |= piece.unknown_ends
            values = {name: put(y, piece.values) for name, y in scenario.later.items()}
            values |= {f"dual[{name}]": algebra.sense * dual for name, dual in piece.duals.items()}
            rules.append(Rule(scenario.given, values, piece))
    objective, slopes = means[None].pop(None), means.pop(None)
    row_slopes = {replace(key, slack=own.pop(None)): own for key, own in means.items() if key}
    kinks.conditions += conditions
    found = stationary(
        {x: slopes[x] for x in variables},
        [*rows, *row_slopes],
        kinks,
        {**point, **{end: place for end, (_, place) in ends.items()}},
        (),
        {end: equation for end, (equation, _) in ends.items()},
        row_slopes,
    )
    return _cell(algebra, replace(found, values={**whole, **found.values}), objective, rules)


def _level(instance: Instance, algebra: Algebra, row: Row, point: Values) -> Expr:
    at = {s: v for s, v in point.items() if type(s) is sp.Symbol}
    with tracing(chance := instance.study.chance) as trace:
        levels = chance(dict(traced(instance, at).parameters)) if chance else None
    if trace.lost or trace.path or len(algebra.scenarios) > 1 or row.name not in (levels or {}):
        raise NotDerivedError("a chance constraint is not one row with one random value")
    return formula_of((levels or {})[row.name or ""])


@dataclass(frozen=True)
class _Recourse:
    instance: Instance
    algebra: Algebra
    scenario: Scenario

    def __call__(self, at: Values) -> Values:
        algebra, random = self.algebra, self.algebra.random
        row = {**plain_values(self.scenario.given, at), random.name: at[random]}
        plan: dict[str, float] = {}
        for name, x in algebra.first.items():
            plan |= zip(
                algebra.members.get(x, [name]), np.ravel(value(x, at)).tolist(), strict=True
            )
        found = self.instance.problem.solve_recourse(
            Scenarios({k: [v] for k, v in row.items()}), plan
        )
        if not isinstance(found, Solution):
            raise NotDerivedError(f"the second stage is not solved everywhere ({found.status})")
        return _numbers(algebra, self.scenario.later, found, 0)


def _cell(algebra: Algebra, found: Stationary, objective: Expr, rules: Sequence[Rule]) -> Cell:
    values = found.values
    conditions = [c for c in (*algebra.path, *found.conditions) if c.free_symbols or c.is_negative]
    root = None
    if found.left:
        root, conditions = _bracketed(*found.left, conditions, found.at)
    return Cell(
        algebra,
        {name: put(x, values) for name, x in algebra.first.items() if not name.startswith(BLOCK)},
        algebra.sense * put(objective, values),
        {
            n: algebra.sense * d
            for n, d in found.duals.items()
            if "\n" not in n and not n.startswith(BLOCK)
        },
        [replace(r, values={n: v for n, v in r.values.items() if BLOCK not in n}) for r in rules],
        list(dict.fromkeys(conditions)),
        root,
        found,
    )


def _bracketed(
    unknown: Expr, equation: Expr, conditions: list[Expr], at: Values
) -> tuple[Root, list[Expr]]:
    """The nearest limits on the unknown enclose its root where the equation changes sign."""
    here = number(unknown, at)
    turns = equation.diff(unknown)  # between two of its turns, it has at most one root
    limits = [(number(r, at) - here, r) for c in (*conditions, turns) for r in roots(c, unknown)]
    limits = [each for each in limits if np.isfinite(each[0])]
    low = max((each for each in limits if each[0] < 0), key=lambda e: e[0], default=(0, -sp.oo))[1]
    high = min((each for each in limits if each[0] > 0), key=lambda e: e[0], default=(0, sp.oo))[1]
    ends = [put(equation, {unknown: end}) for end in (low, high) if not end.is_infinite]
    signs = [end if number(end, at) > 0 else -end for end in ends if np.isfinite(number(end, at))]
    return Root(unknown, equation, low, high), [*signs, *conditions]
