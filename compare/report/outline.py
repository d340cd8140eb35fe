"""What a report says, in order. The terminal and the page both set this outline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...core.status import Status
from ...inputs.cells import counted
from ..results import Case, Cell, Record, Solved, Table, Verdict
from ..settings import Basis
from .gaps import Quantity, quantities, select, without_empty_columns
from .regimes import by_regime, largest_gap
from .words import Rough, assignments, is_number, rough, shown

#: Of the points of a sweep or hunt that did not agree, this many of each verdict are told in full.
_MOST_IN_FULL = 2
_VALUES = {
    "rp": "recourse problem: the optimum when planning for every scenario",
    "ev": "expected value problem: the optimum if every random value were its mean",
    "eev": "what that plan on averages really yields over the scenarios",
    "ws": "wait and see: the mean optimum if each scenario were known in advance",
    "vss": "value of the stochastic solution: how much better RP is than EEV",
    "evpi": "expected value of perfect information: how much better WS is than RP",
}
_ROUTES = {"embedded": "IPOPT", "highs": "HiGHS", "scip": "SCIP"}
_PATHS = {"compiled": "compiled once", "plain": "plain extensive form", "ph": "progressive hedging"}
_BASES = {
    Basis.CERTIFIED: "a certificate proves it, in exact and interval arithmetic",
    Basis.NUMERICAL: "it rests on floating-point solves, and on no sample or search",
    Basis.SAMPLED: "it rests on a bound on the sampling error",
    Basis.LOCAL: "a search found no better optimum, but none is ruled out",
}
_GAP_HEADS = ("gap", "= sampling", "+ solver", "gap/scale")
_QUANTITY_TABLES = {
    "decisions": ("", ("quantity", "claim", "solver", *_GAP_HEADS, "sampling bound")),
    "recourse": ("Recourse, at its worst scenario", ("operating case", "quantity", *_GAP_HEADS)),
    "condition": ("Conditions at the solver's point", ("operating case", "condition", *_GAP_HEADS)),
}


@dataclass(frozen=True)
class Line:
    """A sentence or two. A quiet one is background, and a command is never wrapped."""

    text: str
    style: str = "plain"  # or "quiet"; or "command" to reproduce, or "next" to run next


Part = Line | Table


@dataclass(frozen=True)
class Section:
    """All that is said of one case."""

    title: str
    verdict: Verdict | None
    parts: Sequence[Part]


def meaning(basis: Basis) -> str:
    """Return a basis with what it means, as the end of a sentence."""
    return f"{basis}: {_BASES[basis]}."


def overview(result: Record) -> list[Table]:
    """Return the tables that sum up all cases."""
    tables = list(result.tables)
    is_alone = result.command == "cross" or (result.command == "check" and len(result.cases) == 1)
    if result.verdict and not is_alone and not any(table.name == "regimes" for table in tables):
        tables.insert(0, by_regime(result.cases, "Worst gap per regime"))
    has_regimes = any(case.regime for case in result.cases)
    tables = [_brief(table, has_regimes) if table.name == "regimes" else table for table in tables]
    return [table for table in (*tables, _border_table(result)) if _has_content(table)]


def _brief(table: Table, has_regimes: bool) -> Table:
    """Round the gaps, and put them next to the regime, where even a phone shows them."""
    rows = [[rough(c) if isinstance(c, float) else c for c in row] for row in table.rows]
    counts = ("points", *Verdict)
    columns = [name for name in table.columns if has_regimes or name != "regime"]
    table = replace(table, rows=rows, title=table.title if has_regimes else "Worst gap")
    return select(table, sorted(columns, key=counts.__contains__))


def sections(result: Record) -> list[Section]:
    """Return a section for each case, or in a sweep or hunt for the few that matter."""
    if result.counterexample is not None:
        found = {"Counterexample ": result.counterexample, "In contrast to ": result.contrast}
        return [_section(_without_repeat(c, result), lead) for lead, c in found.items() if c]
    if len(result.cases) == 1 and result.command == "check":
        return [_section(_without_repeat(result.cases[0], result))]
    if result.command not in ("sweep", "hunt"):
        return [_section(case) for case in result.cases]
    ranked = sorted(result.cases, key=largest_gap, reverse=True)
    return [
        _section(case)
        for verdict in (Verdict.DISAGREE, Verdict.INCONCLUSIVE)
        for case in [case for case in ranked if case.verdict == verdict][:_MOST_IN_FULL]
    ]


def _without_repeat(case: Case, result: Record) -> Case:
    """Leave out a reason that the overall verdict gives, and a solver's message that it quotes."""
    if not (case.reason and case.reason in (result.reason or "")):
        return case
    if case.solver and (case.solver.message or "") in case.reason:
        case = replace(case, solver=replace(case.solver, message=None))
    return replace(case, reason=None)


