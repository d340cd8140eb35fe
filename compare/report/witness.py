"""A script that rechecks the evidence of each `disagree` with plain Pyomo."""

import json
from pathlib import Path

from ...core.errors import InputError
from ..pairing import Paired
from ..reproduce import nearest_case
from ..results import Record
from ..study import Study
from .schema import case_to_dict, plain

_TEMPLATE = Path(__file__).with_name("witness.py.template")


def witness_script(result: Record, study: Study) -> str:
    """Return the script. Of a hunt it holds the counterexample alone."""
    cases, found = [], [case for case in (result.counterexample, result.contrast) if case]
    for case in found or result.cases:
        if case.witness is not None:
            if isinstance(study, Paired):
                nearest = nearest_case(study.own, study.split(case.parameters)[0])
            else:
                nearest = nearest_case(study, case.parameters)
            if nearest is None:
                raise InputError(f"the parameters of '{case.name}' cannot be written in a script")
            base, changes = nearest
            witness = case_to_dict(case)["witness"]
            cases.append(
                {"name": case.name, "case": base, "changes": plain(changes), "witness": witness}
            )
    lines = ",\n".join(json.dumps(case) for case in cases)
    targets = f'"target": {json.dumps(study.target)}, "against": {json.dumps(result.against)}'
    evidence = f'{{{targets}, "cases": [\n{lines}\n]}}'
    # JSON escapes every quote inside its strings, so users' text cannot end the script's own.
    return _TEMPLATE.read_text("utf-8").replace("{evidence}", evidence)
