"""Files that can be read in two ways are refused, and the key that is named settles them."""

import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from support.layouts import DATE, HOURS, ISO, MINUTE, PLAIN, rows, starts, value
from support.tables import join, read, timed, values

TRUTH = list(map(value, HOURS))
ENDS = "{e:%Y-%m-%d %H:%M},{v}"


def both(folder, first, second=PLAIN, **keys):
    return [one.tolist() for one in join(folder, a=(first, keys), b=(second, {})).values.values()]


@pytest.mark.parametrize(
    "content",
    [
        rows("time,v", ENDS),
        rows("time,v", ENDS, 5),
        rows("time,v", ENDS, times=HOURS[::-1]),
        rows("Interval,GMTIntervalEnd,v", "{e:%Y-%m-%d %H:%M}," + ENDS.replace(",", "Z,")),
        rows("Year,Month,Day,Hour,Minute,v", "{e:%Y,%m,%d,%H,%M},{v}", 30),
    ],
    ids=["hours", "five minutes", "newest first", "beside ends", "in parts"],
)
def test_days_that_run_to_midnight_need_stamp(tmp_path, content):
    with pytest.raises(InputError, match='stamp = "end"'):
        both(tmp_path, content)
    assert both(tmp_path, content, stamp="end") == [pytest.approx(TRUTH), TRUTH]
    assert both(tmp_path, content, content) == [values(tmp_path, content)] * 2


@pytest.mark.parametrize("form", ["# Times mark the end of each hour\n{}", "{}Note: hour ending\n"])
def test_a_remark_on_ends_needs_stamp(tmp_path, form):
    with pytest.raises(InputError, match=r"remark.*stamp"):
        both(tmp_path, form.format(PLAIN))
    assert both(tmp_path, form.format(PLAIN), stamp="start") == [TRUTH, TRUTH]


def test_another_column_tells_whether_times_are_starts(tmp_path):
    times = starts(30)[1:] + starts(30, 4)[144:145]
    content = rows("time,until,v", ISO + "," + ENDS, 30, times)
    assert both(tmp_path, content) == [TRUTH[1:]] * 2
    content = rows("time,until,v", "{e:%Y-%m-%d %H:%M}," + ENDS, 30, times[4:-3])
    with pytest.raises(InputError, match=r"fall together.*stamp"):
        both(tmp_path, content)


def test_the_end_of_an_exports_period_is_no_remark_on_its_rows(tmp_path):
    assert both(tmp_path, "End of period: 16.05.2023\n" + PLAIN) == [TRUTH, TRUTH]


def test_whole_days_in_utc_are_starts_on_a_clock_an_hour_ahead(tmp_path):
    utc = pd.date_range("2023-01-13", periods=48, freq="h", tz="UTC")
    local = timed(utc.tz_convert("Europe/Berlin").tz_localize(None))
    assert both(tmp_path, local, timed(utc), timezone="Europe/Berlin") == [list(range(48))] * 2


def called(name):
    return PLAIN.replace("time", name)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (called("time (UTC)"), called("MTU (CET/CEST)")),
        (called("time_gmt"), called("local_time")),
        (called("Time (Eastern)"), called("Time (Pacific)")),
        (called("Time (EST)"), called("Time (EPT)")),
        (called("Time (HKT)"), called("Time (UTC+1)")),
        ("All times are UTC\n" + PLAIN, called("Zeit (MEZ)")),
        ("Source,Latitude,Time Zone\nmade,2.5,-7\n" + PLAIN, called("time (UTC)")),
        (rows("time,Time zone,v", ISO + ",UTC,{v}"), called("time (JST)")),
        (rows("HourHere,HourUTC,v", "{e:%Y-%m-%d %H:%M}," + ISO + ",{v}"), called("time (UTC)")),
    ],
    ids=range(9),
)
def test_clocks_that_differ_need_timezone(tmp_path, first, second):
    with pytest.raises(InputError, match="Set timezone on both"):
        both(tmp_path, first, second)


@pytest.mark.parametrize(
    ("first", "second"), [("GMT", "UTC"), ("Europe/Paris", "CET"), ("UTC+2", "CEST"), ("UTC", "h")]
)
def test_names_for_one_clock_need_nothing(tmp_path, first, second):
    assert both(tmp_path, called(f"time ({first})"), called(f"time ({second})")) == [TRUTH, TRUTH]


