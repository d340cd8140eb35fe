"""Games whose equilibria are known, with claims that tempt a wrong verdict."""

import runpy
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from scipy import stats

import stochcheck
from generator import games
from stochcheck import InputError, Result, Study, maximum, minimum
from stochcheck.compare.report.witness import witness_script

GALLERY = Path(__file__).parents[2] / "examples" / "literature"
AT_ONCE, IN_TURN = [{"a": ["x"], "b": ["y"]}], [{"a": ["x"]}, {"b": ["y"]}]
slow = pytest.mark.slow


def game(a, b, players=AT_ONCE, bounds=(0, 10), domain=pyo.Reals, row=None, random=None, **more):
    """Both maximise. With a `random` value, the payoffs take it as a third argument."""

    def model(p, s):
        m = pyo.ConcreteModel()
        m.x, m.y = (pyo.Var(bounds=bounds, domain=domain) for _ in range(2))
        m.a, m.b = (
            pyo.Objective(expr=f(m.x, m.y, *s.values()), sense=pyo.maximize) for f in (a, b)
        )
        if row:
            m.row = pyo.Constraint(expr=row(m.x, m.y))
        return m

    if random is not None:
        more = {"uncertainty": lambda p: {"d": random}, "first_stage": ["x", "y"]} | more
    return Study(model=model, players=players, **more)


def judged(study, objective=None, **plan):
    claim = {"first_stage": plan, "objective": objective}
    return stochcheck.check(replace(study, claim=lambda p: claim)).cases[0]


def duopoly(**more):
    return game(lambda x, y: (9 - x - y) * x, lambda x, y: (9 - x - y) * y, **more)


def test_a_wrong_claim_names_the_player_its_move_and_its_gain():
    case = judged(duopoly(), x=4, y=2.5)
    assert (case.verdict, case.basis, case.deviation.player) == ("disagree", "numerical", "a")
    assert case.deviation.first_stage == pytest.approx({"x": 3.25})
    assert case.deviation.gain == pytest.approx(0.75**2)


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(k, marks=slow) for k in range(4, 32))])
def test_generated_games(seed):
    _, study, is_right = games.generated(seed)
    assert stochcheck.check(study).verdict == ("agree" if is_right else "disagree")


@pytest.mark.parametrize(("at", "verdict"), [(5.004, "agree"), (5.02, "disagree")])
def test_nearly_parallel_replies(at, verdict):
    study = game(
        lambda x, y: -((x - 5 - 0.9999 * (y - 5)) ** 2),
        lambda x, y: -((y - 5 - 0.9999 * (x - 5)) ** 2),
    )
    assert judged(study, x=at, y=at).verdict == verdict


def test_a_rounded_mixed_equilibrium_agrees_and_the_others_are_shown():
    study = game(lambda x, y: x * (3 * y - 2), lambda x, y: y * (3 * x - 2), bounds=(0, 1))
    case = judged(study, x=0.667, y=0.6665)
    assert case.verdict == "agree"
    assert sorted(x for x, _ in case.tables[0].rows) == pytest.approx([0, 2 / 3, 1])


@pytest.mark.parametrize(
    ("payoffs", "verdict"), [({"a": 9, "b": 9}, "agree"), ({"a": 9, "b": 9.1}, "disagree")]
)
def test_claimed_objectives(payoffs, verdict):
    assert judged(duopoly(), payoffs, x=3, y=3).verdict == verdict


@pytest.mark.parametrize(
    ("x", "y", "verdict"), [(1.5, 2.5, "agree"), (1.5, 2.4, "disagree"), (1.5, 2.6, "disagree")]
)
def test_a_shared_constraint(x, y, verdict):
    assert judged(duopoly(row=lambda x, y: x + y <= 4), x=x, y=y).verdict == verdict


@slow
@pytest.mark.parametrize(
    ("x", "y", "verdict"), [(2, 4, "agree"), (3, 3, "agree"), (1, 4, "disagree")]
)
def test_whole_numbers(x, y, verdict):
    assert judged(duopoly(domain=pyo.Integers), x=x, y=y).verdict == verdict


@pytest.mark.parametrize(("x", "y", "player"), [(4.5, 2.25, None), (3, 3, "a"), (4.5, 2, "b")])
def test_the_one_who_errs_is_named(x, y, player):
    case = judged(duopoly(players=IN_TURN), x=x, y=y)
    assert case.verdict == ("disagree" if player else "agree")
    assert (case.deviation and case.deviation.player) == player


def test_a_follower_with_a_kink_and_a_tie_that_goes_the_leaders_way():
    study = game(lambda x, y: x * y, lambda x, y: 4 * minimum(y, 3) - x * y, IN_TURN)
    assert stochcheck.solve(study).cases[0].solver.first_stage == pytest.approx({"x": 4, "y": 3})


@slow
def test_a_followers_worst_reply_meets_its_conditions_but_does_not_count():
    # The follower goes as far from x as it can. The leader would like it to stay.
    study = game(lambda x, y: -((x - 3) ** 2) - (y - 3) ** 2, lambda x, y: (y - x) ** 2, IN_TURN)
    assert judged(study, x=3, y=3).verdict == "disagree"


