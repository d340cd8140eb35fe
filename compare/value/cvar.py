"""Solve any study for several weights of conditional value at risk."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from ...core import deadline
from ...core.arrays import Floats, finite, relative
from ...core.errors import InputError
from ...core.quadrature.axes import UnsuitedError
from ...core.status import Failure, Status
from ...solvers.solution import Solution
from ..evidence.floors import Floors
from ..evidence.optimum import Optimum, solved
from ..evidence.quadrature.optimum import Integrated, is_wanted, why_sampled
from ..evidence.sampling.budget import finer_count
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..frames import framed, solved_frames
from ..instance import Instance
from ..result import Result
from ..results import Case, Table
from ..risk import EXCESS, THRESHOLD, WEIGHT, require_cvar
from ..run.cases import Progress, choose, counter, result, run_cases, run_point
from ..run.workers import Workers
from ..settings import QUADRATURE, Settings
from ..study import Parameters, Study
from .regret import large_sample, leeway

_MOST_WEIGHTS = 101
#: A sample of the default size has at least this many scenarios in the tail.
_TAIL_SCENARIOS = 20
#: Otherwise it has at most this many, because each weight is a solve of its own.
_AMPLE_SCENARIOS = 2048
#: The weights share the budget for refinement, as if they were at least so many. Most scenarios
#: sit on one kink, which makes a solve several times dearer.
_SHARES = 10
#: At weight 1 nothing holds the scenarios outside the tail in place, and IPOPT wanders. The trace
#: that is left to the expectation also picks the best of the plans that share the best CVaR.
_HEAVIEST = 1 - 1e-5
#: This weight moves a plan by so little that the cuts for it serve the neutral one.
_SLIGHTEST = 1e-6


def solve_averse(
    study: Study,
    settings: Settings,
    *,
    level: float,
    weights: Sequence[float] = (WEIGHT,),
    frames: bool = False,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Optimise (1 − weight) E[objective] + weight CVaR, for each weight on one sample.

    CVaR is the mean objective over the worst 1 − `level` of the probability. A case's `solver`
    holds the first weight's plan and expected objective, and its table `risk` every weight's.
    """
    if not 1 <= len(weights) <= _MOST_WEIGHTS:
        raise InputError(f"there are {len(weights)} weights; there must be 1 to {_MOST_WEIGHTS}")
    for weight in weights:
        require_cvar(level, weight)
    weights = list(dict.fromkeys(map(float, weights)))
    choice = choose(study, settings, case, changes)
    points = list(choice.cases.items())
    work = partial(run_point, partial(_averse_case, float(level), weights, frames), choice)
    with Workers(work, min(settings.jobs, len(points))) as workers:
        cases = run_cases(workers, points, counter(progress, len(points)), verdict=None)
    words = [word for weight in weights for word in ("--cvar-weight", str(weight))]
    return result("solve", choice, cases, extra=["--cvar", str(level), *words])


def tail_mean(solution: Solution, level: float) -> float:
    """Return the mean objective over the worst 1 − `level` of the probability."""
    order = np.argsort(-solution.sense * solution.objectives)
    reached = np.minimum(np.cumsum(solution.scenarios.probabilities[order]), 1 - level)
    return float(np.diff(reached, prepend=0) @ solution.objectives[order] / (1 - level))


