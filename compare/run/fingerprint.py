"""Digests that change whenever a check could come out differently."""

import hashlib
import inspect
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.processes.child import dumps
from ...core.scenarios import Scenarios
from ..instance import Instance
from ..pairing import Paired
from ..study import Choice, Parameters
from ..versions import installed_versions
from .cases import file_hashes

_ROWS = 16


def of_run(choice: Choice) -> str:
    """Digest the study's files and code, the settings that affect numbers, and the versions."""
    study = choice.study
    parts = [study, *([study.other] if isinstance(study, Paired) else [])]
    values = [value for part in parts for value in vars(part).values()]
    functions = [inspect.unwrap(value) for value in values if callable(value)]
    sources = [Path(f.__code__.co_filename) for f in functions if hasattr(f, "__code__")]
    return _digest(
        list(file_hashes([*study.files, *sources]).values()),
        # Functions that have no file, as in a notebook, are pickled with what they refer to.
        [part.target or dumps(functions) for part in parts],
        list(study.first_stage),
        dict(study.scales),
        replace(choice.settings, jobs=1, time_limit=None),
        installed_versions(),
    )


def of_parameters(parameters: Parameters) -> str:
    """Digest a case's parameters."""
    return _digest(dict(parameters))


def of_point(instance: Instance) -> str:
    """Digest what the study's functions give, which also covers data that they read unannounced."""
    claim, scenarios = instance.claim, _some(instance)
    recourse = {}
    if claim and instance.study.recourse:
        with suppress(InputError):  # it may need decisions that the claim leaves to the solver
            recourse = instance.recourse(claim.first_stage, _rows(scenarios))
    columns = {name: list(column) for name, column in recourse.items()}
    other = instance.other and of_problem(instance.other)
    return _digest(of_problem(instance), claim, instance.regime, columns, other)


def of_problem(instance: Instance) -> str:
    """Digest the uncertainty, and the model in the first and last of its scenarios."""
    scenarios, text = _some(instance), io.StringIO()
    for row in {0, len(scenarios) - 1}:
        instance.model(scenarios.row(row)).pprint(ostream=text)
    return _digest(text.getvalue(), instance.structure, *_columns(scenarios))


def _some(instance: Instance) -> Scenarios:
    uncertainty = instance.uncertainty
    return uncertainty.whole or uncertainty.sample(_ROWS, "mc", 0)


def _rows(scenarios: Scenarios) -> Scenarios:
    step = max(1, len(scenarios) // _ROWS)
    return Scenarios({name: column[::step] for name, column in scenarios.columns.items()})


def _columns(scenarios: Scenarios) -> Iterator[Any]:
    for name, column in (*scenarios.columns.items(), ("", scenarios.probabilities)):
        yield name, column.tolist() if column.dtype == object else column.tobytes()


def _digest(*parts: Any) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]