YEAR = pd.DatetimeIndex(
    [f"2019-{month}-15 {hour}:00" for month in range(1, 13) for hour in range(6)]
)
TYPICAL = [time.replace(year=2014 + time.month * 5 % 7) for time in YEAR]


@pytest.mark.parametrize(
    "times", [TYPICAL, YEAR - pd.DateOffset(years=1)], ids=["typical", "other"]
)
def test_years_that_keep_series_apart_need_year(tmp_path, times):
    with pytest.raises(InputError, match=r"72 would without the years.*year = false on"):
        both(tmp_path, timed(times), timed(YEAR))
    assert both(tmp_path, timed(times), timed(YEAR), year=False) == [list(range(72))] * 2


def test_a_sliver_is_kept_if_the_year_is_said_to_count(tmp_path):
    kept = [row for row, time in enumerate(TYPICAL) if time.year == 2019]
    assert both(tmp_path, timed(TYPICAL), timed(YEAR), year=True) == [kept, kept]


def test_a_short_overlap_gets_a_note(tmp_path):
    later = rows("time,v", ISO + ",{v}", times=starts(60, 5)[60:])
    joined = join(tmp_path, a=(PLAIN, {}), b=(later, {}))
    assert joined.values["a"].tolist() == TRUTH[60:]
    assert "overlap is short" in joined.notes[-1]


def test_a_series_without_a_year_serves_each_year(tmp_path):
    times = ["2023-02-28 05:00", "2023-02-28 06:00", "2024-02-28 06:00", "2024-02-29 06:00"]
    content = "Month,Day,Hour,v\n2,28,5,50\n2,28,6,60\n3,1,6,70\n"
    assert both(tmp_path, content, timed(times)) == [[50, 60, 60], [0, 1, 2]]


@pytest.mark.parametrize(
    ("header", "form"), [("Month,Day,Hour,v", "{t:%m,%d,%H},{v}"), ("MEAS,v", "{t:%Y%m%d%H},{v}")]
)
def test_tentative_times_are_used_only_where_every_series_has_times(tmp_path, header, form):
    content, later = rows(header, form), rows(header, form, times=starts(60, 4)[24:])
    assert both(tmp_path, content, later) == [TRUTH[24:]] * 2
    assert both(tmp_path, content, "v\n" + "1\n" * 72) == [TRUTH, [1] * 72]


@settings(max_examples=15)
@given(st.integers(0, 71), st.integers(1, 59), st.booleans())
def test_one_stray_time_changes_nothing(tmp_path_factory, row, minutes, in_its_place):
    lines = PLAIN.splitlines(keepends=True)
    stray = f"{HOURS[row] + minutes * MINUTE:%Y-%m-%d %H:%M},{TRUTH[row]}\n"
    lines.insert(row + 2 if in_its_place else len(lines), stray)
    assert both(tmp_path_factory.mktemp("stray"), "".join(lines)) == [TRUTH, TRUTH]


def swapped(time):
    return time.replace(day=time.month, month=time.day) if time.day <= 12 else time


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y;%m;%d"])
@pytest.mark.parametrize("order", [list, sorted])
def test_days_and_months_swapped_in_part_are_refused(tmp_path, form, order):
    dates = [date.strftime(form) for date in order(map(swapped, starts(1440, 40)))]
    content = re.sub("^t", "Year;Month;Day" if ";" in form else "t", timed(dates))
    with pytest.raises(InputError, match="swapped in part"):
        read(tmp_path, content)


@settings(max_examples=15)
@given(
    st.sampled_from(["D", "B", "W", "MS"]), st.integers(0, 400), st.integers(3, 30), st.randoms()
)
def test_dates_that_are_right_are_not_called_swapped(tmp_path_factory, step, offset, count, random):
    dates = pd.date_range(HOURS[0] + pd.Timedelta(days=offset), periods=count, freq=step)
    order = random.sample(range(count), count) if random.random() < 0.5 else range(count)
    content = timed([DATE.format(t=dates[row]) for row in order], order)
    assert values(tmp_path_factory.mktemp("dates"), content) == list(range(count))


def test_a_quarter_of_a_year_is_no_sliver(tmp_path):
    fiscal, calendar = (pd.date_range(first, periods=365) for first in ("2022-04-01", "2023-01-01"))
    assert both(tmp_path, timed(fiscal), timed(calendar)) == [[*range(275, 365)], [*range(90)]]


