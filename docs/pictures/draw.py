"""Draw the manual's pictures: `make pictures`."""

import tempfile
from pathlib import Path

import stochcheck
from stochcheck.studies.new import write_new

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def mistaken(folder):
    """Return the study of `stochcheck new`, with the fractile the wrong way round."""
    path = write_new(Path(folder) / "study.py")
    path.write_text(path.read_text("utf-8").replace("max(1 - p[", "max(p["), "utf-8")
    return path


def main():
    costs = [round(0.02 + 0.04 * step, 2) for step in range(8)]
    plane = {"alpha": costs[::2], "beta": [0.05, 0.15, 0.25, 0.35]}
    with tempfile.TemporaryDirectory() as folder:
        results = {
            "wrong-claim": stochcheck.check(mistaken(folder)),
            "sweep": stochcheck.sweep(vary={"alpha": costs}),
            "regimes": stochcheck.sweep(vary=plane),
            "value": stochcheck.value("farmer", case="textbook"),
            "network": stochcheck.solve(EXAMPLES / "network.toml"),
            "storage": stochcheck.solve(EXAMPLES / "storage.toml"),
        }
        for name, result in results.items():
            result.figure().savefig(HERE / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
