"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write `content` (text as UTF-8), so that a failure leaves any older file as it was."""
    path = Path(path)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    require_writable(path)
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
        with _draft(real := path.resolve(), data) as draft:
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def create(path: Path, text: str) -> bool:
    """Make the file appear whole, unless its name is taken. Say whether it was made."""
    if os.path.lexists(path):
        return False
    try:
        with _draft(path, text.encode("utf-8")) as draft:
            try:
                os.link(draft, path)  # unlike a rename, this fails if the name was taken meanwhile
            except OSError:  # it was, or this file system has no hard links
                path.touch(exist_ok=False)
                draft.replace(path)
    except FileExistsError:
        return False
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    return True


def make_folder(folder: Path) -> None:
    """Make the folder, and those above it, if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is not a folder. Choose another name.") from None
    except OSError as error:
        raise InputError(f"the folder {folder} cannot be made: {error.strerror}.") from None


def require_writable(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs` under any name."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give the name of a file.")
        if _is_stream(path):
            return
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"{path} cannot be written: permission denied.")
        if path.exists() and any(Path(read).exists() and path.samefile(read) for read in inputs):
            raise InputError(f"{path} is an input of this run; write to another file.")
    except (OSError, RuntimeError) as error:  # a loop of links is a RuntimeError before 3.13
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be written: {cause}.") from None


def _is_stream(path: Path) -> bool:
    """Say whether this is a device or a pipe, which must be written to and never replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _draft(path: Path, data: bytes) -> Iterator[Path]:
    # Not `tempfile`, whose files only their owner may read.
    draft = path.with_name(f".stochcheck-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
