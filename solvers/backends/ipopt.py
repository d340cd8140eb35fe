"""One run of the IPOPT that CasADi's wheel holds."""

import io
import re
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np

from ...core.arrays import Floats, Indices, total
from ...core.errors import InputError
from ...core.status import Status
from ..compile.classify import Kind
from ..compile.kernel import Call
from ..prepare.scaled import Scaled
from ..prepare.unscaled import Unscaled
from .interface import Request, Run

EMBEDDED = "embedded"

#: For any IPOPT, embedded or not.
PRECISE: Mapping[str, Any] = {
    "tol": 1e-10,
    # The problem arrives scaled; IPOPT's own scaling would shrink each scenario's weight again.
    "nlp_scaling_method": "none",
    "bound_relax_factor": 0.0,  # or a capacity of zero comes back negative
    "mu_init": 1e-2,
    "max_iter": 500,
}
_OPTIONS: Mapping[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # a stray ipopt.opt must not change a verdict
    # CasADi refuses undefined values by itself. With this check IPOPT 3.14.19 crashes on a step
    # that makes an equation undefined.
    "check_derivatives_for_naninf": "no",
}
_TUNING: Mapping[str, Any] = {
    **PRECISE,
    "acceptable_tol": 1e-8,
    "acceptable_iter": 4,
    "diverging_iterates_tol": 1e14,
    "mumps_permuting_scaling": 0,
    # A pivot that MUMPS puts off ends up beside the first stage, in one dense block that grows
    # with the scenarios. IPOPT raises this threshold by itself when a step is inexact.
    "mumps_pivtol": 1e-10,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}
# A start too near its bounds makes a linear program crawl from one kink to the next.
_WARM: Mapping[str, Any] = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-2,
    "warm_start_bound_frac": 1e-2,
    "warm_start_slack_bound_push": 1e-2,
    "warm_start_slack_bound_frac": 1e-2,
    "warm_start_mult_bound_push": 1e-2,
    "mu_strategy": "adaptive",  # with a fixed schedule, an extreme quantile takes ten times as long
}
# MUMPS's orderings. AMD is the faster, until a variable stands in so many rows that it pays
# to set it aside, as QAMD does.
_AMD, _QAMD, _DENSE_COLUMN = 0, 6, 30_000
_ENDINGS = {
    "Solve_Succeeded": Status.OPTIMAL,
    "Solved_To_Acceptable_Level": Status.OPTIMAL,
    "Feasible_Point_Found": Status.OPTIMAL,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
}


@dataclass
class Ipopt:
    """Continuous problems of any form. It gives a local optimum and its multipliers."""

    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = EMBEDDED

    def refusal(self, kind: Kind) -> str | None:
        """Say why it cannot take this class of problem, or return None."""
        if kind.integer:
            return relaxes(kind.integer, "IPOPT")
        return next(filter(None, (_refused(*option) for option in self.options.items())), None)

    def solve(self, request: Request) -> Run:
        """Run once."""
        return run(request.problem, {**request.tuning, **self.options}, request.warm)


def relaxes(variable: str, solver: str) -> str:
    """Say that a solver for continuous problems cannot take this variable."""
    return (
        f"'{variable}' is an integer variable, and {solver} would relax it. "
        "It needs HiGHS or SCIP, which stochcheck chooses when no solver is named"
    )


def run(problem: Scaled | Unscaled, options: Mapping[str, Any], warm: bool = False) -> Run:
    """Run IPOPT; with its own defaults if the problem is unscaled. Ctrl-C stops it promptly."""
    tuned = isinstance(problem, Scaled)
    width, height = len(problem.start), len(problem.row_lower)
    stops: list[BaseException] = []
    callbacks = _callbacks(problem, stops)
    objective, rows, gradient, jacobian, hessian = callbacks
    z, none = casadi.MX.sym("z", width), casadi.MX.sym("p", 0)
    weight, multipliers = casadi.MX.sym("w"), casadi.MX.sym("y", height)
    dense = np.bincount(problem.jacobian_pattern[1]).max(initial=0) > _DENSE_COLUMN
    tuning = {**_TUNING, "mumps_pivot_order": _QAMD if dense else _AMD} if tuned else {}
    settings = {
        "ipopt": {**_OPTIONS, **tuning, **(_WARM if warm else {}), **options},
        "grad_f": casadi.Function("g", [z, none], [casadi.MX(1, 1), gradient(z)]),
        "jac_g": casadi.Function("j", [z, none], [casadi.MX(height, 1), jacobian(z)]),
        "hess_lag": casadi.Function(
            "h", [z, none, weight, multipliers], [hessian(z, weight, multipliers)]
        ),
        **dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p", "inputs_check"), False),
        "no_nlp_grad": True,
    }
    duals = [np.zeros(width), np.zeros(height)]
    if warm and isinstance(problem, Scaled):
        duals = [problem.start_bound_multipliers(), problem.start_multipliers]
    limits = [problem.lower, problem.upper, problem.row_lower, problem.row_upper]
    with _deferred_interrupt(stops), np.errstate(all="ignore"):
        try:
            nlp = {"x": z, "f": objective(z), "g": rows(z)}
            solver = casadi.nlpsol("nlp", "ipopt", nlp, settings)
            call = Call(solver)
            results = call([problem.start, np.empty(0), *limits, *duals])
        except RuntimeError as error:
            cause = str(error).splitlines()[-1].rpartition(".cpp:")[2].partition(": ")[2]
            if "option" not in cause.lower():
                raise
            raise InputError(f"IPOPT refused a solver option: {cause}") from None
    if stops:
        raise stops[0]
    stats = call.buffer.stats()
    word = str(stats["return_status"])
    named = dict(zip(solver.name_out(), results, strict=True))
    said, iterations = f"IPOPT: {word.replace('_', ' ')}", stats.get("iter_count")
    status = Status.LIMIT if "Maximum" in word else _ENDINGS.get(word, Status.ERROR)
    return Run(named["x"], named["lam_g"], said, status, None, iterations, "Time_" in word)


