"""Put a claim through every test on one sample."""

from collections.abc import Iterator
from dataclasses import replace

from ...core.arrays import Floats
from ...solvers.solution import Solution
from ..results import Gap, Verdict
from .findings import Finding, by_duals
from .first_stage import BrokenConstraintError, Decisions
from .optimum import OBJECTIVE, Numerical, UnsolvedError, relative
from .recourse import Recourse


class Examination:
    """The findings and gaps on one sample. `thorough` has recourse reproduced from other starts."""

    def __init__(self, numerical: Numerical, thorough: bool = False) -> None:
        self.numerical, self._thorough = numerical, thorough
        claim = numerical.instance.claim
        self.decisions = Decisions(numerical, claim, thorough) if claim else None
        self.conditions = numerical.instance.conditions(numerical.solution)
        #: The model at the claimed first stage, if that is feasible and was solved.
        self.at_claim: Solution | None = None
        self._recourse: list[Recourse] = []
        self._bounds: Floats | None = None
        self.findings: list[Finding] = []
        try:
            for finding in self._tests():
                self.findings.append(finding)
                if finding.verdict is Verdict.DISAGREE:
                    break
        except BrokenConstraintError as broken:
            self.findings.append(Finding(Verdict.DISAGREE, str(broken)))
        except UnsolvedError as unsolved:
            self.findings.append(Finding(Verdict.INCONCLUSIVE, str(unsolved)))

    @property
    def outcome(self) -> Finding:
        """The first of the worst findings. Among agreements, a tie says most."""
        order = list(Verdict)
        return max(self.findings, key=lambda f: (order.index(f.verdict), f.solver_at_fault, f.tie))

    def error(self) -> tuple[float, float]:
        """Return the worst sampling error, and the worst gap that stands out from its own."""
        assert self.decisions is not None
        count = len(self.numerical.names) + (self.decisions.claim.objective is not None)
        bounds, gaps = (
            relative(amounts, self.decisions.scales)[:count]
            for amounts in (self.numerical.bounds, self.decisions.gaps)
        )
        return float(bounds.max(initial=0)), float(gaps[gaps > 0.6 * bounds].max(initial=0))

    def gaps(self) -> tuple[Gap, ...]:
        """Return every gap, split into sampling and solver error if the claim is not at fault."""
        recourse = self._recourse[0].gaps() if self._recourse else []
        if self.outcome.verdict is Verdict.AGREE and not any(f.tie for f in self.findings[2:]):
            recourse = [replace(gap, sampling=0.0, solver=gap.total) for gap in recourse]
        conditions = [
            Gap(quantity=c.name, scale=float(c.scale), total=float(c.miss), kind="condition")
            for c in self.conditions
        ]
        return (*self._main_gaps(), *recourse, *conditions)

    def _tests(self) -> Iterator[Finding]:
        numerical, decisions = self.numerical, self.decisions
        if decisions is not None:
            self.at_claim = decisions.at_claim
            self._recourse.append(Recourse(numerical, self.at_claim, self._thorough))
            # First, so that the claim is not blamed for tails where the model itself fails.
            self._bounds = numerical.bounds
            if (extremes := numerical.trial.extremes) is not None:
                self._recourse.append(
                    Recourse(numerical, decisions.evaluate(extremes), self._thorough)
                )
            # A claimed second stage that beats the solver's voids all that was measured with it.
            beaten = self._recourse[0].variables if not numerical.solution.is_global else None
            if beaten and beaten.solver_at_fault:
                yield beaten
                return
            yield decisions.first_stage()
            yield decisions.objective()
            for recourse in self._recourse:
                yield from recourse.findings()
        for condition in self.conditions:
            reason = (
                f"At the solver's optimum it is not true that {condition.statement}: that is "
                f"missed by {abs(condition.miss):.3g}, on a scale of {condition.scale:.3g}."
            )
            yield by_duals(
                abs(condition.miss), condition.scale, numerical.instance.settings.rtol, reason
            )

    def _main_gaps(self) -> Iterator[Gap]:
        numerical, decisions = self.numerical, self.decisions
        if decisions is None:
            return
        names = [*numerical.names, *[OBJECTIVE] * (decisions.claim.objective is not None)]
        exact, tie = self._sample_optimum(), bool(self.findings[0].tie)
        for index, name in enumerate(names):
            total, is_objective = float(decisions.gaps[index]), index == len(numerical.names)
            value = exact[index] if exact and (is_objective or not tie) else None
            sampling = None if value is None else value - float(decisions.claimed[index])
            yield Gap(
                quantity=name,
                scale=float(decisions.scales[index]),
                total=total,
                sampling=sampling,
                solver=None if sampling is None else total - sampling,
                kind="objective" if is_objective else "first_stage",
                sampling_bound=None if self._bounds is None else float(self._bounds[index]),
            )

    def _sample_optimum(self) -> list[float | None] | None:
        """Return the sample's exact optimum, if it is known and the claim is not at fault."""
        numerical, verdict = self.numerical, self.outcome.verdict
        if numerical.trial.is_exact:
            exact = numerical.instance.claim if verdict is Verdict.AGREE else None
        else:
            known = verdict is not Verdict.DISAGREE
            exact = numerical.instance.sampled_claim(numerical.trial.scenarios) if known else None
        return [*map(exact.first_stage.get, numerical.names), exact.objective] if exact else None
