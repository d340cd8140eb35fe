"""Formulas as exact sums of monomials, so that like terms merge and cancel.

A formula maps each monomial to a rational coefficient that is not zero. A monomial is a product of
powers, and the base of a power is a column (a variable's number) or an `Atom`.

Rewriting never changes a value, but may extend a domain: x/x becomes 1. A lower bound on the result
is therefore one on the original. What the original needs in order to be defined is kept apart.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

from flint import fmpq

from .intervals import ONE, ZERO, UndefinedError
from .limits import MOST_BITS, MOST_DEPTH, MOST_POWER, MalformedError, UnprovedError, effort, spend

#: Pairs of a base and its exponent, in the order of the bases. A whole exponent is an `int`.
Monomial = tuple[tuple[Any, Any], ...]
#: Never changed once it has been returned.
Formula = dict[Monomial, fmpq]

#: The column of the continuous random value. Decisions have the columns from 0 up.
RANDOM = -1
#: A product of sums is multiplied out if that gives at most so many terms.
_MULTIPLIED_OUT = 64
_EXACT = {("exp", 0): 1, ("log", 1): 0, ("sin", 0): 0, ("cos", 0): 1, ("atan", 0): 0}


class Atom:
    """A function of a formula; "itself" makes a formula the base of a power.

    Equal atoms are one object. They are ordered by age, after all columns.
    """

    _ages = count()

    def __init__(self, function: str, argument: Formula) -> None:
        self.function, self.argument, self._age = function, argument, next(self._ages)
        self.columns = frozenset(columns(argument))
        self.depth: int = 1 + max((atom.depth for atom in _atoms(argument)), default=0)
        if self.depth > MOST_DEPTH:
            raise MalformedError(f"a formula is nested more than {MOST_DEPTH} deep")

    def __lt__(self, other: Any) -> bool:
        return isinstance(other, Atom) and self._age < other._age

    def __gt__(self, other: Any) -> bool:
        return not isinstance(other, Atom) or self._age > other._age


_known: WeakValueDictionary[Any, Atom] = WeakValueDictionary()


def key(formula: Formula) -> frozenset[Any]:
    """Return something hashable that equal formulas share, and no others."""
    spend(len(formula))
    return frozenset((monomial, int(c.p), int(c.q)) for monomial, c in formula.items())


def atom(function: str, argument: Formula) -> Atom:
    """Return the one atom of this function and argument."""
    name = function, key(argument)
    return _known.get(name) or _known.setdefault(name, Atom(function, argument))


def constant(number: Any) -> Formula:
    """Return the formula of a rational number."""
    return {(): fmpq(number)} if number else {}


def single(base: int | Atom, exponent: Any = 1) -> Formula:
    """Return the formula of one column or atom, or of its power."""
    return {((base, exponent),): ONE}


def number_in(formula: Formula) -> fmpq | None:
    """Return the rational number that a formula is, or None."""
    return formula.get((), ZERO) if len(formula) == (() in formula) else None


def columns(monomials: Iterable[Monomial]) -> set[int]:
    """Return the columns on which a formula depends."""
    found: set[int] = set()
    for monomial in monomials:
        for base, _ in monomial:
            own = base.columns if isinstance(base, Atom) else (base,)
            spend(1 + len(own) // 16)
            found.update(own)
    return found


def powers(formula: Formula, seen: set[Atom]) -> Iterator[tuple[Any, Any]]:
    """Yield every base with its exponent, also from inside the atoms that are not yet `seen`."""
    for monomial in formula:
        spend(1 + len(monomial))
        for base, exponent in monomial:
            yield base, exponent
            if isinstance(base, Atom) and base not in seen:
                seen.add(base)
                yield from powers(base.argument, seen)


def combine(terms: Iterable[tuple[Any, Formula]]) -> Formula:
    """Return Σ factor × formula, for rational factors."""
    total: Formula = {}
    for factor, formula in terms:
        work = 1
        for monomial, coefficient in formula.items():
            total[monomial] = found = total.get(monomial, ZERO) + factor * coefficient
            if (bits := found.height_bits()) > MOST_BITS:
                raise MalformedError(f"an exact number has more than {MOST_BITS:,} bits")
            work += 1 + effort(bits)
        spend(work)
    return {monomial: c for monomial, c in total.items() if c}


def difference(left: Formula, right: Formula) -> Formula:
    """Return left − right."""
    return combine([(ONE, left), (-ONE, right)])


def product(left: Formula, right: Formula) -> Formula:
    """Return left × right."""
    if min(len(left), len(right)) > 1 and len(left) * len(right) > _MULTIPLIED_OUT:
        left, right = single(atom("itself", left)), single(atom("itself", right))
    return combine(
        (c, {_joined(one, other): d for other, d in right.items()}) for one, c in left.items()
    )


def power(formula: Formula, exponent: Any) -> Formula:
    """Return a formula to a rational power. As in Python, 0⁰ is 1."""
    exponent = _exponent(exponent)
    if not exponent:
        return constant(1)
    if not formula and exponent < 0:
        raise UndefinedError("there is a division by zero")
    if not formula or exponent == 1:
        return formula
    if len(formula) == 1:
        ((monomial, c),) = formula.items()
        # Only a whole exponent may be passed on to the factors: the root of x² is not x.
        if isinstance(exponent, int) and (c.height_bits() - 1) * abs(exponent) < MOST_BITS // 2:
            return {tuple((b, _exponent(e * exponent)) for b, e in monomial): c**exponent}
        if c == ONE and len(monomial) == 1 and monomial[0][1] == 1:
            return single(monomial[0][0], exponent)
    return single(atom("itself", formula), exponent)


def call(function: str, argument: Formula) -> Formula:
    """Return a function of a formula."""
    if function == "itself":
        return argument
    if (number := number_in(argument)) is not None:
        if function == "positive":
            return constant(max(number, ZERO))
        if number.q == 1 and (function, int(number)) in _EXACT:
            return constant(_EXACT[function, int(number)])
    return single(atom(function, argument))


def substitute(formula: Formula, replacements: dict[Any, Formula]) -> Formula:
    """Replace columns and atoms. `replacements` gains the atoms that hold them."""
    terms = []
    for monomial, coefficient in formula.items():
        term = None
        for base, exponent in monomial:
            if isinstance(base, Atom) and base not in replacements:
                replacements[base] = call(base.function, substitute(base.argument, replacements))
            factor = replacements.get(base, single(base))
            factor = factor if exponent == 1 else power(factor, exponent)
            term = factor if term is None else product(term, factor)
        terms.append((coefficient, constant(1) if term is None else term))
    return combine(terms)


def gradient(formula: Formula, known: dict[Atom, Any] | None = None) -> Mapping[int, Formula]:
    """Return the derivatives that are not zero, by column."""
    known = {} if known is None else known
    terms: dict[int, list[tuple[Any, Formula]]] = {}
    for monomial, coefficient in formula.items():
        for base, exponent in monomial:
            outer = {_joined(monomial, ((base, -1),)): coefficient}
            if not isinstance(base, Atom):
                terms.setdefault(base, []).append((exponent, outer))
                continue
            if base not in known:
                inner = gradient(base.argument, known)
                known[base] = {j: product(_derivative(base), d) for j, d in inner.items()}
            for column, slope in known[base].items():
                terms.setdefault(column, []).append((exponent, product(outer, slope)))
    return {column: found for column, parts in terms.items() if (found := combine(parts))}


def _derivative(of: Atom) -> Formula:
    argument = of.argument
    match of.function:
        case "itself":
            return constant(1)
        case "exp":
            return single(of)
        case "log":
            return power(argument, -1)
        case "sin":
            return call("cos", argument)
        case "cos":
            return difference({}, call("sin", argument))
        case "atan":
            return power(combine([(ONE, constant(1)), (ONE, power(argument, 2))]), -1)
        case "positive":
            return call("step", argument)
    raise UnprovedError("a kink has no second derivative")


def _joined(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right:
        return left or right
    spend(len(left) + len(right))
    exponents = dict(left)
    for base, exponent in right:
        exponents[base] = _exponent(exponents.get(base, 0) + exponent)
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


def _exponent(number: Any) -> Any:
    if abs(number) > MOST_POWER:
        raise MalformedError(f"an exponent is larger than {MOST_POWER:,}")
    return int(number) if number.denominator == 1 else number


def _atoms(formula: Formula) -> Iterator[Atom]:
    return (base for monomial in formula for base, _ in monomial if isinstance(base, Atom))
