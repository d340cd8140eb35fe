"""A study whose claim is given from outside: in a solution file, or as an objective."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...formats.answers import Answer, read_answer
from ...formats.matrix import Matrix
from ...formats.source import Source
from ..pairing import Paired
from ..study import Adaptive, Answered, Parameters, Study

if TYPE_CHECKING:
    from ...formats.to_pyomo import NamedModel


@dataclass(frozen=True)
class FileModel:
    """The `model` of a file. Its matrix is at hand, for what needs no Pyomo."""

    matrix: Matrix
    suffix: str

    def __call__(self, parameters: Parameters, scenario: Mapping[str, Any]) -> "NamedModel":
        from ...formats.to_pyomo import to_pyomo

        return to_pyomo(self.matrix)


def answered(study: Study, file: str | Path | None, objective: float | None) -> Study:
    """Return the study with this claim in place of its own, if one is given."""
    if file is None and objective is None:
        return study
    if isinstance(study, Paired | Adaptive):
        what = "--against" if isinstance(study, Paired) else "this target"
        raise InputError(f"--claim and --claim-objective cannot be combined with {what}")
    if objective is not None and not math.isfinite(objective):
        raise InputError(f"the claimed objective is {objective}; it must be a finite number")
    answer = Answer("", missing="open") if file is None else read_answer(Source(Path(file)))
    words = [] if file is None else ["--claim", str(file)]
    if objective is not None:
        if answer.denials:
            raise InputError(f"{file} says that there is no optimum, but an objective is claimed")
        answer.objective, words = objective, [*words, "--claim-objective", repr(objective)]
    files = [*study.files, *([] if file is None else [Path(file)])]
    bare = replace(claiming(study, None), files=files)
    own = {field.name: getattr(bare, field.name) for field in fields(Study)}
    return Answered(**own, answer=answer, given_as=tuple(words))


def claiming(study: Study, claim: Mapping[str, Any] | None) -> Study:
    """Return the study with this claim, and with nothing else that is claimed."""
    dropped: dict[str, Any] = dict.fromkeys(("recourse", "sampled_claim", "conditions", "report"))
    return replace(study, claim=lambda _: claim, **dropped)
