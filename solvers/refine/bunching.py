"""Solve the second stages of a linear model by the few bases that serve them all.

This is bunching (Wets, 1983). Variables that share no row are separate blocks, so that their bases
add up, and do not multiply.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Indices, Mask
from ..compile.task import Task
from ..tolerances import ROUNDING
from .basis import Basis, LinearPrograms, Vertex, of, optimal_basis, times

#: A new basis costs about as much as this many scenarios do in IPOPT.
_SCENARIOS_PER_BASIS = 30
#: A block gives up on a chunk after so many scenarios that the simplex method gave no basis for.
_MOST_MISSES = 3
#: The most numbers in a block's dense matrix, and in the arrays of one chunk.
_MOST_DENSE, _CHUNK_NUMBERS = 200_000, 300_000


@dataclass(frozen=True)
class Bunched:
    """The second stages of a chunk. Each field has a line per scenario."""

    x: Floats
    duals: Floats
    errors: Floats
    solved: Mask
    #: The slope of the optimal cost in each given variable.
    slopes: Floats
    #: By how many of their steps the given variables can move while the basis stays optimal.
    distances: Floats


@dataclass
class _Block:
    columns: Indices
    rows: Indices
    #: The given variables that stand in its rows.
    given: Indices
    bases: list[Basis] = field(default_factory=list)


class Bunches:
    """The blocks and bases of a task with one kernel, whose first `given` variables are fixed."""

    def __init__(self, task: Task, given: int, sizes: Floats, ignored: Mask) -> None:
        (part,), (count, width) = task.program.parts, task.program.shape
        self._given, self._sizes = given, sizes
        self._rows = rows = part.rows[part.kernel.jacobian_rows]
        self._columns = columns = part.columns[part.kernel.jacobian_columns]
        own, nodes = columns >= given, width + len(ignored)
        graph = sparse.coo_array(
            (np.ones(own.sum()), (columns[own], width + rows[own])), (nodes,) * 2
        )
        labels = connected_components(graph, directed=False)[1]
        labels[:given] = labels[width:][ignored] = -1
        self._blocks = []
        for label in np.unique(labels[labels >= 0]):
            members = labels == label
            given_here = np.unique(columns[~own & members[width + rows]])
            found = np.flatnonzero(members[:width]), np.flatnonzero(members[width:]), given_here
            self._blocks.append(_Block(*found))
        self._bases_left = count // _SCENARIOS_PER_BASIS + 4 * len(self._blocks)
        shapes = [
            (len(b.rows) + len(b.columns), len(b.columns), len(b.given)) for b in self._blocks
        ]
        self.is_small = all(lines * own <= _MOST_DENSE for lines, own, _ in shapes)
        numbers = max([nodes, *(lines * max(own, given) // 4 for lines, own, given in shapes)])
        self._chunk = max(_CHUNK_NUMBERS // numbers, 2)

    def make_room(self, count: int) -> None:
        """Allow the further bases that so many more scenarios are worth."""
        self._bases_left += -(-count // _SCENARIOS_PER_BASIS)

    def chunks(self, count: int) -> Iterator[Indices]:
        """Yield the scenarios of each chunk."""
        yield from np.array_split(np.arange(count), -(-count // self._chunk))

    def solve(self, chunk: Task, first: Floats, steps: Floats, errors: Floats) -> Bunched:
        """Solve a chunk at these given values, which have these errors.

        `steps` holds the unit of distance for each given variable, downwards and upwards.
        """
        program, given = chunk.program, self._given
        x = np.zeros(program.shape)
        x[:, :given] = first
        gradients, entries = program.derivatives(x)
        costs, entries = _lines(gradients), _lines(entries.reshape(len(x), -1))
        offsets = np.ascontiguousarray(program.values(x)[1].T)
        limits = [_lines(side) for side in vars(chunk.limits).values()]
        found = _Lines(x.T.copy(), len(offsets), errors, costs[:given])
        for block in self._blocks:
            matrix, links = (
                self._dense(block, part, entries) for part in (block.columns, block.given)
            )
            own = np.zeros((len(block.columns), len(x)))
            pulled = np.einsum("rgs,g->rs", np.abs(links), np.abs(first[block.given]))
            programs = LinearPrograms(
                _with_identity(matrix),
                _shared(costs[block.columns]),
                np.vstack([offsets[block.rows], own]),
                np.vstack([np.maximum(np.abs(offsets[block.rows]), pulled), own]),
                *(_stacked(limits[2 + s][block.rows], limits[s][block.columns]) for s in (0, 1)),
            )
            waiting = np.ones(len(x), dtype=bool)
            for chosen, basis, vertex in self._vertices(block, programs):
                moves = _moves(basis, vertex, programs.take(chosen).matrix, of(links, chosen))
                found.put(block, chosen, vertex, of(links, chosen), moves, steps, errors)
                waiting[chosen[vertex.optimal]] = False
            found.solved &= ~waiting
        return found.bunched()

    def _vertices(
        self, block: _Block, programs: LinearPrograms
    ) -> Iterator[tuple[Indices, Basis, Vertex]]:
        """Try each basis on the scenarios that still wait, and find new ones for the rest."""
        waiting, tried, misses = np.arange(programs.offsets.shape[1]), 0, 0
        while len(waiting) and misses < _MOST_MISSES:
            if tried == len(block.bases):
                if not self._bases_left:
                    return
                one = programs.take(waiting[[place := len(waiting) * (misses + 1) // 4]])
                basis = optimal_basis(one, self._sizes[block.columns])
                if basis is None or not basis.vertex(one).optimal[0]:
                    waiting, misses = np.delete(waiting, place), misses + 1
                    continue
                block.bases.append(basis)
                self._bases_left -= 1
            vertex = block.bases[tried].vertex(programs.take(waiting))
            if vertex.optimal.any():
                yield waiting, block.bases[tried], vertex
            waiting, tried = waiting[~vertex.optimal], tried + 1

    def _dense(self, block: _Block, columns: Indices, entries: Floats) -> Floats:
        """Return the block's rows in these columns, with scenarios last."""
        inside = np.isin(self._rows, block.rows) & np.isin(self._columns, columns)
        values = _shared(entries[inside])
        dense = np.zeros((len(block.rows), len(columns), values.shape[1]))
        at = np.searchsorted(block.rows, self._rows[inside])
        dense[at, np.searchsorted(columns, self._columns[inside])] = values
        return dense


