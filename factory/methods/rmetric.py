"""The R-metric: do a record's corrections to a rain-driven index undo the rain's errors?

CECR 6.3.3, after Crow (2007) for the filter and Crow et al. (2010) for the smoother.
"""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Bool, Float64, Int64
from factory.core.kernels import kernel
from factory.methods.statistics import moments

_MIN_PER_WINDOW, _BISECTIONS, _DECADES = 2, 20, 3.0


@dataclass(frozen=True)
class RValue:
    """The R-metric of each point. `tuned` is false where no gain decorrelates the innovations."""

    value: Float64
    windows: Int64
    tuned: Bool


def r_metric(
    sm: Float64, rain: Float64, gauge: Float64, loss: float, window: int, smooth: bool
) -> RValue:
    """The R-metric: minus the correlation of the analysis increments with the rain's errors.

    All arrays are (points, days). A window counts with two retrievals, and both rains on every day.
    """
    forcing = np.nan_to_num(rain)
    fit = moments(_index(forcing, loss), sm)
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = (fit.covariance / fit.variance_x)[:, None]
        as_index = (sm - fit.mean_y[:, None]) / slope + fit.mean_x[:, None]
    increments, tuned = _assimilate(as_index, forcing, loss, smooth)

    def summed(values: Float64 | Bool) -> Float64:
        whole = values[:, : values.shape[1] // window * window]
        return np.asarray(whole.reshape(len(values), -1, window).sum(axis=2))

    enough = summed(np.isfinite(as_index)) >= _MIN_PER_WINDOW
    errors = np.where(enough, summed(rain - gauge), np.nan)
    agreement = moments(summed(increments), errors)
    return RValue(-agreement.correlation, agreement.count, tuned)


@kernel
def _index(rain: Float64, loss: float) -> Float64:
    index = rain.copy()
    for day in range(1, rain.shape[1]):
        index[:, day] += loss * index[:, day - 1]
    return index


@kernel
def _filter(y: Float64, rain: Float64, loss: float, q: float, states: Float64) -> float:
    """Fills forecast, analysis and their variances; returns the innovations' lag-1 covariance.

    y is in the index's units, so the gain depends on Q / R alone and R can be 1.
    """
    x, variance = 0.0, q / (1 - loss**2)
    n, last, total, products = 0, 0.0, 0.0, 0.0
    for day in range(y.size):
        x, variance = loss * x + rain[day], loss**2 * variance + q
        states[0, day], states[1, day] = x, variance
        if not np.isnan(y[day]):
            innovation = (y[day] - x) / np.sqrt(variance + 1)
            total, products = total + innovation, products + last * innovation
            n, last = n + 1, innovation
            gain = variance / (variance + 1)
            x, variance = x + gain * (y[day] - x), (1 - gain) * variance
        states[2, day], states[3, day] = x, variance
    return products / max(n - 1, 1) - (total / max(n, 1)) ** 2


@kernel
def _assimilate(y: Float64, rain: Float64, loss: float, smooth: bool) -> tuple[Float64, Bool]:
    increments, tuned = np.empty(y.shape), np.empty(len(y), np.bool_)
    states = np.empty((4, y.shape[1]))
    forecast, forecast_variance, analysis, variance = states[0], states[1], states[2], states[3]
    for point in range(len(y)):
        # Too little gain leaves innovations that persist, and too much makes them alternate.
        low, high = -_DECADES, _DECADES
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if _filter(y[point], rain[point], loss, 10**middle, states) > 0:
                low = middle
            else:
                high = middle
        tuned[point] = low > -_DECADES and high < _DECADES
        for day in range(y.shape[1] - 2 if smooth else -1, -1, -1):
            share = loss * variance[day] / forecast_variance[day + 1]
            analysis[day] += share * (analysis[day + 1] - forecast[day + 1])
        increments[point] = analysis - forecast
    return increments, tuned
