import dask
import numpy as np
import pandas
import pytest
import xarray as xr
from pytesmo.cdf_matching import CDFMatching
from pytesmo.metrics import tcol_metrics
from pytesmo.time_series.anomaly import calc_anomaly, calc_climatology
from pytesmo.time_series.filters import exp_filter

import factory
from tests.support import record
from tests.viewing.inputs import at_pixels

TIME = pandas.date_range("2015-01-01", "2018-12-31")
LEVELS = (0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100)


@pytest.fixture(scope="module")
def xyz():
    """Three noisy records of one truth, each with its own gaps, and with time in the middle."""
    random = np.random.default_rng(7)
    season = 0.25 + 0.08 * np.sin(2 * np.pi * np.arange(TIME.size) / 365.25)
    truth = season[:, None] + random.normal(0, 0.04, (2, TIME.size, 3))
    coordinates = {
        "lat": ("lat", [48.0, 47.0], {"units": "degrees_north"}),
        "time": TIME,
        "lon": [1, 2, 3],
        "basin": ("lon", ["a", "b", "c"]),
    }
    records = []
    for gain, noise, units in ((1, 0.02, "m3 m-3"), (200, 5, "percent"), (0.7, 0.01, "m3 m-3")):
        values = gain * truth + random.normal(0, noise, truth.shape)
        values[random.random(truth.shape) < 0.2] = np.nan
        dims = "lat", "time", "lon"
        records.append(xr.DataArray(values, coordinates, dims, "sm", {"units": units}))
    return records


def one(array):
    return array.sel(lat=47, lon=2)


def test_cdf_matching_agrees_with_pytesmo(xyz):
    x, y = one(xyz[0]).values, one(xyz[1]).values
    both, held = np.isfinite(x + y), np.isfinite(y)
    expected = CDFMatching(percentiles=LEVELS).fit(y[both], x[both]).predict(y[held])
    matched = factory.cdf_match(xyz[1], xyz[0])
    np.testing.assert_allclose(one(matched)[held], expected, atol=1e-6)
    assert one(matched)[~held].isnull().all()
    assert matched.units == "m3 m-3"


def test_records_that_never_overlap_match_only_as_distributions(xyz):
    source, reference = xyz[1].sel(time=slice("2016")), xyz[0].sel(time=slice("2017", None))
    assert factory.cdf_match(source, reference).isnull().all()
    matched = factory.cdf_match(source, reference, pairing="distribution")
    np.testing.assert_allclose(matched.median("time"), reference.median("time"), atol=1e-4)
    assert matched.time.equals(source.time)


def test_triple_collocation_agrees_with_pytesmo(xyz):
    series = np.array([one(own) for own in xyz])
    series = series[:, np.isfinite(series).all(axis=0)]
    result = factory.triple_collocation(*xyz)
    for name, expected in zip(("snr_db", "error_std", "beta"), tcol_metrics(*series), strict=True):
        np.testing.assert_allclose(one(result[name]), expected, rtol=1e-4, err_msg=name)
    assert one(result.n) == series.shape[1]
    assert result.snr_db.dims == ("lat", "lon", "record")
    thin = factory.triple_collocation(*xyz, min_samples=2000)
    assert thin.snr_db.isnull().all()
    assert thin.n.equals(result.n)


def test_moving_anomalies_agree_with_pytesmo(xyz):
    series = one(xyz[0]).to_series().dropna()
    ours = one(factory.anomalies(xyz[0], method="moving", window_days=35)).to_series().dropna()
    np.testing.assert_allclose(ours, calc_anomaly(series, window_size=35), atol=1e-6)


def test_anomalies_from_the_climatology_agree_with_pytesmo(xyz):
    """pytesmo smooths daily means where we pool the values: the same in a whole leap year."""
    data = one(xyz[0]).interpolate_na("time").dropna("time")
    series = data.to_series()
    cycle = calc_climatology(series["2016"], moving_avg_orig=1, moving_avg_clim=31, wraparound=True)
    ours = factory.anomalies(data, baseline=("2016", "2016"))
    expected = calc_anomaly(series, climatology=cycle, respect_leap_years=False)
    np.testing.assert_allclose(ours, expected, atol=1e-6)


def test_the_filter_agrees_with_pytesmo_on_an_irregular_time_axis(xyz):
    data = one(xyz[0]).dropna("time")
    expected = exp_filter(data.values, data.indexes["time"].to_julian_date().values, ctime=10)
    np.testing.assert_allclose(factory.exponential_filter(data, 10), expected, atol=1e-6)
    strict = factory.exponential_filter(xyz[0], 10, min_density=1)
    assert strict.isnull().equals(xyz[0].isnull())


def test_they_give_a_builds_own_derived_products(hawaii_weighted):
    sm = factory.open(hawaii_weighted).sm
    for ours, product, name in (
        (factory.exponential_filter(sm, 15, min_density=0.53), "RZSM", "rzsm_2"),
        (factory.anomalies(sm), "COMBINED-ANOMALY", "sm_anomaly"),
    ):
        stored = record(hawaii_weighted, product)
        np.testing.assert_equal(at_pixels(ours, stored), stored[name])


METHODS = {
    "cdf_match": lambda x, y, z: factory.cdf_match(x, y),
    "triple_collocation": factory.triple_collocation,
    "anomalies": lambda x, y, z: factory.anomalies(x),
    "exponential_filter": lambda x, y, z: factory.exponential_filter(x, 5),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_dask_arrays_stay_lazy_and_coordinates_are_kept(xyz, method, monkeypatch):
    x, y, z = xyz
    expected = method(x, y, z)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        lazy = method(x.chunk(time=100), y.chunk(lon=1).T, z.chunk(lat=1, time=500))
    monkeypatch.setattr("factory.viewing.labelled._BLOCK_VALUES", 2000)
    xr.testing.assert_identical(lazy.compute(), expected)
    for name in ("lat", "lon", "basin"):
        xr.testing.assert_identical(expected[name], x[name])
    if isinstance(expected, xr.DataArray):
        assert (expected.dims, expected.name) == (x.dims, "sm")


def test_values_are_paired_by_day_whatever_their_hour_or_order(xyz):
    x, y, _ = xyz
    morning = y.assign_coords(time=TIME + pandas.Timedelta(hours=6)).isel(
        time=slice(None, None, -1)
    )
    xr.testing.assert_identical(factory.cdf_match(x, morning), factory.cdf_match(x, y))


def test_one_series_can_be_the_reference_of_all(xyz):
    x, y, _ = xyz
    matched = factory.cdf_match(y, one(x))
    np.testing.assert_equal(one(matched).values, one(factory.cdf_match(y, x)).values)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: factory.anomalies(x.to_dataset()), "DataArray"),
        (lambda x: factory.anomalies(x.rename(time="day")), "dimension `time`"),
        (lambda x: factory.anomalies(x.isel(time=[0, 0])), "several values a day"),
        (lambda x: factory.anomalies(x, window_days=30), "odd"),
        (lambda x: factory.anomalies(x, baseline=("1991", "2000")), "baseline"),
        (lambda x: factory.cdf_match(x, x.assign_coords(lon=[4, 5, 6])), "different coordinates"),
        (lambda x: factory.cdf_match(x, x, percentiles=[50, 10]), "percentiles"),
        (lambda x: factory.exponential_filter(x, 0), "t_days"),
    ],
)
def test_wrong_arguments_are_named(xyz, call, words):
    with pytest.raises(factory.InputError, match=words):
        call(xyz[0])
