"""A model file as a study. It has one case, no parameters and no claim."""

from pathlib import Path

from ..compare.answers.claim import FileModel
from ..compare.study import Study
from ..formats.lp import read_lp
from ..formats.mps import read_mps
from ..formats.nl import name_files, read_nl
from ..formats.smps import Smps, smps_files
from ..formats.source import Source, beside, suffix_of
from ..formats.to_pyomo import to_pyomo

_READERS = {".mps": read_mps, ".lp": read_lp, ".nl": read_nl}


def from_model_file(path: Path) -> Study:
    """Return the study of an MPS, LP or NL file, or of SMPS."""
    suffix = suffix_of(path)
    if suffix not in _READERS or (suffix == ".mps" and beside(path, ".sto", ".stoch")):
        return _from_smps(path)
    matrix = _READERS[suffix](Source(path))
    return Study(
        model=FileModel(matrix, suffix),
        files=[path, *(name_files(path) if suffix == ".nl" else ())],
        notes=matrix.notes,
        # The binaries of semi-continuous columns are not the file's own.
        first_stage=list(matrix.columns) if matrix.semi else Study.first_stage,
    )


def _from_smps(path: Path) -> Study:
    files = smps_files(path)
    smps = Smps(*map(Source, files))
    return Study(
        model=lambda _, scenario: to_pyomo(smps.matrix, smps.changes(scenario)),
        first_stage=smps.decided(0),
        uncertainty=lambda _: smps.uncertainty,
        stages=lambda _: smps.stages(),
        files=list(dict.fromkeys([path, *files])),
        notes=smps.notes,
    )
