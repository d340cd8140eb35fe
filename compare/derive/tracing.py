"""Run a study's own code on numbers that remember their formulas.

A `Traced` has a value, so the code runs as ever, and takes its branches. Each comparison is noted,
because the formulas hold only where it comes out the same. A `Traced` is not a float, so whatever
makes one of it, and so loses the formula, is noticed too.
"""

import inspect
import math
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp
from pyomo.common.numeric_types import RegisterNumericType
from scipy import stats

from .laws import METHODS, law_of
from .symbols import Expr, LambertW, NotDerivedError, exact, normal_cdf, normal_quantile

#: A formula of more operations than this is an iteration, and is not followed.
_LARGEST = 400
_ARITHMETIC = {
    "add": "add",
    "subtract": "sub",
    "multiply": "mul",
    "divide": "truediv",
    "power": "pow",
}
_ORDER = {"less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge"}
_CIRCULAR = [f"{f}{h}" for f in ("sin", "cos", "tan") for h in ("", "h")]
#: By their names in `math`, NumPy, SciPy and Pyomo.
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{name: getattr(sp, name) for name in ("sqrt", "cbrt", "exp", "log", "gamma", *_CIRCULAR)},
    **{f"{a}{name}": getattr(sp, f"a{name}") for name in _CIRCULAR for a in ("a", "arc")},
    "log10": lambda x: sp.log(x, 10),
    "log2": lambda x: sp.log(x, 2),
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
    "square": lambda x: x**2,
    "pow": operator.pow,
    "hypot": lambda x, y: sp.sqrt(x**2 + y**2),
    "ndtr": normal_cdf,
    "ndtri": normal_quantile,
    "erf": lambda x: 2 * normal_cdf(sp.sqrt(2) * x) - 1,
    "erfinv": lambda x: normal_quantile((1 + x) / 2) / sp.sqrt(2),
    "_lambertw": lambda x, branch, _: LambertW(x, *[branch] * bool(branch)),
}


@dataclass
class Trace:
    """What a run of the study's code did with the symbols."""

    #: The formulas that were found to be at least 0, and whether each must be above it.
    path: dict[Expr, bool] = field(default_factory=dict)
    #: Where a formula was first turned into a plain number.
    lost: str | None = None
    #: The symbols that were used as whole numbers.
    whole: set[Expr] = field(default_factory=set)


_trace = Trace()


def formula_of(given: Any) -> Expr:
    """Return the formula of a traced or a plain number."""
    given = given.item() if isinstance(given, np.ndarray | np.generic) else given
    return given.formula if isinstance(given, Traced) else exact(float(given))


def _is_number(given: Any) -> bool:
    return isinstance(given, Real) or (isinstance(given, np.ndarray) and not given.ndim)


def _plain(given: Any) -> Any:
    given = given.item() if isinstance(given, np.ndarray) and not given.ndim else given
    return given.value if isinstance(given, Traced) else given


def _applied(numeric: Callable[..., Any], symbolic: Callable[..., Expr], *given: Any) -> Any:
    if not all(map(_is_number, given)):
        return NotImplemented
    found, own = numeric(*map(_plain, given)), [each for each in given if isinstance(each, Traced)]
    if (size := 1 + sum(each.size for each in own)) > _LARGEST / (20 if _trace.lost else 1):
        return own[0]._lose(lambda _: found)
    formula = symbolic(*map(formula_of, given))
    return (
        Traced(float(found.real), formula, size)
        if formula.free_symbols and not found.imag
        else found
    )


def _compared(name: str, left: Any, right: Any) -> Any:
    if not _is_number(right):
        return NotImplemented
    holds, gap = (
        bool(getattr(operator, name)(_plain(left), _plain(right))),
        formula_of(left) - formula_of(right),
    )
    if gap.free_symbols and not gap.has(sp.oo, -sp.oo, sp.nan):
        _trace.path[gap if holds == (name[0] == "g") else -gap] = holds == (name[1] == "t")
    return holds


