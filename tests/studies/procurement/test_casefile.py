import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from stochcheck.studies.new import write_new
from stochcheck.studies.procurement import casefile
from stochcheck.studies.procurement.study import from_case_file
from support.cases import EXAMPLES, PAPER, SMALL, case_study, checked, planned, source, triangle

CLEAN = SMALL + source()
SERIES = '{ file = "t.csv", column = "a" }'


@pytest.mark.parametrize(
    ("theta", "capacity", "profit"),
    [
        ('"uniform"', 300.53214, 62.19451),
        ('{ distribution = "uniform", loc = 0, scale = 1 }', 300.53214, 62.19451),
        ('{ distribution = "beta", a = 2, b = 5 }', 585.74559, 62.499427),
        ("{ edges = [0, 0.2, 0.6, 1], probabilities = [0.5, 0.3, 0.2] }", 372.6354, 59.0398),
    ],
)
def test_distributions_give_the_reference_values(tmp_path, theta, capacity, profit):
    claim = planned(case_study(tmp_path, PAPER + source(theta=theta))).claim
    assert (claim.first_stage["capacity[wind]"], claim.objective) == pytest.approx(
        (capacity, profit), rel=2e-7
    )


@pytest.mark.parametrize(
    "theta",
    [
        "0.4",
        "{ edges = [0.1, 0.2, 0.6, 0.9], probabilities = [0.5, 0, 0.5] }",
        '{ distribution = "bernoulli", p = 0.3 }',
        '{ distribution = "triang", c = 0.3 }',
    ],
)
def test_each_kind_of_theta_agrees(tmp_path, theta):
    assert checked(case_study(tmp_path, SMALL + source(theta=theta))).verdict == "agree"


@pytest.mark.parametrize("name", ["one-source", "wind-solar"])
def test_the_examples_agree(name):
    assert checked(from_case_file(EXAMPLES / f"{name}.toml")).verdict == "agree"


def test_the_template_agrees(tmp_path):
    assert checked(from_case_file(write_new(tmp_path / "new.toml"))).verdict == "agree"


def test_parameters_are_the_numbers_that_the_file_states(tmp_path):
    assert case_study(tmp_path, CLEAN).cases == {
        "case": {"alpha": 0.07, "beta": 0.1762, "formulation": "price"}
    }
    study = from_case_file(EXAMPLES / "wind-solar.toml")
    assert list(study.cases["wind-solar"]) == ["alpha[wind]", "alpha[solar]", "formulation"]
    assert list(study.ranges) == ["alpha[wind]", "alpha[solar]"]


