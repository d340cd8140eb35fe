"""Every scenario's algebra as arrays: one row per scenario, one column per name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import deadline
from ...core.arrays import Floats, Indices, Mask, finite, total
from ...core.scenarios import Scenarios
from .domains import INTEGERS, Domain
from .kernel import Kernel, Mapped
from .tape import Tape

#: The last mark in the name of a row that holds only under a condition.
CONDITIONAL = "unless"
#: What stands for a row's name, as the host of a term of the objective.
OBJECTIVE = "the objective"


def added_name(host: str, *marks: object) -> str:
    """Name something that is added for the user's row `host`. No Pyomo name has a line break."""
    return "\n".join(map(str, (host, *marks)))


def as_written(name: str) -> str:
    """Return the user's own name, for a name that may be an added one."""
    return name.partition("\n")[0]


@dataclass(frozen=True)
class Limits:
    """Bounds on the variables and on the rows."""

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def take(self, chosen: Indices) -> "Limits":
        """Return some scenarios' lines."""

        def lines(side: Floats) -> Floats:
            if side.strides[0]:
                return side[chosen]
            return np.broadcast_to(side[0], (len(chosen), side.shape[1]))

        return Limits(*map(lines, vars(self).values()))


@dataclass(frozen=True)
class Magnitudes:
    """The sizes of the terms at a point, by scenario. Nothing in them cancels."""

    #: The terms of the Lagrangian's slope in each variable.
    gradient_terms: Floats
    #: What rounding errors are in proportion to: of those slopes, of the rows, of the objective.
    slopes: Floats
    rows: Floats
    objectives: Floats
    #: The objective's additive terms.
    objective_terms: Floats


@dataclass(frozen=True)
class Switches:
    """The binaries that choose a side of a kink. Each is 0 where the kink is its first argument."""

    #: The tape that still has the kinks. Its inputs are the first of the part's own.
    written: Tape
    #: Each binary's place among the kernel's variables, and its kink's place on that tape.
    places: tuple[tuple[int, int], ...]
    #: Whether each of those kinks also has the rows of its epigraph.
    pinned: bool


@dataclass(frozen=True)
class Steps:
    """The integers that stand for comparisons and rounded terms."""

    #: The tape that still has those. Its inputs are the first of the part's own.
    written: Tape
    #: For each: its place on that tape, its variable in the kernel, and the kernel's rows that
    #: keep it from being too high and too low.
    places: tuple[tuple[int, int, int, int], ...]


@dataclass(frozen=True)
class Part:
    """The scenarios that share one kernel."""

    kernel: Kernel
    members: Indices  # which scenarios
    columns: Indices  # where the kernel's variables stand among the program's
    rows: Indices  # and its rows
    constants: Floats  # one line for all members, or one for each
    randoms: Floats
    starts: Floats  # as many lines as `constants`
    #: The program's columns that have each discrete domain.
    domains: Mapping[Domain, Indices]
    switches: Switches | None = None
    steps: Steps | None = None
    _mapped: dict[str, Mapped] = field(default_factory=dict, init=False, repr=False)

    def evaluate(self, name: str, x: Floats, *more: Floats) -> list[Floats]:
        """Evaluate one of the kernel's functions; each result has a line per member."""
        deadline.check()
        count = len(self.members)
        if name not in self._mapped:
            self._mapped[name] = self.kernel.over(name, count, len(self.constants) == 1)
        arguments = [self.pick(x, self.columns), self.constants, self.randoms, *more]
        return [result.reshape(count, -1) for result in self._mapped[name](arguments)]

    def pick(self, matrix: Floats, columns: Indices) -> Floats:
        """Return this part's lines of a program-wide matrix, in the kernel's order."""
        lines = matrix if len(matrix) == len(self.members) else matrix[self.members]
        return lines.take(columns, axis=1)

    def node_values(self, x: Floats, tape: Tape | None = None) -> list[Any]:
        """Return the value of every node of the tape, for all members at once."""
        with np.errstate(all="ignore"):
            inputs = (self.pick(x, self.columns), self.constants, self.randoms)
            variables, constants, randoms = (list(matrix.T) for matrix in inputs)
            return (tape or self.kernel.tape).run(variables, constants, randoms, np)


