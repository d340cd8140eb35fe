"""Put a claim through every test on one sample."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...core.arrays import finite, relative
from ...core.errors import InputError
from ...core.quadrature.axes import UnsuitedError
from ...core.scenarios import Scenarios
from ...core.status import Failure
from ...solvers.solution import Solution
from ..evidence import objective
from ..evidence.certificates.statement import Found, Later
from ..evidence.claimed import Rule
from ..evidence.conditions import Measured
from ..evidence.duals import ClaimedDuals, claimed_rows
from ..evidence.first_stage import FirstStage, InfeasibleClaimError
from ..evidence.floors import Floors
from ..evidence.optimum import Optimum
from ..evidence.other_model import OtherModel
from ..evidence.policy import Policy
from ..evidence.quadrature.claimed import IntegratedStage, StagedClaim
from ..evidence.quadrature.optimum import Integrated
from ..evidence.recourse import Recourse
from ..evidence.unsolved import UnsolvedError, require
from ..results import Gap, Verdict
from ..tolerances import SUSPECT
from ..verdict.comparison import Comparison
from ..verdict.conditions import judge_condition
from ..verdict.duals import judge_duals
from ..verdict.finding import Doubt, Finding, against_another, conclusion, infeasible, undecided
from ..verdict.objective import judge_limit, judge_objective
from ..verdict.values import judge_values
from .nodes import Nodes

_RECOURSE = "recourse"
_SENSES = "One minimises and the other maximises, and their objectives are compared as they are."


class Examination:
    """The findings and gaps on one sample. The tests stop at the first `disagree`."""

    def __init__(self, optimum: Optimum, nodes: Nodes) -> None:
        self.optimum, self._floors, instance = optimum, Floors(optimum), optimum.instance
        self.other = other = instance.other and OtherModel(optimum, instance.other)
        source, self._nodes = other or instance.claim, nodes
        self.first_stage: FirstStage | None = None
        if isinstance(optimum, Integrated) and instance.claim:
            kind = StagedClaim if instance.uncertainty.is_tree else IntegratedStage
            self.first_stage = kind(optimum, instance.claim, self._floors)
        elif source:
            self.first_stage = FirstStage(optimum, source, self._floors)
        self._duals = instance.claim.duals if instance.claim else {}
        self._rows = claimed_rows(optimum, self._duals)
        #: The gaps of the bounds on the objective, and of those duals, as far as they were tested.
        self._more_gaps: list[Gap] = []
        self._conditions = [Measured(optimum, c) for c in instance.conditions(optimum.solution)]
        #: The model at the claimed first stage, if that is feasible and was solved.
        self.at_claim: Solution | None = None
        self.findings: list[Finding] = []
        self._recourse: list[Recourse | Policy] = []
        self.decisions_tie = self._recourse_tie = self._is_bounded = self._is_complete = False
        self._judge = cache(judge_values)
        try:
            for finding in self._tests():
                self.findings.append(finding)
                if finding.verdict is Verdict.DISAGREE:
                    break
        except InfeasibleClaimError as error:
            assert self.first_stage is not None
            reached = float(self.first_stage.comparison.reached.max(initial=0))
            self.findings.append(infeasible(error.args[0], reached))
        except UnsolvedError as unsolved:
            self.findings.append(undecided(str(unsolved)))
        if other:
            self.findings = [against_another(f, other.basis, other.rests_on) for f in self.findings]

    @cached_property
    def outcome(self) -> Finding:
        """What the findings add up to."""
        return conclusion(self.findings, self.unchecked, self.optimum.solution.has_jump)

    @property
    def unchecked(self) -> tuple[str, ...]:
        """The claimed items that were not compared."""
        claim, compared = self.optimum.instance.claim, {gap.quantity for gap in self._more_gaps}
        stated = [*(claim.limits() if claim else ()), *(f"dual[{name}]" for name in self._duals)]
        names = [name for name in stated if name not in compared]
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
        shares, stage = [self.outcome.reached], self.first_stage
        if not self._is_complete:  # what was not tested for ties counts with its gaps
            shares += [each.reached for each in self._recourse]
            shares += [each.comparison.reached[0, 0] for each in self._conditions]
            shares += [stage.objective.reached[0, 0]] if stage and self._is_bounded else []
        reached = float(np.max(shares))
        return reached if reached < 1 else None

    def error(self) -> tuple[float, float]:
        """Return the worst sampling error, and the worst gap that stands out from its own."""
        others = [f.reached for f in self.findings if f.doubt is Doubt.SAMPLING_ERROR]
        if self.first_stage is None or (others and self.first_stage.whole.agrees):
            return max(others, default=0), 0
        whole = self.first_stage.whole
        sizes = np.fmin(whole.scales, whole.tolerances / whole.rtol)  # less for a whole number
        bounds = relative(finite(whole.sampling), sizes)
        gaps = relative(whole.gaps * np.isfinite(whole.sampling), sizes)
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
            for c in (each.condition for each in self._conditions)
        ]
        return (*self._main_gaps(), *self._more_gaps, *recourse, *conditions)

    def found(self) -> Found:
        """Return what a certificate is stated and sought from."""
        stage, later = self.first_stage, None
        for each in self._recourse[:1]:
            later = Later(solution=each.solution, values=each.comparison)
            if isinstance(each, Recourse):
                names = each.solution.constraint_names
                common = {names[r]: v for r, v in each.pooled.items() if v is not None and v == v}
                later = replace(later, duals=each.duals.comparison, common=common)
        solutions = tuple(filter(None, (self.optimum.solution, self.at_claim)))
        return Found(solutions=solutions, first_stage=stage.whole if stage else None, later=later)

    def _tests(self) -> Iterator[Finding]:
        optimum, stage = self.optimum, self.first_stage
        if stage is not None:
            # First, so that the claim is not blamed for tails where the model itself fails.
            self._is_bounded = stage.whole is not None
            self.at_claim = stage.at_claim
            self._compare_recourse(self.at_claim)
            if not self.other:  # whose optimum is a sample's, and need not serve what that lacks
                stage.serve_worst_points()
                if (extremes := optimum.sample.extremes) is not None:
                    self._try_extremes(stage, extremes)
            # A claimed second stage that beats the solver's voids all that was measured with it.
            if not (optimum.solution.is_convex or self._goes_by_nodes):
                findings = map(self._judge, self._recourse)
                if beaten := [f for f in findings if f.doubt is Doubt.SOLVER_BEATEN]:
                    yield beaten[0]
                    return
            yield (decisions := judge_values(stage))
            self.decisions_tie = decisions.tie
            yield from self._on_the_objective(stage)
        elif self._conditions:
            solution = optimum.solution
            # Without a claim, a released study's rule was never called, so it may not expect it.
            with suppress(InputError):
                self._compare_recourse(
                    replace(solution, task=solution.task.frozen(solution.point.x))
                )
        yield from self._on_common_duals()
        for finding in self._on_the_recourse():
            self._recourse_tie |= finding.tie
            yield finding
        for each in self._conditions:
            statement = each.condition.statement
            yield judge_condition(statement, each.comparison, each.with_sampling, each.witness)
        self._is_complete = True

    def _on_the_objective(self, stage: FirstStage) -> Iterator[Finding]:
        optimum, compared = self.optimum, stage.objective
        is_at_claim = not (stage.other or stage.completed or stage.has_soft_rows)
        found = objective.at_optimum(optimum, compared.sampling[0, 0])
        found = objective.at_claim(stage) if is_at_claim else found
        finding = judge_objective(compared, found, is_at_claim)
        if finding.witness and stage.other and stage.other.solution.sense != found.sense:
            finding = replace(finding, reason=f"{finding.reason} {_SENSES}")
        yield finding
        for name, value in stage.claim.limits().items():
            limit = objective.limit(stage, name, value)
            excess = limit.gaps[0, 0] * (limit.misses[0, 0] > 0) + 0.0
            self._more_gaps.append(replace(_gap(limit, 0, "bound"), total=float(excess)))
            yield judge_limit(limit, objective.at_optimum(optimum, limit.sampling[0, 0]))

    def _on_common_duals(self) -> Iterator[Finding]:
        """Judge the duals of the whole problem together, whether `claim` or `recourse` has them."""
        pairs = list(zip(self._rows, self._duals.values(), strict=True))
        for each in self._recourse:
            pooled = each.pooled.items() if isinstance(each, Recourse) else ()
            pairs += [(row, v) for row, v in pooled if v is not None and np.isfinite(v)]
        if pairs:
            (rows, values), optimum = zip(*dict.fromkeys(pairs), strict=True), self.optimum
            stated = len(self._rows)
            duals = ClaimedDuals(optimum, optimum.solution, rows, np.array([values]), None, stated)
            self._more_gaps += [_gap(duals.comparison, k, "dual") for k in range(stated)]
            yield judge_duals(duals)

    def _on_the_recourse(self) -> Iterator[Finding]:
        for each in self._recourse:
            if isinstance(each, Recourse):
                yield self._judge(each)
                yield judge_duals(each.duals)
            elif violation := each.foresight():
                yield infeasible(violation, np.inf)
            else:
                yield from self._nodes.judge(each) if self._goes_by_nodes else [self._judge(each)]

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
            plan, prove = stage.at_claim.first_stage, self.optimum.solution.is_global
            found = self.optimum.problem.solve_recourse(extremes, plan, prove=prove)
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
            if isinstance(stage, StagedClaim):
                self._recourse.append(Policy(stage, stage.on_the_sample, self._floors, rule))
            elif stage is not None:
                self._recourse.append(policy := Policy(stage, solution, self._floors, rule))
                if isinstance(optimum, Integrated) and not policy.comparison.agrees:
                    raise UnsuitedError("the claimed rule differs, and may have breaks of its own")
            return
        if solution.task.shared:
            ways = {"thorough": optimum.thorough, "prove": True}
            alone = optimum.problem.solve_recourse(
                solution.scenarios, solution.first_stage, within=None, **ways
            )
            solution = require(alone, "Each scenario at the claimed first stage")
        solution = optimum.sample.testable(solution) if stage else solution
        self._recourse.append(Recourse(optimum, solution, self._floors, rule))

    def _main_gaps(self) -> Iterator[Gap]:
        optimum, stage = self.optimum, self.first_stage
        if stage is None:
            return
        exact, count = self._sample_optimum(), len(optimum.names)
        whole = stage.whole if self._is_bounded else stage.with_bounds(np.zeros(count + 1))
        for index in np.flatnonzero(whole.compared).tolist():
            gap = _gap(whole, index, "objective" if index == count else "first_stage")
            value = exact[index] if exact and (index == count or not self.decisions_tie) else None
            if value is not None:
                sampling = value - float(whole.claimed[0, index])
                gap = replace(gap, sampling=sampling, solver=gap.total - sampling)
            yield gap if self._is_bounded else replace(gap, sampling_bound=None)

    def _sample_optimum(self) -> list[float | None] | None:
        """Return the sample's exact optimum, if it is known and the claim is not at fault."""
        optimum, verdict = self.optimum, self.outcome.verdict
        if optimum.sample.is_exact or isinstance(optimum, Integrated):
            exact = optimum.instance.claim if verdict is Verdict.AGREE else None
        else:
            known = verdict is not Verdict.DISAGREE
            exact = optimum.instance.sampled_claim(optimum.sample.scenarios) if known else None
        return [*map(exact.first_stage.get, optimum.names), exact.objective] if exact else None


def _gap(compared: Comparison, column: int, kind: Any) -> Gap:
    at = 0, column
    return Gap(
        quantity=compared.optimum.names[column],
        scale=float(compared.scales[at]),
        total=float(compared.gaps[at]),
        kind=kind,
        sampling_bound=float(compared.sampling[at]),
        solver_bound=float(compared.solver[at]),
    )
