"""Solve by mpi-sppy's progressive hedging, over the ranks of an MPI run or in this process."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from ...core.errors import InputError
from ...core.ranks import import_mpisppy, rank_count, share, world
from ...core.scenarios import Scenarios
from ...core.threads import one_thread
from ..compile.logic import flat_name
from ..compile.names import first_stage_variables
from ..compile.program import as_written
from ..compile.reformulate import BLOCKS, Model, algebraic
from .bundles import Hedged, Subproblems, deal


def hedge(
    model: Model,
    first_stage: Sequence[str],
    scenarios: Scenarios,
    *,
    tolerance: float,
    iterations: int,
    **options: Any,
) -> Hedged:
    """Iterate until the bundles agree, and stay put, within the relative `tolerance`.

    Every rank must call this, and every rank gets the answer. `options` go to `Problem`.
    """
    world()
    import_mpisppy()
    from .engine import Engine

    names, size = share(lambda: _outline(algebraic(model(scenarios.row(0))), first_stage))
    bundles = deal(scenarios, size, rank_count())
    subproblems = Subproblems(model, first_stage, names, **options)
    with one_thread():
        return Engine(subproblems, scenarios, bundles, tolerance, iterations).run()


def _outline(example: Any, first_stage: Sequence[str]) -> tuple[list[str], int]:
    """Return the flat names of the first stage, and the number of variables in a scenario."""
    names = list(first_stage_variables(example, first_stage))
    variables = list(example.component_data_objects(pyo.Var, descend_into=BLOCKS))
    if not names:
        raise InputError("progressive hedging needs at least one first-stage variable.")
    for variable in variables:
        if not (variable.is_continuous() or variable.fixed):
            raise InputError(
                f"'{as_written(flat_name(variable))}' is an integer variable, and with those "
                "progressive hedging need not reach the optimum. Use --method extensive."
            )
    return names, len(variables)