class _Averse:
    """The optimum of one weight. Its `quantities` are the decisions, then the CVaR."""

    def __init__(self, instance: Instance, level: float, weight: float) -> None:
        self._own = self.instance = instance
        self._level, self.weight = level, min(weight, _HEAVIEST)
        if weight:
            risk = {"cvar": level, "weight": self.weight}
            study = replace(instance.study, risk=lambda _: risk)
            self.instance = Instance(study, instance.parameters, instance.settings)
        self._shown, self._cut_by = weight, self
        self.optimum: Optimum

    def solve(self, count: int | None) -> "_Averse":
        """Solve a sample of this size, and bound its error unless the user chose the size."""
        try:
            self.optimum = optimum = Optimum(self.instance, Sample(self.instance, count))
            self.names, self._cut_by = optimum.names, self
            self.values = self._quantities(optimum.solution)
            self.bounds = self.shares = np.zeros(len(self.values))
            if not optimum.sample.is_exact and self.instance.settings.scenarios is None:
                self._bound(optimum)
        except UnsolvedError as unsolved:
            self._fail(unsolved.failure)
        return self

    def integrate(self) -> "_Averse":
        """Find the optimum by quadrature, or raise UnsuitedError.

        The CVaR of the neutral plan needs a cut at its own threshold. A slight aversion has it.
        """
        self.optimum = optimum = Integrated(Optimum(self.instance, Sample(self.instance)))
        self.names, self._cut_by = optimum.names, self
        if not self.weight:
            self._cut_by = _Averse(self._own, self._level, _SLIGHTEST).integrate()
        self.values, self.bounds = self._cut_by.values_and_bounds()
        self.shares = relative(optimum.bounds, Floors(optimum).scales(finite(optimum.bounds)))
        return self

    def values_and_bounds(self) -> tuple[Floats, Floats]:
        """Return the quantities of an optimum by quadrature, and their errors."""
        optimum = self.optimum
        assert isinstance(optimum, Integrated)
        bounds = optimum.sample.bound(lambda other: self._quantities(optimum.on(other)))
        bounds[-1] += optimum.bounds[-1] / (1 - self._level)
        return self._quantities(optimum.solution), bounds

    def plan(self) -> Solution:
        """Return the first stage with the best second stage in every scenario.

        The transformed model may care little what happens outside the tail, so the second stages
        are solved again. Their sorted objectives then check the transformed optimum.
        """
        averse = self.optimum.solution
        if not self.weight and self._cut_by is self:
            return averse
        scenarios = self._cut_by.optimum.solution.scenarios
        followed = self._own.problem.solve_recourse(scenarios, averse.first_stage)
        if isinstance(followed, Failure):
            self._fail(followed)
        miss = abs(_blend(followed, self._level, self.weight) - averse.objective)
        if self.weight and miss > averse.mean(leeway(averse, followed)) / (1 - self._level):
            self._fail(
                Failure(Status.ERROR, f"the sorted scenarios miss its optimum by {miss:.3g}")
            )
        return replace(followed, is_global=averse.is_global)

    def _bound(self, optimum: Optimum) -> None:
        scales = Floors(optimum).scales(finite(optimum.bounds))
        self.bounds = optimum.sample.bound(lambda other: self._quantities(optimum.on(other)))
        sizes = [scales[optimum.names.index(name)] for name in self.names]
        sizes.append(max(abs(self.values[-1]), float(optimum.solution.objectives.std())))
        self.shares = relative(self.bounds, np.array(sizes))

    def _quantities(self, solution: Solution) -> Floats:
        decisions = [solution.first_stage[name] for name in self.names]
        if not self.weight:
            return np.array([*decisions, tail_mean(solution, self._level)])
        excess = solution.mean(solution.values(EXCESS)) / (1 - self._level)
        threshold = solution.values(THRESHOLD)[0]
        return np.array([*decisions, solution.sense * (threshold + excess)])

    def _fail(self, failure: Failure) -> NoReturn:
        message = f"at weight {self._shown:g}, {failure.message}"
        raise UnsolvedError("The model", replace(failure, message=message))