class Traced:
    """A number, and its formula."""

    def __init__(self, value: float, formula: Expr, size: int = 1) -> None:
        self.value, self.formula, self.size = value, formula, size

    def _lose(self, convert: Callable[..., Any], *more: Any) -> Any:
        frame = inspect.currentframe()
        while frame and (
            frame.f_globals is globals() or "site-packages" in frame.f_code.co_filename
        ):
            frame = frame.f_back
        place = f"{frame.f_code.co_name}, line {frame.f_lineno}" if frame else "the study"
        names = ", ".join(sorted(symbol.name for symbol in self.formula.free_symbols))
        _trace.lost = _trace.lost or f"a formula in {names} is made a plain number in {place}"
        return convert(self.value, *map(_plain, more))

    def __float__(self) -> float:
        return float(self._lose(float))

    def __int__(self) -> int:
        _trace.whole |= self.formula.free_symbols
        return int(self._lose(int))

    __index__ = __int__

    def _equals(self, other: Any) -> bool:
        """Pyomo drops a term that is 0, which a maximum may be here and not elsewhere."""
        if self.value != _plain(other) or self.formula == formula_of(other):
            return bool(self.value == _plain(other))
        is_pyomo = sys._getframe(2).f_globals.get("__name__", "").startswith("pyomo.")
        return not is_pyomo and bool(self._lose(operator.eq, other))

    def __eq__(self, other: object) -> Any:
        return self._equals(other) if _is_number(other) else NotImplemented

    def __bool__(self) -> bool:
        return not self._equals(0)

    def __hash__(self) -> int:
        return hash(self.value)

    def __format__(self, form: str) -> str:
        return format(self.value, form)

    def __repr__(self) -> str:
        return repr(self.value)

    def __neg__(self) -> "Traced":
        return Traced(-self.value, -self.formula, self.size)

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return Traced(abs(self.value), sp.Abs(self.formula), self.size)

    real = property(__pos__)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        name = ufunc.__name__
        extremes = {"maximum": sp.Max, "minimum": sp.Min, "absolute": sp.Abs, "fabs": sp.Abs}
        if method == "__call__" and not options and all(map(_is_number, given)):
            if name in _ORDER:
                return _compared(_ORDER[name], *given)
            symbolic = getattr(operator, _ARITHMETIC.get(name, ""), None)
            if symbolic := symbolic or (FUNCTIONS | extremes).get(name):
                return _applied(ufunc, symbolic, *given)
        if name in _ARITHMETIC or name in _ORDER or name in (*extremes, "negative"):
            return getattr(ufunc, method)(*(np.asarray(each, object) for each in given), **options)
        return getattr(ufunc, method)(
            *(float(g) if isinstance(g, Traced) else g for g in given), **options
        )


def _give_methods() -> None:
    def give(name: str, method: Callable[..., Any]) -> None:
        setattr(Traced, name, lambda self, *more: method(self, *more))

    for name in _ARITHMETIC.values():
        apply = partial(_applied, getattr(operator, name), getattr(operator, name))
        give(f"__{name}__", apply)
        give(f"__r{name}__", lambda right, left, apply=apply: apply(left, right))
    for name in _ORDER.values():
        give(f"__{name}__", partial(_compared, name))
    for name in FUNCTIONS.keys() & vars(np):  # an array of objects asks each for the method
        give(name, partial(_applied, getattr(np, name), FUNCTIONS[name]))
    lossy = {"round": round, "floor": math.floor, "ceil": math.ceil, "trunc": math.trunc}
    for name, convert in (lossy | {"mod": operator.mod, "floordiv": operator.floordiv}).items():
        give(f"__{name}__", lambda self, *more, convert=convert: self._lose(convert, *more))
    Real.register(Traced)
    RegisterNumericType(Traced)


_give_methods()


def _in_math(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def function(*given: Any) -> Any:
        if any(isinstance(each, Traced) for each in given):
            return _applied(original, FUNCTIONS[name], *given)
        return original(*given)

    return function


def _in_stats(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def method(family: Any, *given: Any, **named: Any) -> Any:
        found = original(family, *map(_plain, given), **{k: _plain(v) for k, v in named.items()})
        traced = [each for each in (*given, *named.values()) if isinstance(each, Traced)]
        if not traced:
            return found
        count = int(name != "mean")
        try:
            law = law_of(family(*given[count:], **named), formula_of)
            formula = METHODS[name](law, *map(formula_of, given[:count]))
        except (NotDerivedError, TypeError):
            return traced[0]._lose(lambda _: found)
        return Traced(float(found), formula)

    return method


@contextmanager
def tracing(*functions: Any) -> Iterator[Trace]:
    """Note what is done in the block, in which `math` and `scipy.stats` take traced numbers.

    The modules of `functions` may have imported names from `math`. Those are replaced too.
    """
    global _trace
    _trace = Trace()
    spaces = [getattr(inspect.unwrap(f), "__globals__", {}) for f in functions if f]
    own = {getattr(math, n): _in_math(n, getattr(math, n)) for n in FUNCTIONS.keys() & vars(math)}
    with ExitStack() as undo:
        for space in (vars(sys.modules["math"]), *spaces):
            for name, original in list(space.items()):
                if inspect.isbuiltin(original) and original in own:
                    space[name] = own[original]
                    undo.callback(space.__setitem__, name, original)
        for name in METHODS:
            original = getattr(stats.rv_continuous, name)
            setattr(stats.rv_continuous, name, _in_stats(name, original))
            undo.callback(setattr, stats.rv_continuous, name, original)
        yield _trace
