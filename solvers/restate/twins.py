"""Find kinks that bend at the same place, as min(q, d) and max(q − d, 0) do.

Each kink is a smooth term plus a multiple of max(difference, 0). Where two differences are in
proportion, one kink is therefore a linear function of the other.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..compile.ranges import Range
from ..compile.tape import CONSTANT, Node, Tape
from ..tolerances import ROUNDING

#: Coefficients by node, and under the key −1 the constant. Each is one number or one per scenario.
_Form = dict[int, Any]
#: A common divisor of coefficients that is below this share of the largest may be rounding.
_FINEST = 1e-5


def twins(tape: Tape, values: Sequence[Range], kinks: Sequence[int]) -> list[dict[int, Any]]:
    """Group the kinks. Each maps to its difference as a multiple of its group's first one."""
    groups: dict[frozenset[int], list[tuple[_Form, dict[int, Any]]]] = defaultdict(list)
    for place in kinks:
        form = _difference(tape, values, tape.nodes[place][1:])
        similar = groups[frozenset(form.keys() - {-1})]
        for first, group in similar:
            if (ratio := _ratio(form, first)) is not None:
                group[place] = ratio
                break
        else:
            similar.append((form, {place: 1.0}))
    return sorted((group for similar in groups.values() for _, group in similar), key=min)


def as_kink(tape: Tape, values: Sequence[Range], place: int) -> Node | None:
    """Return the minimum or maximum that a conditional term spells out, if it is one.

    It is if the difference of its branches is in proportion to the margin of its condition.
    """
    operation, condition, *branches = tape.nodes[place]
    if operation != "if" or tape.nodes[condition][0] not in ("<", "<="):
        return None
    _, left, right = tape.nodes[condition]
    ratio = _ratio(_difference(tape, values, branches), _difference(tape, values, [right, left]))
    return None if ratio is None else ("fmax" if np.all(ratio > 0) else "fmin", *branches)


@np.errstate(all="ignore")
def clearance(
    tape: Tape, values: Sequence[Range], sides: Sequence[int], whole: set[int], modulus: float = 0.0
) -> Any:
    """Return how near a difference can come to 0 without being 0, if `whole` nodes make it so.

    It is 0 for a difference that is continuous. With a `modulus`, its multiples count as 0.
    """
    form = _difference(tape, values, sides)
    constant = form.pop(-1, 0.0)
    if not form or not form.keys() <= whole:
        return 0.0
    terms = np.abs(np.broadcast_arrays(*form.values(), modulus, constant))
    step = np.zeros(terms.shape[1:])
    for term in terms:  # Euclid's algorithm, in which a remainder of mere rounding is none
        larger, rounding = term, ROUNDING * np.maximum(term, step)
        while (is_open := step > rounding).any():
            remainder = np.abs(larger - np.round(larger / step) * step)
            larger, step = np.where(is_open, step, larger), np.where(is_open, remainder, 0.0)
        step = larger
    divides = ((terms == 0) | (terms > step / 2))[:-1].all(axis=0)
    return np.where(divides & (step > _FINEST * terms[:-1].max(axis=0)), step / 2, 0.0)


def _difference(tape: Tape, values: Sequence[Range], places: Sequence[int]) -> _Form:
    """Write the first node, less the second if there is one."""
    return _sum(zip((1, -1), (_form(tape, values, place) for place in places), strict=False))


def _form(tape: Tape, values: Sequence[Range], root: int) -> _Form:
    """Write a node as a sum of multiples of variables and of nonlinear nodes."""
    found, open_ = [], [(1.0, root)]
    while open_:
        factor, place = open_.pop()
        operation, *arguments = tape.nodes[place]
        is_product = operation in ("*", "/")
        fixed = [tape.degrees[k] == CONSTANT for k in arguments] if is_product else []
        if tape.degrees[place] == CONSTANT:
            found.append((factor, {-1: values[place][0]}))
        elif operation in ("+", "-"):
            open_ += [(factor if operation == "+" else -factor, k) for k in arguments]
        elif operation == "*" and any(fixed):
            number, other = arguments[:: 1 if fixed[0] else -1]
            open_.append((factor * values[number][0], other))
        elif operation == "/" and fixed[1]:
            open_.append((factor / values[arguments[1]][0], arguments[0]))
        else:
            found.append((factor, {place: 1.0}))
    return _sum(found)


def _sum(terms: Any) -> _Form:
    total: _Form = {}
    for factor, form in terms:
        for key, value in form.items():
            total[key] = total.get(key, 0.0) + factor * value
    return {key: value for key, value in total.items() if np.any(value)}


@np.errstate(all="ignore")
def _ratio(form: _Form, first: _Form) -> Any:
    key = max(first, default=-1)
    ratio = np.divide(form.get(key, 0.0), first.get(key, 0.0))
    if key < 0 or not (np.isfinite(ratio).all() and ((ratio > 0).all() or (ratio < 0).all())):
        return None
    pairs = ((form.get(k, 0.0), ratio * first.get(k, 0.0)) for k in form.keys() | first.keys())
    return ratio if all(np.allclose(*pair, rtol=ROUNDING, atol=0) for pair in pairs) else None
