"""One study checked against another, whose optimum is then the claim."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace

from .study import Adaptive, Parameters, Study, same_value

#: A parameter with this prefix reaches the other study alone.
PREFIX = "against."
_DROPPED = ("claim", "recourse", "sampled_claim", "conditions", "report")


@dataclass(frozen=True, kw_only=True)
class Paired(Study):
    """Its cases hold the parameters of both studies."""

    own: Study
    other: Study
    #: The parameters that were set for both, where their own values differ.
    pinned: Sequence[str] = ()

    @property
    def is_deterministic(self) -> bool:
        """Whether neither has `uncertainty`."""
        return self.own.is_deterministic and self.other.is_deterministic

    def split(self, parameters: Parameters) -> tuple[Parameters, Parameters]:
        """Return each study's own parameters."""
        own, other = _names(self.own), _names(self.other)
        return (
            {name: value for name, value in parameters.items() if name in own},
            {n: parameters.get(PREFIX + n, v) for n, v in parameters.items() if n in other},
        )

    def adapted(self, count: int | None, changes: Parameters, free: Sequence[str]) -> "Paired":
        """Return the pair in which these parameters can be set and varied."""
        studies = []
        for study, prefix in ((self.own, ""), (self.other, PREFIX)):
            if isinstance(study, Adaptive):
                known = _names(study)
                own = {n.removeprefix(prefix): changes[n] for n in sorted(changes, key=len)}
                own = {name: value for name, value in own.items() if name in known}
                moved = [n.removeprefix(prefix) for n in free if n.removeprefix(prefix) in known]
                found, taken = study.adapt(count, own, moved)
                cases = {name: {**case, **taken} for name, case in found.cases.items()}
                study = replace(found, target=study.target, cases=cases)
            studies.append(study)
        return paired(studies[0], studies[1], [*changes, *free])


def paired(own: Study, other: Study, given: Collection[str] = ()) -> Paired:
    """Pair each case with the other study's case of that name.

    Where there is none, the other's first case is changed as this case changes its own first.
    """
    first, cases, pinned = next(iter(own.cases.values())), {}, set()
    for name, case in own.cases.items():
        if (theirs := other.cases.get(name)) is None:
            theirs = next(iter(other.cases.values()))
            changed = [k for k in theirs if k in case and not same_value(case[k], first.get(k))]
            theirs = {**theirs, **{key: case[key] for key in changed}}
        differing = [
            key for key in theirs if key in case and not same_value(case[key], theirs[key])
        ]
        apart = [k for k in theirs if PREFIX + k in given or (k in differing and k not in given)]
        pinned |= {key for key in given if key in differing or key.startswith(PREFIX)}
        added = {key: value for key, value in theirs.items() if key not in case}
        cases[name] = {**case, **added, **{PREFIX + key: theirs[key] for key in apart}}
    known = {key for case in cases.values() for key in case}
    ranges = {**own.ranges, **{k: v for k, v in other.ranges.items() if k not in own.ranges}}
    merged = {field.name: getattr(own, field.name) for field in fields(Study)}
    merged |= dict.fromkeys(_DROPPED) | {
        "cases": cases,
        "ranges": {name: limits for name, limits in ranges.items() if name in known},
        "trends": (),
        "files": list(dict.fromkeys([*own.files, *other.files])),
        "notes": list(dict.fromkeys([*own.notes, *other.notes])),
    }
    return Paired(**merged, own=own, other=other, pinned=sorted(pinned))


def _names(study: Study) -> set[str]:
    return {name for case in study.cases.values() for name in case}
