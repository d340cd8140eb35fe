"""Groups of scenarios, and their subproblems in progressive hedging."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Floats, Indices
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ..compile.names import first_stage_variables
from ..compile.reformulate import Model, unshared
from ..problem import Problem
from ..solution import Solution

_BUNDLE_VARIABLES = 100_000
_LEAST_PROBABILITY = 1e-12  # a scenario of probability 0 still constrains the first stage
_SMALL = 0.1  # of the solver's own units
_TERMS = ("price", "rho", "centre")


@dataclass(frozen=True)
class Bundle:
    """Some rows of the scenarios, and the probability that each brings to this bundle."""

    rows: Indices
    weights: Floats

    @property
    def probability(self) -> float:
        return float(self.weights.sum())


def deal(scenarios: Scenarios, variables: int, ranks: int) -> list[Bundle]:
    """Deal the scenarios out in order of value, so that every bundle is like the whole.

    Like bundles want like decisions, so they agree in few iterations. Each rank gets equally many,
    and with fewer scenarios than ranks a scenario is split.
    """
    size = len(scenarios)
    wanted = min(max(2, math.ceil(size * variables / _BUNDLE_VARIABLES)), size)
    count = ranks * math.ceil(wanted / ranks)
    columns = list(scenarios.numeric().values())
    order = np.lexsort(columns[::-1]) if columns else np.arange(size)
    order = np.resize(order, max(size, count))
    weights = np.maximum(scenarios.probabilities, _LEAST_PROBABILITY)
    weights = weights / weights.sum() / np.bincount(order)
    turn, seat = np.divmod(np.arange(len(order)), count)
    hands = np.where(turn % 2, count - 1 - seat, seat)
    dealt = (np.sort(order[hands == hand]) for hand in range(count))
    return [Bundle(rows, weights[rows]) for rows in dealt]


class Subproblems:
    """Solves  min f(x, y) + w·x + ½ Σ ρ_j (x_j − x̄_j)²  over a bundle, with f as a cost.

    w, ρ and x̄ travel as extra columns of the scenarios, so one compiled form serves every
    bundle and every iteration.
    """

    def __init__(
        self, model: Model, first_stage: Sequence[str], names: Sequence[str], **options: Any
    ) -> None:
        self._model, self._first_stage, self.names = unshared(model), first_stage, names
        self._columns = [[f"hedging {term} of {name}" for name in names] for term in _TERMS]
        self._plain = Problem(model, first_stage, **options)
        self._penalised = Problem(self._penalised_model, first_stage, **options)

    def alone(self, scenarios: Scenarios) -> Solution | Failure:
        """Solve the bundle with no added terms."""
        return self._plain.solve(scenarios)

    def least_scales(self, solution: Solution) -> tuple[Floats, float]:
        """Return a small size for each decision, and for the objective."""
        scales, columns = self._plain.scales, [solution.variable_index[n] for n in self.names]
        return _SMALL * scales.sizes[columns], _SMALL * scales.objective

    def at(self, scenarios: Scenarios, decisions: Floats) -> Solution | Failure:
        """Solve the bundle's second stages at the given first stage."""
        fixed = dict(zip(self.names, decisions.tolist(), strict=True))
        return self._plain.solve_recourse(scenarios, fixed)

    def penalised(
        self, scenarios: Scenarios, price: Floats, rho: Floats, centre: Floats
    ) -> Solution | Failure:
        """Solve the bundle with the terms that draw it towards the others."""
        extra = {
            column: np.full(len(scenarios), value)
            for columns, values in zip(self._columns, (price, rho, centre), strict=True)
            for column, value in zip(columns, values, strict=True)
        }
        return self._penalised.solve(Scenarios(scenarios.columns | extra, scenarios.probabilities))

    def _penalised_model(self, scenario: Mapping[str, Any]) -> Any:
        own = dict(scenario)
        terms = [[own.pop(column) for column in columns] for columns in self._columns]
        model = self._model(own)
        variables = first_stage_variables(model, self._first_stage)
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        penalty = sum(
            price * variables[name] + rho / 2 * (variables[name] - centre) ** 2
            for name, price, rho, centre in zip(self.names, *terms, strict=True)
        )
        objective.expr = objective.expr + int(objective.sense) * penalty
        return model


@dataclass(frozen=True, kw_only=True)
class Hedged:
    """How progressive hedging ended. Unless the bundles agreed, it has no decisions."""

    status: Status
    message: str
    first_stage: dict[str, float] | None = None
    objective: float | None = None
    #: No first stage does better than this. It needs a model that is proved convex.
    bound: float | None = None
    is_global: bool = False
    undetermined: tuple[str, ...] = ()
