"""The short form of a verdict: what must be read first, one table of gaps, and the caveats."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from ...core.status import Status
from ...inputs.cells import counted
from ..results import Case, Cell, Record, Table, Verdict
from .advice import first_undecided, next_command
from .gaps import OBJECTIVE, Quantity, quantities, select, without_empty_columns
from .outline import (
    Line,
    Part,
    Section,
    completion,
    method,
    overview,
    section_title,
    solved_value,
    solver_table,
)
from .regimes import worst_case
from .words import rough, shown

_MOST_ROWS = 12
_MOST_CASES = 6
_MOST_BORDERS = 4


def lead(result: Record) -> Section | None:
    """Return the evidence of a `disagree`, or the next command after an `inconclusive`."""
    if result.verdict is Verdict.DISAGREE:
        case = result.counterexample or worst_case(result.cases, Verdict.DISAGREE)
        if case is None:
            return None
        found = [case, *filter(None, [result.contrast])]
        title = " and ".join(map(section_title, found))
        commands = [Line(each.reproduce, "command") for each in found if each.reproduce]
        commands += [Line(result.remedy, "next")] if result.remedy else []
        title = f"Counterexample {title}" if result.counterexample else title
        return Section(title, case.verdict, [Line(case.reason or ""), *commands])
    if result.verdict is not Verdict.INCONCLUSIVE:
        return None
    case, command = first_undecided(result), next_command(result)
    parts = [Line(command, "next")] if command else []
    if case is None or result.command == "hunt":
        return Section("The hunt", result.verdict, [*parts, Line(result.reason or "")])
    return Section(section_title(case), case.verdict, [*parts, Line(case.reason or "")])


def closing(result: Record, first: Section | None) -> str:
    """Return what follows the verdict, without the reason that the lead has given."""
    reason = result.reason or ""
    if first is None:
        return reason
    if result.command == "hunt":
        return f"The hunt tried {counted(result.tried or len(result.cases), 'point')}."
    case = next((case for case in result.cases if case.verdict is result.verdict), None)
    if case is None or not case.reason:
        return reason
    return " ".join(reason.replace(f"At {case.name}: ", "").replace(case.reason, "").split())


def body(result: Record) -> list[Part]:
    """Return the gaps by regime, and what a reader must know of how they were found."""
    if result.command == "cross":
        notes = dict.fromkeys(note for case in result.cases for note in case.notes)
        return [solver_table(result.cases), *map(Line, notes)]
    is_listed = result.command == "check" and len(result.cases) <= _MOST_CASES
    table = _gaps_by_case(result.cases) if is_listed else _gaps_by_regime(result)
    parts: list[Part] = [table] if len(table.rows) else []
    return [*parts, *_borders(result), *_caveats(result)]


def outcome(result: Record) -> str:
    """Say in one line how a command came out that gives no verdict."""
    cases = result.cases
    failed = [case for case in cases if case.solver and case.solver.status != Status.OPTIMAL]
    if failed and (solver := failed[0].solver):
        share = f"{len(failed)} of {len(cases)} cases. At " if len(cases) > 1 else ""
        return f"Not solved: {share}{failed[0].name} ({solver.status}). {solver.message or ''}"
    done = "Planned" if result.command == "plan" else "Solved"
    if len(cases) != 1:
        return f"{done} {counted(len(cases), 'case')}."
    (case,) = cases
    figures = {item.name: item.claim if case.claim else item.solver for item in quantities(case)}
    figures = dict(list(figures.items())[:3]) | {OBJECTIVE: figures.get(OBJECTIVE)}
    if case.value:
        figures = {name.upper(): case.value.get(name) for name in ("rp", "vss", "evpi")}
    listed = ", ".join(f"{name} = {shown(v)}" for name, v in figures.items() if v is not None)
    return f"{done} {case.name}: {listed}." if listed else f"{done} {case.name}."


def _gaps_by_case(cases: Sequence[Case]) -> Table:
    rows: list[list[Cell]] = []
    for case in cases:
        label: list[Cell] = [None] * 3
        if len(cases) > 1:
            is_named = all(each.regime == each.name for each in cases)
            label = [None if is_named else case.name, case.regime, case.verdict]
        for item in _telling(case, _MOST_ROWS // max(len(cases), 2)):
            total, share = (item.gap.total, item.gap.relative) if item.gap else (None, None)
            sides = [item.claim, solved_value(item)]
            rows.append([*label, _name(item), *sides, rough(total), rough(share)])
            label = [None] * 3
    columns = ("case", "regime", "verdict", "quantity", "claim", "solver", "gap", "gap/scale")
    table = without_empty_columns(Table(name="gaps", title="", columns=columns, rows=rows))
    is_alone = len(cases) == 1 and cases[0].verdict is Verdict.AGREE  # or the lead has named it
    title = f"Case {section_title(cases[0])}" if is_alone else ""
    return replace(table, title=title, rows=table.rows if table.columns else [])


def _telling(case: Case, most: int) -> list[Quantity]:
    """Keep the largest gap of each kind, and then as many other claimed values as there is room."""
    items = [item for item in quantities(case) if item.gap] or list(quantities(case))
    ranked = sorted(items, key=lambda item: -item.gap.relative if item.gap else 0)
    worst = list({item.kind: item for item in reversed(ranked)}.values())
    if case.partial:  # there is no claim, so the solver's plan is all that there is to show
        plan = [item for item in quantities(case) if not item.gap]
        return [*plan[: most - len(worst)], *worst]
    first = [item for item in ranked if item in worst]
    rest = [item for item in ranked if item not in worst and item.claim is not None]
    kept = [*first, *rest][:most]
    return [item for item in items if item in kept] or [Quantity(OBJECTIVE, OBJECTIVE)]


def _name(item: Quantity) -> str:
    is_worst = item.kind in ("recourse", "condition")
    return f"{item.kind}: {item.name}" if is_worst else item.name


def _gaps_by_regime(result: Record) -> Table:
    table = next(table for table in overview(result) if table.name == "regimes")
    unused = {str(verdict) for verdict in Verdict} - {str(case.verdict) for case in result.cases}
    unused |= {"points"} if len(unused) == len(Verdict) - 1 else set()
    table = without_empty_columns(select(table, [c for c in table.columns if c not in unused]))
    has_gaps = any(case.gaps for case in result.cases)
    return replace(table, title="", rows=table.rows if has_gaps else [])


def _borders(result: Record) -> Iterator[Line]:
    if len(result.varied) > 1 and result.borders:
        pairs = dict.fromkeys(" and ".join(sorted((b.below, b.above))) for b in result.borders)
        listed = "; ".join([*list(pairs)[:_MOST_BORDERS], *["..."] * (len(pairs) > _MOST_BORDERS)])
        yield Line(f"There are borders between {listed}. --figure FILE draws the map.")
        return
    for border in result.borders[:_MOST_BORDERS]:
        place = f"{border.parameter} = {shown(border.at)}"
        yield Line(f"At {place} the claim changes from {border.below} to {border.above}.")
    if len(result.borders) > _MOST_BORDERS:
        yield Line(f"There are {len(result.borders)} borders in all.")


def _caveats(result: Record) -> Iterator[Line]:
    cases = [result.counterexample] if result.counterexample else result.cases
    if ties := sum(case.tie for case in cases):
        where = f"In {counted(ties, 'case')} the" if len(cases) > 1 else "The"
        yield Line(f"{where} claim differs from the solver's point but is as good: a tie.")
    solved = [case for case in cases if case.solver and case.solver.objective is not None] or cases
    said = Counter(
        t for case in solved for t in dict.fromkeys((completion(case), *case.notes)) if t
    )
    # Among many points, a note on one of them would crowd out the rest.
    notes = [text for text in said if len(solved) <= _MOST_CASES or said[text] == len(solved)]
    more = ", and --json each point's notes" if len(notes) < len(said) else ""
    files = [f": {PurePath(path).name}" for path in result.inputs]
    read = [text for text in notes if any(file in text for file in files)]
    yield from (Line(text) for text in notes if text not in read)
    more = f", and how the files were read{more}" if read else more
    ways = method(cases, in_full=False)
    ways = f"{ways[0].upper()}{ways[1:]}. " if ways else ""
    yield Line(f"{ways}-v shows every table{more}.", "quiet")