class _Lines:
    """What is known of a chunk so far, with scenarios last."""

    def __init__(self, x: Floats, height: int, errors: Floats, slopes: Floats) -> None:
        count = x.shape[1]
        self.x, self.errors, self.duals = x, np.zeros_like(x), np.zeros((height, count))
        self.errors[: len(errors)] = errors[:, None]
        self.slopes = slopes + np.zeros(count)
        self.solved, self.distances = np.ones(count, dtype=bool), np.full(count, np.inf)

    def put(
        self,
        block: _Block,
        chosen: Indices,
        vertex: Vertex,
        links: Floats,
        moves: Floats,
        steps: Floats,
        errors: Floats,
    ) -> None:
        """Keep the scenarios in which the vertex is optimal."""
        good, height = np.flatnonzero(vertex.optimal), len(block.rows)
        at, moves, duals = chosen[good], of(moves, good), of(vertex.duals, good)[:height]
        inherited = np.einsum("lgs,g->ls", np.abs(moves[height:]), errors[block.given])
        self.x[block.columns[:, None], at] = of(vertex.values, good)
        self.errors[block.columns[:, None], at] = of(vertex.errors, good) + inherited
        self.duals[block.rows[:, None], at] = duals
        self.slopes[block.given[:, None], at] += (of(links, good) * duals[:, None]).sum(axis=0)
        down, up = (moves * side[block.given, None] for side in (-steps[0], steps[1]))
        for room, sign in zip(vertex.rooms, (-1, 1), strict=True):
            rates = np.maximum(sign * down, sign * up).clip(0).sum(axis=1)
            reach = np.where(rates > 0, of(room, good).clip(0) / rates, np.inf)
            self.distances[at] = np.minimum(self.distances[at], reach.min(axis=0))

    def bunched(self) -> Bunched:
        x, duals, errors, slopes = (
            np.ascontiguousarray(part.T) for part in (self.x, self.duals, self.errors, self.slopes)
        )
        return Bunched(x, duals, errors, self.solved, slopes, self.distances * self.solved)


def _moves(basis: Basis, vertex: Vertex, matrix: Floats, links: Floats) -> Floats:
    """Return how each line of A moves with each given variable, while the basis holds."""
    lines, count = matrix.shape[-2], max(links.shape[2], len(matrix) if matrix.ndim == 3 else 1)
    direct = np.zeros((lines, links.shape[1], count))
    direct[: len(links)] = links
    carried = matrix @ vertex.inverse
    sizes = np.abs(matrix) @ np.abs(vertex.inverse)
    for column in np.moveaxis(direct, 1, 0):
        noise = ROUNDING * (np.abs(column) + times(sizes, np.abs(column[basis.lines])))
        column -= times(carried, column[basis.lines])
        column[np.abs(column) <= noise] = 0
    # These have no room, so a trace of rounding would put every scenario on a kink.
    direct[basis.lines] = 0
    return direct


def _lines(matrix: Floats) -> Floats:
    """Turn a matrix so that scenarios come last."""
    return matrix[:1].T if matrix.strides[0] == 0 else np.ascontiguousarray(matrix.T)


def _shared(vectors: Floats) -> Floats:
    """Keep one vector, if all scenarios have the same."""
    return vectors[:, :1] if (vectors == vectors[:, :1]).all() else vectors


def _stacked(top: Floats, bottom: Floats) -> Floats:
    count = max((top := _shared(top)).shape[1], (bottom := _shared(bottom)).shape[1])
    return np.vstack([np.broadcast_to(part, (len(part), count)) for part in (top, bottom)])


def _with_identity(rows: Floats) -> Floats:
    _, width, count = rows.shape
    both = np.vstack([rows, np.broadcast_to(np.eye(width)[:, :, None], (width, width, count))])
    return both[:, :, 0] if count == 1 else np.ascontiguousarray(np.moveaxis(both, 2, 0))
