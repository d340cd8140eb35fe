"""Check one case of a study whose claim is an answer."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core import deadline
from ...core.errors import InputError
from ...core.processes.child import so_far
from ...core.status import Status
from ...formats.answers import Answer
from ...formats.from_pyomo import tangent
from ...solvers.compile.names import first_stage_variables
from ...solvers.compile.reformulate import algebraic
from ..alone.solve import solve_case
from ..checking.check import check_case
from ..evidence.audit import audit
from ..instance import Instance
from ..reproduce import command_line
from ..results import Case, Claimed, Gap, Solved
from ..settings import Basis, Settings
from ..study import Answered, Parameters, Study
from ..tolerances import PRINTED_ZERO
from ..verdict.answer import judge_denial, judge_optimality, judge_point
from ..verdict.audited import Audit
from ..verdict.finding import Finding, as_required, undecided
from .claim import FileModel, claiming

#: A model with more entries than this is not solved just to show its optimum beside a wrong answer.
_CHEAP_ENTRIES = 20_000


def check_answer(study: Study, name: str, parameters: Parameters, settings: Settings) -> Case:
    """Return the verdict on the study's answer."""
    assert isinstance(study, Answered)
    return Judge(study, name, parameters, settings).case(study.answer)


class Judge:
    """One model, which is solved at most once for all the answers that it is asked about."""

    def __init__(self, study: Study, name: str, parameters: Parameters, settings: Settings) -> None:
        self._study, self._name, self._parameters = study, name, parameters
        self._settings, self._instance = settings, Instance(study, parameters, settings)
        self._instance.require_ordinary("a claim from a file or a solver")
        self._file = study.model if isinstance(study.model, FileModel) else None

    @cached_property
    def best(self) -> Solved:
        """The optimum, found with no knowledge of any answer."""
        case = solve_case(claiming(self._study, None), self._name, self._parameters, self._settings)
        assert case.solver
        return case.solver

    @cached_property
    def reference(self) -> Case:
        """The check of that optimum's objective, which gives it a basis."""
        return self._checked({"objective": self.best.objective or 0.0})

    def case(self, answer: Answer) -> Case:
        """Return the verdict on an answer."""
        if answer.denials:
            denial = judge_denial(answer.denials, self.reference)
            return self._concluded(denial, self.reference.solver, None)
        if not answer.values and answer.missing != "zero":
            return self._checked({"objective": answer.objective})
        values, stated, rtol = self._values(answer), answer.objective, self._settings.rtol
        found = self.audited(values, answer.rounding)
        if found is None:
            return self._as_any_claim(values, answer)
        if stated and answer.may_negate and found.sense < 0:
            stated = math.copysign(stated, found.objective.value)
            answer = replace(answer, objective=stated)
        claim = Claimed(first_stage=found.point, objective=found.objective.value)
        finding = judge_point(found, stated, rtol)
        is_exact = self._settings.require == Basis.CERTIFIED
        if finding and not is_exact:
            so_far(partial(self._concluded, finding, None, claim))
            is_large = self._file and len(self._file.matrix.entry_values) > _CHEAP_ENTRIES
            with suppress(deadline.OutOfTimeError):
                return self._concluded(finding, None if is_large else self.best, claim)
            return self._concluded(finding, None, claim)
        late = undecided(f"{found.summary} {deadline.MESSAGE}")
        so_far(partial(self._concluded, late, None, claim))
        finding = finding or judge_optimality(found, stated, self.best, rtol)
        if finding and not is_exact:
            return self._concluded(finding, self.best, claim)
        if self.best.status is Status.LIMIT:
            unsolved = undecided(f"{found.summary} {self.best.message}")
            return self._concluded(finding or unsolved, self.best, claim)
        case = self._as_any_claim(found.point, answer)
        if finding and finding.verdict is not case.verdict:  # so the proof is of something else
            return self._concluded(finding, self.best, claim)
        return replace(case, notes=(found.summary, *case.notes))

    def audited(self, values: Mapping[str, float], rounding: float = 0.0) -> Audit | None:
        """Evaluate a point, if it is the whole of a deterministic model that can be evaluated."""
        curved: set[int] = set()
        if self._file and self._file.matrix.is_linear:
            matrix = self._file.matrix
        elif not self._study.is_deterministic or self._instance.structure.soft_rows:
            return None
        else:
            model = self._instance.model({})
            for x in model.component_data_objects(pyo.Var, active=True):
                if x.name in values and not x.fixed:
                    value = values[x.name]
                    x.set_value(round(value) if x.is_integer() else value, skip_validation=True)
                elif x.name not in values:
                    return None
            try:
                matrix, curved = tangent(model)
            except (InputError, ArithmeticError, ValueError, TypeError, RuntimeError):
                return None  # a kink, a disjunction, or a point at which a term is undefined
        if not matrix.columns.keys() <= values.keys():
            return None
        point = np.array([values[name] for name in matrix.columns])
        with np.errstate(all="ignore"):
            return audit(matrix, point, rounding, self._settings.rtol, curved)

    def _values(self, answer: Answer) -> dict[str, float]:
        if self._file:
            return answer.named(list(self._file.matrix.columns), self._file.suffix)
        if self._study.is_deterministic:
            return answer.named(self._names(("*",)), None)
        # An exported extensive form has x@3 for a later variable in scenario 3.
        own = {n: value for n, value in answer.values.items() if not re.search(r"@\d+$", str(n))}
        return replace(answer, values=own).named(self._names(self._instance.first_stage), None)

    def _names(self, given: Any) -> list[str]:
        instance = self._instance
        return list(
            first_stage_variables(algebraic(instance.model(instance.sample(1).row(0))), given)
        )

    def _as_any_claim(self, values: Mapping[str, float], answer: Answer) -> Case:
        if answer.missing != "open":  # a solver wrote it
            least = PRINTED_ZERO * min(max(map(abs, values.values()), default=0), 1)
            values = {name: value * (abs(value) > least) + 0.0 for name, value in values.items()}
        if tuple(stage := self._instance.first_stage) != ("*",):
            first = set(self._names(stage))
            values = {name: value for name, value in values.items() if name in first}
        return self._checked({"first_stage": values, "objective": answer.objective})

    def _checked(self, claim: Mapping[str, Any]) -> Case:
        return check_case(
            claiming(self._study, claim), self._name, self._parameters, self._settings
        )

    def _concluded(self, finding: Finding, best: Solved | None, claim: Claimed | None) -> Case:
        gaps = []
        if claim and claim.objective is not None and best and best.objective is not None:
            scale, total = (
                max(abs(claim.objective), abs(best.objective)),
                best.objective - claim.objective,
            )
            gaps.append(Gap(quantity="objective", scale=scale, total=total, kind="objective"))
        case = Case(
            name=self._name,
            parameters=self._parameters,
            verdict=finding.verdict,
            basis=finding.basis,
            reason=finding.reason,
            tie=finding.tie,
            witness=finding.witness,
            claim=claim,
            solver=best,
            gaps=tuple(gaps),
            reproduce=command_line(self._study, "check", self._settings, self._parameters),
        )
        return as_required(case, self._settings.require)
