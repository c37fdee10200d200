from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytesmo import scaling as pytesmo
from pytesmo.cdf_matching import CDFMatching

from factory.core.series import Flag
from factory.methods.curves import Segments
from factory.methods.scaling import FitStatus, ScalingFit, ScalingMethod, apply, fit
from factory.methods.seasonality import seasonality
from tests.support import day, series

LEVELS = (0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100)
CDF = ScalingMethod(
    "cdf", True, LEVELS, 3, min_samples=10, min_per_segment=20, seasonality_days=None
)
METHODS = ["cdf", "polynomial_cdf", "mean_std", "regression", "min_max"]
WIDE = (-1000, 1000)


def curve(source, reference):
    segments = Segments.through(np.array([source], float), np.array([reference], float))
    return ScalingFit(segments, np.zeros(1, np.uint8), np.zeros(1, np.int32))


def rescaled(x, y, method=CDF):
    return apply(series(x), fit(series(x), series(y), method), WIDE, True).sm[0]


@pytest.fixture
def pair():
    random = np.random.default_rng(1)
    x = random.gamma(4, 5, 1000).astype(np.float32)
    return x, (np.sqrt(x) * 0.05 + random.normal(0, 0.02, 1000)).astype(np.float32)


def test_the_worked_example_of_the_svr():
    fitted = curve(
        [51, 55, 56, 58, 60, 62, 63, 63, 64, 65, 67, 69, 78],
        [15, 18, 19, 22, 24, 25, 27, 29, 31, 32, 34.1, 36, 40],
    )
    slopes = [0.75, 1, 1.5, 1, 0.5, 2, 4, 4, 1, 1.05, 0.95, 0.44444]
    intercepts = [-23.25, -37, -65, -36, -6, -99, -225, -225, -33, -36.25, -29.55, 5.33333]
    np.testing.assert_allclose(fitted.curve.slope[0], slopes, atol=1e-5)
    np.testing.assert_allclose(fitted.curve.intercept[0], intercepts, atol=1e-5)
    result = apply(series([67, 60, 70, 64, 47, 87]), fitted, (0, 100), True)
    np.testing.assert_allclose(result.sm[0], [34.1, 24, 36.4444, 31, 12, 44], atol=1e-4)


def test_ties_at_either_end_have_a_slope():
    fitted = curve([0, 0, 0, 50, 100, 100], [1, 2, 3, 11, 31, 40])
    assert apply(series([0, 25, 100]), fitted, WIDE, True).sm[0].tolist() == [1, 6, 31]


def test_noise_follows_the_ratio_and_at_zero_the_slope():
    fitted, values = curve([0, 10], [2, 7]), series([4, 0], noise=1)
    assert apply(values, fitted, WIDE, noise_by_ratio=True).uncertainty[0].tolist() == [1, 0.5]
    assert apply(values, fitted, WIDE, noise_by_ratio=False).uncertainty[0].tolist() == [0.5, 0.5]


def test_a_value_scaled_out_of_range_is_flagged_not_clipped():
    result = apply(series([0, 11, np.nan], flag=[0, 0, 1]), curve([0, 10], [0, 1]), (0, 1), True)
    np.testing.assert_equal(result.sm[0], [0, np.nan, np.nan])
    assert result.flag[0].tolist() == [0, Flag.OUT_OF_RANGE, Flag.FROZEN]


def test_cdf_matching_agrees_with_pytesmo(pair):
    x, y = (values.astype(float) for values in pair)
    peer = CDFMatching(percentiles=LEVELS).fit(x, y)
    np.testing.assert_allclose(rescaled(x, y), peer.predict(x), atol=1e-6)


@pytest.mark.parametrize("name", ["mean_std", "min_max"])
def test_linear_methods_agree_with_pytesmo(pair, name):
    expected = getattr(pytesmo, name)(*(values.astype(float) for values in pair))
    np.testing.assert_allclose(rescaled(*pair, replace(CDF, name=name)), expected, atol=1e-6)


def test_regression_and_polynomial_agree_with_polyfit(pair):
    x, y = (values.astype(float) for values in pair)
    line = np.polyval(np.polyfit(x, y, 1), x)
    cubic = x + np.polyval(np.polyfit(np.sort(x), np.sort(y) - np.sort(x), 3), x)
    np.testing.assert_allclose(rescaled(x, y, replace(CDF, name="regression")), line, atol=1e-6)
    np.testing.assert_allclose(
        rescaled(x, y, replace(CDF, name="polynomial_cdf")), cubic, atol=1e-5
    )


def test_only_observations_within_twelve_hours_are_paired():
    x = series(np.arange(30), offset=-0.4)
    y = series([np.nan] * 5 + list(range(25)), offset=[0.05] * 20 + [0.2] * 10)
    assert fit(x, y, CDF).samples.tolist() == [15]


