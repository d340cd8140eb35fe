import pytest


@pytest.fixture
def saved(tmp_path):
    """Return a function that writes a file, and gives its path."""

    def save(name, text):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save
