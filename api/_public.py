"""The commands as Python functions. Each takes a study or a TARGET, and options as keywords."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypedDict, Unpack

from .compare import commands
from .compare.answers.claim import answered
from .compare.evidence.certificates.file import as_certifying, certificate_file
from .compare.instance import Instance
from .compare.pairing import paired
from .compare.report.files import require_writable, write_atomically
from .compare.result import Result as Result
from .compare.results import Case as Case
from .compare.results import Table as Table
from .compare.results import Verdict as Verdict
from .compare.run.cases import choose
from .compare.run.limit import Limited
from .compare.settings import Settings
from .compare.study import Condition as Condition
from .compare.study import Study as Study
from .core.errors import InputError as InputError
from .core.errors import suggestion
from .core.moments import Moments as Moments
from .core.scenarios import Scenarios as Scenarios
from .core.status import Status as Status
from .solvers.compile.extremes import maximum as maximum
from .solvers.compile.extremes import minimum as minimum
from .studies.targets import load as load

Target = Study | str | Path


class Options(TypedDict, total=False):
    """The command line's shared options. `changes` is its --set."""

    case: str | None
    changes: Mapping[str, Any] | None
    scenarios: int | None
    sampler: str | None
    seed: int
    rtol: float
    solver: str | None
    solver_options: Mapping[str, str | int | float]
    jobs: int
    plain: bool
    max_variables: int
    proof_effort: float
    time_limit: float | None
    require: str | None


