"""The optimum of the distribution, as a sample's optimum whose error is that of the quadrature."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.quadrature.axes import Space, UnsuitedError, continuous_factors
from ....core.scenarios import Scenarios
from ....core.status import Failure
from ....solvers.programs import Boxes
from ....solvers.restate.structure import members
from ....solvers.solution import Solution
from ....solvers.tolerances import SAME_OPTIMA
from ...instance import Instance
from ...results import Table
from ...settings import QUADRATURE, Basis
from ...tolerances import BEYOND_SAMPLING, CLOSENESS, FINEST, OF_CLOSENESS, OF_RTOL, TAILS, TIE
from ...verdict.comparison import Enclosure
from ..optimum import Optimum
from ..sampling.sample import Sample, Statistic
from ..unsolved import UnsolvedError
from .expectations import Expectations, Plan, UnservedError
from .newton import Newton, Settled, UnsettledError
from .regimes import breaks_table, pieces
from .stages import Staged, StagedSteps
from .steps import Steps

_log = logging.getLogger(__name__)

#: A claimed second stage is also tried on an even sample: of this size, or of so many variables.
_TRIED_SCENARIOS, _TRIED_VARIABLES = 4096, 20_000
_MOST_EXCHANGES = 4
#: All second stages together may have so many times --max-variables: where a sample could stand
#: in, and where not.
_PATIENCE = (8, 80)


class Quadrature(Sample):
    """The nodes of a rule as a sample. It is held against the rules at the probes around it."""

    def __init__(self, first: Sample, instance: Instance, settled: Settled) -> None:
        vars(self).update(vars(first))
        self._first, cut = first, settled.iterate.cut
        #: The cut behind its scenarios, and behind any that were made for a claim.
        self.cuts = {settled.solution.scenarios: cut}
        self._has_recourse = instance.study.recourse is not None
        self.sampler, self.scenarios = QUADRATURE, settled.solution.scenarios
        self.count = len(self.scenarios)
        self.reach = max(first.reach, *(max(axis.reaches) for axis in cut.space.axes))
        self.find_probes: Callable[[], list[Scenarios]] = list
        self.is_proof = True
        vars(self).pop("extremes", None)

    @property
    def basis(self) -> Basis:
        """A bound that makes the optimum global on a sample shows no more than that."""
        return Basis.NUMERICAL if self.is_proof else Basis.SAMPLED

    @cached_property
    def others(self) -> list[Scenarios]:
        """The rules at the probes."""
        return self.find_probes()

    @property
    def unseen(self) -> int:
        """Every row of every table is in the rule."""
        return 0

    def rests_on(self, error: float) -> tuple[str, ...]:
        """Return what a witness must say of the rule's error."""
        return (f"That the quadrature's error is at most {error:.2g} rests on its own estimate.",)

    def bound(self, statistic: Statistic, noise: Floats | float = 0.0) -> Floats:
        """The steps from the probes enclose the optimum, with the rule's errors at their worst."""
        own = statistic(self.scenarios)
        moves = [np.abs(statistic(other) - own) for other in self.others]
        return np.asarray(2 * np.max([0 * own, *moves], axis=0))

    def without_worst(self, solution: Solution) -> Solution:
        """Leave out the worst points."""
        return self._part(solution, 0.0)

    def testable(self, solution: Solution) -> Solution:
        """Leave out too the nodes that are further out than a formula is held to."""
        return self._part(solution, TAILS[0])

    def _part(self, solution: Solution, rarest: float) -> Solution:
        if (cut := self.cuts.get(solution.scenarios)) is None:
            return solution
        own = np.flatnonzero(cut.space.rarities(cut.integral.points) >= rarest)
        task = solution.task.take(own, cut.integral.weights[own])
        return replace(solution, task=task, point=solution.point.take(own))

    @cached_property
    def extremes(self) -> Scenarios | None:
        """Scenarios from the tails. The nodes are few, so a claimed second stage gets more."""
        if self._uncertainty.is_tree:
            return None
        uncertainty, points = self._uncertainty, self._first.far_out
        levels = uncertainty.levels(points)
        is_cut_off = np.minimum(levels, 1 - levels) < self.reach * (self.reach > self._first.reach)
        points = points[~is_cut_off.any(axis=1)]
        if self._has_recourse:
            count = min(_TRIED_SCENARIOS, _TRIED_VARIABLES // self.width)
            own = self._first.draw if count < self._first.count else None
            points = np.vstack([(own or uncertainty.draw(count, "midpoint", 0)).points, points])
        return uncertainty.at(points) if len(points) else None


class Integrated(Optimum):
    """The optimum that Newton's method reaches from a sample's. It knows nothing of the claim."""

    sample: Quadrature

    def __init__(self, start: Optimum) -> None:
        """Raise UnsuitedError if quadrature does not apply, or does not settle."""
        _require_suitable(start)
        self.start, is_tree = start, start.instance.uncertainty.is_tree
        #: A tree has no worst points. Its nodes are tried at the ends of the support instead.
        self._cover = cover = None if is_tree else start.cover
        vars(self).update(vars(start))
        vars(self).pop("bounds", None)
        dimension = sum(f.axes for f in continuous_factors(self.instance.uncertainty))
        rtol = self.instance.settings.rtol
        self.closeness = max(min(CLOSENESS[dimension - 1], OF_RTOL * rtol), CLOSENESS[0])
        tolerance = max(OF_CLOSENESS[dimension - 1] * self.closeness, FINEST)
        is_needed = rtol < BEYOND_SAMPLING or self.instance.settings.sampler == QUADRATURE
        space = Space.of(self.instance.uncertainty, tolerance, bool(cover and not cover.is_exact))
        parts = space, tolerance, self.instance.settings.max_variables, _PATIENCE[is_needed]
        written = self.problem.written(start.solution.scenarios)
        self.expectations = (
            Staged(start, *parts) if is_tree else Expectations(self.problem, written, *parts)
        )
        none = np.empty((0, self.instance.uncertainty.dimension))
        self._worst = cover.points if cover and cover.is_exact else none
        #: Unless the model is convex, the best that the solver finds on the nodes.
        self._on_nodes: Solution | None = None
        for self._is_thawed in (False, True):
            try:
                self.newton, self.settled = self._best()
                distances, self._landings = self.newton.enclose(self.settled)
                break
            except (UnsettledError, UnservedError):  # a step may have left a limit out
                if self._is_thawed:
                    raise
        first, own = start.solution, self.settled.solution
        self.solution = replace(own, is_global=first.is_global, reproduced=first.reproduced)
        self.sample = Quadrature(start.sample, self.instance, self.settled)
        self.sample.is_proof = self._is_convex or self._is_proved(distances)
        self._optima = {own.scenarios: self.solution}
        self.sample.find_probes = self._probes
        self.values = self._quantities(own.scenarios)
        self.columns = np.array([own.variable_index[name] for name in self.names], dtype=np.intp)
        self.errors = np.append(own.point.errors[0, self.columns], own.objective_error)
        at = self.settled.iterate
        slopes = np.abs(at.means.slopes) + self.newton.slope_errors(at) + np.abs(at.jumps[0])
        of_cost = at.errors.cost + np.abs(at.plan.prices) @ at.errors.rows + slopes @ distances
        places = [self.newton.names.index(name) for name in self.names]
        self._bounds = np.append(distances[places], of_cost)

    @cached_property
    def bounds(self) -> Floats:
        """The quadrature's error in `values`."""
        return self._bounds

    def within(self, boxes: Boxes) -> tuple[Newton, Settled]:
        """Return the best point within some boxes. Raise UnsuitedError if it is not found."""
        newton, scenarios = self._newton(boxes), self.start.solution.scenarios
        is_fixed = all(name in boxes and np.array_equal(*boxes[name]) for name in newton.names)
        found = None if is_fixed else self.problem.solve(scenarios, within=boxes, prove=True)
        if isinstance(found, Solution):
            settled = newton.settle(found)
            own = replace(settled.solution, is_global=found.is_global, reproduced=found.reproduced)
            return newton, replace(settled, solution=own)
        if isinstance(found, Failure) and not self.problem.structure.soft_rows:
            raise UnsolvedError("The model near the claim", found)
        return newton, newton.settle(self.solution)

    def unserved(self, first_stage: Mapping[str, float], tolerances: Floats) -> Scenarios | None:
        """Return worst points at which a first stage fails, unless the optimum is near it."""
        own = np.array([first_stage.get(name, np.nan) for name in self.names])
        if not (self._cover and (np.abs(self.values[:-1] - own) > tolerances).any()):
            return None
        points = self.cover.search.unserved(first_stage, self._worst)
        return self.instance.uncertainty.at(points) if len(points) else None

    def enclosure(
        self, solution: Solution, names: Sequence[str], values: Floats, **errors: Any
    ) -> Enclosure:
        """Where soft rows join the scenarios, the rule's error reaches their second stages too."""
        same = [step for at, step in self._landings if at is self.settled.iterate]
        same *= bool(self.expectations.soft_names) and solution.point is self.solution.point
        if "sampling" not in errors and same and set(names) <= set(solution.variable_names):
            columns = [solution.variable_index[name] for name in names]
            moves = [np.abs(each.point.x - self.solution.point.x)[:, columns] for each in same]
            errors["sampling"] = 2 * np.max(moves, axis=0)
        return super().enclosure(solution, names, values, **errors)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the optimum should know."""
        notes, cause = self.start.notes, self.expectations.left_out
        if cause is None or self.sample.reach <= self.start.sample.reach:
            return notes
        return (
            *notes,
            f"Scenarios rarer than {self.sample.reach:g} were left out, because {cause}.",
        )

    @property
    def tables(self) -> tuple[Table, ...]:
        """With one continuous value, the regimes of the second stage."""
        at, expectations = self.settled.iterate, self.expectations
        if len(at.cut.space.axes) > 1 or isinstance(expectations, Staged):
            return ()
        written, (factor,) = expectations.problem.written(at.cut.scenarios), at.cut.space.factors
        with suppress(UnsuitedError):
            return breaks_table(pieces(expectations, at.cut, at.plan), written, factor.names[0])
        return ()

    def loss(self, first_stage: Mapping[str, float]) -> float:
        """Return how much worse than the optimum a plan is. What it leaves out is foreseen."""
        cut = self.expectations.cut(Plan(first_stage), rough=True)
        loss = cut.values[0].cost - self.solution.sense * self.solution.objective
        return loss if abs(loss) > cut.errors[0].cost + self.bounds[-1] else 0.0

    def _probes(self) -> list[Scenarios]:
        """Complete the steps from the probes. Only a dual or a condition needs that."""
        found = [self.newton.completed(at, step) for at, step in self._landings]
        named = {Scenarios(s.scenarios.columns, s.scenarios.probabilities): s for s in found}
        self._optima |= named
        return list(named)

    @property
    def _is_convex(self) -> bool:
        first = self.start.solution
        return first.is_convex and not first.task.program.integers.any()

    def _is_proved(self, distances: Floats) -> bool:
        """A bound by each scenario's multipliers, unlike a solver's, holds between nodes too."""
        found, newton = self._on_nodes, self.newton
        if found is None or not self.solution.is_global or found.task.program.integers.any():
            return False
        apart = np.abs(newton.decided(found) - newton.decided(self.solution))
        is_same = (apart <= distances + self.closeness * newton.lengths).all()
        return bool(is_same) and self.problem.is_proved_by_duals(found)

    def _newton(self, boxes: Boxes | None = None) -> Newton:
        worst = self.instance.uncertainty.at(self._worst) if len(self._worst) else None
        like = self.expectations.problem.program(self.start.solution.scenarios)
        steps = Steps(self.expectations, worst, like, self._is_thawed)
        if isinstance(self.expectations, Staged):
            steps = StagedSteps(self.expectations, like, self._is_thawed)
        return Newton(steps, self.start.solution, self.problem.scales.sizes, self.closeness, boxes)

    def _best(self) -> tuple[Newton, Settled]:
        """Unless the model is convex, the nodes are a second sample on which to seek the best."""
        newton, settled = self._served(self.start.solution)
        if self._is_convex or self.problem.structure.chance:
            return newton, settled
        own, at = settled.solution, settled.iterate
        found = self.problem.solve(own.scenarios, thorough=self.thorough)
        if isinstance(found, Failure):
            raise UnsuitedError("the model is not solved on its scenarios")
        self._on_nodes = found
        margin = at.errors.cost + TIE * at.cut.sizes[0].cost
        # Between two nodes the solver's point may stray, with no other optimum there.
        is_near = (np.abs(newton.decided(found) - at.x) <= SAME_OPTIMA * newton.lengths).all()
        if is_near or own.sense * (own.objective - found.objective) <= margin:
            return newton, settled
        rival = self._served(found)
        gain = own.sense * (own.objective - rival[1].solution.objective)
        return rival if gain > 2 * margin else (newton, settled)

    def _served(self, start: Solution) -> tuple[Newton, Settled]:
        """Settle, and again with more worst points for as long as the optimum fails at some."""
        uncertainty = self.instance.uncertainty
        for _ in range(_MOST_EXCHANGES):
            levels = np.delete(self._worst, list(uncertainty.tables), axis=1)
            if ((levels > 0) & (levels < 1)).any():
                raise UnsuitedError("a constraint is tightest at a point inside the support")
            newton = self._newton()
            settled = newton.settle(start)
            if not (self._cover and self._cover.is_exact):
                return newton, settled
            new = self.cover.search.unserved(settled.solution.first_stage, self._worst[:0])
            if not len(new):
                return newton, settled
            self._worst = np.unique(np.vstack([self._worst, new]), axis=0)
        raise UnsuitedError("each optimum that is tried fails at some other rare point")


def is_wanted(instance: Instance) -> bool:
    """Whether the options leave room for quadrature, and some random value is not finite."""
    uncertainty = instance.uncertainty
    return (
        not instance.settings.is_sample_chosen and len(uncertainty.tables) < uncertainty.dimension
    )


def _require_suitable(start: Optimum) -> None:
    instance, problem, solution = start.instance, start.problem, start.solution
    continuous_factors(instance.uncertainty)
    written, structure = problem.written(solution.scenarios), problem.structure
    is_whole = written.integers[: written.first_stage].any()
    rows, columns = written.jacobian_pattern
    later = rows[columns % written.shape[1] >= written.first_stage] % max(written.row_shape[1], 1)
    chances = members(written.constraints, list(structure.chance), "chance")
    for is_so, reason in (
        (instance.other, "two models are compared, on the same scenarios"),
        (problem.plain_reason, f"{problem.plain_reason}, which hides its breaks"),
        (solution.has_jump, "the chosen solver cannot see across the model's jumps"),
        (is_whole, "a first-stage decision is a whole number"),
        (np.isin(chances, later).any(), "a chance constraint holds a second-stage variable"),
        (
            structure.in_expectation and (written.integers.any() or not solution.is_convex),
            "the model has constraints in expectation, and is not convex",
        ),
    ):
        if is_so:
            raise UnsuitedError(reason)


def integrated(start: Optimum) -> tuple[Optimum, tuple[str, ...]]:
    """Return the optimum by quadrature; or else the sample's, with a note if it was wanted."""
    if not is_wanted(start.instance):
        return start, ()
    try:
        return Integrated(start), ()
    except (UnsuitedError, UnsolvedError) as error:
        return start, (why_sampled(error),)


def why_sampled(error: Exception) -> str:
    """Return the note that says why quadrature was not used."""
    _log.info("no quadrature, because %s", _cause(error))
    return f"Sampled, and not integrated by quadrature, because {_cause(error)}."


def written_out(instance: Instance) -> Scenarios:
    """Return the scenarios of an extensive form or of frames: the nodes, if asked for."""
    if instance.settings.sampler != QUADRATURE or not is_wanted(instance):
        return instance.sample()
    try:
        return Integrated(Optimum(instance, Sample(instance))).settled.iterate.cut.scenarios
    except (UnsuitedError, UnsolvedError) as error:
        raise InputError(f"quadrature gives no scenarios here, because {_cause(error)}") from None


def _cause(error: Exception) -> str:
    cause = str(error.args[0] if isinstance(error, UnsuitedError) else error).rstrip(".")
    return cause[0].lower() + cause[1:]
