"""A simulated record against its hidden truth: the trend that it keeps, and its jumps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.calendar import month_index, month_number
from factory.core.grid import Pixels
from factory.engine import scope
from factory.io.read.stored import read_cell
from factory.io.write.timeseries import cell_path
from factory.methods.statistics import mean, moments
from factory.methods.temporal_matching import binned_means
from factory.simulation.truth import Truth
from factory.spec.product import Product
from factory.spec.recipe import Recipe

_JUMP_DAYS = 3 * 365
_PER_YEAR = 20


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
    """The score of a (points, days) record.

    A trend is the least-squares line through the annual means of the anomalies, and a jump
    compares up to three years on either side.
    """
    truth = np.where(np.isnan(record), np.nan, truth)
    x, t = (_less_means(own, month_index(day)) for own in (record, truth))
    year = month_number(day) // 12 - month_number(day[:1]) // 12
    response = _slope(_less_means(x, year), _less_means(t, year))
    error, jumps = x / response[:, None] - t, {}
    for date in dates:
        near = abs(day - date) < _JUMP_DAYS
        jumps[date] = mean(error[:, near & (day >= date)]) - mean(error[:, near & (day < date)])
    return TruthScore(_trend(x, year), _trend(t, year), response, jumps)


def score_build(recipe: Recipe, product: Product, dates: Sequence[int]) -> TruthScore:
    """The score of every pixel of a simulated build's daily product, at its observations' times."""
    assert recipe.simulation
    truth, parts = Truth.of(recipe.simulation), []
    times = [name for name, variable in product.variables.items() if variable.holds == "time"]
    for cell in scope.written_pixels(recipe).by_cell():
        path = recipe.out_folder / cell_path(product.name, cell)
        gpi, day, record = read_cell(path, product.main_variable)
        time = np.nan_to_num(read_cell(path, times[0])[2]) if times else day
        pixels = Pixels(recipe.pixel_grid, gpi)
        state = truth.moisture(pixels.latitude[:, None], pixels.longitude[:, None], time)
        parts.append(score(record, state, day, dates))
    return TruthScore(
        trend=np.concatenate([part.trend for part in parts]),
        true_trend=np.concatenate([part.true_trend for part in parts]),
        response=np.concatenate([part.response for part in parts]),
        jumps={date: np.concatenate([part.jumps[date] for part in parts]) for date in dates},
    )


def _trend(anomalies: Array, year: Int64) -> Float64:
    years = np.broadcast_to(year, anomalies.shape)
    means = binned_means(years, anomalies, int(year.max()) + 1, _PER_YEAR)
    return _slope(means, np.broadcast_to(np.arange(means.shape[1]) / 10, means.shape))


def _less_means(values: Array, group: Int64) -> Float64:
    """Each value less the mean of its row in its group of days."""
    result = values.astype(np.float64)
    for own in np.unique(group):
        result[:, group == own] -= mean(result[:, group == own])[:, None]
    return result


def _slope(values: Array, against: Array) -> Float64:
    pairs = moments(values, against)
    return pairs.covariance / pairs.variance_y
