"""One series from several files, archives and Parquet."""

import gzip
import zipfile
from io import BytesIO

import pandas as pd
import pytest

from stochcheck.core.errors import InputError
from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec
from stochcheck.inputs.tables import files, grid, parquet
from support.layouts import GRID, HOURS, ISO, PLAIN, across, rows, value
from support.tables import read, values, workbook

TRUTH = list(map(value, HOURS))
FRAME = pd.DataFrame({"time": HOURS, "v": TRUTH})


def hours(start, stop, header="time,v", form=ISO + ",{v}"):
    return rows(header, form, times=HOURS[start:stop])


def zipped(members):
    content = BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def from_files(folder, contents, file):
    for name, text in contents.items():
        (folder / name).write_text(text)
    return read_joined({"x": SeriesSpec(file=file, column="v")}, folder).values["x"].tolist()


@pytest.mark.parametrize("file", ["p-*.csv", ["p-10.csv", "p-?.csv", "p-2.csv"]])
def test_files_that_overlap_and_differ_in_dialect_make_one_series(tmp_path, file):
    contents = {
        "p-1.csv": hours(0, 30),
        "p-2.csv": hours(29, 50, "v;time", "{c};{t:%d.%m.%Y %H:%M}"),
        "p-10.csv": hours(50, 72),
    }
    assert from_files(tmp_path, contents, file) == TRUTH


def test_files_without_times_follow_their_numbers(tmp_path):
    assert from_files(tmp_path, {"p10": "v\n3\n", "p2": "v\n1\n2\n"}, "p*") == [1, 2, 3]


def test_a_name_that_exists_is_no_pattern(tmp_path):
    assert from_files(tmp_path, {"p[1].csv": "v\n5\n", "p1.csv": "v\n6\n"}, "p[1].csv") == [5]


def test_one_file_settles_the_order_of_dates_for_the_others(tmp_path):
    contents = {"a": "t,v\n12/05/2023,2\n", "b": "t,v\n13/05/2023,3\n", "c": "t,v\n06/04/2023,1\n"}
    assert from_files(tmp_path, contents, "?") == [1, 2, 3]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (hours(1, 3).replace(".25", ".5"), "line 3 of a.* and line 2 of b.*same time"),
        (hours(2, 4, "time (UTC),v (MW)"), "one clock"),
        (hours(2, 4, "time,v (kW)"), "different units"),
        (hours(2, 4, "time,w"), "b has no column 'v'"),
        ("v\n1\n", "b: no column of dates"),
    ],
    ids=range(5),
)
def test_files_that_do_not_belong_together_are_refused(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        from_files(tmp_path, {"a": hours(0, 2, "time (CET),v (MW)"), "b": second}, "?")


def test_a_pattern_must_match(tmp_path):
    with pytest.raises(InputError, match="no file matches"):
        from_files(tmp_path, {}, "p*.csv")


SHEETS = {
    f"day {k}": [["time", "v"], *FRAME[24 * k : 24 * k + 24].values.tolist()] for k in range(3)
}
PACKED = {
    "gz": (gzip.compress(PLAIN.encode()), {}),
    "with notes": (
        zipped({"README.txt": "v is a price", "a.pdf": b"%PDF\0", "out/p.csv": PLAIN, "._p": "x"}),
        {},
    ),
    "with other tables": (zipped({"p.csv": PLAIN, "units.csv": "name,unit\nv,MW\n"}), {}),
    "a file a day": (zipped({f"{k}.csv": hours(24 * k, 24 * k + 24) for k in range(3)}), {}),
    "a report a day": (
        zipped(
            {
                f"{day:%d}.csv": f"Prices for {day:%m/%d/%Y}\n\n"
                + across("Node", "HE {h}", "A", days=[day])
                for day in HOURS[::24]
            }
        ),
        GRID,
    ),
    "one of two": (zipped({"a.csv": PLAIN.replace(".25", ""), "b.csv": PLAIN}), {"sheet": "b.csv"}),
    "nested": (zipped({"in.zip": zipped({"p.csv.gz": gzip.compress(PLAIN.encode())})}), {}),
    "a sheet a day": (workbook(**SHEETS), {"sheet": "*"}),
    "Parquet": (FRAME.to_parquet(), {}),
    "Parquet with an index": (FRAME.set_index("time").rename_axis(None).to_parquet(), {}),
    "Parquet with hours": (
        FRAME.assign(time=FRAME.time.dt.date, hour=FRAME.time.dt.hour + 1).to_parquet(),
        {},
    ),
    "Parquet with labels": (
        pd.concat([FRAME.assign(area="a", v=0.0), FRAME.assign(area="b")]).to_parquet(),
        {"where": {"area": "b"}},
    ),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files_give_the_same_hours(tmp_path, name):
    content, keys = PACKED[name]
    joined = read(tmp_path, content, **keys)
    assert joined.values["x"].tolist() == TRUTH
    assert joined.times == [time.isoformat() for time in HOURS]


def test_parquet_keeps_its_zone_and_every_digit(tmp_path):
    times = pd.date_range("2023-10-29 01:00", periods=3, freq="h", tz="Europe/Berlin")
    joined = read(tmp_path, pd.DataFrame({"t": times, "v": [1 / 3, 1.234, 1e-20]}).to_parquet())
    assert joined.values["x"].tolist() == [1 / 3, 1.234, 1e-20]
    assert joined.times == [time.isoformat() for time in times.tz_convert("UTC")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FRAME.to_parquet()[:-30], "damaged Parquet"),
        (zipped({"p.csv": PLAIN})[:-30], "cut short"),
        (zipped({}), "is empty"),
        (zipped({"a.csv": PLAIN.replace(".25", ""), "b.csv": PLAIN}), "set sheet to one file"),
        (zipped({"a.csv": "v\n1\n", "b.csv": "v\n2\n"}), "no times tell"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"v\n1\n")))), "3 times over"),
    ],
    ids=range(6),
)
def test_packed_files_that_cannot_be_used(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("module", "limit", "most", "name"),
    [
        (files, "MOST_BYTES", 1500, "gz"),
        (files, "MOST_BYTES", 1500, "a file a day"),
        (files, "MOST_BYTES", 1500, "nested"),
        (files, "MOST_FILES", 2, "a file a day"),
        (grid, "MOST_ROWS", 50, "a file a day"),
        (grid, "MOST_ROWS", 50, "Parquet"),
        (parquet, "MOST_UNPACKED_BYTES", 500, "Parquet"),
    ],
)
def test_limits_apply_to_what_is_unpacked(tmp_path, monkeypatch, module, limit, most, name):
    monkeypatch.setattr(module, limit, most)
    with pytest.raises(InputError, match=r"limit.*Save"):
        values(tmp_path, PACKED[name][0])
