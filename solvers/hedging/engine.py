"""mpi-sppy's `PH`, with our solver for its subproblems and a stopping rule that has no units.

mpi-sppy assigns bundles to ranks, averages their decisions and updates their prices. It sees each
bundle as a model of the first stage alone, whose values `solve_one` fills in.
"""

import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from mpisppy.opt.ph import PH
from mpisppy.utils.sputils import attach_root_node

from ...core.arrays import Floats
from ...core.deadline import OutOfTimeError
from ...core.errors import InputError
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from .. import plugin  # noqa: F401  (registers the solver that mpi-sppy asks Pyomo for)
from ..solution import Solution
from ..verify.reach import curvatures
from .bundles import Bundle, Hedged, Subproblems

# Residual balancing (Boyd et al. 2011, doi:10.1561/2200000016, section 3.4.1), at ever longer
# intervals. On a linear model the residuals take turns, and a ρ that followed them would resonate.
_BALANCE_AT = (4, 10, 20, 40, 80, 160, 320)
_LARGEST_STEP = 8.0


@dataclass(frozen=True)
class _Answer:
    """What is kept of one bundle's solution."""

    decisions: Floats
    sizes: Floats  # not 0, even where a decision is
    gradient_terms: Floats  # not 0, even at the bottom of a smooth valley
    cost: float  # the objective, as something to minimise
    precision: float
    sense: int
    is_global: bool
    undetermined: tuple[str, ...]


class _Unsolved(Exception):
    """A bundle has no solution. Its argument is the `Failure`."""


