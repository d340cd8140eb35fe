"""Run a small arithmetic function on many scenarios at once, an operation at a time in NumPy.

CasADi's own loop spends more on entering a function of a few operations than on those. Only
operations that IEEE 754 rounds exactly are taken, so both ways give the same numbers.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from ...core.arrays import Floats

_OPERATIONS: dict[int, Callable[..., Any]] = {
    casadi.OP_ADD: np.add,
    casadi.OP_SUB: np.subtract,
    casadi.OP_MUL: np.multiply,
    casadi.OP_DIV: np.divide,
    casadi.OP_NEG: np.negative,
    casadi.OP_FABS: np.abs,
    casadi.OP_SQRT: np.sqrt,
    casadi.OP_FMAX: np.fmax,
    casadi.OP_FMIN: np.fmin,
    casadi.OP_SQ: np.square,
    casadi.OP_SIGN: np.sign,
    casadi.OP_TWICE: lambda value: 2 * value,
    casadi.OP_INV: lambda value: np.divide(1, value),
}
_MOVES = {casadi.OP_INPUT, casadi.OP_OUTPUT, casadi.OP_CONST}
_MOST_OPERATIONS = 1_000


class ByColumn:
    """A CasADi function, whose arguments have a line for each scenario or one for all."""

    def __init__(self, function: Any, steps: list[tuple[int, Any, Any]]) -> None:
        self._steps = steps
        self._sizes = [function.nnz_out(place) for place in range(function.n_out())]

    @staticmethod
    def of(function: Any) -> "ByColumn | None":
        """Return the function in this form, or None if it is long or not plain arithmetic."""
        if (count := function.n_instructions()) > _MOST_OPERATIONS:
            return None
        steps = []
        for k in range(count):
            if (operation := function.instruction_id(k)) not in _MOVES | _OPERATIONS.keys():
                return None
            is_constant = operation == casadi.OP_CONST
            given = (
                function.instruction_constant(k) if is_constant else function.instruction_input(k)
            )
            steps.append((operation, given, function.instruction_output(k)))
        return ByColumn(function, steps)

    def __call__(self, arguments: Sequence[Floats]) -> list[Floats]:
        count = len(arguments[0])
        work: dict[int, Any] = {}
        columns = [np.ascontiguousarray(a.reshape(len(a), a.size // len(a)).T) for a in arguments]
        results = [np.empty((size, count)) for size in self._sizes]
        with np.errstate(all="ignore"):
            for operation, given, target in self._steps:
                if operation == casadi.OP_OUTPUT:
                    results[target[0]][target[1]] = work[given[0]]
                elif operation == casadi.OP_INPUT:
                    work[target[0]] = columns[given[0]][given[1]]
                elif operation == casadi.OP_CONST:
                    work[target[0]] = given
                else:
                    work[target[0]] = _OPERATIONS[operation](*(work[place] for place in given))
        return [np.ascontiguousarray(result.T) for result in results]
