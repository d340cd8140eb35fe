"""MPS, LP and NL: what they mean, what is refused, and that writing and reading undo each other."""

import gzip
import math
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import stochcheck
from stochcheck import InputError
from stochcheck.formats import source
from stochcheck.formats.from_pyomo import from_pyomo, own_name
from stochcheck.formats.lp import read_lp
from stochcheck.formats.matrix import Matrix, OrderedSet
from stochcheck.formats.mps import read_mps
from stochcheck.formats.nl import read_nl
from stochcheck.formats.smps import Smps
from stochcheck.formats.source import Source
from stochcheck.formats.to_pyomo import to_pyomo
from stochcheck.formats.write import lp_text, mps_text, nl_texts
from support.model_files import BAKERY, CAN, CORE, EVERY_SECTION, STOCH, TIME

INF = math.inf
READERS = {"mps": read_mps, "lp": read_lp, "nl": read_nl}


def text(content, suffix="txt"):
    return Source(Path(f"no-such-folder/model.{suffix}"), content)


def read(suffix, content):
    return READERS[suffix](text(content, suffix))


def meaning(matrix):
    """What a model says, whatever its names, and however its limits are shared among rows."""
    rows = []
    for k, entries in enumerate(matrix.by_row()):
        body = {c: v for c, v in entries.items() if v}, matrix.products.get(k, {})
        limits = (">", matrix.row_lower[k]), ("<", matrix.row_upper[k])
        rows += [(body, limit) for limit in limits if math.isfinite(limit[1])] if k else [body]
    kinds = (
        matrix.integer,
        matrix.semi,
        [(s.level, sorted(s.weights, key=s.weights.get)) for s in matrix.sets],
    )
    return matrix.sense, matrix.constant, matrix.lower, matrix.upper, rows, kinds


def test_every_section_of_mps():
    m = read("mps", EVERY_SECTION)
    assert (m.sense, m.constant, m.rows) == (-1, 7, ["gain", "less", "more", "up", "down"])
    assert (m.row_lower[1:], m.row_upper[1:]) == ([1, 0.1, 2, 1], [4, 0.3, 3, 2])
    assert m.lower == [-INF, 0, 2, -INF, -INF, 0, 3, 2]
    assert m.upper == [-1, 1, INF, INF, 5, 1, 3, 9]
    assert (m.integer, m.semi, m.by_row()[2]) == ({1, 2, 5}, {7}, {0: 10})
    assert m.products == {0: {(0, 0): -2, (0, 3): 1}, 1: {(3, 4): 1}}
    assert m.sets == [OrderedSet("set", 2, {3: 2, 0: 1, 4: 3})]
    assert len(m.notes) == 3


def test_fixed_names_may_hold_spaces_and_keep_them(saved):
    spaced = CORE.replace("now ", "no w").replace("need", "n 17").replace("late", "x[1]")
    (case,) = stochcheck.solve(saved("shop.MPS.gz", gzip.compress(spaced.encode()))).cases
    assert case.solver.first_stage == pytest.approx({"no w": 1, "x[1]": 0}, abs=1e-9)


def test_a_file_may_be_shifted_and_may_repeat_a_side():
    shifted = "".join(f" {line}\n" for line in CORE.splitlines())
    repeated = CORE.replace("ENDATA", " RHS need 1\nENDATA")
    assert read("mps", shifted) == read("mps", repeated) == read("mps", CORE)
    with pytest.raises(InputError, match="two values"):
        read("mps", CORE.replace("ENDATA", " RHS need 2\nENDATA"))


def test_the_ways_to_write_lp():
    m = read(
        "lp",
        "\\* two\n lines *\\\nMAX 2x + 3e1 y[1,a] - x + [ x^2 - 4 x * gen ]/2 + 1\ns.t.\n"
        " -2 <= x - gen + 1 <= 5\n c1: bin\n + x => -1e30\nbounds\n x free\n -inf <= gen <= 4\n"
        " 2 >= bin\nbinaries\n bin\ngenerals\n gen\n x\nsos\n s: S1:: x:1 gen:2\nend\n",
    )
    assert list(m.columns) == ["x", "y[1,a]", "gen", "bin"]
    assert m.by_row() == [{0: 1, 1: 30}, {0: 1, 2: -1}, {3: 1, 0: 1}]
    assert (m.products, m.constant) == ({0: {(0, 0): 0.5, (0, 2): -2}}, 1)
    assert (m.rows[1:], m.row_lower[1:], m.row_upper[1:]) == (["c1_", "c1"], [-3, -INF], [4, INF])
    assert (m.lower, m.upper, m.integer) == ([-INF, 0, -INF, 0], [INF, INF, 4, 1], {0, 2, 3})


