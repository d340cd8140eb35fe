"""The command line that repeats a run."""

import shlex
from collections.abc import Sequence
from dataclasses import fields
from numbers import Real

from .forms import is_range
from .pairing import Paired
from .settings import Settings
from .study import Adaptive, Answered, Parameters, Study, same_value


def command_line(
    study: Study,
    command: str,
    settings: Settings,
    parameters: Parameters | None = None,
    extra: Sequence[str] = (),
) -> str | None:
    """Return the command, or None if the study or the parameters cannot be given on one."""
    selection = [] if parameters is None else _selection(study, parameters)
    if study.target is None or selection is None:
        return None
    if isinstance(study, Paired):
        if study.other.target is None:
            return None
        selection = ["--against", study.other.target, *selection]
    if isinstance(study, Answered):
        selection = [*study.given_as, *selection]
    words, usual = ["stochcheck", command, study.target, *selection, *extra], Settings()
    for field in fields(settings):
        value = getattr(settings, field.name)
        flag = "--" + field.name.replace("_", "-")
        if field.name == "jobs" or value == getattr(usual, field.name):
            continue
        if field.name == "solver_options":
            words += [w for k, v in value.items() for w in ("--solver-option", f"{k}={v}")]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join(words)


def derive_command(study: Study, parameters: Parameters) -> str | None:
    """Return the command that derives the right formula around these parameters, if one can."""
    free = [name for name, ends in study.ranges.items() if is_range(ends)]
    if not free or study.claim is None or isinstance(study, Paired):
        return None
    case = study.cases[(nearest_case(study, parameters) or [next(iter(study.cases))])[0]]
    first = next(iter(study.cases.values()))
    fixed = {name: value for name, value in parameters.items() if name not in free}
    if all(name in first and same_value(first[name], value) for name, value in fixed.items()):
        return command_line(study, "derive", Settings())
    return command_line(study, "derive", Settings(), {**case, **fixed})


def nearest_case(study: Study, parameters: Parameters) -> tuple[str, Parameters] | None:
    """Return the study's case that gives these parameters with the fewest changes, and those."""
    pinned = study.pinned if isinstance(study, Paired) else ()
    options = [
        (
            name,
            {
                key: value
                for key, value in parameters.items()
                if key not in case or not same_value(case[key], value) or key in pinned
            },
        )
        for name, case in study.cases.items()
        if case.keys() == parameters.keys() or isinstance(study, Adaptive)
    ]
    options = [o for o in options if all(isinstance(v, Real | str) for v in o[1].values())]
    return min(options, key=lambda option: len(option[1]), default=None)


def _selection(study: Study, parameters: Parameters) -> list[str] | None:
    """Return --case and --set for the nearest of the study's cases."""
    if (nearest := nearest_case(study, parameters)) is None:
        return None
    name, changes = nearest
    implied = name == next(iter(study.cases)) and (changes or len(study.cases) == 1)
    words = [] if implied else ["--case", name]
    return words + [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
