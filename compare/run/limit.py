"""A whole command under its time limit.

Work is stopped in three ways, each for what the one before cannot reach. Our own code calls
`deadline.check`. A user's code is interrupted by a signal (`usercode.stoppable`). Compiled code is
ended with its process (`core.processes`). Each of these costs only the case that was running. But
a study's file, and its claim between the points of a sweep, run outside any case. If the limit
strikes there, the result is made here, from the cases that had finished.
"""

from collections.abc import Callable

from ...core import deadline
from ...core.ranks import share
from ..result import Result
from ..results import Case, Verdict
from ..settings import Settings
from .cases import FINISHED, out_of_time, overall, overall_basis, with_measures

_JUDGING = ("check", "sweep", "hunt", "cross", "derive")


class Limited:
    """One run of a command on a target."""

    def __init__(self, command: str, target: str, settings: Settings) -> None:
        self._command, self._target, self._settings = command, target, settings
        self._finished: list[Case] = []

    def run(self, work: Callable[[], Result]) -> Result:
        """Return the result of the work, or else what there is of it when the time is up."""
        token = FINISHED.set(self._finished)  # with no limit too: a study may run its own checks
        try:
            if (seconds := self._settings.time_limit) is None:
                return work()
            # Ranks that work together must give up together.
            with deadline.until(min(deadline.end(), share(lambda: deadline.after(seconds)))):
                return work()
        except deadline.OutOfTimeError:
            if self._settings.time_limit is None:  # the limit is that of an outer command
                raise
            return self.cut_off()
        finally:
            FINISHED.reset(token)

    def cut_off(self) -> Result:
        """Return the finished cases, and one more that stands for all that was not done."""
        verdict = Verdict.INCONCLUSIVE if self._command in _JUDGING else None
        rest = out_of_time(("the rest" if self._finished else "every case", {}), verdict)
        cases, reason = (*self._finished, rest), None
        if self._command == "value":
            cases = tuple(map(with_measures, cases))
        if verdict:
            verdict, reason = overall(cases, "case")
        return Result(
            command=self._command,  # type: ignore[arg-type]
            target=self._target,
            settings=self._settings,
            cases=cases,
            verdict=verdict,
            basis=overall_basis(cases, verdict),
            reason=reason,
            tried=len(self._finished) if self._command == "hunt" else None,
        )
