"""Runs of consecutive frames, and how their values are named as those of one scenario."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats


@dataclass(frozen=True)
class Horizon:
    """So many frames make a run. In its third, "beta" is "beta[3]" and "xi[1]" is "xi[1,3]"."""

    frames: int = 1
    #: The length of a frame.
    hours: float = 1.0
    #: The start of every frame of every run, if the series have times.
    times: tuple[str, ...] = ()

    def by_run(self, series: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return the series as columns with a row for each run."""
        return {
            _in_frame(name, frame): values[frame :: self.frames]
            for frame in range(self.frames)
            for name, values in series.items()
        }

    def split(self, run: Mapping[str, Any], names: Collection[str]) -> list[dict[str, Any]]:
        """Return the values of each frame of a run, under the names of the series."""
        return [{name: run[_in_frame(name, t)] for name in names} for t in range(self.frames)]

    def by_frame(self, runs: Mapping[str, Any], names: Collection[str]) -> dict[str, Floats]:
        """Return columns of runs as series, with a row for each frame."""
        frames = self.split(runs, names)
        return {name: np.column_stack([each[name] for each in frames]).ravel() for name in names}


def _in_frame(name: str, place: int) -> str:
    return f"{name[:-1]},{place + 1}]" if name.endswith("]") else f"{name}[{place + 1}]"
