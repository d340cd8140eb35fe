import pytest

from stochcheck.core.errors import InputError
from stochcheck.inputs.users import read_users


def users(folder, content, **options):
    (folder / "users.csv").write_text(content, encoding="utf-8")
    return read_users(folder / "users.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        "xi,phi\n10,1\n20,2.5\n",
        "xi, phi\n10, 1\n20, 2.5\n",
        "name;Phi (1/ct);XI [kWh];xi_error;business\na;1;10;3;7\nb;2,5;20;3;7\nTotal;3,5;30;;\n",
        "ξ\tφ\n-\t-\n10\t1\n20\t2.5\n",
    ],
)
def test_users_are_read(tmp_path, content):
    read = users(tmp_path, content)
    assert (read.xi.tolist(), read.phi.tolist(), read.bus) == ([10, 20], [1, 2.5], None)
    assert "2 users" in read.notes[0]


def test_buses_are_whole_numbers(tmp_path):
    assert users(tmp_path, "xi;phi;bus\n1.000;2;3\n", decimal=",").bus.tolist() == [3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("xi,phi\n1,2\n3,0\n", "line 3.*phi is '0'"),
        ("name,xi,phi\na,1,2\nb,,2\n", "line 3.*xi is missing"),
        ("name,xi,phi\na,1,2\nb,,\n", "line 3.*xi is missing"),
        ("xi,phi,bus\n1,2,2.5\n", "whole number"),
        ("xi_error,phi\n1,2\n", "no column 'xi'"),
        ("xi,fi\n1,2\n", "no column 'phi'"),
    ],
)
def test_a_user_is_never_dropped_or_guessed(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        users(tmp_path, content)
