"""Evidence on the claimed objective, and on claimed bounds on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...solvers.solution import Solution
from ..results import LIMITS, Witness
from ..settings import Basis, weakest
from ..tolerances import SAME_OBJECTIVE
from ..verdict.comparison import Comparison
from ..verdict.facts import Attained
from .claimed import best_basis
from .first_stage import FirstStage
from .optimum import Optimum
from .witness import solves, witness


def limit(stage: FirstStage, name: str, value: float) -> Comparison:
    """Return a claimed bound beside the optimal objective."""
    optimum = stage.optimum
    enclosure = replace(stage.objective.optimum, names=(name,), sampling=optimum.bounds[-1])
    return optimum.compared(enclosure, np.array([[value]]), side=LIMITS[name])


def at_optimum(optimum: Optimum, bound: float) -> Attained:
    """Return the optimal objective, whose sampling error is `bound`."""
    return _attained(optimum, optimum.solution, partial(float, bound))


def at_claim(stage: FirstStage) -> Attained:
    """Return the objective at the claimed first stage."""

    def sampling_error() -> float:
        sample = stage.optimum.sample
        return float(sample.bound(lambda s: np.array([stage.evaluated(s).objective]))[0])

    return _attained(stage.optimum, stage.at_claim, sampling_error)


def _attained(optimum: Optimum, found: Solution, sampling_error: Callable[[], float]) -> Attained:
    def evidence(
        name: str, claimed: float, tolerance: float, error: float, better: bool
    ) -> Witness:
        best = (solves(found, "no other point reaches the claimed value"),) * better
        return witness(
            optimum.instance,
            found.task.program,
            found.point.x,
            kind="objective",
            quantity=name,
            claimed=claimed,
            tolerance=tolerance,
            sampling_bound=error,
            rests_on=optimum.sample.rests_on(error) + best,
        )

    is_confirmed = found.is_global or (found.reproduced and optimum.solution.reproduced)
    best: Basis = weakest([optimum.sample.basis, best_basis(found, [], np.empty((1, 0)))])
    rounding = SAME_OBJECTIVE * found.mean(found.point.objective_terms)
    return Attained(
        value=found.objective,
        solver_error=rounding if found.point.gaps.any() else found.objective_error,
        sampling_error=sampling_error,
        sense=found.sense,
        basis=optimum.sample.basis,
        best_basis=best if is_confirmed else None,
        witness=evidence,
    )
