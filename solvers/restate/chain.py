"""The restatements, in the order in which they are applied.

Each is a function `(program, context) -> program`, which returns the same program if it finds
nothing to do. It may add variables and rows, and change the formulas of the user's. But it keeps
every name, and the meaning of the user's variables, so one way back serves for all of them:
`Program.columns_of`.
"""

from collections.abc import Callable

from ..compile.program import Program
from . import structure
from .branches import without_branches
from .chance import with_chance
from .conditions import without_conditions
from .kinks import without_kinks
from .norms import without_tips
from .structure import Context

RESTATEMENTS: tuple[Callable[[Program, Context], Program], ...] = (
    structure.with_added_block,
    structure.with_first_stage,
    structure.without_ignored,
    structure.in_expectation,
    with_chance,
    # From here on, a row that is not averaged holds in every scenario.
    without_conditions,
    without_branches,  # which may leave kinks
    without_kinks,
    without_tips,
    structure.on_a_tree,  # last, since it notes the columns' places
)


def restated(written: Program, context: Context) -> Program:
    """Return the program that the solvers get."""
    program = written
    for apply in RESTATEMENTS:
        program = apply(program, context)
    return program
