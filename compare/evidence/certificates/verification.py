"""Rechecks a certificate's file, and says in words what it proves. It needs no solver."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flint import arb

from ....core.errors import InputError
from ....kernel.certificate import Proved, check_file
from ....kernel.intervals import Interval, is_finite
from ....kernel.limits import MOST_BYTES, MalformedError

#: A model is written out if that takes no more characters than this.
_MOST_SHOWN = 1_500
_DIGITS = 12
_INFIX = ("+", "*", "/", "**", "<", "<=", "==")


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
    yield from _model(case["model"])
    yield f"The claim, with rtol {case['rtol']} of the larger of the claimed and the optimal size:"
    claim, floors = proved.claim, case.get("floors") or {}
    for key, part, label in (
        ("first_stage", claim.values, "{}"),
        ("duals", claim.duals, "dual[{}]"),
    ):
        for name, values in part.items():
            floor = (floors.get(key) or {}).get(name)
            yield _item(label.format(name), case[key][name], values, floor)
    for name, values in claim.objective.items():
        yield _item(name.replace("_", " "), case[name], values, floors.get("objective"))
    if not (claim.values or claim.duals or claim.objective):
        yield "  nothing of the first stage, the objective or the duals"
    if proved.later:
        yield from _later(case, proved)
    if proved.optimum is None:
        yield f"It is wrong: {proved.fault}."
    else:
        yield "It is right: the global optimum is reached within these tolerances."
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
        (label.format(name), values)
        for claim in proved.later
        for part, label in ((claim.values, "{}"), (claim.duals, "dual[{}]"))
        for name, values in part.items()
    ]
    yield f"  {len(ranges):,} later values in {count:,} of the {len(model.scenarios):,} scenarios"
    yield "    at " + (", ".join(f"{name} = {value}" for name, value in first) or "no first stage")
    widest: dict[str, Interval] = {}
    for name, values in ranges:
        known = widest.setdefault(name.rpartition("@")[0] if model.is_coupled else name, values)
        if values.high - values.low > known.high - known.low:
            widest[name.rpartition("@")[0] if model.is_coupled else name] = values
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


def _model(model: Mapping[str, Any]) -> Iterator[str]:
    digest = hashlib.sha256(json.dumps(model, sort_keys=True).encode()).hexdigest()[:32]
    counts = [
        f"{len(model[key]):,} {key if len(model[key]) != 1 else key[:-1]}"
        for key in ("variables", "constraints", "scenarios")
    ]
    law = (
        f", and a random value with the law {json.dumps(model['law'])}" if model.get("law") else ""
    )
    yield f"The model in the file has {', '.join(counts)}{law.replace(chr(34), '')}."
    yield f"Its digest is {digest}."
    if len(model["forms"]) == 1 and not model.get("nodes"):
        lines = list(_formulas(model, model["forms"][0]))
        if sum(map(len, lines)) <= _MOST_SHOWN:
            yield from lines


def _formulas(model: Mapping[str, Any], form: Mapping[str, Any]) -> Iterator[str]:
    texts: list[str] = []
    for operation, *operands in form["tape"]:
        if operation in ("number", "variable", "data", "random"):
            leaf = model["variables"][operands[0]] if operation == "variable" else operation
            text = f"data[{operands[0]}]" if operation == "data" else leaf
            texts.append(str(operands[0]).removesuffix(".0") if operation == "number" else text)
            continue
        parts = [texts[place] for place in operands]
        if sum(map(len, parts)) > _MOST_SHOWN:
            yield " " * (_MOST_SHOWN + 1)
            return
        if operation in _INFIX:
            texts.append("(" + f" {operation} ".join(parts) + ")")
        else:
            texts.append(f"{operation}({', '.join(parts)})")

    def between(body: str, low: int | None, high: int | None) -> str:
        if low is not None and low == high:
            return f"{body} == {texts[low]}"
        ends = ([] if place is None else [texts[place]] for place in (low, high))
        return " <= ".join([*next(ends), body, *next(ends)])

    operation, *operands = form["tape"][form["objective"]]
    if model["sense"] == 1:
        yield f"  minimise {texts[form['objective']]}"
    else:
        own = texts[operands[0]] if operation == "-" else f"-{texts[form['objective']]}"
        yield f"  maximise {own}"
    for row, body, low, high in form["constraints"]:
        mean = " on average" * (row in (model.get("averaged") or ()))
        yield f"  {model['constraints'][row]}: {between(texts[body], low, high)}{mean}"
    discrete = dict(model.get("discrete") or ())
    for v, low, high in form["variables"]:
        facts = ["later"] * (v >= model["first_stage"])
        facts += [" ".join(map(str, discrete[v]))] if v in discrete else []
        yield f"  {', '.join([between(model['variables'][v], low, high), *facts])}"
