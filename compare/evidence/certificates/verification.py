"""Rechecks a certificate's file, and says in words what it proves. It needs no solver."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flint import arb

from ....core.errors import InputError
from ....kernel.certificate import Proved, check_file
from ....kernel.intervals import Interval, is_finite
from ....kernel.limits import MOST_BYTES, MalformedError
from .formulas import described, named

_DIGITS = 12


@dataclass(frozen=True)
class Verification:
    """What a certificate proves. It is true only if every verdict in the file is proved."""

    #: Each case's verdict, or None where that is not proved.
    verdicts: tuple[str | None, ...]
    #: The statements that were proved, and the step that failed in each of the others.
    statement: str

    def __bool__(self) -> bool:
        return all(self.verdicts)

    def __str__(self) -> str:
        return self.statement


def verify(path: str | Path) -> Verification:
    """Recheck a certificate with no solver. Raise InputError if the file is not one."""
    try:
        with Path(path).open("rb") as stream:
            results = check_file(stream.read(MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except MalformedError as error:
        raise InputError(f"{path} is not a certificate: {_plain(str(error))}.") from None
    verdicts = [case["verdict"] if isinstance(found, Proved) else None for case, found in results]
    cases = ("\n  ".join(map(_plain, _statement(*each))) for each in results)
    return Verification(tuple(verdicts), "\n\n".join(cases))


def _plain(line: str) -> str:
    """A stranger's names must not steer the terminal, or start a line of their own."""
    return line if line.isprintable() else ascii(line)[1:-1]


def _statement(case: Mapping[str, Any], proved: Proved | str) -> Iterator[str]:
    if isinstance(proved, str):
        yield f"Case {case['name']!r}: NOT PROVED, because {proved}."
        return
    yield f"Case {case['name']!r}: {case['verdict']} is proved."
    yield from described(case["model"])
    yield f"The claim, with rtol {case['rtol']} of the larger of the claimed and the optimal size:"
    claim, floors = proved.claim, case.get("floors") or {}
    for key, part, label in (
        ("first_stage", claim.values, "{}"),
        ("duals", claim.duals, "dual[{}]"),
    ):
        for name, values in part.items():
            floor = (floors.get(key) or {}).get(name)
            yield _item(label.format(named(name)), case[key][name], values, floor)
    for name, values in claim.objective.items():
        yield _item(name.replace("_", " "), case[name], values, floors.get("objective"))
    if not (claim.values or claim.duals or claim.objective):
        yield "  nothing of the first stage, the objective or the duals"
    if proved.later:
        yield from _later(case, proved)
    if proved.optimum is None:
        yield f"It is wrong: {proved.fault}."
    else:
        yield "It is right: no feasible point is better than the best within these tolerances."
        if proved.later:
            yield "At the first stage that is shown, the same holds of the later values."
        yield f"The optimal objective is {_range(proved.optimum)}."
    for name in case.get("outside") or ():
        yield f"Outside this certificate, and not proved: {name}."


def _item(name: str, claimed: Any, values: Interval, floor: Any) -> str:
    return f"  {name} = {claimed}: {_range(values)}" + (
        f", with the floor {floor}" if floor else ""
    )


def _later(case: Mapping[str, Any], proved: Proved) -> Iterator[str]:
    model, recourse = proved.model, case["recourse"]
    first = zip(model.variables, recourse["first_stage"], strict=False)
    scenarios = {own.get("scenario") for own in recourse["claims"][: len(proved.later)]}
    count = len(model.scenarios) if None in scenarios else len(scenarios)
    ranges = [
        (label.format(named(name)), values)
        for claim in proved.later
        for part, label in ((claim.values, "{}"), (claim.duals, "dual[{}]"))
        for name, values in part.items()
    ]
    yield f"  {len(ranges):,} later values in {count:,} of the {len(model.scenarios):,} scenarios"
    yield "    at " + (
        ", ".join(f"{named(name)} = {value}" for name, value in first) or "no first stage"
    )
    widest: dict[str, Interval] = {}
    for name, values in ranges:
        name = re.sub(r"@[0-9]+('?)$", r"\1", name) if model.is_coupled else name
        known = widest.setdefault(name, values)
        widest[name] = max(known, values, key=lambda each: each.high - each.low)
    for name, values in widest.items():
        yield f"    {name}, where its tolerance is widest: {_range(values)}"


def _range(values: Interval) -> str:
    if not values.is_bounded:
        side, end = ("least", values.low) if is_finite(values.low) else ("most", values.high)
        return f"at {side} {_decimal(end)}"
    if values.low == values.high and values.low.height_bits() < 40:
        return f"exactly {values.low}"
    low, high = map(_decimal, values)
    return f"from {low} to {high}" if low != high else f"{low} to {_DIGITS} digits"


def _decimal(number: Any) -> str:
    if 1e-300 < abs(size := float(arb(number))) < 1e300:
        return f"{size:.{_DIGITS}g}"
    return arb(number).str(_DIGITS, radius=False)
