"""The command to run next after an `inconclusive` or a `disagree`."""

import shlex
from collections.abc import Mapping

from ...core import deadline
from ...core.status import Status
from ..results import Case, Record, Verdict

_MORE = 4

#: Options with their new values. None takes an option away.
Changes = Mapping[str, str | None]


def first_undecided(result: Record) -> Case | None:
    """Return the case that the overall reason speaks of."""
    return next((case for case in result.cases if case.verdict is Verdict.INCONCLUSIVE), None)


def next_command(result: Record) -> str | None:
    """Return the command most likely to settle the verdict, or else to show what is in the way."""
    if result.verdict is not Verdict.INCONCLUSIVE:
        return result.remedy
    case, limit = first_undecided(result), result.settings.time_limit
    reasons = [result.reason or "", *(each.reason or "" for each in result.cases)]
    if limit and result.reproduce and any(deadline.MESSAGE in reason for reason in reasons):
        longer = _changed(result.reproduce, {"--time-limit": f"{_MORE * limit:g}"})
        return longer + " --resume" * (result.command == "sweep")
    if result.command == "hunt" and case is None and result.reproduce:  # it left a trend untested
        return _changed(result.reproduce, {"--budget": str(_MORE * max(result.tried or 0, 25))})
    command = (case and case.reproduce) or result.reproduce
    if command is None:
        return None
    if case and case.advice:
        return _changed(command, case.advice)
    is_unsolved = case and case.solver and case.solver.status != Status.OPTIMAL
    return f"{command} {'-vv' if is_unsolved else '-v'}"


def _changed(command: str, changes: Changes) -> str:
    words = shlex.split(command)
    for flag, value in changes.items():
        place = len(words)
        while flag in words:
            place = words.index(flag)
            del words[place : place + 2]
        words[place:place] = [] if value is None else [flag, value]
    return shlex.join(words)
