"""One scenario exactly as it was written, the way that the program `ipopt` is given it."""

import numpy as np

from ...core.arrays import Floats, finite
from ..compile.program import Program


class Unscaled:
    """It has what IPOPT reads of a `Scaled` problem. A variable with no start value starts at 0."""

    def __init__(self, program: Program, start: Floats | None = None) -> None:
        self._program, limits = program, program.limits
        self.start = finite(program.starts[0]) if start is None else start
        self.lower, self.upper = limits.lower[0], limits.upper[0]
        self.row_lower, self.row_upper = limits.row_lower[0], limits.row_upper[0]
        self.jacobian_pattern = program.jacobian_pattern
        rows, columns = program.hessian_pattern
        self.hessian_pattern = np.minimum(rows, columns), np.maximum(rows, columns)

    def values(self, z: Floats) -> tuple[float, Floats]:
        """Return the objective and the rows."""
        objectives, rows = self._program.values(z[None])
        return float(objectives[0]), rows[0]

    def derivatives(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the Jacobian's entries in `jacobian_pattern`."""
        gradients, jacobian = self._program.derivatives(z[None])
        return gradients[0], jacobian

    def hessian(self, z: Floats, weight: float, multipliers: Floats) -> Floats:
        """Return the Lagrangian's Hessian in `hessian_pattern`."""
        return self._program.hessian(z[None], np.array([weight]), multipliers[None])
