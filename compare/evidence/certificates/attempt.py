"""One attempt to certify a verdict, within a budget of work."""

import json
import logging
from typing import Any

import numpy as np

from ....core import deadline
from ....core.factors import Distribution, Table
from ....core.sampling import Uncertainty
from ....core.scenarios import Scenarios
from ....core.status import Status
from ....kernel.certificate import allowance, check_case
from ....kernel.limits import MOST_BYTES, MalformedError, OutOfWorkError, UnprovedError, working
from ....solvers.certify.cases import Finder
from ....solvers.certify.export import model_of, size_of
from ....solvers.certify.numbers import StuckError
from ....solvers.compile.program import Program
from ... import activity
from ...instance import Instance
from ...results import Case, Verdict
from ...settings import Basis, Settings
from .laws import law_of
from .statement import Found, as_written, claim_in, later_claims, outside

_log = logging.getLogger(__name__)

#: The units of the kernel's work that a search may spend at a `proof_effort` of 1. Unasked, that is
#: a few tenths of a second. Where a certificate is required, it grows with the model's operations.
_UNASKED, _REQUIRED = 150_000, 10_000_000
#: For each operation, the least work that a proof takes and the most that it may; then with a law.
_PER_OPERATION = (8, 500), (400, 60_000)
#: Each scenario's pieces start from at most so many of the solver's points.
_STARTS = 64


class NotCertifiedError(Exception):
    """No certificate was found. The message says which step failed, and what would help."""


def certificate_of(instance: Instance, case: Case, found: Found) -> str:
    """Return a certificate's case, as JSON that the kernel has accepted."""
    try:
        if instance.other or case.claim is None:
            what = "another model's optimum" if instance.other else "conditions alone"
            raise StuckError(f"the kernel proves claimed numbers, and the claim here is {what}")
        law, scenarios = _scenarios(instance, found)
        written = instance.problem.written(scenarios)
        if law and (reason := instance.problem.plain_reason):
            raise StuckError(f"a law needs one formula for all scenarios, but {reason}")
        work = _budget(instance.settings, size_of(written), law is not None)
        with working(work, deadline.check), np.errstate(all="ignore"):
            proved = _proved(instance, case, found, written, law)
        text = json.dumps(proved, separators=(",", ":"))
    except OutOfWorkError:
        cause = "the search for a proof ran out of work; try a larger --proof-effort"
        raise NotCertifiedError(f"{cause}, or tighter bounds on the variables") from None
    except (UnprovedError, MalformedError) as error:
        raise NotCertifiedError(str(error)) from None
    except deadline.OutOfTimeError:
        raise
    except Exception as error:  # a search may fail in any way, and the verdict must stand
        _log.info("the search for a proof failed", exc_info=True)
        raise NotCertifiedError(f"the search for a proof failed with {error!r}") from error
    if len(text) > MOST_BYTES:
        raise NotCertifiedError(f"the proof would take more than {MOST_BYTES:,} bytes")
    activity.certifying("rechecking the proof")
    try:
        with working(min(work, allowance(len(text))), deadline.check):
            check_case(json.loads(text, parse_float=str))
    except (UnprovedError, MalformedError) as error:
        raise NotCertifiedError(f"the kernel refused the proof: {error}") from None
    return text


def _budget(settings: Settings, operations: int, has_law: bool) -> int:
    least, most = _PER_OPERATION[has_law]
    is_required = settings.require == Basis.CERTIFIED
    work = settings.proof_effort * (_REQUIRED + most * operations if is_required else _UNASKED)
    if least * operations > work:
        raise OutOfWorkError
    return int(work)


def _proved(
    instance: Instance, case: Case, found: Found, written: Program, law: tuple[str, Any] | None
) -> dict[str, Any]:
    activity.certifying("seeking a proof")
    statement = claim_in(case, found, instance.settings.rtol)
    statement["outside"] = outside(instance)
    statement["model"] = model_of(written, instance.structure, law)
    finder = Finder(statement, activity.certifying)
    # A witness with a first stage of its own speaks against the recourse.
    is_later = bool(case.witness and case.witness.first_stage is not None)
    if case.witness and (case.witness.kind == "condition" or (is_later and law)):
        raise StuckError("what is wrong is a Python function, which no certificate can hold")
    if law:
        return statement | {"proof": finder.continuous(_by_scenario(found, written, law[0]))}
    later, is_right = found.later, case.verdict is Verdict.AGREE
    if later and case.witness and case.witness.quantity[5:-1] in later.common:
        is_later = False
    if not is_later:
        points = [as_written(solution, written) for solution in found.solutions]
        is_feasible = not (case.solver and case.solver.status is Status.INFEASIBLE)
        statement["proof"] = finder.finite(points or [np.ones(written.shape)], is_feasible)
    if later and (is_right or is_later):
        assert case.verdict is not None
        x, structure = as_written(later.solution, written), instance.structure
        first = x[0, : written.first_stage].tolist()
        claims = list(later_claims(later, case.verdict, structure.is_coupled))
        statement["recourse"] = {"first_stage": first, "claims": finder.later(first, claims, x)}
    return statement


def _scenarios(instance: Instance, found: Found) -> tuple[tuple[str, Any] | None, Scenarios]:
    """Return the continuous random value's name and law, if there is one, and the finite rest."""
    uncertainty = instance.uncertainty
    factors = [factor for factor, _ in uncertainty.factors]
    for name in (each.names[0] for each in factors if isinstance(each, Table) and each.is_cut):
        raise StuckError(
            f"the rarest values of '{name}' were left out; list the scenarios yourself"
        )
    if uncertainty.whole is not None:
        solved = found.solutions[0].scenarios if found.solutions else uncertainty.whole
        if instance.sampler != "data" or len(solved) != len(uncertainty.whole):
            raise StuckError("a proof needs the whole set of scenarios; leave out --scenarios")
        return None, solved
    continuous = [factor for factor in factors if isinstance(factor, Distribution)]
    if len(continuous) != 1 or len(continuous[0].names) != 1:
        raise StuckError("the kernel takes one continuous random value, or a set that is listed")
    if instance.structure.is_coupled:
        raise StuckError("the kernel takes no continuous random value with stages or soft rows")
    if not found.solutions or (instance.claim and instance.claim.duals):
        raise StuckError("with a continuous random value, the kernel proves only an optimum")
    law = continuous[0].names[0], law_of(continuous[0])
    median = Table(Scenarios(continuous[0].at(np.array([[0.5]]))))
    rest = Uncertainty.of([median if factor is continuous[0] else factor for factor in factors])
    if rest.whole is None:
        raise StuckError("the finite random values have too many combinations to list")
    return law, rest.whole


def _by_scenario(found: Found, written: Program, name: str) -> list[list[tuple[float, Any]]]:
    """Return, for each finite scenario, solved points that have its values, or the nearest."""
    solution = found.solutions[0]
    solved, x = solution.scenarios.numeric(), as_written(solution, written)
    others = {
        other: values for other, values in written.scenarios.numeric().items() if other != name
    }
    starts = []
    for s in range(len(written.scenarios)):
        misses = sum((solved[n] != values[s] for n, values in others.items()), np.zeros(len(x)))
        lines = np.flatnonzero(misses == misses.min())
        lines = lines[np.argsort(solved[name][lines], kind="stable")][:: 1 + len(lines) // _STARTS]
        starts.append([(float(solved[name][line]), x[line]) for line in lines])
    return starts
