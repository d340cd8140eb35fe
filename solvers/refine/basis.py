"""One basis of a small linear program, tried on many scenarios at once.

The program is min c·y with lower ≤ A y + offset ≤ upper. The lines of A are its rows, and then the
identity, for the bounds. Scenarios run along the last axis of a vector. A matrix is one for all of
them, or a stack.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite
from ..tolerances import EPSILON, INDEPENDENT, ROUNDING


@dataclass(frozen=True)
class LinearPrograms:
    """The numbers of some scenarios."""

    matrix: Floats
    costs: Floats
    offsets: Floats
    #: The size of the terms in each offset.
    terms: Floats
    lower: Floats
    upper: Floats

    def take(self, chosen: Indices) -> "LinearPrograms":
        """Return some of the scenarios."""
        matrix, *vectors = vars(self).values()
        return LinearPrograms(
            matrix if matrix.ndim == 2 else matrix[chosen], *(of(v, chosen) for v in vectors)
        )


@dataclass(frozen=True)
class Vertex:
    """Where a basis leads in each scenario, and whether that is optimal there."""

    values: Floats
    errors: Floats
    #: For every line of A: its dual, and its room below and above.
    duals: Floats
    rooms: tuple[Floats, Floats]
    inverse: Floats
    optimal: Mask


@dataclass(frozen=True)
class Basis:
    """The lines of A that hold as equations, and whether each is at its upper limit."""

    lines: Indices
    at_upper: Mask

    def vertex(self, programs: LinearPrograms) -> Vertex:
        """Solve the equations, and test the other limits and the duals' signs."""
        matrix, lines, upward = programs.matrix, self.lines, self.at_upper[:, None]
        square, height = matrix[..., lines, :], matrix.shape[-2] - len(lines)
        inverse = _inverse(square)
        lower, upper = programs.lower[lines], programs.upper[lines]
        limits = np.where(upward, upper, lower)
        targets = limits - programs.offsets[lines]
        values = times(inverse, targets)
        values = values + times(inverse, targets - times(square, values))
        terms = np.abs(limits) + programs.terms[lines] + times(np.abs(square), np.abs(values))
        errors = 8 * EPSILON * times(np.abs(inverse), terms)
        values = np.where(np.abs(values) <= errors, 0.0, values)
        held = lines >= height
        values[lines[held] - height], errors[lines[held] - height] = limits[held], 0.0
        bodies = times(matrix, values) + programs.offsets
        rooms = bodies - programs.lower, programs.upper - bodies
        leeway = ROUNDING / 2 * (times(np.abs(matrix), np.abs(values)) + programs.terms)
        feasible = (np.minimum(*rooms) >= -leeway).all(axis=0)

        transposed = np.swapaxes(inverse, -1, -2)
        prices = -times(transposed, programs.costs)
        prices[
            np.abs(prices) <= 8 * EPSILON * times(np.abs(transposed), np.abs(programs.costs))
        ] = 0
        signed = (np.where(upward, prices >= 0, prices <= 0) | (lower == upper)).all(axis=0)
        duals = np.zeros((len(bodies), prices.shape[1]))
        duals[lines] = prices
        optimal = feasible & signed & np.isfinite(values).all(axis=0)
        return Vertex(values, errors, duals, rooms, inverse, optimal)


def optimal_basis(one: LinearPrograms, sizes: Floats) -> Basis | None:
    """Propose one scenario's basis by the simplex method, in variables of these sizes."""
    from scipy.optimize import linprog

    matrix = one.matrix.reshape(one.matrix.shape[-2:]) * sizes
    widths = np.abs(matrix).max(axis=1, initial=0)
    widths[widths == 0] = 1
    matrix, costs = matrix / widths[:, None], one.costs[:, 0] * sizes
    lower, upper = ((side - one.offsets)[:, 0] / widths for side in (one.lower, one.upper))
    sides, limits = np.vstack([-matrix, matrix]), np.append(-lower, upper)
    used = np.flatnonzero(limits < np.inf)
    if not (np.isfinite(sides).all() and np.isfinite(costs).all() and (limits > -np.inf).all()):
        return None
    if not len(sizes):
        return Basis(np.empty(0, dtype=np.intp), np.empty(0, dtype=bool))
    costs = costs / (np.abs(costs).max() or 1)
    found = linprog(costs, sides[used], limits[used], bounds=(None, None), method="highs-ds")
    if not found.success:
        return None
    order = used[np.lexsort((np.abs(found.slack), found.ineqlin.marginals == 0))]
    chosen = order[_independent(sides[order])]
    if len(chosen) < len(sizes):
        return None
    return Basis(chosen % len(matrix), chosen >= len(matrix))


def times(matrix: Floats, vectors: Floats) -> Floats:
    """Multiply each scenario's vector by its matrix."""
    if matrix.ndim == 2:
        return matrix @ vectors
    return np.asarray((matrix @ vectors.T[:, :, None])[:, :, 0].T)


def of(vectors: Any, chosen: Indices) -> Floats:
    """Return some scenarios' vectors. One that all scenarios share stays one."""
    return np.asarray(vectors if vectors.shape[-1] == 1 else vectors.take(chosen, axis=-1))


def _inverse(square: Floats) -> Floats:
    """Return the inverse with its rounding noise cleared, or NaN where there is none."""
    regular = np.isfinite(np.linalg.slogdet(square)[1])[..., None, None]
    inverse = np.linalg.inv(np.where(regular, finite(square), np.eye(square.shape[-1])))
    noise = 8 * EPSILON * np.abs(inverse) @ np.abs(square) @ np.abs(inverse)
    return np.where(regular, np.where(np.abs(inverse) <= noise, 0.0, inverse), np.nan)


def _independent(lines: Floats) -> list[int]:
    """Return the first lines that span all of them, by Gram and Schmidt's process."""
    chosen, span = [], np.empty((0, lines.shape[1]))
    for place, line in enumerate(lines):
        rest = line - (span @ line) @ span
        if (length := np.linalg.norm(rest)) > INDEPENDENT and len(span) < lines.shape[1]:
            chosen.append(place)
            span = np.vstack([span, rest / length])
    return chosen
