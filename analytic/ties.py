"""Which capacities the optimum leaves undetermined."""

import numpy as np

from .arrays import Array
from .expectation import Expectation

_MARGIN = 1e-12


def tied_groups(
    expectation: Expectation, capacities: Array, earnings: Array
) -> tuple[tuple[int, ...], ...]:
    """Groups of sources whose capacities can move together at no loss.

    Profit is strictly concave in the output of a frame that rations, and straight in the others.
    So a tie is a change, among the sources that just earn their cost, that no such frame sees.
    """
    market, merit = expectation.market, expectation.merit
    level = np.abs(earnings / market.costs - 1) <= expectation.precision
    least, most = expectation.output_range(capacities)
    rationing = (most > merit.mu1 * (1 + _MARGIN)) | (merit.ceiling == merit.choke_price)
    rationing &= (least < merit.mu2 * (1 - _MARGIN)) & (merit.ceiling > 0)
    curved = rationing | (most > market.line_limit * (1 + _MARGIN)) & bool(expectation.spread)
    movable = level | (capacities > 0) & (capacities.size > 1)
    if curved.any():
        movable[list(expectation.spread)] = False
    sources = np.flatnonzero(movable)
    if not sources.size:
        return ()
    seen = expectation.table[curved][:, sources] / market.means[sources]
    padded = np.vstack([seen, np.zeros((sources.size, sources.size))])
    _, sizes, axes = np.linalg.svd(padded, full_matrices=False)
    unseen = axes[sizes <= _MARGIN * sizes.max()]
    linked = np.abs(unseen.T @ unseen) > 1e-9
    for _ in range(sources.size.bit_length()):
        linked = linked @ linked
    return tuple(sorted({tuple(sources[row].tolist()) for row in linked if row.any()}))
