"""The objective along the line from a wrong claim to the optimum."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...core import deadline
from ...core.errors import InputError
from ...core.status import Status
from ...solvers.solution import Solution
from ..evidence.optimum import Optimum
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError
from ..instance import Instance
from ..results import Case
from ..settings import Settings
from ..study import Study

#: 0 is the claim and 1 the optimum. The most telling come first, in case time runs out.
_SHARES = [step / 16 for step in (0, 8, 20, -4, 4, 12, 24, 15, 17, 2, 6, 10, 14, 18, 22, -2, 1, -1)]
_HALVINGS = 3
_MOST_SCENARIOS = 4096
#: A slow model gets fewer points: the solves stop after this many seconds.
_PATIENCE = 30.0


@dataclass(frozen=True)
class Profile:
    """The claimed decisions are held on the line, and all the others are chosen in the best way."""

    #: The claim's and the solver's value of each decision in which they differ.
    ends: dict[str, tuple[float, float]]
    scenarios: int
    #: The objective by share of the way, or None where the model is infeasible.
    objectives: dict[float, float | None] = field(default_factory=dict)
    #: Whether the points between are no plans, since a decision is a whole number.
    is_discrete: bool = False


def profile(case: Case, study: Study, settings: Settings) -> Profile | None:
    """Solve the model along the line, or return None if too little of that can be done."""
    if not _is_about_decisions(case):
        return None
    found = None
    with (
        suppress(deadline.OutOfTimeError, UnsolvedError, InputError),
        deadline.within(_PATIENCE),
    ):
        instance = Instance(study, case.parameters, settings)
        count = None if settings.scenarios else min(case.scenarios or 1, _MOST_SCENARIOS)
        is_first = count is None or instance.uncertainty.is_tree or count < 2 * instance.first_count
        optimum = Optimum(instance, Sample(instance, None if is_first else count))
        if found := _start(case, optimum):
            _fill(found, case, optimum)
    return found if found and len(found.objectives) > 1 else None


def _is_about_decisions(case: Case) -> bool:
    """Say whether the evidence is about decisions, and not about a value at the right ones."""
    kind = case.witness.kind if case.witness else None
    is_first_stage = case.witness is not None and case.witness.first_stage is None
    return kind in ("better_point", "infeasible") and is_first_stage and bool(case.claim)


def _start(case: Case, optimum: Optimum) -> Profile | None:
    solution, rtol = optimum.solution, optimum.instance.settings.rtol
    claimed, solved = case.claim.first_stage if case.claim else {}, solution.first_stage
    gaps = {gap.quantity: gap.relative for gap in case.gaps if gap.kind == "first_stage"}
    names = sorted((n for n in gaps if n in claimed and n in solved), key=lambda n: -gaps[n])
    ends = {n: (claimed[n], solved[n]) for n in names if gaps[n] > rtol and claimed[n] != solved[n]}
    is_discrete = any(_is_whole(solution, name) for name in ends)
    count = len(solution.scenarios)
    return Profile(ends, count, {1.0: solution.objective}, is_discrete) if ends else None


def _fill(found: Profile, case: Case, optimum: Optimum) -> None:
    solution, claimed = optimum.solution, case.claim.first_stage if case.claim else {}
    names = [name for name in claimed if name in optimum.names]
    start, end = (np.array([side[n] for n in names]) for side in (claimed, solution.first_stage))
    whole = np.array([_is_whole(solution, name) for name in names])
    lead, objectives = names.index(next(iter(found.ends))), found.objectives

    def evaluate(share: float) -> None:
        values = start + share * (end - start)
        if share and found.is_discrete:
            values = np.where(whole, np.round(values), values)
            share = round((values[lead] - start[lead]) / (end[lead] - start[lead]), 6)
        if share not in objectives:
            plan = dict(zip(names, values.tolist(), strict=True))
            outcome = optimum.problem.follow(solution.scenarios, plan)
            if isinstance(outcome, Solution):
                objectives[share] = outcome.objective
            elif outcome.status is Status.INFEASIBLE:
                objectives[share] = None

    for share in _SHARES:
        evaluate(share)
    for _ in range(_HALVINGS):  # of the steps in which the model turns infeasible
        for low, high in pairwise(sorted(objectives)):
            if (objectives[low] is None) != (objectives[high] is None):
                evaluate((low + high) / 2)


def _is_whole(solution: Solution, name: str) -> bool:
    integers = np.atleast_2d(solution.task.program.integers)
    return bool(integers[0, solution.variable_index[name]])
