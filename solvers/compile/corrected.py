"""A program with terms added that a finite set of scenarios cannot supply by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats, Mask
from .growth import NO_LOWER, NO_UPPER, Growth, grown
from .program import Limits, Program, added_name
from .task import Task


@dataclass(frozen=True, kw_only=True)
class Correction:
    """With d the distance of the first variables from a centre, the cost gains s·d + ½ dᵀC d."""

    centre: Floats
    slopes: Floats
    curvature: Floats
    #: Further rows a·d ≥ b, each under the name of the constraint that it stands for.
    rows: Mapping[str, tuple[Floats, float]] = field(default_factory=dict)
    #: What is added to the body of each averaged row.
    shifts: Floats = field(default_factory=lambda: np.zeros(0))
    #: So many of the first scenarios are held to the regime of their guess.
    frozen: int = 0
    #: If given, s is changed so that the Lagrangian has these slopes at the guess.
    balanced_to: Floats | None = None


def corrected(program: Program, correction: Correction) -> Program:
    """Return a program of one kernel with the correction. Its numbers do not change the tape."""
    (part,) = program.parts
    growth, places = Growth(part), np.argsort(part.columns)
    steps = [
        growth.minus(growth.add("x", place), growth.number(at))
        for place, at in zip(places.tolist(), correction.centre, strict=False)
    ]

    def dot(numbers: Floats) -> list[int]:
        return [growth.add("*", growth.number(n), d) for n, d in zip(numbers, steps, strict=True)]

    terms = dot(correction.slopes)
    for step, line in zip(steps, correction.curvature, strict=True):
        terms.append(growth.add("*", step, growth.add("+", *dot(line / 2))))
    growth.objective = growth.add("+", growth.objective, *terms)
    for name, (normal, least) in correction.rows.items():
        growth.row(added_name(name, "tangent"), growth.add("+", *dot(normal)), least, np.inf)
    for row, shift in zip(program.averaged, correction.shifts, strict=False):
        place = int(np.flatnonzero(part.rows == row)[0])
        growth.rows[place] = growth.add("+", growth.rows[place], growth.number(shift))
    return grown(program, [growth])


def later_rows(program: Program, first: int) -> Mask:
    """Return which rows of a program of one kernel hold a variable beyond the first so many."""
    (part,), found = program.parts, np.zeros(program.row_shape[1], dtype=bool)
    is_later = part.columns[part.kernel.jacobian_columns] >= first
    found[part.rows[part.kernel.jacobian_rows[is_later]]] = True
    return found


def frozen(task: Task, duals: Floats, pushes: Floats, count: int) -> Task:
    """Return the task in which the second stages of the first so many scenarios keep their regime.

    A limit with a multiplier holds as an equation, and the others are dropped. The multipliers of
    the rows are the `duals`, and those of the bounds the `pushes`, both positive at upper limits.
    """
    program, limits = task.program, task.limits
    chosen = (np.arange(len(duals)) < count)[:, None]

    def sides(lower: Floats, upper: Floats, multipliers: Floats, among: Mask) -> list[Floats]:
        held = np.where(multipliers > 0, upper, lower)
        is_held, among = (multipliers != 0) & np.isfinite(held), chosen & among & (lower < upper)
        ends = (lower, -np.inf), (upper, np.inf)
        return [np.where(among, np.where(is_held, held, none), own) for own, none in ends]

    bounds = sides(limits.lower, limits.upper, pushes, ~task.tied)
    is_later = later_rows(program, program.first_stage) & ~task.averaged
    rows = sides(limits.row_lower, limits.row_upper, duals, is_later)
    return replace(task, limits=Limits(*bounds, *rows))


def priced(program: Program, prices: Floats) -> Program:
    """Return a program whose averaged rows have no limits, and cost these prices instead.

    At their multipliers, each scenario alone then makes the choice that it would among them all.
    """
    (part,) = program.parts
    growth = Growth(part)
    for row, price in zip(program.averaged, prices, strict=True):
        place = int(np.flatnonzero(part.rows == row)[0])
        cost = growth.add("*", growth.number(price), growth.rows[place])
        growth.objective = growth.add("+", growth.objective, cost)
        growth.row_limits[place] = NO_LOWER, NO_UPPER
    return replace(grown(program, [growth]), averaged=())
