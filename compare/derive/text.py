"""Formulas as text, in Python's syntax, and with names for their long parts."""

import builtins
import keyword
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count

import sympy as sp

from .numeric import KNOWN, Values, number
from .symbols import Expr, Member, Total, in_sympy_terms
from .tidy import length

_MOST_REPEATED, _SHORTEST_REPEATED = 4, 6


class Cases(sp.Tuple):
    """Pairs of a formula and its condition. SymPy's `Piecewise` would rewrite conditions."""


class Writer:
    """Writes formulas for a reader, or so that `sympy.sympify` reads them."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._index = self.fresh("i")
        #: What each name, or each function of one argument, stands for.
        self.definitions: dict[Expr, Expr] = {}
        self._repeated: dict[Expr, Expr] = {}
        self._own: list[Expr] = []
        self._argument = sp.Symbol(self.fresh("t"), real=True)
        self._names: dict[Expr, str] = {}
        self._stems: dict[str, str] = {}
        self._at: Values = {}
        self._for_sympy = False

    def fresh(self, stem: str, numbered: bool = False) -> str:
        """Return a name that nothing else has."""
        names = (f"{stem}{k or ''}" for k in count(int(numbered)))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def call(self, unknown: Expr, name: str | None, stem: str = "x") -> None:
        """Give an unknown this name, or else the one that all of its kind have."""
        if name is None and stem not in self._stems:
            self._stems[stem] = self.fresh(stem)
        self._names[unknown] = name or self._stems[stem]

    def with_sums_named(self, formula: Expr) -> Expr:
        """Name each sum over members, and each integral that holds only parameters."""

        def named(part: Expr) -> Expr:
            moving = [s for s in part.free_symbols if s.is_Dummy]
            if isinstance(part, sp.Integral):
                part = part.xreplace({part.variables[0]: self._argument})
                if moving:
                    return part
            elif len(moving) > 1:
                return part
            meaning = part.xreplace(dict.fromkeys(moving, self._argument))
            if meaning not in self.definitions.values():
                stem = "J" if isinstance(part, sp.Integral) else "D" if moving else "mu"
                name = self.fresh(stem, numbered=True)
                self.definitions[
                    sp.Function(name)(self._argument) if moving else sp.Symbol(name)
                ] = meaning
            name = next(name for name, known in self.definitions.items() if known == meaning)
            return name.func(*moving) if moving else name

        return formula.replace(lambda part: isinstance(part, Total | sp.Integral), named)

    def name_repeated(self, formulas: Sequence[Expr], at: Values) -> None:
        """Name the parts whose repetition costs a reader most."""
        self._at = at
        for _ in range(_MOST_REPEATED):
            shown = [*map(self._short, formulas), *(self.definitions[n] for n in self._own)]
            parts = Counter(
                p for f in shown for p in sp.preorder_traversal(f) if self._may_be_named(p)
            )
            saved = {p: (n - 1) * length(p) - n - 3 for p, n in parts.items()}
            if max(saved.values(), default=0) < _SHORTEST_REPEATED / 2:
                return
            part = max(saved, key=lambda p: saved[p])
            name = sp.Symbol(self.fresh("k", numbered=True))
            sign = -1 if part.is_Add and self._is_negative(part) else 1
            for known in self._own:
                self.definitions[known] = self.definitions[known].xreplace({part: sign * name})
            self._repeated[part], self.definitions[name] = sign * name, sign * part
            self._own.append(name)

    def _may_be_named(self, part: Expr) -> bool:
        if not isinstance(part, sp.Expr):
            return False
        is_own = all(type(s) is sp.Symbol and s != self._argument for s in part.free_symbols)
        is_reciprocal = part.is_Pow and part.exp.is_negative
        return not is_reciprocal and is_own and length(part) >= _SHORTEST_REPEATED

    def _short(self, formula: Expr) -> Expr:
        for part, name in self._repeated.items():
            formula = formula.xreplace({part: name})
        return formula

    def written(self, formula: Expr, at: Values) -> str:
        """Return it for a reader. A sum among factors is turned so that it is positive at `at`."""
        self._at, self._for_sympy = at, False
        return self._text(self._short(self.with_sums_named(formula)))

    def defined(self, at: Values) -> dict[str, str]:
        """Return the definitions, each after those that it uses."""
        self._at, self._for_sympy, found = at, False, {}
        while waiting := [name for name in self.definitions if self._text(name) not in found]:
            name = next(
                n
                for n in waiting
                if not any(self.definitions[n].has(o if o.is_Symbol else o.func) for o in waiting)
            )
            found[self._text(name)] = self._text(self.definitions[name])
        return found

    def for_sympy(self, formula: Expr, at: Values) -> str:
        """Return it whole, but for the names of sums."""
        self._at, self._for_sympy = at, True
        return self._text(in_sympy_terms(self.with_sums_named(formula)))

    def _text(self, part: Expr) -> str:
        if part.is_Symbol:
            return self._name(part)
        if part.is_Rational:
            return _fraction(part)
        if part.is_Add:
            size, whole = part.primitive()
            if 1 < size.q < 1000 and all(term.as_coeff_Mul()[0].q > 1 for term in part.args):
                return self._product(sp.Mul(size, whole, evaluate=False))
            terms = list(map(self._text, part.as_ordered_terms()))
            terms.insert(0, terms.pop(next((k for k, t in enumerate(terms) if t[0] != "-"), 0)))
            return terms[0] + "".join(
                f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:]
            )
        if part.is_Mul or part.is_Pow:
            return self._product(part)
        if isinstance(part, Total):
            return f"Sum({self._text(part.args[0])}, ({self._index}, 1, {part.args[1]}))"
        if isinstance(part, sp.Integral):
            return f"Integral({self._text(part.function)}, {self._text(part.limits[0])})"
        if isinstance(part, sp.Le | sp.Lt | sp.And | sp.Or):
            return self._logic(part)
        if isinstance(part, Cases) and not self._for_sympy:
            cases = [
                f"{self._text(then)} if {self._text(test)} else " for then, test in part.args[:-1]
            ]
            return "".join(cases) + self._text(part.args[-1][0])
        if not part.args:
            is_ambiguous = part is sp.pi and "pi" in self._taken
            return "exp(1)" if part is sp.E else "acos(-1)" if is_ambiguous else str(part)
        name = {"Tuple": "", "Cases": "Piecewise"}.get(type(part).__name__, type(part).__name__)
        texts = (self._product(a, True) if a.is_Mul else self._text(a) for a in part.args)
        return f"{name}({', '.join(texts)})"

    def _name(self, symbol: Expr) -> str:
        name: str = self._names.get(symbol, symbol.name)
        if isinstance(symbol, Member) and name.isidentifier():
            return f"{name}({self._index})"
        is_taken = name in ("pi", "oo") or (
            self._for_sympy and (hasattr(sp, name) or hasattr(builtins, name))
        )
        is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
        return name if is_plain and not is_taken else f"Symbol({name!r})"

    def _logic(self, part: Expr) -> str:
        if part.is_Relational:
            small, large = map(self._text, part.args)
            if part.rhs.is_Symbol and (not part.lhs.is_Symbol or large < small):
                return f"{large} {part.rel_op.replace('<', '>')} {small}"
            return f"{small} {part.rel_op} {large}"
        if self._for_sympy:
            return (" & " if isinstance(part, sp.And) else " | ").join(
                f"({self._text(a)})" for a in part.args
            )
        if isinstance(part, sp.Or):
            return " or ".join(
                f"({self._text(a)})" if isinstance(a, sp.And) else self._text(a) for a in part.args
            )
        rest, texts = list(part.args), []
        for low, high in ((a, b) for a in part.args for b in part.args):
            if low in rest and high in rest and low.rhs == high.lhs and low.rhs.is_Symbol:
                first, middle, last = map(self._text, (*low.args, high.rhs))
                texts.append(f"{first} {low.rel_op} {middle} {high.rel_op} {last}")
                rest = [each for each in rest if each not in (low, high)]
        return " and ".join([*texts, *map(self._text, rest)])

    def _product(self, product: Expr, is_argument: bool = False) -> str:
        """All square roots go under one sign. In an argument, a sum takes in a leading minus."""
        size, factors = product.as_coeff_mul()
        sides: tuple[list[Expr], ...] = [], [], [], []  # above and below; and those under the root
        for factor in factors:
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if base.is_Add and power.is_Integer:
                common, base = base.primitive() if base.primitive()[0].q < 1000 else (1, base)
                turns = size < 0 and power.is_odd if is_argument else self._is_negative(base)
                common, base = (-common, -base) if turns else (common, base)
                size *= common**power
            if (
                isinstance(base, sp.log)
                and power == 1
                and sp.denom(base.args[0]) != 1
                and self._is_negative(base)
            ):
                base, size = sp.log(1 / base.args[0]), -size
            is_below = not power.is_Add and self._is_negative(power)
            if abs(power) != sp.S.Half:
                sides[is_below].append((base, -power if is_below else power))
            elif (
                base.is_Integer
                and size.q % base == 0
                and len(product.atoms(sp.Pow)) > 1
                and any(f.is_Pow and abs(f.exp) == sp.S.Half and f != factor for f in factors)
            ):
                size = size * base
                sides[3].append((base, sp.S.One))
            else:
                sides[2 + is_below].append((base, sp.S.One))
        above, below, over, under = ([self._power(*each) for each in side] for side in sides)
        if len(over + under) == 1:
            (above if over else below).append(f"sqrt({self._text((sides[2] + sides[3])[0][0])})")
        elif over or under:
            (above if over else below).append(
                f"sqrt({_quotient(over, under) if over else _quotient(under, [])})"
            )
        top, _, bottom = _fraction(abs(size)).partition("/")
        return "-" * bool(size < 0) + _quotient(
            [top] * (top != "1") + above, [bottom] * bool(bottom) + below
        )

    def _is_negative(self, part: Expr) -> bool:
        for _ in self.definitions:
            part = part.xreplace({n: d for n, d in self.definitions.items() if n.is_Symbol})
        is_known = all(type(f).__name__ in KNOWN for f in part.atoms(sp.Function))
        return is_known and number(part, self._at) < 0

    def _power(self, base: Expr, power: Expr) -> str:
        def grouped(part: Expr) -> str:
            text = self._text(part)
            is_whole = (
                part.is_Function
                or part.is_Symbol
                or isinstance(part, sp.Integral)
                or text.replace(".", "").isalnum()
            )
            return text if is_whole or part in (sp.E, sp.pi) else f"({text})"

        return grouped(base) if power == 1 else f"{grouped(base)}**{grouped(power)}"


def _quotient(above: list[str], below: list[str]) -> str:
    top, bottom = "*".join(above) or "1", "*".join(below)
    return f"{top}/({bottom})" if len(below) > 1 else f"{top}/{bottom}" if below else top


def _fraction(size: Expr) -> str:
    """A fraction is written as a decimal if that is shorter, or if it is too long to read."""
    decimal = repr(float(size))
    is_long = size.q > 1e9 or (size.q > 12 and len(decimal) <= len(str(size)) and abs(size.p) > 1)
    return decimal if is_long or abs(size.p) > 1e17 else str(size)
