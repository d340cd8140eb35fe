import pandas as pd
import pytest

from stochcheck.core.errors import InputError
from support.tables import join, read, timed


def span(start, count, step="h", zone=None):
    return list(pd.date_range(start, periods=count, freq=step, tz=zone))


def wall(times):
    return [time.strftime("%Y-%m-%d %H:%M") for time in times]


def lists(joined):
    return [pytest.approx(values.tolist()) for values in joined.values.values()]


def test_only_times_with_a_value_in_every_series_are_kept(tmp_path):
    first = timed(span("2024-01-01", 4), [1, 2, "-", 4])
    joined = join(tmp_path, a=(first, {}), b=(timed(span("2024-01-01 01:00", 4)), {"scale": 10}))
    assert lists(joined) == [[2, 4], [0, 20]]
    assert joined.times == ["2024-01-01T01:00:00", "2024-01-01T03:00:00"]
    assert "1 row left out with no value (line 4)" in joined.notes[0]
    assert "2 rows left out where another series" in joined.notes[1]
    assert "2 rows used, mean 10" in joined.notes[1]


def test_a_negative_price_is_kept(tmp_path):
    assert lists(read(tmp_path, "v\n3\n-5\n")) == [[3, -5]]


def test_the_autumn_hour_is_paired_in_order_when_one_file_is_newest_first(tmp_path):
    times = wall(span("2024-10-27", 6, zone="Europe/Berlin"))
    joined = join(tmp_path, a=(timed(times), {}), b=(timed(times[::-1], range(5, -1, -1)), {}))
    assert lists(joined) == [list(range(6))] * 2


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/Berlin"}])
@pytest.mark.parametrize("day", ["2024-10-27", "2024-03-31"])
def test_quarter_hours_are_averaged_through_a_clock_change(tmp_path, day, keys):
    hours, quarters = span(day, 6, "h", "Europe/Berlin"), span(day, 24, "15min", "Europe/Berlin")
    joined = join(tmp_path, a=(timed(wall(hours)), keys), b=(timed(wall(quarters)), keys))
    assert lists(joined) == [list(range(6)), [4 * hour + 1.5 for hour in range(6)]]
    assert "averaged to 1 hour" in joined.notes[1]


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/Berlin"}])
@pytest.mark.parametrize(
    ("start", "step"), [("2024-10-26", "D"), ("2024-03-30", "D"), ("2024-02-01", "MS")]
)
def test_hours_are_averaged_to_calendar_days_and_months(tmp_path, start, step, keys):
    coarse = span(start, 3, step, "Europe/Berlin")
    hours = span(start, 2500, "h", "Europe/Berlin")
    own = [hour.day if step == "D" else hour.month for hour in hours]
    joined = join(tmp_path, a=(timed(wall(coarse)), keys), b=(timed(wall(hours), own), keys))
    assert lists(joined)[1] == [time.day if step == "D" else time.month for time in coarse]


def test_an_interval_that_is_only_partly_covered_is_left_out(tmp_path):
    days, hours = timed(span("2024-01-01", 2, "D")), timed(span("2024-01-01", 36))
    assert lists(join(tmp_path, a=(days, {}), b=(hours, {}))) == [[0], [11.5]]


def test_a_series_that_changes_step_is_averaged_to_its_longer_one(tmp_path):
    times = span("2025-09-30", 24) + span("2025-10-01", 400, "15min")
    expected = [*range(24), *(25.5 + 4 * hour for hour in range(100))]
    assert lists(read(tmp_path, timed(times))) == [expected]


def test_gaps_do_not_change_the_step(tmp_path):
    times = [span("2024-01-01", 20)[hour] for hour in (0, 2, 4, 5, 7, 9, 15)]
    assert lists(read(tmp_path, timed(times))) == [list(range(7))]


def test_a_local_clock_meets_utc_once_it_is_named(tmp_path):
    utc, local = timed(span("2024-07-01", 4, zone="UTC")), timed(span("2024-07-01", 4))
    with pytest.raises(InputError, match="Set timezone on b"):
        join(tmp_path, a=(utc, {}), b=(local, {}))
    joined = join(tmp_path, a=(utc, {}), b=(local, {"timezone": "Europe/Berlin"}))
    assert lists(joined) == [[0, 1], [2, 3]]
    assert lists(join(tmp_path, a=(utc, {}), b=("HourUTC" + local[1:], {})))[1] == [0, 1, 2, 3]


def test_rows_without_times_stay_in_step_past_a_missing_value(tmp_path):
    joined = join(tmp_path, a=("v\n1\nNA\n3\n", {}), b=("v\n4\n5\n6\n", {}))
    assert (lists(joined), joined.times) == ([[1, 3], [4, 6]], None)


def test_rows_keeps_the_oldest_and_overlaps_count_once(tmp_path):
    times = span("2024-01-01", 4)
    content = timed([times[i] for i in (3, 2, 1, 1, 0)], [3, 2, 1, 1, 0])
    assert lists(read(tmp_path, content, rows=3)) == [[0, 1, 2]]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("v\n1\n2\n", "v\n1\n", "a has 2; b has 1"),
        (timed(span("2024-01-01", 2)), "v\n1\n2\n", "time = false"),
        (timed(span("2024-01-01", 2)), timed(span("2023-01-01", 2)), "b runs from 2023"),
        (timed(span("2024-01-01", 4)), timed(span("2024-01-01", 4, "45min")), "does not divide"),
        (timed(span("2024-01-01", 4)), timed(span("2024-01-01 04:00", 4)), "No time"),
    ],
)
def test_series_that_cannot_be_joined(tmp_path, first, second, message):
    with pytest.raises(InputError, match=message):
        join(tmp_path, a=(first, {}), b=(second, {}))


def test_a_share_outside_its_range_is_refused_or_clipped(tmp_path):
    content = "v\n50\n-1\n-2\n120\n"
    with pytest.raises(InputError, match=r"line 3.*-0.01 is outside.*capacity.*scale.*clip"):
        join(tmp_path, ["a"], a=(content, {"capacity": 100}))
    joined = join(tmp_path, ["a"], a=(content, {"capacity": 100, "clip": True}))
    assert lists(joined) == [[0.5, 0, 0, 1]]
    assert "2 values clipped up to 0 and 1 down to 1" in joined.notes[0]
    with pytest.raises(InputError, match="clip is for a share"):
        read(tmp_path, content, clip=True)


def test_averaging_does_not_hide_a_share_above_one(tmp_path):
    halves = timed(span("2024-01-01", 4, "30min"), [0, 1.5, 0, 0])
    with pytest.raises(InputError, match="line 3"):
        join(tmp_path, ["b"], a=(timed(span("2024-01-01", 2)), {}), b=(halves, {}))
