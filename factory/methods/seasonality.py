"""The mean annual cycle, and anomalies from it. SVR tables 20 and 21, CECR 9.2.1."""

import numpy as np

from factory.core.arrays import Float32, Float64, Int64
from factory.core.calendar import DAYS_IN_YEAR, day_of_year_index
from factory.core.kernels import kernel


def seasonality(values: Float32, days: range, window_days: int) -> Float32:
    """The mean annual cycle, (points, 366): the mean in a window centred on each day of the year.

    The window wraps round New Year. A day of the year with no value in its window stays NaN, so
    a frozen winter remains a gap.
    """
    day_of_year = day_of_year_index(np.arange(days.start, days.stop))
    return annual_cycle(values, day_of_year[None], window_days)


def annual_cycle(values: Float32, day_of_year: Int64, window_days: int) -> Float32:
    """The mean annual cycle, given each value's day of the year, or one row of them for all."""
    sums = _sum_by_day_of_year(np.ascontiguousarray(values), day_of_year)
    shifts = range(-(window_days // 2), window_days // 2 + 1)
    total, count = (sum(np.roll(own, shift, axis=1) for shift in shifts) for own in sums)
    with np.errstate(invalid="ignore"):
        return np.asarray(total / count, np.float32)


def on_days(cycle: Float32, days: range) -> Float32:
    """A seasonality repeated over `days`."""
    return cycle.take(day_of_year_index(np.arange(days.start, days.stop)), axis=1)


@kernel
def _sum_by_day_of_year(values: Float32, day_of_year: Int64) -> tuple[Float64, Float64]:
    total = np.zeros((values.shape[0], DAYS_IN_YEAR))
    count = np.zeros((values.shape[0], DAYS_IN_YEAR))
    for point in range(values.shape[0]):
        own = day_of_year[point % len(day_of_year)]
        for day in range(values.shape[1]):
            if not np.isnan(values[point, day]):
                total[point, own[day]] += values[point, day]
                count[point, own[day]] += 1
    return total, count
