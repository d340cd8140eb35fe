"""The claimed second stage of every frame, as CSV."""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ..instance import Instance
from ..study import Choice
from .files import write_atomically
from .tables import to_csv

#: About a gigabyte of text.
MOST_CELLS = 50_000_000

Columns = dict[str, NDArray[Any]]


def write_frames(path: Path, choice: Choice) -> None:
    """Write a row for each scenario of each case: its random values, then the claimed recourse."""
    if choice.study.recourse is None:
        raise InputError("the study has no `recourse`, so it claims no second stage to write.")
    cases = {
        name: _columns(name, Instance(choice.study, parameters, choice.settings))
        for name, parameters in choice.cases.items()
    }
    names = list({name: None for columns in cases.values() for name in columns})
    write_atomically(path, to_csv(["case", *names], _rows(cases, names)))


def _columns(name: str, instance: Instance) -> Columns:
    if instance.claim is None:
        raise InputError(f"case '{name}' has no closed form, so there are no frames to write.")
    scenarios, first_stage = instance.sample(), instance.claim.first_stage
    width = len(instance.recourse(first_stage, scenarios.take([0], np.ones(1))))
    if width * len(scenarios) > MOST_CELLS:
        raise InputError(
            f"{len(scenarios):,} frames of {width:,} values are more than the limit of "
            f"{MOST_CELLS:,} cells. Use --scenarios to write a sample."
        )
    columns: Columns = {"frame": np.arange(len(scenarios)) + 1}
    if instance.study.times and instance.sampler == "data":
        columns["time"] = np.array(instance.study.times, dtype=object)
    columns["probability"] = scenarios.probabilities
    for source in (scenarios.columns, instance.recourse(first_stage, scenarios)):
        for key, column in source.items():
            while key in columns or key == "case":
                key += "_"
            columns[key] = np.asarray(column)
    return columns


def _rows(cases: dict[str, Columns], names: list[str]) -> Iterator[tuple[Any, ...]]:
    for case, columns in cases.items():
        yield from zip(repeat(case), *(columns.get(name, repeat(None)) for name in names))
