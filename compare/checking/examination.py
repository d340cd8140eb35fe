"""Put a claim through every test on one sample."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.scenarios import Scenarios
from ...core.status import Failure
from ...solvers.solution import Solution
from ..evidence.conditions import judge_conditions
from ..evidence.duals import claimed_rows, judge_first_stage_dual
from ..evidence.first_stage import FirstStage, InfeasibleClaimError
from ..evidence.floors import Scales
from ..evidence.objective import Limit, judge_objective
from ..evidence.optimum import OBJECTIVE, Optimum, relative
from ..evidence.other_model import OtherModel
from ..evidence.policy import Policy
from ..evidence.recourse import Recourse, Rule
from ..evidence.unsolved import UnsolvedError, require
from ..results import Claimed, Gap, Verdict
from ..tolerances import SUSPECT
from ..verdict.finding import ACROSS_A_JUMP, Finding
from .nodes import Nodes

_RECOURSE = "recourse"


class Examination:
    """The findings and gaps on one sample. The tests stop at the first `disagree`."""

    def __init__(self, optimum: Optimum, nodes: Nodes) -> None:
        self.optimum, self._scales, instance = optimum, Scales(optimum), optimum.instance
        self.other = other = instance.other and OtherModel(optimum, instance.other)
        source, self._nodes = other or instance.claim, nodes
        self.first_stage = FirstStage(optimum, source, self._scales) if source else None
        #: The rows whose claimed duals have not been compared yet.
        self._duals = claimed_rows(optimum, instance.claim.duals if instance.claim else {})
        self._more_gaps: list[Gap] = []
        self.conditions = optimum.instance.conditions(optimum.solution)
        #: The model at the claimed first stage, if that is feasible and was solved.
        self.at_claim: Solution | None = None
        self.findings: list[Finding] = []
        self._recourse: list[Recourse | Policy] = []
        self.decisions_tie = self._recourse_tie = self._is_bounded = self._is_complete = False
        try:
            for finding in self._tests():
                self.findings.append(finding)
                if finding.verdict is Verdict.DISAGREE:
                    break
        except InfeasibleClaimError as infeasible:
            self.findings.append(infeasible.args[0])
        except UnsolvedError as unsolved:
            self.findings.append(Finding(Verdict.INCONCLUSIVE, str(unsolved), reached=np.inf))
        if self.unchecked and self.findings and not self.outcome.needs_scenarios:
            names = ", ".join(self.unchecked)
            reason = f"Not everything that is claimed could be compared with the model: {names}."
            self.findings.append(Finding(Verdict.INCONCLUSIVE, reason, reached=np.inf))
        if other:
            self.findings = list(map(other.qualified, self.findings))

    @property
    def outcome(self) -> Finding:
        """The first of the worst findings. Among agreements, a tie says most."""
        order = list(Verdict)
        return max(self.findings, key=lambda f: (order.index(f.verdict), f.needs_search, f.tie))

    @property
    def unchecked(self) -> tuple[str, ...]:
        """The claimed items that were not compared."""
        claim, compared = self.optimum.instance.claim, {gap.quantity for gap in self._more_gaps}
        names = [name for name in (claim.limits() if claim else ()) if name not in compared]
        names += [f"dual[{name}]" for name in self._duals]
        names += [_RECOURSE] * bool(self._rule and not self._recourse)
        names += [name for each in self._recourse for name in each.unchecked]
        return tuple(dict.fromkeys(names))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know of how the claim was tested."""
        return (*(self.other.notes if self.other else ()), *filter(None, [self._nodes.note]))

    @property
    def rtol_reached(self) -> float | None:
        """The smallest `rtol` at which this evidence would give `agree`, if there is one."""
        shares = [finding.reached for finding in self.findings]
        if not self._is_complete:  # what was not tested for ties counts with its gaps
            shares += [each.reached for each in self._recourse]
            shares += [float(relative(c.miss, c.scale)) for c in self.conditions]
            if (
                self.first_stage
                and self._is_bounded
                and self.first_stage.claim.objective is not None
            ):
                shares.append(self.first_stage.reached[-1])
        reached = float(np.max(shares))
        return reached if reached < 1 and not self.outcome.needs_search else None

    def error(self) -> tuple[float, float]:
        """Return the worst sampling error, and the worst gap that stands out from its own."""
        others = [f.reached for f in self.findings if f.needs_scenarios]
        if self.first_stage is None:
            return max(others, default=0), 0
        stage = self.first_stage
        is_bounded = np.isfinite(stage.bounds)
        bounds, gaps = (
            np.where(is_bounded, relative(a, stage.scales), 0.0) for a in (stage.bounds, stage.gaps)
        )
        if stage.reached.max() <= self.optimum.instance.settings.rtol and others:
            return max(others), 0
        return float(bounds.max(initial=0)), float(gaps[gaps > SUSPECT * bounds].max(initial=0))

    def gaps(self) -> tuple[Gap, ...]:
        """Return every gap, split into sampling and solver error if the claim is not at fault."""
        recourse = self._recourse[0].gaps() if self._recourse else []
        if self._goes_by_nodes:
            recourse = self._nodes.gaps
        elif self.outcome.verdict is Verdict.AGREE and not self._recourse_tie:
            recourse = [replace(gap, sampling=0.0, solver=gap.total) for gap in recourse]
        conditions = [
            Gap(quantity=c.name, scale=float(c.scale), total=float(c.miss), kind="condition")
            for c in self.conditions
        ]
        return (*self._main_gaps(), *self._more_gaps, *recourse, *conditions)

    def _tests(self) -> Iterator[Finding]:
        optimum, stage = self.optimum, self.first_stage
        if stage is not None:
            # First, so that the claim is not blamed for tails where the model itself fails.
            self._is_bounded = optimum.bounds is not None and stage.bounds is not None
            self.at_claim = stage.at_claim
            self._compare_recourse(self.at_claim)
            if not self.other:  # whose optimum is a sample's, and need not serve what that lacks
                stage.serve_worst_points()
                if (extremes := optimum.sample.extremes) is not None:
                    self._try_extremes(stage, extremes)
            # A claimed second stage that beats the solver's voids all that was measured with it.
            if not (optimum.solution.is_convex or self._goes_by_nodes):
                beaten = [each.variables for each in self._recourse if each.variables.needs_search]
                if beaten:
                    yield beaten[0]
                    return
            yield (decisions := stage.decisions())
            self.decisions_tie = decisions.tie
            yield judge_objective(stage)
            yield from self._limits_and_duals(stage.claim)
        elif self.conditions:
            solution = optimum.solution
            # Without a claim, a released study's rule was never called, so it may not expect it.
            with suppress(InputError):
                self._compare_recourse(
                    replace(solution, task=solution.task.frozen(solution.point.x))
                )
        for finding in self._recourse_findings():
            self._recourse_tie |= finding.tie
            yield finding
        yield from judge_conditions(optimum, self.conditions)
        if optimum.solution.has_jump:
            yield ACROSS_A_JUMP
        self._is_complete = True

    def _limits_and_duals(self, claim: Claimed) -> Iterator[Finding]:
        for name, value in claim.limits().items():
            limit = Limit(self.optimum, name, value)
            self._more_gaps.append(gap := limit.gap(self._scales))
            yield limit.judge(gap.scale)
        for name, row in list(self._duals.items()):
            finding, gap = judge_first_stage_dual(self.optimum, row, claim.duals[name])
            self._more_gaps.append(gap)
            del self._duals[name]
            yield finding

    def _recourse_findings(self) -> Iterator[Finding]:
        for each in self._recourse:
            if not (self._goes_by_nodes and isinstance(each, Policy)):
                yield from each.findings()
            elif finding := each.foresight():
                yield finding
            else:
                yield from self._nodes.judge(each)

    @property
    def _rule(self) -> Rule | None:
        instance = self.optimum.instance
        if self.other:
            return self.other.second_stage if self.other.later else None
        if instance.study.recourse is None:
            return None
        return lambda at: (instance.recourse(at.first_stage, at.scenarios, masks=True), {})

    @property
    def _is_joined(self) -> bool:
        """Whether the best second stage of one scenario depends on those of the others."""
        instances = filter(None, (self.optimum.instance, self.optimum.instance.other))
        return any(i.structure.is_coupled or (i.risk and i.risk.level is None) for i in instances)

    @property
    def _goes_by_nodes(self) -> bool:
        optimum = self.optimum
        return optimum.instance.uncertainty.is_tree and not (optimum.sample.is_exact or self.other)

    def _try_extremes(self, stage: FirstStage, extremes: Scenarios) -> None:
        found: Solution | Failure | None = None
        if stage.completed and not self._is_joined:
            found = self.optimum.problem.solve_recourse(extremes, stage.at_claim.first_stage)
        # If the solver's completion fails out here, that is not the claim's fault.
        if stage.claim.first_stage or not (stage.completed or self._is_joined):
            served = None if isinstance(found, Solution) else stage.serve(extremes)
            found = found or served
        if isinstance(found, Solution) and not self._is_joined:
            self._compare_recourse(found)

    def _compare_recourse(self, solution: Solution) -> None:
        optimum, stage, rule = self.optimum, self.first_stage, self._rule
        if rule is None:
            return
        if self._is_joined:
            if stage is not None:
                self._recourse.append(Policy(stage, solution, self._scales, rule))
            return
        if solution.task.shared:
            ways = {"thorough": optimum.thorough, "prove": True}
            alone = optimum.problem.solve_recourse(
                solution.scenarios, solution.first_stage, within=None, **ways
            )
            solution = require(alone, "Each scenario at the claimed first stage")
        if solution.scenarios is optimum.sample.scenarios:
            solution = optimum.sample.without_worst(solution) if stage else solution
        self._recourse.append(Recourse(optimum, solution, self._scales, rule))

    def _main_gaps(self) -> Iterator[Gap]:
        optimum, stage = self.optimum, self.first_stage
        if stage is None:
            return
        names = [*optimum.names, OBJECTIVE]
        exact = self._sample_optimum()
        scales = (
            stage.scales
            if self._is_bounded
            else np.maximum(np.abs(stage.claimed), np.abs(optimum.values))
        )
        for index in np.flatnonzero(stage.given).tolist():
            total, is_objective = float(stage.gaps[index]), index == len(optimum.names)
            value = exact[index] if exact and (is_objective or not self.decisions_tie) else None
            sampling = None if value is None else value - float(stage.claimed[index])
            yield Gap(
                quantity=names[index],
                scale=float(scales[index]),
                total=total,
                sampling=sampling,
                solver=None if sampling is None else total - sampling,
                kind="objective" if is_objective else "first_stage",
                sampling_bound=float(stage.bounds[index]) if self._is_bounded else None,
                solver_bound=float(stage.errors[index]),
            )

    def _sample_optimum(self) -> list[float | None] | None:
        """Return the sample's exact optimum, if it is known and the claim is not at fault."""
        optimum, verdict = self.optimum, self.outcome.verdict
        if optimum.sample.is_exact:
            exact = optimum.instance.claim if verdict is Verdict.AGREE else None
        else:
            known = verdict is not Verdict.DISAGREE
            exact = optimum.instance.sampled_claim(optimum.sample.scenarios) if known else None
        return [*map(exact.first_stage.get, optimum.names), exact.objective] if exact else None