@pytest.mark.parametrize(
    ("declared", "objective"),
    [("Semi-continuous\n x", 4), ("SOS\n s: S1:: x:1 y:2", 5), ("", 3)],
)
def test_discrete_choices_are_heeded(saved, declared, objective):
    model = "min\n x + 4 y\nst\n x + y >= 1\n z = 0\nbounds\n {} <= x <= 9\n{}\nend\n"
    lower = {4: 5, 5: 5, 3: 3}[objective]
    found = stochcheck.solve(saved("m.lp", model.format(lower, declared))).cases[0].solver
    assert found.objective == pytest.approx(objective)
    assert set(found.first_stage) == {"x", "y", "z"}


def test_nl_with_a_defined_variable_and_names(saved):
    saved("can.col", "r\nh\n")
    found = stochcheck.solve(saved("can.nl", CAN)).cases[0].solver
    assert (found.objective, found.first_stage["r"]) == pytest.approx((150, 5))


def test_nl_gives_back_what_pyomo_wrote(saved):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8), bounds=(0, 4), domain=lambda _, k: pyo.Integers if k % 2 else pyo.Reals)
    x = m.x
    m.shared = pyo.Expression(expr=pyo.sin(x[0] * x[1]) + 2 * x[6])
    m.a = pyo.Constraint(expr=m.shared**2 + abs(x[2] - 3) / pyo.sqrt(x[3]) + x[7] <= 9)
    choice = pyo.Expr_if(x[4] <= 1, pyo.atan(x[5]), -pyo.log10(x[4]))
    m.o = pyo.Objective(expr=pyo.exp(m.shared) + choice + 3, sense=pyo.maximize)
    paths = {suffix: saved(f"m{suffix}", body) for suffix, body in nl_texts(m, own_name).items()}
    again = to_pyomo(read_nl(Source(paths[".nl"])))
    for k in x:
        twin = again.find_component(f"x[{k}]")
        x[k].value = twin.value = 1 + k % 3
        assert twin.is_integer() == x[k].is_integer()
    (row,) = again.component_data_objects(pyo.Constraint)
    assert (row.name, row.uslack()) == ("a", pytest.approx(m.a.uslack()))
    assert (again.objective(), again.objective.sense) == (pytest.approx(m.o()), pyo.maximize)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "said"),
    [
        ("mps", "1D1", "1_0", "line 12: '1_0'"),
        ("mps", "1D1", "nan", "line 12: 'nan'"),
        ("mps", "a         more", "a         mure", "line 12: .*Did you mean 'more'"),
        ("mps", "a         more", "a         less", "line 12: .* already"),
        ("mps", "    SET       down", "    TWO       down", "line 25: a second set"),
        ("mps", "SOS\n S2", "INDICATORS\n S2", "'INDICATORS' is not supported"),
        ("mps", "QUADOBJ", "QMATRIX", "not symmetric"),
        ("mps", "ENDATA", "ENDATA\nQUADOBJ", "more follows"),
        ("lp", "+ cakes <= 6", "<= 6 cakes", "line 5: 'cakes'"),
        ("lp", "+ cakes <= 6", "cakes <= 6", "line 5: 'cakes'"),
        ("lp", "+ cakes <= 6", "= 1 -> cakes <= 6", "indicator"),
        ("lp", "0.5 dough", "0.5.1 dough", "line 3"),
        ("lp", "0.5 dough", "[ dough ^ 2 ]", "/ 2"),
        ("lp", "Bounds", "Lazy Constraints", "'Lazy Constraints' is not supported"),
        ("nl", "2 250", "5 1 1", "complementarity"),
        ("nl", "o5", "o64", "line 12: .*'o64' is not supported"),
        ("nl", "o5", "o16\n" * 200 + "o5", "nested"),
    ],
)
def test_a_fault_is_named_with_its_line(suffix, old, new, said):
    content = {"mps": EVERY_SECTION, "lp": BAKERY, "nl": CAN}[suffix]
    with pytest.raises(InputError, match=said):
        read(suffix, content.replace(old, new))


@pytest.mark.parametrize(
    ("suffix", "content"), [("mps", EVERY_SECTION), ("lp", BAKERY), ("nl", CAN)]
)
def test_a_file_that_is_cut_anywhere_is_refused(suffix, content):
    for end in range(len(content) - 1):
        with pytest.raises(InputError, match=r"line \d+"):
            read(suffix, content[:end])