@pytest.mark.parametrize("name", ["cdf", "polynomial_cdf", "mean_std", "min_max"])
def test_records_that_never_overlap_are_matched_as_distributions(name):
    x, y = series(np.arange(100)), series(np.arange(100)[::-1] * 2 + 5, first_day=500)
    assert fit(x, y, replace(CDF, name=name)).status[0] == FitStatus.TOO_FEW_SAMPLES
    fitted = fit(x, y, replace(CDF, name=name, paired=False))
    np.testing.assert_allclose(apply(x, fitted, WIDE, True).sm, x.sm * 2 + 5, atol=1e-4)


@pytest.mark.parametrize("name", METHODS)
def test_pixels_that_cannot_be_fitted_say_why_and_lose_their_values(name):
    ramp, flat, thin = (
        np.arange(50.0),
        np.ones(50),
        np.where(np.arange(50) < 9, np.arange(50), np.nan),
    )
    x, y = series([ramp, thin, flat, ramp, ramp * np.nan]), series([ramp, ramp, ramp, flat, ramp])
    fitted = fit(x, y, replace(CDF, name=name))
    result = apply(x, fitted, WIDE, True)
    assert [FitStatus(code).name for code in fitted.status] == [
        *("FITTED", "TOO_FEW_SAMPLES", "CONSTANT_SOURCE", "CONSTANT_REFERENCE", "TOO_FEW_SAMPLES")
    ]
    assert np.isnan(result.sm[1:]).all()
    assert np.array_equal(result.flag[1:] == Flag.UNRELIABLE, np.isfinite(x.sm[1:]))


def test_a_regression_never_turns_the_signal_upside_down():
    fitted = fit(series(np.arange(50)), series(-np.arange(50)), replace(CDF, name="regression"))
    assert fitted.status[0] == FitStatus.NO_POSITIVE_SLOPE


def test_a_thin_sample_gets_fewer_knots():
    fitted = fit(series(np.arange(60)), series(np.arange(60)), CDF)
    np.testing.assert_allclose(np.unique(fitted.curve.source_knots), [0, 19.5, 39.5, 59])


@given(st.lists(st.integers(0, 4), min_size=12, max_size=600).filter(lambda v: len(set(v)) > 1))
def test_the_curve_is_finite_and_monotone_however_many_ties(values):
    result = rescaled(np.sort(values), np.arange(len(values)))
    assert np.isfinite(result).all()
    assert (np.diff(result) >= 0).all()


def test_anomalies_are_matched_and_put_on_the_seasonality_of_the_reference():
    days = np.arange(day("2002-01-01"), day("2008-01-01"))
    weather, year = np.random.default_rng(2).normal(size=days.size), 2 * np.pi * days / 365.25
    x, y = (
        series(3 * weather + 9 * np.sin(year), days[0]),
        series(weather + 5 * np.cos(year), days[0]),
    )
    result = apply(x, fit(x, y, replace(CDF, seasonality_days=15)), WIDE, True)
    assert np.abs(result.sm - y.sm).mean() < 0.05


def test_seasonality_wraps_at_new_year_and_leaves_an_unobserved_season_empty():
    days = range(day("2001-01-01"), day("2002-01-01"))
    values = np.full((1, 365), np.nan, np.float32)
    values[0, [0, 364]] = 1, 3
    cycle = seasonality(values, days, 3)[0]
    assert cycle[[364, 365, 0, 1]].tolist() == [3, 2, 2, 1]
    assert np.isnan(cycle[2:364]).all()


def test_tied_values_go_to_the_middle_of_their_percentiles():
    """A fifth of the values are 0, so they stand for the reference's lowest fifth."""
    y = np.linspace(0.1, 0.3, 1000, dtype=np.float32)
    x = np.maximum(np.arange(1000, dtype=np.float32) - 199, 0)
    lowest, middle = (rescaled(x, y, replace(CDF, ties=ties)) for ties in ("lowest", "middle"))
    assert (lowest[0], middle[0]) == pytest.approx((0.1, 0.12), abs=2e-4)
    assert lowest.std() > 1.05 * y.std() and middle.std() == pytest.approx(y.std(), rel=0.01)
    assert (np.diff(middle) >= 0).all()


def test_one_extreme_of_the_reference_makes_no_steep_tail():
    x = np.arange(1000, dtype=np.float32)
    y = 0.1 + x / 5000
    y[[0, -1]] = 0.01, 0.9
    steep, robust = (rescaled(x, y, replace(CDF, tails=own)) for own in ("extremes", "robust"))
    assert steep[990] > 0.75
    np.testing.assert_allclose(robust, 0.1 + x / 5000, atol=1e-5)