@dataclass(frozen=True)
class Program:
    """A minimisation over scenarios. A name that a scenario lacks is fixed at 0, or a free row."""

    scenarios: Scenarios
    sense: int
    variables: tuple[str, ...]  # the first stage comes first
    constraints: tuple[str, ...]
    first_stage: int  # how many variables it has
    parts: Sequence[Part]
    #: The variables and rows that are not the user's.
    added: frozenset[str] = frozenset()
    #: The rows that hold for the mean over the scenarios. Their limits are means too.
    averaged: tuple[int, ...] = ()
    #: For each stage between the first and the last: its variables, and each scenario's node.
    later: tuple[tuple[Indices, Indices], ...] = ()
    #: Where a restated program still jumps, which no solver can see across.
    jump: str | None = None
    #: The rows that put a norm in polar form. They are a convex set in other coordinates.
    polar: tuple[int, ...] = ()

    def columns_of(self, written: "Program") -> list[int]:
        """Return where the variables of a program stand in this restatement of it."""
        columns = {name: column for column, name in enumerate(self.variables)}
        return [columns[name] for name in written.variables]

    @property
    def is_coupled(self) -> bool:
        """Whether the scenarios stay joined once the first stage is fixed."""
        return bool(self.averaged or self.later)

    @property
    def is_smooth(self) -> bool:
        """Whether it has no kink and no branch."""
        return not any(part.kernel.tape.kinks or part.kernel.tape.branches for part in self.parts)

    @property
    def shape(self) -> tuple[int, int]:
        """Scenarios by variables."""
        return len(self.scenarios), len(self.variables)

    @property
    def row_shape(self) -> tuple[int, int]:
        """Scenarios by constraints."""
        return len(self.scenarios), len(self.constraints)

    @cached_property
    def integers(self) -> Mask:
        """Which variables are discrete."""
        return self._marked(lambda domain: True)

    @cached_property
    def whole(self) -> Mask:
        """Which of those are plain integers in every scenario."""
        return self.integers & ~self._marked(lambda domain: domain != INTEGERS)

    @cached_property
    def added_integers(self) -> Mask:
        """Which of the integers were added to restate the model."""
        is_added: Mask = np.array([name in self.added for name in self.variables], dtype=bool)
        return self.integers & is_added

    @cached_property
    def conditional(self) -> Mask:
        """Which rows stand for those of a disjunction, an ordered set or a logical constraint."""
        mark = added_name("", CONDITIONAL)
        return np.array([name.endswith(mark) for name in self.constraints], dtype=bool)

    def domains(self) -> Iterator[tuple[Domain, tuple[Indices, ...]]]:
        """Yield each discrete domain, with the block of the variable matrix that has it."""
        for part in self.parts:
            for domain, columns in part.domains.items():
                yield domain, np.ix_(part.members, columns)

    def snap(self, x: Floats, side: int = 0) -> Floats:
        """Move the discrete variables onto their domains: up (1), down (−1) or the nearest way."""
        x = x.copy()
        for domain, block in self.domains():
            x[block] = domain.snap(x[block], side)
        return x

    def after(self, x: Floats, side: int) -> Floats:
        """Move each discrete variable on to its next value, up (1) or down (−1)."""
        x = x.copy()
        for domain, block in self.domains():
            x[block] = domain.after(x[block], side)
        return x

    def relaxed(self) -> "Program":
        """Return the program with every variable continuous."""
        return replace(self, parts=[replace(part, domains={}) for part in self.parts])

    def take(self, chosen: Indices, weights: Floats | None = None) -> "Program":
        """Return the program of some scenarios, which must be in ascending order."""
        parts = []
        for part in self.parts:
            is_all = len(part.members) == len(self.scenarios)
            kept = chosen if is_all else np.flatnonzero(np.isin(part.members, chosen))
            if len(kept):
                own = kept if len(part.constants) > 1 else slice(None)
                members = (
                    np.arange(len(kept)) if is_all else np.searchsorted(chosen, part.members[kept])
                )
                parts.append(
                    replace(
                        part,
                        members=members,
                        constants=part.constants[own],
                        starts=part.starts[own],
                        randoms=part.randoms[kept],
                    )
                )
        scenarios = self.scenarios.take(chosen, weights)
        later = tuple((columns, nodes[chosen]) for columns, nodes in self.later)
        return replace(self, scenarios=scenarios, parts=parts, later=later)

    def values(self, x: Floats) -> tuple[Floats, Floats]:
        """Return each scenario's objective and rows."""
        return self._gathered([part.evaluate("values", x) for part in self.parts])

    def changes(self, x: Floats, other: Floats) -> tuple[Floats, Floats]:
        """Return how much each objective and row grows from x to `other`, without cancellation."""
        return self._gathered(
            [part.evaluate("changes", x, part.pick(other, part.columns)) for part in self.parts]
        )

    def magnitudes(self, x: Floats, duals: Floats) -> Magnitudes:
        """Return the sizes of the terms of f + y·g, and of its slopes."""
        results = [p.evaluate("magnitudes", x, p.pick(duals, p.rows)) for p in self.parts]
        gradient_terms, slopes, rows, objectives, terms = zip(*results, strict=True)
        return Magnitudes(
            self._by_variable(gradient_terms, 0.0),
            self._by_variable(slopes, 0.0),
            self._by_row(rows, 0.0),
            self._by_scenario(objectives),
            self._by_scenario(terms),
        )

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the objectives' gradients, and the Jacobian's entries in `jacobian_pattern`."""
        results = [part.evaluate("derivatives", x) for part in self.parts]
        gradients = self._by_variable([gradient for gradient, _ in results], 0.0)
        return gradients, np.concatenate([entries.ravel() for _, entries in results])

    def hessian(self, x: Floats, weights: Floats, multipliers: Floats) -> Floats:
        """Return the entries, in `hessian_pattern`, of the Hessian of Σ w f + y·g."""
        entries = [
            part.evaluate("hessian", x, weights[part.members], part.pick(multipliers, part.rows))
            for part in self.parts
        ]
        return np.concatenate([entry.ravel() for (entry,) in entries])

    def curvatures(self, x: Floats, weights: Floats, multipliers: Floats) -> Floats:
        """Return the magnitude of that Hessian's diagonal, with 0 where it is not finite."""
        rows, columns = self.hessian_pattern
        entries = np.abs(finite(self.hessian(x, weights, multipliers)))
        return total(rows[rows == columns], entries[rows == columns], self.shape)

    @cached_property
    def limits(self) -> Limits:
        """The model's own bounds. Those that no random value moves are stored once."""
        part, count = self.parts[0], len(self.scenarios)
        if count == 1 or len(self.parts) > 1 or len(part.constants) > 1:
            return self._limits()
        tape = part.kernel.tape
        varies = [
            any(tape.is_random[pair[side]] for pair in pairs)
            for pairs in (tape.variable_limits, tape.row_limits)
            for side in (0, 1)
        ]
        source = self if any(varies) else self.take(np.zeros(1, dtype=np.intp), np.ones(1))
        return Limits(
            *(
                side if own else np.broadcast_to(side[0].copy(), (count, side.shape[1]))
                for side, own in zip(vars(source._limits()).values(), varies, strict=True)
            )
        )

    def _limits(self) -> Limits:
        results = [part.evaluate("limits", np.zeros(self.shape)) for part in self.parts]
        lower, upper, row_lower, row_upper = zip(*results, strict=True)
        return Limits(
            self._by_variable(lower, 0.0),
            self._by_variable(upper, 0.0),
            self.means(self._by_row(row_lower, -np.inf)),
            self.means(self._by_row(row_upper, np.inf)),
        )

    def means(self, by_row: Floats) -> Floats:
        """Return the matrix with the column of each averaged row replaced by its mean."""
        by_row = by_row.copy() if self.averaged else by_row
        for row in self.averaged:
            if ((column := by_row[:, row]) != column[0]).any():
                by_row[:, row] = (self.scenarios.probabilities * column).sum()
        return by_row

    @property
    def starts(self) -> Floats:
        """The model's own start values, or NaN."""
        return self._by_variable([part.starts for part in self.parts], np.nan).copy()

    @property
    def present(self) -> tuple[Mask, Mask]:
        """Which variables, and which rows, each scenario has."""
        ones = [np.ones(1)] * len(self.parts)
        return self._by_variable(ones, 0.0) > 0, self._by_row(ones, 0.0) > 0

    @cached_property
    def curved_rows(self) -> Mask:
        """Which rows are nonlinear, by scenario."""
        return self._by_row([part.kernel.curved_rows for part in self.parts], 0.0) > 0

    @cached_property
    def curved_variables(self) -> Mask:
        """Which variables stand under a nonlinear operation in some scenario."""
        curved = np.zeros(len(self.variables), dtype=bool)
        for part in self.parts:
            curved[part.columns] |= part.kernel.tape.curved_variables
        return curved

    @cached_property
    def jacobian_pattern(self) -> tuple[Indices, Indices]:
        """Each entry's place in the flattened row matrix and in the flattened variable matrix."""
        rows = [part.rows[part.kernel.jacobian_rows] for part in self.parts]
        columns = [part.columns[part.kernel.jacobian_columns] for part in self.parts]
        return self._places(rows, self.row_shape), self._places(columns, self.shape)

    @cached_property
    def hessian_pattern(self) -> tuple[Indices, Indices]:
        """Each entry's two places in the flattened variable matrix, for one triangle."""
        rows = [part.columns[part.kernel.hessian_rows] for part in self.parts]
        columns = [part.columns[part.kernel.hessian_columns] for part in self.parts]
        return self._places(rows, self.shape), self._places(columns, self.shape)

    @cached_property
    def _is_in_order(self) -> bool:
        """Whether the first part has its variables and rows in the program's own order."""
        part = self.parts[0]
        return all(np.array_equal(at, np.arange(len(at))) for at in (part.columns, part.rows))

    def _marked(self, wanted: Callable[[Domain], bool]) -> Mask:
        marked = np.zeros(len(self.variables), dtype=bool)
        for domain, (_, columns) in self.domains():
            marked[columns] |= wanted(domain)
        return marked

    def _places(self, local: Sequence[Indices], shape: tuple[int, int]) -> Indices:
        pairs = zip(self.parts, local, strict=True)
        return np.concatenate([(p.members[:, None] * shape[1] + at).ravel() for p, at in pairs])

    def _gathered(self, results: Sequence[Sequence[Floats]]) -> tuple[Floats, Floats]:
        objectives, rows = zip(*results, strict=True)
        return self._by_scenario(objectives), self._by_row(rows, 0.0)

    def _by_scenario(self, blocks: Sequence[Any]) -> Floats:
        first = [np.zeros(1, dtype=np.intp)] * len(blocks)
        return self._place(blocks, first, (len(self.scenarios), 1), 0.0)[:, 0]

    def _by_variable(self, blocks: Sequence[Any], fill: float) -> Floats:
        return self._place(blocks, [part.columns for part in self.parts], self.shape, fill)

    def _by_row(self, blocks: Sequence[Any], fill: float) -> Floats:
        return self._place(blocks, [part.rows for part in self.parts], self.row_shape, fill)

    def _place(
        self, blocks: Sequence[Any], columns: Sequence[Indices], shape: tuple[int, int], fill: float
    ) -> Floats:
        if blocks[0].shape == shape and self._is_in_order:
            return np.asarray(blocks[0])
        matrix = np.full(shape, fill)
        for part, block, at in zip(self.parts, blocks, columns, strict=True):
            matrix[np.ix_(part.members, at)] = block
        return matrix
