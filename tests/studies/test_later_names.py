"""A study of release 0.1.0 may use the later names for something else."""

import pytest

import stochcheck
from stochcheck import InputError
from support.runs import TRACKING, write


def loaded(tmp_path, more):
    return stochcheck.load(write(tmp_path, f"{TRACKING}\n{more}\n"))


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("risk", "risk = 0.3"),
        ("risk", "def risk(x):\n    return x ** 2"),
        ("risk", "def risk(p):\n    return {'flood': 0.1}"),
        ("risk", "def risk(p):\n    return {'cvar': 0.9}\nLEVEL = risk({})['cvar']"),
        ("chance", "def chance(p):\n    return {'flood': 0.1}"),
        ("chance", "from math import sqrt as chance"),
        ("stages", "stages = ['plan', 'sell']"),
        ("TRENDS", "TRENDS = {'demand': 1.02}"),
        ("IN_EXPECTATION", "IN_EXPECTATION = True"),
    ],
)
def test_a_name_that_is_the_files_own_changes_nothing_but_a_note(tmp_path, name, more):
    (case,) = stochcheck.check(loaded(tmp_path, more), case="base").cases
    assert (case.verdict, case.solver.objective) == ("agree", pytest.approx(1))
    assert f"'{name}' is the file's own" in case.notes[0]


def test_a_local_variable_of_the_same_name_is_no_use_of_it(tmp_path):
    more = "def risk(p):\n    return {'variance': 1}\ndef other():\n    risk = 1\n    return risk"
    study = loaded(tmp_path, more)
    assert study.risk({}) == {"variance": 1} and not study.notes


def test_a_slip_in_a_name_is_not_passed_over(tmp_path):
    assert "Did you mean 'TRENDS'" in loaded(tmp_path, "TREND = [('x', 'rises', 'a')]").notes[0]
    with pytest.raises(InputError, match="Did you mean 'track'"):
        stochcheck.solve(loaded(tmp_path, "def chance(p):\n    return {'trak': 0.5}"))
