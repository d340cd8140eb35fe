"""The claim alone."""

from collections.abc import Mapping

from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ..frames import claimed_frames, framed
from ..instance import Instance
from ..results import Case, Cell
from ..settings import Settings
from ..study import Parameters, Study


def plan_case(
    study: Study,
    name: str,
    parameters: Parameters,
    settings: Settings,
    scenario: Mapping[str, float] | None = None,
    frames: bool = False,
) -> Case:
    """Return the claim, and its second stage in `scenario`; values left out take their means."""
    instance = Instance(study, parameters, settings)
    if instance.claim is None:
        raise InputError(f"the case '{name}' has no closed form to plan with; use solve or check")
    tables, notes = instance.report(None)
    whole = instance.uncertainty.whole if study.files else None
    case = Case(
        name=name,
        parameters=parameters,
        scenarios=None if whole is None else len(whole),
        regime=instance.regime,
        claim=instance.claim,
        frame=_frame(instance, instance.claim.first_stage, scenario) if scenario else None,
        tables=tables,
        notes=notes,
    )
    return framed(case, claimed_frames(name, instance)) if frames else case


def _frame(
    instance: Instance, first_stage: Mapping[str, float], given: Mapping[str, float]
) -> dict[str, Cell]:
    if instance.study.recourse is None:
        raise InputError("the study has no `recourse`, so it claims no second stage")
    means = instance.uncertainty.mean().row(0)
    for name in given:
        if name not in means:
            raise InputError(f"there is no random value '{name}'. {suggestion(name, means)}")
    values = {**means, **given}
    columns = instance.recourse(first_stage, Scenarios({n: [v] for n, v in values.items()}))
    return values | {name: column.item(0) for name, column in columns.items()}
