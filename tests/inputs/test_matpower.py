import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from stochcheck.inputs.matpower import case as reader
from support.cases import bus, line, matpower, plant, triangle

CLEAN = triangle(direct=line(1, 3, r=0.01, limit=75.5))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("networks") / "net.m"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return reader.read_matpower(path)

    return read


def elements(case):
    return case.base_power, case.buses, case.branches, case.plants


def test_each_column_lands_in_its_place(read):
    case = read(
        matpower(
            [bus(700, load=-5, kind=3), bus(12, load=40, shunt=2)],
            [line(12, 700, x=-0.2, r=0.03, limit=50, tap=1.05, shift=90, angles=(-45, 0))],
            [plant(700, [2, 0, 0, 3, 0.5, 20, 7], most=80, least=-10)],
        )
    )
    assert case.buses == {
        700: reader.Bus(load=-5, shunt=0, is_reference=True),
        12: reader.Bus(load=40, shunt=2, is_reference=False),
    }
    assert vars(case.branches[0]) == {
        **{"number": 1, "start": 12, "end": 700, "resistance": 0.03, "reactance": -0.2},
        **{"rating": 50, "tap": 1.05, "shift": math.pi / 2, "angle_limits": (-math.pi / 4, 0)},
    }
    assert case.plants == (
        reader.Plant(number=1, bus=700, least=-10, most=80, segments=((7, 20),), quadratic=0.5),
    )


@pytest.mark.parametrize("angles", [(0, 0), (-360, 360), ("-Inf", "Inf"), ()])
def test_zeros_and_full_turns_mean_no_limit(read, angles):
    (branch,) = read(matpower([bus(1), bus(2)], [line(1, 2, angles=angles)])).branches
    assert (branch.rating, branch.tap, branch.angle_limits) == (math.inf, 1, (-math.inf, math.inf))


