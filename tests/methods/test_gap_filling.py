"""The Kalman smoother against a Gaussian process in full matrices, and against real records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

import factory
from factory.methods import gap_filling, kalman
from tests.support import pearson, real

MODEL = np.array([3, 40, 0.03**2, 0.02**2, 0.015**2])


def simulated(n_points, n_days, seed=0):
    """A truth that follows MODEL, and its observations with a noise of 0.015."""
    random, truth = np.random.default_rng(seed), 0.3 + 0.06 * np.sin(np.arange(n_days) / 58.13)
    for memory, variance in zip(np.exp(-1 / MODEL[:2]), MODEL[2:4], strict=True):
        shocks = random.normal(0, np.sqrt(variance * (1 - memory**2)), (n_points, n_days + 300))
        truth = truth + lfilter([1], [1, -memory], shocks)[:, 300:]
    time = {"time": pd.date_range("2001-01-01", periods=n_days)}
    truth = xr.DataArray(truth, time, ("site", "time"))
    return truth, truth + random.normal(0, 0.015, truth.shape)


@pytest.fixture
def short():
    """Values, their noise variances with gaps and unstated ones, and the signal's covariance."""
    random = np.random.default_rng(1)
    variance = random.choice([1e-4, 9e-4, np.inf, np.nan], 50)
    lag = abs(np.subtract.outer(np.arange(50), np.arange(50)))
    signal = MODEL[2] * np.exp(-lag / MODEL[0]) + MODEL[3] * np.exp(-lag / MODEL[1])
    return random.normal(0, 0.04, 50), variance, signal


@pytest.mark.parametrize("looks_ahead", [True, False])
def test_the_recursions_give_the_conditional_mean_and_variance(short, looks_ahead):
    values, variance, signal = short
    gain, noise = kalman.gains(variance, MODEL), np.nan_to_num(variance, nan=MODEL[4])
    innovation = kalman.innovations(values[:, None].copy(), gain, MODEL)
    remainder, error = kalman.remainders(innovation, gain, MODEL, looks_ahead)
    for day in range(50):
        seen = ~np.isinf(variance) & (looks_ahead | (np.arange(50) <= day))
        weights = np.linalg.solve((signal + np.diag(noise))[np.ix_(seen, seen)], signal[day, seen])
        assert values[day] - remainder[day, 0] == pytest.approx(weights @ values[seen], abs=1e-12)
        assert error[day] == pytest.approx(signal[day, day] - weights @ signal[day, seen])


def test_the_likelihood_is_the_normal_density_and_the_gradient_its_slope(short):
    values, variance, signal = short
    seen = ~np.isinf(variance)
    covariance = signal[np.ix_(seen, seen)] + np.diag(np.nan_to_num(variance[seen], nan=MODEL[4]))
    found, gradient, _ = kalman.likelihood(values, variance, MODEL)
    density = multivariate_normal(cov=covariance).logpdf(values[seen])
    assert found == pytest.approx(density + seen.sum() * np.log(2 * np.pi) / 2)
    nudged = [kalman.likelihood(values, variance, MODEL * np.exp(1e-5 * e))[0] for e in np.eye(5)]
    np.testing.assert_allclose(gradient, (np.array(nudged) - found) / 1e-5, atol=1e-3)


def test_the_fit_finds_the_model_that_made_the_values():
    sm = simulated(9, 8000)[1].values.astype("f4")
    model = gap_filling.fit(sm, sm * np.nan, range(8000), 30)
    np.testing.assert_allclose(np.median(model.components, axis=0), MODEL, rtol=0.25)


@pytest.mark.parametrize("stated", [True, False])
def test_the_uncertainty_is_true_and_grows_within_a_gap(stated):
    truth, sm = simulated(20, 1500)
    place = np.arange(1500) % 100
    filled = factory.fill_gaps(sm.where(place < 70), xr.full_like(sm, 0.015) if stated else None)
    within = (abs(filled.sm - truth) < filled.sm_uncertainty).values
    assert 0.63 < within[:, place < 70].mean() < 0.73
    assert 0.63 < within[:, place >= 70].mean() < 0.73
    assert (np.diff(filled.sm_uncertainty[:, 169:183]) > 0).all()


def test_nothing_is_made_up_before_the_first_value_or_from_too_few():
    sm = simulated(4, 900)[1]
    sm[0, :500], sm[1], sm[2, 20:], sm[3] = np.nan, np.nan, np.nan, 0.25
    sm[3, 100:200] = np.nan
    filled = factory.fill_gaps(sm, xr.full_like(sm, 0.015))
    assert filled.sm.count("time").values.tolist() == [400, 0, 20, 900]
    assert (filled.sm.notnull() == filled.sm_uncertainty.notnull()).all()
    np.testing.assert_array_equal(filled.sm[2], sm[2].astype("f4"))
    np.testing.assert_allclose(filled.sm[3], 0.25)


