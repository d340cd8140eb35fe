"""Try one way after another to solve a task, until a point passes the audit."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ..backends import ipopt
from ..prepare import starts
from ..prepare.presolve import FEASIBILITY, Reduction
from ..prepare.scaled import Scaled
from ..prepare.scaling import measured
from ..prepare.task import Task
from ..solution import Failure, Status
from ..verify.audit import Point, audit
from . import diagnosis

#: Solves a scaled problem with some other solver than the embedded one.
External = Callable[[Scaled], ipopt.Run | Failure]

_FAR = 1e5
_BRIEF = {"max_iter": 60}
_CAREFUL = {
    "mu_strategy": "adaptive",
    "mumps_permuting_scaling": 7,
    "mumps_pivtol": 1e-6,
    "min_refinement_steps": 1,
}


@dataclass(frozen=True)
class Way:
    """One way to run the solver."""

    start: Floats
    duals: Floats | None = None  # with them, the start is warm
    release: bool = False
    slack: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    """A solver, and what is known of the problem."""

    external: External | None
    options: Mapping[str, Any]
    convex: bool

    def settle(self, task: Task, guess: Point | None = None) -> Point | Failure:
        """Return a point that passes in every scenario, or say why there is none."""
        ways = self._ways(task, guess)
        for way in ways:
            outcome = self.attempt(task, way)
            if isinstance(outcome, Failure):
                return outcome
            point, run = outcome
            if point.passed.all():
                # A gain that fades, as a logarithm's does, passes every test far enough out.
                far = (np.abs(point.x) > _FAR * task.scales.at(way.start)).any()
                return (diagnosis.unboundedness(task, way.start) if far else None) or point
            if point.passed.any():
                return self._settle_rest(task, point)
            if way.duals is None and not way.release:
                break
        return self._recover(task, way.start, point, run)

    def attempt(self, task: Task, way: Way) -> tuple[Point, ipopt.Run] | Failure:
        """Run the solver once, and audit where it stops."""
        program = task.program
        reduction = Reduction(task, way.start)
        if reduction.is_infeasible:
            return diagnosis.contradiction(reduction)
        duals = np.zeros(program.row_shape) if way.duals is None else way.duals
        released = _releasable(reduction, way)
        lower, upper = (
            bound.reshape(program.shape) for bound in (reduction.lower, reduction.upper)
        )
        while True:
            scaled = Scaled(reduction, duals, released, way.slack)
            run = self._run(scaled, way, bool(released.any()))
            if isinstance(run, Failure):
                return run
            x = scaled.point(run.z)
            strayed = (released & ((x < lower) | (x > upper))).any(axis=0)
            if run.hit_limit or not strayed.any():
                break
            released = released & ~strayed
        x = np.clip(x, lower, upper)
        duals = reduction.complete_duals(x, scaled.multipliers(run.multipliers))
        return audit(task, x, duals, run.gap), run

    def from_elsewhere(self, task: Task, start: Floats, release: bool = False) -> Point | None:
        """Make one brief attempt from another start. Its lines may or may not have passed."""
        if not starts.is_defined(task.program, task.pooled(start)).all():
            return None
        outcome = self.attempt(task, Way(start, release=release, options=_BRIEF))
        return None if isinstance(outcome, Failure) else outcome[0]

    def _run(self, scaled: Scaled, way: Way, released: bool) -> ipopt.Run | Failure:
        if not len(scaled.start):
            gap = 0.0 if scaled.reduction.task.program.integers.any() else None
            return ipopt.Run(scaled.start, np.zeros(len(scaled.rows)), "nothing to solve", gap=gap)
        if self.external is not None:
            return self.external(scaled)
        options = {**(_BRIEF if released else {}), **way.options, **self.options}
        return ipopt.run(scaled, options, warm=way.duals is not None)

    def _ways(self, task: Task, guess: Point | None) -> Iterator[Way]:
        curved = task.program.curved_variables[task.program.first_stage :].any()
        if guess is not None and starts.is_defined(task.program, guess.x).all():
            if curved:
                yield Way(guess.x, guess.duals, release=True)
            yield Way(guess.x, guess.duals, options={"max_iter": 150})
        start = starts.cold(task.program, task.scales)
        if curved and not self.convex:
            yield Way(start, release=True)
        yield Way(start)

    def _settle_rest(self, task: Task, point: Point) -> Point | Failure:
        rest = np.flatnonzero(~point.passed)
        outcome = self.settle(task.take(rest), point.take(rest))
        if isinstance(outcome, Failure):
            return replace(outcome, rows=tuple(rest[list(outcome.rows)].tolist()))
        point.put(rest, outcome)
        return point

    def _recover(self, task: Task, start: Floats, last: Point, run: ipopt.Run) -> Point | Failure:
        program = task.program
        others = [] if self.convex else list(starts.scattered(program, task.scales, 4, 2))
        if not last.feasible.all():
            failure = diagnosis.infeasibility(task, chain([start], others))
            if failure:
                return failure
        if failure := diagnosis.unboundedness(task, start):
            return failure
        rescaled = replace(
            task, scales=measured(program, task.scales, last.x, last.pulls, last.slopes)
        )
        retries = [(task, Way(start, slack=FEASIBILITY / 100, options=_CAREFUL))]
        retries += [(rescaled, Way(last.x))] * bool(last.feasible.all())
        retries += [(task, Way(other, options=_BRIEF)) for other in others]
        for retry in retries:
            outcome = self.attempt(*retry)
            if not isinstance(outcome, Failure) and outcome[0].passed.any():
                point = outcome[0]
                return point if point.passed.all() else self._settle_rest(task, point)
        cause = diagnosis.troubled_term(program, last.x, start)
        if cause is None:
            broken = "first-order conditions" if last.feasible.all() else "constraints"
            cause = f"its last point does not meet the {broken}"
        status = Status.LIMIT if run.hit_limit else Status.ERROR
        return Failure(status, f"{cause} ({run.word})")


def _releasable(reduction: Reduction, way: Way) -> Mask:
    """Return the nonlinear second-stage variables whose bounds seem to play no part."""
    program = reduction.task.program
    room = np.minimum(reduction.x - reduction.lower, reduction.upper - reduction.x)
    clear = reduction.free & (room > 1e-3 * reduction.sizes) & way.release
    if way.duals is None:
        clear &= np.isinf(reduction.upper - reduction.lower)
    released: Mask = clear.reshape(program.shape) & program.curved_variables & ~program.integers
    released[:, : program.first_stage] = False
    return released