def version() -> tuple[int, ...]:
    """Return IPOPT's version, which it tells only in its log."""
    with redirect_stdout(io.StringIO()) as log:
        _trial({"print_level": 5})()
    found = re.search(r"Ipopt version ([\d.]*\d)", log.getvalue())
    return tuple(map(int, found[1].split("."))) if found else (0,)


def _trial(options: Mapping[str, Any]) -> Any:
    x = casadi.SX.sym("x")
    return casadi.nlpsol("trial", "ipopt", {"x": x, "f": x**2}, {"ipopt": {**_OPTIONS, **options}})


def _refused(name: str, value: Any) -> str | None:
    """Try one option on a problem of no size, because IPOPT's refusal need not name it."""
    try:
        with redirect_stdout(io.StringIO()):
            trial = _trial({name: value})
            trial()  # a linear solver's library is loaded only now
    except (RuntimeError, NotImplementedError) as error:
        if "No such IPOPT option" in str(error):
            return f"IPOPT has no option '{name}'"
        return f"IPOPT does not take the value {value!r} for its option '{name}'"
    if trial.stats()["return_status"] in ("Invalid_Option", "Unrecoverable_Exception"):
        return f"IPOPT cannot run with {name}={value}; the library for that may not be installed"
    return None


class _Callback(casadi.Callback):  # type: ignore[misc]
    """Lets IPOPT call a NumPy function. After an exception it answers NaN, so that IPOPT stops."""

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Sequence[int],
        output: Any,
        stops: list[BaseException],
    ) -> None:
        super().__init__()
        self._function, self._inputs, self._output, self._stops = function, inputs, output, stops
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, place: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[place], 1)

    def get_sparsity_out(self, place: int) -> Any:
        return self._output

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        if results[0] is None or not len(results[0]):
            return 0
        answer = np.frombuffer(results[0])
        try:
            if not self._stops:
                answer[:] = self._function(*(np.frombuffer(a or b"") for a in arguments))
        except BaseException as error:
            self._stops.append(error)
        if self._stops:
            answer[:] = np.nan
        return 0


def _callbacks(problem: Scaled | Unscaled, stops: list[BaseException]) -> list[_Callback]:
    width, height = len(problem.start), len(problem.row_lower)
    values, derivatives = _remembered(problem.values), _remembered(problem.derivatives)
    jacobian, pack_jacobian = _sparsity(problem.jacobian_pattern, height, width)
    hessian, pack_hessian = _sparsity(problem.hessian_pattern, width, width)
    dense = casadi.Sparsity.dense
    return [
        _Callback(lambda z: values(z)[0], [width], dense(1, 1), stops),
        _Callback(lambda z: values(z)[1], [width], dense(height, 1), stops),
        _Callback(lambda z: derivatives(z)[0], [width], dense(width, 1), stops),
        _Callback(lambda z: pack_jacobian(derivatives(z)[1]), [width], jacobian, stops),
        _Callback(
            lambda z, weight, y: pack_hessian(problem.hessian(z, weight[0], y)),
            [width, 1, height],
            hessian,
            stops,
        ),
    ]


def _remembered(function: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
    """IPOPT asks for the objective and the rows at one point in separate calls."""
    last: list[Any] = [None, None]

    def remembered(z: Floats) -> Any:
        if (key := z.tobytes()) != last[0]:
            last[:] = key, function(z)
        return last[1]

    return remembered


def _sparsity(
    pattern: tuple[Indices, Indices], height: int, width: int
) -> tuple[Any, Callable[[Floats], Floats]]:
    """Return CasADi's form of a pattern, and a function that packs entries into its order."""
    rows, columns = pattern
    places, which = np.unique(columns * height + rows, return_inverse=True)
    starts = np.searchsorted(places, np.arange(width + 1) * height)
    sparsity = casadi.Sparsity(height, width, starts.tolist(), (places % max(height, 1)).tolist())
    count = len(places)
    return sparsity, lambda entries: total(which, entries, (count,))


@contextmanager
def _deferred_interrupt(stops: list[BaseException]) -> Iterator[None]:
    """Hold Ctrl-C back until the solver has returned: CasADi would swallow it."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def defer(number: int, frame: Any) -> None:
        try:
            usual(number, frame)
        except BaseException as error:
            stops.append(error)

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
