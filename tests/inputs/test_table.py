import gzip
from datetime import date, datetime, time
from io import BytesIO

import openpyxl
import pytest

from stochcheck.core.errors import InputError
from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec
from stochcheck.inputs.tables import files, grid
from stochcheck.inputs.tables import workbook as workbooks
from support.tables import read, values, workbook

LAYOUTS = {
    "one column": "v\n1.5\n2\n",
    "one column, decimal comma": "v\n1,5\n2\n",
    "one column under a title with a comma": "Output, 2024\nv\n1,5\n2,0\n",
    "one column with a unit": "v\n[MW]\n1.5\n2\nSource: a meter\n",
    "a title that begins like the column": "v of the farm\nv\n1.5\n2\n",
    "declared separator": "sep=;\na;v\nx;1,5\ny;2\n",
    "spaces": "a   v\n1  1.5\n2    2\n",
    "bars": "a|v\nx|1.5\ny|2\n",
    "a comma in a name": "a;v, MW\n1;1,5\n2;2,0\n",
    "semicolons in a text": 'a,v\n"x;1;2",1.5\n"y;3;4",2\n',
    "unnamed index": ",v\n0,1.5\n1,2\n",
    "comment with an open quote": '# a,"b\na,v\n1,1.5\n# c\n2,2\n',
    "header in a comment": "# a,v\n1,1.5\n2,2\n",
    "a column called #": "#,v\n1,1.5\n2,2\n",
    "details above": "Site,Berlin\nHeight,80\n\na,b,v\n1,1,1.5\n2,2,2\n",
    "a small table above": "Site,Height\nBerlin,80\na,v\n1,1.5\n2,2\n",
    "padded title": "Output;;\n;;\na;b;v\n1;1;1,5\n2;2;2\n",
    "units row": "a,v\n-,MW\n1,1.5\n2,2\n",
    "line break in a name": 'a,"v\nin MW"\n1,1.5\n2,2\n',
    "short rows": "a,v,b,c\n1,1.5\n2,2,x\n",
    "separator at line ends": "a,v\n1,1.5,\n2,2,\n",
    "footnotes": "a,v\nx,1.5\ny,2\n\nSource: one, two\n* provisional\n",
    "total": "a,v\nx,1.5\ny,2\nTotal,3.5\n",
    "total on top": "a,v\nTotal,3.5\nx,1.5\ny,2\n",
    "total labelled on the right": "v,a\n1.5,x\n2,y\n3.5,Total\n",
    "total after an empty column": ",a,v\n,x,1.5\n,y,2\n,Sum,3.5\n,Source: a meter,\n",
    "two files glued together": "a,v\n1,1.5\na,v\n2,2\n",
    "names that begin with #": "a,v\n#1,1.5\nx,2\n",
    "a row commented out": "a,v\n1,1.5\n#2,7\n3,2\n",
    "code fence": "```csv\na,v\n1,1.5\n2,2\n```\n",
    "first value missing": "v\n#N/A\n1.5\n2\n",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, content):
    assert values(tmp_path, content) == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("Wind Onshore [MW],Wind Offshore [MW]\n1,2\n", "wind  OFF", [2]),
        ("wind_speed,wind\n1,2\n", "Wind", [2]),
        (",North,,South,\nn,wind,sun,wind,sun\n0,1,2,3,4\n", "south sun", [4]),
        ("state,2019,2020\nx,1,2\ny,3,4\n", 2020, [2, 4]),
        ("Output\ntime,1,2\n2024-01-01,5,6\n2024-01-02,7,8\n", "2", [6, 8]),
    ],
)
def test_columns_are_found(tmp_path, content, column, expected):
    assert values(tmp_path, content, column=column) == expected