def test_the_limit_holds_after_unpacking(saved, monkeypatch):
    packed = gzip.compress(b" " * 5000)
    with pytest.raises(InputError, match="cut off or damaged"):
        stochcheck.load(saved("cut.lp.gz", packed[:-9]))
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="once it is unpacked"):
        stochcheck.load(saved("large.lp.gz", packed))


WORDS = ["", "\n", " ", "-", "1e999", "inf", "0", "7", "RHS", "S1", "[", ":", "é", "BL", "UP", "v9"]


@settings(max_examples=600, derandomize=True, deadline=None)
@given(
    st.integers(0, 4),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(WORDS)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_model_or_a_clear_error(which, edits):
    contents = [EVERY_SECTION, BAKERY, CAN, TIME, STOCH]
    for place, length, word in edits:
        at = int(place * len(contents[which]))
        contents[which] = contents[which][:at] + word + contents[which][at + length :]
    try:
        if which < 3:
            assert to_pyomo(read(list(READERS)[which], contents[which])).nvariables()
        else:
            assert Smps(text(CORE), *map(text, contents[3:])).uncertainty
    except InputError as error:
        assert "line" in str(error) or "semi-continuous" in str(error)


NUMBERS = st.integers(-4000, 4000).map(lambda n: n / 100)
VALUES = st.floats(-1e9, 1e9).filter(lambda v: abs(v) > 1e-6)
LIMITS = st.tuples(NUMBERS | st.just(-INF), NUMBERS | st.just(INF)).map(sorted)
NAMES = st.sampled_from(
    ["x", "x[1,a b]", "x(1,a_b)", "17", "end", "RHS", "S1", "e1", "inf", "*", "é"]
)


@st.composite
def matrices(draw, is_plain=False):
    m = Matrix(sense=draw(st.sampled_from([1, -1])), constant=draw(NUMBERS))
    for name in draw(st.lists(NAMES, min_size=1, max_size=5, unique=True)):
        m.column(name, *draw(LIMITS))
    columns = st.integers(0, len(m.columns) - 1)
    m.integer = draw(st.sets(columns))
    for name in draw(st.lists(NAMES, max_size=4, unique=True)):
        if (limits := draw(LIMITS)) != [-INF, INF]:
            m.add_row(name, *limits)
    for row in range(len(m.rows)):
        m.add_entries(row, draw(st.dictionaries(columns, VALUES, min_size=1)))
        if not is_plain and draw(st.booleans()):
            m.add_product(row, draw(columns), draw(columns), draw(VALUES))
    if not is_plain:
        m.semi = {k for k in draw(st.sets(columns)) if math.isfinite(m.upper[k])}
        m.sets = [OrderedSet("s", 2, {k: k + 1.0 for k in draw(st.sets(columns, min_size=1))})]
    return m


@settings(max_examples=60, derandomize=True, deadline=None, phases=[Phase.generate])
@given(matrices())
def test_writing_and_reading_give_the_same_problem(matrix):
    assert meaning(read("mps", mps_text(matrix))) == meaning(matrix)
    assert meaning(read("lp", lp_text(matrix))) == meaning(matrix)
    matrix.semi = set()
    again = from_pyomo(to_pyomo(matrix))
    assert (again.columns, meaning(again)) == (matrix.columns, meaning(matrix))


@settings(max_examples=40, derandomize=True, deadline=None, phases=[Phase.generate])
@given(matrices(is_plain=True), st.sampled_from(["mps", "lp"]))
def test_highs_reads_what_is_written_and_the_other_way(tmp_path_factory, matrix, suffix):
    ours, theirs = (tmp_path_factory.getbasetemp() / name for name in (f"a.{suffix}", "b.mps"))
    ours.write_text({"mps": mps_text, "lp": lp_text}[suffix](matrix), "utf-8")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(ours)) != highspy.HighsStatus.kError
    found = highs.getLp()
    assert (found.col_lower_, found.col_upper_) == (matrix.lower, matrix.upper)
    assert (found.offset_, int(found.sense_)) == (matrix.constant, matrix.sense)
    highs.writeModel(str(theirs))
    again = read_mps(Source(theirs))
    assert again.integer == matrix.integer
    for one, other in zip(meaning(again)[4][1:], meaning(matrix)[4][1:], strict=True):
        assert one[0][0] == pytest.approx(other[0][0])
        assert one[1] == (other[1][0], pytest.approx(other[1][1]))
