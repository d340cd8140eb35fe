"""Tables written in random dialects are read back as they were, or refused for a real doubt."""

import csv
import io
from contextlib import suppress
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from stochcheck.core.errors import InputError
from support.tables import read

TIME_FORMATS = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%d.%m.%Y %H:%M": None,
    "%d %b %Y %H:%M": None,
    "%d/%m/%Y %H:%M": True,
    "%m/%d/%Y %I:%M %p": False,
}
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]


@st.composite
def tables(draw):
    """Return a file, its values and times, and the keys that state its dialect."""
    pick = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    places, (decimal, thousands), form = pick(0, 1, 2, 3), pick(*MARKS), pick(*TIME_FORMATS)
    whole = draw(st.lists(st.integers(-900, 10**7), min_size=1, max_size=30))
    numbers = [number / 10**places for number in whole]
    start = draw(st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1))).date()
    times = pd.date_range(start, periods=len(numbers), freq=pick("15min", "h", "D"))
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [
        [time.strftime(form), f"{number:,.{places}f}".translate(marks), pick("Köln", 'a, "b"; c')]
        for time, number in zip(times, numbers, strict=True)
    ]
    rows = rows[:: pick(1, -1)]
    header = [["Time", pick("v", " V ", "v [€/MWh]"), "Place"], *pick([], [["", "€/MWh", ""]])]
    order = draw(st.permutations(range(3)))
    rows = [[row[i] for i in order] for row in header + rows]
    above = pick([], [["Prices, hourly"], []], [["Exported", "2024-05-01"], ["Height", "80"], []])
    below = pick([], [[], ["Source: the exchange, 2024"]])
    separator = pick(",", ";", "\t", "|")
    # Between commas, with no decimal comma in sight, 1.000 is one by rule.
    assume((separator, thousands, places) != (",", ".", 0))
    text = io.StringIO()
    text.write(pick("", '# {"a": 1, "b": "x;y"}\n'))
    csv.writer(
        text,
        delimiter=separator,
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    ).writerows(above + rows + below)
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    keys = {"decimal": decimal, "dayfirst": TIME_FORMATS[form]}
    return content, numbers, [time.isoformat() for time in times], keys


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("dialects")


@settings(max_examples=150)
@given(tables())
def test_a_table_is_read_back_or_the_error_names_the_key_that_settles_it(folder, table):
    content, numbers, times, known = table
    keys = {}
    while True:
        try:
            joined = read(folder, content, **keys)
            break
        except InputError as error:
            named = [key for key in known if f"Set {key} = " in str(error) and key not in keys]
            assert named, error
            keys[named[0]] = known[named[0]]
    assert (joined.values["x"].tolist(), joined.times) == (numbers, times)


@settings(max_examples=150)
@given(tables(), st.data())
def test_a_damaged_file_gives_finite_values_or_a_clear_error(folder, table, data):
    content = table[0]
    for _ in range(3):
        at, length = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 20))
        patch = data.draw(st.text('",;\n\t-:./#09 e%', max_size=4)).encode()
        content = content[:at] + patch + content[at + length :]
    with suppress(InputError):
        joined = read(folder, content)
        assert len(joined.values["x"]) > 0
        assert pd.notna(joined.values["x"]).all()
