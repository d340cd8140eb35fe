"""The worst gap of each regime."""

from collections.abc import Sequence

from ..results import Case, Cell, Table, Verdict


def largest_gap(case: Case) -> float:
    """Return a case's largest gap as a share of its scale. A tie's decisions do not count."""
    counted = (gap for gap in case.gaps if not (case.tie and gap.kind == "first_stage"))
    return max((gap.relative for gap in counted), default=0.0)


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
