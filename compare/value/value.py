"""What modelling the uncertainty is worth, and how far a sample's answer can be trusted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real

from ...core.deadline import OutOfTimeError
from ...core.errors import InputError, suggestion
from ...core.quadrature.axes import UnsuitedError
from ...core.status import Failure
from ...core.threads import one_thread
from ..evidence.optimum import Optimum, solved
from ..evidence.quadrature.optimum import Integrated, integrated, is_wanted, why_sampled
from ..evidence.sampling.sample import Sample
from ..evidence.unsolved import UnsolvedError, require
from ..instance import Instance
from ..result import Result
from ..results import MEASURES, NOT_SOLVED, Case, Cell, Table
from ..run.cases import Progress, choose, result, run_in_turn, with_measures
from ..settings import MOST_SCENARIOS, Settings, require_whole
from ..study import Parameters, Study
from . import convergence as errors
from .intervals import exact_table, gap_draws, interval_table
from .regret import Plan, best_known, large_sample
from .replications import Draw, Replication, replicate
from .vss_evpi import Measures, failure_word, integrate, measure

PLANS = {"solver": "the solver's plan", "claim": "the claim", "mean": "the mean-value plan"}
_MOST_REPLICATIONS = 10_000

Replicate = Callable[[list[Draw]], list[Replication | Failure]]


@dataclass(frozen=True)
class _Options:
    """The command's own options, each named after its flag."""

    plan: str | Plan = "solver"
    replications: int = 20
    batch: int = 64
    confidence: float = 0.95
    convergence: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.plan, Mapping):
            for name, amount in self.plan.items():
                if not (isinstance(amount, Real) and math.isfinite(amount)):
                    raise InputError(f"the plan gives {name} = {amount!r}; expected a number")
        elif not (isinstance(self.plan, str) and self.plan in PLANS):
            raise InputError(f"there is no plan '{self.plan}'. {suggestion(self.plan, PLANS)}")
        if self.replications != 0:
            require_whole("replications", self.replications, 2, _MOST_REPLICATIONS)
        require_whole("batch", self.batch, 1, MOST_SCENARIOS)
        if not (isinstance(self.confidence, Real) and 0.5 <= self.confidence < 1):
            raise InputError(f"confidence is {self.confidence!r}; it must be from 0.5 to below 1")

    def words(self) -> list[str]:
        """Return the flags that differ from their defaults."""
        words = []
        for name, given in vars(self).items():
            if isinstance(given, Mapping):
                words += [word for key in given for word in ("--plan", f"{key}={given[key]}")]
            elif given != getattr(_Options, name):
                words += [f"--{name}", str(given)] if name != "convergence" else [f"--no-{name}"]
        return words


def value(
    study: Study,
    settings: Settings,
    *,
    case: str | None = None,
    changes: Parameters | None = None,
    plan: str | Plan = _Options.plan,
    replications: int = _Options.replications,
    batch: int = _Options.batch,
    confidence: float = _Options.confidence,
    convergence: bool = _Options.convergence,
    progress: Progress = None,
) -> Result:
    """Return RP, EV, EEV, WS, VSS and EVPI for each case, all from one sample.

    `plan` ("solver", "claim", "mean" or first-stage values) is judged on `replications` fresh
    samples of `batch` scenarios; 0 leaves that out. `convergence` adds each sampler's errors.
    """
    options = _Options(plan, replications, batch, confidence, convergence)
    choice = choose(study, settings, case, changes)
    with one_thread():
        work = partial(_value_case, options, progress)
        cases = [with_measures(case) for case in run_in_turn(work, choice, None)]
    return result("value", choice, cases, extra=options.words())


def _value_case(
    options: _Options,
    progress: Progress,
    study: Study,
    name: str,
    parameters: Parameters,
    settings: Settings,
) -> Case:
    instance = Instance(study, parameters, settings)
    if study.is_deterministic:
        raise InputError("`value` needs `uncertainty`, and this model has none; use solve")
    instance.require_ordinary("`value`")
    instance.refuse("`value`", "chance", "IN_EXPECTATION", "risk")
    if progress:
        progress(0, 1, name)
    sample = large_sample(instance)
    case = Case(
        name=name,
        parameters=instance.parameters,
        scenarios=len(sample.scenarios),
        sampler=instance.sampler,
    )
    program = instance.problem.program(sample.scenarios)
    names = tuple(n for n in program.variables[: program.first_stage] if n not in program.added)
    given = _given_plan(instance, options.plan, names)
    try:
        optimum, measures = _measured(instance, sample)
        case = replace(
            case, scenarios=len(measures.optimum.scenarios), sampler=optimum.sample.sampler
        )
    except UnsolvedError as unsolved:
        absent = dict.fromkeys(MEASURES, NOT_SOLVED) | {"rp": failure_word(unsolved.failure)}
        solver = solved(instance, unsolved.failure)
        return replace(case, solver=solver, value=dict.fromkeys(MEASURES), absent=absent)
    plans = {"solver": measures.optimum.first_stage}
    plans |= {"mean": measures.mean_plan.first_stage} if measures.mean_plan else {}
    plans |= {} if given is None else {_plan_name(options): given}
    run = partial(replicate, instance, progress=progress, label=name)
    parts = [_plan_table(plans)]
    try:
        if options.replications:
            parts += _judge(instance, measures, plans.get(_plan_name(options)), options, run)
        if options.convergence and not instance.uncertainty.is_tree:
            parts += _convergence(optimum, measures, run)
    except OutOfTimeError:
        measures.notes.append("The time limit was reached before all fresh samples were solved.")
        if options.replications and len(parts) == 1:
            measures.absent["intervals"] = NOT_SOLVED
    return replace(
        case,
        solver=solved(instance, measures.optimum),
        value={key: measures.found.get(key) for key in MEASURES},
        absent=measures.absent or None,
        tables=tuple(parts),
        notes=tuple(measures.notes),
    )


