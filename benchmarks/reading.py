"""How reading and joining two series grows with their length.

python benchmarks/reading.py            one and ten years of hours
python benchmarks/reading.py --large    also ten years of five-minute data
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from stochcheck.inputs.series import read_joined
from stochcheck.inputs.spec import SeriesSpec

SPECS = {
    "wind": SeriesSpec(file="wind.csv", column="wind"),
    "price": SeriesSpec(file="price.csv", column="price", timezone="Europe/Berlin"),
}


def write(folder: Path, years: int, step: str) -> int:
    """Write one plain file in UTC and one in German style on local time; return the rows."""
    times = pd.date_range("2011", str(2011 + years), freq=step, tz="UTC", inclusive="left")
    random = np.random.default_rng(0)
    wind = pd.DataFrame({"time": times, "wind": random.random(len(times))})
    wind.to_csv(folder / "wind.csv", index=False, float_format="%.4f")
    local = times.tz_convert("Europe/Berlin").tz_localize(None).strftime("%d.%m.%Y %H:%M")
    price = pd.DataFrame({"from": local, "price": random.normal(80, 40, len(times))})
    price.to_csv(folder / "price.csv", index=False, sep=";", decimal=",", float_format="%.2f")
    return len(times)


def measure(years: int, step: str) -> tuple[int, float, float]:
    """Return the rows, the least seconds of three readings, and the peak megabytes allocated."""
    with tempfile.TemporaryDirectory() as name:
        rows, seconds = write(Path(name), years, step), []
        for _ in range(3):
            start = time.process_time()
            joined = read_joined(SPECS, Path(name), shares=["wind"])
            seconds.append(time.process_time() - start)
            assert len(joined.values["price"]) == rows
        tracemalloc.start()
        read_joined(SPECS, Path(name), shares=["wind"])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return rows, min(seconds), peak / 1e6


def main() -> None:
    sizes = [(1, "h"), (10, "h"), *([(10, "5min")] if "--large" in sys.argv else [])]
    figures = np.array([measure(*size) for size in sizes])
    print("     rows  CPU seconds  peak MB   ratios to the first: rows, time, memory")
    for (rows, seconds, peak), ratios in zip(figures, figures / figures[0], strict=True):
        shown = ", ".join(f"{ratio:.1f}" for ratio in ratios)
        print(f"{rows:9,.0f}  {seconds:11.2f}  {peak:7.0f}   {shown}")


if __name__ == "__main__":
    main()
