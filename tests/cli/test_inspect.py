import json
import tomllib

import pytest

from stochcheck.cli.main import run
from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec
from support.cases import triangle
from support.layouts import HOURS, ISO, LAYOUTS, PLAIN, rows, value
from support.tables import workbook


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def inspect(content, *options, name="data", code=0):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        assert run(["inspect", name, *options]) == code
        return capsys.readouterr()

    return inspect


FILES = {
    "plain": PLAIN,
    "a grid": LAYOUTS["across, clocks"][0],
    "a table above": LAYOUTS["a table above"][0],
    "period codes": LAYOUTS["periods by initials"][0],
    "ends": rows("time,v", "{e:%Y-%m-%d %H:%M},{v}"),
    "long": rows("time,area name,v", ISO + ',"a""b",{v}\n' + ISO + ",c,1.5"),
    "odd names": rows("n,time,\x1b[31m\\€", "7," + ISO + ",{v}"),
    "sheets": workbook(
        notes=[["time", "v"], [HOURS[0], 1]], data=[["time", "v"], *([t, value(t)] for t in HOURS)]
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_the_line_that_is_shown_reads_the_series(inspect, tmp_path, name):
    shown = inspect(FILES[name]).out
    assert "\x1b" not in shown
    line = shown.partition("For a case file:\n")[2].splitlines()[0]
    (tmp_path / "plain").write_text(PLAIN)
    specs = {
        "a": SeriesSpec(**tomllib.loads(f"price = {line}")["price"]),
        "b": SeriesSpec(file="plain", column="v"),
    }
    assert read_joined(specs, tmp_path).values["a"] == pytest.approx(list(map(value, HOURS)))


def test_columns_times_and_gaps(inspect):
    content = "t,area,v\n" + "".join(
        f"2023-05-14 {hour:02}:00,x,{number}\n"
        for hour, number in [(0, 1), (1, 2), (2, ""), (3, 3), (4, 4), (7, 5)]
    )
    found = json.loads(inspect(content, "--json", "-").out)
    assert [
        (one["name"], one["holds"], one["missing"], one["mean"]) for one in found["columns"]
    ] == [
        ("t", "time", 0, None),
        ("area", "text", 0, None),
        ("v", "numbers", 1, pytest.approx(3)),
    ]
    times = found["times"]
    assert (times["last"], times["step_seconds"]) == ("2023-05-14T07:00:00", 3600)
    assert [tuple(gap.values()) for gap in times["longest_gaps"]] == [
        ("2023-05-14T02:00:00", 1),
        ("2023-05-14T05:00:00", 2),
    ]
    assert "2 gaps, of 3 steps in all" in inspect(content).out


def test_a_doubt_is_shown_beside_the_columns_and_a_key_settles_it(inspect):
    content = "t,v\n01/02/2024,1\n02/02/2024,2\n"
    refused = inspect(content, code=2)
    assert "numbers" in refused.out
    assert "dayfirst" in refused.err
    settled = inspect(content, "--set", "dayfirst=true", "--set", "timezone=Asia/Tokyo").out
    assert '{ file = "data", column = "v", dayfirst = true, timezone = "Asia/Tokyo" }' in settled


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PLAIN, ["--set", "dayfrist=true"], "Did you mean 'dayfirst'"),
        (PLAIN, ["--set", "rows=-1"], "rows is -1"),
        (PLAIN, ["--column", "w"], "no column 'w'"),
        (PLAIN, ["--json", "data"], "data"),
        ("a,b\nx,y\n", [], "data"),
    ],
    ids=range(5),
)
def test_bad_input_exits_2(inspect, content, options, message):
    assert message in inspect(content, *options, code=2).err


def test_a_network_is_summed_up(inspect):
    shown = inspect(triangle(), name="net.m").out
    assert "loads add up to 90 MW" in shown
    assert 'network = { file = "net.m" }' in shown