def _measured(instance: Instance, sample: Sample) -> tuple[Optimum, Measures]:
    """Return the measures by quadrature, or else on the sample."""
    notes: tuple[str, ...] = ()
    if is_wanted(instance) and instance.uncertainty.is_tree:
        notes = (why_sampled(UnsuitedError("the model has more than two stages")),)
    elif is_wanted(instance):
        optimum, notes = integrated(Optimum(instance, Sample(instance)))
        if isinstance(optimum, Integrated):
            try:
                return optimum, integrate(optimum)
            except UnsuitedError as error:
                notes = (why_sampled(error),)
    optimum = Optimum(instance, sample)
    measures = measure(instance, optimum.solution)
    measures.notes += notes
    return optimum, measures


def _plan_name(options: _Options) -> str:
    return options.plan if isinstance(options.plan, str) else "given"


def _given_plan(
    instance: Instance, plan: str | Plan, names: tuple[str, ...]
) -> dict[str, float] | None:
    """Return the claim or the user's own values, which must fix the whole first stage."""
    if isinstance(plan, str):
        if plan != "claim":
            return None
        if instance.claim is None:
            raise InputError("the study has no claim here, so name another plan")
        plan = instance.claim.first_stage
    plan = instance.renamed(plan, names)
    for name in plan:
        if name not in names:
            hint = suggestion(name, names)
            raise InputError(f"the plan names '{name}', which is not in the first stage. {hint}")
    for name in names:
        if name not in plan:
            raise InputError(f"the plan gives no value for '{name}'")
    return {name: float(plan[name]) for name in names}


def _plan_table(plans: Mapping[str, Plan]) -> Table:
    rows: list[list[Cell]] = [
        [name, *(plan[name] for plan in plans.values())] for name in plans["solver"]
    ]
    return Table(name="plans", title="Plans", columns=("decision", *plans), rows=rows)


def _judge(
    instance: Instance, measures: Measures, plan: Plan | None, options: _Options, run: Replicate
) -> list[Table]:
    """Return the plan's intervals, or add a note on why there are none."""
    subject, optimum = PLANS.get(_plan_name(options), "the given plan"), measures.optimum
    problem = instance.problem
    if plan is None:
        measures.notes.append(f"There is no interval, because {subject} does not exist.")
        return []
    try:
        if instance.sampler == "data":
            followed = optimum
            if plan != optimum.first_stage:
                followed = require(problem.follow(optimum.scenarios, plan), subject)
            best = require(best_known(problem, optimum, followed), "the model")
            return [exact_table(f"Exact for {subject}, as all scenarios are used", followed, best)]
        draws = gap_draws(plan, instance.sampler, options.replications, options.batch)
        found = []
        for outcome in run(draws):
            if isinstance(outcome, Failure):
                raise UnsolvedError(f"a fresh sample under {subject}", outcome)
            found.append(outcome)
    except UnsolvedError as unsolved:
        measures.absent["intervals"] = failure_word(unsolved.failure)
        measures.notes.append(f"There is no interval, because {unsolved}")
        return []
    if instance.uncertainty.is_tree:
        measures.notes.append(
            "Later stages are optimised on each fresh tree, which flatters the objective. "
            "Raise --batch to see by how much."
        )
    title = (
        f"{100 * options.confidence:g}% intervals for {subject}, from {len(draws):,} fresh "
        f"samples of {options.batch:,} ({draws[0].sampler})"
    )
    return [interval_table(title, found, optimum.sense, options.confidence)]


def _convergence(optimum: Optimum, measures: Measures, run: Replicate) -> list[Table]:
    try:
        truth = errors.reference(optimum)
    except UnsolvedError as unsolved:
        word = failure_word(unsolved.failure)
        measures.notes.append(f"The samplers are not compared, because a large sample is {word}.")
        return []
    draws = errors.convergence_draws(truth)
    return errors.convergence_tables(truth, draws, run(draws))
