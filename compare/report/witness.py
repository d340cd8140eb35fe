"""A script that rechecks the evidence of each `disagree` with plain Pyomo."""

import json
from pathlib import Path

from ...core.errors import InputError
from ..reproduce import nearest_case
from ..results import Record
from ..study import Study
from .schema import case_to_dict, plain

_TEMPLATE = Path(__file__).with_name("witness.py.template")


def witness_script(result: Record, study: Study) -> str:
    """Return the script. Of a hunt it holds the counterexample alone."""
    cases = []
    for case in [result.counterexample] if result.counterexample else result.cases:
        if case.witness is not None:
            nearest = nearest_case(study, case.parameters)
            if nearest is None:
                raise InputError(f"the parameters of '{case.name}' cannot be written in a script")
            base, changes = nearest
            witness = case_to_dict(case)["witness"]
            cases.append(
                {"name": case.name, "case": base, "changes": plain(changes), "witness": witness}
            )
    lines = ",\n".join(json.dumps(case) for case in cases)
    evidence = f'{{"target": {json.dumps(study.target)}, "cases": [\n{lines}\n]}}'
    # JSON escapes every quote inside its strings, so users' text cannot end the script's own.
    return _TEMPLATE.read_text("utf-8").replace("{evidence}", evidence)
