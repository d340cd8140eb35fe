"""`check` and `solve` for one case of a worst case."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.errors import InputError
from ...core.scenarios import describe
from ...core.status import Failure, Status
from ...solvers.programs import Boxes
from ...solvers.solution import Solution
from ..checking.check import check_part
from ..evidence.unsolved import UnsolvedError, require
from ..evidence.witness import witness
from ..instance import Instance
from ..parts import for_a_part
from ..results import Case, Claimed, Solved, Table, Verdict, Witness
from ..settings import Basis, weakest
from ..verdict.worst_case import judge_worst_case
from .adversary import BLOCK
from .exchange import Bounded, Exchange

#: In the table, points of the worst distribution within this share of a deviation are one.
_ONE_POINT = 1e-2
_LEAST_SHOWN = 1e-9


class Around:
    """The bounds on the worst loss: anywhere, near a claim, and away from it."""

    def __init__(self, exchange: Exchange, best: Bounded, plan: dict[str, float]) -> None:
        self._exchange, self._best, self._plan, self.basis = exchange, best, plan, best.basis
        self.gap = 0.0 if best.is_exact else best.upper - best.lower
        self.widths: dict[str, float] = {}

    def measure(self, case: Case) -> None:
        """Take the tolerances from a check, which knows the floors."""
        rtol = self._exchange.instance.settings.rtol
        self.widths = {
            gap.quantity: rtol * gap.scale for gap in case.gaps if gap.quantity in self._plan
        }
        integers, index = (
            self._best.solution.task.program.integers,
            self._best.solution.variable_index,
        )
        self.widths |= {
            n: 0.0 for n in self.widths if integers[index[n]] and self._plan[n] % 1 == 0
        }

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        """The points within tolerance."""
        return {
            name: (self._plan[name] - width, self._plan[name] + width)
            for name, width in self.widths.items()
        }

    @property
    def holds_best(self) -> bool:
        """Whether the optimum that was found is among them."""
        return all(
            low <= self._best.solution.first_stage[name] <= high
            for name, (low, high) in self.box.items()
        )

    @cached_property
    def near(self) -> Bounded | None:
        """The bounds within tolerance."""
        return self._best if self.holds_best else self._bounded(self.box, np.inf)

    def loss_within(self) -> float:
        """Return how much worse than the optimum every point within tolerance is at least."""
        return self.near.lower - self._best.upper if self.near else np.inf

    def is_reached(self) -> bool:
        """Whether a point within tolerance is optimal but for rounding."""
        return not self.widths or (
            self._best.is_exact and self.near is not None and self.near.is_exact
        )

    def loss_beyond(self) -> float:
        """Return how much worse than the optimum every point beyond tolerance is at least."""
        losses = [np.inf if self.holds_best else 0.0]
        for name, (low, high) in self.box.items():
            for side in (
                ((-np.inf, np.nextafter(low, -np.inf)), (np.nextafter(high, np.inf), np.inf))
                if min(losses) > 0
                else ()
            ):
                lower, upper = (
                    ends[0, self._best.solution.variable_index[name]]
                    for ends in self._best.solution.task.bounds()
                )
                step = (
                    0.5
                    * self._best.solution.task.program.integers[
                        self._best.solution.variable_index[name]
                    ]
                    * (low == high)
                )
                beyond = (side[0] + step, side[1] - step)
                if (
                    beyond[0] <= upper
                    and beyond[1] >= lower
                    and (found := self._bounded({name: beyond}, self._best.upper))
                ):
                    losses.append(found.lower - self._best.upper)
        return min(losses)

    def _bounded(self, boxes: Boxes, enough: float) -> Bounded | None:
        found = self._exchange.bounded(boxes, enough)
        self.basis = weakest([self.basis, found.basis if found else None])
        return found


def check_robust(instance: Instance, case: Case, claim: Claimed) -> Case:
    """Return the verdict on a claim about a worst case."""
    for part, given in (
        ("duals", claim.duals),
        *((n, getattr(instance.study, n)) for n in ("recourse", "conditions")),
    ):
        if given:
            raise InputError(f"a claim of `{part}` cannot be combined with `{instance.special}`")
    exchange, settings = Exchange(instance), for_a_part(instance.settings)
    stated = {"first_stage": claim.first_stage, "objective": claim.objective, **claim.limits()}
    try:
        best = _best(exchange)
        found, points = check_part(exchange.study(stated), {}, settings), exchange.scenarios
        around = Around(exchange, best, (found.claim or claim).first_stage)
        around.measure(found)
        if (
            around.near and exchange.scenarios is not points
        ):  # the claim has worst points of its own
            found = check_part(exchange.study(stated), {}, settings)
        outcome = judge_worst_case(found, around, settings.rtol)
        shown = outcome.witness and _witness(exchange, around, outcome.witness)
    except UnsolvedError as unsolved:
        solver = Solved(status=unsolved.failure.status, message=str(unsolved))
        return replace(
            case, claim=claim, solver=solver, verdict=Verdict.INCONCLUSIVE, reason=str(unsolved)
        )
    agreed = (
        f"Against the worst case, every claimed value is within the tolerance of {settings.rtol:g}."
    )
    return replace(
        _described(case, exchange, best),
        claim=found.claim or claim,
        verdict=outcome.verdict,
        basis=outcome.basis,
        reason=(outcome.reason or agreed).replace(
            f"On the same {found.scenarios:,} scenarios the", "In the worst case the"
        ),
        gaps=found.gaps,
        tie=outcome.tie,
        rtol_reached=found.rtol_reached,
        unchecked=found.unchecked,
        completed=tuple(name for name in found.completed if not name.startswith(BLOCK)),
        witness=shown,
    )


def solve_robust(instance: Instance, case: Case) -> Case:
    """Return the case with the best first stage against the worst case."""
    exchange = Exchange(instance)
    try:
        return _described(case, exchange, _best(exchange))
    except UnsolvedError as unsolved:
        return replace(case, solver=Solved(status=unsolved.failure.status, message=str(unsolved)))


def _best(exchange: Exchange) -> Bounded:
    best = exchange.bounded()
    assert best is not None
    if not np.isfinite(best.upper):
        raise UnsolvedError(
            "The worst case",
            Failure(Status.LIMIT, "each first stage that is tried fails at some other point"),
        )
    return best


def _described(case: Case, exchange: Exchange, best: Bounded) -> Case:
    solution, gap = best.solution, best.upper - best.lower
    solver = Solved(
        status=Status.OPTIMAL,
        first_stage={name: solution.first_stage[name] for name in exchange.names},
        objective=solution.objective,
        optimum="local" if best.basis is Basis.LOCAL else "global",
    )
    notes = [f"The worst case is bounded from both sides, to within {gap:.1e}."] * (
        not best.is_exact
    )
    table = _worst(exchange, solution)
    return replace(case, solver=solver, tables=(table,), notes=(_in_words(table), *notes))


def _worst(exchange: Exchange, solution: Solution) -> Table:
    """Return the worst distribution, or the worst scenarios."""
    weights, scenarios, support = exchange.weights(solution), solution.scenarios, exchange.support
    places = np.flatnonzero(weights > _LEAST_SHOWN)
    if not support.moments:
        rows = [
            [
                value if isinstance(value, int | float) else str(value)
                for value in scenarios.row(int(k)).values()
            ]
            for k in places
        ]
        return Table(
            name="worst_case",
            title="The worst scenarios",
            columns=tuple(scenarios.columns),
            rows=rows,
        )
    values = scenarios.columns[support.name]
    groups = np.split(
        places, 1 + np.flatnonzero(np.diff(values[places]) > _ONE_POINT * support.moments.std)
    )
    rows = [
        [float(np.average(values[k], weights=weights[k])), float(weights[k].sum())] for k in groups
    ]
    return Table(
        name="worst_case",
        title="The worst distribution",
        columns=(support.name, "probability"),
        rows=rows,
    )


def _in_words(table: Table) -> str:
    rows = [describe(dict(zip(table.columns, row, strict=True))) for row in table.rows]
    return f"{table.title}: {'; '.join(rows[:4] + ['...'] * (len(rows) > 4))}."


def _witness(exchange: Exchange, around: Around, found: Witness) -> Witness:
    """Give each point its own worst distribution, and leave the allowance out."""
    if found.kind in ("better_point", "objective"):
        ends = [
            require(exchange.solve(boxes), "The model")
            for boxes in [around.box, None][found.kind == "objective" :]
        ]
        facts = {
            name: getattr(found, name)
            for name in ("kind", "quantity", "claimed", "tolerance", "rests_on")
        }
        found = witness(
            exchange.instance, ends[0].task.program, *(end.point.x for end in ends), **facts
        )
        if exchange.support.moments:
            weights = [exchange.weights(end).tolist() for end in ends]
            found = replace(found, probabilities=weights[0], rival_probabilities=weights[-1])
    point, rival = (
        side and {n: v for n, v in side.items() if not n.startswith(BLOCK)}
        for side in (found.point, found.rival)
    )
    said = "That the solver's point has no worse case rests on a search of the support."
    return replace(found, point=point or {}, rival=rival, rests_on=(*found.rests_on, said))
