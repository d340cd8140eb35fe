"""The points that one hunt has tried, and what is left of its budget."""

from collections.abc import Callable, Iterable

from ...core.errors import InputError
from ..results import Case, Verdict
from ..run.cases import Point, is_cut_short, run_cases
from ..run.workers import Workers
from .axes import Cube, Values


class Trials:
    """Batches do not depend on the jobs, so neither does the result."""

    def __init__(
        self, cube: Cube, workers: Workers[Point, Case], budget: int, count: Callable[[Case], None]
    ) -> None:
        self.cube, self._workers, self._count = cube, workers, count
        self.cases: dict[Values, Case] = {}
        self.left = budget
        self.batch = max(min(8, budget // 3), budget // 12, 1)

    def run(self, batch: Iterable[Values]) -> bool:
        """Try those of the points that are new and within the budget. Say if there were any."""
        fresh = self.untried(batch)[: self.left]
        self.left -= len(fresh)
        cases = run_cases(self._workers, [self.cube.space.point(v) for v in fresh], self._count)
        self.cases.update(zip(fresh, cases, strict=True))
        if any(map(is_cut_short, cases)):
            self.left = 0
        return bool(fresh)

    def attempt(self, values: Values) -> Case | None:
        """Try a round number, which may be where the study is not defined, as 0 often is."""
        try:
            self.run([values])
        except InputError:
            return None
        return self.cases.get(values)

    def untried(self, points: Iterable[Values]) -> list[Values]:
        """Return those of the points that are new."""
        return [values for values in dict.fromkeys(points) if values not in self.cases]

    @property
    def wrong(self) -> list[Values]:
        """The points at which the claim is wrong."""
        return [values for values, case in self.cases.items() if case.verdict is Verdict.DISAGREE]
