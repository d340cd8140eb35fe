"""A solve that the work depends on gave no answer."""

from ...core.scenarios import Scenarios
from ...core.status import Failure, Status
from ...solvers.solution import Solution


class UnsolvedError(Exception):
    """`what` was not solved, for the cause in `failure`.

    It has `scenarios` if it is the model itself that failed on them, with no tail to blame.
    """

    def __init__(self, what: str, failure: Failure, scenarios: Scenarios | None = None) -> None:
        super().__init__(f"{what} is {words(failure)}")
        self.what, self.failure, self.scenarios = what, failure, scenarios


def require(outcome: Solution | Failure, what: str) -> Solution:
    """Return the solution, or raise UnsolvedError about `what`."""
    if isinstance(outcome, Failure):
        raise UnsolvedError(what, outcome)
    return outcome


def words(failure: Failure) -> str:
    """Return the words that follow "The model is"."""
    known = failure.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return f"{failure.status if known else 'not solved'}: {failure.message}."