def cut(rows: Sequence[Sequence[Cell]], most: int) -> list[Sequence[Cell]]:
    """Cut a long table. Worse verdicts stay, then the last row, larger gaps, and earlier rows."""

    def rank(place: int) -> tuple[int, bool, float]:
        verdicts = [list(Verdict).index(c) for c in rows[place] if isinstance(c, Verdict)]
        gaps = [abs(cell) for cell in rows[place] if isinstance(cell, Rough)]
        return -max(verdicts, default=0), place < len(rows) - 1, -gaps[-1] if gaps else 0

    return [rows[place] for place in sorted(sorted(range(len(rows)), key=rank)[:most])]


def point_table(result: Record) -> Table:
    """Return one row for each point of a sweep or hunt, with its first decision."""
    first = next((item.name for case in result.cases for item in quantities(case)), None)
    rows: list[list[Cell]] = []
    for case in result.cases:
        place = [case.parameters.get(name) for name in result.varied] or [case.name]
        item = next((item for item in quantities(case) if item.name == first), Quantity("", ""))
        gap = rough(largest_gap(case)) if case.gaps else None
        judged = [case.regime, case.verdict, case.basis]
        rows.append([*place, *judged, item.claim, solved_value(item), gap, _note(case)])
    places = result.varied or ("point",)
    columns = (*places, "regime", "verdict", "basis", "claim", "solver", "worst gap/scale", "note")
    title = f"Points (claim and solver are {first})" if first else "Points"
    return without_empty_columns(Table(name="points", title=title, columns=columns, rows=rows))


def _note(case: Case) -> str | None:
    if case.solver is not None and case.solver.status != Status.OPTIMAL:
        return case.solver.status
    return "tie" if case.tie else "conditions only" if case.partial else None


def _border_table(result: Record) -> Table:
    rows: list[list[Cell]] = [
        [
            border.parameter,
            border.at,
            assignments(border.where) or None,
            border.below,
            border.above,
            *("nowhere" if value is None else value for value in border.confirmed),
        ]
        for border in result.borders
    ]
    columns = ("parameter", "at", "where", "below", "above", "confirmed below", "confirmed above")
    title = "Borders as the claim places them, and the nearest values that the solver confirms"
    return without_empty_columns(Table(name="borders", title=title, columns=columns, rows=rows))


def section_title(case: Case) -> str:
    """Return a case's name, with its regime."""
    return case.name if case.regime is None else f"{case.name} (regime {case.regime})"


def _section(case: Case, lead: str = "") -> Section:
    parts = [part for part in _parts(case) if _has_content(part)]
    return Section(lead + section_title(case), case.verdict, parts)


def _has_content(part: Part) -> bool:
    return bool(part.text if isinstance(part, Line) else len(part.rows))


def _parts(case: Case) -> Iterator[Part]:
    yield solver_table([case])
    yield Line(case.reason or "")
    if case.solver is not None:
        yield from _solver_lines(case.solver, case.reason or "")
    unnamed = {k: v for k, v in case.parameters.items() if f", {k}=" not in f", {case.name}"}
    yield Line(assignments(unnamed), "quiet")
    yield Line(method([case]), "quiet")
    yield from _quantity_tables(case)
    yield Line(completion(case), "quiet")
    if case.verdict not in (None, Verdict.AGREE) or case.tie:
        yield from _evidence(case)
    yield _value_table(case)
    frame = list((case.frame or {}).items())
    yield Table(name="frame", title="In the given frame", columns=("quantity", "claim"), rows=frame)
    yield from case.tables
    yield from map(Line, case.notes)
    if case.reproduce and case.verdict not in (None, Verdict.AGREE):
        yield Line(case.reproduce, "command")


def solver_table(cases: Sequence[Case]) -> Table:
    """Return a row for each solver that `cross` has run."""
    rows: list[list[Cell]] = []
    for case in cases:
        for each in case.solvers:
            said = [each.name, each.status, each.objective, rough(each.seconds)]
            rows.append([case.name if cases[1:] else None, *said, each.verdict, each.basis])
    columns = ("case", "solver", "status", "objective", "seconds", "verdict", "basis")
    return without_empty_columns(Table(name="solvers", title="", columns=columns, rows=rows))


