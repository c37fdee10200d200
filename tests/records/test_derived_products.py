from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from c3s_sm.interface import C3S_Nc_Img_Stack
from pytesmo.time_series.filters import exp_filter

from tests.support import record


@pytest.fixture(scope="module")
def daily(hawaii_weighted):
    series = record(hawaii_weighted)
    return pd.DataFrame(
        series["sm"].T.astype(float),
        pd.to_datetime(series["time"], unit="D"),
        series["location_id"],
    )


@pytest.mark.parametrize("product", ["COMBINED-MONTHLY", "COMBINED-DEKADAL"])
def test_means_and_counts_are_those_of_the_days(hawaii_weighted, daily, product):
    dekad = np.minimum((daily.index.day - 1) // 10, 2) * ("DEKADAL" in product)
    groups, means = (
        daily.groupby([daily.index.year, daily.index.month, dekad]),
        record(hawaii_weighted, product),
    )
    np.testing.assert_allclose(means["sm"].T, groups.mean(), rtol=1e-6)
    assert np.array_equal(np.maximum(means["nobs"].T, 0), groups.count())


def test_c3s_sm_reads_the_means_under_its_naming(hawaii_weighted, daily):
    image = C3S_Nc_Img_Stack(str(hawaii_weighted / "COMBINED-MONTHLY"), ["sm", "nobs"]).read(
        datetime(2018, 1, 1)
    )
    at = (image.lat == 19.625) & (image.lon == -155.375)
    assert image.data["sm"][at] == pytest.approx(daily.loc["2018-01", 630818].mean())
    assert image.data["nobs"][at] == daily.loc["2018-01", 630818].count()


def test_an_anomaly_is_the_value_minus_the_mean_of_its_season(hawaii_weighted, daily):
    (path,) = hawaii_weighted.glob("COMBINED-ANOMALY/2018/*SSMVA*20180120*")
    found = xr.load_dataset(path).sm_anomaly.sel(lat=19.625, lon=-155.375).item()
    season = pd.concat(
        [daily.loc[f"{year}-01-05" : f"{year}-02-04", 630818] for year in (2017, 2018)]
    )
    assert found == pytest.approx(daily.loc["2018-01-20", 630818] - season.mean(), abs=1e-7)


def test_the_root_zone_is_pytesmos_filter_of_the_surface(hawaii_weighted, daily):
    zone, surface = record(hawaii_weighted, "RZSM"), daily[630818].to_numpy()
    row, observed = list(zone["location_id"]).index(630818), np.isfinite(surface)
    expected = exp_filter(surface[observed], zone["time"][observed].copy(), ctime=15)
    np.testing.assert_allclose(zone["rzsm_2"][row][observed], expected, atol=1e-6)
    assert np.array_equal(zone["uncertainty_1m"] > 0, np.isfinite(zone["rzsm_1m"]))
