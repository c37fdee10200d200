"""Trends in annual means, and breaks between two periods. CECR 9.2.3."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.methods.statistics import mean, moments
from factory.methods.temporal_matching import binned_means

_PER_MONTH = 3


@dataclass(frozen=True)
class Trend:
    """A trend: Theil-Sen's slope for each step, and Mann-Kendall's two-sided p-value.

    `bounds` is Sen's interval of the slope, as (2, rows).
    """

    count: Int64
    slope: Float64
    p: Float64
    bounds: Float64


def trend(values: Float64, significance: float = 0.05) -> Trend:
    """The trend of (rows, years) with gaps.

    The test is the normal one, corrected for ties and continuity. The interval is the run of
    pairwise slopes that it would not reject (Sen 1968), so both take the years to be independent.
    """
    from scipy.special import ndtr, ndtri  # slow to import

    earlier, later = np.triu_indices(values.shape[1], 1)
    rises = values[:, later] - values[:, earlier]
    n = np.count_nonzero(np.isfinite(values), axis=1)
    tied = (values[:, :, None] == values[:, None, :]).sum(axis=2)
    ties = np.where(tied > 0, (tied - 1) * (2 * tied + 5), 0).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        excess = np.maximum(abs(np.nansum(np.sign(rises), axis=1)) - 1, 0)
        spread = np.sqrt((n * (n - 1) * (2 * n + 5) - ties) / 18)
        z = excess / spread
    slopes = np.sort(np.column_stack([rises / (later - earlier), np.full(n.size, np.nan)]), axis=1)
    pairs = n * (n - 1) // 2
    middle = np.take_along_axis(slopes, np.column_stack([(pairs - 1) // 2, pairs // 2]), axis=1)
    reach = -ndtri(significance / 2) * spread
    ranks = np.column_stack([np.round((pairs - reach) / 2) - 1, np.round((pairs + reach) / 2)])
    ranks = ranks.clip(0, np.maximum(pairs - 1, 0)[:, None]).astype(np.int64)
    return Trend(n, middle.mean(axis=1), 2 * ndtr(-z), np.take_along_axis(slopes, ranks, axis=1).T)


@dataclass(frozen=True)
class Break:
    """A change between two periods, after less before. `months` counts the thinner side."""

    months: Int64
    shift: Float64
    mean_p: Float64
    spread_ratio: Float64
    variance_p: Float64


def break_between(before: Array, after: Array, reference: Array, month: Int64) -> Break:
    """The break in a record's residuals from a reference, which takes the weather out of them.

    `before` and `after` are the record with all other times blank, and `month` counts from 0.
    The test of the variance is Levene's: the same test, of the absolute deviations.
    """
    fits = [moments(side, reference) for side in (before, after)]
    with np.errstate(invalid="ignore", divide="ignore"):
        covariance = sum(fit.count * fit.covariance for fit in fits)
        slope = covariance / sum(fit.count * fit.variance_y for fit in fits)
        residuals = [side - np.asarray(slope)[:, None] * reference for side in (before, after)]
        size = int(month.max(initial=0)) + 1
        levels = [binned_means(month, side, size, _PER_MONTH) for side in residuals]
        deviations = [abs(side - mean(side)[:, None]) for side in residuals]
        spreads = [binned_means(month, side, size, _PER_MONTH) for side in deviations]
        months = np.min([np.count_nonzero(np.isfinite(side), axis=1) for side in levels], axis=0)
        shift, ratio = mean(levels[1]) - mean(levels[0]), mean(spreads[1]) / mean(spreads[0])
        return Break(months, shift, _welch(levels), ratio, _welch(spreads))


def _welch(sides: list[Float64]) -> Float64:
    """Welch's t-test, with sample sizes cut by the month-to-month autocorrelation."""
    from scipy.special import stdtr

    centred = np.hstack([side - mean(side)[:, None] for side in sides])
    lagged = moments(centred[:, 1:], centred[:, :-1])
    rho = np.nan_to_num(lagged.correlation)
    rho = np.clip(rho + (2 + 4 * rho) / lagged.count, 0, 0.95)  # the estimate runs low
    own = [moments(side, side) for side in sides]
    effective = np.maximum([m.count * (1 - rho) / (1 + rho) for m in own], 2)
    squared_errors = np.array([m.variance_x for m in own]) / (effective - 1)
    total = squared_errors.sum(axis=0)
    freedom = total**2 / (squared_errors**2 / (effective - 1)).sum(axis=0)
    return np.asarray(2 * stdtr(freedom, -abs(own[1].mean_x - own[0].mean_x) / np.sqrt(total)))
