"""Write small tables and read them back as series."""

from io import BytesIO

import openpyxl

from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def join(folder, shares=(), **series):
    """Join series, each given as the content of its file and its keys; the column is `v`."""
    specs = {}
    for label, (content, keys) in series.items():
        (folder / label).write_bytes(content.encode() if isinstance(content, str) else content)
        specs[label] = SeriesSpec(**{"file": label, "column": "v", **keys})
    return read_joined(specs, folder, shares=shares)


def read(folder, content, **keys):
    return join(folder, x=(content, keys))


def values(folder, content, **keys):
    return read(folder, content, **keys).values["x"].tolist()


def timed(times, numbers=None):
    """A file with these times, whose values count from 0 unless given."""
    numbers = range(len(times)) if numbers is None else numbers
    return "t;v\n" + "".join(f"{t};{v}\n" for t, v in zip(times, numbers, strict=True))
