"""Keep a sweep's finished points in the user's cache folder until the sweep ends."""

import hashlib
import os
import pickle
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from ..inputs.errors import InputError
from ..solvers.ranks import is_root, share
from ..solvers.solution import Status
from . import fingerprint
from .commands import Choice, Point
from .instance import Instance
from .report.files import write_atomically
from .results import Case
from .study import Parameters

_KEPT_SECONDS = 30 * 24 * 3600
# Without its journal a sweep is still right, so none of these may end it.
_HARMLESS = (InputError, OSError, RuntimeError, pickle.PickleError, TypeError, AttributeError)


class Journal:
    """One folder for a study and its settings, with one file for each finished point.

    A file is named by the digest of all that the point depends on, so a stale one is never found.
    """

    def __init__(self, choice: Choice, points: Sequence[Point], resume: bool) -> None:
        self._choice = choice
        self._folder: Path | None = None
        self._files: set[Path] = set()
        if is_root():
            with suppress(*_HARMLESS):
                self._folder = _cache() / fingerprint.of_run(choice)[:32]
        #: The cases that an interrupted sweep finished, by their place among the points.
        self.earlier: dict[int, Case] = share(lambda: self._read(points)) if resume else {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None and self._folder:
            with suppress(OSError):
                for file in self._files:
                    file.unlink(missing_ok=True)
                _prune(self._folder.parent)
                self._folder.rmdir()

    def keep(self, case: Case) -> None:
        """Save a point, unless it ended in an error that another try might not meet."""
        if self._folder and not (case.solver and case.solver.status is Status.ERROR):
            with suppress(*_HARMLESS):
                self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._folder.mkdir(exist_ok=True)
                file = self._file(self._folder, case.parameters)
                write_atomically(file, pickle.dumps(replace(case, parameters={})))
                self._files.add(file)

    def _read(self, points: Sequence[Point]) -> dict[int, Case]:
        cases: dict[int, Case] = {}
        if self._folder and self._folder.is_dir():
            for index, (name, parameters) in enumerate(points):
                with suppress(*_HARMLESS, EOFError, ValueError, ImportError):
                    file = self._file(self._folder, parameters)
                    case = pickle.loads(file.read_bytes())
                    cases[index] = replace(case, name=name, parameters=parameters)
                    self._files.add(file)
        return cases

    def _file(self, folder: Path, parameters: Parameters) -> Path:
        instance = Instance(self._choice.study, parameters, self._choice.settings)
        key = ascii((dict(parameters), fingerprint.of_point(instance)))
        return folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def _cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache") / "stochcheck" / "sweeps"


def _prune(cache: Path) -> None:
    for folder in cache.iterdir():
        if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
