"""Where the gaps are largest: in which case, in which regime, along which parameter."""

from collections.abc import Sequence

import numpy as np

from ..results import Case, Cell, Record, Table, Verdict
from .words import is_number, shown


def largest_gap(case: Case) -> float:
    """Return a case's largest gap as a share of its scale. A tie's decisions do not count."""
    counted = (gap for gap in case.gaps if not (case.tie and gap.kind == "first_stage"))
    return max((gap.relative for gap in counted), default=0.0)


def worst_case(cases: Sequence[Case], verdict: Verdict) -> Case | None:
    """Return the case with the largest gap among those with this verdict."""
    return max((case for case in cases if case.verdict is verdict), key=largest_gap, default=None)


def telling_parameters(result: Record) -> list[str]:
    """Order a hunt's parameters by how much of the gap's variance one threshold explains."""
    cases = [case for case in result.cases if case.gaps]
    if len(result.varied) < 2 or len(cases) < 2:
        return list(result.varied)
    sizes = np.log([max(largest_gap(case), result.settings.rtol / 10) for case in cases])

    def explained(name: str) -> float:
        values = [case.parameters[name] for case in cases]
        places = np.array(values if all(map(is_number, values)) else list(map(shown, values)))
        order, counts = np.argsort(places, kind="stable"), np.arange(1, len(cases))
        sums = np.cumsum(sizes[order] - sizes.mean())[:-1]
        is_threshold = places[order][1:] != places[order][:-1]
        return round(float((sums**2 / (counts * counts[::-1]) * is_threshold).max()), 9)

    return sorted(result.varied, key=lambda name: -explained(name))


def by_regime(cases: Sequence[Case], title: str) -> Table:
    """Count the verdicts in each regime, and give its worst gap and where that is."""
    groups: dict[str | None, list[Case]] = {}
    for case in cases:
        groups.setdefault(case.regime, []).append(case)
    rows = [[regime or "(none)", *_summary(group)] for regime, group in groups.items()]
    columns = ("regime", "points", *map(str, Verdict), "worst relative gap", "quantity", "at")
    return Table(name="regimes", title=title, columns=columns, rows=rows)


def _summary(cases: Sequence[Case]) -> list[Cell]:
    counts: list[Cell] = [sum(case.verdict is verdict for case in cases) for verdict in Verdict]
    worst = max((case for case in cases if case.gaps), key=largest_gap, default=None)
    if worst is None:
        return [len(cases), *counts, None, None, None]
    size = largest_gap(worst)
    quantity = next((gap.quantity for gap in worst.gaps if gap.relative == size), None)
    return [len(cases), *counts, size, quantity, worst.name]
