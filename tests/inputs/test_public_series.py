"""Files as their publishers wrote them, against pandas told the dialect of each."""

import pandas as pd
import pytest

from stochcheck.inputs.join.series import read_joined
from stochcheck.inputs.spec import SeriesSpec

GERMAN = {"sep": ";", "decimal": ",", "thousands": ".", "na_values": "-"}
FOLDERS = {"smard": GERMAN, "ninja": {"skiprows": 3}} | {
    name: {} for name in ("aemo", "opsd", "pypsa", "rts_gmlc")
}


@pytest.mark.parametrize("folder", FOLDERS)
def test_text_files_load_unedited(public_data, folder):
    paths = sorted((public_data / folder).glob("*.csv"))
    assert paths
    for path in paths:
        frame = pd.read_csv(path, **FOLDERS[folder]).select_dtypes("number")
        for name in frame.dropna(axis=1, how="all").columns[-2:]:
            joined = read_joined({"x": SeriesSpec(file=path.name, column=name)}, path.parent)
            assert joined.values["x"] == pytest.approx(frame[name].dropna().to_numpy(), rel=1e-12)


def test_the_mean_price_at_pjm_west(public_data):
    where = {"Price hub": "PJM WH Real Time Peak"}
    spec = SeriesSpec(file="eia/ice_electric-2017final.xlsx", column="Wtd", where=where, rows=249)
    assert read_joined({"x": spec}, public_data).values["x"].mean() == pytest.approx(
        33.7446, abs=5e-5
    )


def test_a_long_workbook_has_every_hour_of_one_area(public_data):
    spec = SeriesSpec(
        file="energinet/Elspotprices.xlsx", column="SpotPriceEUR", where={"PriceArea": "DK2"}
    )
    prices = read_joined({"x": spec}, public_data).values["x"]
    assert (len(prices), prices[0]) == (16584, 295.720001)
