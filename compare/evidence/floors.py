"""The least scale of a quantity whose optimum cannot be told from zero.

A floor is measured at the optimum, and is 0 unless that is around zero, whatever is claimed. None
comes from the solver's guessed units, so none is borrowed from a large neighbour, bound or start.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ...core.scenarios import Scenarios
from ...solvers.prepare.starts import representatives
from ...solvers.solution import Solution
from ...solvers.tolerances import ROUNDING
from ...solvers.verify.evaluate import leeway
from ...solvers.verify.point import Candidate
from ...solvers.verify.reach import balanced_terms, curvatures, on_bound, reaches
from ..tolerances import (
    CANCELLED,
    LOST_IN_A_BEND,
    LOST_IN_A_ROW,
    LOST_IN_A_SLOPE,
    MEASURABLE,
    NEAR_ZERO,
    TILT,
    TOKEN_BOUND,
)
from .optimum import OBJECTIVE, Optimum

_TILTED_SCENARIOS, _TILTED_VALUES = 32, 4


class Floors:
    """The floors of one case."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, self._given = optimum, optimum.instance.study.scales

    def scales(self, bounds: Floats | float = 0.0) -> Floats:
        """Return the scales of the decisions and the objective, where there is no claim."""
        values = self._optimum.values
        return np.asarray(np.maximum(np.abs(values), self.first_stage(values, bounds)))

    def first_stage(self, claimed: Floats, bounds: Floats | float) -> Floats:
        """Return the floors of the decisions, then of the objective, given their sampling error."""
        optimum, solution = self._optimum, self._optimum.solution
        columns, solved = optimum.columns, optimum.values[:-1]
        sampling = finite(bounds + np.zeros(len(claimed)))
        by_scenario = _without_spread(solution, columns, claimed[:-1])
        floors = finite(np.where(by_scenario > 0, by_scenario, np.inf).min(axis=0))
        is_zero = _is_zero(solved, floors, sampling[:-1] + optimum.errors[:-1])
        held = on_bound(solution.task, solution.point)[0, columns] & (sampling[:-1] == 0)
        if (is_zero & ~held).any():
            floors = np.maximum(floors, self._spreads * ~held)
        floors = floors * is_zero
        return np.append(self._stated(optimum.names, floors), self._objective(floors, sampling[-1]))

    def recourse(self, solution: Solution, names: list[str], claimed: Floats) -> Floats:
        """Return the floors of these variables, by scenario."""
        columns, usual = [solution.variable_index[name] for name in names], self._optimum.solution
        point, held = solution.point, on_bound(solution.task, solution.point)[:, columns]
        free = ~on_bound(usual.task, usual.point)[:, columns]
        spreads = [_spread(usual.point.x[free[:, k], column]) for k, column in enumerate(columns)]
        floors = _without_spread(solution, columns, claimed)
        is_zero = _is_zero(point.x[:, columns], floors, point.errors[:, columns])
        return self._stated(names, np.maximum(floors, np.where(held, 0, spreads)) * is_zero)

    def _stated(self, names: list[str], floors: Floats) -> Floats:
        """Put the study's own scales in place of these floors, where it has any."""
        given = [self._given.get(n, self._given.get(n.partition("[")[0], 0)) for n in names]
        return np.where(given, given, floors)

    def _objective(self, floors: Floats, sampling: float) -> float:
        optimum, solution = self._optimum, self._optimum.solution
        point, size = solution.point, abs(solution.objective)
        if OBJECTIVE in self._given:
            return self._given[OBJECTIVE]
        # Terms may all vanish, as in (x − 5)², but not once the decisions move within their floors.
        bends = (curvatures(solution.task, point) * (MEASURABLE * point.x) ** 2).sum(axis=1)
        terms = solution.mean(point.objective_terms + NEAR_ZERO * bends)
        slopes, zeros = point.gradient_terms[0, optimum.columns], optimum.values[:-1] * (floors > 0)
        terms += float(slopes @ floors)
        # Decisions that stand for zero may be all that keeps the objective from it.
        rounding = slopes @ np.abs(zeros) + (0.0 if point.gaps.any() else solution.objective_error)
        if size <= CANCELLED * terms + rounding:
            return terms
        return min(terms, _spread(point.objectives)) if size <= sampling else 0.0

    @cached_property
    def _spreads(self) -> Floats:
        """How far the decisions move as weight shifts to the high or low end of a random value.

        This is about the spread of their optima over the scenarios. Those optima themselves may
        lie on some huge bound, which the lesser of two small shifts does not reach.
        """
        optimum, scenarios = self._optimum, self._optimum.sample.scenarios
        if len(scenarios) > _TILTED_SCENARIOS:
            scenarios = scenarios.take(*representatives(scenarios, _TILTED_SCENARIOS))

        def decisions(tilt: Floats | float) -> Floats:
            weights = scenarios.probabilities * (1 + TILT * tilt)
            tilted = Scenarios(scenarios.columns, weights / weights.sum())
            found = optimum.problem.without_search().solve(tilted)
            if not isinstance(found, Solution):
                return np.full(len(optimum.columns), np.nan)
            return np.asarray(found.point.x[0, optimum.columns])

        varying = list(scenarios.varying().values())[:_TILTED_VALUES]
        spreads = np.zeros(len(optimum.columns))
        level = decisions(0.0) if varying else spreads
        for column in varying:
            sides = np.sign(column - scenarios.probabilities @ column)
            moves = np.abs([decisions(sides) - level, decisions(-sides) - level]).min(axis=0)
            spreads = np.maximum(spreads, finite(moves) / TILT)
        return spreads


