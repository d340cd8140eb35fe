"""A DC network with its generators, as a piece to add to a model. Quantities are in MW."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pyomo.environ as pyo

from .demand import Value


@dataclass(frozen=True, kw_only=True)
class Line:
    """A branch that carries susceptance · (angle at `start` − angle at `end` − shift)."""

    start: int
    end: int
    susceptance: float  # MW per radian
    shift: float = 0.0
    limit: float = math.inf
    angle_limits: tuple[float, float] = (-math.inf, math.inf)
    #: A tie has no reactance: it carries whatever keeps the bracket at 0.
    is_tie: bool = False


@dataclass(frozen=True, kw_only=True)
class Generator:
    """A plant whose cost is quadratic · g² plus the largest of its segments."""

    bus: int
    least: float
    most: float
    segments: tuple[tuple[float, float], ...]  # (intercept, slope)
    quadratic: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Network:
    """Buses with their fixed loads, and the lines and generators by their numbers."""

    loads: Mapping[int, float]
    lines: Mapping[int, Line]
    generators: Mapping[int, Generator]
    #: One bus of each island, whose angle is 0.
    references: frozenset[int]


def add_network(model: pyo.ConcreteModel, network: Network) -> None:
    """Add `generation`, `generation_cost`, `flow` and `angle`, with the laws that bind them."""
    _add_generators(model, network.generators)
    _add_lines(model, network)


def withdrawals(model: pyo.ConcreteModel, network: Network) -> Iterator[tuple[int, Value]]:
    """Yield each term that the network adds to a bus's balance, as (bus, energy taken out)."""
    yield from ((bus, load) for bus, load in network.loads.items() if load)
    for number, generator in network.generators.items():
        yield generator.bus, -model.generation[number]
    for number, line in network.lines.items():
        yield line.start, model.flow[number]
        yield line.end, -model.flow[number]


def _add_generators(model: pyo.ConcreteModel, generators: Mapping[int, Generator]) -> None:
    """A cost of several segments is the least `segment_cost` that lies above them all."""
    model.generation = output = pyo.Var(
        list(generators),
        bounds=lambda _, g: (generators[g].least, generators[g].most),
        initialize=lambda _, g: _middle(generators[g]),
    )
    kinked = {g: each.segments for g, each in generators.items() if len(each.segments) > 1}
    model.segment_cost = pyo.Var(
        list(kinked),
        initialize=lambda _, g: max(a + b * _middle(generators[g]) for a, b in kinked[g]),
    )

    def along(g: int, segment: int) -> Value:
        intercept, slope = generators[g].segments[segment - 1]
        return intercept + slope * output[g]

    @model.Constraint([(g, k) for g in kinked for k in range(1, len(kinked[g]) + 1)])
    def cost_segment(m: pyo.ConcreteModel, g: int, segment: int) -> Value:
        return m.segment_cost[g] >= along(g, segment)

    model.generation_cost = pyo.Expression(
        expr=sum(model.segment_cost[g] if g in kinked else along(g, 1) for g in generators)
        + sum(each.quadratic * output[g] ** 2 for g, each in generators.items() if each.quadratic)
    )


def _middle(generator: Generator) -> float:
    middle = (generator.least + generator.most) / 2
    return middle if math.isfinite(middle) else min(max(0.0, generator.least), generator.most)


def _add_lines(model: pyo.ConcreteModel, network: Network) -> None:
    lines = network.lines
    model.flow = pyo.Var(
        list(lines), bounds=lambda _, k: (-lines[k].limit, lines[k].limit), initialize=0.0
    )
    model.angle = pyo.Var([b for b in network.loads if b not in network.references], initialize=0.0)
    angles = dict(model.angle.items())

    def across(line: Line) -> Value:
        return angles.get(line.start, 0) - angles.get(line.end, 0)

    @model.Constraint(list(lines))
    def kirchhoff(m: pyo.ConcreteModel, k: int) -> Value:
        driven = 0 if lines[k].is_tie else m.flow[k]
        return driven - lines[k].susceptance * (across(lines[k]) - lines[k].shift) == 0

    @model.Constraint([k for k, line in lines.items() if _angle_can_bind(line)])
    def angle_limit(_: pyo.ConcreteModel, k: int) -> Value:
        low, high = lines[k].angle_limits
        return low, across(lines[k]), high


def _angle_can_bind(line: Line) -> bool:
    """Tell whether the line's rating alone would let the angle pass its limits."""
    reach = 0 if line.is_tie else line.limit / abs(line.susceptance)
    low, high = line.angle_limits
    return line.shift - reach < low or line.shift + reach > high
