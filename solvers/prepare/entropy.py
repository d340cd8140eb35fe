"""Restate x·exp(x), whose factors have no bounded relaxation apart, as w·log w with w = exp(x).

Revenue under exponential demand has this form, and a global solver knows w·log w to be convex.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ..tolerances import ROUNDING
from .algebra import Algebra, Atom, Form, moved_atom


def with_entropy(algebra: Algebra, z: Floats | None) -> tuple[Algebra, Floats | None]:
    """Return the same problem with each such w as a last variable, and the point z in it."""
    count = len(algebra.lower)
    found = {place: f for place, atom in enumerate(algebra.atoms) if (f := _match(algebra, atom))}
    powers = sorted({power for power, _, _ in found.values()})
    if not powers:
        return algebra, z
    # The columns become: the variables, each w, each log w, and then the atoms.
    added = len(powers)
    moved = np.arange(len(algebra.cost))
    moved[count:] += 2 * added
    defining, units = moved[powers], np.ones(len(moved))
    moved[powers] = count + np.arange(added)

    def restated(place: int, atom: Atom) -> Atom:
        if place not in found:
            return moved_atom(atom, moved, units)
        power, slope, offset = found[place]
        w = int(moved[power])
        return "*", (_only(w), (offset, ((w + added, slope),)))

    logarithms = tuple(("log", (_only(count + k),)) for k in range(added))
    cost, rows = np.zeros(len(moved) + 2 * added), len(algebra.row_lower) + np.arange(added)
    cost[moved] = algebra.cost
    if z is not None and len(z) == count:
        z = np.append(z, algebra.columns_at(z)[powers])
    return replace(
        algebra,
        lower=np.append(algebra.lower, np.zeros(added)),
        upper=np.append(algebra.upper, np.full(added, np.inf)),
        whole=np.append(algebra.whole, np.zeros(added, dtype=bool)),
        atoms=logarithms + tuple(restated(*each) for each in enumerate(algebra.atoms)),
        cost=cost,
        rows=np.append(algebra.rows, np.repeat(rows, 2)),
        columns=np.append(moved[algebra.columns], np.column_stack([moved[powers], defining])),
        entries=np.append(algebra.entries, np.tile([1.0, -1.0], added)),
        row_lower=np.append(algebra.row_lower, np.zeros(added)),
        row_upper=np.append(algebra.row_upper, np.zeros(added)),
    ), z


def _only(column: int) -> Form:
    return 0.0, ((column, 1.0),)


def _match(algebra: Algebra, atom: Atom) -> tuple[int, float, float] | None:
    """If the atom is (a·u + b)·exp(u), return the column of exp(u), a and b."""
    operation, forms = atom
    for (constant, terms), (shift, factors) in (forms, forms[::-1]) if operation == "*" else ():
        if shift or len(factors) != 1 or (place := factors[0][0] - len(algebra.lower)) < 0:
            continue
        inner, arguments = algebra.atoms[place]
        start, exponent = arguments[0]
        if inner != "exp" or [c for c, _ in terms] != [c for c, _ in exponent]:
            continue
        ratios = np.array([a / b for (_, a), (_, b) in zip(terms, exponent, strict=True)])
        if np.ptp(ratios) <= ROUNDING * abs(ratios[0]):
            (power, size), slope = factors[0], float(ratios[0])
            return power, size * slope, size * (constant - slope * start)
    return None
