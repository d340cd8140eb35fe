"""CVXPY's problems, as they were written: each atom becomes an array of Pyomo's expressions.

None of CVXPY's reductions is used, so the variables and the rows stay the author's own.
"""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from ...core.errors import InputError
from ...solvers.compile.extremes import maximum, minimum
from ..to_pyomo import NamedModel

_SIGNS = {"nonneg": (0, math.inf), "pos": (0, math.inf), "nonpos": (-math.inf, 0)}
_SIGNS |= {"neg": (-math.inf, 0), "boolean": (0, 1)}
_LIMITS_OF: dict[str, Any] = {"Inequality": (None, 0.0), "NonPos": (None, 0.0)}
_LIMITS_OF |= {"NonNeg": (0.0, None), "Equality": (0.0, 0.0), "Zero": (0.0, 0.0)}
#: Atoms that only rearrange their arguments' entries.
_MOVES = {"index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"}
_MOVES |= {"Hstack", "Vstack", "Concatenate", "diag_mat", "upper_tri", "diag_vec"}
#: Other linear atoms, whose matrices are found column by column.
_LINEAR = ("cumsum", "Trace", "trace", "conv", "convolve", "kron")
_MOST_PROBED = 5_000


def _largest(terms: list[Any]) -> Any:
    return maximum(*terms) if terms[1:] else terms[0]


def _sum_of(function: Callable[[Any], Any], terms: list[Any]) -> Any:
    return pyo.quicksum(map(function, terms))


def _power(atom: Any, x: Any) -> Any:
    power = float(getattr(atom.p, "value", atom.p))
    return x ** (int(power) if power.is_integer() else power)


def _norm(atom: Any, terms: list[Any]) -> Any:
    if (power := float(atom.p)) < 1:
        raise InputError("CVXPY's pnorm is supported only for p of 1 or more")
    if power == 2:
        return pyo.sqrt(_sum_of(lambda x: x**2, terms))
    return _sum_of(lambda x: abs(x) ** power, terms) ** (1 / power)


#: Atoms that act on each entry, as functions of the atom and the entries.
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "AddExpression": lambda _, *terms: pyo.quicksum(terms),
    "NegExpression": lambda _, x: -x,
    "multiply": lambda _, x, y: x * y,
    "DivExpression": lambda _, x, y: x / y,
    "abs": lambda _, x: abs(x),
    "exp": lambda _, x: pyo.exp(x),
    "log": lambda _, x: pyo.log(x),
    "log1p": lambda _, x: pyo.log(1 + x),
    "logistic": lambda _, x: pyo.log(1 + pyo.exp(x)),
    "entr": lambda _, x: -x * pyo.log(x),
    "rel_entr": lambda _, x, y: x * pyo.log(x / y),
    "kl_div": lambda _, x, y: x * pyo.log(x / y) - x + y,
    "maximum": lambda _, *terms: maximum(*terms),
    "minimum": lambda _, *terms: minimum(*terms),
    "Power": _power,
    "PowerApprox": _power,
}
#: Atoms that reduce an axis, as functions of the atom and the entries along it.
_REDUCING: dict[str, Callable[..., Any]] = {
    "Sum": lambda _, terms: pyo.quicksum(terms),
    "max": lambda _, terms: _largest(terms),
    "min": lambda _, terms: minimum(*terms) if terms[1:] else terms[0],
    "norm1": lambda _, terms: _sum_of(abs, terms),
    "norm_inf": lambda _, terms: _largest([abs(x) for x in terms]),
    "log_sum_exp": lambda _, terms: pyo.log(_sum_of(pyo.exp, terms)),
    "quad_over_lin": lambda _, terms, over: _sum_of(lambda x: x**2, terms) / over.item(),
    **dict.fromkeys(("Pnorm", "PnormApprox"), _norm),
}
#: Atoms that CVXPY confines to less than the set on which their formula is defined.
_CONFINED = ("Power", "PowerApprox", "quad_over_lin")


def converted(problem: Any) -> NamedModel:
    """Return the model of a cvxpy.Problem. Its constraints are constraint[0], and so on."""
    return _Walker(problem).model


