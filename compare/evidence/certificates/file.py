"""Cases that carry their certificate, and the file that holds those."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

from ...results import Case
from ...settings import Basis, Settings


@dataclass(frozen=True, kw_only=True)
class Certified(Case):
    """A case with its certificate as JSON, which is too large for the result's own."""

    certificate: str = field(compare=False, repr=False, metadata={"stored": False})


def with_certificate(case: Case, certificate: str) -> Certified:
    """Return the case with its certificate."""
    own = {each.name: getattr(case, each.name) for each in fields(Case)}
    return Certified(**own, certificate=certificate)


def certificate_file(cases: Sequence[Case]) -> str:
    """Return the file of these cases. One without a proof stays in it, as `inconclusive`."""
    from ....kernel.certificate import FORMAT

    parts = [
        case.certificate
        if isinstance(case, Certified)
        else json.dumps({"name": case.name, "verdict": "inconclusive"})
        for case in cases
    ]
    lines = ",\n".join(parts)
    return f'{{"format":"{FORMAT}","cases":[\n{lines}\n]}}\n'


def as_certifying(settings: Settings) -> Settings:
    """Return the settings of a check that is to write a certificate."""
    return replace(settings, require=Basis.CERTIFIED.value)