SPELLINGS = {
    "commas": lambda t: re.sub(r"(?<=\d)\t", ", ", t),
    "bare commas": lambda t: re.sub(r"(?<=\d)\t", ",", t),
    "no semicolons": lambda t: t.replace(";", ""),
    "rows on one line": lambda t: t.replace(";\n\t", "; "),
    "continued lines": lambda t: t.replace("\t220", " ... it's 220 [kV]\n 220"),
    "continued assignment": lambda t: t.replace("= [", "= ...\n ["),
    "comments": lambda t: t.replace(";\n", "; % ]; it's 'odd' ...\n% mpc.bus = [1];\n"),
    "octave comments": lambda t: t.replace(";\n", "; # note\n"),
    "block comment": lambda t: t + "%{\nmpc.baseMVA = 1;\n%{\n%}\nmpc.bus = [];\n%}\n",
    "extra columns": lambda t: re.sub(r"(?m)^(\t.*);", r"\1 7 NaN;", t),
    "exponents": lambda t: t.replace("75.5", "+7.55E+01").replace("0.01", ".1d-1"),
    "a fraction": lambda t: t.replace("75.5", "151/2"),
    "names": lambda t: t + "mpc.bus_name = {\n'50% ];'; 'O''Hare'; \"x}\"};\n",
    "another variable": lambda t: t.replace("mpc", "grid"),
    "no function line": lambda t: t.partition("\n")[2],
    "version 1": lambda t: t.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch]"),
    "an end": lambda t: t + "end\nfunction x = other\nmpc.baseMVA = 1;\n",
    "harmless code": lambda t: t + "define_constants;\n[PQ, PV, ...\n REF] = idx_bus;\nv = 3;\n",
    "empty extensions": lambda t: t + "mpc.dcline = [];\nmpc.storage = zeros(0, 17);\n",
    "an idle DC line": lambda t: t + "mpc.dcline = [1 2 0 10 10];\n",
    "DC lines switched off": lambda t: t + "mpc.dcline = [1 2 1 9 9];\nmpc.dcline(:, 3) = 0;\n",
    "a branch not taken": lambda t: t + "a = 0;\nif a\nfor k = 1:2\nrun(k)\nend\nend\n",
    "an else not taken": lambda t: t + "if 1, a = 2; else, mpc.baseMVA = 1; end\n",
    "a copy that is changed": lambda t: t + "b = mpc.bus;\nb(:, 3) = 7;\n",
    "reactive costs": lambda t: t.removesuffix("];\n") + "2 0 0 2 99 0];\n",
    "windows": lambda t: t.replace("\n", "\r\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_read_alike(read, spelling):
    assert SPELLINGS[spelling](CLEAN) != CLEAN
    assert elements(read(SPELLINGS[spelling](CLEAN))) == elements(read(CLEAN))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_read_alike(read, encoding):
    assert read(CLEAN + "% Süd\n", encoding) == read(CLEAN)


@given(st.data())
def test_any_mix_of_separators_reads_alike(read, data):
    gaps = st.sampled_from([" ", "\t", ", ", " , ", " ...\n", " ... note\n\t"])
    ends = st.sampled_from([";\n", "\n", "; ", ";\n\n", " % 1 2 3\n", ",;\n"])
    text = re.sub(r"(?<=\d)\t", lambda _: data.draw(gaps), CLEAN)
    text = re.sub(r"(?<=\d);\n(?=[\t\]])", lambda _: data.draw(ends), text)
    assert elements(read(text)) == elements(read(CLEAN))


@given(st.integers(0, len(CLEAN) - 3))
def test_a_file_cut_short_is_refused(read, length):
    with pytest.raises(InputError, match=r"net\.m"):
        read(CLEAN[:length])


def test_elements_out_of_service_are_left_out_and_keep_their_numbers(read):
    case = read(
        matpower(
            [bus(1), bus(2), bus(3, load=9, kind=4)],
            [line(1, 2, x=0, status=0), line(2, 3), line(1, 2)],
            [plant(1, [2, 0, 0, 4, 1, 0, 0, 0], status=0), plant(3), plant(2, cost=33)],
        )
    )
    assert list(case.buses) == [1, 2]
    assert [branch.number for branch in case.branches] == [3]
    assert [(each.number, each.segments) for each in case.plants] == [(3, ((0, 33),))]
    assert "1 of 3 branches" in case.notes[0]
    assert "9 MW at bus 3" in case.notes[1]


@pytest.mark.parametrize(
    ("row", "segments"),
    [
        ([1, 0, 0, 3, 0, 0, 50, 500, 100, 1500], ((0, 10), (-500, 20))),
        ([1, 0, 0, 3, 10, 100, 20, 200, 30, 300, 0, 0], ((0, 10),)),
        ([2, 0, 0, 4, 0, 0, 5, 1], ((1, 5),)),
        ([2, 0, 0, 1, 6, 0, 0], ((6, 0),)),
    ],
)
def test_costs_become_segments(read, row, segments):
    assert read(triangle(plants=[plant(1, row)])).plants[0].segments == segments


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (triangle(side=line(2, 9)), "no bus 9"),
        (triangle(side=line(2, 2)), "two different buses"),
        (triangle(side=line(2, 3, limit=-1)), "rateA = -1"),
        (triangle(side=line(2, 3, angles=(5, -5))), "angmin is 5"),
        (triangle(side=line(2, 3, x="NaN")), "x is 'NaN'"),
        (triangle(side=line(2, 3, x="1/0")), "x is '1/0'"),
        (triangle(side=line(2, 3, x="0.3 - 0.2")), "mpc.branch is computed"),
        (triangle(side=line(2, 3)[1:]), "12 columns, but row 1 has 13"),
        (triangle(buses=[bus(1), bus(2), bus(2)]), "bus 2 is listed twice"),
        (triangle(buses=[bus(1), bus(2), bus(2.5)]), "bus_i is 2.5"),
        (triangle(buses=[bus(1), bus(2), bus(3, kind=7)]), "type is 7"),
        (triangle(plants=[plant(1, most=5, least=6)]), "Pmin is 6"),
        (triangle(plants=[plant(1, [2, 0, 0, 4, 1, 0, 5, 0])]), "cubic"),
        (triangle(plants=[plant(1, [2, 0, 0, 3, -1, 5, 0])]), "not convex"),
        (triangle(plants=[plant(1, [2, 0, 0, 3, 5, 0])]), "c0 is column 7"),
        (triangle(plants=[plant(1, [1, 0, 0, 3, 0, 0, 1, 9, 2, 10])]), "slope falls at 1 MW"),
        (triangle(plants=[plant(1, [1, 0, 0, 2, 5, 0, 5, 9])]), "rising outputs"),
        (triangle(plants=[plant(1, [3, 0, 0, 1, 0])]), "model is 3"),
        (CLEAN.replace(".", ",").replace("mpc,", "mpc."), "decimal commas"),
        (CLEAN.replace("= 100", "= 0"), "baseMVA is '0'"),
        (CLEAN + "mpc.gencost = [];", "0 rows for 1 generators"),
        (CLEAN + "mpc.dcline = [1 2 1 10 10];", "line 20.*DC line from bus 1 to bus 2"),
        (CLEAN + "mpc.A = sparse(1, 1, 1);", "mpc.A describes user-defined constraints"),
        (CLEAN + "mpc.if.map = [1 2];", "interface flow limits"),
        (CLEAN + "mpc.reserves.req = 10;", "reserve"),
        (CLEAN + "mpc.storage = [1 2];", "storage"),
        (CLEAN + "mpc = scale_load(2, mpc);", "savecase"),
        (CLEAN.replace("0.9;\n];", "0.9;\n] * 2;"), "mpc.bus is computed"),
        ("", "no mpc.baseMVA"),
    ],
    ids=lambda value: value if len(value) < 80 else "",
)
def test_what_cannot_be_used_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_too_many_buses_are_refused(read):
    with pytest.raises(InputError, match="limit is 20,000"):
        read(matpower([bus(number) for number in range(reader.MOST_BUSES + 1)]))


def changed(read, statements):
    return read(CLEAN + "define_constants;\n" + statements)


