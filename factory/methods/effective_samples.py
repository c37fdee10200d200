"""The effective size of a sample with memory, and the intervals that follow from it.

Soil moisture changes slowly, so a year of daily values holds far fewer than 365 independent ones.
Gruber et al. 2020.
"""

import numpy as np

from factory.core.arrays import Array, Float64

_LAGS = np.arange(1, 91)
_MEMORIES_DAYS = np.geomspace(0.01, 1000, 200)
_SPEARMAN_VARIANCE = 1.06  # of Fisher's z, over that for Pearson's R; Fieller et al. 1957


def memory_days(daily: Array) -> Float64:
    """The tau for which exp(-lag / tau) best fits each row's autocorrelation over 90 days.

    `daily` is (points, days), with gaps. Each lag is weighted by its number of pairs.
    """
    present = np.isfinite(daily)
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    departures = np.where(present, daily, 0)
    departures -= departures.sum(axis=1, keepdims=True) / count
    departures *= present
    variance = (departures**2).sum(axis=1, keepdims=True) / count
    products = _lagged_sums(departures / np.sqrt(np.where(variance > 0, variance, 1)))
    pairs, curves = _lagged_sums(present).round(), np.exp(-_LAGS[:, None] / _MEMORIES_DAYS)
    misfit = pairs @ curves**2 - 2 * np.where(pairs > 0, products, 0) @ curves
    return np.asarray(_MEMORIES_DAYS[misfit.argmin(axis=1)])


def _lagged_sums(values: Array) -> Array:
    """The sum of each row's products with itself, at each lag."""
    from scipy import fft  # slow to import

    length = fft.next_fast_len(values.shape[1] + _LAGS.size + 1, real=True)
    spectrum = fft.rfft(values.astype(np.float32), length)
    return np.asarray(fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[:, _LAGS])


def median_spacing(time: Float64) -> Float64:
    """The median step of each row of times, which rise and have gaps only at their end."""
    steps = np.diff(time, axis=1, append=np.nan)
    gaps = np.isnan(steps)
    steps[gaps] = np.inf
    steps.sort(axis=1)
    return np.asarray(steps[np.arange(len(steps)), (~gaps).sum(axis=1) // 2])


def independent_share(memories_days: Float64, spacing_days: Float64) -> Float64:
    """(1 - rho) / (1 + rho), with rho the geometric mean of exp(-spacing / tau) over the series.

    `memories_days` is (series, points).
    """
    rho = np.exp(-spacing_days * (1 / memories_days).mean(axis=0))
    return np.asarray((1 - rho) / (1 + rho))


def p_value(r: Array, count: Array) -> Float64:
    """The two-sided p-value of a correlation of `count` independent pairs, from Student's t."""
    from scipy.special import stdtr

    with np.errstate(invalid="ignore", divide="ignore"):
        p = 2 * stdtr(count - 2.0, -abs(r) * np.sqrt((count - 2) / (1 - r**2)))
    return np.where((count > 2) | np.isnan(r), p, 1.0)


def intervals(scores: dict[str, Float64], count: Float64, level: float) -> dict[str, Float64]:
    """The bounds, as (2, points), of R, the bias and ubRMSD for `count` independent pairs."""
    from scipy.special import chdtri, ndtri, stdtrit

    tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
    freedom = np.maximum(count - 1, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = ndtri(tails) / np.sqrt(np.maximum(count - 3, 0))
        return {
            "pearson_r": np.tanh(np.arctanh(scores["pearson_r"]) + reach),
            "spearman_r": np.tanh(
                np.arctanh(scores["spearman_r"]) + reach * np.sqrt(_SPEARMAN_VARIANCE)
            ),
            "bias": scores["bias"] + stdtrit(freedom, tails) * scores["ubrmsd"] / np.sqrt(freedom),
            "ubrmsd": scores["ubrmsd"] * np.sqrt(freedom / chdtri(freedom, tails)),
        }