def test_ends_without_a_year_run_into_the_new_one(tmp_path):
    times = pd.date_range("2023", "2024", freq="6h")
    content, plain = timed(times[1:].strftime("%m/%d %H:%M")), timed(times[:-1])
    with pytest.raises(InputError, match="stamp"):
        both(tmp_path, content, plain)
    assert both(tmp_path, content, plain, stamp="end") == [list(range(1460))] * 2


@pytest.mark.parametrize(("day", "layout"), [("2023-03-26", "counted"), ("2023-10-29", "ends")])
def test_clocks_that_change_at_different_hours_need_timezone(tmp_path, day, layout):
    times = pd.date_range(day, periods=47, freq="h", tz="Europe/Berlin")
    if layout == "counted":
        hours = (f"{t:%Y-%m-%d};{(t - t.normalize()) // pd.Timedelta('1h') + 1}" for t in times)
        content = "date;hour" + timed(list(hours))[1:]
    else:
        content = "end" + timed((times + pd.Timedelta("1h")).tz_localize(None))[1:]
    with pytest.raises(InputError, match=f"hours of {day}.*timezone"):
        both(tmp_path, content, timed(times.tz_localize(None)))
    assert both(tmp_path, content, timed(times), timezone="Europe/Berlin") == [[*range(47)]] * 2


def clock(first, count, minutes=60):
    return timed(pd.date_range(f"2023-05-14 {first}", periods=count, freq=f"{minutes}min"))


@pytest.mark.parametrize(("first", "count", "skipped"), [("00:30", 12, 0), ("00:00", 20, 2)])
def test_hours_from_half_past_stay_so_where_they_join_whole(tmp_path, first, count, skipped):
    joined = join(tmp_path, a=(clock("00:30", 3), {}), b=(clock(first, count, 15), {}))
    assert joined.values["b"].tolist() == [skipped + 1.5 + 4 * hour for hour in range(3)]
    assert 'stamp = "middle" is not set' in joined.notes[0]


def test_half_past_needs_stamp_where_whole_hours_would_join_more(tmp_path):
    hours, quarters = clock("00:30", 3), clock("00:00", 12, 15)
    with pytest.raises(InputError, match=r'"start".*2 rows.*"middle".* 3\.'):
        both(tmp_path, hours, quarters)
    assert both(tmp_path, hours, quarters, stamp="start")[1] == [3.5, 7.5]
    assert both(tmp_path, hours, quarters, stamp="middle")[1] == [1.5, 5.5, 9.5]
    assert both(tmp_path, clock("00:10", 3), quarters)[1] == [1.5, 5.5, 9.5]


def test_a_join_that_fails_for_times_within_their_intervals_names_stamp(tmp_path):
    first, second = clock("01:30", 4, 180), clock("00:00", 4, 180)
    with pytest.raises(InputError, match='stamp = "middle"'):
        both(tmp_path, first, second)
    assert both(tmp_path, first, second, stamp="middle") == [[0, 1, 2, 3]] * 2


def test_half_past_in_hours_numbered_from_one(tmp_path):
    assert both(tmp_path, rows("Date,Hour,Minute,v", DATE + ",{h},30,{v}")) == [TRUTH, TRUTH]


@pytest.mark.parametrize("name", ["time", "start", "end of interval"])
def test_the_same_times_to_midnight_need_no_stamp(tmp_path, name):
    assert both(tmp_path, rows("time,v", ENDS), rows(f"{name},v", ENDS)) == [TRUTH, TRUTH]


def test_a_key_that_moves_only_one_of_the_same_times_needs_its_like(tmp_path):
    content = rows("time,v", ENDS)
    assert both(tmp_path, content, content, stamp="start") == [TRUTH, TRUTH]
    with pytest.raises(InputError, match=r"^b: .*stamp"):
        both(tmp_path, content, content, stamp="end")


def test_two_steps_to_midnight_need_no_stamp_alone(tmp_path):
    content = clock("01:00", 35) + clock("12:00", 49, 15)[4:].replace("05-14", "05-15")
    content = content.replace("2023-05-15 00:00:00;48", "2023-05-16 00:00:00;48")
    assert both(tmp_path, content, content) == [values(tmp_path, content)] * 2


