"""A simulated record against its hidden truth: the trend that it keeps, and its jumps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.calendar import month_index
from factory.methods.statistics import mean, moments
from factory.simulation.truth import decades_since_2000

_JUMP_DAYS = 3 * 365


@dataclass(frozen=True)
class TruthScore:
    """Figures for each pixel. Trends are for a decade, and both are taken on the record's days.

    `response` is the record's change for a change of 1 in the truth's weather. `jumps` has, for
    each date, the step in the record's error, in the truth's units.
    """

    trend: Float64
    true_trend: Float64
    response: Float64
    jumps: Mapping[int, Float64]

    @property
    def share_kept(self) -> Float64:
        """The share of the true trend in the record, whatever the record's climatology."""
        return self.trend / (self.response * self.true_trend)


def score(record: Array, truth: Array, day: Int64, dates: Sequence[int]) -> TruthScore:
    """The score of a (points, days) record. A jump compares up to three years on either side."""
    truth = np.where(np.isnan(record), np.nan, truth)
    x, t = _less_means(record, month_index(day)), _less_means(truth, month_index(day))
    decades = np.broadcast_to(decades_since_2000(day), x.shape)
    year = day // 365
    response = _slope(_less_means(x, year), _less_means(t, year))
    error = x / response[:, None] - t
    jumps = {}
    for date in dates:
        near = abs(day - date) < _JUMP_DAYS
        jumps[date] = mean(error[:, near & (day >= date)]) - mean(error[:, near & (day < date)])
    return TruthScore(_slope(x, decades), _slope(t, decades), response, jumps)


def _less_means(values: Array, group: Int64) -> Float64:
    """Each value less the mean of its row in its group of days."""
    result = values.astype(np.float64)
    for own in np.unique(group):
        result[:, group == own] -= mean(result[:, group == own])[:, None]
    return result


def _slope(values: Array, against: Array) -> Float64:
    pairs = moments(values, against)
    return pairs.covariance / pairs.variance_y
