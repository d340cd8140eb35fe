import bisect
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.compare import kinds
from stochcheck.compare.explore.space import crossings
from stochcheck.compare.explore.sweep import sweep
from stochcheck.compare.settings import Settings
from stochcheck.core.errors import InputError
from stochcheck.studies.targets import load
from support.runs import TRACKING, write

LINE = {"a": [1, 2, 3, 4]}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def labelled(tmp_path, label, decision=lambda p: p["a"] + p["b"]):
    def claim(p):
        return {"regime": label(p), "first_stage": {"x": decision(p)}}

    return replace(load(write(tmp_path, TRACKING)), claim=claim)


def borders(result):
    return [(pytest.approx(b.at, abs=1e-9), b.below, b.above, b.confirmed) for b in result.borders]


@pytest.mark.slow
def test_the_borders_of_proposition_3():
    result = sweep(load("procurement"), Settings(), {"alpha": [0.02, 0.3]})
    assert borders(result) == [
        (0.10361550585, "low", "medium", (0.02, None)),
        (0.1762, "medium", "high", (None, 0.3)),
    ]


@given(st.lists(st.integers(-999, 999), unique=True, max_size=8), st.sampled_from([1e-9, 1, 1e9]))
def test_bisection_finds_every_border_between_two_values(places, unit):
    places = sorted(place * unit / 7 for place in places)
    found = crossings(lambda x: str(bisect.bisect(places, x)), [-200 * unit, 150 * unit])
    assert [c.at for c in found] == pytest.approx(places, abs=1e-9 * unit)
    assert [c.above for c in found] == [str(k + 1) for k in range(len(places))]


def test_a_narrow_regime_inside_another_is_found(tmp_path):
    study = labelled(tmp_path, lambda p: "in" if 2.2 < p["a"] < 2.3 else "out")
    found = borders(sweep(study, Settings(), {"a": [4, 3, 2, 1]}))
    assert found == [(2.2, "out", "in", (2, None)), (2.3, "in", "out", (None, 3))]


def test_the_solver_confirms_only_where_it_agrees(tmp_path):
    study = labelled(
        tmp_path, lambda p: "far" if p["a"] > 2.5 else "near", lambda p: p["a"] + 2 + (p["a"] == 3)
    )
    result = sweep(study, Settings(), LINE)
    assert borders(result) == [(2.5, "near", "far", (2, 4))]
    assert result.verdict == "disagree"
    near, far = result.tables[0].rows
    assert (near[:5], far[:5]) == (["near", 2, 2, 0, 0], ["far", 2, 1, 0, 1])
    assert near[5] < 1e-6 < 0.01 < far[5]
    assert far[7] == "a=3"


def test_a_plane_has_borders_along_both_parameters(tmp_path):
    study = labelled(tmp_path, lambda p: "big" if p["a"] * p["b"] > 5 else "small")
    result = sweep(study, Settings(), {"a": [1, 4], "b": [1, 2]})
    assert [case.name for case in result.cases] == ["a=1, b=1", "a=1, b=2", "a=4, b=1", "a=4, b=2"]
    found = [(b.parameter, b.at, b.where) for b in result.borders]
    assert found == [("a", 2.5, {"b": 2}), ("b", 1.25, {"a": 4})]
    assert result.reproduce.endswith("--vary a=1:4:2 --vary b=1:2:2")


def test_a_count_stays_whole(tmp_path):
    study = labelled(tmp_path, lambda p: "many" if len(range(p["a"])) > 4 else "few")
    study = replace(study, cases={"base": {"a": 1, "b": 2.0}})
    assert borders(sweep(study, Settings(), {"a": [1, 9]})) == [(4.5, "few", "many", (1, 9))]


def test_a_label_that_varies_without_end_gives_no_borders(tmp_path):
    result = sweep(labelled(tmp_path, lambda p: f"a is {p['a']}"), Settings(), LINE)
    assert (result.verdict, result.borders) == ("agree", ())
    assert "too often" in result.reason


def test_an_infeasible_point_is_just_that_point(tmp_path):
    line = "    m.cap = pyo.Constraint(expr=m.x <= (-1 if p['a'] == 2 else 50))\n    return m"
    study = load(write(tmp_path, TRACKING.replace("    return m", line)))
    before, bad, after = sweep(study, Settings(), {"a": [1, 2, 3]}).cases
    assert (before.verdict, bad.verdict, after.verdict) == ("agree", "disagree", "agree")
    assert (bad.solver.status, bad.solver.first_stage, bad.gaps) == ("infeasible", None, ())


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "one or two"),
        ({"a": [1], "b": [1], "c": [1]}, "one or two"),
        ({"a": []}, "expected a list"),
        ({"a": [1, np.nan]}, "finite"),
        ({"aa": [1]}, "Did you mean 'a'"),
        ({"b": [1]}, "both set and varied"),
        ({"a": range(10**12)}, "the limit is 10,000"),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(load(write(tmp_path, TRACKING)), Settings(), vary, changes={"b": 3})


def interrupt(study, settings):
    def progress(done, total, label):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(study, settings, LINE, progress=progress)


def resumed(study, settings, **options):
    """Return the result, and how many points were not checked again."""
    checked, usual = [], kinds.check_case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kinds, "check_case", lambda *case: checked.append(case) or usual(*case))
        return sweep(study, settings, LINE, **options), len(LINE["a"]) - len(checked)


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupted_sweep_resumes(tmp_path, cache, jobs):
    path = write(tmp_path, TRACKING)
    interrupt(load(path), Settings(jobs=jobs))
    result, reused = resumed(load(path), Settings(), resume=True)
    assert reused >= 2
    assert not [file for file in cache.rglob("*") if file.is_file()]
    whole = sweep(load(path), Settings(), LINE)
    assert (result.cases, result.borders) == (whole.cases, whole.borders)


READS = """
from pathlib import Path
def read(): return float((Path(__file__).parent / "n").read_text())
"""


@pytest.mark.parametrize(
    ("used", "change"),
    [
        *[(used, "data") for used in ('p["a"] + p["b"]', 'm.x - p["a"]', 'p["b"] - 1')],
        *[("m.miss**2", c) for c in ("study", "setting", "parameter", "damage", "not asked")],
    ],
)
def test_no_point_is_reused_after_a_change(tmp_path, cache, used, change):
    text = READS + TRACKING.replace(used, f"{used} + read()")
    path, data = write(tmp_path, text), write(tmp_path, "0", "n")
    interrupt(load(path), Settings())
    if change == "data":
        data.write_text("0.5")
    if change == "study":
        path.write_text(text + "# edited\n")
    if change == "damage":
        for file in filter(lambda file: file.is_file(), cache.rglob("*")):
            file.write_bytes(file.read_bytes()[:50])
    settings = Settings(rtol=1e-2 if change == "setting" else 1e-3)
    changes = {"b": 3} if change == "parameter" else None
    assert resumed(load(path), settings, changes=changes, resume=change != "not asked")[1] == 0


def test_a_sweep_needs_no_cache(tmp_path, cache):
    cache.write_text("a file is in the way")
    assert sweep(load(write(tmp_path, TRACKING)), Settings(), LINE, resume=True).verdict == "agree"
