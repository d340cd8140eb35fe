"""The replies of those who move at once, as one map of their first-stage variables.

A best reply may jump, or be one of many, just at an equilibrium. So each player is pulled towards
its present move x: its reply P(x) minimises its loss plus Σ w (y − x)². An equilibrium has
P(x) = x, since the pull costs nothing there, and P is continuous there, since a distant move pays
for the distance. The converse holds only for a convex loss. Whole numbers are held where they are.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, finite
from ...core.scenarios import Scenarios
from ...solvers.problem import Problem
from ...solvers.solution import Solution
from ..evidence.unsolved import UnsolvedError
from ..parts import optimum_of, problem_of
from ..settings import Basis, weakest
from .game import Game, Player, Values

#: A variable below the first share of its usual size is measured by the second share of that.
_AS_ZERO, _LEAST_SIZE = 1e-10, 1e-3


class Replies:
    """Arrays have a column for each of `names`. A reply that was not found is NaN."""

    def __init__(self, game: Game, movers: Sequence[Player], given: Values) -> None:
        self.game, self.movers, self.given = game, movers, given
        self.followers, self.names = game.after(movers[0].move), game.early(movers)
        self.lower, self.upper = game.limits(self.names)
        self.is_whole = game.program.integers[game.columns(self.names)]
        #: The largest value that each variable has had, and its size where the pull was set.
        self.usual, self.sizes = np.zeros(len(self.names)), np.ones(len(self.names))
        #: Whether every loss has been convex, and what the replies rest on.
        self.is_convex, self.basis = not self.is_whole.any(), Basis.NUMERICAL
        self.failure = ""
        # Convex losses are added up, and solved as one.
        self._groups = [(each,) for each in movers] if self.followers else [tuple(movers)]
        self._problems: dict[tuple[tuple[Player, ...], bool], Problem] = {}
        self._weights, self._pulls = dict.fromkeys(movers, 1.0), np.ones(len(self.names))

    def values(self, x: Floats) -> Values:
        """Return a point by name, with the earlier moves."""
        return self.given | dict(zip(self.names, (x + 0.0).tolist(), strict=True))

    def has_sizes(self, x: Floats) -> bool:
        """Whether the pull was set for a point of about this size."""
        return bool(((x == 0) | (np.abs(np.log10(np.abs(x) / self.sizes + (x == 0))) < 1.5)).all())

    def rescale(self, x: Floats) -> None:
        """Make the pull about as strong as the terms of each slope near x, in any units."""
        game, program, columns = self.game, self.game.program, self.game.columns(self.names)
        self.usual = np.maximum(self.usual, np.abs(x))
        width = finite(self.upper - self.lower)
        usual = np.where(self.usual > 0, self.usual, np.where(width > 0, width, 1.0))
        sizes = np.where(np.abs(x) > _AS_ZERO * usual, np.abs(x), _LEAST_SIZE * usual)
        if not self.has_sizes(sizes):  # the solver's units and warm start would mislead it
            self._problems = {key: each for key, each in self._problems.items() if not key[1]}
        self.sizes = sizes
        beside = np.where(x + self.sizes <= self.upper, x + self.sizes / 9, x - self.sizes / 9)
        points = [game.point(self.values(at)) for at in (x, beside.clip(self.lower, self.upper))]
        for player in self.movers:
            duals = np.zeros(program.row_shape)
            duals[:, game.payoff_row(program, player.name)] = 1
            with np.errstate(all="ignore"):
                slopes = [finite(program.magnitudes(at, duals).slopes) for at in points]
            terms = np.max(slopes, axis=(0, 1))[columns] * self.sizes
            own = np.isin(self.names, player.own)
            most = terms[own].max(initial=0) or terms.max() or 1.0
            self._weights[player] = 1 / most
            self._pulls[own] = (np.where(terms > 0, terms / most, 1) / self.sizes**2 / 2)[own]

    def to(
        self, points: Floats, is_pulled: bool = True, prove: bool = False
    ) -> tuple[Floats, Floats]:
        """Return the replies to each line of `points`, and their errors."""
        found, errors = np.full(points.shape, np.nan), np.zeros(points.shape)
        for group in self._groups:
            names = self.game.early(group)
            own = [self.names.index(name) for name in names]
            lines = [self._line(point, group, is_pulled) for point in points]
            solve = self._integrated if self.game.is_random else self._batch
            found[:, own], errors[:, own] = solve(group, lines, names, is_pulled, prove)
            if len(group) > 1 and not (self.is_convex and np.isfinite(found[0]).all()):
                self._groups, self.basis = [(each,) for each in self.movers], Basis.NUMERICAL
                return self.to(points, is_pulled, prove)
        return np.where(self.is_whole & is_pulled, points, found), errors

    def _line(self, point: Floats, group: Sequence[Player], is_pulled: bool) -> Values:
        line = {f"at {name}": float(x) for name, x in zip(self.names, point, strict=True)}
        line |= {f"weight {each.name}": self._weights[each] for each in group}
        pulls = dict(zip(self.names, self._pulls.tolist(), strict=True))
        return line | {f"pull {name}": pulls[name] for name in self.game.early(group) if is_pulled}

    def _posed(self, group: Sequence[Player], line: Mapping[str, Any]) -> dict[str, Any]:
        moves = {name: line[f"at {name}"] for name in self.names}
        pulls = {
            name: (moves[name], None if is_whole else line[f"pull {name}"])
            for name, is_whole in zip(self.names, self.is_whole, strict=True)
            if f"pull {name}" in line
        }
        weights = [line[f"weight {each.name}"] for each in group]
        posed = {"players": group, "given": self.given | moves, "followers": self.followers}
        return posed | {"pulls": pulls, "weights": weights}

    def _batch(
        self,
        group: tuple[Player, ...],
        lines: list[Values],
        names: list[str],
        is_pulled: bool,
        prove: bool,
    ) -> tuple[Floats, Floats]:
        """With nothing random, the rivals' moves are the scenarios of a model compiled once."""
        if (group, is_pulled) not in self._problems:
            model = partial(self.game.model, self.game.few.row(0))
            settings = self.game.instance.settings
            self._problems[group, is_pulled] = problem_of(
                lambda line: model(**self._posed(group, line)), [], settings
            )
        scenarios = Scenarios({key: [line[key] for line in lines] for key in lines[0]})
        found = self._problems[group, is_pulled].solve_recourse(
            scenarios, {}, prove=prove, search=prove or not is_pulled
        )
        if isinstance(found, Solution):
            self._note(found, Basis.LOCAL if prove and not found.is_global else Basis.NUMERICAL)
            columns = [found.variable_index[name] for name in names]
            return found.point.x[:, columns], found.point.errors[:, columns]
        self.failure = str(UnsolvedError(f"The reply of '{group[0].name}'", found))
        if len(lines) == 1:
            return np.full((1, len(names)), np.nan), np.zeros((1, len(names)))
        each = [self._batch(group, [line], names, is_pulled, prove) for line in lines]
        return np.vstack([x for x, _ in each]), np.vstack([error for _, error in each])

    def _integrated(
        self, group: tuple[Player, ...], lines: list[Values], names: list[str], *_: bool
    ) -> tuple[Floats, Floats]:
        found, errors = (
            np.full((len(lines), len(names)), np.nan),
            np.zeros((len(lines), len(names))),
        )
        for k, line in enumerate(lines):
            try:
                best = optimum_of(
                    self.game.study(**self._posed(group, line)), self.game.instance.settings
                )
                bounds = dict(zip(best.names, best.errors + best.bounds, strict=False))
            except UnsolvedError as unsolved:
                self.failure = f"For '{group[0].name}': {unsolved}"
                continue
            self._note(best.solution, best.basis)
            found[k] = [best.solution.first_stage[name] for name in names]
            errors[k] = [bounds.get(name, 0.0) for name in names]
        return found, errors

    def _note(self, solution: Solution, basis: Basis) -> None:
        self.is_convex &= solution.is_convex and not solution.task.program.integers.any()
        self.basis = weakest([self.basis, basis])
