"""The command to run next after an `inconclusive`. It follows the advice in the reason."""

import re
import shlex
from collections.abc import Mapping

from ...core import deadline
from ...core.status import Status
from ..results import Case, Record, Verdict

_ADVICE = re.compile(
    r"[Tt]ry (?:(?P<flag>--[a-z-]+) (?P<value>\w+(?:[.+-]\w+)*)"
    r"|(?:a larger|another) (?P<raised>--[a-z-]+)|without (?P<without>--scenarios|--solver))"
)
_GOES_WITH = {"--scenarios": "--sampler", "--solver": "--solver-option"}
_MORE_TIME = 4
_LOOSEST = 0.2

#: Options with their new values. None takes an option away.
Changes = Mapping[str, str | None]


def first_undecided(result: Record) -> Case | None:
    """Return the case that the overall reason speaks of."""
    return next((case for case in result.cases if case.verdict is Verdict.INCONCLUSIVE), None)


def next_command(result: Record) -> str | None:
    """Return the command most likely to settle the verdict, or else to show what is in the way."""
    if result.verdict is not Verdict.INCONCLUSIVE:
        return None
    case, limit = first_undecided(result), result.settings.time_limit
    reasons = [result.reason or "", *(each.reason or "" for each in result.cases)]
    if limit and result.reproduce and any(deadline.MESSAGE in reason for reason in reasons):
        longer = _changed(result.reproduce, {"--time-limit": f"{_MORE_TIME * limit:g}"})
        return longer + " --resume" * (result.command == "sweep")
    command = (case and case.reproduce) or result.reproduce
    if command is None:
        return None
    if changes := _advised((case or result).reason or "", result, case):
        return _changed(command, changes)
    is_unsolved = case and case.solver and case.solver.status != Status.OPTIMAL
    return f"{command} {'-vv' if is_unsolved else '-v'}"


def _advised(reason: str, result: Record, case: Case | None) -> Changes:
    if (found := _ADVICE.search(reason)) is None:
        return {}
    if found["without"]:
        return dict.fromkeys([found["without"], _GOES_WITH[found["without"]]])
    settings, flag = result.settings, found["flag"] or found["raised"]
    if flag == "--scenarios":
        # The size that is advised is an estimate. With none, the sample grows until it is enough.
        return dict.fromkeys([flag, *["--sampler"] * ("--sampler sobol" in reason)])
    if found["value"]:
        return {flag: found["value"]}
    reached = (case and case.rtol_reached) or 0
    # A little more than was reached, so that it is still enough when rounded to two digits.
    rtol = 1.06 * reached if settings.rtol < reached < _LOOSEST else 10 * settings.rtol
    larger = {
        "--max-variables": str(10 * settings.max_variables),
        "--proof-effort": f"{10 * settings.proof_effort or 1:g}",
        "--budget": str(4 * max(result.tried or 0, 25)),
        "--rtol": f"{rtol:.2g}" if rtol < 1 else None,
        "--solver": None if settings.solver else "scip",
    }
    return {flag: larger[flag]} if flag in larger else {}


def _changed(command: str, changes: Changes) -> str:
    words = shlex.split(command)
    for flag, value in changes.items():
        place = len(words)
        while flag in words:
            place = words.index(flag)
            del words[place : place + 2]
        words[place:place] = [] if value is None else [flag, value]
    return shlex.join(words)
