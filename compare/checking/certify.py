"""Raise a finished case's basis to `certified`, where the kernel accepts a proof of its verdict."""

import logging
from dataclasses import replace

from ...core import deadline
from ..evidence.certificates.attempt import NotCertifiedError, certificate_of
from ..evidence.certificates.file import with_certificate
from ..evidence.certificates.statement import Found, outside
from ..instance import Instance
from ..results import Case, Verdict
from ..settings import Basis
from ..verdict.finding import Doubt
from .examination import Examination
from .required import withheld_if_weak

_log = logging.getLogger(__name__)

TOO_LATE = f"No certificate was found in time. {deadline.MESSAGE}"


def certified(case: Case, instance: Instance, examination: Examination | None = None) -> Case:
    """Return the case with a stronger basis, or else as it was, unless that basis is required."""
    settings, stated = instance.settings, case
    is_required = settings.require == Basis.CERTIFIED
    if is_required and examination and _is_only_sampling(examination):
        said = f"Every claimed value is proved to be within the tolerance of {settings.rtol:g}."
        stated = replace(case, verdict=Verdict.AGREE, reason=said, advice=None)
    is_sample_chosen = instance.sampler != "data" and settings.is_sample_chosen
    if stated.verdict is Verdict.INCONCLUSIVE or (is_sample_chosen and not is_required):
        return case
    try:
        text = certificate_of(instance, stated, examination.found() if examination else Found())
    except (NotCertifiedError, deadline.OutOfTimeError) as error:
        is_late = isinstance(error, deadline.OutOfTimeError)
        said = TOO_LATE if is_late else f"No certificate was found: {error}."
        _log.info("%s", said)
        return withheld_if_weak(case, settings, said) if is_required else case
    further = " The certificate covers every other point too." * (case.basis is Basis.LOCAL)
    notes = [
        f"The study's `{name}` is outside the certificate, and was checked numerically."
        for name in outside(instance)
        if stated.verdict is Verdict.AGREE
    ]
    reason, notes = f"{stated.reason}{further}", [*stated.notes, *notes]
    stated = replace(stated, basis=Basis.CERTIFIED, reason=reason, notes=tuple(notes))
    return with_certificate(stated, text) if is_required else stated


def _is_only_sampling(examination: Examination) -> bool:
    """Whether a proof would settle all that is open."""
    study = examination.optimum.instance.study
    return examination.outcome.doubt is Doubt.SAMPLING_ERROR and not (
        study.recourse or study.conditions or examination.unchecked
    )
