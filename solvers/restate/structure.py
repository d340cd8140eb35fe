"""What joins a model's scenarios besides the first stage, and the program that says so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import InputError, suggestion
from ...core.scenarios import describe
from ...core.tree import Stage, nodes
from ..compile.growth import NO_LOWER, NO_UPPER, Growth, grown
from ..compile.program import Program, added_name


@dataclass(frozen=True, kw_only=True)
class Structure:
    """Names are those of variables and constraints, whole or by member."""

    #: The stages after the first. With fewer than two there is nothing more to share.
    stages: Sequence[Stage] = ()
    in_expectation: Sequence[str] = ()
    chance: Mapping[str, float] = field(default_factory=dict)
    #: Constraints that are left out.
    ignored: Sequence[str] = ()
    #: A Block that was added to the user's model.
    added_block: str | None = None

    @property
    def soft_rows(self) -> tuple[str, ...]:
        """The constraints that need not hold in every scenario."""
        return (*self.in_expectation, *self.chance)

    @property
    def is_coupled(self) -> bool:
        """Whether the scenarios stay joined once the first stage is fixed."""
        return len(self.stages) > 1 or bool(self.soft_rows)

    def uncoupled(self, enforced: str | None = None) -> "Structure":
        """Let each scenario foresee its path, and leave out the soft rows but for one."""
        ignored = [name for name in self.soft_rows if name != enforced]
        return Structure(ignored=ignored, added_block=self.added_block)


@dataclass(frozen=True)
class Context:
    """What a restatement may need to know besides the program."""

    structure: Structure
    #: Whether kinks and branches may get binary variables.
    binaries: bool
    #: Unless it is 0, chance constraints fail where the one random value is highest (1) or lowest.
    tail: int = 0
    #: Whether norms may be put in polar form.
    polar: bool = False


def members(flat: Sequence[str], names: Sequence[str], where: str) -> list[int]:
    """Return the places, among flat names, of these components and members."""
    found: list[int] = []
    for name in names:
        own = [k for k, each in enumerate(flat) if each == name or each.startswith(f"{name}[")]
        if not (own := [k for k in own if "\n" not in flat[k]]):
            known = dict.fromkeys(each.partition("[")[0] for each in flat if "\n" not in each)
            hint = suggestion(name, known)
            raise InputError(f"{where} names '{name}', which the model does not have. {hint}")
        found += own
    return list(dict.fromkeys(found))


def with_added_block(program: Program, context: Context) -> Program:
    """Mark the members of the added Block as not being the user's."""
    if (block := context.structure.added_block) is None:
        return program
    names = (*program.variables, *program.constraints)
    return replace(program, added=program.added | {n for n in names if n.startswith(f"{block}.")})


def with_first_stage(program: Program, context: Context) -> Program:
    """A task's scenarios are joined only if they share a variable, so add one that is fixed."""
    if program.first_stage or not context.structure.is_coupled:
        return program
    growths = [Growth(part) for part in program.parts]
    for growth in growths:
        growth.variable(added_name("the first stage", 0), 0, 0, shared=True)
    return grown(program, growths)


def without_ignored(program: Program, context: Context) -> Program:
    """Take the limits off the rows that are left out."""
    if not (rows := members(program.constraints, context.structure.ignored, "it")):
        return program
    growths = [Growth(part) for part in program.parts]
    for growth in growths:
        for row in np.flatnonzero(np.isin(growth.part.rows, rows)):
            growth.row_limits[row] = NO_LOWER, NO_UPPER
    return grown(program, growths)


def in_expectation(program: Program, context: Context) -> Program:
    """Mark the rows that hold for the mean over the scenarios."""
    rows = members(program.constraints, context.structure.in_expectation, "IN_EXPECTATION")
    if not rows:
        return program
    for side in (program.limits.row_lower, program.limits.row_upper):
        limited = np.isfinite(side[:, rows])
        for scenario, row in np.argwhere(~limited & limited.any(axis=0))[:1]:
            raise InputError(
                f"'{program.constraints[rows[row]]}' is in IN_EXPECTATION, but is absent or faces "
                f"the other way in the scenario {describe(program.scenarios.row(scenario))}"
            )
    return replace(program, averaged=tuple(rows))


def on_a_tree(program: Program, context: Context) -> Program:
    """Note the variables that the scenarios of each node share."""
    if not (stages := context.structure.stages):
        return program
    taken, later = set(range(program.first_stage)), []
    for stage, node in zip(stages, nodes(program.scenarios, stages), strict=True):
        columns = members(program.variables, stage.decides, "stages")
        for column in sorted(taken.intersection(columns))[:1]:
            raise InputError(f"'{program.variables[column]}' is decided in two stages")
        taken.update(columns)
        if columns and stage is not stages[-1]:
            later.append((np.array(columns, dtype=np.intp), node))
    return replace(program, later=tuple(later))
