"""Pair the procurement model with its closed form."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analytic.conditions import ConditionsNotMetError
from ...compare.results import Claimed, Table
from ...compare.study import Condition, Parameters, Study
from ...core.scenarios import Scenarios
from .claim import ClosedForm, closed_form
from .conditions import network_conditions
from .dispatch import Dispatch
from .network_report import network_cost, network_report
from .report import closed_form_report
from .setting import Piecewise, Setting, Source, paper_users
from .storage_claim import TwoFrameForm, two_frame_form
from .storage_conditions import storage_conditions
from .storage_report import FORESIGHT, storage_report

if TYPE_CHECKING:
    from ...solvers.solution import Solution

_COSTS = {"low": 0.07, "medium": 0.14, "high": 0.21}
_SPOT_PRICE = 0.1762


def bundled() -> Study:
    """Return the instance of section IV, with one case in each regime of Proposition 3."""
    source = Source("renewable", _COSTS["low"], Piecewise())
    setting = Setting(sources=(source,), users=paper_users(), spot_price=_SPOT_PRICE)
    return replace(
        study_of(setting),
        cases={name: {**setting.parameters(), "alpha": cost} for name, cost in _COSTS.items()},
        ranges={"alpha": (0.01, 0.4), "beta": (0.02, 0.4)},
        # Section IV shows these, and they follow from Proposition 3.
        trends=[
            ("capacity", "falls", "alpha"),
            ("objective", "falls", "alpha"),
            ("objective", "falls", "beta"),
            ("capacity", "rises", "beta"),
        ],
        target="procurement",
    )


def from_case_file(path: str | Path) -> Study:
    """Return the study that a case file describes. Its one case is named after the file."""
    from .casefile import CaseFile

    case = CaseFile(Path(path))
    study = study_of(case.setting, Path(path).stem, case.notes)
    files = tuple(dict.fromkeys(case.files))
    return replace(study, target=str(path), files=files, times=case.times)


def study_of(setting: Setting, name: str = "base", notes: Sequence[str] = ()) -> Study:
    """Return the study of one setting, whose reports end with `notes`."""
    pairing = _Pairing(setting, tuple(notes))
    return Study(
        first_stage=setting.first_stage,
        cases={name: setting.parameters()},
        ranges=setting.ranges(),
        uncertainty=pairing.uncertainty,
        model=pairing.model,
        claim=pairing.claim,
        recourse=pairing.recourse,
        sampled_claim=pairing.sampled_claim,
        conditions=pairing.conditions if setting.stores or setting.grid else None,
        report=pairing.report,
        notes=[FORESIGHT] if setting.stores else [],
    )


class _Pairing:
    """A study's functions, which share the latest closed form and the latest copper plate."""

    def __init__(self, setting: Setting, notes: tuple[str, ...]) -> None:
        self._setting, self._notes = setting, notes
        self._latest: tuple[Parameters, ClosedForm | TwoFrameForm | None] | None = None
        self._latest_plate: tuple[object, Claimed | None] | None = None

    def uncertainty(self, parameters: Parameters) -> Any:
        return self._setting.at(parameters).uncertainty()

    def model(self, parameters: Parameters, scenario: Mapping[str, Any]) -> Any:
        from .translation import model

        return model(self._setting.at(parameters), scenario)

    def claim(self, parameters: Parameters) -> Mapping[str, Any] | None:
        form = self._closed_form(parameters)
        return form.claim() if form else None

    def recourse(
        self, parameters: Parameters, first_stage: Mapping[str, float], columns: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        form = self._closed_form(parameters)
        return form.recourse(first_stage, columns) if form else {}

    recourse.vectorised = True  # type: ignore[attr-defined]

    def sampled_claim(self, parameters: Parameters, sample: Scenarios) -> Mapping[str, Any] | None:
        return _sampled_claim(self._setting.at(parameters), sample)

    def conditions(self, parameters: Parameters, solution: "Solution") -> list[Condition]:
        setting = self._setting.at(parameters)
        dispatch = Dispatch(setting, solution)
        plate = self._plate(setting, solution) if setting.grid else None
        at_buses = network_conditions(dispatch, plate.objective if plate else None)
        return [*storage_conditions(dispatch), *at_buses]

    def report(self, parameters: Parameters, solution: "Solution | None") -> list[Table | str]:
        setting = self._setting.at(parameters)
        parts: list[Table | str] = []
        if solution is not None and setting.stores:
            parts += storage_report(Dispatch(setting, solution))
        if solution is not None and setting.grid:
            parts += network_report(Dispatch(setting, solution), self._plate(setting, solution))
        if not setting.stores and isinstance(form := self._closed_form(parameters), ClosedForm):
            if solution is None and setting.grid and (plate := closed_form(setting.copper_plate())):
                parts.append(network_cost(form.best.profit, plate.best.profit))
            parts += closed_form_report(form)
        return [*parts, *self._notes]

    def _closed_form(self, parameters: Parameters) -> ClosedForm | TwoFrameForm | None:
        setting = self._setting.at(parameters)
        if self._latest is None or self._latest[0] != setting.parameters():
            self._latest = setting.parameters(), _form(setting)
        return self._latest[1]

    def _plate(self, setting: Setting, solution: "Solution") -> Claimed | None:
        key = setting.parameters(), solution.objectives.tobytes()
        if self._latest_plate is None or self._latest_plate[0] != key:
            self._latest_plate = key, _optimum(setting.copper_plate(), solution.scenarios)
        return self._latest_plate[1]


def _form(setting: Setting, sample: Scenarios | None = None) -> ClosedForm | TwoFrameForm | None:
    return (two_frame_form if setting.stores else closed_form)(setting, sample)


def _sampled_claim(setting: Setting, sample: Scenarios) -> Mapping[str, Any] | None:
    try:
        form = _form(setting, sample)
    except ConditionsNotMetError:
        return None  # the callers can do without
    return form.claim() if form else None


def _optimum(setting: Setting, sample: Scenarios) -> Claimed | None:
    """Return a sample's optimum: in closed form if there is one, else from the solver."""
    from ...solvers.problem import Problem
    from ...solvers.solution import Solution
    from .translation import model

    if exact := _sampled_claim(setting, sample):
        return Claimed(first_stage=exact["first_stage"], objective=exact["objective"])
    found = Problem(partial(model, setting), setting.first_stage).solve(sample)
    if isinstance(found, Solution):
        return Claimed(first_stage=found.first_stage, objective=found.objective)
    return None
