"""What `rtol` multiplies: the quantity's own size, or around zero a floor that is measured.

No floor comes from the solver's guessed units, and none applies away from zero, so nothing is
borrowed from a large neighbour, bound or start.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Floats, finite
from ...core.scenarios import Scenarios
from ...solvers.prepare.starts import representatives
from ...solvers.solution import Solution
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


def scale(claimed: Any, solved: Any, floor: Any, zero: float = NEAR_ZERO) -> Floats:
    """Return the larger of two values, or the floor if either is below the share `zero` of it."""
    sizes = np.abs(claimed), np.abs(solved)
    found: Floats = np.fmax(np.fmax(*sizes), np.where(np.minimum(*sizes) <= zero * floor, floor, 0))
    return found


class Scales:
    """The scales of one case."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum, self._given = optimum, optimum.instance.study.scales

    def alone(self, doubts: Floats | float = 0.0) -> Floats:
        """Return the scales with no claim. A value within its doubt of zero counts as zero."""
        values = self._optimum.values
        return self.first_stage(np.where(np.abs(values) <= doubts, 0, values), doubts)

    def first_stage(self, claimed: Floats, bounds: Floats | float) -> Floats:
        """Return the scales of the decisions, then of the objective, given their sampling error."""
        optimum, solution = self._optimum, self._optimum.solution
        columns, solved, objective = optimum.columns, optimum.values[:-1], claimed[-1]
        claimed, bounds = claimed[:-1], (bounds + np.zeros(len(claimed)))[:-1]
        held = on_bound(solution.task, solution.point)[0, columns]
        by_scenario = _without_spread(solution, columns, claimed)
        floors = finite(np.where(by_scenario > 0, by_scenario, np.inf).min(axis=0))
        # A spread costs solves, and only matters to a decision that is not confirmed without it.
        distances = np.abs(claimed - solved) + bounds + optimum.errors[:-1]
        open_ = distances > optimum.instance.settings.rtol * scale(claimed, solved, floors)
        if (open_ := open_ & ~(held & (bounds == 0))).any():
            floors = np.maximum(floors, self._spreads * open_)
        at_zero = floors * (np.minimum(np.abs(claimed), np.abs(solved)) <= NEAR_ZERO * floors)
        sizes = self._stated(optimum.names, claimed, solved, floors)
        return np.append(sizes, self._objective(objective, at_zero))

    def recourse(self, solution: Solution, names: list[str], claimed: Floats) -> Floats:
        """Return the scales of these variables, by scenario."""
        columns, usual = [solution.variable_index[name] for name in names], self._optimum.solution
        solved, held = (
            solution.point.x[:, columns],
            on_bound(solution.task, solution.point)[:, columns],
        )
        free = ~on_bound(usual.task, usual.point)[:, columns]
        spreads = [_spread(usual.point.x[free[:, k], column]) for k, column in enumerate(columns)]
        floors = _without_spread(solution, columns, claimed)
        return self._stated(names, claimed, solved, np.maximum(floors, np.where(held, 0, spreads)))

    def _stated(self, names: list[str], claimed: Floats, solved: Floats, floors: Floats) -> Floats:
        """Return the scales, with the study's own in place of these floors where it has any."""
        given = np.array(
            [self._given.get(n, self._given.get(n.partition("[")[0], 0)) for n in names]
        )
        return np.asarray(np.maximum(scale(claimed, solved, np.where(given, 0, floors)), given))

    def _objective(self, claimed: float, floors: Floats) -> float:
        optimum, solution = self._optimum, self._optimum.solution
        point, solved = solution.point, solution.objective
        if OBJECTIVE in self._given:
            return max(abs(claimed), abs(solved), self._given[OBJECTIVE])
        # Terms may all vanish, as in (x − 5)², but not once the decisions move within their floors.
        bends = (curvatures(solution.task, point) * (MEASURABLE * point.x) ** 2).sum(axis=1)
        terms = solution.mean(point.objective_terms + NEAR_ZERO * bends)
        terms += float(point.gradient_terms[0, optimum.columns] @ floors)
        spread = 0.0 if optimum.sample.is_exact else min(terms, _spread(point.objectives))
        return float(max(scale(claimed, solved, terms, CANCELLED), scale(claimed, solved, spread)))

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

        varying = [c for c in scenarios.numeric().values() if np.ptp(c) > 0][:_TILTED_VALUES]
        spreads = np.zeros(len(optimum.columns))
        level = decisions(0.0) if varying else spreads
        for column in varying:
            sides = np.sign(column - scenarios.probabilities @ column)
            moves = np.abs([decisions(sides) - level, decisions(-sides) - level]).min(axis=0)
            spreads = np.maximum(spreads, finite(moves) / TILT)
        return spreads


def dual_scales(
    solution: Solution, rows: list[int], claimed: Floats, solved: Floats
) -> tuple[Floats, Floats]:
    """Return the scales of these rows' duals by scenario, and the terms that they balance."""
    free, every = (terms[:, rows] for terms in balanced_terms(solution.task, solution.point))
    sizes = scale(claimed, solved, free, CANCELLED), scale(claimed, solved, MEASURABLE * every)
    return np.maximum(*sizes), free


def _without_spread(solution: Solution, columns: Any, claimed: Floats) -> Floats:
    """Return the floors that the point itself gives: distances too small to change anything."""
    task, point = solution.task, solution.point
    solved, held = point.x[:, columns], on_bound(task, point)[:, columns]
    reach, terms = reaches(task, point)[:, columns], point.objective_terms[:, None]
    with np.errstate(all="ignore"):
        rising = finite(terms / point.gradient_terms[:, columns])
        there = point.x.copy()
        there[:, columns] = np.where(np.isnan(claimed), solved, claimed)
        claim = Candidate.guess(there, point.duals)
        bends = np.maximum(curvatures(task, point), curvatures(task, claim))
        bending = finite(np.sqrt(terms / bends[:, columns]))
    token = held & (claimed == 0) & (solved != 0) & (np.abs(solved) <= TOKEN_BOUND * finite(reach))
    own = np.where(token, TOKEN_BOUND / NEAR_ZERO, MEASURABLE) * reach
    # The objective's size may be a neighbour's, so it speaks only where one value is exactly zero.
    is_zero = (claimed == 0) | (solved == 0)
    unseen = finite(leeway(task, point.x, point.row_terms * point.binding))[:, columns]
    floors = [
        np.where(np.isinf(reach), LOST_IN_A_SLOPE * rising * held, own),
        LOST_IN_A_BEND * bending * (is_zero & ~held),
        LOST_IN_A_ROW * unseen,
    ]
    return np.asarray(np.max(floors, axis=0))


def _spread(values: Floats) -> float:
    """The median distance from the median, among the values that differ from it."""
    distances = np.abs(values - np.median(values)) if len(values) else values
    return float(np.median(distances[distances > 0])) if distances.any() else 0.0
