"""Anomalies and scaling of matched series, before they are scored."""

import numpy as np

from factory.core.arrays import Float32, Float64, Int64
from factory.core.kernels import kernel
from factory.methods.seasonality import annual_cycle
from factory.methods.statistics import moments

_NINETY_PERCENT = 1.64


def climatology_anomaly(values: Float32, day_of_year: Int64, window_days: int) -> Float32:
    """The values less their mean annual cycle, which is smoothed over `window_days`."""
    cycle = annual_cycle(values, day_of_year, window_days)
    return values - np.take_along_axis(cycle, day_of_year, axis=1)


def moving_anomaly(
    values: Float32, time: Float64, window_days: int, min_samples: int, standardise: bool
) -> Float32:
    """The values less the mean of a centred window, optionally over its standard deviation.

    H14 PVR 5.3. Rows rise in time, and have gaps only at their end.
    """
    anomaly, reach = np.full_like(values, np.nan), window_days // 2 + 1e-7
    shifted, counts = values.astype(np.float64) - values[:, :1], (~np.isnan(values)).sum(axis=1)
    _less_moving_mean(shifted, time, counts, reach, min_samples, standardise, anomaly)
    return anomaly


@kernel
def _less_moving_mean(
    values: Float64,
    time: Float64,
    counts: Int64,
    reach: float,
    min_samples: int,
    standardise: bool,
    anomaly: Float32,
) -> None:
    for row in range(len(values)):
        x, count = values[row], counts[row]
        first, end, total, squares = 0, 0, 0.0, 0.0
        for i in range(count):
            while end < count and time[row, end] <= time[row, i] + reach:
                total, squares, end = total + x[end], squares + x[end] ** 2, end + 1
            while time[row, first] < time[row, i] - reach:
                total, squares, first = total - x[first], squares - x[first] ** 2, first + 1
            n = end - first
            variance = (squares - total**2 / n) / (n - 1) if standardise else 1.0
            if n >= min_samples and variance > 1e-12:
                anomaly[row, i] = (x[i] - total / n) / np.sqrt(variance)


def to_mean_and_spread(x: Float32, y: Float32) -> Float32:
    """The series x with the mean and standard deviation of y. A constant stays constant."""
    both = moments(x, y)
    gain = np.sqrt(both.variance_y / _divisor(both.variance_x))
    return _line(x, np.nan_to_num(both.mean_x), np.nan_to_num(gain), np.nan_to_num(both.mean_y))


def to_indices(x: Float32, y: Float32) -> tuple[Float32, Float32]:
    """Wetness indices: x from its extremes to 0..1, and y from its mean -/+ 1.64 sd.

    Neither is cut. H14 PVR 6.2.
    """
    own, zero = moments(y, y), np.zeros(len(x))
    reach = _NINETY_PERCENT * np.sqrt(own.variance_x)
    return (
        _line(x, np.fmin.reduce(x, axis=1), 1 / _divisor(dynamic_range(x)), zero),
        _line(y, np.nan_to_num(own.mean_x - reach), 1 / _divisor(2 * reach), zero),
    )


def dynamic_range(values: Float32) -> Float64:
    """Each row's maximum less its minimum."""
    return np.asarray(np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1), np.float64)


def _divisor(values: Float64) -> Float64:
    return np.where(values > 0, values, 1)


def _line(x: Float32, origin: Float64, gain: Float64, offset: Float64) -> Float32:
    return np.asarray((x - origin[:, None]) * gain[:, None] + offset[:, None], np.float32)
