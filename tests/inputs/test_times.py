import pytest

from stochcheck.core.errors import InputError
from support.tables import read, timed

BERLIN = {"timezone": "Europe/Berlin"}


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14T15:00",
        "2024-03-14 15:00:00.000",
        "2024-03-14T15",
        "2024/3/14 15:00",
        "14.03.2024 15:00",
        "14.03.24 15.00",
        "14/03/2024 15h00",
        "3/14/2024 3:00:00 PM",
        "3/14/24 3 pm",
        "14-Mar-24 15:00",
        "Thu, 14 Mar 2024 15:00:00",
        "March 14th, 2024 at 3:00 p.m.",
        "14. März 2024 15:00 Uhr",
        "14.03.2024 15:00 - 14.03.2024 16:00",
        "14.03.2024 15:00 – 16:00",
        "2024-03-14T15:00/2024-03-14T16:00",
        "20240314T150000",
        "20240314:1500",
        "2024031415",
        "202403141500",
        "45365,625",
    ],
)
def test_ways_to_write_a_local_time(tmp_path, cell):
    assert read(tmp_path, f"time;v\n{cell};1\n").times == ["2024-03-14T15:00:00"]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-14T15:00:00Z",
        "2024-03-14 16:00+0100",
        "2024-03-14 10:00:00-05:00",
        "2024-03-14 20:30 UTC+5:30",
        "14/03/2024 16:00 (CET) - 14/03/2024 17:00 (CET)",
        "2024-03-14T16:00+01:00[Europe/Berlin]",
        "1710428400",
        "1710428400000",
    ],
)
def test_ways_to_write_an_instant(tmp_path, cell):
    assert read(tmp_path, f"time;v\n{cell};1\n").times == ["2024-03-14T15:00:00+00:00"]


@pytest.mark.parametrize(
    ("header", "row", "first", "keys"),
    [
        ("Year,Month,Day,Period", "2024,3,14,{}", 1, {}),
        ("Year,Month,Day,Hour,Minute", "2024,3,14,{},0", 0, {}),
        ("y,m,d,h", "2024,3,14,{}", 0, {"time": ["y", "m", "d", "h"]}),
        ("Date,Hour", "3/14/2024,{}", 0, {}),
        ("Date,Hour", "3/14/2024,{}", 1, {"time": "date"}),
        ("Date,Hour", "20240314,{}", 1, {}),
        ("Date,h", "2024-03-14,{}", 1, {"time": ["date", "h"]}),
        ("Date,Hour Ending", "3/14/2024,{:02}:00", 1, {}),
        ("Zeit,Datum", "{}:00,14.03.2024", 0, {}),
        ("Date,Hours", "14.03.2024,{0:02}:00-{1:02}:00", 0, {}),
        ("Date,Hours", "14.03.2024,{0:02} - {1:02}", 0, {}),
        ("t", "2024-03-14 {:02}:00", 1, {}),
        ("t", "2024-03-14 {0:02}:00-{1:02}:00", 0, {}),
    ],
)
def test_a_day_of_hours(tmp_path, header, row, first, keys):
    rows = "".join(f"{row.format(hour + first, hour + 1)},{hour}\n" for hour in range(24))
    joined = read(tmp_path, f"{header},v\n{rows}", **keys)
    assert joined.times == [f"2024-03-14T{hour:02}:00:00" for hour in range(24)]
    assert joined.values["x"].tolist() == list(range(24))


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        (["03/04/2024"], {"dayfirst": True}, ["2024-04-03T00"]),
        (["03/04/2024"], {"dayfirst": False}, ["2024-03-04T00"]),
        (["03.04.2024"], {}, ["2024-04-03T00"]),
        (["03/04/2024", "03/13/2024"], {}, ["2024-03-04T00", "2024-03-13T00"]),
        (["1/1/2024 12:00 AM", "1/1/2024 12:00 PM"], {}, ["2024-01-01T00", "2024-01-01T12"]),
        (["2024-02", "2024-03"], {"stamp": "end"}, ["2024-01-01T00", "2024-02-01T00"]),
        (["2024-01-31", "2024-02-29"], {}, ["2024-01-01T00", "2024-02-01T00"]),
        (["2024-01-31 00:00", "01:00"], {}, ["2024-01-31T00", "2024-01-31T01"]),
        (["2024-07-01 12:00"], BERLIN, ["2024-07-01T10"]),
        (["2024-07-01 12:00"], {"timezone": "-05:00"}, ["2024-07-01T17"]),
        (["2024-10-27 02:00"] * 2, BERLIN, ["2024-10-27T00", "2024-10-27T01"]),
        (["2024-03-31 01:00", "2024-03-31 03:00"], BERLIN, ["2024-03-31T00", "2024-03-31T01"]),
    ],
)
def test_keys_and_evidence(tmp_path, cells, keys, expected):
    assert [time[:13] for time in read(tmp_path, timed(cells), **keys).times] == expected


