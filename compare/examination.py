"""Put a claim through every test on one sample."""

from collections.abc import Iterator
from dataclasses import replace

from ..solvers.solution import Solution
from .decisions import BrokenConstraintError, Decisions
from .findings import Finding
from .numerical import OBJECTIVE, Numerical, UnsolvedError, relative
from .recourse import Recourse
from .results import Gap, Verdict


class Examination:
    """The findings and gaps on one sample. `thorough` has recourse reproduced from other starts."""

    def __init__(self, numerical: Numerical, thorough: bool = False) -> None:
        self.numerical, self._thorough = numerical, thorough
        claim = numerical.instance.claim
        self.decisions = claim and Decisions(numerical, claim, thorough)
        self.conditions = numerical.instance.conditions(numerical.solution)
        #: The model at the claimed first stage, if that is feasible and was solved.
        self.at_claim: Solution | None = None
        self._recourse: list[Recourse] = []
        self._has_bounds = False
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
        """The first of the worst findings. Among agreements, a tie has the most to say."""
        order = list(Verdict)
        return max(self.findings, key=lambda f: (order.index(f.verdict), f.solver_at_fault, f.tie))

    def error(self) -> tuple[float, bool]:
        """Return the worst relative sampling error, and whether some gap stands out from its own."""
        assert self.decisions is not None
        count = len(self.numerical.names) + (self.decisions.claim.objective is not None)
        bounds, gaps = self.numerical.bounds[:count], self.decisions.gaps[:count]
        worst = relative(bounds, self.decisions.scales[:count]).max(initial=0)
        return float(worst), bool((abs(gaps) > bounds / 2).any())

    def gaps(self) -> tuple[Gap, ...]:
        """Return every gap, split into sampling and solver error where the claim is not at fault."""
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
            if (extremes := numerical.trial.extremes) is not None:
                self._recourse.append(
                    Recourse(numerical, decisions.evaluate(extremes), self._thorough)
                )
            self._has_bounds = numerical.bounds is not None
            yield decisions.first_stage()
            yield decisions.objective()
            for recourse in self._recourse:
                yield from recourse.findings()
        rtol = numerical.instance.settings.rtol
        for condition in self.conditions:
            if abs(condition.miss) <= rtol * condition.scale:
                yield Finding(Verdict.AGREE)
            else:
                reason = (
                    f"At the solver's optimum it is not true that {condition.statement}: that is "
                    f"missed by {abs(condition.miss):.3g}, on a scale of {condition.scale:.3g}."
                )
                yield Finding(Verdict.DISAGREE, reason)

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
                sampling_bound=float(numerical.bounds[index]) if self._has_bounds else None,
            )

    def _sample_optimum(self) -> list[float | None] | None:
        """Return the sample's exact optimum, if it is known and the claim is not at fault."""
        numerical, verdict = self.numerical, self.outcome.verdict
        if numerical.trial.is_exact:
            exact = numerical.instance.claim if verdict is Verdict.AGREE else None
        else:
            known = verdict is not Verdict.DISAGREE
            exact = numerical.instance.sampled_claim(numerical.trial.scenarios) if known else None
        return exact and [*map(exact.first_stage.get, numerical.names), exact.objective]
