"""Keep from a global solver the terms for which it would bound another model than ours.

SCIP takes 1e20 for infinity, holds the argument of a logarithm or a negative power 1e-9 away from
zero, and knows x**y and tanh only by way of exp and log. Each of those silently cuts points off,
and its bound then says nothing of them. So such an atom is replaced by a variable that may take any
value in the atom's range. That is a relaxation, whose bound holds, and splitting tightens it.
"""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..tolerances import HUGE, NEAR_A_POLE, SOLVER_EPSILON, TESTED_REACH
from .algebra import Algebra, moved_atom
from .bounds import boxed, implied_bounds

#: A new variable's bounds are widened by this share, and to infinity beyond the second number.
_ROOM, _FAR = 1e-9, 1e7
#: A dropped term counts from this size on, where the others are about 1.
_NOTICEABLE = 1e-3


def relaxation(algebra: Algebra, cutoff: float) -> tuple[Algebra, int | None]:
    """Return a problem that keeps all points up to the cost `cutoff`, and a variable to split."""
    if not algebra.atoms:
        return algebra, None
    count = len(algebra.lower)
    lower, upper = implied_bounds(algebra, cutoff, algebra.lower, algebra.upper)
    is_open = np.isinf(upper - lower)[:count]
    low, high = boxed(lower[:count], upper[:count], np.where(is_open, TESTED_REACH, np.inf))
    least, most = implied_bounds(algebra, cutoff, *_off_poles(algebra, low, high))
    is_lost = _out_of_range(algebra, lower, np.maximum(-least, most))
    if not is_lost.any():
        return algebra, None
    # Of the variables under the first such atom, the widest for its distance from zero is split.
    low, high = boxed(algebra.lower, algebra.upper, TESTED_REACH)
    widths = (high - low) / (1 + np.abs(np.clip(0, low, high)))
    under = next(
        filter(None, map(algebra.variables_under, algebra.atoms[is_lost.argmax() - count][1]))
    )
    return _as_variables(algebra, is_lost, lower, upper), under[widths[under].argmax()]


def drops_a_term(algebra: Algebra, cutoff: float) -> bool:
    """Whether a variable's range makes a coefficient matter that a solver takes for zero."""
    count = len(algebra.lower)
    is_tiny = (np.abs(algebra.entries) < SOLVER_EPSILON) & (algebra.columns < count)
    costs = algebra.cost[:count] * (np.abs(algebra.cost[:count]) < SOLVER_EPSILON)
    if not (is_tiny.any() or costs.any()):
        return False
    lower, upper = map(finite, implied_bounds(algebra, cutoff, algebra.lower, algebra.upper))
    gains = -costs * np.where(costs > 0, lower[:count], upper[:count])
    terms = np.abs(algebra.entries) * np.maximum(-lower, upper)[algebra.columns]
    return bool(np.r_[gains, terms[is_tiny]].max() > _NOTICEABLE)


def _off_poles(algebra: Algebra, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Add bounds for the atoms. Beside its pole any power is huge, and the model has no value."""
    powers = np.array(
        [f[1][0] * (op == "**" and not f[1][1]) if f[1:] else 0 for op, f in algebra.atoms]
    )
    with np.errstate(over="ignore"):
        most = np.where(powers < 0, NEAR_A_POLE**powers, np.inf)
    return np.append(lower, -most), np.append(upper, most)


def _out_of_range(algebra: Algebra, lower: Floats, sizes: Floats) -> Mask:
    """Mark the atoms that the solver cannot follow, given how low and how large columns can be."""
    argument = len(algebra.cost)
    is_lost = np.zeros(len(algebra.cost), dtype=bool)
    # A term that fades, as exp(−x) does, comes near to zero where the model is still defined.
    fades = np.zeros(len(algebra.cost), dtype=bool)
    largest = _largest_coefficients(algebra)
    for column, (operation, forms) in enumerate(algebra.atoms, len(algebra.lower)):
        (constant, terms), (exponent, variable_exponent) = forms[0], forms[-1]
        is_inverse = operation == "**" and not variable_exponent and exponent < 0
        holds_fading = any(fades[inner] for inner, _ in terms)
        fades[column] = operation == "exp" or is_inverse or holds_fading
        is_guarded = 0 <= constant < SOLVER_EPSILON and (constant > 0 or holds_fading)
        if operation == "**" and variable_exponent:
            is_lost[column] = lower[argument] < SOLVER_EPSILON
        elif operation == "log" or is_inverse:
            is_lost[column] = is_guarded and lower[argument] < SOLVER_EPSILON
        elif operation == "tanh":
            is_lost[column] = sizes[argument] > np.log(HUGE) / 2
        is_dropped = largest[column] < SOLVER_EPSILON and sizes[column] > 1 / SOLVER_EPSILON
        is_lost[column] |= is_dropped or not sizes[column] <= HUGE
        is_lost[column] |= not sizes[argument : argument + len(forms)].max() <= HUGE
        argument += len(forms)
    return is_lost


def _largest_coefficients(algebra: Algebra) -> Floats:
    largest = np.abs(algebra.cost)
    np.maximum.at(largest, algebra.columns, np.abs(algebra.entries))
    for column, value in (term for _, forms in algebra.atoms for _, own in forms for term in own):
        largest[column] = max(largest[column], abs(value))
    return largest


@np.errstate(all="ignore")
def _as_variables(algebra: Algebra, chosen: Mask, lower: Floats, upper: Floats) -> Algebra:
    """Make the chosen atoms the last variables, in units in which no solver drops them."""
    count, new = len(algebra.lower), np.flatnonzero(chosen)
    kept = count + np.flatnonzero(~chosen[count:])
    order, largest = np.r_[:count, new, kept], _largest_coefficients(algebra)
    places, units = np.argsort(order), np.where(chosen & (largest > 0), 1 / largest, 1.0).clip(1)
    low, high = lower[new] / units[new], upper[new] / units[new]
    low, high = np.minimum(low, _FAR), np.maximum(high, -_FAR)
    low = np.where(low < -_FAR, -np.inf, low - _ROOM * np.abs(low))
    high = np.where(high > _FAR, np.inf, high + _ROOM * np.abs(high))
    return replace(
        algebra,
        lower=np.append(algebra.lower, low),
        upper=np.append(algebra.upper, high),
        whole=np.append(algebra.whole, np.zeros(len(new), dtype=bool)),
        atoms=tuple(moved_atom(algebra.atoms[k - count], places, units) for k in kept),
        cost=(algebra.cost * units)[order],
        columns=places[algebra.columns],
        entries=algebra.entries * units[algebra.columns],
    )