REFUSED = [
    ("", {}, "is empty"),
    ("a,v\n", {}, "no rows"),
    ("a,price\n1,2\n", {"column": "prise"}, "Did you mean 'price'"),
    ("v1,v2\n1,2\n", {}, "matches 2 columns: 'v1', 'v2'"),
    ("v,v\n1,2\n", {}, "Rename"),
    ("a,v\n1,0,5\n2,0,25\n", {}, "line 2: 3 cells under a header of 2"),
    ('v,a\n1,"x\n2,y\n3,z\n', {}, "line 2: a quotation mark"),
    ("v, MW\n1,5\n2,5\n", {}, "decimal"),
    ("v\nabout 1.5\n2\n3\n", {}, "line 2.*about 1.5"),
    ("v\nbroken\n2\n3\n", {}, "line 2.*broken"),
    ("v\n1\nbroken\n2\n3\n4\n", {}, "line 3.*broken"),
    ("v\n1\n2\ninf\n", {}, "line 4.*inf"),
    ("v,a\n1,1\n2,1\nbroken,1\n", {}, "line 4.*broken"),
    ("<!DOCTYPE html>\n<html>", {}, "HTML"),
    (gzip.compress(b"v\n1\n", mtime=0)[:-6], {}, "cut short"),
    (b"PK\x03\x04 cut short", {}, "not a workbook"),
    ("v\n1\n", {"sheet": "a"}, "no sheets"),
    ("a,v\nDK1,1\n", {"where": {"a": "DK 3"}}, "no row has 'DK 3'.*DK1"),
    ("Цена\n1\n".encode("cp1251"), {"column": "Цена"}, "set encoding"),
    ("v\n1\n", {"rows": 2}, "rows is 2"),
]


@pytest.mark.parametrize(("content", "keys", "message"), REFUSED)
def test_refusals_name_the_cause(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"area": "total"}, [2, 4]),
        ({"area": ["x", "y"], "n": 7}, [3]),
        ({"day": date(2024, 1, 13)}, [3, 4]),
    ],
)
def test_where_chooses_rows(tmp_path, where, expected):
    content = "area,n,day,v\nx,6,2024/1/12,1\nTotal,6,2024/1/12,2\n"
    content += "y,7.0,2024/1/13,3\nTotal,7.0,2024/1/13,4\n"
    assert values(tmp_path, content, where=where, time=False) == expected


def test_a_workbook_keeps_its_own_numbers_and_times(tmp_path):
    rows = [["Output"], [], ["day", "at", "v"], [date(2024, 1, 2), time(0), 1.234]]
    rows += [[date(2024, 1, 2), time(1), "2,5"], ["Source: a meter"]]
    joined = read(tmp_path, workbook(notes=[["Read me"]], empty=[], data=rows))
    assert joined.values["x"].tolist() == [1.234, 2.5]
    assert joined.times == ["2024-01-02T00:00:00", "2024-01-02T01:00:00"]
    assert "header on row 3" in joined.notes[0]


def test_a_time_that_has_drifted_is_rounded(tmp_path):
    content = workbook(a=[["t", "v"], [datetime(2024, 1, 2, 0, 59, 59, 998000), 1]])
    assert read(tmp_path, content).times == ["2024-01-02T01:00:00"]


def test_two_sheets_with_the_column_need_a_choice(tmp_path):
    content = workbook(North=[["v"], [1]], South=[["v"], [2]])
    assert values(tmp_path, content, sheet="south") == [2]
    with pytest.raises(InputError, match=r"'North', 'South'. Set sheet"):
        read(tmp_path, content)
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(tmp_path, content, sheet="Suoth")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (grid, "MOST_ROWS", "v\n1\n2\n3\n4\n"),
        (grid, "MOST_ROWS", workbook(a=[["v"], [1], [2], [3]])),
        (grid, "MOST_COLUMNS", "v,a,b,c\n1,2,3,4\n"),
        (grid, "MOST_CELLS", "v,a\n1,2\n"),
        (workbooks, "MOST_UNPACKED_BYTES", workbook(a=[["v"], [1]])),
    ],
    ids=["rows", "rows of a sheet", "columns", "cells", "unpacked"],
)
def test_limits_say_what_to_do(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=r"limit.*Save"):
        read(tmp_path, content)


def test_a_far_cell_counts_towards_the_limit_only_if_it_holds_something(tmp_path):
    book = openpyxl.load_workbook(BytesIO(workbook(a=[["v"], [1]])))
    book["a"]["XFD1000000"].number_format = "0.0"
    book.save(tmp_path / "far.xlsx")
    assert values(tmp_path, (tmp_path / "far.xlsx").read_bytes()) == [1]
    book["a"]["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, (tmp_path / "far.xlsx").read_bytes())


def test_a_file_named_twice_is_read_once(tmp_path, monkeypatch):
    reads = []
    monkeypatch.setattr(files, "read_bytes", lambda path: reads.append(path) or b"a,b\n1,2\n")
    joined = read_joined({name: SeriesSpec(file="f", column=name) for name in "ab"}, tmp_path)
    assert reads == list(joined.files) == [tmp_path / "f"]