def check(
    target: Target = "procurement",
    *,
    against: Target | None = None,
    claim: str | Path | None = None,
    claim_objective: float | None = None,
    certificate: str | Path | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solve the model, compare it with the claim, and give a verdict for each case.

    With `against`, the claim is the optimum of that study's model on the same scenarios. With
    `certificate`, the basis `certified` is required, and the proofs are written to that file.
    `claim` is a solution file, and `claim_objective` an optimal objective, to check instead.
    """

    def job(study: Study, settings: Settings, **selection: Any) -> Result:
        study = answered(study, claim, claim_objective)
        if certificate is None:
            return commands.check(study, settings, **selection)
        require_writable(Path(certificate), study.files)
        result = commands.check(study, as_certifying(settings), **selection)
        write_atomically(certificate, certificate_file(result.cases))
        return result

    return _run("check", job, target, options, against)


def solve(
    target: Target = "procurement",
    *,
    method: str = "extensive",
    iterations: int = commands.PH_ITERATIONS,
    cvar: float | None = None,
    cvar_weights: Sequence[float] | None = None,
    frames: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Solve the model alone: as one extensive form, or with method "ph" by progressive hedging.

    With `cvar`, a level such as 0.9, it optimises (1 − weight) E + weight CVaR for each weight.
    With `frames`, the result's `frames` is the second stage of every scenario.
    """
    if cvar is None and cvar_weights is None:
        own: dict[str, Any] = {"method": method, "iterations": iterations, "frames": frames}
        return _run("solve", commands.solve, target, options, **own)
    if cvar is None or method != "extensive":
        raise InputError("risk aversion needs a `cvar` level, and the method 'extensive'")
    from .compare.value.cvar import solve_averse

    return _run(
        "solve",
        solve_averse,
        target,
        options,
        level=cvar,
        **_given(weights=cvar_weights, frames=frames),
    )


def plan(
    target: Target = "procurement",
    *,
    at: Mapping[str, float] | None = None,
    frames: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Evaluate the claim alone, and its second stage `at` these random values.

    With `frames`, the result's `frames` is the claimed second stage of every scenario.
    """
    return _run("plan", commands.plan, target, options, scenario=at, frames=frames)


def sweep(
    target: Target = "procurement",
    *,
    vary: Mapping[str, Sequence[float]],
    against: Target | None = None,
    **options: Unpack[Options],
) -> Result:
    """Check every value of one parameter, or every pair of two, and find the regimes' borders."""
    from .compare.explore.sweep import sweep

    return _run("sweep", sweep, target, options, against, vary=vary)


def hunt(
    target: Target = "procurement",
    *,
    budget: int = 100,
    against: Target | None = None,
    **options: Unpack[Options],
) -> Result:
    """Search the study's ranges for a counterexample, with at most `budget` checks."""
    from .compare.explore.hunt import hunt

    return _run("hunt", hunt, target, options, against, budget=budget)


def derive(target: Target = "procurement", **options: Unpack[Options]) -> Result:
    """Derive the solution as formulas in the parameters of the study's ranges, regime by regime.

    The result's `save` also writes a study with the derived claim (.py), and a proposition (.tex).
    """
    from .compare.derive.command import derive

    return _run("derive", derive, target, options)


def value(
    target: Target = "procurement",
    *,
    plan: str | Mapping[str, float] | None = None,
    replications: int | None = None,
    batch: int | None = None,
    confidence: float | None = None,
    convergence: bool | None = None,
    **options: Unpack[Options],
) -> Result:
    """Return RP, EV, EEV, WS, VSS and EVPI, and an interval on the optimality gap of `plan`.

    A keyword left at None has the command line's default.
    """
    from .compare.value.value import value

    own = _given(replications=replications, batch=batch, confidence=confidence)
    return _run(
        "value", value, target, options, **own, **_given(plan=plan, convergence=convergence)
    )


def assert_agrees(
    target: Target = "procurement", *, against: Target | None = None, **options: Unpack[Options]
) -> Result:
    """Check the claim in a test. Unless every case agrees, fail with the evidence."""
    __tracebackhide__ = True
    result = check(target, against=against, **options)
    lines = [
        f"{case.name}: {case.verdict}. {case.reason}"
        + f" Basis: {case.basis}." * bool(case.basis)
        + (f"\n  Reproduce with: {case.reproduce}" if case.reproduce else "")
        for case in result.cases
        if case.verdict is not Verdict.AGREE
    ]
    if lines:
        raise AssertionError("\n".join(lines))
    return result


def extensive_form(
    target: Target = "procurement", *, total_weight: float = 1.0, **options: Unpack[Options]
) -> Any:
    """Return the first or chosen case as one Pyomo model, over the sample that a check starts with.

    Its objective is `total_weight` times the expectation. With `sampler="quadrature"` it is over
    the nodes that are cut for the optimum.
    """
    from .compare.evidence.quadrature.optimum import written_out
    from .solvers.extensive import extensive_form

    settings = _settings(options)
    choice = choose(_study(target), settings, options.get("case"), options.get("changes"))
    instance = Instance(choice.study, next(iter(choice.cases.values())), choice.settings)
    instance.require_ordinary("`extensive_form`")
    parts = instance.model, instance.first_stage, written_out(instance)
    return extensive_form(*parts, total_weight, instance.structure)


def _given(**keywords: Any) -> dict[str, Any]:
    return {name: given for name, given in keywords.items() if given is not None}


def _run(
    command: str,
    job: Callable[..., Result],
    target: Target,
    options: Mapping[str, Any],
    against: Target | None = None,
    **own: Any,
) -> Result:
    settings = _settings(options)

    def work() -> Result:
        study = _study(target) if against is None else paired(_study(target), _study(against))
        return job(study, settings, case=options.get("case"), changes=options.get("changes"), **own)

    name = (target.target or "study") if isinstance(target, Study) else str(target)
    return Limited(command, name, settings).run(work)


def _settings(options: Mapping[str, Any]) -> Settings:
    for name in options:
        if name not in Options.__annotations__:
            hint = suggestion(name, Options.__annotations__)
            raise TypeError(f"there is no option '{name}'. {hint}")
    return Settings(**{f.name: options[f.name] for f in fields(Settings) if f.name in options})


def _study(target: Target) -> Study:
    return target if isinstance(target, Study) else load(target)