def dual_floors(solution: Solution, rows: list[int], solved: Floats) -> tuple[Floats, Floats]:
    """Return the floors of these rows' duals by scenario, and the terms that they balance."""
    free, every = (terms[:, rows] for terms in balanced_terms(solution.task, solution.point))
    cancelled, small = free * (np.abs(solved) <= CANCELLED * free), MEASURABLE * every
    return np.maximum(cancelled, small * _is_zero(solved, small, 0.0)), free


def _is_zero(solved: Floats, floors: Floats, errors: Floats | float) -> Mask:
    """Whether a value is within its errors of zero, or too small to change anything."""
    return np.abs(solved) <= NEAR_ZERO * floors + errors


def _without_spread(solution: Solution, columns: Any, claimed: Floats) -> Floats:
    """Return the floors that the point itself gives: distances too small to change anything."""
    task, point = solution.task, solution.point
    solved, held = point.x[:, columns], on_bound(task, point)[:, columns]
    reach, terms = reaches(task, point)[:, columns], point.objective_terms[:, None]
    there, own_bends = point.x.copy(), curvatures(task, point)
    there[:, columns] = np.where(np.isnan(claimed), solved, claimed)
    with np.errstate(all="ignore"):
        rising = finite(terms / point.gradient_terms[:, columns])
        bends = np.maximum(own_bends, curvatures(task, Candidate.guess(there, point.duals)))[
            :, columns
        ]
        bending = finite(np.sqrt(terms / bends))
        # Rounding the other variables costs something too, even where the objective is zero.
        rounded = finite(np.sqrt((own_bends * point.x**2).sum(axis=1, keepdims=True) / bends))
    token = held & (claimed == 0) & (solved != 0) & (np.abs(solved) <= TOKEN_BOUND * finite(reach))
    own = np.where(token, TOKEN_BOUND / NEAR_ZERO, MEASURABLE) * reach
    unseen = finite(leeway(task, point.x, point.row_terms * point.binding))[:, columns]
    # The objective's size may be a neighbour's, so it speaks only where the optimum is zero.
    is_zero = np.abs(solved) <= point.errors[:, columns] + ROUNDING * np.maximum(bending, rounded)
    floors = [
        np.where(np.isinf(reach), LOST_IN_A_SLOPE * rising * held, own),
        np.maximum(LOST_IN_A_BEND * bending * ~held, LOST_IN_A_ROW * rounded) * is_zero,
        LOST_IN_A_ROW * unseen,
    ]
    return np.asarray(np.max(floors, axis=0))


def _spread(values: Floats) -> float:
    """The median distance from the median, among the values that differ from it."""
    distances = np.abs(values - np.median(values)) if len(values) else values
    return float(np.median(distances[distances > 0])) if distances.any() else 0.0
