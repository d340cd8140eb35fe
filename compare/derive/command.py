"""The command `derive`."""

from dataclasses import replace
from functools import partial

from ...core import deadline
from ...core.errors import InputError
from ...core.processes.child import can_fork
from ...core.processes.pool import Died, Late, Pool
from ...core.threads import HARMLESS
from ..derivation import Derivation
from ..forms import is_range
from ..instance import Instance
from ..result import Result
from ..results import Case, Verdict
from ..run.cases import Progress, choose, counter, result
from ..settings import Settings
from ..study import Choice, Parameters, Study

#: The time limit where none is given. Some steps of SymPy's would otherwise never end.
SECONDS = 600.0


def derive(
    study: Study,
    settings: Settings,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    progress: Progress = None,
) -> Result:
    """Derive the solution over RANGES, and compare the claim with it if there is one."""
    ranges = {
        n: tuple(ends)
        for n, ends in study.ranges.items()
        if is_range(ends) and n not in (changes or {})
    }
    choice = choose(study, settings, case, changes, list(ranges))
    name, parameters = next(iter(choice.cases.items()))
    Instance(choice.study, parameters, settings).require_ordinary("`derive`")
    if not (ranges := {name: ends for name, ends in ranges.items() if name in parameters}):
        raise InputError(
            "derive needs a parameter to use as a symbol: one that has (low, high) in RANGES, "
            "and that --set does not fix"
        )
    choice = Choice(choice.study, choice.settings, {name: parameters})
    blank = Case(name=name, parameters=parameters, derivation=Derivation(ranges=ranges))
    count = counter(progress, 1)
    with (
        deadline.within(SECONDS if settings.time_limit is None else None),
        Pool(partial(_derived, choice, blank), 1, is_forked=can_fork(HARMLESS)) as pool,
    ):
        ((_, found),) = pool.outcomes([(None, None)])
    cause = deadline.MESSAGE
    if isinstance(found, Died):
        cause = f"The process that derives ended with the code {found.code}."
        found = None
    found = found.so_far if isinstance(found, Late) else found
    found = found or replace(
        blank, verdict=Verdict.INCONCLUSIVE, reason=f"Nothing was derived. {cause}"
    )
    found = _with_choices(found, study, changes or {})
    count(found)
    return result("derive", choice, [found], verdict=found.verdict, reason=found.reason)


def _with_choices(case: Case, study: Study, changes: Parameters) -> Case:
    """A list of texts or truth values in RANGES is no symbol, so it is not covered."""
    for name, values in study.ranges.items():
        own = case.parameters.get(name)
        if not is_range(values) and name not in changes and list(values) != [own]:
            said = f"Only {name}={own} was tried: give each value of {name} with --set."
            case = replace(case, reason=f"{case.reason} {said}")
            if case.verdict is not Verdict.DISAGREE:
                case = replace(case, verdict=Verdict.INCONCLUSIVE, basis=None)
    return case


def _derived(choice: Choice, blank: Case, _: None) -> Case:
    from .outcome import derived

    return derived(choice.study, blank, choice.settings)
