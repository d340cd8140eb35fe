"""The value of a formula at many points at once.

Points are a column and members a row, so that they broadcast. An integral adds an axis in front.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy import special
from scipy.optimize.elementwise import find_root

from .symbols import Expr, NotDerivedError, Total

#: The value of each symbol: a number or an array.
Values = Mapping[Expr, Any]
#: A `margin` within this of zero is rounding.
ROUNDING = 1e-11


def _lambert(z: Any, branch: float = 0) -> Any:
    found = special.lambertw(z, int(branch))
    return np.where(found.imag == 0, found.real, np.nan)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Max": lambda *terms: reduce(np.maximum, terms),
    "Min": lambda *terms: reduce(np.minimum, terms),
    "Pow": np.power,
    "Abs": np.abs,
    "LambertW": _lambert,
    "normal_pdf": lambda z: np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi),
    "normal_cdf": special.ndtr,
    "normal_quantile": special.ndtri,
    "lowergamma": lambda a, z: special.gamma(a) * special.gammainc(a, z),
    **{name: getattr(special, name) for name in ("gamma", "erf")},
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "asin", "acos")},
    **{
        name: getattr(np, name)
        for name in ("atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
    },
}
KNOWN = {*_FUNCTIONS, "Total"}


@np.errstate(all="ignore")
def value(formula: Expr, at: Values) -> Any:
    """Return the value, which is NaN where it is not real."""
    return _value(formula, dict(at))


def _value(formula: Expr, known: dict[Expr, Any]) -> Any:
    if formula not in known:
        known[formula] = _computed(formula, known)
    return known[formula]


def _computed(formula: Expr, known: dict[Expr, Any]) -> Any:
    if formula.is_Atom:
        return np.float64(formula if formula.is_number and formula.is_extended_real else np.nan)
    if isinstance(formula, Total):
        terms = _value(formula.args[0], known)
        return terms.sum(axis=-1, keepdims=terms.ndim > 1)
    if isinstance(formula, sp.Integral):
        return _integral(formula, known)
    if (name := type(formula).__name__) not in _FUNCTIONS:
        raise NotDerivedError(f"the function {name} has no place in a formula")
    return _FUNCTIONS[name](*(_value(argument, known) for argument in formula.args))


def _integral(formula: Expr, known: dict[Expr, Any]) -> Any:
    """The tanh-sinh rule. An infinite range is mapped to a finite one by a tangent."""
    ((variable, *ends),) = formula.limits
    low, high = (_value(end, known) for end in ends)
    at = {symbol: known[symbol] for symbol in formula.free_symbols if symbol in known}
    depth = max([2, *map(np.ndim, at.values())])
    is_endless = any(end.is_infinite for end in ends)
    step = 1 / 48 if is_endless else 1 / 8
    steps = np.arange(-3, 3 + step / 2, step).reshape(-1, *[1] * depth)
    shares = special.expit(np.pi * np.sinh(steps))
    low, high = (np.arctan(low), np.arctan(high)) if is_endless else (low, high)
    weights = (high - low) * step * np.pi * np.cosh(steps) * shares * shares[::-1]
    nodes = low + (high - low) * shares
    nodes, weights = (
        (np.tan(nodes), weights / np.cos(nodes) ** 2) if is_endless else (nodes, weights)
    )
    return (weights * _value(formula.function, {**at, variable: nodes})).sum(axis=0)


@np.errstate(all="ignore")
def margin(formula: Expr, at: Values) -> Any:
    """Return the value as a share of its terms, so from −1 to 1; of members, the least."""
    known = dict(at)

    def size(part: Expr) -> Any:
        if part.is_Add or part.is_Mul:
            return _FUNCTIONS[type(part).__name__](*map(size, part.args))
        return np.abs(_value(part, known)) + isinstance(part, sp.log)

    found = _value(formula, known)
    share = np.where(np.isinf(found) | (found == 0), np.sign(found), found / size(formula))
    return share.min(axis=-1, keepdims=share.ndim > 1) if share.ndim else share


def number(formula: Expr, at: Values) -> float:
    """Return the value at one point; of members, their mean."""
    return float(np.mean(value(formula, at)))


@dataclass(frozen=True)
class Root:
    """An unknown with no closed form: the one zero of `equation` from `low` to `high`."""

    unknown: Expr
    equation: Expr
    low: Expr = -sp.oo
    high: Expr = sp.oo

    @np.errstate(all="ignore")
    def solved(self, at: Values, fineness: int = 1) -> Any:
        """Return a column of zeros, with NaN where a scan does not find exactly one."""
        columns = [s for s in self.equation.free_symbols if np.ndim(at.get(s, 0)) == 2]
        ends = [np.ravel(value(end, at)) for end in (self.low, self.high)]
        low, high, *given = np.broadcast_arrays(*ends, *(at[s].ravel() for s in columns))

        def miss(z: Any, *given: Any) -> Any:
            here = {s: column[:, None] for s, column in zip(columns, given, strict=True)}
            return value(self.equation, {**at, **here, self.unknown: z[:, None]}).ravel()

        if self.low.is_infinite or self.high.is_infinite:
            steps = np.append(0, np.geomspace(1e-9, 1e12, 42 * fineness + 1))[:, None]
            sides = (-steps[::-1], self.low), (steps, self.high)
            start = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0))
            grid = start + np.vstack([side for side, end in sides if end.is_infinite])
        else:
            grid = np.linspace(low, high, 4 * fineness + 1)
        signs = np.sign([miss(row, *given) for row in grid])
        changes = (signs[:-1] * signs[1:] <= 0) & (signs[1:] != 0)
        place, each = changes.argmax(axis=0), np.arange(len(low))
        is_one = (changes.sum(axis=0) == 1) & (low <= high)
        bracket = np.where(is_one, grid[place, each], np.nan), grid[place + 1, each]
        return np.where(is_one, find_root(miss, bracket, args=given).x, np.nan)[:, None]
