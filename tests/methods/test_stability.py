"""Trends, breaks and the R-metric, on series whose truth is planted."""

import numpy as np
import pytest
from scipy import signal, stats

from factory.methods.rmetric import r_metric
from factory.methods.stability import break_between, trend
from tests.methods.test_scores import persistent


def test_trends_equal_scipy_with_gaps_and_ties():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(20, 25)) + 0.05 * np.arange(25)).round(1)
    values[rng.random(values.shape) < 0.2] = np.nan
    found = trend(values)
    for row, slope, p in zip(values, found.slope, found.p, strict=True):
        years, row = np.flatnonzero(row == row), row[row == row]
        assert slope == pytest.approx(stats.theilslopes(row, years).slope)
        # SciPy's test lacks the continuity correction, which takes 1 off the statistic.
        s = abs(np.triu(np.sign(row - row[:, None])).sum())
        z = stats.norm.isf(stats.kendalltau(years, row, method="asymptotic").pvalue / 2)
        assert p == pytest.approx(2 * stats.norm.sf(z * (s - 1) / s) if s else 1, rel=1e-6)


def breaks(memory, shift=0, gain=1):
    rng, days = np.random.default_rng(1), np.arange(3000)
    truth = persistent(rng, (600, days.size), 0.95) + np.sin(days / 58)
    error, later = 0.5 * persistent(rng, truth.shape, memory), days >= 1500
    x = truth + np.where(later, gain * error + shift, error)
    x[rng.random(x.shape) < 0.4] = np.nan
    reference, month = truth + rng.normal(0, 0.2, truth.shape), np.tile(days // 30, (600, 1))
    found = break_between(np.where(later, np.nan, x), np.where(later, x, np.nan), reference, month)
    return np.mean(found.mean_p < 0.05), np.mean(found.variance_p < 0.05)


@pytest.mark.parametrize("memory", [0, 0.9, 0.98])
def test_without_a_break_the_false_alarms_stay_near_five_percent(memory, report):
    rates = breaks(memory)
    report(f"breaks: false alarms at autocorrelation {memory}: {rates[0]:.3f} and {rates[1]:.3f}")
    assert all(0.01 <= rate <= 0.07 for rate in rates)  # 0.05 and two standard errors


def test_a_planted_break_is_found_by_its_own_test():
    (in_mean, _), (_, in_variance) = shifted, widened = (
        breaks(0.5, shift=0.25),
        breaks(0.5, gain=1.4),
    )
    assert min(in_mean, in_variance) > 0.95 and max(shifted[1], widened[0]) < 0.07


@pytest.mark.parametrize(
    ("smooth", "published"), [(False, [0.70, 0.53, 0.37, 0.21]), (True, [0.72, 0.60, 0.47, 0.31])]
)
def test_the_r_metric_falls_with_noise_and_is_nil_for_noise_alone(smooth, published, report):
    rng, shape = np.random.default_rng(5), (20, 3650)
    gauge = (rng.random(shape) < 0.3) * rng.exponential(8, shape)
    rain = gauge * np.exp(0.6 * rng.normal(size=shape) - 0.18)
    truth = signal.lfilter([1], [1, -0.85], gauge)
    noise = np.where(rng.random(shape) < 0.5, rng.normal(0, truth.std(), shape), np.nan)
    records = [*(0.01 * (truth + level * noise) for level in (0.1, 0.5, 1, 2)), noise]
    found = [r_metric(sm, rain, gauge, 0.85, 5, smooth).value.mean() for sm in records]
    report(f"R-metric, smoother={smooth}: {np.round(found, 2)}")
    assert found == pytest.approx([*published, 0], abs=0.05)


def test_the_interval_of_a_trend_is_sens():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(20, 25)) + 0.05 * np.arange(25)
    values[rng.random(values.shape) < 0.2] = np.nan
    for row, bounds in zip(values, trend(values, significance=0.1).bounds.T, strict=True):
        due = stats.theilslopes(row[row == row], np.flatnonzero(row == row), alpha=0.9)
        assert bounds == pytest.approx([due.low_slope, due.high_slope])
