"""The steps that every command on a study takes."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..compare.answers.claim import answered
from ..compare.evidence.certificates.file import as_certifying, certificate_file
from ..compare.pairing import paired
from ..compare.report.files import write_atomically
from ..compare.report.frames import frames_csv
from ..compare.report.witness import witness_script
from ..compare.result import Result
from ..compare.results import NOT_SOLVED, Verdict
from ..compare.run.limit import Limited
from ..compare.study import Study
from ..core import deadline
from ..core.errors import InputError
from ..core.ranks import is_root
from ..core.status import Status
from ..studies.targets import load
from . import interrupts, streams
from .exits import Exit
from .options import Output, Solving, Subject, refuse_lists, values
from .output import check_paths, destinations, guarded, publish
from .progress import progress_line, solve_log

#: Seconds after the time limit at which a command that nothing else has stopped is abandoned.
_OVERTIME = 2.5 * deadline.GRACE
_EXITS = {
    Verdict.AGREE: Exit.DONE,
    Verdict.DISAGREE: Exit.DISAGREE,
    Verdict.INCONCLUSIVE: Exit.UNDECIDED,
}


def run(
    command: str,
    job: Callable[..., Result],
    subject: Subject,
    solving: Solving,
    output: Output,
    *,
    frames: Path | None = None,
    against: str | None = None,
    claim: Path | None = None,
    claim_objective: float | None = None,
    witness: Path | None = None,
    certificate: Path | None = None,
    saved: Sequence[Path] = (),
    **own: Any,
) -> int:
    """Load the study, do the job, publish its result, and return the exit code.

    The job is called as `job(study, settings, case=, changes=, progress=, **own)`, and with
    `frames=True` if those are to be written. The result is also `saved` in those files.
    """
    if witness and (claim or claim_objective is not None):
        raise InputError("--witness cannot be combined with --claim or --claim-objective")
    settings, changes = solving.settings(), values("--set", subject.changes)
    settings = as_certifying(settings) if certificate else settings
    paths = [*destinations(output), frames, witness, certificate, *saved]
    check_paths(paths)
    own |= {"frames": True} if frames else {}
    is_logged = output.verbose > 1
    limited = Limited(command, subject.target, settings)
    loaded: list[Study] = []

    def work() -> Result:
        study = load(subject.target)
        study = study if against is None else paired(study, load(against))
        study = answered(study, claim, claim_objective)
        check_paths(paths, study.files)
        loaded.append(study)
        base = study.cases.get(subject.case or "") or next(iter(study.cases.values()))
        refuse_lists(subject.changes, base, subject.target)
        return job(study, settings, case=subject.case, changes=changes, progress=progress, **own)

    def conclude(result: Result) -> int:
        if is_root():
            if frames is not None:
                write_atomically(frames, frames_csv(result))
            if certificate is not None:
                write_atomically(certificate, certificate_file(result.cases))
            with deadline.within(settings.time_limit):  # for the solves behind a picture
                publish(result, output)
            for path in saved if loaded else ():
                result.save(path)
            if witness is not None and loaded:
                write_atomically(witness, witness_script(result, loaded[0]))
        return exit_code(result)

    def abandon() -> int:
        streams.undivert()
        return conclude(limited.cut_off())

    # A launcher ends all ranks when one exits, so the one that writes goes first.
    patience = settings.time_limit and settings.time_limit + _OVERTIME * (1 if is_root() else 2)
    with (
        guarded(output.json),
        solve_log() if is_logged else nullcontext(),
        progress_line(is_root() and not (is_logged or output.quiet)) as progress,
        interrupts.abandoned_after(patience, abandon),
    ):
        result = limited.run(work)
    if interrupts.happened():  # and something swallowed it, so the result may be incomplete
        raise KeyboardInterrupt
    return conclude(result)


def exit_code(result: Result) -> Exit:
    """Return the code that tells a script how a command came out."""
    if result.verdict is not None:
        return _EXITS[result.verdict]
    failed = any(case.solver and case.solver.status != Status.OPTIMAL for case in result.cases)
    lacking = any(NOT_SOLVED in (case.absent or {}).values() for case in result.cases)
    return Exit.UNDECIDED if failed or lacking else Exit.DONE
