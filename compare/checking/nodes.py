"""Test a claimed rule on a sampled tree, by a check of its own at several nodes.

A node of the tree has too few branches to confirm a rule. Given its past, though, it is the first
stage of a shorter problem, whose sample can be refined like any other.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.scenarios import Scenarios, describe
from ...core.tree import given_the_past, nodes
from ...solvers.compile.names import first_stage_variables
from ...solvers.compile.reformulate import algebraic, unshared
from ...solvers.restate.structure import members
from ..claims import REGIME
from ..evidence.policy import Policy
from ..instance import Instance
from ..results import Case, Gap, Verdict
from ..settings import Settings
from ..study import Parameters, Study
from ..verdict.finding import Finding, at_a_node

#: So many nodes are spread over the first later stage, and so many more are those at which the
#: rule is farthest from the tree's optimum. Below one of them, only the latter are checked.
_SPREAD, _SUSPECTS = 9, 3

Check = Callable[[Study, str, Parameters, Settings], Case]


@dataclass
class Nodes:
    """The checks of one case's nodes. They do not depend on its sample, so they are made once."""

    check: Check
    is_top: bool = True
    findings: list[Finding] = field(default_factory=list)
    _gaps: dict[str, Gap] = field(default_factory=dict)
    note: str | None = None

    @property
    def gaps(self) -> list[Gap]:
        """The worst gap of each claimed variable."""
        return list(self._gaps.values())

    def judge(self, policy: Policy) -> list[Finding]:
        """Return a finding on each node that was checked. The last may be a `disagree`."""
        instance, scenarios = policy.optimum.instance, policy.solution.scenarios
        instance.refuse(
            "`recourse` on a tree of continuous values", "chance", "IN_EXPECTATION", "risk"
        )
        if self.note or not policy.names:
            return self.findings
        node, findings = nodes(scenarios, instance.stages)[0], []
        firsts = np.unique(node, return_index=True)[1]
        worst = np.bincount(
            node, np.nan_to_num(policy.comparison.reached.max(axis=1))
        ) / np.bincount(node)
        spread = np.linspace(0, len(firsts) - 1, _SPREAD if self.is_top else 0).round().astype(int)
        for line in firsts[list(dict.fromkeys([*np.argsort(-worst)[:_SUSPECTS], *spread]))]:
            findings.append(self._at(policy, int(line)))
            if findings[-1].verdict is Verdict.DISAGREE:
                break
        self.findings = findings
        self.note = (
            f"The claimed rule was checked in full at {len(findings)} of the {len(firsts):,} nodes "
            "of the second stage, among them those where it is farthest from the tree's optimum."
        )
        return findings

    def _at(self, policy: Policy, line: int) -> Finding:
        instance, solution = policy.optimum.instance, policy.solution
        stage, plan = instance.stages[0], solution.first_stage
        seen = {name: solution.scenarios.row(line)[name] for name in stage.sees}
        variables = solution.variable_names
        decided = [variables[k] for k in members(variables, stage.decides, "stages")]
        pairs = zip(policy.names, policy.comparison.claimed[line].tolist(), strict=True)
        claim = {name: value for name, value in pairs if name in decided and np.isfinite(value)}
        later = [name for name in policy.names if name not in decided]
        study = _shorter(instance, plan, seen, decided, claim, later)
        settings = replace(instance.settings, scenarios=None, sampler=None, require=None)
        case = self.check(study, describe(seen), {}, settings)
        for gap in case.gaps:
            family = gap.quantity.partition("[")[0]
            if family not in self._gaps or gap.relative > self._gaps[family].relative:
                self._gaps[family] = replace(gap, kind="recourse")
        found, left = case.witness, set(decided) - set(claim)
        unclaimed = min(left) if left and found and found.quantity in later else None
        case = replace(case, witness=found and replace(found, first_stage=plan))
        return at_a_node(case, describe(seen), unclaimed)


def _shorter(
    instance: Instance,
    plan: Mapping[str, float],
    seen: Mapping[str, Any],
    decided: list[str],
    claim: Mapping[str, float],
    later: list[str],
) -> Study:
    """Return the study that remains once the plan is carried out and these values are seen."""
    fresh, (first, second, *rest) = unshared(instance.model), instance.stages

    def model(_: Parameters, scenario: Mapping[str, Any]) -> Any:
        built = algebraic(fresh(scenario))
        for name, variable in first_stage_variables(built, list(plan)).items():
            variable.bounds = plan[name], plan[name]
        return built

    def recourse(_: Parameters, __: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
        given = instance.recourse(plan, Scenarios(columns), masks=True)
        own = {name: np.ma.masked_invalid(given[name]) for name in later if name in given}
        masked = {name: np.ma.array(c.filled(0), mask=c.mask) for name, c in own.items()}
        return masked | {name: given[name] for name in given.keys() & {REGIME}}

    recourse.vectorised = True  # type: ignore[attr-defined]
    stages = [replace(second, sees=first.sees + second.sees), *rest]
    return Study(
        first_stage=[*plan, *decided],
        uncertainty=lambda _: given_the_past(instance.uncertainty, seen),
        stages=lambda _: [vars(stage) for stage in stages],
        model=model,
        claim=lambda _: {"first_stage": claim},
        recourse=recourse if later else None,
        scales=instance.study.scales,
    )
