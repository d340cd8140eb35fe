"""The closed form of one store in runs of two frames, under the model's names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analytic.storage import TwoFrames
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.scenarios import Scenarios
from .claim import by_user, demand_curves
from .names import as_index, capacity_name, storage_name
from .setting import Setting


@dataclass(frozen=True)
class TwoFrameForm:
    """The best size of a setting's one store, beside which no source is worth building."""

    setting: Setting
    size: float
    profit: float

    def claim(self) -> dict[str, Any]:
        """Return the optimum as a study's claim."""
        unbuilt = {capacity_name(source.name): 0.0 for source in self.setting.sources}
        return {
            "first_stage": {**unbuilt, storage_name(self.setting.stores[0].name): self.size},
            "objective": self.profit,
            "regime": "stored" if self.size > 0 else "unstored",
        }

    def recourse(
        self, first_stage: Mapping[str, float], columns: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return each frame's charge, discharge, purchase, prices or demands, and λ.

        λ is masked where nothing is sold, since it then has many values.
        """
        setting, name = self.setting, self.setting.stores[0].name
        frames = setting.by_frame(columns)
        if (lowest := _spot_prices(setting, frames).min()) <= 0:
            raise InputError(f"beta is {lowest:g}; the closed form for storage needs it above 0")
        cycle = _two_frames(setting, frames).operate(max(first_stage[storage_name(name)], 0))
        demand, values = demand_curves(setting.users, frames), cycle.marginal_value.ravel()
        demands = demand.quantities(values)
        every = {
            f"charge[{as_index(name)}]": cycle.charge.ravel(),
            f"discharge[{as_index(name)}]": cycle.discharge.ravel(),
            "purchase": cycle.purchase.ravel(),
            **by_user(setting, demand.prices(values), demands),
        }
        duals = np.ma.masked_where(values >= demand.choke_price(), values)
        found = {"regime": np.where(cycle.discharge.any(axis=1), "cycle", "idle")}
        for t in range(2):
            found |= {f"frame[{t + 1}].{key}": column[t::2] for key, column in every.items()}
            found[f"dual[frame[{t + 1}].balance]"] = duals[t::2]
        return found


def two_frame_form(setting: Setting, sample: Scenarios | None = None) -> TwoFrameForm | None:
    """Solve the setting, or a sample of it, exactly. Return None where there is no closed form."""
    if setting.horizon.frames != 2 or len(setting.stores) != 1 or setting.grid:
        return None
    if _spot_prices(setting, setting.series()).min() <= 0:
        return None
    runs = sample or Scenarios(setting.horizon.by_run(setting.series()))
    frames = setting.by_frame(runs.columns)
    market = _two_frames(setting, frames, runs.probabilities)
    size = market.best_size()
    cycle = market.operate(size)
    worth = np.repeat(runs.probabilities / 2, 2) * cycle.marginal_value.ravel()
    for source in setting.sources:
        if (worth * setting.theta_in(frames, source)).sum() > source.cost * source.mean_theta:
            return None
    return TwoFrameForm(setting, size, cycle.profit)


def _spot_prices(setting: Setting, frames: Mapping[str, Any]) -> Floats:
    count = len(next(iter(frames.values())))
    return np.broadcast_to(setting.spot_price_in(frames), count).reshape(-1, 2)


def _two_frames(
    setting: Setting, frames: Mapping[str, Any], weights: Floats | None = None
) -> TwoFrames:
    (store,) = setting.stores
    return TwoFrames(
        demand_curves(setting.users, frames),
        _spot_prices(setting, frames),
        cost=store.cost,
        rate=setting.rate(store),
        efficiency=store.efficiency,
        weights=weights,
    )
