"""Zeros of R(x) = P(x) − x, where P is the pulled replies: find one, enclose it, or rule any out.

All three rest on a linear model of R over a box, R(centre + widths·u) = r + D u ± slack for
|u| ≤ 1, in which the slack is twice what the model is seen to miss. A small R alone shows nothing:
where replies are nearly parallel, D is nearly singular, and the zero may be far away.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.arrays import Floats, finite
from ..tolerances import EXACT_REPLY, REGULAR, REPLY_PROBE, TIGHT
from .replies import Replies

_MOST_STEPS, _MOST_STALLS = 20, 5
_SHARES = (1.0, 0.3, 0.03)
#: Up to so many variables every corner of a box is probed, and beyond that so many corners.
_FEW, _CORNERS = 4, 16
#: A direction in which R changes by less than this share of the most is taken to be level.
_LEVEL = 1e-9


@dataclass(frozen=True)
class Linear:
    """The linear model. A reply that is missing somewhere in the box has an endless slack."""

    widths: Floats
    residual: Floats
    changes: Floats
    slack: Floats
    sizes: Floats

    @property
    def inverse(self) -> Floats:
        """From a residual to the least step that undoes it, in widths."""
        lengths = np.where(self.widths > 0, self.widths / self.sizes, 1.0)
        scaled = self.changes / self.sizes[:, None] / lengths
        return np.asarray(np.linalg.pinv(scaled, _LEVEL) / self.sizes / lengths[:, None])

    @property
    def contraction(self) -> float:
        """By what factor a Newton step surely shrinks the box. Below 1, it has at most one zero."""
        inverse, moves = self.inverse, self.widths > 0
        left = np.abs(np.eye(len(moves)) - inverse @ self.changes)[:, moves].sum(axis=1)
        with np.errstate(invalid="ignore"):
            return float(
                np.nan_to_num(left + np.abs(inverse) @ self.slack, nan=np.inf)[moves].max(initial=0)
            )

    def separation(self) -> tuple[float, float]:
        """Return |w·r|, and the most that w·R can differ from that in the box, for the best w."""
        known = np.isfinite(self.slack)
        level = np.linalg.svd(self.changes / self.sizes[:, None])[0].T / self.sizes
        weights = np.vstack([np.diag(1 / self.sizes), self.inverse, level]) * known
        away = np.abs(weights @ self.residual)
        reach = np.abs(weights @ self.changes).sum(axis=1) + np.abs(weights) @ finite(self.slack)
        best = int(np.argmax(away / (away + reach + np.finfo(float).tiny)))
        return float(away[best]), float(reach[best])


def linear(replies: Replies, lower: Floats, upper: Floats, in_full: bool = False) -> Linear:
    """Probe a box along its axes, and `in_full` at its corners too."""
    lower, upper = (side.clip(replies.lower, replies.upper) for side in (lower, upper))
    count, centre, widths = len(lower), (lower + upper) / 2, (upper - lower) / 2
    steps = np.vstack([np.zeros(count), np.eye(count), -np.eye(count), *_corners(count) * in_full])
    points = (centre + steps * widths).clip(lower, upper)
    distinct, firsts, places = np.unique(points, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    found, errors = (
        each[np.argsort(order)][places.ravel()]
        for each in replies.to(distinct[order], prove=in_full)
    )
    residuals = found - points
    middle, above, below = (
        residuals[0],
        residuals[1 : count + 1],
        residuals[count + 1 : 2 * count + 1],
    )
    changes = (above - below).T / 2
    misses = np.abs(residuals - middle - steps @ changes.T)
    slack = 2 * np.maximum(misses[1 : count + 1].sum(axis=0), misses.max(axis=0))
    slack += (
        (count + 1)
        * (errors.max(axis=0) + np.spacing(np.abs(points).max(axis=0)))
        * ~replies.is_whole
    )
    return Linear(
        widths, finite(middle), finite(changes), np.nan_to_num(slack, nan=np.inf), replies.sizes
    )


def _corners(count: int) -> list[Floats]:
    if count <= _FEW:
        return [np.array(list(product((-1.0, 1.0), repeat=count)))]
    signs = np.vstack(
        [np.ones(count), np.random.default_rng(0).choice([-1, 1], (_CORNERS // 2, count))]
    )
    return [signs, -signs]


def settle(
    replies: Replies, x: Floats, lower: Floats, upper: Floats, known: Sequence[Floats]
) -> tuple[Floats, Floats] | None:
    """Return a new zero within these limits and its errors, if Newton's method finds one from x."""
    for _ in range(2):  # the pull is set again once the sizes are known
        replies.rescale(x)
        sizes = replies.sizes
        x, residual, errors = _descend(replies, x, lower, upper)
        if not np.isfinite(residual).all() or any(
            np.allclose(x, other, TIGHT, 0) for other in known
        ):
            return None
        if replies.has_sizes(x):
            break
    left = np.abs(residual) + errors
    if (np.abs(residual) > 10 * (errors + EXACT_REPLY * sizes)).any():
        return None
    for probe in (REPLY_PROBE, REPLY_PROBE / 1e3):  # the second, in case a kink is near
        model = around(replies, x, np.maximum(probe * sizes, 100 * errors))
        if (factor := model.contraction) < REGULAR:
            steps = np.abs(model.inverse) @ left
            return x, (steps + (left > 0) * factor * steps.max() / (1 - factor)) * model.widths
    # Where equilibria form a line, or lie on a kink, one that is exact but for rounding will do.
    return (x, left) if (left <= EXACT_REPLY * sizes).all() else None


def around(replies: Replies, x: Floats, widths: Floats, in_full: bool = False) -> Linear:
    """Return the linear model within these distances of x."""
    widths = widths * ~replies.is_whole
    return linear(replies, x - widths, x + widths, in_full)


def _descend(
    replies: Replies, x: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Keep a linear model while it serves. Where no step of Newton's helps, follow the replies."""
    sizes = replies.sizes

    def tried(point: Floats) -> tuple[Floats, Floats, Floats]:
        point = point.clip(lower, upper)
        for bound in (replies.lower, replies.upper):
            point = np.where(np.abs(point - bound) <= EXACT_REPLY * sizes, bound, point)
        found, errors = replies.to(point[None])
        return point, found[0] - point, errors[0]

    def norm(residual: Floats) -> float:
        return float(np.nan_to_num(np.linalg.norm(residual / sizes), nan=np.inf))

    (x, residual, errors), model, stalls = tried(x), None, 0
    for _ in range(_MOST_STEPS):
        if not (np.abs(residual) > errors + EXACT_REPLY / 10 * sizes).any():
            break
        is_fresh, before = model is None, norm(residual)
        probe = np.maximum(np.clip(before, REPLY_PROBE / 1e3, REPLY_PROBE) * sizes, 100 * errors)
        model = model or around(replies, x, probe)
        step = -(model.inverse @ finite(residual)) * model.widths
        for share in _SHARES[: None if is_fresh else 1]:
            if norm((trial := tried(x + share * step))[1]) < before * (1 - share / 10):
                x, residual, errors = trial
                break
        else:
            moved = (x + finite(residual) * 2**stalls).clip(lower, upper)
            if is_fresh and (before < 10 * EXACT_REPLY or (moved == x).all()):
                break
            x, residual, errors = tried(moved) if is_fresh else (x, residual, errors)
        stalls += is_fresh and not norm(residual) < before / 2
        if stalls > _MOST_STALLS // (1 if replies.is_convex else 2):
            break
        model = model if norm(residual) < before / 30 else None
    return x, residual, errors