class _Walker:
    def __init__(self, problem: Any) -> None:
        self.model, self._known = NamedModel(), dict[int, tuple[Any, Any]]()
        self._domains: list[Any] = []
        for k, variable in enumerate(problem.variables()):
            # CVXPY's own names change with every model that is built.
            is_named = variable.name() != f"var{variable.id}"
            self._add_variable(variable.name() if is_named else f"var{k}", variable)
        sense = pyo.minimize if isinstance(problem.objective, cp.Minimize) else pyo.maximize
        objective = self._walk(problem.objective.expr).item()
        self.model.objective = pyo.Objective(expr=objective, sense=sense)
        for name, rows in (("constraint", problem.constraints), ("domain", self._domains)):
            for k, constraint in enumerate(rows):
                if (kind := type(constraint).__name__) not in _LIMITS_OF:
                    raise InputError(f"CVXPY's constraint {kind} is not supported")
                lower, upper = _LIMITS_OF[kind]
                for at, body in np.ndenumerate(self._walk(constraint.expr)):
                    self.model.row(_member(name, (k, *at)), lower, body, upper)

    def _add_variable(self, name: str, variable: Any) -> None:
        given = {k: v for k, v in variable.attributes.items() if v is not None and v is not False}
        ends = given.pop("bounds", (None, None))
        lower, upper = (
            np.broadcast_to(
                none if end is None else _dense(getattr(end, "value", end)), variable.shape
            )
            for end, none in zip(ends, (-math.inf, math.inf), strict=True)
        )
        for key, value in given.items():
            if value is not True or key not in (*_SIGNS, "integer"):
                raise InputError(
                    f"the attribute '{key}' of '{name}' is not supported as it is given"
                )
            low, high = _SIGNS.get(key, (-math.inf, math.inf))
            lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        members, is_integer = (
            np.empty(variable.shape, object),
            bool({"integer", "boolean"} & {*given}),
        )
        for at in np.ndindex(variable.shape):
            limits = float(lower[at]), float(upper[at])
            members[at] = self.model.variable(_member(name, at), *limits, is_integer)
        self._known[id(variable)] = members, variable

    def _walk(self, atom: Any) -> Any:
        if id(atom) not in self._known:  # holding the atom keeps its id from being given to another
            found = self._atom(atom) if atom.variables() else _dense(atom.value).astype(object)
            self._known[id(atom)] = found.reshape(atom.shape), atom
        return self._known[id(atom)][0]

    def _atom(self, atom: Any) -> Any:
        kind, parts = type(atom).__name__, [self._walk(argument) for argument in atom.args]
        if kind in _CONFINED:
            self._domains += [row for row in atom.domain if row.variables()]
        if kind in _ELEMENTWISE:
            entries = zip(*(np.broadcast_to(part, atom.shape).flat for part in parts), strict=True)
            return _array([_ELEMENTWISE[kind](atom, *each) for each in entries])
        if kind in _REDUCING:
            axis, count = getattr(atom, "axis", None), atom.size
            axes = list(range(parts[0].ndim)) if axis is None else np.atleast_1d(axis).tolist()
            lines = np.moveaxis(parts[0], axes, range(-len(axes), 0)).reshape(count, -1)
            return _array([_REDUCING[kind](atom, list(line), *parts[1:]) for line in lines])
        if kind == "MulExpression" and max(part.ndim for part in parts) <= 2:
            return _product(*parts)
        if kind == "QuadForm":
            return _product(parts[0].ravel(), _product(parts[1], parts[0].ravel()))
        if kind in ("psd_wrap", "nonneg_wrap", "nonpos_wrap", "symmetric_wrap"):
            return parts[0]
        if kind in _MOVES:
            # Applied to the entries' numbers, from 1, the atom says where each goes.
            ends = np.cumsum([part.size for part in parts])
            places = [
                np.arange(end - part.size + 1.0, end + 1).reshape(part.shape)
                for part, end in zip(parts, ends, strict=True)
            ]
            every = _array([0.0, *(entry for part in parts for entry in part.flat)])
            return every[_dense(atom.numeric(places)).astype(int).ravel()]
        if kind in _LINEAR and sum(bool(argument.variables()) for argument in atom.args) == 1:
            return _probed(atom, parts)
        raise InputError(f"CVXPY's atom {kind} is not supported")


def _probed(atom: Any, parts: list[Any]) -> Any:
    (k,) = (k for k, argument in enumerate(atom.args) if argument.variables())
    if parts[k].size > _MOST_PROBED:
        raise InputError(f"CVXPY's {type(atom).__name__} takes up to {_MOST_PROBED:,} entries")
    given, columns = [p if j == k else p.astype(float) for j, p in enumerate(parts)], []
    for unit in np.eye(parts[k].size):
        given[k] = unit.reshape(parts[k].shape)
        columns.append(_dense(atom.numeric(given)).ravel())
    return _product(np.transpose(columns).astype(object), parts[k].ravel())


def _product(left: Any, right: Any) -> Any:
    """Return the entries of a matrix product, without the terms that are zero."""
    if not (left.ndim and right.ndim):
        return _array([x * y for x in left.flat for y in right.flat])
    rows, columns = np.atleast_2d(left), right.reshape(len(right), -1).T

    def counts(pair: tuple[Any, Any]) -> bool:
        return not any(isinstance(factor, float) and factor == 0 for factor in pair)

    pairs = (filter(counts, zip(row, column, strict=True)) for row in rows for column in columns)
    return _array([pyo.quicksum(x * y for x, y in each) for each in pairs])


def _array(entries: list[Any]) -> Any:
    return np.fromiter(entries, object, len(entries))


def _dense(value: Any) -> Any:
    if value is None or np.iscomplexobj(value):
        raise InputError("a CVXPY Parameter has no value, or a constant is complex")
    return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=float)


def _member(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name