def test_every_file_is_listed_and_accounted_for():
    study = from_case_file(EXAMPLES / "wind-solar.toml")
    names = ["wind-solar.toml", "synthetic-week.csv", "synthetic-users.csv"]
    assert [path.name for path in study.files] == names
    notes = " ".join(planned(study).notes)
    assert all(words in notes for words in (*names[1:], "168 rows joined"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_alike(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_text("a\n0.2\n0.7\n")
    text = SMALL + source("Süd", theta="{ file = 'data/t.csv', column = 'a' }")
    clean = planned(case_study(tmp_path, text))
    saved = text.replace("\n", "\r\n").replace("/", "\\")
    (tmp_path / "case.toml").write_bytes(saved.encode(encoding))
    case = planned(from_case_file(tmp_path / "case.toml"))
    assert (case.claim, case.tables) == (clean.claim, clean.tables)
    assert ("read as windows-1252" in case.notes[0]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\u00a0=\u00a0"),
        ("[[source]]", "[source]"),
        ("[users]", '[users]\ndemand = "Exponential"'),
    ],
)
def test_harmless_slips_read_alike(tmp_path, old, new):
    clean = planned(case_study(tmp_path, CLEAN))
    assert planned(case_study(tmp_path, CLEAN.replace(old, new))) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[users]", "[user]", "no key 'user'. Did you mean 'users'"),
        ("cost", "cots", r"source\['wind'\]: there is no key 'cots'. Did you mean 'cost'"),
        ("cost = 0.07", "", r"source\['wind'\].cost is missing"),
        ("0.07", "0", "cost is 0; it must be greater than 0"),
        ("0.07", "nan", "cost is nan; it must be a finite number"),
        ("0.07", '"0.07"', "cost is '0.07'; it must be a valid number"),
        ("0.07", "true", "cost is True"),
        ("0.07", "0,07", "line 8.*decimals with a point"),
        ("2.5, 4", "2.5", "xi has length 3 and phi has length 2"),
        ("2.5", "-2.5", r"users.phi\[2\] is -2.5"),
        ("[10, 20, 15]", "[]", r"users.xi is \[\]"),
        ("[users]", '[users]\npreset = "paper"', "only one of"),
        ("[users]", '[users]\ndemand = "linaer"', "users.demand: .* Did you mean 'linear'"),
        ("[users]", "[users]\nsheet = 1", "none is named"),
        ("[users]", "[users]\nbus = 1", r"users.bus is set, but there is no \[network\]"),
        ("[users]", f"[users]\nxi_factor = {SERIES}", "xi_factor is 0 at row 2"),
        (
            "[users]",
            "version = 2\nlater = 1\n[users]",
            "version is 2; this release reads version 1",
        ),
        ("[users]", "network = 'a.m'\n[users]", "network is 'a.m'; it must be a table"),
        ("xi = [10, 20, 15]\nphi = [1, 2.5, 4]", "", r"\[users\] needs xi and phi"),
        ("[spot]\nprice = 0.1762", "", r"\[spot\] is missing"),
        ("0.1762", "inf", "spot.price is inf"),
        ("0.1762", '{ file = "t.csv" }', "spot.price.column is missing"),
        ("0.1762", '{ file = "t.csv", colum = "a" }', "Did you mean 'column'"),
        ("0.1762", SERIES.replace("t.csv", "tt.csv"), "spot.price: .*Did you mean 't.csv'"),
        (source(), "", r"\[\[source\]\] is missing"),
        (source(), source() * 2, "two sources have the name 'wind'"),
        (source(), source() * 101, "limit is 100"),
        ("'''wind'''", '"a\\u001b[2J"', "printable"),
        ('"uniform"', "uniform", "Put text in quotes"),
        ('"uniform"', '"unifrom"', "Did you mean 'uniform'"),
        ('"uniform"', "1.5", "theta is 1.5"),
        ('"uniform"', "0", "theta is always 0"),
        ('"uniform"', SERIES, r"source\['wind'\].theta: .*2 is outside \[0, 1\].*capacity"),
        ('"uniform"', '{ distributon = "beta" }', "Did you mean 'distribution'"),
        ('"uniform"', '{ distribution = "norm" }', r"must stay within \[0, 1\]"),
        ('"uniform"', '{ distribution = "beta", a = 2 }', "needs b"),
        ('"uniform"', '{ distribution = "beta", a = 2, b = -1 }', "does not allow"),
        ('"uniform"', '{ distribution = "beta", a = 2, b = "5" }', "theta.b is '5'"),
        ('"uniform"', '{ distribution = "beta", alpha = 2 }', "no key 'alpha'"),
        ('"uniform"', "{ edges = [0, 1] }", "theta.probabilities is missing"),
        ('"uniform"', "{ edges = [0, 2], probabilities = [1] }", r"edges\[2\] is 2"),
        ('"uniform"', "{ edges = [1, 0], probabilities = [1] }", "rising"),
        ('"uniform"', "{ edges = [0, 0.5, 1], probabilities = [1] }", "need 2 probabilities"),
        ('"uniform"', "{ edges = [0, 1], probabilities = [0.9] }", "add up to 0.9"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named_with_their_file(tmp_path, old, new, message):
    (tmp_path / "t.csv").write_text("a\n2\n0\n")
    with pytest.raises(InputError, match=r"case\.toml.*" + message):
        case_study(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (source(), "", r"source\['wind'\].bus is missing"),
        (source(at=5), "", "no bus 5 in service. The nearest is 3"),
        ("[users]\nxi = 1\nphi = 1\n", "", "users.bus is missing"),
        ("[users]\nxi = 1\nphi = 1\nbus = [1, 2]\n", "", "length 2, for 1 users"),
        ("[users]\nfile = 'u.csv'\nbus = 1\n", "", "u.csv has buses too"),
        ("[users]\ndemand = 'linear'\n", "", "needs xi and phi"),
        ("[spot]\nprice = 1\n", "", "spot.bus is missing"),
        ("", "susceptance = 'PowerModel'", "Did you mean 'powermodels'"),
        ("", "responsive = { reference_price = 30, elasticity = 0 }", "elasticity is 0"),
        ("", "responsive = { elasticity = -1 }", "reference_price is missing"),
    ],
)
def test_mistakes_on_a_network_are_named(tmp_path, text, keys, message):
    (tmp_path / "u.csv").write_text("xi,phi,bus\n1,1,2\n")
    with pytest.raises(InputError, match=message):
        case_study(tmp_path, text, triangle(), keys)


def test_too_many_varying_curves_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("a\n" + "1\n" * (casefile.MOST_CURVES // 100 + 1))
    with pytest.raises(InputError, match="limit of 25,000,000 curves"):
        case_study(tmp_path, PAPER.replace("[spot]", f"xi_factor = {SERIES}\n[spot]") + source())


ODD_VALUES = ["[]", "{}", "[[1]]", "[{}]", "''", "-inf", "1979-05-27", "false", "9" * 400, "{a=1}"]


@given(
    st.sampled_from([row for row in CLEAN.splitlines() if "=" in row]), st.sampled_from(ODD_VALUES)
)
def test_a_value_of_the_wrong_kind_is_an_input_error(tmp_path_factory, row, value):
    key = row.split()[0]
    with pytest.raises(InputError, match=key):
        case_study(tmp_path_factory.mktemp("case"), CLEAN.replace(row, f"{key} = {value}"))
