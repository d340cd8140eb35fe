"""Put a claim through every test on one sample."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...solvers.solution import Solution
from ..results import Gap, Verdict
from ..tolerances import SUSPECT
from .conditions import judge_conditions
from .finding import Finding
from .first_stage import FirstStage, InfeasibleClaimError
from .optimum import OBJECTIVE, Optimum, relative
from .recourse import Recourse
from .scales import Scales
from .unsolved import UnsolvedError

_RECOURSE = "recourse"


class Examination:
    """The findings and gaps on one sample. The tests stop at the first `disagree`."""

    def __init__(self, optimum: Optimum) -> None:
        self.optimum, self._scales, claim = optimum, Scales(optimum), optimum.instance.claim
        self.first_stage = FirstStage(optimum, claim, self._scales) if claim else None
        self.conditions = optimum.instance.conditions(optimum.solution)
        #: The model at the claimed first stage, if that is feasible and was solved.
        self.at_claim: Solution | None = None
        self.findings: list[Finding] = []
        self._recourse: list[Recourse] = []
        self._decisions_tie = self._recourse_tie = self._is_bounded = self._is_complete = False
        try:
            for finding in self._tests():
                self.findings.append(finding)
                if finding.verdict is Verdict.DISAGREE:
                    break
        except InfeasibleClaimError as infeasible:
            self.findings.append(infeasible.args[0])
        except UnsolvedError as unsolved:
            self.findings.append(Finding(Verdict.INCONCLUSIVE, str(unsolved), reached=np.inf))
        if self.unchecked and self.findings:
            names = ", ".join(self.unchecked)
            reason = f"Not everything that is claimed could be compared with the model: {names}."
            self.findings.append(Finding(Verdict.INCONCLUSIVE, reason, reached=np.inf))

    @property
    def outcome(self) -> Finding:
        """The first of the worst findings. Among agreements, a tie says most."""
        order = list(Verdict)
        return max(self.findings, key=lambda f: (order.index(f.verdict), f.needs_search, f.tie))

    @property
    def unchecked(self) -> tuple[str, ...]:
        """The claimed items that were not compared."""
        if self.optimum.instance.study.recourse and not self._recourse:
            return (_RECOURSE,)
        return tuple(dict.fromkeys(name for each in self._recourse for name in each.unchecked))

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
        count = len(self.optimum.names) + (stage.claim.objective is not None)
        bounds, gaps = (
            relative(a, stage.scales)[:count] for a in (self.optimum.bounds, stage.gaps)
        )
        bounds = np.where(np.isfinite(self.optimum.bounds[:count]), bounds, 0.0)
        gaps = np.where(np.isfinite(self.optimum.bounds[:count]), gaps, 0.0)
        if stage.reached[:count].max(initial=0) <= self.optimum.instance.settings.rtol and others:
            return max(others), 0
        return float(bounds.max(initial=0)), float(gaps[gaps > SUSPECT * bounds].max(initial=0))

    def gaps(self) -> tuple[Gap, ...]:
        """Return every gap, split into sampling and solver error if the claim is not at fault."""
        recourse = self._recourse[0].gaps() if self._recourse else []
        if self.outcome.verdict is Verdict.AGREE and not self._recourse_tie:
            recourse = [replace(gap, sampling=0.0, solver=gap.total) for gap in recourse]
        conditions = [
            Gap(quantity=c.name, scale=float(c.scale), total=float(c.miss), kind="condition")
            for c in self.conditions
        ]
        return (*self._main_gaps(), *recourse, *conditions)

    def _tests(self) -> Iterator[Finding]:
        optimum, stage = self.optimum, self.first_stage
        if stage is not None:
            # First, so that the claim is not blamed for tails where the model itself fails.
            self._is_bounded = optimum.bounds is not None
            self.at_claim = stage.at_claim
            self._compare_recourse(optimum.sample.without_worst(self.at_claim))
            stage.serve_worst_points()
            if (extremes := optimum.sample.extremes) is not None:
                self._compare_recourse(stage.evaluate(extremes))
            # A claimed second stage that beats the solver's voids all that was measured with it.
            if not optimum.solution.is_convex:
                beaten = [each.variables for each in self._recourse if each.variables.needs_search]
                if beaten:
                    yield beaten[0]
                    return
            yield (decisions := stage.decisions())
            self._decisions_tie = decisions.tie
            yield stage.objective()
        elif self.conditions:
            solution = optimum.solution
            # Without a claim, a released study's rule was never called, so it may not expect it.
            with suppress(InputError):
                self._compare_recourse(
                    replace(solution, task=solution.task.frozen(solution.point.x))
                )
        for finding in (finding for each in self._recourse for finding in each.findings()):
            self._recourse_tie |= finding.tie
            yield finding
        yield from judge_conditions(optimum, self.conditions)
        self._is_complete = True

    def _compare_recourse(self, solution: Solution) -> None:
        if self.optimum.instance.study.recourse:
            self._recourse.append(Recourse(self.optimum, solution, self._scales))

    def _main_gaps(self) -> Iterator[Gap]:
        optimum, stage = self.optimum, self.first_stage
        if stage is None:
            return
        names = [*optimum.names, *[OBJECTIVE] * (stage.claim.objective is not None)]
        exact = self._sample_optimum()
        scales = (
            stage.scales
            if self._is_bounded
            else np.maximum(np.abs(stage.claimed), np.abs(optimum.values))
        )
        for index, name in enumerate(names):
            total, is_objective = float(stage.gaps[index]), index == len(optimum.names)
            value = exact[index] if exact and (is_objective or not self._decisions_tie) else None
            sampling = None if value is None else value - float(stage.claimed[index])
            yield Gap(
                quantity=name,
                scale=float(scales[index]),
                total=total,
                sampling=sampling,
                solver=None if sampling is None else total - sampling,
                kind="objective" if is_objective else "first_stage",
                sampling_bound=float(optimum.bounds[index]) if self._is_bounded else None,
                solver_bound=float(optimum.errors[index]),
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