@slow
@pytest.mark.parametrize(("x", "verdict"), [(4.5, "agree"), (4.6, "disagree")])
def test_rivals_under_a_random_value(x, verdict):
    # Each has the slope 6 (1 − own/10) − 1.05 − other/2, which is zero at 4.5.
    study = game(
        lambda x, y, d: 6 * minimum(x, d) - 1.05 * x - x * y / 2,
        lambda x, y, d: 6 * minimum(y, d) - 1.05 * y - x * y / 2,
        random=stats.uniform(0, 10),
    )
    assert judged(study, {"a": 0.3 * 4.5**2}, x=x, y=4.5).verdict == verdict


@pytest.mark.parametrize(
    ("share", "verdict"), [(1, "agree"), pytest.param(1.1, "disagree", marks=slow)]
)
def test_a_follower_who_moves_after_seeing(share, verdict):
    study = game(
        lambda x, y, d: (x - 1) * y,
        lambda x, y, d: (d - x) * y - y**2 / 2,
        IN_TURN,
        random=[6, 8],
        first_stage=["x"],
        recourse=lambda p, first, s: {"y": share * maximum(s["d"] - first["x"], 0)},
    )
    assert judged(study, {"a": 9, "b": 5}, x=4).verdict == verdict


@pytest.mark.parametrize(("own", "verdict"), [(0, "disagree"), (1, "agree")])
def test_a_game_against_its_centralized_model(own, verdict):
    study = game(
        lambda x, y: (9 - x) * x - (1 + own) * x * y / 2,
        lambda x, y: (9 - y) * y - (1 + own) * x * y / 2,
    )

    def model(p):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.total = pyo.Objective(
            expr=(9 - m.x) * m.x + (9 - m.y) * m.y - m.x * m.y, sense=pyo.maximize
        )
        return m

    assert stochcheck.check(study, against=Study(model=model)).verdict == verdict
    assert stochcheck.check(Study(model=model), against=study).verdict == verdict


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("games_cournot", "claim = lambda p: {'first_stage': {'quantity': {1: 27, 2: 22, 3: 15}}}"),
        ("games_stackelberg", "claim = lambda p: {'first_stage': {'first': 40, 'second': 40}}"),
        ("games_stackelberg", "claim = lambda p: {'objective': {'follower': 800}}"),
        ("robust_regret", "claim = lambda p: {'first_stage': {'order': 100}}"),
        pytest.param(
            "robust_scarf", "claim = lambda p: {'first_stage': {'order': 200}}", marks=slow
        ),
        pytest.param(
            "games_wholesale",
            "claim = lambda p: {'first_stage': {'wholesale': 6, 'order': 40}}",
            marks=slow,
        ),
    ],
)
def test_the_witness_holds_in_plain_pyomo_and_the_result_is_kept(name, spoil, tmp_path):
    (path := tmp_path / "study.py").write_text(
        f"{(GALLERY / f'{name}.py').read_text('utf-8')}\n{spoil}\n", "utf-8"
    )
    result = stochcheck.check(study := stochcheck.load(path))
    assert result.verdict == "disagree"
    assert Result.from_dict(result.to_dict()).to_dict() == result.to_dict()
    (script := tmp_path / "witness.py").write_text(witness_script(result, study), "utf-8")
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize(
    ("players", "words"),
    [
        ([{"a": ["x"], "b": ["x", "y"]}], "'x' belongs to both 'a' and 'b'"),
        ([{"a": ["x", "y"]}], "the objective 'b' has no player"),
        ([{"a": ["x"], "c": ["y"]}], "'c', which is no active objective"),
        ([{"a": ["x"], "b": ["z"]}], "PLAYERS names 'z', which is no Var"),
        ({"a": ["x"]}, "expected a list such as"),
    ],
)
def test_bad_players(players, words):
    with pytest.raises(InputError, match=words):
        stochcheck.solve(duopoly(players=players))


def test_a_variable_with_no_player():
    study = stochcheck.load(GALLERY / "games_cournot.py")

    def model(p):
        m = study.model(p, {})
        m.spare = pyo.Var()
        return m

    with pytest.raises(InputError, match="'spare' belongs to no player"):
        stochcheck.solve(replace(study, model=model))


@pytest.mark.parametrize("command", [stochcheck.value, stochcheck.extensive_form])
def test_other_commands_refuse_by_name(command):
    with pytest.raises(InputError, match="cannot be combined with `PLAYERS`"):
        command(duopoly(random=[1, 2]))


@slow
def test_a_game_with_no_equilibrium():
    study = game(
        lambda x, y: -((x - y) ** 2), lambda x, y: (x - y) ** 2, domain=pyo.Binary, bounds=None
    )
    assert "No equilibrium was found" in stochcheck.solve(study).cases[0].solver.message
    assert judged(study, x=0, y=0).verdict == "disagree"


def test_the_picture_shows_the_best_replies():
    study = replace(duopoly(), claim=lambda p: {"first_stage": {"x": 3, "y": 3}})
    x, y = stochcheck.check(study).figure().axes[0].lines[0].get_data()
    assert x == pytest.approx((9 - y) / 2)


@slow
def test_a_follower_of_two_leaders_errs():
    study = stochcheck.load(GALLERY / "games_forward_market.py")
    case = judged(study, forward={0: 20, 1: 20}, output={0: 40, 1: 41})
    assert case.verdict == "disagree"
    assert case.deviation.player in ("spot[0]", "spot[1]")  # neither is a best reply to the other
