"""What to try after an `inconclusive`: a sentence for the reader, and the options to change."""

import math
from dataclasses import dataclass, field

from ...solvers.prepare.building import MOST_VARIABLES
from ..evidence.sampling.budget import most_for_choices, needed_count
from ..settings import MOST_SCENARIOS, QUADRATURE
from ..verdict.finding import Doubt
from .examination import Examination

#: An agreement no closer than this says too little to be reported, or to estimate from.
_TELLING = 0.2
_MORE = 10


@dataclass(frozen=True)
class Advice:
    """The `changes` are those of the first way that is `said`. None takes an option away."""

    said: str = ""
    changes: dict[str, str | None] = field(default_factory=dict)


def advise(examination: Examination) -> Advice:
    """Return the ways to remove what keeps the examination from a verdict."""
    optimum, doubt = examination.optimum, examination.outcome.doubt
    settings, sample = optimum.instance.settings, optimum.sample
    if doubt is Doubt.SAMPLING_ERROR and sample.sampler == QUADRATURE:
        return _try(_tolerance(examination))
    if doubt is Doubt.SAMPLING_ERROR:
        return _on_sampling(examination)
    if doubt is Doubt.UNSEEN_SCENARIOS and sample.unseen:
        return _try(_set("--max-variables", sample.unseen * sample.width))
    if doubt is Doubt.SOLVER_ERROR:
        return _try(_tolerance(examination))
    if doubt is Doubt.OPEN_GAP:
        return _try(_larger("--proof-effort", settings.proof_effort))
    if doubt is Doubt.JUMP:
        return _try(_without("--solver", "--solver-option"))
    if doubt is Doubt.SOLVER_BEATEN:
        said = "Give the variables start values, or try another --solver."
        return Advice(said, {} if settings.solver else {"--solver": "scip"})
    return Advice()


def _tolerance(examination: Examination) -> Advice | None:
    """Advise a tolerance that settles it, and that does not pass a gap which shows.

    A claim that is surely off gets a smaller one, unless that is already too small. A larger one
    is for a claim that only the errors keep from agreeing. So no advice leads back.
    """
    findings, rtol = examination.findings, examination.optimum.instance.settings.rtol
    if known := max(finding.known for finding in findings):
        return _set("--rtol", _rounded(known / 2, -1)) if known <= rtol else None
    reached = examination.rtol_reached
    if any(f.is_suspect for f in findings) or not (reached and rtol < reached < _TELLING):
        return None
    return _set("--rtol", _rounded(reached, 1))


def _on_sampling(examination: Examination) -> Advice:
    """Say how far the evidence got, and what the tolerance would take."""
    optimum, reached, rtol = examination.optimum, examination.rtol_reached, _tolerance(examination)
    settings, sample = optimum.instance.settings, optimum.sample
    if len(sample.worst) and settings.is_sample_chosen:
        said = "The optimum rests on a rare worst point."
        return _try(_without("--scenarios", "--sampler"), said=said)
    if not settings.scenarios and most_for_choices(settings, sample) < 2 * sample.count:
        said = "A larger sample leaves a chance constraint too many scenarios to choose from."
        return _try(rtol, _larger("--proof-effort", settings.proof_effort), said=said)
    sobol = _set("--sampler", "sobol") if sample.sampler in ("mc", "lhs") else None
    # With no --scenarios, the sample grows until it is enough.
    refined = dict.fromkeys(["--scenarios", *["--sampler"] * bool(sobol)])
    more = _larger("--max-variables", settings.max_variables)
    more = Advice("a larger --scenarios", refined) if settings.scenarios else more
    if reached is None or not settings.rtol < reached < _TELLING:
        return _try(more, sobol, rtol)
    said = f"It agrees to {100 * _rounded(reached, 1):.2g}%"
    if sample.is_tiny:
        return _try(more, sobol, rtol, said=f"{said}.")
    count = needed_count(sample, reached / settings.rtol)
    variables = count * len(optimum.solution.variable_names)
    said += f"; {100 * settings.rtol:g}% would need about {float(f'{count:.2g}'):,.0f} scenarios."
    if count > MOST_SCENARIOS or variables > MOST_VARIABLES:
        return _try(sobol, rtol, said=f"{said} That is past the limit.")
    more = _set("--max-variables", int(_rounded(variables, 1)))
    more = Advice(f"--scenarios {count}", refined) if settings.scenarios else more
    return _try(more, sobol, rtol, said=said)


def _set(flag: str, value: float | str) -> Advice:
    spelt = f"{value:g}" if isinstance(value, float) else str(value)
    return Advice(f"{flag} {spelt}", {flag: spelt})


def _larger(flag: str, value: float) -> Advice:
    return Advice(f"a larger {flag}", _set(flag, _MORE * value or 1).changes)


def _without(*flags: str) -> Advice:
    return Advice(f"without {' and '.join(flags)}", dict.fromkeys(flags))


def _try(*ways: Advice | None, said: str = "") -> Advice:
    if not (given := list(filter(None, ways))):
        return Advice(said)
    *most, last = (way.said for way in given)
    listed = f"{', '.join(most)} or {last}" if most else last
    return Advice(f"{said} Try {listed}.".lstrip(), given[0].changes)


def _rounded(value: float, side: int) -> float:
    """Round to two digits: up (1) or down (−1)."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return side * math.ceil(side * value / unit) * unit
