"""Keep a sweep's finished points in the user's cache folder until the sweep ends."""

import os
import pickle
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ...core import deadline
from ...core.errors import InputError
from ...core.ranks import is_root
from ...core.status import Status
from ..instance import Instance
from ..report.files import write_atomically
from ..results import Case
from ..study import Choice
from . import fingerprint
from .cases import Point, is_cut_short

_KEPT_SECONDS = 30 * 24 * 3600
# Without its journal a sweep is still right, so none of these may end it.
_HARMLESS = (InputError, OSError, RuntimeError, pickle.PickleError, TypeError, AttributeError)


@dataclass(frozen=True)
class Entry:
    """A checked point, with the digest of what the study's functions gave there."""

    case: Case
    digest: str | None
    is_reused: bool = False


def enter(
    check: Callable[[Point], Case], choice: Choice, task: tuple[Point, Entry | None]
) -> Entry:
    """Check a point, unless its earlier entry still holds. This runs where the checks run."""
    point, earlier = task
    digest = None
    if not deadline.remaining():
        return Entry(check(point), digest)
    with suppress(InputError, deadline.OutOfTimeError):  # the check will report it
        digest = fingerprint.of_point(Instance(choice.study, point[1], choice.settings))
    if earlier and earlier.digest == digest:
        return replace(earlier, is_reused=True)
    return Entry(check(point), digest)


class Journal:
    """One folder for a study and its settings, with one file for each finished point."""

    def __init__(self, choice: Choice) -> None:
        self._folder: Path | None = None
        self._files: set[Path] = set()
        self._is_unfinished = False
        if is_root():
            with suppress(*_HARMLESS):
                self._folder = _cache() / fingerprint.of_run(choice)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None and self._folder and not self._is_unfinished:
            with suppress(OSError):
                for file in self._files:
                    file.unlink(missing_ok=True)
                _prune(self._folder.parent)
                self._folder.rmdir()

    def keep(self, entry: Entry) -> None:
        """Save a point, unless it ended in an error that another try might not meet."""
        case = entry.case
        self._is_unfinished |= is_cut_short(case)
        is_error = case.solver and case.solver.status is Status.ERROR
        if self._folder and entry.digest and not (is_error or is_cut_short(case)):
            with suppress(*_HARMLESS):
                self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._folder.mkdir(exist_ok=True)
                file = self._folder / fingerprint.of_parameters(case.parameters)
                write_atomically(file, pickle.dumps((replace(case, parameters={}), entry.digest)))
                self._files.add(file)

    def read(self, point: Point) -> Entry | None:
        """Return what an interrupted sweep saved for the point, if anything."""
        name, parameters = point
        if self._folder:
            with suppress(*_HARMLESS, EOFError, ValueError, ImportError):
                file = self._folder / fingerprint.of_parameters(parameters)
                case, digest = pickle.loads(file.read_bytes())
                return Entry(replace(case, name=name, parameters=parameters), digest)
        return None


def _cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache") / "stochcheck" / "sweeps"


def _prune(cache: Path) -> None:
    for folder in cache.iterdir():
        if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
