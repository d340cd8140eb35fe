"""Restate `Expr_if`, `floor` and `ceil` of a variable, across which a local solver cannot see.

A conditional term that is a minimum or a maximum becomes one. Otherwise each comparison becomes a
binary, which holds the term to one branch. A rounded term becomes an integer. On a branch
boundary either side is then allowed, so a solution counts only if the written model bears it out.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..compile.growth import Growth, grown
from ..compile.program import OBJECTIVE, Part, Program, added_name, as_written
from ..compile.ranges import defined
from ..compile.tape import COMPARISONS, CONSTANT, LEAVES
from .boundaries import Boundary, boundaries
from .rewriting import Rewriting
from .structure import Context
from .twins import as_kink, clearance, twins

#: A term that only bends gets binaries if it needs no more than this. One that jumps always does.
_FEW = 64


def without_branches(program: Program, context: Context) -> Program:
    """Return the program with kinks in their place, and with binaries for the rest if need be."""
    if not _has_branches(program):
        return program
    program = grown(program, [_with_kinks(program, part) for part in program.parts])
    if not _has_branches(program):
        return program
    restaters = [_Restater(program, part) for part in program.parts]
    # A solver that takes integers takes no branch, so it is all of them or none.
    is_possible = context.binaries and all(each.is_possible for each in restaters)
    if is_possible and (program.integers.any() or any(each.is_needed for each in restaters)):
        return grown(program, [each.grow() for each in restaters])
    for host in filter(None, (each.jump() for each in restaters)):
        jump = (
            f"a term in {host if host == OBJECTIVE else repr(host)} jumps, and cannot be "
            "restated with a binary variable. Write each condition as a comparison, and give the "
            "variables bounds within which both branches of each Expr_if are defined and finite"
        )
        return replace(program, jump=jump)
    return program


def _has_branches(program: Program) -> bool:
    return any(part.kernel.tape.branches for part in program.parts)


def _with_kinks(program: Program, part: Part) -> Growth:
    growth, tape = Rewriting(program, part), part.kernel.tape
    for place in tape.branches:
        growth.nodes[place] = as_kink(tape, growth.spans, place) or tape.nodes[place]
    used = {k for operation, *inner in growth.nodes if operation not in LEAVES for k in inner}
    for condition in {tape.nodes[k][1] for k in tape.branches} - used - {*tape.rows}:
        growth.nodes[condition] = ("literal", 0.0)  # or it would still count as nonlinear
    return growth


class _Restater(Rewriting):
    def __init__(self, program: Program, part: Part) -> None:
        super().__init__(program, part)
        self._places = [place for place in self.tape.branches if place in self.hosts]
        self._negations: dict[int, int] = {}

    @cached_property
    def is_possible(self) -> bool:
        """Whether each branch is defined and finite even where it is not taken."""
        tape, is_defined = self.tape, defined(self.tape, self.spans)
        for _, condition, *branches in (n for k in self._places if (n := tape.nodes[k])[0] == "if"):
            if not (comparisons := self._comparisons(condition)):
                return False
            sides = [side for place in comparisons for side in tape.nodes[place][1:]]
            ends = (end for place in (*sides, *branches) for end in self.wide[place])
            if not (
                all(is_defined[k] for k in branches) and all(np.isfinite(e).all() for e in ends)
            ):
                return False
        return True

    @property
    def is_needed(self) -> bool:
        """Whether a local solver might stop at a boundary, or miss what lies beyond it."""
        bends = sum(
            1 if self.common[self.tape.nodes[place][1]] else len(self.program.scenarios)
            for place, boundary in self._boundaries.items()
            if boundary is Boundary.KINK
        )
        return self.jump() is not None or 0 < bends <= _FEW

    def jump(self) -> str | None:
        """Return the host of a term that may jump. A guard, which cannot be restated, does not."""
        for place, boundary in self._boundaries.items():
            if boundary is Boundary.JUMP or (
                boundary in (Boundary.FAINT_JUMP, Boundary.UNSEEN) and self.is_possible
            ):
                return as_written(self.hosts[place])
        return None

    def grow(self) -> Growth:
        for place in self._places:
            if self.tape.nodes[place][0] == "if":
                self._conditional(place)
            else:
                self._rounded(place)
        comparisons = sorted(k for k in self._negations if self.tape.nodes[k][0] in COMPARISONS)
        for group in twins(self.tape, self.spans, comparisons):
            if len(group) > 1:
                self._one_side(group)
        return self

    @cached_property
    def _boundaries(self) -> dict[int, Boundary]:
        """The branch boundaries that are within the bounds."""
        found, spans, nodes = boundaries(self.program, self.part), self.spans, self.tape.nodes
        return {k: found[k] for k in self._places if not np.array_equal(*spans[nodes[k][1]])}

    @cached_property
    def _whole(self) -> set[int]:
        """The nodes that take whole values alone, and are not sums of others."""
        is_whole, found = self.program.whole[self.part.columns], set()
        for place, (operation, *inner) in enumerate(self.tape.nodes):
            if operation in ("floor", "ceil") or (operation == "x" and is_whole[inner[0]]):
                found.add(place)
        return found

    def _rounded(self, place: int) -> None:
        operation, inner = self.tape.nodes[place]
        name, up = self._variable(place, is_whole=True), operation == "ceil"
        short = 1 - clearance(self.tape, self.spans, [inner], self._whole, modulus=1.0)
        high = self.row(added_name(name, 0), self.minus(place, inner), -np.inf, up * short)
        low = self.row(added_name(name, 1), self.minus(inner, place), -np.inf, (not up) * short)
        self.steps.append((place, self.nodes[place][1], high, low))

    def _conditional(self, place: int) -> None:
        _, condition, then, otherwise = self.tape.nodes[place]
        self._choose(condition)
        name = self._variable(place)
        is_too_low, is_too_high = (harm.any() for harm in self.harms[place])
        cases = (then, otherwise, self._negations[condition]), (otherwise, then, condition)
        for branch, other, unless in cases:
            if is_too_low:
                self._at_most(name, branch, place, self._width(branch, other), unless)
            if is_too_high:
                self._at_most(name, place, branch, self._width(other, branch), unless)

    def _choose(self, condition: int) -> None:
        """Put a binary in the place of a condition, and add one for its negation.

        Each big M is then switched off by a zero, and leaves no rounding error behind.
        """
        if condition in self._negations:
            return
        operation, left, right = self.tape.nodes[condition]
        name = self._variable(condition, is_whole=True)
        negation = self.variable(added_name(name, "not"), 0, 1, self.common[condition], True)
        self.row(name, self.add("+", condition, negation), 1, 1)
        self._negations[condition] = negation
        if operation == "*":
            for side in (left, right):
                if self.tape.degrees[side] != CONSTANT:
                    self._choose(side)
                self.row(added_name(name, "within", side), self.minus(side, condition), 0, 1)
            both = self.minus(self.add("+", left, right), condition)
            self.row(added_name(name, "both"), both, -np.inf, 1)
            return
        clear = clearance(self.tape, self.spans, [left, right], self._whole)
        below, above = clear * (operation == "<"), clear * (operation == "<=")
        high = self._at_most(name, left, right, self._width(left, right), negation, below)
        unless = negation if operation == "==" else condition
        low = self._at_most(name, right, left, self._width(right, left), unless, above)
        self.steps.append((condition, self.nodes[condition][1], high, low))

    def _one_side(self, group: Mapping[int, Any]) -> None:
        """Keep comparisons that share a boundary from each taking the side that suits them."""
        name = added_name(self.hosts[min(group)], "side", min(group))
        shared = all(self.common[place] for place in group)
        sides = [self.variable(added_name(name, k), 0, 1, shared) for k in range(2)]
        self.row(name, self.add("+", *sides), -np.inf, 1)
        for place, ratio in group.items():
            below, above = sides[:: 1 if np.all(ratio > 0) else -1]
            operation, own = self.tape.nodes[place][0], added_name(name, "of", place)
            if operation == "<":
                self.row(own, self.minus(place, below), 0, 0)
            else:
                self.row(own, self.add("+", place, above, *[below] * (operation == "==")), 1, 1)

    def _at_most(
        self, host: str, low: int, high: int, width: Any, unless: int, by: Any = 0.0
    ) -> int:
        """Add a row that holds one node below another `by` so much, `unless` a binary is 1."""
        excess = self.minus(self.minus(low, high), self.times(width + 2 * by, unless))
        return self.row(added_name(host, len(self.constraints)), excess, -np.inf, 0 - by)

    def _variable(self, place: int, is_whole: bool = False) -> str:
        name = added_name(self.hosts[place], "branch", place)
        self.as_variable(place, name, self.spans[place], self.common[place], is_whole)
        return name

    def _width(self, one: int, other: int) -> Any:
        """Return how far one node can be above another, with room to spare."""
        return 2 * np.maximum(self.wide[one][1] - self.wide[other][0], 0.0)

    def _comparisons(self, condition: int) -> list[int]:
        """Return the comparisons that must all hold; none if the condition is anything else."""
        operation, *inner = self.tape.nodes[condition]
        parts = inner if operation == "*" else [condition]
        return parts if all(self.tape.nodes[k][0] in COMPARISONS for k in parts) else []
