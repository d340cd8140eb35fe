"""The values that a formula takes on a box, and where it is smooth."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .algebra import Atom, Formula, Monomial, columns, powers, single
from .intervals import NOUGHT, ONE, ZERO, Interval, apply, exactly
from .limits import effort, spend

#: Encloses the values of a formula, over some set that it knows.
Span = Callable[[Formula], Interval]


class Ranges:
    """Encloses formulas on one box, over the points at which they are defined."""

    def __init__(self, box: Mapping[int, Interval]) -> None:
        self._box = box
        self._powers: dict[tuple[Any, Any], Interval] = {}

    def __call__(self, formula: Formula) -> Interval:
        found = self._sum(formula)
        # x·exp(−x) − exp(−x) shows its sign only once the common factor is taken out.
        common = set(next(iter(formula))).intersection(*formula) if len(formula) > 1 else None
        if not common:
            return found
        rest = {tuple(p for p in monomial if p not in common): c for monomial, c in formula.items()}
        return found.meet(self._product(tuple(sorted(common))).times(self._sum(rest)))

    def _sum(self, formula: Formula) -> Interval:
        total = NOUGHT
        for monomial, coefficient in formula.items():
            spend(1 + len(monomial) + effort(coefficient.height_bits()))
            total = total.plus(self._product(monomial).scaled(coefficient)).rounded()
        return total

    def _product(self, monomial: Monomial) -> Interval:
        found = self._power(*monomial[0]) if monomial else exactly(ONE)
        for base, exponent in monomial[1:]:
            found = found.times(self._power(base, exponent)).rounded()
        return found

    def _power(self, base: int | Atom, exponent: Any) -> Interval:
        if (found := self._powers.get((base, exponent))) is None:
            if exponent != 1:
                found = self._power(base, 1).power(exponent)
            elif not isinstance(base, Atom):
                found = self._box[base]
            elif base.function == "itself":
                found = self(base.argument)
            else:
                found = apply(base.function, self(base.argument))
            self._powers[base, exponent] = found
        return found


def opened(base: int | Atom) -> Formula:
    """Return the formula that a base stands for."""
    return base.argument if isinstance(base, Atom) and base.function == "itself" else single(base)


def has_decision(monomial: Monomial) -> bool:
    """Whether a monomial depends on more than the random value."""
    return any(column >= 0 for column in columns([monomial]))


def is_affine(formula: Formula) -> bool:
    """Whether a formula is affine in the decisions, whatever the random value is."""
    for monomial in formula:
        own = [pair for pair in monomial if has_decision((pair,))]
        if own and (len(own) > 1 or isinstance(own[0][0], Atom) or own[0][1] != 1):
            return False
    return True


def kinks_in(formula: Formula, seen: set[Atom]) -> set[Atom]:
    """Return the positive parts in a formula, except inside atoms already `seen`."""
    atoms = (base for base, _ in powers(formula, seen) if isinstance(base, Atom))
    return {each for each in atoms if each.function == "positive"}


def singularities(formula: Formula) -> Iterator[tuple[Formula, bool]]:
    """Yield what must not be zero for a formula to be smooth, and whether it may be negative.

    Kinks are not among these.
    """
    for base, exponent in powers(formula, set()):
        if not isinstance(exponent, int) or exponent < 0:
            yield opened(base), isinstance(exponent, int)
        if isinstance(base, Atom) and base.function == "log":
            yield base.argument, False


def is_clear(values: Interval, may_be_negative: bool) -> bool:
    """Whether an argument stays away from its singularity."""
    return bool(values.low > ZERO or (may_be_negative and values.high < ZERO))


def is_smooth(formula: Formula, span: Span) -> bool:
    """Whether a formula is defined throughout a set, and smooth there but for its kinks."""
    return all(is_clear(span(argument), signed) for argument, signed in singularities(formula))


def is_smooth_inside(formula: Formula, span: Span) -> bool:
    """Whether on a box, every segment from a smooth point is smooth up to its far end.

    An affine argument may reach its singularity on the box, as x does in log x on [0, 1]: if it is
    not zero at the start of a segment and never changes sign, it can be zero only at the end.
    """
    for argument, signed in singularities(formula):
        values = span(argument)
        touches = values.low >= ZERO or (signed and values.high <= ZERO)
        if not (is_clear(values, signed) or (touches and is_affine(argument))):
            return False
    return True