class Engine(PH):  # type: ignore[misc]
    """One run of progressive hedging."""

    def __init__(
        self,
        subproblems: Subproblems,
        scenarios: Scenarios,
        bundles: Sequence[Bundle],
        tolerance: float,
        iterations: int,
    ) -> None:
        self._subproblems, self._scenarios = subproblems, scenarios
        self._bundles = {f"bundle{number}": bundle for number, bundle in enumerate(bundles)}
        self._probabilities = np.array([bundle.probability for bundle in bundles])
        self._tolerance, self._most, self._done = tolerance, iterations, 0
        self._outcomes: dict[str, _Answer | Failure | Exception] = {}
        self._first: list[_Answer] = []
        self._residuals: list[tuple[Floats, Floats]] = []
        options = {
            "solver_name": "stochcheck.ipopt",
            "PHIterLimit": iterations,
            "defaultPHrho": 1.0,
            "convthresh": 1.0,
            "verbose": False,
            "display_progress": False,
        }
        super().__init__(options, list(self._bundles), self._first_stage_model)

    def run(self) -> Hedged:
        """Iterate, and then value the outcome."""
        try:
            self.ph_main(finalize=False)
            last = self._gathered()
        except _Unsolved as error:
            return _unsolved(error.args[0], self._done)
        bound, run = self._bound(), f"{len(self._bundles)} bundles"
        if self.conv >= 1:
            message = (
                f"Progressive hedging stopped at its limit of {self._most} iterations, before its "
                f"{run} had settled on one first stage."
            )
            return Hedged(status=Status.LIMIT, message=message, bound=bound)
        message = f"Progressive hedging: {run} agreed in {self._done} iterations."
        return self._valued(last, bound, message)

    def solve_one(self, _options: Any, name: str, model: Any, **_: Any) -> float:
        """Solve one bundle for mpi-sppy. A failure waits until all ranks can learn of it."""
        if self._first:
            terms = self._prices(name), self._rho, self._centre
            self._solve(name, self._subproblems.penalised, *terms)
        else:
            self._solve(name, self._subproblems.alone)
        outcome = self._outcomes[name]
        if isinstance(outcome, _Answer):
            model.x.set_values(dict(enumerate(outcome.decisions.tolist())))
        model._mpisppy_data.solution_available = True
        model._mpisppy_data.outer_bound = model._mpisppy_data.inner_bound = 0.0
        return 0.0

    def Iter0(self) -> Any:
        """Solve each bundle alone, and take the scales and the first ρ from the answers."""
        trivial_bound = super().Iter0()
        self._first = self._gathered()
        decisions = np.array([answer.decisions for answer in self._first])
        self._gradient_terms = self._mean([answer.gradient_terms for answer in self._first])
        self._sizes = np.max([answer.sizes for answer in self._first], axis=0)
        self._centre = self._mean(decisions)
        self._set_rho(self._gradient_terms / self._sizes / 4)
        return trivial_bound

    def convergence_diff(self) -> float:
        """Return the largest residual as a multiple of the tolerance, and rebalance ρ.

        mpi-sppy's own measure is absolute, and is also small while the bundles drift together.
        """
        decisions = np.array([answer.decisions for answer in self._gathered()])
        before, self._centre = self._centre, self._mean(decisions)
        self._sizes = np.maximum(self._sizes, np.abs(self._centre))
        apart = np.abs(decisions - self._centre).max(axis=0) / self._sizes
        move = np.abs(self._centre - before)
        drift = move * self._rho / self._gradient_terms
        residual = float(np.max([apart, drift, move / self._sizes])) / self._tolerance
        self._residuals.append((apart, drift))
        if self._done in _BALANCE_AT:
            apart, drift = np.mean(self._residuals, axis=0) + self._tolerance
            step = np.sqrt(apart / drift).clip(1 / _LARGEST_STEP, _LARGEST_STEP)
            self._set_rho(self._rho * step)
            self._residuals.clear()
        self._done += residual >= 1
        return residual

    def _first_stage_model(self, name: str) -> Any:
        model = pyo.ConcreteModel(name)
        model.x = pyo.Var(range(len(self._subproblems.names)), initialize=0.0)
        model.cost = pyo.Objective(expr=0.0)
        attach_root_node(model, 0.0, [model.x])
        model._mpisppy_probability = self._bundles[name].probability
        return model

    def _prices(self, name: str) -> Floats:
        model = self.local_scenarios[name]
        # By key: the order of W's own values differs from one process to the next.
        return np.array(
            [model._mpisppy_model.W[i].value for i in model._mpisppy_data.nonant_indices]
        )

    def _set_rho(self, rho: Floats) -> None:
        self._rho = rho
        for model in self.local_scenarios.values():
            for index, value in zip(model._mpisppy_data.nonant_indices, rho.tolist(), strict=True):
                model._mpisppy_model.rho[index] = value

    def _solve(self, name: str, solve: Callable[..., Solution | Failure], *terms: Floats) -> None:
        bundle = self._bundles[name]
        try:
            found = solve(self._scenarios.take(bundle.rows, bundle.weights), *terms)
        except OutOfTimeError as late:
            self._outcomes[name] = Failure(Status.LIMIT, str(late), timed_out=True)
        except (InputError, MemoryError) as error:
            self._outcomes[name] = error
        except Exception:  # as text, because a traceback cannot go to another rank
            self._outcomes[name] = RuntimeError(traceback.format_exc())
        else:
            self._outcomes[name] = _answer(found, self._subproblems)

    def _gathered(self) -> list[_Answer]:
        """Return every bundle's latest answer, or raise the first failure on every rank."""
        outcomes = {}
        for part in self.mpicomm.allgather(self._outcomes):
            outcomes.update(part)
        answers = [outcomes[name] for name in self._bundles]
        for outcome in answers:
            if isinstance(outcome, Failure):
                raise _Unsolved(outcome)
            if isinstance(outcome, Exception):
                raise outcome
        return answers

    def _mean(self, per_bundle: Any) -> Any:
        return self._probabilities @ np.asarray(per_bundle)

    def _bound(self) -> float | None:
        """Return the best Lagrangian bound: with prices that average 0, Σ p·min(f + w·x) ≤ min f.

        It needs each minimum to be global, and allows for the solver's precision.
        """
        if not all(answer.is_global for answer in self._first):
            return None
        rounds, none = [self._first], np.zeros_like(self._rho)
        for name in self.local_scenarios:
            terms = self._prices(name), none, none
            self._solve(name, self._subproblems.penalised, *terms)
        with suppress(_Unsolved):  # without the quadratic term a bundle may be unbounded
            rounds.append(self._gathered())
        bounds = [
            self._mean([answer.cost - answer.precision for answer in answers])
            for answers in rounds
            if all(answer.is_global for answer in answers)
        ]
        return float(self._first[0].sense * max(bounds))

    def _valued(self, last: list[_Answer], bound: float | None, message: str) -> Hedged:
        for name in self.local_scenarios:
            self._solve(name, self._subproblems.at, self._centre)
        try:
            last = self._gathered()
        except _Unsolved as error:
            if error.args[0].status is not Status.INFEASIBLE:
                return _unsolved(error.args[0], self._done)
            # A second stage may limit the first, and the bundles close in on that from outside.
            # The prices average 0, so the last subproblems give the objective to first order.
            message += (
                f" Their mean lies just outside what some scenario allows, by up to about "
                f"{self._tolerance:g} of its size, so the objective is that of their own decisions."
            )
        cost = self._mean([answer.cost for answer in last])
        loose = set.intersection(*(set(answer.undetermined) for answer in self._first))
        return Hedged(
            status=Status.OPTIMAL,
            message=message,
            first_stage=dict(zip(self._subproblems.names, self._centre.tolist(), strict=True)),
            objective=float(self._first[0].sense * cost),
            bound=bound,
            is_global=bound is not None,
            undetermined=tuple(sorted(loose)),
        )


def _answer(solution: Solution | Failure, subproblems: Subproblems) -> _Answer | Failure:
    if isinstance(solution, Failure):
        return solution
    columns = [solution.variable_index[name] for name in subproblems.names]
    decisions = solution.value_matrix[0, columns]
    least_sizes, least_objective = subproblems.least_scales(solution)
    sizes = np.maximum(np.abs(decisions), least_sizes)
    bends = curvatures(solution.task, solution.point)[:, columns]
    gradient_terms = solution.scenarios.probabilities @ (
        solution.point.gradient_terms[:, columns] + bends * sizes
    )
    return _Answer(
        decisions,
        sizes,
        np.maximum(gradient_terms, least_objective / sizes),
        solution.sense * solution.objective,
        solution.objective_error,
        solution.sense,
        solution.is_global,
        solution.undetermined,
    )


def _unsolved(failure: Failure, iteration: int) -> Hedged:
    """An infeasible bundle makes the whole infeasible, but an unbounded one says nothing of it."""
    if failure.timed_out:
        message = f"Progressive hedging stopped in iteration {iteration}: {failure.message}"
        return Hedged(status=Status.LIMIT, message=message)
    is_verdict = failure.status is Status.INFEASIBLE and iteration == 0
    advice = "" if is_verdict else " Try --method extensive, or bound the first stage."
    return Hedged(
        status=Status.INFEASIBLE if is_verdict else Status.ERROR,
        message=f"A bundle was not solved in iteration {iteration}: {failure.message}{advice}",
    )
