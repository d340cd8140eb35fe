"""Evidence that a model has no optimum, being infeasible or unbounded."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.compile.classify import classify
from ...solvers.compile.task import Task
from ...solvers.verify.evaluate import is_feasible, read
from ..instance import Instance
from ..results import Claimed, Witness
from ..settings import Basis
from ..verdict.facts import NoOptimum
from .optimum import OBJECTIVE
from .sampling.sample import Sample
from .unsolved import UnsolvedError
from .witness import witness

_Shown = tuple[Basis, Witness] | None


def without_optimum(instance: Instance, sample: Sample, unsolved: UnsolvedError) -> NoOptimum:
    """Return what a failed solve shows of the model itself, which is often nothing."""
    failure, scenarios, claim, shown = unsolved.failure, unsolved.scenarios, instance.claim, None
    if scenarios is not None and claim is not None and (about := _about(claim)):
        if failure.status is Status.INFEASIBLE:
            shown = _infeasible(instance, sample, scenarios, failure, about)
        elif failure.status is Status.UNBOUNDED:
            shown = _unbounded(instance, sample, scenarios, failure, about)
    basis, found = shown or (None, None)
    said = str(unsolved)
    is_soft = failure.status is Status.INFEASIBLE and instance.structure.soft_rows
    if not (basis or sample.is_exact) and (is_soft or failure.status is Status.UNBOUNDED):
        said = f"On a sample of {len(sample.scenarios):,} scenarios, t{said[1:]}"
    return NoOptimum(said=said, basis=basis, witness=found)


def _about(claim: Claimed) -> dict[str, Any] | None:
    duals = {f"dual[{name}]": value for name, value in claim.duals.items()}
    items = {**claim.first_stage, OBJECTIVE: claim.objective, **duals}.items()
    return next(({"quantity": n, "claimed": v} for n, v in items if v is not None), None)


def _infeasible(
    instance: Instance,
    sample: Sample,
    scenarios: Scenarios,
    failure: Failure,
    about: dict[str, Any],
) -> _Shown:
    """Rows that must always hold and fail in a sample do so in the distribution too.

    Where they are not convex, a local solver may have missed the feasible set. They then count
    only if branch and bound has ruled it out.
    """
    problem, program = instance.problem, instance.problem.program(scenarios)
    if program.curved_rows.any() and not (classify(program).convex or failure.is_proved):
        return None
    if problem.structure.soft_rows and not sample.is_exact:
        return None
    assert instance.claim is not None
    plan = {n: v for n, v in instance.claim.first_stage.items() if n in program.variables}
    point = failure.nearest
    if point is None or point.shape != program.shape or not np.isfinite(point).all():
        point = program.snap(np.clip(1.0, program.limits.lower, program.limits.upper))
    point = point.copy()
    point[:, [program.variables.index(name) for name in plan]] = list(plan.values())
    rests_on = ("That no other point is feasible rests on minimising the rows' violation.",)
    shown = witness(instance, program, point, kind="infeasible", rests_on=rests_on, **about)
    return Basis.NUMERICAL, shown


def _unbounded(
    instance: Instance,
    sample: Sample,
    scenarios: Scenarios,
    failure: Failure,
    about: dict[str, Any],
) -> _Shown:
    if failure.ray is None or not _on_every_sample(instance, sample, failure):
        return None
    task, *ends = failure.ray
    if (whole := instance.problem.program(scenarios)).shape == task.program.shape:
        task = Task(whole, whole.limits, task.shared)  # the ray may be that of its relaxation
    near, far = (_made_whole(task, x) for x in ends)
    if near is None or far is None:
        return None
    said = "That the objective goes on improving rests on following this ray as far as floats go."
    shown = witness(instance, task.program, near, far, kind="unbounded", rests_on=(said,), **about)
    return sample.basis, shown


def _on_every_sample(instance: Instance, sample: Sample, failure: Failure) -> bool:
    """A sample's mean may tilt a level ray, so every other sample must have a ray too."""
    outcomes = map(instance.problem.solve, sample.others)
    return all(isinstance(found, Failure) and found.status is failure.status for found in outcomes)


def _made_whole(task: Task, x: Floats) -> Floats | None:
    """Return a feasible point that differs from x by rounding its integers, if there is one."""
    none = np.zeros(task.program.row_shape)
    tried = (task.program.snap(x, side) for side in (0, -1, 1))
    with np.errstate(all="ignore"):
        return next((z for z in tried if is_feasible(task, z, read(task, z, none)).all()), None)
