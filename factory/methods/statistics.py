"""Statistics along the days of (points, days) blocks, in which NaN marks a gap."""

from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64
from factory.core.kernels import kernel


@dataclass(frozen=True)
class Moments:
    """Sample moments of two blocks on the days that both have; NaN under two such days."""

    count: Int64
    mean_x: Float64
    mean_y: Float64
    variance_x: Float64
    variance_y: Float64
    covariance: Float64

    @property
    def correlation(self) -> Float64:
        """Pearson's r, NaN for a constant series."""
        with np.errstate(invalid="ignore", divide="ignore"):
            r = self.covariance / np.sqrt(self.variance_x * self.variance_y)
        return np.clip(r, -1, 1)

    @property
    def p_positive(self) -> Float64:
        """The one-sided p-value of a positive correlation, from Student's t."""
        from scipy.special import stdtr  # slow to import, and few runs need it

        r, freedom = self.correlation, self.count - 2.0
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(stdtr(freedom, -r * np.sqrt(freedom / (1 - r**2))))


def moments(x: Array, y: Array) -> Moments:
    table = _moments(np.ascontiguousarray(x), np.ascontiguousarray(y))
    return Moments(table[0].astype(np.int64), *table[1:])


def mean(values: Array) -> Float64:
    """Each row's mean; NaN for an empty row, without a warning."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis=1, where=present, dtype=np.float64) / present.sum(axis=1))


@dataclass(frozen=True)
class Distribution:
    """Each row's values in rising order, with the gaps moved to the end."""

    ordered: Float32
    count: Int64

    @classmethod
    def of(cls, values: Float32) -> "Distribution":
        ordered, count = _without_gaps(np.ascontiguousarray(values))
        ordered = ordered[:, : count.max(initial=1)]
        ordered.sort(axis=1)
        return cls(ordered, count)

    def percentiles(self, levels: Float64) -> Float64:
        """Percentiles by Hazen's rule: the i-th of n values stands at 100 (i - 0.5) / n.

        In between they are linear. `levels` is one list for all rows, or a list for each.
        """
        last = np.maximum(self.count - 1, 0)[:, None]
        position = np.clip(levels / 100 * self.count[:, None] - 0.5, 0, last)
        below = position.astype(np.int64)
        low = np.take_along_axis(self.ordered, below, axis=1).astype(np.float64)
        high = np.take_along_axis(self.ordered, np.minimum(below + 1, last), axis=1)
        return np.asarray(low + (position - below) * (high - low))

    def middle_levels(self, values: Float64, levels: Float64) -> Float64:
        """The percentile in the middle of all that equal each value; `levels` where none ties."""
        rows = list(zip(self.ordered, values, strict=True))
        below = np.array([row.searchsorted(own, "left") for row, own in rows])
        up_to = np.array([row.searchsorted(own, "right") for row, own in rows])
        middle = 50 * (below + up_to) / np.maximum(self.count, 1)[:, None]
        return np.where(np.isfinite(values) & (up_to - below > 1), middle, levels)

    def extremes(self) -> Float64:
        return self.percentiles(np.array([0.0, 100.0]))


@kernel
def _without_gaps(values: Float32) -> tuple[Float32, Int64]:
    """Each row's values first, and their number. Beyond the fullest row's nothing is set."""
    front = np.empty((len(values), values.shape[1] + 1), values.dtype)
    found = np.empty(len(values), np.int64)
    for point in range(len(values)):
        row, count = front[point], np.uint32(0)
        for value in values[point]:
            row[count] = value
            count += np.uint32(not np.isnan(value))
        found[point] = count
    widest = max(found.max(), 1) if found.size else 1
    for point in range(len(values)):
        front[point, found[point] : widest] = np.nan
    return front, found


@kernel
def _moments(x: Array, y: Array) -> Float64:
    table = np.full((6, x.shape[0]), np.nan)
    for point in range(x.shape[0]):
        xs, ys, n, sum_x, sum_y = x[point], y[point], 0, 0.0, 0.0
        days = np.empty(xs.size + 1, np.uint32)
        for day in range(xs.size):  # the gaps come at random, so a branch would be slow
            days[np.uint32(n)] = day
            n += not np.isnan(xs[day] + ys[day])
        table[0, point] = n
        if n < 2:
            continue
        for at in days[:n]:
            sum_x, sum_y = sum_x + xs[at], sum_y + ys[at]
        mean_x, mean_y, xx, yy, xy = sum_x / n, sum_y / n, 0.0, 0.0, 0.0
        for at in days[:n]:
            dx, dy = xs[at] - mean_x, ys[at] - mean_y
            xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
        table[1, point], table[2, point] = mean_x, mean_y
        table[3, point], table[4, point], table[5, point] = xx / (n - 1), yy / (n - 1), xy / (n - 1)
    return table
