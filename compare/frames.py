"""The second stage of every frame, as the claim gives it or as the solver found it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.scenarios import Scenarios
from .instance import Instance
from .results import Case
from .settings import QUADRATURE

if TYPE_CHECKING:
    from ..solvers.solution import Solution

#: About a gigabyte of text.
MOST_CELLS = 50_000_000

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True)
class Framed(Case):
    """A case with its frames, which are too large for the JSON."""

    frames: Columns = field(compare=False, repr=False, metadata={"stored": False})


def framed(case: Case, frames: Columns) -> Framed:
    """Return the case with these frames."""
    return Framed(**{each.name: getattr(case, each.name) for each in fields(Case)}, frames=frames)


def claimed_frames(name: str, instance: Instance) -> Columns:
    """Return the claimed recourse in each scenario."""
    if instance.study.recourse is None:
        raise InputError("the study has no `recourse`, so it claims no second stage to write.")
    if instance.claim is None:
        raise InputError(f"case '{name}' has no closed form, so there are no frames to write.")
    scenarios, first_stage = instance.sample(), instance.claim.first_stage
    if (
        instance.settings.sampler == QUADRATURE
    ):  # which needs the solvers, as `plan` otherwise does not
        from .evidence.quadrature.optimum import written_out

        scenarios = written_out(instance)
    one = instance.recourse(first_stage, scenarios.take([0], np.ones(1)))
    _require_room(len(scenarios), len(one))
    return _columns(instance, scenarios, instance.recourse(first_stage, scenarios))


def solved_frames(instance: Instance, solution: "Solution") -> Columns:
    """Return the model's own later variables and its duals, in each scenario.

    A deterministic model has no later stage, so its one row holds every variable.
    """
    program, block = solution.task.program, instance.structure.added_block
    shared = () if instance.study.is_deterministic else solution.first_stage_names
    hidden = {*shared, *program.added}

    def is_own(name: str) -> bool:
        return name not in hidden and not (block and name.startswith(f"{block}."))

    found = {name: solution.values(name) for name in filter(is_own, solution.variable_names)}
    found |= {
        f"dual[{row}]": solution.duals(row) for row in filter(is_own, solution.constraint_names)
    }
    _require_room(len(solution.scenarios), len(found))
    return _columns(instance, solution.scenarios, found)


def _require_room(count: int, width: int) -> None:
    if count * width > MOST_CELLS:
        raise InputError(
            f"{count:,} frames of {width:,} values are more than the limit of "
            f"{MOST_CELLS:,} cells. Use --scenarios to write a sample."
        )


def _columns(instance: Instance, scenarios: Scenarios, later: Mapping[str, Any]) -> Columns:
    columns: Columns = {"frame": np.arange(len(scenarios)) + 1}
    if instance.study.times and instance.sampler == "data":
        columns["time"] = np.array(instance.study.times, dtype=object)
    columns["probability"] = scenarios.probabilities
    for source in (scenarios.columns, later):
        for key, column in source.items():
            while key in columns or key == "case":
                key += "_"
            columns[key] = np.asarray(column)
    return columns
