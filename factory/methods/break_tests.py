"""The tests for a break in a record's difference from a reference. Preimesberger et al. 2021."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.calendar import month_number

_MONTH_SHARE = 0.3
_CORRELATION_P = 0.01


@dataclass(frozen=True)
class Months:
    """The month of each of a run of days, counted from 0; and each month's length and end."""

    of_day: Int64
    length: Int64
    stop: Int64

    @classmethod
    def of(cls, days: range) -> "Months":
        number = month_number(np.arange(days.start, days.stop))
        starts = np.arange(number[0], number[-1] + 2).astype("datetime64[M]")
        edges = starts.astype("datetime64[D]").astype(np.int64) - days.start
        return cls(number - number[0], np.diff(edges), edges[1:])

    def means(self, at: Int64, *series: Float64) -> tuple[Int64, list[Float64]]:
        """The months that have 30 % of their days among `at`, and the means of series on those."""
        month = self.of_day[at]
        count = np.bincount(month, minlength=self.length.size)
        kept = np.flatnonzero(count >= _MONTH_SHARE * self.length)
        return kept, [np.bincount(month, own, count.size)[kept] / count[kept] for own in series]


def regressed(y: Float64, x: Float64) -> Float64:
    """`y` on the scale of `x`, by least squares."""
    centred = y - y.mean()
    squares = np.sum(centred**2)
    return np.asarray(x.mean() + centred * (np.sum(centred * x) / squares if squares else 0))


def ranks(values: Array) -> Float64:
    """Ranks from 1. Equal values share their mean rank."""
    ordered = np.sort(values)
    return np.asarray(
        (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2
    )


def is_correlated(x: Float64, y: Float64, least: float) -> bool:
    """Whether Pearson's R is above `least`, with p < 0.01."""
    from scipy.special import stdtr  # slow to import

    if x.size < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return False
    x, y = x - x.mean(), y - y.mean()
    r = np.sum(x * y) / np.sqrt(np.sum(x * x) * np.sum(y * y))
    t = abs(r) * np.sqrt((x.size - 2) / max(1 - r * r, 1e-30))
    return bool(r > least and 2 * stdtr(x.size - 2, -t) < _CORRELATION_P)


def rank_sum_p(before: Float64, after: Float64) -> float:
    """The two-sided p of Wilcoxon's rank-sum test, corrected for continuity and ties."""
    return _two_sample_p(ranks(np.concatenate([before, after])), before.size, continuity=0.5)


def fligner_killeen_p(before: Float64, after: Float64) -> float:
    """The p of the Fligner-Killeen test of equal variances, about the medians."""
    from scipy.special import ndtri

    distance = np.concatenate([abs(side - np.median(side)) for side in (before, after)])
    scores = ndtri(0.5 + ranks(distance) / (2 * distance.size + 2))
    return _two_sample_p(scores, before.size, continuity=0)


def _two_sample_p(scores: Float64, n_first: int, continuity: float) -> float:
    """How likely the first scores' sum is in a random order, by the normal approximation."""
    from scipy.special import ndtr

    if np.ptp(scores) == 0:
        return 1.0
    excess = abs(np.sum(scores[:n_first] - scores.mean())) - continuity
    variance = scores.var(ddof=1) * n_first * (scores.size - n_first) / scores.size
    return float(min(2 * ndtr(-excess / np.sqrt(variance)), 1))
