"""Reads a certificate, and says of each case what is proved."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from . import reading
from .claims import PROOF, Claim, attained_in, prove_right, prove_wrong, read_claim
from .expectation import Expectation
from .intervals import Interval, exactly
from .limits import (
    BASE_WORK,
    MOST_BYTES,
    WORK_PER_BYTE,
    MalformedError,
    UnprovedError,
    require,
    working,
)
from .model import Model

FORMAT = "stochcheck-certificate/1"
_CASE = (
    *("name", "verdict", "rtol", "first_stage", "objective", "objective_at_least"),
    *("objective_at_most", "duals", "floors", "recourse", "outside", "model", "proof"),
)


@dataclass(frozen=True)
class Proved:
    """What the kernel has accepted of one case."""

    model: Model
    claim: Claim
    #: The claims on later stages that were judged.
    later: list[Claim]
    #: With `agree`, an enclosure of the optimal objective.
    optimum: Interval | None = None
    #: With `disagree`, what is wrong.
    fault: str | None = None


def allowance(size: int) -> int:
    """Return the work that a file of so many bytes may ask for."""
    return BASE_WORK + WORK_PER_BYTE * size


def check_file(
    content: bytes, pulse: Callable[[], None] = lambda: None
) -> list[tuple[dict[str, Any], Proved | str]]:
    """Return each case with what it proves, or why it does not. Raise MalformedError otherwise."""
    if len(content) > MOST_BYTES:
        raise MalformedError(f"it has more than {MOST_BYTES:,} bytes")
    try:
        # A decimal is kept as it is written, so that no float comes between.
        given = json.loads(content.decode(), parse_float=str, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise MalformedError(f"it is not JSON that can be read: {cause}") from None
    results: list[tuple[dict[str, Any], Proved | str]] = []
    with working(allowance(len(content)), pulse):
        version = reading.mapping(given).get("format")
        reading.expect(version == FORMAT, f"the format {FORMAT!r}", version)
        cases = reading.items(reading.fields(given, ("format", "cases"))["cases"])
        reading.expect(cases, "at least one case", cases)
        for case in cases:
            try:
                results.append((case, check_case(case)))
            except UnprovedError as error:
                results.append((case, str(error)))
            except MalformedError as error:
                raise type(error)(f"in case {len(results) + 1}, {error}") from None
    return results


def check_case(given: Any) -> Proved:
    """Return what one case proves, or raise."""
    case = reading.fields(given, _CASE)
    for each in (case["name"], *reading.items(case["outside"] or [])):
        reading.text(each)
    verdict = case["verdict"]
    reading.expect(verdict in ("agree", "disagree", "inconclusive"), "a verdict", verdict)
    require(verdict != "inconclusive", "the case has no verdict to prove")
    rtol, model = reading.number(case["rtol"]), Model(case["model"])
    reading.expect(0 < rtol < 1, "an rtol above 0 and below 1", case["rtol"])
    proof = reading.fields(case["proof"], PROOF)
    if model.law is None:
        problem = model.problem(range(len(model.scenarios)))
        attained = attained_in(problem)
    else:
        is_plain = not case["duals"] and case["recourse"] is None and proof["ray"] is None
        require(is_plain, "with a continuous random value, no duals, recourse or ray are proved")
        expectation = Expectation(model, model.law)
        cuts = [expectation.cut(cut) for cut in reading.items(proof["cuts"])]
        problem, attained = expectation.master(cuts), expectation.attained
    claim = read_claim(case, "first_stage", rtol, model.sense, problem)
    later = _later(model, claim, rtol, case["recourse"], verdict == "agree")
    if verdict == "agree":
        optimum, parts = prove_right(problem, claim, proof, attained), []
        for _, own, part, evidence in later:
            prove_right(own, part, evidence, attained_in(own))
            parts.append(part)
        return Proved(model, claim, parts, optimum)
    if case["proof"] is None:
        for where, own, part, evidence in later:
            fault = prove_wrong(own, part, evidence, attained_in(own))
            return Proved(model, claim, [part], fault=f"at that first stage, {where}, {fault}")
    return Proved(model, claim, [], fault=prove_wrong(problem, claim, proof, attained))


def _later(
    model: Model, claim: Claim, rtol: fmpq, given: Any, is_right: bool
) -> Iterator[tuple[str, Any, Claim, Mapping[str, Any]]]:
    """Yield each claim about the later stages, with its problem at one fixed first stage.

    That may be rounded within the tolerance where they are to be right, but not to be wrong.
    """
    if given is None:
        return
    recourse, count = reading.fields(given, ("first_stage", "claims")), len(model.scenarios)
    first = reading.numbers(recourse["first_stage"], model.first_stage)
    for name, value in zip(model.variables, first, strict=False):
        if name in claim.values:
            near = claim.values[name] if is_right else exactly(claim.stated[name])
            require(near.holds(exactly(value)), "the recourse is not for the claimed first stage")
    last = -1
    for each in reading.items(recourse["claims"]):
        own = reading.fields(each, ("scenario", "values", "duals", "floors", "proof"))
        scenario = 0 if model.is_coupled else reading.index(own["scenario"], count)
        require(last < (last := scenario), "the claims of one scenario must be proved together")
        if model.is_coupled:
            require(own["scenario"] is None and not own["duals"], "joined scenarios go together")
            where, problem = "in the later stages", model.problem(range(count), first)
        else:
            where, problem = f"in scenario {scenario}", model.problem([scenario], first)
        part = read_claim(own, "values", rtol, model.sense, problem)
        yield where, problem, part, reading.fields(own["proof"], PROOF)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers differ on which of two equal keys counts, so a file could show two statements."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found