def test_ohms_and_kilowatts_are_converted(read):
    case = read(
        matpower([bus(1), bus(2, load=1200)], [line(1, 2, r=48.4, x=96.8)])
        + "[a, b, c, d, NUMBER, KIND, P, Q, e, f, g, h, i, KV] = idx_bus;\n"
        + "volts = mpc.bus(1, KV) * 1e3; power = mpc.baseMVA * 1e6;\n"
        + "mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / (volts^2 / power);\n"
        + "mpc.bus(:, [P, Q]) = mpc.bus(:, [P, Q]) / 1e3;\n"
    )
    assert (case.branches[0].resistance, case.branches[0].reactance) == pytest.approx((0.1, 0.2))
    assert case.buses[2].load == 1.2
    assert "2 statements" in case.notes[1]


@pytest.mark.parametrize(
    ("statements", "load"),
    [
        (
            "pf = 0.8; mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));"
            "mpc.bus(:, PD) = mpc.bus(:, QD);",
            54,
        ),
        ("mpc.bus(end, PD) = -2^2 + 2^3^2;", 60),
        ("mpc.bus(2:end, PD:QD) = 2.*mpc.bus(2:end, PD:QD)./3;", 60),
        ("mpc.bus(3, PD) = 10^-1 - 8/4/2 - 1;", -1.9),
        ("mpc.bus(:, PD) = [1 2 -3];", -3),
        ("mpc.bus(2:3, 3:4) = [1, 2; -3, 4];", -3),
        ("k = 2; k = k * k; mpc.bus(3, PD) = k; k = 9;", 4),
        (
            "if 0\nmpc.bus(3, PD) = 1;\nelse\nmpc.bus(3, PD) = 2;\nend\nmpc.bus(3, 3) = "
            "mpc.bus(3, 3) + 5;",
            7,
        ),
        ("b = mpc.bus; b(3, PD) = 11; mpc.bus = b;", 11),
    ],
)
def test_arithmetic_follows_matlab(read, statements, load):
    assert changed(read, statements).buses[3].load == pytest.approx(load)


def test_angle_limits_keep_their_columns_among_the_names(read):
    case = read(
        CLEAN
        + "[a b c d e f g h i j k PF l m n o p LOW HIGH] = idx_brch;\n"
        + "mpc.branch(1, [LOW HIGH]) = [-90 180];"
    )
    assert case.branches[0].angle_limits == (-math.pi / 2, math.pi)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("mpc.bus(:, PD) = rand(3, 1);", "'rand' is not known"),
        ("k = find(1); mpc.bus(k, PD) = 1;", "'find' is not known"),
        ("mpc.bus(4, PD) = 1;", "subscript 4"),
        ("mpc.bus(3, :) = [];", "differ in size"),
        ("mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, PD);", "cell by cell"),
        ("mpc.bus(:, PD) = 1 / mpc.bus(:, PD);", "cell by cell"),
        ("mpc.bus(:, [PD - 1]) = 1;", "'-' is not understood"),
        ("mpc.bus(:, PD) = sqrt(-1);", "not a number"),
        ("mpc.bus(3) = 1;", "not understood"),
        ("mpc.bus(1, 3) = " + "(" * 900 + "1" + ")" * 900, "too long"),
        ("mpc.bus(1, 3) = repmat(1, 99999, 99999);", "too much"),
        ("for k = 1:3, mpc.bus(k, PD) = 1; end", "neither data"),
        ("if 0, a = 1; elseif 1, mpc.bus(1, 3) = 1; end", "further conditions"),
        ("system('ls')", "neither data"),
    ],
    ids=lambda text: text[:40],
)
def test_other_statements_are_refused_at_their_line(read, statement, cause):
    with pytest.raises(InputError, match=f"line 21: .*{cause}.*savecase"):
        changed(read, statement)


@given(st.text("()[]:,+-*/^.e12 PD", max_size=12))
def test_any_formula_is_read_or_refused(read, formula):
    try:
        case = changed(read, f"mpc.bus(3, PD) = {formula};")
    except InputError as error:
        assert "net.m, line" in str(error)
    else:
        assert math.isfinite(case.buses[3].load)


SOLVED = matpower([bus(1), bus(2)], [[*line(1, 2, angles=(-10, 0.3)), 10, -0.2]], [plant(1)])


@pytest.mark.parametrize(
    "text",
    [
        SOLVED.replace("'2'", "'1'"),
        SOLVED.replace("mpc.version = '2';", ""),
        SPELLINGS["version 1"](SOLVED.replace("mpc.version = '2';", "")),
    ],
    ids=["stated", "by its columns", "by its results"],
)
def test_version_1_has_flows_where_version_2_has_angle_limits(read, text):
    assert read(text).branches[0].angle_limits == (-math.inf, math.inf)
    assert read(SOLVED).branches[0].angle_limits == (math.radians(-10), math.radians(0.3))


def test_the_line_offered_for_missing_costs_works(read):
    text = triangle(plants=[plant(1), plant(2)]).partition("mpc.gencost")[0]
    with pytest.raises(InputError, match="2 generators but no") as caught:
        read(text)
    offered = re.search(r"mpc\.gencost = .*?;", str(caught.value))[0]
    assert [each.segments for each in read(text + offered).plants] == [((0, 30),)] * 2