def test_where_does_not_hide_the_evidence_for_the_order_of_dates(tmp_path):
    content = "t,a,v\n03/04/2024,x,1\n13/04/2024,y,2\n"
    assert read(tmp_path, content, where={"a": "x"}).times == ["2024-04-03T00:00:00"]


@pytest.mark.parametrize(("day", "count"), [("2024-10-27", 50), ("2024-03-31", 46)])
def test_numbered_periods_on_the_days_of_a_clock_change(tmp_path, day, count):
    content = "date,period,v\n" + "".join(f"{day},{n + 1},{n}\n" for n in range(count))
    joined = read(tmp_path, content, timezone="Europe/London")
    assert joined.values["x"].tolist() == list(range(count))
    assert joined.times[-1] == f"{day}T{23 if count == 50 else 22}:30:00+00:00"


def test_an_empty_row_for_the_skipped_hour_is_left_out(tmp_path):
    content = timed([f"2024-03-31 0{hour}:00" for hour in (1, 2, 3)], [1, "", 3])
    assert read(tmp_path, content, **BERLIN).values["x"].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (timed(["03/04/2024"]), {}, "line 2.*dayfirst"),
        (timed(["24-01-05", "24-01-06"]), {}, "more than one order"),
        (timed(["13/04/2024", "04/14/2024"]), {}, "line 3.*not a date"),
        (timed(["13/04/2024"]), {"dayfirst": False}, "dayfirst = false"),
        (timed(["2024-02-28", "2024-02-30"]), {}, "line 3.*not a date"),
        (timed(["2024-02-27", "soon", "2024-02-29"]), {}, "line 3.*'soon'"),
        ("time,v\n2024 week 1,1\n2024 week 2,1\n", {}, "time = false"),
        (timed(["2024-01-01 noon"]), {}, "not a date or time"),
        (timed(["2024-03-31 02:00"]), BERLIN, "does not exist in Europe/Berlin"),
        (timed(["2024-01-01"]), {"timezone": "Berlin"}, "Europe/Berlin'"),
        (timed(["2024-01-01 00:00Z", "2024-01-01 01:00"]), {}, "line 3.*Set timezone"),
        (timed(["2024-06-02 02:00"] * 2), {}, "line 2 and line 3 have the same time"),
        ("t,area,v\n2024-01-01,DK1,1\n2024-01-01,DK2,2\n", {}, "where = { 'area' = 'DK1' }"),
        ("date,hour,v\n2024-01-01,1,1\n2024-01-01,2,1\n", {}, "stamp"),
        ("date,hour,v\n2024-10-27,1,1\n2024-10-27,25,1\n", {}, "Set timezone"),
        ("year,month,day,v\n2023,2,29,1\n", {}, "2023, 2, 29 is not"),
        ("n,v\n1,1\n", {"time": "n"}, "names no dates"),
        ("n,v\n1,1\n", BERLIN, "no column of dates"),
    ],
)
def test_doubtful_times_are_refused(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **keys)
