"""The gap table: one row for each quantity of each case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..results import Case, Cell, Gap, Record, Table
from .derived.statement import formula_table
from .schema import plain
from .words import rough

OBJECTIVE = "objective"
GAP_COLUMNS = ("gap", "sampling_error", "solver_error", "relative_gap")
NUMBER_COLUMNS = ("claim", "solver", "scale", *GAP_COLUMNS)


@dataclass(frozen=True)
class Quantity:
    """What each side says of one quantity, and the gap between them, as far as each is known."""

    name: str
    kind: str
    claim: float | None = None
    solver: float | None = None
    gap: Gap | None = None

    @property
    def operating_case(self) -> str | None:
        """The operating case of a recourse gap."""
        return self.gap.operating_case if self.gap else None

    @property
    def gap_cells(self) -> list[Cell]:
        """The cells under `GAP_COLUMNS`."""
        gap = self.gap
        if gap is None:
            return [None] * len(GAP_COLUMNS)
        return [rough(size) for size in (gap.total, gap.sampling, gap.solver, gap.relative)]


def quantities(case: Case) -> Iterator[Quantity]:
    """Yield what the claim itself can give, then the recourse and the conditions."""
    claimed = case.claim.first_stage if case.claim else {}
    solved = (case.solver.first_stage if case.solver else None) or {}
    gaps = {gap.quantity: gap for gap in case.gaps if gap.kind == "first_stage"}
    for name in {**solved, **claimed, **gaps}:
        yield Quantity(name, "first_stage", claimed.get(name), solved.get(name), gaps.get(name))
    claim, solver = (side.objective if side else None for side in (case.claim, case.solver))
    if claim is not None or solver is not None:
        gap = next((gap for gap in case.gaps if gap.kind == OBJECTIVE), None)
        yield Quantity(OBJECTIVE, OBJECTIVE, claim, solver, gap)
    named = {gap.quantity: gap for gap in case.gaps if gap.kind in (OBJECTIVE, "bound", "dual")}
    claimed, solved = ((side and side.payoffs) or {} for side in (case.claim, case.solver))
    for player in solved | claimed:
        name = f"{OBJECTIVE}[{player}]"
        yield Quantity(name, OBJECTIVE, claimed.get(player), solved.get(player), named.get(name))
    for name, value in case.claim.limits().items() if case.claim else ():
        yield Quantity(name, "bound", value, solver, named.get(name))
    for row, value in case.claim.duals.items() if case.claim else ():
        gap = named.get(name := f"dual[{row}]")
        yield Quantity(name, "dual", value, value + gap.total if gap else None, gap)
    for gap in case.gaps:
        if gap.kind in ("recourse", "condition"):
            yield Quantity(gap.quantity, gap.kind, gap=gap)


def gap_table(result: Record) -> Table:
    """Return every quantity of every case. A command that judges nothing has fewer columns."""
    if result.command == "derive":
        return formula_table(result)
    fixed = ("regime", "verdict", "kind", "operating_case", "quantity", *NUMBER_COLUMNS)
    taken = {"case", *fixed}
    varied = [f"parameter_{name}" if name in taken else name for name in result.varied]
    columns = ("case", *varied, *fixed)
    rows = [row for case in with_counterexample(result) for row in _rows(case, result.varied)]
    table = Table(name="gaps", title="Gaps", columns=columns, rows=rows)
    if result.verdict is not None:
        return table
    side = "claim" if result.command == "plan" else "solver"
    wanted = {"case", "kind", "quantity", side, *(["regime"] if side == "claim" else [])}
    return select(table, [column for column in columns if column in wanted])


def with_counterexample(result: Record) -> Sequence[Case]:
    """Return the cases, and a hunt's counterexample if it is not among them."""
    found = result.counterexample
    if found is None or any(case.name == found.name for case in result.cases):
        return result.cases
    return (*result.cases, found)


def _rows(case: Case, varied: Sequence[str]) -> Iterator[list[Cell]]:
    start = [case.name, *(plain(case.parameters.get(name)) for name in varied)]
    start += [case.regime, case.verdict]
    values = [Quantity(name, "value", solver=size) for name, size in (case.value or {}).items()]
    # A case with no figures keeps a row, so that a failure cannot vanish from the table.
    for item in [*quantities(case), *values] or [Quantity(OBJECTIVE, OBJECTIVE)]:
        named = [item.kind, item.operating_case, item.name, item.claim, item.solver]
        yield [*start, *named, item.gap.scale if item.gap else None, *item.gap_cells]


def select(table: Table, columns: Sequence[str]) -> Table:
    """Return some columns of a table."""
    places = [table.columns.index(column) for column in columns]
    rows = [[row[place] for place in places] for row in table.rows]
    return Table(name=table.name, title=table.title, columns=tuple(columns), rows=rows)


def records(tables: Sequence[Table], name: str, *columns: str) -> list[dict[str, Any]]:
    """Return the rows of the table with this name and these columns, or none if there is none."""
    found = [table for table in tables if table.name == name and set(columns) <= {*table.columns}]
    return [dict(zip(t.columns, row, strict=True)) for t in found[:1] for row in t.rows]


def without_empty_columns(table: Table) -> Table:
    """Return the columns of a table that hold something."""
    filled = [any(row[k] is not None for row in table.rows) for k in range(len(table.columns))]
    return select(table, [name for name, kept in zip(table.columns, filled, strict=True) if kept])