def _solver_lines(solver: Solved, reason: str) -> Iterator[Line]:
    message = "" if (solver.message or "") in reason else solver.message or ""
    if solver.status == Status.OPTIMAL:
        yield Line(message, "quiet")
    else:
        yield Line(f"Not solved ({solver.status}). {message}".strip())
    if solver.bound is not None and (solver.optimum != "global" or solver.path == "ph"):
        yield Line(f"A bound on the optimal objective is {shown(solver.bound)}.")
    if solver.undetermined:
        names = ", ".join(solver.undetermined)
        yield Line(f"Undetermined, being in no constraint and not in the objective: {names}.")


def completion(case: Case) -> str:
    """Say which decisions the claim left to the solver, if any."""
    listed = ", ".join([*case.completed[:6], *["..."] * (len(case.completed) > 6)])
    return f"Not claimed, and so filled in by the solver: {listed}." if listed else ""


def method(cases: Sequence[Case], in_full: bool = True) -> str:
    """Say how some cases were solved."""
    facts, solvers = [], [case.solver for case in cases if case.solver]
    if counts := [case.scenarios for case in cases if case.scenarios is not None]:
        samplers = ", ".join(dict.fromkeys(case.sampler for case in cases if case.sampler))
        fewest = f"{min(counts):,} to " if min(counts) < max(counts) else ""
        facts.append(fewest + counted(max(counts), "scenario") + f" ({samplers})" * bool(samplers))
    if optima := {solver.optimum for solver in solvers if solver.optimum}:
        known = optima == {"global"}
        facts.append("global optimum" if known else "local optimum, not known to be global")
    if routes := dict.fromkeys(_ROUTES.get(s.route, s.route) for s in solvers if s.route):
        facts.append(f"by {' and '.join(routes)}")
    if in_full:
        facts += dict.fromkeys(_PATHS[s.path] for s in solvers if s.path and counts)
        facts += dict.fromkeys(f"{case.basis} basis" for case in cases if case.basis)
        facts += ["a tie"] * any(case.tie for case in cases)
        facts += ["conditions only, no closed form"] * any(case.partial for case in cases)
    return "; ".join(facts)


def _quantity_tables(case: Case) -> Iterator[Table]:
    rows: dict[str, list[list[Cell]]] = {name: [] for name in _QUANTITY_TABLES}
    is_sampled = any(gap.sampling_bound for gap in case.gaps)
    for item in quantities(case):
        if item.kind in rows:
            rows[item.kind].append([item.operating_case, item.name, *item.gap_cells])
        else:
            bound = rough(item.gap.sampling_bound) if item.gap and is_sampled else None
            sides = [item.claim, solved_value(item)]
            rows["decisions"].append([item.name, *sides, *item.gap_cells, bound])
    for name, (title, columns) in _QUANTITY_TABLES.items():
        table = Table(name=name, title=title, columns=columns, rows=rows[name])
        yield without_empty_columns(table)


def solved_value(item: Quantity) -> float | None:
    """An interior-point solver's zero is a tiny number, whose digits mean nothing."""
    tiny = item.gap and item.solver and abs(item.solver) < 1e-7 * item.gap.scale
    return rough(item.solver) if tiny else item.solver


def _evidence(case: Case) -> Iterator[Part]:
    if is_number(case.regret):
        where = "" if case.scenarios is None else " on these scenarios"
        yield Line(f"The claim's regret{where} is {case.regret:.3g}.")
    rows: list[list[Cell]] = []
    for slope in case.slopes:
        sides = ("infeasible" if s is None else rough(s) for s in (slope.below, slope.above))
        rows.append([slope.quantity, *sides])
    title = "Slope of the objective at the claim"
    yield Table(name="slopes", title=title, columns=("quantity", "below", "above"), rows=rows)


def absence(case: Case, measure: str) -> str:
    """Say why one of a case's measures has no number."""
    return (case.absent or {}).get(measure, "infeasible")


def _value_table(case: Case) -> Table:
    rows = [
        [name.upper(), absence(case, name) if size is None else size, _VALUES.get(name)]
        for name, size in (case.value or {}).items()
    ]
    title = "The value of modelling uncertainty"
    return Table(name="value", title=title, columns=("measure", "value", "meaning"), rows=rows)
