import pytest

from stochcheck.core.errors import InputError
from stochcheck.inputs.text import read_text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(f"Köln €{newline}1{newline}".encode(encoding))
    assert read_text(tmp_path / "a") == "Köln €\n1\n"


def test_a_stated_code_page_is_used(tmp_path):
    (tmp_path / "a").write_bytes("Цена".encode("cp1251"))
    assert read_text(tmp_path / "a", encoding="cp1251") == "Цена"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("data/wnid.csv", {}, "Did you mean 'wind.csv'"),
        ("dat/wind.csv", {}, "no folder 'dat'. Did you mean 'data'"),
        ("data", {}, "is a folder"),
        ("data/wind.csv", {"limit": 3}, "larger than the limit"),
        ("data/wind.csv", {"encoding": "klingon"}, "not an encoding"),
        ("data/wind.csv", {"encoding": "ascii"}, "not valid ascii"),
        ("data/picture.png", {}, "not a text file"),
        ("a\0b", {}, "not a possible file name"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, name, options, message):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/wind.csv").write_bytes("Köln".encode())
    (tmp_path / "data/picture.png").write_bytes(b"\x89PNG\r\n\0\0\0")
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, **options)
