"""What a certificate says: the claim, its floors, and the model as it was written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.arrays import Floats, finite
from ....solvers.compile.program import Program
from ....solvers.solution import Solution
from ...instance import Instance
from ...results import Case, Verdict
from ...verdict.comparison import Comparison

#: A wrong recourse is sought in so many of the scenarios with the largest gaps.
_SUSPECTS = 3


@dataclass(frozen=True, kw_only=True)
class Later:
    """The claimed later stages beside the solved ones, at the claimed first stage."""

    solution: Solution
    values: Comparison
    duals: Comparison | None = None
    #: The duals of rows that hold the first stage alone.
    common: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a check has found, as far as a certificate needs it."""

    #: The optimum, and the best that can be done with the claim. There are none without an optimum.
    solutions: tuple[Solution, ...] = ()
    #: The decisions and then the objective.
    first_stage: Comparison | None = None
    later: Later | None = None


def claim_in(case: Case, found: Found, rtol: float) -> dict[str, Any]:
    """Return the part of a certificate's case that says what is claimed of the whole problem."""
    claim, floors = case.claim, dict[str, Any]()
    assert claim is not None
    if (compared := found.first_stage) is not None:
        *sizes, objective = finite(compared.optimum.floors[0]).tolist()
        pairs = zip(compared.optimum.names, sizes, strict=False)
        floors["first_stage"] = {n: size for n, size in pairs if size and n in claim.first_stage}
        floors["objective"] = objective or None
    duals = {f"dual[{name}]": (name, value) for name, value in claim.duals.items()}
    for gap in case.gaps:
        if gap.kind == "dual":
            name, value = duals[gap.quantity]
            if gap.scale > (1 + 1e-9) * max(abs(value), abs(value + gap.total)):
                floors.setdefault("duals", {})[name] = gap.scale
    return {
        "name": case.name,
        "verdict": str(case.verdict),
        "rtol": float(rtol),
        "first_stage": dict(claim.first_stage),
        "objective": claim.objective,
        **claim.limits(),
        "duals": {**(found.later.common if found.later else {}), **claim.duals},
        "floors": floors,
    }


def outside(instance: Instance) -> list[str]:
    """Return the study's functions that make claims which no list of numbers can hold."""
    study, is_continuous = instance.study, instance.uncertainty.whole is None
    made = {"recourse": is_continuous and study.recourse, "conditions": study.conditions}
    return [name for name, function in made.items() if function]


def later_claims(later: Later, verdict: Verdict, is_coupled: bool) -> Iterator[dict[str, Any]]:
    """Yield the claims on the later stages: all of them, or those most likely to be wrong."""
    lines = np.arange(len(later.values.claimed))
    if is_coupled:
        parts = [_line(later.values, line, f"@{line}") for line in lines.tolist()]
        values, floors = ({n: v for part in parts for n, v in part[k].items()} for k in (0, 1))
        yield {"scenario": None, "values": values, "floors": {"values": floors}}
        return
    if verdict is Verdict.DISAGREE:
        both = np.hstack([each.known for each in (later.values, later.duals) if each])
        lines = np.argsort(-both.max(axis=1, initial=0), kind="stable")[:_SUSPECTS]
    for line in lines.tolist():
        values, floors = _line(later.values, line)
        duals, dual_floors = (
            {name.removeprefix("dual[")[:-1]: value for name, value in part.items()}
            for part in (_line(later.duals, line) if later.duals else ({}, {}))
        )
        if values or duals:
            own = {"values": floors, "duals": dual_floors}
            yield {"scenario": line, "values": values, "duals": duals, "floors": own}


def as_written(solution: Solution, written: Program) -> Floats:
    """Return a solution's values of the variables that the model itself has."""
    return solution.point.x[:, [solution.variable_index[name] for name in written.variables]]


def _line(compared: Comparison, line: int, suffix: str = "") -> tuple[dict[str, float], ...]:
    values, floors = compared.claimed[line].tolist(), finite(compared.optimum.floors[line]).tolist()
    rows = zip(compared.optimum.names, values, floors, strict=True)
    given = [(name + suffix, value, floor) for name, value, floor in rows if np.isfinite(value)]
    return {n: value for n, value, _ in given}, {n: floor for n, _, floor in given if floor}
