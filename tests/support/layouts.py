"""One series of three days, written in the layouts that operators and weather services use.

`value(t)` is the mean over the hour that contains t. Each layout is a text and the keys it needs.
"""

import csv
import io
import re
from datetime import datetime, timedelta

FIRST = datetime(2023, 5, 14)
HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)


def starts(minutes=60, days=3):
    return [FIRST + k * minutes * MINUTE for k in range(days * 1440 // minutes)]


HOURS, DAYS = starts(), starts(1440)


def value(time):
    return 10.25 + (time - FIRST) // HOUR * 7 % 101


def rows(header, form, minutes=60, times=None):
    """Fill `form` with start t, end e, value v or c, hour h, period p, interval i."""
    lines = [
        form.format(
            t=t,
            e=t + minutes * MINUTE,
            v=value(t),
            c=str(value(t)).replace(".", ","),
            h=t.hour + 1,
            p=(t.hour * 60 + t.minute) // minutes + 1,
            i=t.minute // minutes + 1,
        )
        for t in times or starts(minutes)
    ]
    return "\n".join([header, *lines, ""])


def across(header, label, day, minutes=60, days=DAYS, last=("", ""), gap=","):
    """A row for each day."""
    labels = rows("", label, minutes, starts(minutes, 1)).split("\n")[1:-1]
    lines = [gap.join([header, *labels]) + last[0]]
    for t in days:
        values = (str(value(t + k * minutes * MINUTE)) for k in range(len(labels)))
        lines.append(gap.join([day.format(t=t), *values]) + last[1])
    return "\n".join([*lines, ""])


def down(header, label, day, minutes=60):
    """A column for each day."""
    cells = (line.split(",") for line in across(header, label, day, minutes).splitlines())
    return "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))


def every_other(text, empty):
    lines = text.splitlines()
    lines[2::2] = [line.rpartition(",")[0] + "," + empty for line in lines[2::2]]
    return "\n".join(lines) + "\n"


ISO = "{t:%Y-%m-%d %H:%M}"
PLAIN = rows("time,v", ISO + ",{v}")
DATE = "{t:%Y-%m-%d}"
GRID = {"column": None}
SITE = "latitude,longitude,elevation,zone\n52.5,13.4,38.0,GMT\n"

LAYOUTS = {
    # Which end of the interval
    "end in the name": rows("Interval End,v", "{e:%Y-%m-%d %H:%M},{v}"),
    "end in a name run together": rows("INTERVALENDTIME,v", "{e:%Y-%m-%d %H:%M},{v}"),
    "end in brackets": rows("Time (hour-ending),v", "{e:%Y-%m-%d %H:%M},{v}"),
    "end before start": rows("PeriodEnd,PeriodStart,v", "{e:%FT%T},{t:%FT%T},{v}", 30),
    "end in German": rows("Intervallende;v", "{e:%d.%m.%Y %H:%M};{c}", 15),
    "end in French": rows("Fin de période;v", "{e:%d/%m/%Y %H:%M};{c}"),
    "end in a second header row": rows("time,v\nhour ending,MW", "{e:%F %H:%M},{v}"),
    "from and to": rows("Datum;von;Zone von;bis;v", "{t:%d.%m.%Y;%H:%M};CEST;{e:%H:%M};{c}", 15),
    "an interval in a comment's column": rows(
        "# Latitude: 5.0\n# Observation period;v", "{t:%FT%T}.0/{e:%FT%T}.0;{v}"
    ),
    "an interval with seconds": rows("MTU,v", "{t:%d/%m/%Y %T} - {e:%d/%m/%Y %T},{v}"),
    "an interval with one date": rows("MTU,v", "{t:%d.%m.%Y %H:%M}-{e:%H:%M},{v}"),
    "hours as ranges": rows(",Hours,v", "{t:%d-%m-%Y},{t:%H}\xa0-\xa0{e:%H},{v}"),
    "hours as tight ranges": rows("Date,Hours,v", DATE + ",{t:%H}-{h:02},{v}"),
    "clock to 24:00": rows("Date,Time,v", "{t:%m/%d/%Y},{h:02}:00,{v}"),
    "clock to 00:00 on its own date": rows("Date,Time,v", "{t:%m/%d/%Y},{e:%H:%M},{v}"),
    # A date and an hour in one cell
    "24:00 in one cell": rows("Hour Ending,v", "{t:%m/%d/%Y} {h:02}:00,{v}"),
    "24:00:00 in one cell": rows("time,v", DATE + " {h:02}:00:00,{v}"),
    "24 in one cell": rows("Date (HE),v", "{t:%m/%d/%Y} {h:02},{v}"),
    "24 in one cell, unnamed": rows("Date,v", DATE + " {h},{v}"),
    "HE24 in one cell": rows("Date,v", DATE + " HE{h:02},{v}"),
    "24 in one number": rows("date,v", "{t:%Y%m%d}{h:02},{v}"),
    "a number under a longer name": rows("ID;MESS_DATUM;v;eor", "  44;{t:%Y%m%d%H};  {v};eor"),
    "a number under its pattern": rows("POSTE;AAAAMMJJHH;v", "1014002;{t:%Y%m%d%H};{v}"),
    "a number with minutes": rows("ID;MESS_DATUM;v", "44;{t:%Y%m%d%H}:30;{v}"),
    # Numbered hours and periods
    "hours from 1": rows(
        "\\\\Hourly report\n\\\\Created at 2024-01-31 08:00\nDate,Hour,v", DATE + ",{h},{v}"
    ),
    "hours under a comment": rows(
        "# a note\n# STN,YYYYMMDD,   HH,    v\n#", "  260,{t:%Y%m%d},{h:5},{v:7}"
    ),
    "hours in Italian": rows("Data;Ora;v", "{t:%Y%m%d};{h};{c}"),
    "hours in Polish": rows("Data;Godzina;v", DATE + ";{h};{c}"),
    "hours with a letter": rows("Date,Hour,v", DATE + ",H{h:02},{v}"),
    "hours as hundreds": rows("Date,Hour,v", DATE + ",{h}00,{v}"),
    "records with a type": rows(
        '"C","A report"\n"C","Made 01/31/2024 08:00"\n'
        '"H","Date","Hour Ending","v"\n"H","Date","HE","MW"',
        '"D","{t:%m/%d/%Y}","{h:02}",{v}',
    )
    + '"T","72 lines"\n',
    "records with a version": rows(
        "C,SYSTEM,REPORT,2024/01/31,08:00:00\nI,PRICE,1,INTERVAL END,v",
        'D,PRICE,1,"{e:%Y/%m/%d %T}",{v}',
        30,
    )
    + 'C,"END OF REPORT",147\n',
    "half-hour periods": rows("SettlementDate,SettlementPeriod,v", DATE + ",{p},{v}", 30),
    "periods in capitals": rows("SETTLEMENT_DATE,SETTLEMENT_PERIOD,v", "{t:%d-%b-%Y},{p},{v}", 30),
    "periods by initials": rows("Date,SP,v", DATE + ",{p},{v}", 30),
    "periods with a prefix": rows("Date,TP,v", DATE + ",TP{p},{v}", 30),
    "periods beside a midnight": rows("Date,Period,v", DATE + "T00:00:00,{p},{v}", 30),
    "quarter-hour periods": rows("date,PTU,v", DATE + ",{p},{v}", 15),
    "five-minute periods": rows("date,interval,v", DATE + ",{p},{v}", 5),
    "hour and quarter": rows("Date,Hour,Quarter,v", DATE + ",{h},{i},{v}", 15),
    "hour and labelled quarter": rows("Date,Hour,Quarter,v", DATE + ",{h},Q{i},{v}", 15),
    "hour and quarter in one cell": rows("Date,Period,v", DATE + ",H{h}Q{i},{v}", 15),
    "hour and twelfth": rows("OPR_DT,OPR_HR,OPR_INTERVAL,v", DATE + ",{h},{i},{v}", 5),
    "interval before hour": rows("Date,Interval,Hour Ending,v", DATE + ",{i},{h},{v}", 15),
    "hour from 0 and interval": rows("Date,Hour,Interval,v", DATE + ",{t.hour},{i},{v}", 15),
    "hour and block": rows("Date,Hour,Time Block,v", DATE + ",{h},{t:%H:%M} - {e:%H:%M},{v}", 15),
    "hour and an unnamed count": rows("Date,Hour,Int,v", DATE + ",{h},{i},{v}", 15),
    # Parts of a date in columns
    "short names": rows(
        "-BEGIN HEADER-\nDates: 05/14/2023 through 05/16/2023\n"
        "Elevation = 38.2 meters\n-END HEADER-\nYEAR,MO,DY,HR,v",
        "{t:%Y,%m,%d,%H},{v}",
    ),
    "month and minute alike": rows(
        "#YY  MM DD hh mm      v\n#yr  mo dy hr mn    m/s", "{t:%Y %m %d %H} 50 {v:6}"
    ),
    "single letters": rows("Year,m,d,Time,Time zone,v", "{t:%Y,%m,%d,%H:%M},UTC,{v}"),
    "day of the year": rows("Year,DOY,Hour,v", "{t:%Y,%j,%H},{v}"),
    "months by name": rows("Year,Month,Day,Hour,v", "{t:%Y,%b,%d,%H},{v}"),
    "parts in Spanish": rows("Año;Mes;Día;Hora;v", "{t:%Y;%m;%d};{h};{c}"),
    # Site details, and other tables
    "site as a table": SITE + PLAIN,
    "site as a table, apart": SITE + "\n" + PLAIN,
    "site in one row": '724940,"A TOWN",CA,-8.0,37.617,-122.400,2\n' + PLAIN,
    "site as pairs in one row": "SiteID,123,Site Timezone,-7,Longitude,-105.2\n" + PLAIN,
    "site with units": "Source,Lat,v\nunits,deg,m\nmade,35.0,10\n"
    + rows("Year,Month,Day,Hour,Minute,v", "{t:%Y,%m,%d,%H},30,{v}"),
    "site and a list of years": "Latitude: 45.0\nmonth,year\n"
    + "".join(f"{m},2023\n" for m in range(1, 13))
    + rows("time,T,v", "{t:%Y%m%d:%H%M},1.5,{v}")
    + "\nT: temperature (C)\nv: speed (m/s)\n",
    "site in several tables": "Name;Number\nA town;97400\n\nFrom;To;Height\n"
    "2008-01-01 00:00:00;2024-01-01 00:00:00;30.0\n\n"
    + rows("Datum;Tid;v;Quality;;Remarks:", "{t:%F;%T};{v};G"),
    "site with another separator": "Station; A town\nHeight; 12\n" + PLAIN,
    "a daily table below": PLAIN + "\n" + rows("time,sum,peak", DATE + ",1.5,2.5", 1440),
    "a table right below": PLAIN + rows("time,other", ISO + ",1.5"),
    "a wider table below": PLAIN + "Forecast\n" + rows("time,a,b,c", ISO + ",1.5,2,3"),
    "a table of text below": PLAIN + "\ncode,meaning\nA,measured\nB,estimated\n",
    "a summary below": PLAIN + "\nstatistic,value\nmean,55.5\nmax,110.25\n",
    "a table above": rows("day,peak", DATE + ",1.5", 1440) + "\n" + PLAIN,
    # Stamps within the hour, and rows without values
    "ten past": rows("time,v", "{t:%Y%m%d:%H}10,{v}"),
    "eleven past": rows("time,v", "{t:%Y%m%d:%H}11,{v}"),
    "half past": rows("time,v", "{t:%F %H}:30,{v}"),
    "middles of half-hours": rows(
        "time,v", ISO + ",{v}", times=[t + 15 * MINUTE for t in starts(30)]
    ),
    "every other row empty": every_other(rows("time,v", ISO + ",{v}", 30), ""),
    "every other row marked": every_other(rows("Date,Heures,v", "{t:%F,%H:%M},{v}", 15), "ND"),
    "one stray time": PLAIN + f"2023-05-15 13:20,{value(HOURS[37])}\n",
    "a stray first time": PLAIN.replace("v\n", "v\n2023-05-13 23:47,1.5\n", 1),
    "a stray last time": PLAIN + "2023-05-17 00:07,1.5\n",
    "a second late": PLAIN.replace(":00,", ":00:00,").replace("15 13:00:00", "15 13:00:01"),
    "a second early": PLAIN.replace(":00,", ":00:00,").replace("15 13:00:00", "15 12:59:59"),
    # No year
    "month, day and hour": rows("Month,Day,Hour,v", "{t.month},{t.day},{t.hour},{v}"),
    "month, day and hour from 1": rows("Month,Day,Hour,v", "{t.month},{t.day},{h},{v}"),
    "no year in one cell": rows("Date/Time,v", " {t:%m/%d}  {h:02}:00:00,{v}"),
    "no year, month by name": rows("Time stamp,v", '"{t:%b %d, %I:%M %p}",{v}'),
    "no year, with dots": rows("Zeit;v", "{t:%d.%m. %H:%M};{c}"),
    "no year, date and time apart": rows("Date,Time,v", "{t:%m/%d,%H:%M},{v}"),
    "no year, date and hour apart": rows("Date,Hour,v", "{t:%d-%b},{h},{v}"),
    # Aligned columns
    "spaces": rows("time                   a        v", ISO + "     1.5 {v:8}"),
    "spaces, date and time apart": rows("date        time       v", "{t:%F  %H:%M} {v:7}"),
    "spaces with a hole": rows("time                   a        v", ISO + "     1.5 {v:8}").replace(
        "15 03:00     1.5", "15 03:00        "
    ),
    "spaces with a rule": rows(
        "time                   v\n----------------  ------", ISO + " {v:7}"
    ),
    "tabs": rows("time\t\t\ta\tv\tb", ISO + "\t1.5\t{v}\t2.5"),
    "tabs with a hole": rows("time\t\t\ta\tv\tb", ISO + "\t1.5\t{v}\t2.5").replace(
        "15 03:00\t1.5", "15 03:00\t"
    ),
    "double tabs": rows("time\t\ta\t\tv", ISO + "\t\t1.5\t\t{v}"),
    "a value below its time": rows("time,v", ISO + ",\n,{v}"),
    "hour 0 after hour 23": rows("date,hour,v", DATE + ",{e.hour},{v}"),
    "ten-minute periods": rows("Date,Period,v", DATE + ",{p},{v}", 10),
    "codes with a point, and a total": rows("日,コード,v", DATE + ",{p}.0,{v}", 30) + "Total,,9\n",
    "days counted by a spreadsheet": rows("TradeDate,Hour,v", "450{t.day},{h},{v}")
    .replace("45014", "45060")
    .replace("45015", "45061")
    .replace("45016", "45062"),
    "hour and interval, named by time": (
        rows("D,A,B,v", DATE + ",{h},{i},{v}", 15),
        {"time": ["D", "A", "B"]},
    ),
    # Grids
    "across, hundreds": (across("Date", "{e:%H%M}", DATE, 30), GRID),
    "down, no year": (down("Hour", "{h}", "{t:%d-%b}"), GRID),
    "down, with weekdays": (down("Hour", "{h}", DATE).replace("\n", "\n,Su,Mo,Tu\n", 1), GRID),
    "across, numbers": (across("Date", "{h}", DATE), GRID),
    "across, from 0": (across("Fecha", "{t.hour}", DATE), GRID),
    "across, HE": (across("Date,Node", "HE {h}", DATE + ",A"), GRID),
    "across, clocks": (across("Date", "{t:%H:%M}", DATE), GRID),
    "across, ends": (across("date", "{e.hour}:{e:%M}", DATE, 30), GRID),
    "across, ranges": (across("Date", "{t:%H:%M}-{e:%H:%M}", DATE), GRID),
    "across, twelve hours": (across("Date", "{t:%I %p}", DATE), GRID),
    "across, with a suffix": (across("날짜", "{h}시", "{t:%Y%m%d}"), GRID),
    "across, half-hour codes": (across("Date", "P{p}", DATE, 30), GRID),
    "across, hour and quarter": (across("Day", "Hour {h} Q{i}", DATE, 15), GRID),
    "across, newest first": (
        across(
            "Delivery day",
            "Hour {h}",
            "{t:%d/%m/%Y}",
            days=DAYS[::-1],
            last=(",Base,Peak", ",1.5,2.5"),
        ),
        GRID,
    ),
    "across, date in parts": (across("Year,Month,Day", "H{h:02}", "{t:%Y,%m,%d}"), GRID),
    "across, no year": (across("Month,Day", "{h}", "{t:%m,%d}"), GRID),
    "across, under a title": (
        "Prices\nin EUR\n\n" + across("", "{h}", DATE) + "Mean" + ",1.5" * 24 + "\n",
        GRID,
    ),
    "across, spaces": (across("Date", "{h}", DATE, gap="  "), GRID),
    "down, numbers": (down("Hour", "{h}", DATE), GRID),
    "down, clocks": (down("", "{t:%H:%M}", "{t:%d.%m.%Y}"), GRID),
    "down, ranges": (down("Hours", "{t:%H} - {h:02}", "{t:%d/%m/%Y}"), GRID),
    "down, half-hours": (
        down("Period", "{p}", "{t:%a %d %b %Y}", 30) + "Average,1.5,1.5,1.5\n",
        GRID,
    ),
}
LAYOUTS["every other row marked"] = LAYOUTS["every other row marked"], {"missing": "ND"}
LAYOUTS = {name: one if isinstance(one, tuple) else (one, {}) for name, one in LAYOUTS.items()}


SPELLINGS = {
    "as it is": None,
    "dots": ("%d.%m.%Y", " %H:%M"),
    "day first": ("%d/%m/%Y", " %H:%M:%S"),
    "month first": ("%m/%d/%Y", " %I:%M %p"),
    "two-digit year": ("%m/%d/%y", " %H:%M"),
    "month by name": ("%d-%b-%Y", " %H:%M"),
    "in words": ("%b %d, %Y", " %I:%M %p"),
    "slashes": ("%Y/%m/%d", " %H:%M"),
    "with a T": ("%Y-%m-%d", "T%H:%M:%S"),
}
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)(?: ([01]\d:\d\d|2[0-3]:\d\d))?")


def saved_again(text, separator, spelling, *, comma=False, padded=False, quoted=False):
    """Return a comma-separated text as a spreadsheet in another locale would save it."""

    def spelt(cell):
        if (found := _STAMP.fullmatch(cell)) and (forms := SPELLINGS[spelling]):
            form = forms[0] + (forms[1] if found[2] else "")
            return datetime.fromisoformat(cell).strftime(form)
        return cell.replace(".", ",") if comma and re.fullmatch(r"-?\d+\.\d+", cell) else cell

    cells = [list(map(spelt, row)) for row in csv.reader(text.splitlines())]
    width = max(map(len, cells)) if padded else 0
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=separator, quoting=csv.QUOTE_ALL * quoted)
    writer.writerows(row + [""] * (width - len(row)) for row in cells)
    return saved.getvalue()
