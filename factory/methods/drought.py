"""Drought indices: how a month, or a run of months, compares with the same in other years.

Arrays run along months, which count from January 1970. A baseline is (points, years, 12).
"""

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64

CLASS_LIMITS = (-1, -1.5, -2)
_LEAST_SPREAD = 1e-6


def mean_of_present(values: Array, axis: int) -> Float64:
    """The mean along an axis; NaN where there is nothing."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis, np.float64) / np.isfinite(values).sum(axis))


def by_year(values: Float32, months: range) -> Float32:
    """A series of months as (points, years, 12), its first and last year padded with NaN."""
    padding = months.start % 12, -months.stop % 12
    return np.pad(values, [(0, 0), padding], constant_values=np.nan).reshape(len(values), -1, 12)


def running_anomaly(
    means: Float32, months: range, normal: Float32, length: int, min_share: float
) -> Float32:
    """The mean, over the `length` months that end in each, of a month's mean less its `normal`.

    A mean of anomalies does not lean towards the seasons that happen to be observed. It needs its
    last month, and `min_share` of them all.
    """
    anomaly = means.astype(np.float64) - normal[:, np.array(months, int) % 12]
    padded = np.pad(anomaly, [(0, 0), (length - 1, 0)], constant_values=np.nan)
    runs = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)
    enough = np.isfinite(anomaly) & (np.isfinite(runs).sum(axis=2) / length >= min_share)
    return np.where(enough, mean_of_present(runs, 2), np.nan).astype(np.float32)


def standardised_anomaly(values: Float32, months: range, baseline: Float32) -> Float64:
    """(x - mean) / standard deviation of the calendar month; NaN where that has no spread."""
    mean, n = mean_of_present(baseline, 1), np.isfinite(baseline).sum(axis=1)
    variance = np.nansum((baseline - mean[:, None]) ** 2, axis=1) / np.maximum(n - 1, 1)
    spread = np.where(variance > _LEAST_SPREAD**2, np.sqrt(variance), np.nan)
    month = np.array(months, int) % 12
    return np.asarray((values - mean[:, month]) / spread[:, month])


def plotting_position(
    values: Float32, months: range, baseline: Float32, first_year: Int64
) -> Float64:
    """Gringorten's (rank - 0.44) / (n + 0.12), among a value and the baseline's other years.

    Equal values share their mean rank. `first_year` is that of each row's baseline.
    """
    position = np.full(values.shape, np.nan)
    years = first_year[:, None] + np.arange(baseline.shape[1])
    for column, month in enumerate(months):
        own = values[:, [column]]
        others = np.where(years == 1970 + month // 12, np.nan, baseline[:, :, month % 12])
        rank = 1 + (others < own).sum(axis=1) + (others == own).sum(axis=1) / 2
        n = 1 + np.isfinite(others).sum(axis=1)
        position[:, column] = (rank - 0.44) / (n + 0.12)
    return np.where(np.isnan(values), np.nan, position)


def normal_score(probability: Float64) -> Float64:
    from scipy.special import ndtri  # slow to import

    return np.asarray(ndtri(probability))


def drought_class(index: Float32) -> Int64:
    """0 for none; 1, 2 and 3 for a moderate, severe and extreme drought."""
    return np.asarray(np.sum([index <= limit for limit in CLASS_LIMITS], axis=0))
