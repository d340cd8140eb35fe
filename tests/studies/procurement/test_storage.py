import math
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from storage import small_case

import stochcheck
from stochcheck import InputError
from stochcheck.models.storage import Store
from stochcheck.solvers.problem import Problem
from stochcheck.studies.procurement import storage_claim, translation
from support.cases import (
    bus,
    case_study,
    checked,
    column,
    line,
    matpower,
    missed,
    planned,
    plant,
    source,
    spoilt,
)

#: At λ it buys (100 − λ)/2, which earns the margin (100 − λ)²/4.
TOWN = "[users]\nxi = [100]\nphi = [1]\ndemand = 'linear'\n"
SPOT = "[spot]\nprice = { file = 'rows.csv', column = 'price' }\n"
SUN = "{ file = 'rows.csv', column = 'sun' }"
SKIP = "skip_incomplete = true\n"


def store(name="battery", cost=4, hours=0.5, efficiency=0.64, at=None):
    place = f"bus = {at}\n" if at else ""
    keys = f"cost = {cost}\nhours = {hours}\nefficiency = {efficiency}\n{place}"
    return f"[[storage]]\nname = '{name}'\n{keys}"


def study(folder, prices, text=None, frames=2, horizon="", network=None, **columns):
    """Write the series and a case file; by default that of the town, the market and one store."""
    columns = {**columns, "price": prices}
    rows = [columns, *zip(*columns.values(), strict=True)]
    (folder / "rows.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    text = TOWN + SPOT + store() if text is None else text
    return case_study(folder, f"{text}[horizon]\nframes = {frames}\n{horizon}", network)


def agreed(*arguments, **keywords):
    case = checked(study(*arguments, **keywords))
    assert case.verdict == "agree", case.reason
    return case


def solved(made):
    parameters = made.cases["case"]
    problem = Problem(lambda scenario: made.model(parameters, scenario), made.first_stage)
    return problem.solve(made.uncertainty(parameters))


def notes(case):
    return " ".join(case.notes)


def clock(*hours, start="2031-01-06"):
    return [datetime.fromisoformat(start) + timedelta(hours=hour) for hour in hours]


def test_two_frames_at_two_prices_have_the_optimum_worked_out_by_hand(tmp_path):
    case = agreed(tmp_path, [16, 60])
    assert (case.partial, case.regime) == (False, "stored")
    for side in (case.claim, case.solver):
        assert side.first_stage == approx({"storage[battery]": 32.5 / 0.8})
        assert side.objective == approx((42**2 + 32.5**2) / 2)
    assert column(case, "typical_run", "charge") == approx({1: 32.5 / 0.64, 2: 0})
    assert column(case, "typical_run", "price") == approx({1: 16, 2: 35})
    assert column(case, "storage", "cycles per run") == approx({"battery": 1})
    assert "at once" not in notes(case)


def test_an_unbuilt_store_shows_what_its_first_unit_would_earn(tmp_path):
    made = study(tmp_path, [16, 60], TOWN + SPOT + store(cost=20))
    (case,), plan = stochcheck.solve(made).cases, planned(made)
    assert case.solver.first_stage == plan.claim.first_stage == {"storage[battery]": 0}
    assert plan.regime == "unstored"
    assert column(case, "storage", "earns") == approx({"battery": 0.8 * (60 - 16 / 0.64) / 2})
    assert [table.name for table in case.tables] == ["storage"]


def test_the_length_of_a_frame_sets_what_a_store_can_move_in_it(tmp_path):
    case = agreed(tmp_path, [16, 60], time=clock(0, 0.25))
    assert case.solver.first_stage == approx({"storage[battery]": 25 / 0.32})


def test_a_store_carries_the_sun_into_the_night(tmp_path):
    """λ is 10 by day, and 10/0.64 + 2·4/0.8 by night."""
    text = TOWN + "[spot]\nprice = 90\n" + source("sun", 10, SUN) + store()
    case, night = agreed(tmp_path, [0, 0], text, sun=[1, 0]), (100 - 25.625) / 2
    built = {"capacity[sun]": 45 + night / 0.64, "storage[battery]": night / 0.8}
    assert case.partial
    assert case.solver.first_stage == approx(built)
    with pytest.raises(InputError, match="no closed form"):
        planned(study(tmp_path, [0, 0], text, sun=[1, 0]))


def test_a_store_behind_a_full_line_replaces_the_dear_plant(tmp_path):
    """The line's spare 20 MW at the low price come back as 12.8 MW."""
    network = matpower([bus(1), bus(2, 50)], [line(1, 2, limit=70)], [plant(2, 100)])
    text = SPOT + "bus = 1\n" + store(at=2)
    case = agreed(tmp_path, [16, 200], text, network=network)
    assert case.solver.first_stage == approx({"storage[battery]": 16})
    assert case.solver.objective == approx(-(70 * 16 + 37.2 * 100) / 2 - 4 * 16)
    assert column(case, "lines", "rent") == approx({1: 70 * (0.64 * 100 - 6.4 - 16) / 2})


def test_fixed_loads_on_a_network_have_the_optimum_that_pypsa_finds(tmp_path):
    (case,) = stochcheck.assert_agrees(small_case(tmp_path)).cases
    by_pypsa = [207.7194741, 147.7427654, 380.4071393, 700.8043382, -5519.0710586]
    assert [*case.solver.first_stage.values(), case.solver.objective] == approx(by_pypsa, rel=1e-9)


def test_wasting_energy_at_a_negative_price_is_reported(tmp_path):
    """A unit draws 2 and gives back 0.48 at once, so it earns 1.52·5 + 0.8 λ in a run."""
    case = agreed(tmp_path, [-5, 60], TOWN + SPOT + store(cost=8))
    assert case.partial
    assert case.solver.first_stage == approx({"storage[battery]": (100 - 10.5) / 2 / 0.8})
    assert "charges and discharges at once in 1 of 2 frames with a negative price" in notes(case)
    assert f"earns {5 * (0.75 - 0.48) / 2:.3g} per unit" in notes(case)
    assert "Do not rely" not in notes(case)


def test_waste_that_pays_for_any_size_is_bounded_and_reported(tmp_path):
    case = agreed(tmp_path, [-50, 60])
    assert case.solver.first_stage == approx({"storage[battery]": 2 * 100 / 0.8})
    assert "Do not rely on the size of the store 'battery'" in notes(case)


@pytest.mark.parametrize(
    "run",
    [
        stochcheck.check,
        stochcheck.solve,
        stochcheck.plan,
        stochcheck.value,
        lambda target: stochcheck.solve(target, cvar=0.5),
        lambda target: stochcheck.sweep(target, vary={"efficiency": [0.64]}),
    ],
    ids=["check", "solve", "plan", "value", "cvar", "sweep"],
)
def test_every_result_says_that_runs_have_foresight(tmp_path, run):
    (case,) = run(study(tmp_path, [16, 60, 60, 16])).cases
    assert notes(case).count("foresight") == 1
    assert (case.solver or case.claim).first_stage == approx({"storage[battery]": 32.5 / 0.8})


def test_a_closed_form_that_forgets_the_losses_gets_disagree(tmp_path, monkeypatch):
    right = storage_claim.TwoFrames
    monkeypatch.setattr(
        storage_claim, "TwoFrames", lambda *data, **keys: right(*data, **keys | {"efficiency": 1})
    )
    assert checked(study(tmp_path, [16, 60])).verdict == "disagree"


@pytest.mark.parametrize(
    ("slip", "condition"),
    [
        ({"efficiency": 0.9}, "state_of_charge"),
        ({"rate": 1}, "storage_limits"),
        ({"rate": 0.25}, "price_spreads"),
        ({"cost": 3}, "storage_earnings"),
        ({"cost": 100}, "storage_earnings"),
        ({"largest": 10}, "storage_earnings"),
    ],
    ids=str,
)
def test_a_model_of_another_store_misses_a_condition(tmp_path, monkeypatch, slip, condition):
    made = study(tmp_path, [16, 30, 60], TOWN + SPOT + store(cost=1, hours=2), frames=3)
    monkeypatch.setattr(translation, "Store", lambda **keys: Store(**keys | slip))
    assert condition in missed(made, solved(made))


def test_prices_that_do_not_fit_the_operation_miss_the_spreads(tmp_path):
    made = study(tmp_path, [16, 30, 60], frames=3)
    solution = solved(made)
    assert missed(made, solution) == set()
    for factor in (0.5, 2):
        assert "price_spreads" in missed(made, spoilt(solution, "dual_matrix", "frame[2]", factor))


@settings(max_examples=6)
@given(st.randoms(use_true_random=True), st.sampled_from([1e-3, 1, 1e3]), st.integers(2, 4))
def test_random_cases_agree(tmp_path_factory, random, money, frames):
    prices = [money * random.choice([0, -10, *range(5, 95, 7)]) for _ in range(2 * frames)]
    sun = [1, *(random.choice([0, random.random()]) for _ in prices[1:])]
    text = f"formulation = 'demand'\n[users]\nxi = [100]\nphi = [{0.02 / money}]\n{SPOT}"
    text += source("sun", money * random.uniform(20, 90), SUN)
    for name in "ab"[: random.randint(1, 2)]:
        cost, hours = money * 10 ** random.uniform(-0.5, 1), random.choice([0.5, 2])
        text += store(name, cost, hours, random.choice([0.6, 0.9, 1]))
    agreed(tmp_path_factory.mktemp("case"), prices, text, frames, sun=sun)


@pytest.mark.parametrize(
    ("prices", "keys", "said"),
    [
        ([1, 2, 3], {}, "runs of 2 frames leave 1 row over, from row 3 on"),
        ([1, 2], {"frames": 24}, "horizon.frames is 24, but the series have 2 rows"),
        ([1, 2], {"frames": 1}, "horizon.frames"),
        ([1, 2, 3, 4], {"time": clock(0, 1, 2, 4)}, "to 2031-01-06T04:00:00 inside a run"),
        ([1, "", 3, 4, 5], {"sun": [1] * 5}, "would shift every later run"),
        ([1, 2], {"text": TOWN + SPOT}, r"there is no \[\[storage"),
        ([1, 2], {"text": TOWN + SPOT + store() * 2}, "two stores have the name"),
        ([1, 2], {"text": TOWN + SPOT + store(efficiency=90)}, "efficiency"),
        ([1, 2], {"text": TOWN + SPOT + store(hours=0)}, "hours"),
        ([1, 2], {"text": TOWN + SPOT + store(at=3)}, r"no \[network"),
        ([1, 2], {"text": TOWN + SPOT + store() + source()}, "theta is a distribution"),
        ([1, 2], {"text": TOWN + "[spot]\nprice = 5\n" + store()}, "needs frames that differ"),
    ],
    ids=range(12),
)
def test_bad_input_is_refused_by_name(tmp_path, prices, keys, said):
    with pytest.raises(InputError, match=f"case.toml.*{said}"):
        study(tmp_path, prices, **keys)


def test_storage_needs_a_horizon(tmp_path):
    with pytest.raises(InputError, match=r"\[horizon\] is missing"):
        case_study(tmp_path, TOWN + SPOT + store())


@pytest.mark.parametrize("changes", [{"efficiency": 1.5}, {"gamma": 0}, {"hours": math.inf}])
def test_a_bad_parameter_is_refused_by_name(tmp_path, changes):
    with pytest.raises(InputError, match=f"{next(iter(changes))} is"):
        planned(study(tmp_path, [16, 60]), changes)


@pytest.mark.parametrize(
    ("hours", "horizon", "firsts"),
    [
        ([0, 1, 2, 3, 4], SKIP, [0, 2]),
        ([0, 1, 2, 4, 5, 7, 8, 9], SKIP, [0, 4, 8]),  # later runs keep their place on the clock
        ([0, 1, 24, 25], "", [0, 24]),  # a gap between runs does no harm
    ],
)
def test_runs_are_cut_from_the_clock(tmp_path, hours, horizon, firsts):
    made = study(tmp_path, hours, horizon=horizon, time=clock(*hours))
    runs = made.uncertainty(made.cases["case"]).columns
    assert runs["beta[1]"].tolist() == firsts
    assert runs["beta[2]"].tolist() == [first + 1 for first in firsts]


def test_the_hour_that_summer_time_skips_is_no_gap(tmp_path):
    times = clock(-1, 0, 1, 3, 4, 5, start="2031-03-30")
    made = study(tmp_path, range(6), time=times)
    assert made.uncertainty(made.cases["case"]).columns["beta[2]"].tolist() == [1, 3, 5]
