"""Test a claimed dual that differs from the solver's.

Any value between the slopes on the two sides of the right-hand side is right. It is confirmed by
a full set of duals that holds it, and convicted by a point that does better than it allows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggestion
from ...core.scenarios import Scenarios
from ...solvers.compile.program import Program
from ...solvers.restate.structure import members
from ...solvers.solution import Solution
from ...solvers.tolerances import BALANCED
from ...solvers.verify.multipliers import nearest_duals
from ...solvers.verify.ranking import shifted_cost
from ..results import Gap, Verdict, Witness
from ..tolerances import SHIFTS
from ..verdict.finding import Finding, tie
from ..verdict.phrases import both_sides, give_or_take
from .floors import dual_scales
from .optimum import Optimum, relative
from .witness import solves, witness


@dataclass(frozen=True)
class ClaimedDual:
    """One row's claimed duals and their scales: by scenario, or one for the whole problem."""

    row: int
    values: Floats
    scales: Floats
    sampling_bound: float = 0.0


def is_first_stage_row(program: Program, row: int) -> bool:
    """Whether the row holds first-stage variables and no others."""
    rows, columns = program.jacobian_pattern
    own = columns[rows % len(program.constraints) == row] % len(program.variables)
    return bool(len(own) and own.max() < program.first_stage)


def claimed_rows(optimum: Optimum, duals: Mapping[str, float]) -> dict[str, int]:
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
    return {name: solution.constraint_index[name] for name in duals}


def judge_dual(optimum: Optimum, solution: Solution, claimed: ClaimedDual) -> tuple[int, Finding]:
    """Return the worst line and the finding, whose reason follows a clause with both values."""
    rtol, sense = optimum.instance.settings.rtol, solution.sense
    wanted = -sense * claimed.values[:, None]
    near = nearest_duals(solution.task, solution.point, [claimed.row], wanted, 0 * wanted)
    valid = near[0] if near else None
    duals = solution.dual_matrix[:, claimed.row]
    if valid is not None:
        duals = np.where(valid.passed, -sense * valid.duals[:, claimed.row], duals)
    nearest = np.array([solution.mean(duals)]) if solution.task.shared else duals
    gaps = np.abs(nearest - claimed.values)
    if valid is not None and valid.passed.all():  # the solver's own may be far larger than these
        sizes = dual_scales(
            replace(solution, point=valid), [claimed.row], claimed.values[:, None], nearest[:, None]
        )[0]
        claimed = replace(claimed, scales=np.fmin(claimed.scales, sizes[: len(nearest), 0]))
    shares = relative(gaps + claimed.sampling_bound + BALANCED * np.abs(nearest), claimed.scales)
    line, reached = int(shares.argmax()), float(shares.max())
    if reached <= rtol:
        return line, tie(", but that dual is not unique", reached)
    allowed = rtol * claimed.scales[line] + claimed.sampling_bound
    if gaps[line] > allowed:
        own = solution if solution.task.shared else solution.take(np.array([line]))
        side = np.sign(claimed.values[line] - nearest[line])
        if found := _shifted(optimum, own, claimed, line, side):
            bound = f"at {'most' if side > 0 else 'least'} {nearest[line] + 0.0:.6g}"
            reason = f". Moving its right-hand side shows that it is {bound}."
            return line, Finding(Verdict.DISAGREE, reason, reached=reached, witness=found)
    if claimed.sampling_bound:
        reason = ". The sampling error leaves it open."
        return line, Finding(Verdict.INCONCLUSIVE, reason, reached=reached, needs_scenarios=True)
    reason = ", but that is too close to tell from the solver's error. Try another --rtol."
    return line, Finding(Verdict.INCONCLUSIVE, reason, reached=reached)


def judge_first_stage_dual(optimum: Optimum, row: int, value: float) -> tuple[Finding, Gap]:
    """Judge the dual of a row that the scenarios share, which is that of the whole problem."""

    def dual(scenarios: Scenarios) -> Floats:
        solution = optimum.on(scenarios)
        return np.array([solution.mean(solution.dual_matrix[:, row])])

    solution, values = optimum.solution, np.array([value])
    solved, bound = dual(solution.scenarios), float(optimum.sample.bound(dual)[0])
    scales, terms = (part[0] for part in dual_scales(solution, [row], values, solved))
    error = bound + BALANCED * terms * (solved != 0)
    reached = float(relative(np.abs(solved - values) + error, scales)[0])
    gap = Gap(
        quantity=f"dual[{solution.constraint_names[row]}]",
        scale=float(scales[0]),
        total=float(solved[0] - value),
        kind="dual",
        sampling_bound=bound,
        solver_bound=float(error[0] - bound) if np.isfinite(bound) else None,
    )
    if reached <= optimum.instance.settings.rtol:
        return Finding(Verdict.AGREE, reached=reached), gap
    finding = judge_dual(optimum, solution, ClaimedDual(row, values, scales, bound))[1]
    both = f"The {both_sides(gap.quantity, value, False)} {give_or_take(solved[0], bound)}"
    found = finding.witness and replace(finding.witness, first_stage=None)
    return replace(finding, reason=both + finding.reason, witness=found), gap


def _shifted(
    optimum: Optimum, solution: Solution, claimed: ClaimedDual, line: int, side: float
) -> Witness | None:
    """Move the right-hand side the way in which the claim underrates the gain, and solve."""
    task, point, sense = solution.task, solution.point, solution.sense
    program, row = task.program, claimed.row
    value, tolerance = (
        float(claimed.values[line]),
        optimum.instance.settings.rtol * claimed.scales[line],
    )
    for share in SHIFTS:
        direction = sense * side * (np.arange(len(program.constraints)) == row)
        shifts, moved = optimum.problem.solve_shifted(solution, direction, share)
        shift = float(shifts[row])
        if not isinstance(moved, Solution):
            continue
        change, rounding = map(solution.mean, shifted_cost(program, point, moved.point, shifts))
        if change + rounding < sense * value * shift - (tolerance + claimed.sampling_bound) * abs(
            shift
        ):
            return witness(
                optimum.instance,
                program,
                point.x,
                moved.point.x,
                kind="dual",
                quantity=f"dual[{program.constraints[row]}]",
                claimed=value,
                tolerance=float(tolerance),
                sampling_bound=claimed.sampling_bound,
                shift=shift,
                first_stage=solution.first_stage,
                rests_on=(solves(solution, "the first point is optimal"),),
            )
    return None