def test_any_dimensions_are_kept_and_each_point_stands_alone():
    sm = simulated(6, 300)[1].assign_attrs(units="m3 m-3")
    sm = sm.assign_coords(lat=("site", [1, 1, 2, 2, 3, 3]), lon=("site", [5, 6] * 3))
    cube = sm.set_index(site=["lat", "lon"]).unstack().transpose("lat", "time", "lon")
    cube = cube.drop_isel(time=[7, 8]).isel(time=slice(None, None, -1))
    noise = xr.full_like(sm.isel(site=0, drop=True), 0.015)
    filled = factory.fill_gaps(cube.chunk(lat=1, time=100), noise.chunk(time=70))
    assert filled.sm.chunks and filled.sm.dims == cube.dims and filled.sm.units == "m3 m-3"
    xr.testing.assert_equal(filled.sm.coords.to_dataset(), cube.coords.to_dataset())
    xr.testing.assert_equal(
        filled.sel(lat=2, lon=6), factory.fill_gaps(cube.sel(lat=2, lon=6), noise)
    )


def test_an_impossible_uncertainty_is_refused():
    sm = simulated(1, 100)[1]
    with pytest.raises(factory.InputError, match="0 or more"):
        factory.fill_gaps(sm, xr.full_like(sm, -9999))
    with pytest.raises(factory.InputError, match="shares a day"):
        factory.fill_gaps(sm[:, :50], sm[:, 50:])


def test_a_frozen_spell_lasts_until_the_next_value_and_a_month_at_most():
    frost, value = np.zeros((2, 1, 60), bool)
    frost[0, [2, 10]], value[0, 5] = True, True
    spell = np.flatnonzero(gap_filling.frozen_spells(frost, value))
    assert spell.tolist() == [2, 3, 4, *range(10, 41)]


@pytest.fixture(scope="module")
def europe():
    """The official record at four sites, and their stations' good readings at 00:00 UTC."""
    sites = []
    for folder in sorted(real("europe").iterdir()):
        record, station = (
            pd.read_csv(folder / name, index_col=0, parse_dates=True).rename_axis("time")
            for name in ("satellite.csv", "insitu.csv")
        )
        record["station"] = station.soil_moisture[station.soil_moisture_flag == "G"]
        sites.append(record[["sm", "sm_uncertainty", "station"]].asfreq("D").to_xarray())
    return xr.concat(sites, "site")


@pytest.mark.parametrize(("block", "limit"), [(3, 0.94), (30, 0.90)])
def test_hidden_days_are_restored_better_than_by_a_straight_line(europe, block, limit, report):
    ratios, shares = [], []
    for phase in range(4):
        hidden = np.arange(europe.time.size) // block % 4 == phase
        rest = europe.sm.where(~hidden)
        filled, line = factory.fill_gaps(rest, europe.sm_uncertainty), rest.interpolate_na("time")
        truth = europe.sm.where(hidden & line.notnull())
        ours, theirs = (((own - truth) ** 2).mean("time") ** 0.5 for own in (filled.sm, line))
        sigmas = abs(filled.sm - truth) / np.hypot(filled.sm_uncertainty, europe.sm_uncertainty)
        ratios.append(float((ours / theirs).mean()))
        shares += ((sigmas < 1).sum("time") / sigmas.count("time")).values.tolist()
    report(
        f"{block}-day gaps: {np.mean(ratios):.3f} of a line's RMSE ({min(ratios):.3f} to "
        f"{max(ratios):.3f}); {np.mean(shares):.1%} in one sigma ({min(shares):.1%} to "
        f"{max(shares):.1%})"
    )
    assert np.mean(ratios) <= limit and 0.62 <= np.mean(shares) <= 0.78


@pytest.mark.parametrize("look_ahead", [True, False])
def test_smoothing_brings_the_record_closer_to_the_stations(europe, look_ahead, report):
    filled = factory.fill_gaps(europe.sm, europe.sm_uncertainty, look_ahead=look_ahead).sm
    before, after, every_day = (
        np.mean([pearson(*pair) for pair in zip(own.values, europe.station.values, strict=True)])
        for own in (europe.sm, filled.where(europe.sm.notnull()), filled)
    )
    report(f"station R, {look_ahead=}: {before:.3f} to {after:.3f}; all days {every_day:.3f}")
    assert after - before >= 0.02
