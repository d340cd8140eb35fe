import os
import stat
from pathlib import Path

import pytest

from stochcheck.compare.report.files import require_writable, write_atomically
from stochcheck.core.errors import InputError

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def test_text_is_utf8_and_bytes_are_kept(tmp_path):
    write_atomically(tmp_path / "text", "θ\n")
    write_atomically(tmp_path / "bytes", b"\xff")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {
        "text": "θ\n".encode(),
        "bytes": b"\xff",
    }


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = tmp_path / "out.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@posix_only
def test_a_link_stays_a_link_and_a_file_keeps_its_mode(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "message"),
    [(".", "is a folder"), ("none/out.json", "there is no folder"), ("x" * 300, "too long")],
)
def test_a_path_that_cannot_be_written_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        require_writable(tmp_path / name)


@posix_only
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_refused_under_any_name(tmp_path, link):
    source, alias = tmp_path / "wind.csv", tmp_path / "gaps.csv"
    source.write_text("1")
    link(alias, source)
    with pytest.raises(InputError, match="is an input"):
        require_writable(alias, [tmp_path / "gone.csv", source])
