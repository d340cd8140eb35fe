"""Test the claimed objective, and claimed bounds on it."""

from dataclasses import dataclass, replace

import numpy as np

from ...solvers.solution import Solution
from ..results import LIMITS, Gap, Verdict
from ..verdict.finding import Finding
from ..verdict.phrases import give_or_take
from .first_stage import FirstStage
from .floors import Scales
from .optimum import OBJECTIVE, Optimum, relative
from .witness import solves, witness


def judge_objective(stage: FirstStage) -> Finding:
    """Whether the claimed objective is the solver's, or not even the model's at the claim."""
    optimum, claimed, reached = stage.optimum, stage.claim.objective, float(stage.reached[-1])
    tolerance = optimum.instance.settings.rtol * stage.scales[-1]
    if claimed is None or reached <= optimum.instance.settings.rtol:
        return Finding(Verdict.AGREE, reached=reached)
    unsettled = replace(stage.unsettled(-1), reached=reached)
    if abs(stage.gaps[-1]) - stage.errors[-1] <= tolerance + stage.bounds[-1]:
        return unsettled
    if stage.other or stage.completed or optimum.problem.structure.soft_rows:
        found, error, where = optimum.solution, float(stage.bounds[-1]), "this model's optimum is"
    else:
        found, where = stage.at_claim, "at the claimed first stage the model gives"
        miss = abs(found.objective - claimed) - found.objective_error
        if miss <= tolerance + stage.bounds[-1]:
            return unsettled
        error = optimum.sample.bound(lambda s: np.array([stage.evaluated(s).objective]))[0]
        if miss <= tolerance + error:
            return unsettled
    subject = "The other model's optimum" if stage.other else "The claimed objective"
    said = f"{subject} is {claimed:.7g}, but {where}"
    finding = _contradicted(optimum, found, said, OBJECTIVE, claimed, tolerance, error)
    if stage.other and stage.other.solution.sense != found.sense:
        senses = (
            "One minimises and the other maximises, and their objectives are compared as they are."
        )
        finding = replace(finding, reason=f"{finding.reason} {senses}")
    return replace(finding, reached=reached)


@dataclass(frozen=True)
class Limit:
    """A claimed bound on the optimal objective."""

    optimum: Optimum
    name: str
    value: float

    def gap(self, scales: Scales) -> Gap:
        """Return by how much the solver's optimum is on the wrong side."""
        optimum = self.optimum
        bounds = np.append(np.zeros(len(optimum.names)), optimum.bounds[-1])
        scale = scales.first_stage(np.append(optimum.values[:-1], self.value), bounds)[-1]
        return Gap(
            quantity=self.name,
            scale=float(scale),
            total=-LIMITS[self.name] * max(self._excess, 0.0) + 0.0,
            kind="bound",
            sampling_bound=float(bounds[-1]),
            solver_bound=float(optimum.errors[-1]),
        )

    def judge(self, scale: float) -> Finding:
        """Whether the optimum is on the right side of it, errors included."""
        optimum, rtol = self.optimum, self.optimum.instance.settings.rtol
        bound, error = float(optimum.bounds[-1]), float(optimum.errors[-1])
        reached = float(relative(max(self._excess + bound + error, 0.0), scale))
        side = "least" if LIMITS[self.name] > 0 else "most"
        said = f"The claim is that the optimal objective is at {side} {self.value:.7g}"
        if reached <= rtol:
            finding = Finding(Verdict.AGREE)
        elif self._excess - bound - error <= rtol * scale:
            lead = f"{said}, and the solver has"
            finding = optimum.unsettled(lead, optimum.values[-1], bound, error, scale)
        else:
            facts = self.name, self.value, rtol * scale, bound
            finding = _contradicted(optimum, optimum.solution, f"{said}, but it is", *facts)
        return replace(finding, reached=reached)

    @property
    def _excess(self) -> float:
        return float(LIMITS[self.name] * (self.value - self.optimum.values[-1]))


def _contradicted(
    optimum: Optimum,
    found: Solution,
    said: str,
    quantity: str,
    claimed: float,
    tolerance: float,
    error: float,
) -> Finding:
    reason = f"{said} {give_or_take(found.objective, error)}."
    rests_on = optimum.sample.rests_on(error)
    # A point that was found bounds the optimum from one side only.
    if found.sense * (claimed - found.objective) < 0:
        if not (found.is_global or (found.reproduced and optimum.solution.reproduced)):
            reason += " But independent starts do not all confirm that the solver can do no better."
            return Finding(Verdict.INCONCLUSIVE, reason, needs_search=True)
        rests_on += (solves(found, "no other point reaches the claimed value"),)
    evidence = witness(
        optimum.instance,
        found.task.program,
        found.point.x,
        kind="objective",
        quantity=quantity,
        claimed=claimed,
        tolerance=tolerance,
        sampling_bound=error,
        rests_on=rests_on,
    )
    return Finding(Verdict.DISAGREE, reason, witness=evidence)
