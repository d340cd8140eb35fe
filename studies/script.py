"""Run a user's Python file as a module, apart from every other such file."""

import hashlib
import io
import linecache
import symtable
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from ..compare.usercode import stoppable
from ..core.errors import InputError
from ..core.ranks import INSTALL_HINT, import_mpisppy
from ..formats.libraries import as_pyomo
from ..inputs.text import MEGABYTE, decode, read_bytes

MOST_BYTES = 20 * MEGABYTE

_active: "Script | None" = None


class Script:
    """A file that has been run. Sent to a worker process, it runs again there."""

    def __init__(self, path: Path, text: str | None = None, location: Path | None = None) -> None:
        self.path = path
        self._text = _read(path) if text is None else text
        self._location = location or path.resolve()
        self._siblings: dict[str, ModuleType] = {}
        self._folder = str(self._location.parent)
        with stoppable():
            self.module = self._run()

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, (self.path, self._text, self._location)

    @property
    def files(self) -> list[Path]:
        """The file itself, and the modules that it imported from its folder."""
        found = (Path(name) for m in self._siblings.values() if (name := vars(m).get("__file__")))
        beside = {self.path.parent / file.relative_to(self._folder) for file in found}
        return [self.path, *sorted(beside - {self.path})]

    def uses(self, name: str) -> bool:
        """Whether the file reads `name` anywhere, or has it from an import."""
        top = symtable.symtable(self._text, str(self._location), "exec")
        if name not in top.get_identifiers() or top.lookup(name).is_imported():
            return True
        scopes = [top]
        for scope in scopes:
            scopes += scope.get_children()
            symbol = scope.lookup(name) if name in scope.get_identifiers() else None
            if symbol and symbol.is_referenced() and (scope is top or symbol.is_global()):
                return True
        return False

    def activate(self) -> None:
        """Let imports find this file's siblings, and no other script's of the same name."""
        global _active
        if _active is self:
            return
        if _active is not None:
            _active._deactivate()
        _active = self
        self._imported_before = set(sys.modules)
        sys.modules.update(self._siblings)
        # Last, so that a sibling cannot stand in for a module that the solver imports later.
        sys.path.append(self._folder)

    def _deactivate(self) -> None:
        self._find_siblings()
        for name in self._siblings:
            sys.modules.pop(name, None)
        with suppress(ValueError):
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(self._folder)]

    def _find_siblings(self) -> None:
        for name in set(sys.modules) - self._imported_before:
            if name.partition(".")[0] != __name__.partition(".")[0] and self._holds(name):
                self._siblings[name] = sys.modules[name]

    def _holds(self, name: str) -> bool:
        """Whether the module was found through the folder, and not in an environment below it."""
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec is None:
            return False
        top = Path(self._folder, name.partition(".")[0])
        place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
        return Path(place) == top.with_suffix(".py") or Path(place).is_relative_to(top)

    def _run(self) -> ModuleType:
        filename = str(self._location)
        module = ModuleType(f"_study_{hashlib.sha256(ascii(filename).encode()).hexdigest()[:16]}")
        module.__file__ = filename
        sys.modules[module.__name__] = module
        # With no time stamp the entry stays, so tracebacks show lines in any encoding.
        linecache.cache[filename] = (len(self._text), None, self._text.splitlines(True), filename)
        self.activate()
        if "mpisppy" in self._text:
            with suppress(InputError):
                import_mpisppy()
        try:
            with _run_as_script(self._folder, filename), redirect_stdout(sys.stderr):
                exec(compile(self._text, filename, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            self._find_siblings()
            raise InputError(self._explain(error)) from error
        finally:
            # No worker could import it, so its classes must be sent there by value.
            sys.modules.pop(module.__name__, None)
            self._find_siblings()
        return module

    def _explain(self, error: BaseException) -> str:
        """Name the deepest line of the user's own code, and what went wrong there."""
        own = {str(self._location), *(vars(m).get("__file__") for m in self._siblings.values())}
        places = [
            (frame.filename, frame.lineno, frame.line)
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename in own or str(Path(frame.filename).parent) == self._folder
        ]
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError) and error.filename and Path(error.filename).is_file():
            places.append((error.filename, error.lineno, error.text))
            cause = f"{type(error).__name__}: {error.msg}"
        elif isinstance(error, SystemExit):
            cause = 'it called exit while loading. Put that under `if __name__ == "__main__":`'
        elif isinstance(error, ModuleNotFoundError) and error.name in ("mpisppy", "mpi4py"):
            cause += f". {INSTALL_HINT}"
        if not places:
            return f"{self.path}: {cause}"
        filename, number, line = places[-1]
        shown = self.path if filename == str(self._location) else filename
        return f"{shown}, line {number}: {cause}\n    {(line or '').strip()[:200]}".rstrip()


class Function:
    """One of a script's functions, called with the script's own siblings in place."""

    def __init__(self, script: Script, name: str) -> None:
        self._script, self.__name__ = script, name
        self.__wrapped__ = getattr(script.module, name)
        self.vectorised = getattr(self.__wrapped__, "vectorised", False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self._script, self.__name__)

    def __call__(self, *arguments: Any) -> Any:
        self._script.activate()
        found = self.__wrapped__(*arguments)
        return as_pyomo(found) if self.__name__ == "model" else found


def _read(path: Path) -> str:
    content = read_bytes(path, limit=MOST_BYTES)
    return decode(content, str(path), _declared_encoding(content))[0]


def _declared_encoding(content: bytes) -> str | None:
    """Return the encoding that a `coding:` comment names, unless the bytes are UTF-8."""
    with suppress(UnicodeError):
        content.decode("utf-8")
        return None
    with suppress(SyntaxError):
        declared = tokenize.detect_encoding(io.BytesIO(content).readline)[0]
        return None if declared.startswith("utf-8") else declared
    return None


@contextmanager
def _run_as_script(folder: str, filename: str) -> Iterator[None]:
    """Give the file the import path and the arguments that `python FILE` would."""
    arguments, sys.argv = sys.argv, [filename]
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.argv = arguments
        with suppress(ValueError):
            sys.path.remove(folder)
