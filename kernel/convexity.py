"""When a formula is convex in the decisions.

Convex means here that the points of the box at which the formula is defined form a convex set, and
that it is convex on that set, for each value of the random value.
"""

from collections.abc import Mapping

from flint import fmpq

from .algebra import Formula, Monomial, difference, gradient
from .intervals import NOUGHT, ZERO, Interval
from .limits import spend
from .ranges import Span, has_decision, is_affine, is_smooth_inside, kinks_in, opened

#: The entries (i, j) of a symmetric matrix with i ≤ j, as formulas. The others are zero.
Hessian = dict[tuple[int, int], Formula]


def hessian(slopes: Mapping[int, Formula]) -> Hessian:
    """Return the second derivatives in the decisions, from the first."""
    seconds = {i: gradient(slope) for i, slope in slopes.items() if i >= 0}
    return {(i, j): entry for i, row in seconds.items() for j, entry in row.items() if i <= j}


def dominates(matrix: Hessian, span: Span, diagonal: Mapping[int, fmpq]) -> bool:
    """Whether the matrix less this diagonal is positive semidefinite, wherever `span` looks.

    This is Cholesky's elimination in intervals. A pivot is replaced by its lower end, which takes
    a semidefinite matrix away. The last columns go first, as those are the least shared.
    """
    rows: dict[int, dict[int, Interval]] = {j: {} for pair in matrix for j in pair}
    for (i, j), entry in matrix.items():
        rows[j][i] = span(entry)
    for j, least in diagonal.items():
        row = rows.setdefault(j, {})
        row[j] = row.get(j, NOUGHT).minus(Interval(least, least))
    for k in sorted(rows, reverse=True):
        pivot = rows[k].pop(k, NOUGHT).low
        others = sorted((i, entry) for i, entry in rows[k].items() if entry != NOUGHT)
        if pivot < ZERO or (others and not pivot):
            return False
        spend(2 * len(others) ** 2)
        for place, (j, one) in enumerate(others):
            for i, other in others[: place + 1]:
                both = one.power(2) if i == j else one.times(other)
                rows[j][i] = rows[j].get(i, NOUGHT).minus(both.scaled(1 / pivot)).rounded()
    return True


def is_convex(formula: Formula, span: Span) -> bool:
    """Whether each term is convex, or else the Hessian of their sum shows it."""
    return all(
        _follows_a_rule(monomial, coefficient, span)
        or (len(formula) > 1 and _curves_upward({monomial: coefficient}, span))
        for monomial, coefficient in formula.items()
    ) or _curves_upward(formula, span)


def is_concave(formula: Formula, span: Span) -> bool:
    """Whether the negative is convex."""
    return is_convex(difference({}, formula), span)


def _curves_upward(formula: Formula, span: Span) -> bool:
    if kinks_in(formula, set()) or not is_smooth_inside(formula, span):
        return False
    return dominates(hessian(gradient(formula)), span, {})


def _follows_a_rule(monomial: Monomial, coefficient: fmpq, span: Span) -> bool:
    if is_affine({monomial: coefficient}):
        return True
    own = tuple(pair for pair in monomial if has_decision((pair,)))
    factor = span({tuple(pair for pair in monomial if pair not in own): coefficient})
    if factor.low < ZERO < factor.high:
        return False
    is_positive, (base, exponent) = factor.low >= ZERO, own[0]
    if len(own) == 1 and exponent == 1:
        if is_positive:
            rises = base.function in ("itself", "exp", "positive")
            return rises and is_convex(base.argument, span)
        return base.function in ("itself", "log") and is_concave(base.argument, span)
    return _is_convex_product(own, span) if is_positive else _is_concave_product(own, span)


def _is_convex_product(monomial: Monomial, span: Span) -> bool:
    """Π uᵉ on u ≥ 0 is convex if no e is positive, or one is and they add up to 1 or more.

    It falls in each u with e < 0, which may then be concave, and rises in the other, which may be
    convex. An even power is one of |u|.
    """
    rising = [exponent for _, exponent in monomial if exponent > 0]
    if len(rising) > 1 or (rising and sum(exponent for _, exponent in monomial) < 1):
        return False
    for base, exponent in monomial:
        u, is_whole = opened(base), isinstance(exponent, int)
        if exponent < 0:
            holds = (not is_whole or span(u).low >= ZERO) and is_concave(u, span)
        elif is_affine(u):
            holds = not is_whole or exponent % 2 == 0 or span(u).low >= ZERO
        else:
            holds = span(u).low >= ZERO and is_convex(u, span)
        if not holds:
            return False
    return True


def _is_concave_product(monomial: Monomial, span: Span) -> bool:
    """Π uᵉ is concave and rises if the exponents are positive and add up to 1 or less.

    Each is then a fraction, so it is defined only where u ≥ 0.
    """
    return sum(exponent for _, exponent in monomial) <= 1 and all(
        exponent > 0 and is_concave(opened(base), span) for base, exponent in monomial
    )
