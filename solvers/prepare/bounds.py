"""The range of each column of an algebra, at the points that meet its rows and are worth having."""

from collections import defaultdict

import numpy as np

from ...core.arrays import Floats, Indices
from ..compile.ranges import along_rows, preimage, span
from .algebra import Algebra

_ROUNDS = 8


@np.errstate(all="ignore")
def implied_bounds(algebra: Algebra, cutoff: float, lower: Floats, upper: Floats) -> list[Floats]:
    """Narrow bounds on the leading columns by the rows, by cost ≤ `cutoff`, and through the atoms.

    The results hold every column, and after those each atom's arguments in turn.
    """
    width, height = len(algebra.cost), len(algebra.row_lower)
    forms = [form for _, own in algebra.atoms for form in own]
    # Each argument is a column of its own, which an equation ties to its form.
    ties = [(height, column, cost) for column, cost in enumerate(algebra.cost.tolist()) if cost]
    for k, (_, terms) in enumerate(forms):
        ties += [(height + 1 + k, *term) for term in (*terms, (width + k, -1.0))]
    table = np.hstack(
        [[algebra.rows, algebra.columns, algebra.entries], np.reshape(ties, (-1, 3)).T]
    )
    matrix = table[0].astype(np.intp), table[1].astype(np.intp), table[2]
    constants = np.array([constant for constant, _ in forms])
    limits = (
        np.r_[algebra.row_lower, -np.inf, -constants],
        np.r_[algebra.row_upper, cutoff, -constants],
    )
    lower, upper = (
        np.append(side, np.full(width + len(forms) - len(side), end))
        for side, end in ((lower, -np.inf), (upper, np.inf))
    )
    numbers = np.flatnonzero([not terms for _, terms in forms])
    lower[width + numbers] = upper[width + numbers] = constants[numbers]

    def narrow(columns: Indices, low: Floats, high: Floats) -> None:
        lower[columns], upper[columns] = np.fmax(lower[columns], low), np.fmin(upper[columns], high)

    groups, depth = _alike(algebra)
    for _ in range(_ROUNDS + 2 * depth):
        before = lower.copy(), upper.copy()
        along_rows(matrix, limits, lower, upper)
        for operation, (atoms, *arguments) in groups:
            inner = [(lower[each], upper[each]) for each in arguments]
            narrow(atoms, *span(operation, inner))
            narrow(arguments[0], *preimage(operation, (lower[atoms], upper[atoms]), inner))
        if np.array_equal(before, (lower, upper)):
            break
    return [lower, upper]


def boxed(lower: Floats, upper: Floats, box: float | Floats) -> tuple[Floats, Floats]:
    """Return the bounds of the points within ±`box` of the one that is nearest to zero."""
    nearest = np.minimum(np.maximum(lower, 0), upper)
    return np.maximum(lower, nearest - box), np.minimum(upper, nearest + box)


def _alike(algebra: Algebra) -> tuple[list[tuple[str, Indices]], int]:
    """Return the columns of each kind of atom and of its arguments, and how deep atoms nest."""
    groups, argument = defaultdict(list), len(algebra.cost)
    depths = [0] * len(algebra.lower)
    for column, (operation, forms) in enumerate(algebra.atoms, len(algebra.lower)):
        groups[operation, not forms[-1][1]].append(
            [column, *range(argument, argument + len(forms))]
        )
        depths.append(1 + max(depths[inner] for _, terms in forms for inner, _ in terms))
        argument += len(forms)
    return [(kind[0], np.array(own).T) for kind, own in groups.items()], max(depths, default=0)
