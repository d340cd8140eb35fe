"""Time the reading and checking of model files, against HiGHS in the same run.

python benchmarks/model_files.py            find a broken row among a million nonzeros
python benchmarks/model_files.py FILE...    check HiGHS's own solution of each file
"""

import gzip
import resource
import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np

import stochcheck

ROWS, COLUMNS, PER_COLUMN = 50_000, 100_000, 10


def timed(function, *arguments, **options):
    started = time.process_time()
    return function(*arguments, **options), time.process_time() - started


def highs_with(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    return highs


def large(folder: Path) -> None:
    """Every row has room for all its entries, so only the row that is given less can break."""
    random, model, answer = np.random.default_rng(0), folder / "large.mps", folder / "large.sol"
    with model.open("w") as file:
        file.writelines(
            ["NAME L\nROWS\n N cost\n", *(f" L r{k}\n" for k in range(ROWS)), "COLUMNS\n"]
        )
        for k in range(COLUMNS):
            rows = random.choice(ROWS, PER_COLUMN, replace=False)
            file.writelines(f"    x{k} r{row} {random.random():.6f}\n" for row in rows)
        file.writelines(["RHS\n", *(f"    RHS r{k} 100\n" for k in range(1, ROWS)), "ENDATA\n"])
    answer.write_text("".join(f"x{k} {random.random()!r}\n" for k in range(COLUMNS)))
    result, ours = timed(stochcheck.check, model, claim=answer)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    theirs = timed(highs_with, model)[1]
    assert "the row r0 " in result.reason, result.reason
    print(f"{ours:.2f} s, {ours / theirs:.1f} times HiGHS's reading; peak memory {peak:.2f} GB")


def whole(path: Path, folder: Path) -> None:
    """The times are this process's, so a solve in a child, as for integers, is left out."""
    plain, answer = folder / path.name.removesuffix(".gz"), folder / "answer.sol"
    plain.write_bytes((gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()))
    highs = highs_with(plain)
    theirs = timed(highs.run)[1]
    highs.writeSolution(str(answer), 0)
    result, ours = timed(stochcheck.check, path, claim=answer)
    found, share = result.cases[0].solver.objective, ours / (5 * theirs + 2)
    print(
        f"{plain.stem:10} {result.verdict} {found} {ours:.2f} s, {share:.2f} of 5 solves + 2 s",
        flush=True,
    )


if __name__ == "__main__":
    stochcheck.check("farmer", case="textbook")  # start-up is left out
    with tempfile.TemporaryDirectory() as name:
        for given in sys.argv[1:]:
            whole(Path(given), Path(name))
        if not sys.argv[1:]:
            large(Path(name))
