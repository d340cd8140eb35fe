"""Read what a DC optimal power flow needs from a MATPOWER case file."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from ...core.errors import InputError
from ..cells import counted
from ..text import MEGABYTE, read_text
from .statements import Program
from .syntax import Field, Row

MOST_BYTES = 25 * MEGABYTE
MOST_BUSES = 20_000

_REFERENCE, _OUT_OF_SERVICE = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_COMMON_COLUMNS = 11  # of a branch, in both versions
_READ = ("version", "baseMVA", "bus", "gen", "branch", "gencost")
_NOT_MODELLED = {
    "storage": "storage",
    "switch": "switches",
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "userfcn": "callback functions",
    **dict.fromkeys(("A", "l", "u", "user_constraints"), "user-defined constraints"),
    **dict.fromkeys(("N", "Cw", "H", "fparm"), "user-defined costs"),
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "a DC grid"),
    **dict.fromkeys(("bus3p", "line3p", "load3p", "gen3p", "buslink"), "three-phase elements"),
}

Segments = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Bus:
    """A bus, with its load and what its shunt draws, in MW."""

    load: float
    shunt: float
    is_reference: bool


@dataclass(frozen=True, kw_only=True)
class Branch:
    """A branch, numbered by its row. Impedance is per unit, angles in radians, rating in MW."""

    number: int
    start: int
    end: int
    resistance: float
    reactance: float
    rating: float
    tap: float
    shift: float
    angle_limits: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Plant:
    """A generator, numbered by its row. Its cost is quadratic · g² plus its largest segment."""

    number: int
    bus: int
    least: float
    most: float
    segments: Segments  # (intercept, slope)
    quadratic: float


@dataclass(frozen=True, kw_only=True)
class PowerCase:
    """The elements in service, and how the file was read."""

    base_power: float
    buses: Mapping[int, Bus]
    branches: tuple[Branch, ...]
    plants: tuple[Plant, ...]
    notes: tuple[str, ...]


def read_matpower(path: Path) -> PowerCase:
    """Read a case of version 1 or 2. Refuse what would change the dispatch and is not modelled."""
    program = Program(read_text(path, limit=MOST_BYTES), str(path))
    fields = program.fields
    for name in ("baseMVA", "bus", "branch", *["gen"] * ("gencost" in fields)):
        if name not in fields:
            raise InputError(f"{path} sets no mpc.{name}, which a MATPOWER case needs.")
    _refuse_extensions(fields)
    buses, dead = _buses(fields["bus"])
    branch_rows = fields["branch"].rows()
    plant_rows = fields["gen"].rows() if "gen" in fields else []
    old = _is_version_1(program, plant_rows, branch_rows)
    branches = tuple(
        _branch(number, replace(row, cells=row.cells[:_COMMON_COLUMNS]) if old else row)
        for number, row in enumerate(branch_rows, 1)
        if _in_service(row, 11, {1: "fbus", 2: "tbus"}, buses, dead)
    )
    running = {
        number: row
        for number, row in enumerate(plant_rows, 1)
        if _in_service(row, 8, {1: "bus"}, buses, dead)
    }
    costs = _cost_rows(path, fields, len(plant_rows)) if running else []
    plants = tuple(_plant(number, row, costs[number - 1]) for number, row in running.items())
    notes = [
        f"network: {path.name}; in service are {len(buses)} of {len(buses) + len(dead)} buses, "
        f"{len(branches)} of {len(branch_rows)} branches and "
        f"{len(plants)} of {len(plant_rows)} generators."
    ]
    if loaded := [f"{load:g} MW at bus {number}" for number, load in dead.items() if load]:
        notes.append(
            f"network: type 4 puts a bus out of service; left out are {', '.join(loaded)}."
        )
    if old and any(len(row.cells) > _COMMON_COLUMNS for row in branch_rows):
        notes.append(
            "network: read as version 1, in which a branch's columns from 12 on are the results "
            "of a power flow and no angle limits."
        )
    if lines := program.changes:
        notes.append(
            f"network: {counted(len(lines), 'statement')} after the matrices worked out, "
            f"from line {lines[0]}."
        )
    if ties := sum(branch.reactance == 0 for branch in branches):
        notes.append(f"network: x = 0 joins the buses of {ties:,} of the branches at one angle.")
    if unread := [name for name in fields if name not in _READ]:
        notes.append(f"network: not used, having no part in the dispatch: {', '.join(unread)}.")
    return PowerCase(
        base_power=_base_power(fields["baseMVA"]),
        buses=buses,
        branches=branches,
        plants=plants,
        notes=tuple(notes),
    )


def _is_version_1(program: Program, plants: list[Row], branches: list[Row]) -> bool:
    """Decide as MATPOWER does, except that no branch of version 1 has 13 columns."""
    stated = program.fields.get("version")
    if stated is None:
        short = all(len(row.cells) < 21 for row in plants)
        solved = any(len(row.cells) in (15, 17) for row in branches)
        return program.returns_matrices or (short and solved)
    return stated.text.strip("'") == "1"


def _refuse_extensions(fields: Mapping[str, Field]) -> None:
    for name, field in fields.items():
        what = _NOT_MODELLED.get(name.partition(".")[0])
        if what and not field.is_empty:
            raise field.error(f"describes {what}, which the model lacks. Remove it to do without")
    for row in fields["dcline"].rows() if "dcline" in fields else []:
        if row.number(3, "status") > 0:
            start, end = row.whole(1, "fbus"), row.whole(2, "tbus")
            raise row.error(
                f"a DC line from bus {start} to bus {end} is in service, and the model has no DC "
                "lines. To do without them, add the line mpc.dcline(:, 3) = 0; below the matrix. "
                f"For a fixed transfer, also add it to Pd at bus {start} and take it off at {end}"
            )


def _base_power(field: Field) -> float:
    values = [row.number(1, "baseMVA") for row in field.rows() for _ in row.cells]
    if len(values) != 1 or values[0] <= 0:
        raise field.error(f"is {field.text[:40]!r}; it must be one number above 0")
    return values[0]


def _buses(field: Field) -> tuple[dict[int, Bus], dict[int, float]]:
    """Return the buses in service, and the load of each of the others."""
    rows = field.rows()
    if len(rows) > MOST_BUSES:
        raise field.error(f"has {len(rows):,} buses; the limit is {MOST_BUSES:,}. Reduce the case")
    buses: dict[int, Bus] = {}
    dead: dict[int, float] = {}
    for row in rows:
        number, kind, load = row.whole(1, "bus_i"), row.whole(2, "type"), row.number(3, "Pd")
        if number in buses or number in dead:
            raise row.error(f"bus {number} is listed twice")
        if not 1 <= kind <= _OUT_OF_SERVICE:
            raise row.error(f"type is {kind}; it must be 1, 2, 3 or 4")
        if kind == _OUT_OF_SERVICE:
            dead[number] = load
        else:
            buses[number] = Bus(
                load=load, shunt=row.number(5, "Gs"), is_reference=kind == _REFERENCE
            )
    if not buses:
        raise field.error("has no bus in service")
    return buses, dead


def _in_service(
    row: Row, status: int, ends: Mapping[int, str], buses: Collection[int], dead: Collection[int]
) -> bool:
    if row.number(status, "status") <= 0:
        return False
    numbers = [row.whole(column, name) for column, name in ends.items()]
    for number in numbers:
        if number not in buses and number not in dead:
            raise row.error(f"there is no bus {number}")
    return all(number in buses for number in numbers)


def _branch(number: int, row: Row) -> Branch:
    start, end = row.whole(1, "fbus"), row.whole(2, "tbus")
    reactance, tap = row.number(4, "x"), row.number(9, "ratio")
    rating = row.number(6, "rateA", infinite=True)
    branch = f"branch {number} (bus {start} to bus {end})"
    if start == end:
        raise row.error(f"{branch} must join two different buses")
    for name, value in (("rateA", rating), ("ratio", tap)):
        if value < 0:
            raise row.error(f"{branch} has {name} = {value:g}; it must be 0 or more")
    return Branch(
        number=number,
        start=start,
        end=end,
        resistance=row.number(3, "r"),
        reactance=reactance,
        rating=rating or math.inf,
        tap=tap or 1.0,
        shift=math.radians(row.number(10, "angle")),
        angle_limits=_angle_limits(row),
    )


def _angle_limits(row: Row) -> tuple[float, float]:
    low = high = 0.0
    if len(row.cells) > 11:
        low, high = row.number(12, "angmin", infinite=True), row.number(13, "angmax", infinite=True)
    if low == high == 0:
        return -math.inf, math.inf
    if low > high or low >= 360 or high <= -360:
        raise row.error(f"angmin is {low:g} and angmax is {high:g}; no angle lies between them")
    return (
        math.radians(low) if low > -360 else -math.inf,
        math.radians(high) if high < 360 else math.inf,
    )


def _cost_rows(path: Path, fields: Mapping[str, Field], count: int) -> list[Row]:
    if "gencost" not in fields:
        raise InputError(
            f"{path} has {counted(count, 'generator')} but no mpc.gencost, so it is a case for "
            "power flow and has no costs to dispatch by. Add a row of costs for each generator; "
            f"the line mpc.gencost = repmat([2 0 0 2 30 0], {count}, 1); gives all 30 per MWh."
        )
    rows = fields["gencost"].rows(ragged=True)
    if len(rows) not in (count, 2 * count):  # a second set prices reactive power
        raise fields["gencost"].error(f"has {len(rows)} rows for {count} generators")
    return rows


def _plant(number: int, row: Row, cost: Row) -> Plant:
    most, least = row.number(9, "Pmax", infinite=True), row.number(10, "Pmin", infinite=True)
    if least > most or least == math.inf or most == -math.inf:
        raise row.error(f"Pmin is {least:g} and Pmax is {most:g}; no output lies between them")
    kind, count = cost.whole(1, "model"), cost.whole(4, "n")
    if kind == _PIECEWISE:
        segments, quadratic = _piecewise(cost, count), 0.0
    elif kind == _POLYNOMIAL:
        segments, quadratic = _polynomial(cost, count)
    else:
        raise cost.error(f"model is {kind}; it must be 1 (piecewise linear) or 2 (polynomial)")
    bus = row.whole(1, "bus")
    return Plant(
        number=number, bus=bus, least=least, most=most, segments=segments, quadratic=quadratic
    )


def _polynomial(row: Row, count: int) -> tuple[Segments, float]:
    rising = [row.number(4 + count - power, f"c{power}") for power in range(count)]
    constant, slope, quadratic, *higher = [*rising, 0.0, 0.0, 0.0]
    if any(higher):
        raise row.error("the cost is cubic or higher; only up to quadratic costs are modelled")
    if quadratic < 0:
        raise row.error(f"c2 is {quadratic:g}; a cost that is not convex is not modelled")
    return ((constant, slope),), quadratic


def _piecewise(row: Row, count: int) -> Segments:
    points = [
        (row.number(3 + 2 * k, f"p{k}"), row.number(4 + 2 * k, f"f{k}"))
        for k in range(1, count + 1)
    ]
    if count < 2 or any(left[0] >= right[0] for left, right in pairwise(points)):
        raise row.error("a piecewise-linear cost needs two or more points, with rising outputs")
    segments: list[tuple[float, float]] = []
    rounding = 1e-7 * max(abs(cost) for _, cost in points)
    for (output, cost), (next_output, next_cost) in pairwise(points):
        above = (
            next_cost - segments[-1][0] - segments[-1][1] * next_output if segments else math.inf
        )
        if above < -rounding:
            raise row.error(
                f"the slope falls at {output:g} MW; a cost that is not convex is not modelled"
            )
        if above > rounding:
            slope = (next_cost - cost) / (next_output - output)
            segments.append((cost - slope * output, slope))
    return tuple(segments)
