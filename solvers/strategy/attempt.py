"""One run of a solver, carried on to the exact optimum."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite, total
from ...core.status import Failure, Status
from ..backends.interface import Request, Run, SolverFaultError
from ..backends.ipopt import EMBEDDED, Ipopt
from ..backends.packaged import Scip
from ..backends.select import Route
from ..compile.program import Limits
from ..compile.task import Task
from ..prepare.presolve import Reduction
from ..prepare.scaled import Scaled
from ..prepare.scaling import Units, effects_at
from ..refine.binding import refine, track
from ..tolerances import IDLE_BOUND, LAST_BARRIER, MINOR, UNSEEN
from ..verify.point import Assembly, Candidate, Point
from . import diagnosis

_log = logging.getLogger(__name__)

BRIEF = {"max_iter": 60}
#: A small barrier, so that a start leads to the nearest optimum, even from a corner.
LOCAL = {
    "tol": 1e-8,
    "mu_init": 1e-4,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_mult_init_method": "mu-based",
}
_MOST_TIERS = 4


@dataclass(frozen=True)
class Way:
    """One way to run the solver."""

    name: str
    start: Floats
    duals: Floats | None = None  # with them, the start is warm
    release: bool = False
    slack: float = 0.0
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stop:
    """Where the solver stopped, in the model's units. Nothing here has been verified."""

    reduction: Reduction
    x: Floats
    duals: Floats
    run: Run
    #: The most that a row is missed by in each scenario, as a share of its guessed size.
    misses: Floats
    #: The objective's unit in which it was found.
    unit: float


@dataclass(frozen=True)
class Solver:
    """The solvers, and what is known of the problem."""

    route: Route
    convex: bool
    #: A multiple of the usual work on a proof.
    effort: float = 0.0
    #: Whether a guess that Newton's method cannot use is worth less than a cold start.
    afresh: bool = False

    @property
    def options(self) -> Mapping[str, Any]:
        """The user's options for continuous solves."""
        return self.route.local.options

    def embedded(self) -> "Solver":
        """Return the embedded IPOPT alone, with no options of the user's."""
        return Solver(Route(EMBEDDED, Ipopt()), self.convex)

    def continuous(self) -> "Solver":
        """Return the solver for continuous problems alone."""
        return Solver(Route(self.route.name, self.route.local), self.convex)

    def run(self, task: Task, scales: Units, way: Way) -> Stop | Failure:
        """Run the solver once."""
        program = task.program
        reduction = Reduction(task, way.start).with_equations()
        if reduction.is_infeasible:
            return diagnosis.contradiction(reduction)
        duals = np.zeros(program.row_shape) if way.duals is None else way.duals
        released = _releasable(reduction, scales, way)
        released &= not isinstance(self.route.local, Scip)  # which has no barrier, and needs bounds
        lower, upper = (b.reshape(program.shape) for b in (reduction.lower, reduction.upper))
        while True:
            scaled = Scaled(reduction, scales, duals, released, way.slack)
            run = self._run(scaled, way, bool(released.any()))
            if isinstance(run, Failure):
                return run
            z = scaled.start if run.z is None else run.z
            x = scaled.point(np.where(np.isfinite(z), z, scaled.start))
            strayed = (released & ((x < lower) | (x > upper))).any(axis=0)
            if run.hit_limit or not strayed.any():
                break
            released = released & ~strayed
        said = run.word + (f" after {run.iterations} iterations" if run.iterations else "")
        _log.info("%d scenarios, %d variables, %s: %s", len(x), len(z), way.name, said)
        misses = np.zeros(program.row_shape)
        with np.errstate(all="ignore"):
            bodies = scaled.bodies(z)
            misses.flat[scaled.rows] = np.maximum(
                scaled.row_lower - bodies, bodies - scaled.row_upper
            )
        if run.multipliers is None and run.z is not None:
            nearby = Way("for its multipliers", np.clip(x, lower, upper), options=LOCAL)
            return self.embedded().run(task, scales, nearby)
        multipliers = np.zeros(len(scaled.rows)) if run.multipliers is None else run.multipliers
        duals = reduction.spread_duals(finite(scaled.multipliers(multipliers)))
        worst = np.nan_to_num(misses, nan=np.inf).max(axis=1, initial=0)
        return Stop(reduction, np.clip(x, lower, upper), duals, run, worst, scales.objective)

    def from_neighbour(self, task: Task, scales: Units, guess: Candidate) -> Point | None:
        """Reach the optimum from a nearby one by Newton's method, unless a solver was chosen."""
        if (
            self.route.local.name != EMBEDDED
            or self.options
            or (task.shared and not task.program.curved_variables.any())
        ):
            return None
        reduction = Reduction(task, guess.x).with_equations()
        return (
            None
            if reduction.is_infeasible
            else track(Scaled(reduction, scales, guess.duals), self.convex)
        )

    def finish(self, scales: Units, stop: Stop, follow: bool = True) -> Point:
        """Carry a stop on to the optimum beside it. The point's lines may or may not pass."""
        scaled = Scaled(stop.reduction.moved(stop.x), scales, stop.duals)
        return refine(scaled, LAST_BARRIER * stop.unit / scales.objective, self.convex, follow)

    def with_minor(self, scales: Units, stop: Stop, start: Floats) -> Stop | None:
        """Solve again for the variables that barely affect the objective, with the others fixed.

        The solver's tolerance and barrier are shares of the whole, and may outweigh them.
        """
        task, found = stop.reduction.task, None
        minor = stop.reduction.free.reshape(stop.x.shape)
        for _ in range(_MOST_TIERS):
            minor = minor & (effects_at(task, scales, stop.x, stop.duals) < MINOR * stop.unit)
            rest = held_apart(task, stop.x, minor)
            origin = np.where(minor, start, stop.x)
            effects = effects_at(rest, scales, origin, np.zeros_like(stop.duals))[minor]
            if not effects.any():
                break
            units = replace(scales, objective=float(effects.max()))
            part = self.run(rest, units, Way("minor variables", origin, options=BRIEF))
            if isinstance(part, Failure):
                break
            duals = np.where(_bears_on(task, stop, ~minor), stop.duals, part.duals)
            found = stop = replace(
                stop, x=part.x, duals=duals, unit=min(part.unit, MINOR * stop.unit)
            )
        return found

    def _run(self, scaled: Scaled, way: Way, released: bool) -> Run | Failure:
        if not len(scaled.start):
            return Run(scaled.start, np.zeros(len(scaled.rows)), "nothing to solve")
        tuning = {**(BRIEF if released else {}), **way.options}
        try:
            run = self.route.local.solve(Request(scaled, None, tuning, way.duals is not None))
        except SolverFaultError as fault:
            return Failure(Status.ERROR, str(fault))
        return out_of_time(run) if run.timed_out else run


