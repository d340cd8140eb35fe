"""The same hours in many layouts, each of which must pair with a plain file hour by hour."""

import gzip

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from support.layouts import (
    DATE,
    GRID,
    HOURS,
    ISO,
    LAYOUTS,
    PLAIN,
    SPELLINGS,
    across,
    rows,
    saved_again,
    starts,
    value,
)
from support.tables import join, read, values

TRUTH = list(map(value, HOURS))
WITH_COMMAS = [name for name, (text, _) in LAYOUTS.items() if "," in text and ";" not in text]


def paired(folder, content, keys):
    joined = join(folder, a=(content, keys), b=(PLAIN, {}))
    assert "repeating the time" not in joined.notes[0]  # which would hide an unread interval
    return joined.values["a"].tolist(), joined.values["b"].tolist()


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_hours(tmp_path, name):
    assert paired(tmp_path, *LAYOUTS[name]) == (pytest.approx(TRUTH, rel=1e-12), TRUTH)


@settings(max_examples=25)
@given(
    st.sampled_from(WITH_COMMAS),
    st.sampled_from(",;\t|"),
    st.sampled_from(list(SPELLINGS)),
    st.fixed_dictionaries(dict.fromkeys(("comma", "padded", "quoted"), st.booleans())),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_a_layout_saved_again_gives_the_same_hours(
    tmp_path_factory, name, separator, spelling, style, encoding, pack
):
    text, keys = LAYOUTS[name]
    content = pack(saved_again(text, separator, spelling, **style).encode(encoding))
    found = paired(tmp_path_factory.mktemp("saved"), content, keys)
    assert found == (pytest.approx(TRUTH, rel=1e-12), TRUTH)


@settings(max_examples=25)
@given(st.sampled_from(["spaces", "tabs", "one space", "one tab"]), st.data())
def test_empty_cells_stay_in_their_columns(tmp_path_factory, style, data):
    holes = data.draw(st.sets(st.tuples(st.integers(0, 7), st.integers(1, 3)), max_size=6))
    table = [["time", "a", "v", "b"]] + [
        [f"{t:%Y-%m-%dT%H:%M}", *("" if (i, k) in holes else f"{k}{i}.5" for k in (1, 2, 3))]
        for i, t in enumerate(HOURS[:8])
    ]
    form = {
        "spaces": "{:18}{:>7}{:>7}{:>7}",
        "tabs": "{}\t{}\t{}\t{}",
        "one space": "{} {} {} {}",
        "one tab": "{}\t{}\t{}\t{}",
    }[style]
    text = "".join(form.format(*row) + "\n" for row in table)
    text = text.replace("time\t", "time\t\t\t") if style == "tabs" else text
    expected = [20.5 + i for i in range(8) if (i, 2) not in holes]
    assert values(tmp_path_factory.mktemp("holes"), text) == expected


def test_a_tab_separated_frame_keeps_its_unnamed_index_and_empty_cells(tmp_path):
    frame = pd.DataFrame({"a": [1.5, None, None], "v": [2.5, 3.5, 4.5], "b": [None, 7.5, 8.5]})
    assert values(tmp_path, frame.to_csv(sep="\t")) == [2.5, 3.5, 4.5]


def test_a_last_row_with_an_empty_cell_is_no_trailer(tmp_path):
    assert values(tmp_path, "n,v,w\n0,1.5,\n0,2.5,\n2,3.5,\n") == [1.5, 2.5, 3.5]


LATER = rows("time,v", ISO + ",1.5", times=starts(60, 4)[72:])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("time a v b\n2023-05-14 1.5 2.5 3.5\n2023-05-15 2.5 3.5\n", {}, "line 3.*which is empty"),
        (rows("time\t\ta\tv\tb", ISO + "\t1.5\t{v}\t2.5\t"), {}, "one tab between cells"),
        (PLAIN + "\nForecast\n" + LATER, {}, "several tables.*table = 1"),
        (PLAIN, {"table": 2}, "has 1 table"),
        (PLAIN, GRID, "column is missing.*Choose from: 'v'"),
        ("Hour,v\n" + "".join(f"{h},1.5\n" for h in range(24)), GRID, "column is missing"),
        (across("Date", "plant {h}", DATE), GRID, "column is missing"),
        (across("Date", "H{h}", DATE).replace(",17.25", ",x", 1), GRID, "line 2 under 'H2'"),
        ("時刻,価格\n1,2\n".encode("shift_jis"), {"column": "価格"}, 'encoding = "cp932"'),
    ],
    ids=range(9),
)
def test_a_layout_in_doubt_is_refused(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **keys)


def test_tables_are_chosen_by_their_numbers(tmp_path):
    content = PLAIN + "\nForecast\n" + LATER
    assert values(tmp_path, content, table=2) == [1.5] * 24
    assert values(tmp_path, content, table=[1, 2]) == TRUTH + [1.5] * 24


@pytest.mark.parametrize("header", ["# time,x", "time,100", ",x"])
def test_later_times_in_a_second_table_do_not_lengthen_the_series(tmp_path, header):
    assert values(tmp_path, PLAIN + "\n" + LATER.replace("time,v", header)) == TRUTH


@pytest.mark.parametrize("first", ["2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("layout", ["periods", "hour and interval", "ends", "grid"])
def test_layouts_count_through_a_clock_change(tmp_path, first, layout):
    days = pd.date_range(first, periods=4, tz="Europe/Berlin")
    times = pd.date_range(days[0], days[-1], freq="30min", inclusive="left")
    frame = pd.DataFrame({"date": times.date, "v": range(len(times))})
    count, keys = frame.groupby("date").cumcount(), {"timezone": "Europe/Berlin"}
    if layout == "periods":
        frame = frame.assign(period=count + 1)
    elif layout == "hour and interval":
        frame = frame.assign(hour=times.hour + 1, interval=times.minute // 30 + 1)
    elif layout == "ends":
        frame = frame[["v"]].assign(end=(times + pd.Timedelta("30min")).tz_localize(None))
    else:
        frame = frame.assign(p=count + 1).pivot(index="date", columns="p", values="v").reset_index()
        keys |= GRID
    joined = read(tmp_path, frame.to_csv(index=False), **keys)
    assert joined.times == [time.isoformat() for time in times.tz_convert("UTC")]
    assert joined.values["x"].tolist() == list(range(len(times)))
