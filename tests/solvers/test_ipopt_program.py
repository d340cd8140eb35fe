"""The program `ipopt`, where it is installed, and the options that any IPOPT rejects."""

import shutil

import pytest
from pytest import approx

import stochcheck
from stochcheck import InputError, Scenarios
from stochcheck.solvers.backends.external import External
from stochcheck.solvers.problem import Problem
from support.shelf import SHELF, vendor

installed = pytest.mark.skipif(not shutil.which("ipopt"), reason="ipopt is not on PATH")


@installed
@pytest.mark.slow
@pytest.mark.parametrize("name", SHELF)
def test_it_gives_the_known_answers(name):
    known = SHELF[name]
    found = Problem(lambda _: known.build(), [], explore=False, solver="ipopt").solve(Scenarios({}))
    assert found.objective == approx(known.objective, rel=1e-7)
    for constraint, dual in known.duals.items():
        assert found.duals(constraint) == approx([dual], abs=1e-6)


@installed
def test_a_stray_file_of_options_is_not_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("no_such_option 1\n")
    program = External("ipopt", {})
    assert program._fails({}) is None
    assert program._fails({"option_file_name": "ipopt.opt"})


@pytest.mark.parametrize("solver", ["embedded", pytest.param("ipopt", marks=installed)])
def test_a_linear_solver_that_cannot_be_loaded_is_refused(solver):
    with pytest.raises(InputError, match="linear_solver"):
        stochcheck.solve(vendor(), solver=solver, solver_options={"linear_solver": "ma77"})