def _averse_case(
    level: float,
    weights: Sequence[float],
    frames: bool,
    study: Study,
    name: str,
    parameters: Parameters,
    settings: Settings,
) -> Case:
    instance = Instance(study, parameters, settings)
    instance.refuse("--cvar", "stages", "chance", "IN_EXPECTATION", "risk")
    least = math.ceil(round(_TAIL_SCENARIOS / (1 - level), 6))
    sample = large_sample(instance, least, _AMPLE_SCENARIOS)
    instance.problem.program(
        sample.scenarios
    )  # a mistake in the model shows here, in its own terms
    case = Case(
        name=name, parameters=parameters, scenarios=len(sample.scenarios), sampler=instance.sampler
    )
    optima = [_Averse(instance, level, weight) for weight in weights]
    said: tuple[str, ...] = ()
    is_integrated = is_wanted(instance) and (not frames or settings.sampler == QUADRATURE)
    try:
        try:
            for each in optima * is_integrated:
                each.integrate()
        except (UnsuitedError, UnsolvedError) as error:
            is_integrated, said = False, (why_sampled(error),)
        optima = optima if is_integrated else _on_one_sample(optima, sample.count, settings)
        plans = {weight: each.plan() for weight, each in zip(weights, optima, strict=True)}
    except UnsolvedError as unsolved:
        return replace(case, solver=solved(instance, unsolved.failure))
    shown = plans[weights[0]]
    note = f"The plan is that of weight {weights[0]:g}, and its objective is the expected one."
    solver = solved(instance, shown)
    solver = replace(solver, bound=None) if weights[0] else solver  # that plan does not optimise it
    tables, notes = (_risk_table(plans, level),), (note, *said, *_error_notes(optima))
    case = replace(case, sampler=optima[0].optimum.sample.sampler)
    case = replace(case, scenarios=len(shown.scenarios), solver=solver, tables=tables, notes=notes)
    return framed(case, solved_frames(instance, shown)) if frames else case


def _on_one_sample(optima: list[_Averse], count: int, settings: Settings) -> list[_Averse]:
    """Refine the sample for the first weight, and solve the others on it."""
    share = max(settings.max_variables // max(len(optima), _SHARES), 1)
    first, budget = optima[0].solve(count), replace(settings, max_variables=share)
    # A finer sample gets part of a time limit, so that the last one's plans can be finished.
    with (
        suppress(deadline.OutOfTimeError),
        deadline.within(deadline.remaining() / len(optima) / 2),
    ):
        while finer := _next_count(first, budget):
            first = copy(first).solve(finer)
    return [first, *(other.solve(first.optimum.sample.count) for other in optima[1:])]


def _next_count(averse: _Averse, settings: Settings) -> int | None:
    optimum, error = averse.optimum, float(finite(averse.shares).max())
    width = len(optimum.solution.variable_names)
    return finer_count(settings, optimum.sample, width, error, error <= settings.rtol)


def _error_notes(optima: Sequence[_Averse]) -> list[str]:
    first = optima[0].optimum
    if first.sample.is_exact or first.instance.settings.scenarios is not None:
        return []
    kind = QUADRATURE if first.sample.sampler == QUADRATURE else "sampling"
    notes, shares = [], np.array([each.shares[:-1].max(initial=0) for each in optima])
    for subject, bounds, words in (
        ("the plan", shares, "{:.1e} of its scale"),
        ("the CVaR", np.array([each.bounds[-1] for each in optima]), "{:.2g}"),
    ):
        worst = optima[int(bounds.argmax())].optimum
        if np.isinf(bounds.max()):
            notes.append(f"Do not rely on {subject}: {worst.why_unbounded}")
        else:
            amount = words.format(bounds.max())
            notes.append(f"The {kind} error of {subject} is at most about {amount}.")
    return notes


def _blend(solution: Solution, level: float, weight: float) -> float:
    return (1 - weight) * solution.objective + weight * tail_mean(solution, level)


def _risk_table(plans: Mapping[float, Solution], level: float) -> Table:
    names = next(iter(plans.values())).first_stage_names
    rows = [
        [weight, plan.objective, tail_mean(plan, level), _blend(plan, level, weight)]
        + [plan.first_stage[name] for name in names]
        for weight, plan in sorted(plans.items())
    ]
    title = f"Expected objective and CVaR, the mean of the worst {100 * (1 - level):.6g}%"
    columns = ("weight", "expected", "CVaR", "blend", *names)
    return Table(name="risk", title=title, columns=columns, rows=rows)