def test_series_from_one_column_of_times_need_no_stamp(tmp_path):
    content = rows("area,time,v", "A," + ENDS) + rows("", "B," + ENDS, times=HOURS[:60])[1:]
    series = {area: (content, {"file": "A", "where": {"area": area}}) for area in "AB"}
    assert join(tmp_path, **series).values["A"].tolist() == TRUTH[:60]


@pytest.mark.parametrize("first", [6, 23])
@pytest.mark.parametrize("form", ["{t:%H:%M}", "{t.hour}"])
def test_a_day_that_runs_through_midnight_under_one_date_is_not_joined(tmp_path, first, form):
    times = [HOURS[row // 24 * 24 + (row + first) % 24] for row in range(72)]
    content = rows("Date,Hour,v", f"{DATE},{form},{{v}}", times=times)
    with pytest.raises(InputError, match=r"through a midnight.*time = false"):
        both(tmp_path, content)
    assert both(tmp_path, content, content) == [list(map(value, HOURS))] * 2


@pytest.mark.parametrize("name", ["Tijd tot", "valid till", "Hasta"])
def test_a_name_that_says_up_to_marks_ends(tmp_path, name):
    assert both(tmp_path, rows(f"{name},v", ENDS)) == [TRUTH, TRUTH]


def test_a_countrys_time_is_not_utc(tmp_path):
    with pytest.raises(InputError, match="Set timezone on both"):
        both(tmp_path, called("HourDK"), called("HourUTC"))


def test_times_of_publication_need_time(tmp_path):
    content = rows("PublishTime,StartTime,v", "{e:%Y-%m-%d %H:%M}," + ISO + ",{v}", 60, HOURS[:60])
    with pytest.raises(InputError, match="Set time to 'StartTime'"):
        both(tmp_path, content)
    assert both(tmp_path, content, time="StartTime") == both(tmp_path, content, content)


def test_a_time_beside_an_end_date_needs_stamp(tmp_path):
    with pytest.raises(InputError, match=r"'End Date'.*stamp"):
        both(tmp_path, rows("End Date,Time,v", "{e:%F,%H:%M},{v}", times=HOURS[3:60]))


def test_periods_that_become_shorter(tmp_path):
    form = DATE + ",{p},{v}"
    content = rows("Date,Period,v", form, times=HOURS[:48]) + rows("", form, 15, starts(15)[192:])
    assert both(tmp_path, content) == [TRUTH, TRUTH]


def test_periods_that_become_shorter_after_a_change_of_the_clocks(tmp_path):
    days = {"2023-10-28": 24, "2023-10-29": 25, "2023-10-30": 96}
    lines = [f"{day},{p + 1},{p}\n" for day, count in days.items() for p in range(count)]
    hours = timed(pd.date_range("2023-10-28", periods=73, freq="h", tz="Europe/Madrid"))
    found, _ = both(tmp_path, "Date,Period,v\n" + "".join(lines), hours, timezone="Europe/Madrid")
    assert found[:50] == [*range(24), *range(25), 1.5]


@pytest.mark.parametrize(
    "content",
    [
        rows("Date,Time,v", DATE + ",{t:%H%M},{v}", 30),
        rows("Date,Hour,v", DATE + ",{t:%H.%M},{v}", 15),
        rows("Date,Hour,v", DATE + ",{t.hour}.5,{v}\n" + DATE + ",{h},{v}"),
        rows("time,other,time,v", "{e:%F %H:%M},1," + ISO + ",{v}"),
        rows("Date,Hour,v", DATE + ",{h},{v}").replace(",24,", ",Total,9\n,24,"),
        PLAIN.replace("2023-05-15", "Daily total,9\n2023-05-15"),
    ],
    ids=["1430", "14.30", "14.5", "side by side", "total hours", "daily totals"],
)
def test_times_that_are_found_without_a_key(tmp_path, content):
    assert both(tmp_path, content) == [TRUTH, TRUTH]


def test_figures_in_utc_are_a_time_of_day(tmp_path):
    content = rows("Data,Hora,v", "{t:%Y/%m/%d,%H%M} UTC,{v}")
    assert both(tmp_path, content, called("time (UTC)")) == [TRUTH, TRUTH]


def test_a_full_name_wins_over_a_longer_one(tmp_path):
    content = rows("time,site,site\n,v,v\n,,quality", ISO + ",{v},8")
    assert both(tmp_path, content, column="site v") == [TRUTH, TRUTH]
