"""The Newton systems of many scenarios with one kernel, each solved alone as a small dense one.

A variable whose curvature involves no other is eliminated first. What remains of a scenario is the
first stage, the other variables and the rows.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Mask, finite
from ..compile.program import Program
from ..tolerances import FLAT_CURVATURE, REGULARISATION

#: Beyond these, one sparse matrix does better: the dense system's order, and the Jacobian's size.
_MOST_DENSE, _MOST_ENTRIES = 32, 4_000


@dataclass(frozen=True)
class Layout:
    """Which variables are eliminated, and where the kernel's derivatives go."""

    #: The variables that are kept, beginning with the `shared` ones, and the others.
    kept: Indices
    eliminated: Indices
    shared: int
    jacobian: tuple[Indices, Indices]
    hessian: tuple[Indices, Indices]

    @staticmethod
    def of(program: Program, shared: int) -> "Layout | None":
        """Return the layout, or None if the scenarios differ in shape or are too large."""
        part, width, height = program.parts[0], len(program.variables), len(program.constraints)
        if len(program.parts) > 1 or (len(part.columns), len(part.rows)) != (width, height):
            return None
        kernel, columns = part.kernel, part.columns
        left, right = columns[kernel.hessian_rows], columns[kernel.hessian_columns]
        alone = np.zeros(width, dtype=bool)
        alone[left[left == right]] = True
        alone[left[left != right]] = alone[right[left != right]] = alone[:shared] = False
        if width - alone.sum() + height > _MOST_DENSE or width * height > _MOST_ENTRIES:
            return None
        entries = part.rows[kernel.jacobian_rows], columns[kernel.jacobian_columns]
        return Layout(np.flatnonzero(~alone), np.flatnonzero(alone), shared, entries, (left, right))


class Blocks:
    """[H, Jᵀ; J, 0] of each scenario, factorised, with some variables held and rows dropped."""

    def __init__(
        self,
        layout: Layout,
        jacobian: Floats,
        hessian: Floats,
        stiffness: Floats,
        free: Mask,
        active: Mask,
    ) -> None:
        """`stiffness` is the usual force on each kept variable over its size."""
        self._layout, (kept, alone), (left, right) = (
            layout,
            (layout.kept, layout.eliminated),
            layout.hessian,
        )
        count, height, order = len(free), active.shape[1], len(kept)
        place, own = np.empty(free.shape[1], dtype=np.intp), np.isin(left, alone)
        place[kept], place[alone] = np.arange(order), np.arange(len(alone))
        bends = hessian[:, np.flatnonzero(own)[np.argsort(left[own])]]
        usable = free[:, alone] & (bends > 0)
        #: The scenarios in which an eliminated variable is at no minimum.
        self.is_level: Mask = np.asarray((free[:, alone] & ~usable).any(axis=1))
        self._eased = np.where(usable, 1 / bends, 0.0)
        self._joins = jacobian[:, :, alone]

        matrix = np.zeros((count, order + height, order + height))
        ends = place[left[~own]], place[right[~own]]
        matrix[:, *ends] = matrix[:, *ends[::-1]] = hessian[:, ~own]
        matrix[:, order:, :order] = rows = jacobian[:, :, kept]
        matrix[:, :order, order:] = rows.swapaxes(1, 2)
        matrix[:, order:, order:] = -(self._joins * self._eased[:, None]) @ self._joins.swapaxes(
            1, 2
        )
        diagonal = np.einsum("sii->si", matrix)
        across = free[:, kept] / np.sqrt(stiffness + np.abs(diagonal[:, :order]))
        reach = ((rows * across[:, None]) ** 2).sum(axis=2) - diagonal[:, order:]
        self._scales = np.hstack([across, finite(active / np.sqrt(reach))])
        matrix *= self._scales[:, :, None] * self._scales[:, None, :]
        self._curvature = matrix[:, :order, :order].copy() if (~own).any() else None
        diagonal += np.where(self._scales, np.repeat([1, -1], [order, height]) * REGULARISATION, 1)
        first = layout.shared
        self._inverse = np.linalg.inv(finite(matrix[:, first:, first:]))
        self._links = matrix[:, first:, :first]
        self._follow = self._inverse @ self._links
        units = finite(1 / self._scales[:, :first])
        #: What each scenario adds to the shared variables' matrix.
        self.complement = matrix[:, :first, :first] - self._links.swapaxes(1, 2) @ self._follow
        self.complement *= units[:, :, None] * units[:, None, :]

    def may_be_saddles(self) -> Mask:
        """Return the scenarios whose Lagrangian curves down in some direction."""
        if self._curvature is None:
            return self.is_level
        return self.is_level | (np.linalg.eigvalsh(self._curvature)[:, 0] < -FLAT_CURVATURE)

    def forward(self, slopes: Floats, misses: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        """Return each scenario's part of the shared right-hand side, and what `back` needs."""
        layout, first = self._layout, self._layout.shared
        alone = finite(slopes[:, layout.eliminated] * self._eased)
        misses = misses - (self._joins @ alone[:, :, None])[:, :, 0]
        given = finite(np.hstack([slopes[:, layout.kept], misses]) * self._scales)
        own = self._inverse @ given[:, first:, None]
        shared = given[:, :first] - (self._links.swapaxes(1, 2) @ own)[:, :, 0]
        return finite(shared / self._scales[:, :first]), (alone, own[:, :, 0])

    def back(self, shared: Floats, parts: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Return the solution in the variables and in the duals, given the shared variables'."""
        layout, first, (alone, own) = self._layout, self._layout.shared, parts
        moved = finite(shared / self._scales[:, :first])[:, :, None]
        own = (own - (self._follow @ moved)[:, :, 0]) * self._scales[:, first:]
        kept, duals = np.split(own, [len(layout.kept) - first], axis=1)
        steps = np.empty((len(own), len(layout.kept) + len(layout.eliminated)))
        steps[:, :first], steps[:, layout.kept[first:]] = shared, kept
        steps[:, layout.eliminated] = alone - (duals[:, None] @ self._joins)[:, 0] * self._eased
        return steps, duals