def gathered(
    task: Task, outcomes: Iterable[tuple[Indices, Point | Failure]], known: Point | None = None
) -> Point | Failure:
    """Join the points of separate scenarios to those `known`, or stop at the first failure."""
    lines = Assembly(len(task.weights), known)
    for rows, outcome in outcomes:
        if isinstance(outcome, Failure):
            return outcome.within(rows, np.full(task.program.shape, np.nan))
        lines.put(rows, outcome)
    return lines.point()


def out_of_time(run: Run) -> Failure:
    """Report the user's limit on the solver's time. No retry may follow it."""
    return Failure(Status.LIMIT, f"the solver ran out of time ({run.word})", timed_out=True)


def held_apart(task: Task, x: Floats, moving: Mask) -> Task:
    """Return the task in the `moving` variables alone. No row is asked to hold better than at x."""
    rest = task.holding(x, ~moving)
    rows, columns = task.program.jacobian_pattern
    bodies, limits = task.means(task.program.values(x)[1]), rest.limits
    counts = total(rows, 1.0 * np.broadcast_to(moving, x.shape).ravel()[columns], bodies.shape)
    touched = task.means(counts) > 0
    equal = limits.row_lower == limits.row_upper
    lower = np.where(equal, bodies, np.fmin(limits.row_lower, bodies))
    upper = np.where(equal, bodies, np.fmax(limits.row_upper, bodies))
    lower, upper = np.where(touched, lower, -np.inf), np.where(touched, upper, np.inf)
    return replace(rest, limits=Limits(limits.lower, limits.upper, lower, upper))


def _bears_on(task: Task, stop: Stop, variables: Mask) -> Mask:
    """Return the rows whose duals are a real part of the gradient of one of these variables."""
    program = task.program
    rows, columns = program.jacobian_pattern
    with np.errstate(all="ignore"):
        gradient_terms = program.magnitudes(stop.x, stop.duals).gradient_terms.ravel()[columns]
        parts = np.abs(program.derivatives(stop.x)[1] * stop.duals.ravel()[rows])
    counted = (parts > UNSEEN * gradient_terms) & (variables.ravel() & stop.reduction.free)[columns]
    return total(rows, 1.0 * counted, program.row_shape) > 0


def _releasable(reduction: Reduction, scales: Units, way: Way) -> Mask:
    """Return the nonlinear second-stage variables whose bounds seem to play no part."""
    program = reduction.task.program
    room = np.minimum(reduction.x - reduction.lower, reduction.upper - reduction.x)
    sizes = scales.at(reduction.x.reshape(program.shape)).ravel()
    clear = reduction.free & (room > IDLE_BOUND * sizes) & way.release
    if way.duals is None:
        clear &= np.isinf(reduction.upper - reduction.lower)
    released: Mask = clear.reshape(program.shape) & program.curved_variables & ~program.integers
    released[:, : program.first_stage] = False
    return released
