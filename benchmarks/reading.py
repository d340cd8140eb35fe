"""Time the reading and joining of two series, against pandas told the dialect of each file.

python benchmarks/reading.py            one and ten years of hours
python benchmarks/reading.py --large    also ten years of five-minute data, in several forms
"""

import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec


@dataclass(frozen=True)
class Form:
    """How a file spells its times, on which clock, and its options for `to_csv`."""

    times: str
    zone: str | None = None
    dialect: dict[str, object] = field(default_factory=dict)


PLAIN = Form("%Y-%m-%d %H:%M:%S")
UTC = Form("%Y-%m-%dT%H:%M:%S%z")
GERMAN = Form("%d.%m.%Y %H:%M", "Europe/Berlin", {"sep": ";", "decimal": ","})
QUOTED = Form("%m/%d/%Y %I:%M %p", None, {"quoting": 1})
PAIRS = {"UTC and German": (UTC, GERMAN), "both ISO": (PLAIN, PLAIN), "quoted US": (QUOTED, QUOTED)}


def write(path: Path, times: pd.DatetimeIndex, form: Form, seed: int) -> None:
    values = np.random.default_rng(seed).normal(80, 40, len(times))
    stamps = times.tz_convert(form.zone or "UTC").strftime(form.times)
    frame = pd.DataFrame({"time": stamps, "value": values})
    frame.to_csv(path, index=False, float_format="%.4f", **form.dialect)


def by_pandas(forms: dict[Path, Form]) -> int:
    """Only read and parse: this neither places the times in a zone nor joins them."""
    for path, form in forms.items():
        frame = pd.read_csv(path, **form.dialect)
        pd.to_datetime(frame["time"], format=form.times)
    return len(frame)


def by_stochcheck(forms: dict[Path, Form]) -> int:
    specs = {
        path.name: SeriesSpec(file=str(path), column="value", timezone=form.zone)
        for path, form in forms.items()
    }
    return len(read_joined(specs, Path()).times)


def measure(years: int, step: str, pair: tuple[Form, Form]) -> tuple[int, float, float]:
    """Return the rows, and the least CPU seconds of three turns for stochcheck and for pandas."""
    times = pd.date_range("2011", str(2011 + years), freq=step, tz="UTC", inclusive="left")
    seconds = {by_stochcheck: [], by_pandas: []}
    with tempfile.TemporaryDirectory() as folder:
        forms = {Path(folder, f"{seed}.csv"): form for seed, form in enumerate(pair)}
        for seed, (path, form) in enumerate(forms.items()):
            write(path, times, form, seed)
        for read in 3 * list(seconds):
            start = time.process_time()
            assert read(forms) == len(times)
            seconds[read].append(time.process_time() - start)
    return len(times), min(seconds[by_stochcheck]), min(seconds[by_pandas])


def main() -> None:
    runs = [(years, "h", "UTC and German") for years in (1, 10)]
    runs += [(10, "5min", name) for name in PAIRS if "--large" in sys.argv]
    print("files                rows  stochcheck  pandas  ratio")
    for years, step, name in runs:
        rows, ours, theirs = measure(years, step, PAIRS[name])
        print(f"{name:15} {rows:9,} {ours:11.2f} {theirs:7.2f} {ours / theirs:6.1f}", flush=True)


if __name__ == "__main__":
    main()
