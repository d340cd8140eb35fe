"""A tape, differentiated once by CasADi and evaluated over many scenarios."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from ...core.arrays import Floats, Indices
from . import terms
from .columns import ByColumn
from .tape import CURVED, Tape

Mapped = Callable[[Sequence[Floats]], list[Floats]]

_FEWEST_BY_COLUMN = 400
#: One point is often read several times. Up to this many numbers, the last answer is kept.
_MOST_REMEMBERED = 60_000
#: Beyond this many operations, merging the equal ones takes longer than it saves.
_MOST_MERGED = 200_000
#: Up to this many operations in all, a mapped function is kept for the next chunk of its size.
_MOST_KEPT_MAPPED = 2_000_000


class Kernel:
    """A scenario's values, limits and derivatives, as functions of (x, constants, randoms)."""

    def __init__(self, tape: Tape, constants: int, randoms: int) -> None:
        self.tape = tape
        sizes = {"x": len(tape.variable_limits), "c": constants, "q": randoms}
        inputs = [casadi.SX.sym(name, size) for name, size in sizes.items()]
        x, c, q = (symbol.elements() for symbol in inputs)
        self._inputs, self._values = inputs, tape.run(x, c, q, casadi)

        def column(places: Sequence[int]) -> Any:
            return _column([self._values[place] for place in places])

        objective, rows = column([tape.objective]), column(tape.rows)
        weight, multipliers = casadi.SX.sym("w"), casadi.SX.sym("y", len(tape.rows))
        lagrangian = weight * objective + casadi.dot(multipliers, rows)
        jacobian = casadi.jacobian(rows, inputs[0])
        hessian = casadi.triu(casadi.hessian(lagrangian, inputs[0])[0])
        self.jacobian_rows, self.jacobian_columns = _pattern(jacobian)
        self.hessian_rows, self.hessian_columns = _pattern(hessian)
        self.curved_rows = np.array([tape.degrees[row] == CURVED for row in tape.rows], dtype=bool)
        outputs = {
            "values": [objective, rows],
            "derivatives": [casadi.densify(casadi.gradient(objective, inputs[0])), _flat(jacobian)],
            "hessian": [_flat(hessian)],
            "limits": [
                column([pair[side] for pair in pairs])
                for pairs in (tape.variable_limits, tape.row_limits)
                for side in (0, 1)
            ],
        }
        self._functions = {
            name: _function(name, inputs + [weight, multipliers] * (name == "hessian"), results)
            for name, results in outputs.items()
        }

    def over(self, name: str, count: int, shared_constants: bool) -> Mapped:
        """Return one of the functions, mapped over `count` scenarios."""
        if name not in self._functions:
            self._functions[name] = self._magnitudes() if name == "magnitudes" else self._changes()
        if count == 1:
            return Call(self._functions[name])
        if count >= _FEWEST_BY_COLUMN and (by_column := _by_column(self, name)):
            return by_column
        is_small = count * len(self.tape.nodes) <= _MOST_KEPT_MAPPED
        return Call(
            (_mapped if is_small else _mapped.__wrapped__)(self, name, count, shared_constants)
        )

    def _magnitudes(self) -> Any:
        multipliers = casadi.SX.sym("y", len(self.tape.rows))
        sizes = terms.magnitudes(self.tape, self._values, multipliers)
        inputs = [*self._inputs, multipliers]
        return _function("magnitudes", inputs, list(map(casadi.densify, sizes)))

    def _changes(self) -> Any:
        tape, other = self.tape, casadi.SX.sym("other", len(self.tape.variable_limits))
        _, constants, randoms = (part.elements() for part in self._inputs)
        there = tape.run(other.elements(), constants, randoms, casadi)
        moves = terms.changes(tape, self._values, there)
        results = [_column([moves[p] for p in places]) for places in ([tape.objective], tape.rows)]
        return _function("changes", [*self._inputs, other], results)


@lru_cache(maxsize=48)
def _by_column(kernel: Kernel, name: str) -> ByColumn | None:
    return ByColumn.of(kernel._functions[name])


@lru_cache(maxsize=48)
def _mapped(kernel: Kernel, name: str, count: int, shared_constants: bool) -> Any:
    function = kernel._functions[name]
    shared = [shared_constants and place == 1 for place in range(function.n_in())]
    return function.map(count, shared, [False] * function.n_out())


@lru_cache(maxsize=16)
def kernel_for(tape: Tape, constants: int, randoms: int) -> Kernel:
    """Return the tape's kernel. Every point of a sweep and every refinement finds it here."""
    return Kernel(tape, constants, randoms)


class Call:
    """A CasADi function, to be called on flat arrays, with no conversions."""

    def __init__(self, function: Any) -> None:
        self._function = function  # the buffer does not keep it alive
        self.buffer, self._evaluate = function.buffer()
        self._sizes = [function.nnz_out(place) for place in range(function.n_out())]
        self._last: tuple[bytes | None, list[Floats]] = None, []

    def __call__(self, arguments: Sequence[Floats]) -> list[Floats]:
        held = [np.ascontiguousarray(argument, dtype=float).ravel() for argument in arguments]
        if sum(map(len, held)) > _MOST_REMEMBERED:
            return self._results(held)
        if (key := b"".join(argument.data for argument in held)) != self._last[0]:
            self._last = key, self._results(held)
        return [result.copy() for result in self._last[1]]

    def _results(self, arguments: list[Floats]) -> list[Floats]:
        results = [np.empty(size) for size in self._sizes]
        for place, argument in enumerate(arguments):
            self.buffer.set_arg(place, argument.data)
        for place, result in enumerate(results):
            self.buffer.set_res(place, result.data)
        self._evaluate()
        return results


def _function(name: str, inputs: list[Any], results: list[Any]) -> Any:
    function = casadi.Function(name, inputs, results)
    if function.n_instructions() > _MOST_MERGED:
        return function
    return casadi.Function(name, inputs, results, {"cse": True})


def _pattern(matrix: Any) -> tuple[Indices, Indices]:
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, dtype=np.intp), np.array(columns, dtype=np.intp)


def _flat(matrix: Any) -> Any:
    return casadi.vertcat(casadi.SX(0, 1), *matrix.nonzeros())


def _column(entries: Sequence[Any]) -> Any:
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *entries))
