"""Evidence on claimed duals: the nearest valid set, and what moving right-hand sides does."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...core.arrays import Floats, Indices, finite, total
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...solvers.compile.program import Program
from ...solvers.restate.structure import members
from ...solvers.solution import Solution
from ...solvers.tolerances import BALANCED
from ...solvers.verify.multipliers import nearest_duals
from ...solvers.verify.ranking import shifted_cost
from ..results import Witness
from ..tolerances import LEAST_BOX, SHIFTS
from ..verdict.comparison import Comparison, Enclosure
from ..verdict.facts import Move
from .floors import dual_floors
from .optimum import Optimum
from .witness import solves, witness


def is_first_stage_row(program: Program, row: int) -> bool:
    """Whether the row holds first-stage variables and no others."""
    rows, columns = program.jacobian_pattern
    own = columns[rows % len(program.constraints) == row] % len(program.variables)
    return bool(len(own) and own.max() < program.first_stage)


def claimed_rows(optimum: Optimum, duals: Mapping[str, float]) -> list[int]:
    """Return the rows of a claim's `duals`. Each must have one dual for the whole problem."""
    solution, structure = optimum.solution, optimum.problem.structure
    written = optimum.problem.written(solution.scenarios) if duals else solution.task.program
    known = [name for name in written.constraints if name not in solution.task.program.added]
    for name in duals:
        if name not in known:
            hint = suggestion(name, known)
            raise InputError(f"the claim's duals name '{name}', which is no constraint. {hint}")
        row = written.constraints.index(name)
        if row in members(written.constraints, list(structure.chance), "chance"):
            raise InputError(f"'{name}' is named in `chance`, so it has no dual to compare")
        if not (row in solution.task.program.averaged or is_first_stage_row(written, row)):
            raise InputError(
                f"'{name}' holds variables outside the first stage, so it has a dual in each "
                f"scenario. Claim it in `recourse`, as 'dual[{name}]'"
            )
    return [solution.constraint_index[name] for name in duals]


class ClaimedDuals:
    """The claimed duals of some rows, with a line for each scenario of a second stage.

    Without `where` to name those, there is one line, and the duals are the whole problem's. The
    first `stated` of them come from `claim`, and the others from `recourse`.
    """

    def __init__(
        self,
        optimum: Optimum,
        solution: Solution,
        rows: Sequence[int],
        claimed: Floats,
        where: Callable[[int], str] | None = None,
        stated: int = 0,
    ) -> None:
        self._optimum, self._solution, self._rows = optimum, solution, list(rows)
        self._claimed, self._where, self._stated = claimed, where, stated
        self._sampling: Floats | float = 0.0
        if where is None:
            self._sampling = optimum.sample.bound(self._on_sample)
        self.comparison = optimum.compared(self._enclosure(solution), claimed)

    def where(self, line: int) -> str:
        """Return the words that name a line's scenario."""
        return self._where(line) if self._where else ""

    def nearest(self) -> Comparison:
        """Compare the claim with the valid duals nearest to it, or else with the solver's."""
        return self._nearest[0]

    def moves(self, line: int) -> Iterator[Move]:
        """Move the worst row alone, if its dual is wrong whatever the others are; then them all."""
        nearest, normals = self._nearest
        column = int(np.where(nearest.is_off, nearest.known, -1)[line].argmax())
        alone = np.arange(len(self._rows)) == column
        own = self._sought(np.array([line]), np.where(alone, self._claimed, np.nan))[0]
        if own.is_off[line, column]:
            side = -self._solution.sense * np.sign(own.gaps[line, column])
            yield from self._along(line, side * alone, float(own.optimum.values[line, column]))
        if np.count_nonzero(normals[line]) > 1:
            yield from self._along(line, -normals[line], None)

    def _on_sample(self, scenarios: Scenarios) -> Floats:
        return scenarios.probabilities @ self._optimum.on(scenarios).dual_matrix[:, self._rows]

    def _enclosure(self, solution: Solution) -> Enclosure:
        rows, duals = self._rows, solution.dual_matrix[:, self._rows]
        if self._where is None:
            duals = (solution.scenarios.probabilities @ duals)[None]
        floors, terms = (part[: len(duals)] for part in dual_floors(solution, rows, duals))
        return self._optimum.enclosure(
            self._solution,
            [f"dual[{solution.constraint_names[row]}]" for row in rows],
            duals,
            sampling=self._sampling,
            solver=BALANCED * np.maximum(terms, np.abs(finite(duals))) * (duals != 0),
            floors=floors,
        )

    @cached_property
    def _nearest(self) -> tuple[Comparison, Floats]:
        return self._sought(np.flatnonzero(self.comparison.is_open.any(axis=1)), self._claimed)

    def _sought(self, lines: Indices, claimed: Floats) -> tuple[Comparison, Floats]:
        """Compare with the valid duals that are nearest on these lines, and say which way."""
        solution, compared, sense = self._solution, self.comparison, self._solution.sense
        own = solution.take(lines) if self._where else solution
        wanted = np.where(compared.compared, -sense * claimed, np.nan)[lines]
        room = (1 - LEAST_BOX) * compared.rtol * np.abs(finite(wanted)) - compared.sampling[lines]
        found = nearest_duals(own.task, own.point, self._rows, wanted, np.maximum(room, 0))
        normals = np.zeros(claimed.shape)
        if found is None:
            return compared, normals
        there, normals[lines] = self._enclosure(replace(own, point=found[0])), found[1]
        passed = found[0].passed[: len(lines), None]
        parts = {}
        for name in ("values", "solver", "floors"):
            parts[name] = getattr(compared.optimum, name).copy()
            parts[name][lines] = np.where(passed, getattr(there, name), parts[name][lines])
        return replace(compared, optimum=replace(compared.optimum, **parts)), normals

    def _along(self, line: int, direction: Floats, limit: float | None) -> Iterator[Move]:
        solution = self._solution.take(np.array([line])) if self._where else self._solution
        program = solution.task.program
        by_row = total(np.array(self._rows), direction, (len(program.constraints),))
        for share in SHIFTS if by_row.any() else ():
            shifts, moved = self._optimum.problem.solve_shifted(solution, by_row, share)
            if isinstance(moved, Solution):
                own = direction * np.abs(shifts).max() / np.abs(by_row).max()
                change = shifted_cost(program, solution.point, moved.point, shifts)
                yield Move(
                    shifts=own,
                    change=solution.mean(change[0] + change[1]),
                    claimed_change=solution.sense * float(finite(self._claimed[line]) @ own),
                    limit=limit,
                    witness=partial(self._witness, line, solution, moved, own),
                )

    def _witness(self, line: int, solution: Solution, moved: Solution, shifts: Floats) -> Witness:
        nearest, (first, *rest) = self.nearest(), np.flatnonzero(shifts).tolist()
        names, claimed = nearest.optimum.names, self._claimed[line].tolist()
        weights = np.abs(shifts / shifts[first])
        return witness(
            self._optimum.instance,
            solution.task.program,
            solution.point.x,
            moved.point.x,
            kind="dual",
            quantity=names[first],
            claimed=claimed[first],
            shift=float(shifts[first]),
            together={names[k]: {"claimed": claimed[k], "shift": float(shifts[k])} for k in rest},
            tolerance=float(nearest.tolerances[line] @ weights),
            sampling_bound=float(nearest.sampling[line, weights > 0] @ weights[weights > 0]),
            first_stage=None if first < self._stated else solution.first_stage,
            rests_on=(solves(solution, "the first point is optimal"),),
        )
