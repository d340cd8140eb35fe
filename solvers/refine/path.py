"""Follow the central path further than IPOPT does, until it is plain which limits bind.

IPOPT stops at one barrier parameter for the whole problem, which may still outweigh a minor
decision or a rare scenario. These are Mehrotra's steps (1992, doi:10.1137/0802028), with the slacks
kept apart from the values so that they can fall below rounding.
"""

import numpy as np

from ...core.arrays import Floats, finite, total
from ..tolerances import BINDING, PATH_REGULARISATION, TO_BOUNDARY
from .system import Binding, Conditions, Matrix

_LEAST_CENTRING = 1e-4


class Path:
    """A point with a slack and a multiplier for each lower bound, upper bound and condition."""

    def __init__(self, conditions: Conditions, z: Floats, y: Floats, barrier: float) -> None:
        self._conditions, scaled = conditions, conditions.scaled
        self.z, self.y = z, y
        self.state = state = conditions.at(z, y)
        slopes = finite(state.slopes)
        self._limited = np.concatenate(
            [np.isfinite(scaled.lower), np.isfinite(scaled.upper), ~conditions.equal]
        )
        self._groups = np.concatenate([conditions.variable_groups] * 2 + [conditions.row_groups])
        slacks = np.concatenate([z - scaled.lower, scaled.upper - z, -finite(state.misses)])
        self._slacks = np.where(self._limited, slacks.clip(0), 1.0)
        self._duals = np.concatenate([slopes, -slopes, y]).clip(0) * self._limited
        self._barrier: float | None = barrier

    @property
    def barriers(self) -> Floats:
        """The mean product of slack and multiplier, in each group."""
        return self._mean(self._slacks * self._duals)

    def binding(self) -> Binding:
        """Guess which lower bounds, upper bounds and conditions bind, each in its own terms."""
        state, (rows, columns) = self.state, self._conditions.pattern
        slacks, duals = self._parts(self._slacks), self._parts(self._duals)
        at_lower, at_upper = (
            slacks[side] * state.gradient_terms < BINDING * duals[side] * state.sizes
            for side in (0, 1)
        )
        entries, shares = np.abs(state.jacobian), np.zeros(len(self.y))
        np.maximum.at(shares, rows, finite(entries / state.gradient_terms[columns]))
        moves = np.where(at_lower | at_upper, 0.0, state.sizes)
        widths = total(rows, entries * moves[columns], shares.shape)
        widths = np.where(
            widths > 0, widths, total(rows, entries * state.sizes[columns], shares.shape)
        )
        active = slacks[2] <= BINDING * duals[2] * shares * widths
        return at_lower, at_upper & ~at_lower, active | self._conditions.equal

    def step(self) -> None:
        """Take one predictor and corrector step, of its own length in each group."""
        self._centre()
        conditions, state, equal = self._conditions, self.state, self._conditions.equal
        slacks, duals, limited = self._slacks, self._duals, self._limited
        ratios, (low, high, _) = self._parts(duals / slacks), self._parts(duals)
        room, weights = self._parts(slacks)[2] * ~equal, np.where(equal, 1.0, self.y)
        slopes, misses = state.beyond_rounding(state.slopes - low + high, state.misses + room)
        left, right = conditions.scaled.hessian_pattern
        bends = total(left[left == right], state.hessian[left == right], self.z.shape)
        stiffness = ratios[0] + ratios[1] - 2 * bends.clip(max=0)
        matrix = Matrix(conditions, state, stiffness, room / weights, PATH_REGULARISATION)

        def direction(targets: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            wanted = (targets - slacks * duals) * limited
            pushes = self._parts(wanted / slacks)
            dz, dy = matrix.solve(
                pushes[0] - pushes[1] - slopes, -misses - self._parts(wanted)[2] / weights
            )
            ds = np.concatenate([dz, -dz, (self._parts(wanted)[2] - room * dy) / weights]) * limited
            dm = (wanted - duals * ds) / slacks
            dm[2 * len(dz) :] = dy * ~equal
            return dz, dy, ds, dm

        _, _, ds, dm = direction(np.zeros(len(slacks)))
        lengths = self._lengths(ds, dm)[self._groups]
        reached = self._mean((slacks + lengths * ds) * (duals + lengths * dm))
        centring = (finite(reached / self.barriers) ** 3).clip(_LEAST_CENTRING, 1)
        dz, dy, ds, dm = direction((centring * self.barriers)[self._groups] - lengths * ds * dm)
        lengths = TO_BOUNDARY * self._lengths(ds, dm)
        # With no line search, a step stays where the curvature can be trusted.
        np.minimum.at(
            lengths, conditions.variable_groups, np.where(bends * dz, state.sizes / np.abs(dz), 1)
        )
        scaled = conditions.scaled
        self.z = np.clip(
            self.z + lengths[conditions.variable_groups] * dz, scaled.lower, scaled.upper
        )
        self.y = self.y + lengths[conditions.row_groups] * dy
        self._slacks, self._duals = (
            a + lengths[self._groups] * b for a, b in ((slacks, ds), (duals, dm))
        )
        self.state = conditions.at(self.z, self.y)

    def _centre(self) -> None:
        """Before the first step, raise each product of slack and multiplier to the barrier."""
        if self._barrier is None:
            return
        barrier, root, self._barrier = self._barrier, np.sqrt(self._barrier), None
        slacks, duals = self._slacks, self._duals
        self._slacks = np.maximum(slacks, barrier / np.maximum(duals, root))
        self._duals = np.maximum(duals, barrier / self._slacks) * self._limited
        self.y = np.where(self._conditions.equal, self.y, self._parts(self._duals)[2])
        self.state = self._conditions.at(self.z, self.y)

    def _lengths(self, ds: Floats, dm: Floats) -> Floats:
        longest = np.ones(self._conditions.count)
        for values, steps in ((self._slacks, ds), (self._duals, dm)):
            falling = self._limited & (steps < -values)
            np.minimum.at(longest, self._groups[falling], -values[falling] / steps[falling])
        return longest

    def _mean(self, products: Floats) -> Floats:
        shape = (self._conditions.count,)
        counts = total(self._groups, 1.0 * self._limited, shape)
        return np.asarray(total(self._groups, products * self._limited, shape) / counts.clip(1))

    def _parts(self, joined: Floats) -> list[Floats]:
        return np.split(joined, [len(self.z), 2 * len(self.z)])
