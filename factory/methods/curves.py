"""The curves that carry a pixel's values into another climatology, and how each is fitted.

Fits take (points, days) blocks with NaN for gaps. A pixel that cannot be fitted gets NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from factory.core.arrays import Float32, Float64, Int64
from factory.core.kernels import kernel
from factory.methods.statistics import Distribution, moments


@dataclass(frozen=True)
class Segments:
    """A piecewise-linear curve for each pixel: (points, knots) and (points, knots - 1)."""

    source_knots: Float64
    reference_knots: Float64
    slope: Float64
    intercept: Float64

    @classmethod
    def through(cls, source_knots: Float64, reference_knots: Float64) -> Self:
        """Join the knots. SVR figures 5 and 6.

        Segments that start at tied source knots all run from the first of them to the next
        distinct knot. Ties at the top have no such knot and continue the segment below.
        """
        return cls(source_knots, reference_knots, *_join(source_knots, reference_knots))

    def __call__(self, values: Float32) -> tuple[Float32, Float32]:
        """The curve and its slope at each value; the end segments continue beyond the knots."""
        values = np.ascontiguousarray(values)
        return cdf_match(values, self.source_knots, self.slope, self.intercept)


@dataclass(frozen=True)
class Polynomial:
    """A curve x + p(u) for each pixel, where u runs from -1 to 1 between the two source knots."""

    source_knots: Float64
    coefficients: Float64

    def __call__(self, values: Float32) -> tuple[Float32, Float32]:
        """The curve and its slope at each value; beyond the knots p keeps its last value."""
        low, high = self.source_knots[:, :1], self.source_knots[:, 1:]
        with np.errstate(invalid="ignore", divide="ignore"):
            position = (2 * values - low - high) / (high - low)
            u = np.clip(position, -1, 1)
            correction, derivative = np.zeros_like(u), np.zeros_like(u)
            for coefficient in self.coefficients.T[::-1]:
                derivative = derivative * u + correction
                correction = correction * u + coefficient[:, None]
            slope = 1 + np.where(u == position, derivative * 2 / (high - low), 0)
        return (values + correction).astype(np.float32), slope.astype(np.float32)


Curve = Segments | Polynomial


def fit_cdf_matching(
    source: Distribution,
    reference: Distribution,
    percentiles: Float64,
    min_per_segment: int,
    middle_ties: bool = False,
    robust_tails: bool = False,
) -> Segments:
    """Piecewise-linear CDF matching: equal percentiles become knots. SVR table 22, CECR 9.2.

    Equal values span a range of percentiles. The report's curve sends them all to the lowest,
    which widens the spread; `middle_ties` sends them to the middle of that range.
    """

    def matched(levels: Float64) -> tuple[Float64, Float64]:
        x = source.percentiles(levels)
        return x, reference.percentiles(source.middle_levels(x, levels) if middle_ties else levels)

    levels = _levels(np.minimum(source.count, reference.count), percentiles, min_per_segment)
    x, y = matched(levels)
    return Segments.through(x, _with_robust_tails(x, y, levels, matched) if robust_tails else y)


def _with_robust_tails(
    x: Float64, y: Float64, levels: Float64, matched: Callable[[Float64], tuple[Float64, Float64]]
) -> Float64:
    """The reference knots, with end segments that one extreme value cannot make steep.

    An end segment keeps at most the slope that it has up to its middle percentile.
    """
    n_segments = np.count_nonzero(np.diff(levels) > 0, axis=1)[:, None]
    first, tamed = np.zeros_like(n_segments), y
    for end, inner in ((first, first + 1), (n_segments, n_segments - 1)):
        level_end, x_end, y_end = (np.take_along_axis(own, end, 1) for own in (levels, x, y))
        level, x_inner, y_inner = (np.take_along_axis(own, inner, 1) for own in (levels, x, y))
        x_half, y_half = matched((level_end + level) / 2)
        with np.errstate(invalid="ignore", divide="ignore"):
            rise = (y_half - y_inner) / (x_half - x_inner) * (x_end - x_inner)
        is_gentler = (n_segments > 1) & (abs(rise) < abs(y_end - y_inner))
        tamed = np.where(is_gentler & (levels == level_end), y_inner + rise, tamed)
    return tamed


def _levels(count: Int64, percentiles: Float64, min_per_segment: int) -> Float64:
    """The percentiles asked for; fewer, evenly spaced ones where a segment would be too thin."""
    thin = count * np.diff(percentiles).min() / 100 < min_per_segment
    segments = np.clip(count // min_per_segment, 1, percentiles.size - 1)
    share = np.minimum(np.arange(percentiles.size) / segments[:, None], 1)
    even = percentiles[0] + share * (percentiles[-1] - percentiles[0])
    return np.where(thin[:, None], even, percentiles)


def fit_polynomial_cdf_matching(
    source: Distribution, reference: Distribution, degree: int
) -> Polynomial:
    """Polynomial CDF matching: x + p(x), p fitted to sorted(y) - sorted(x) on sorted(x). CECR 6.2.

    A reference of another length is read at the percentiles of the source's values.
    """
    knots = source.extremes()
    rank = np.arange(source.ordered.shape[1]) + 0.5
    with np.errstate(invalid="ignore", divide="ignore"):
        target = reference.percentiles(100 * rank / np.maximum(source.count, 1)[:, None])
        u = (2 * source.ordered - knots.sum(axis=1, keepdims=True)) / np.diff(knots)
    gap = target - source.ordered
    used = np.isfinite(u) & np.isfinite(gap)
    u, gap, power = np.where(used, u, 0), np.where(used, gap, 0), used.astype(np.float64)
    sums, right = [], []
    for _ in range(2 * degree + 1):
        sums.append(power.sum(axis=1))
        right.append((power * gap).sum(axis=1))
        power = power * u
    order = np.arange(degree + 1)
    normal = np.stack(sums, axis=1)[:, order[:, None] + order]
    solved = np.linalg.pinv(normal, 1e-12) @ np.stack(right[: degree + 1], axis=1)[..., None]
    return Polynomial(knots, np.where(used.any(axis=1)[:, None], solved[..., 0], np.nan))


def fit_min_max(source: Distribution, reference: Distribution) -> Segments:
    """The line through both minima and both maxima."""
    return Segments.through(source.extremes(), reference.extremes())


def fit_mean_std(source: Distribution, reference: Distribution) -> Segments:
    """The line that matches mean and spread: mean(y) + (x - mean(x)) sd(y) / sd(x). CECR 6.2."""
    x, y = moments(source.ordered, source.ordered), moments(reference.ordered, reference.ordered)
    with np.errstate(invalid="ignore", divide="ignore"):
        return _line(source.extremes(), x.mean_x, y.mean_x, np.sqrt(y.variance_x / x.variance_x))


def fit_regression(source: Float32, reference: Float32) -> Segments:
    """The least-squares line of the reference on the source, from paired values."""
    pairs = moments(source, reference)
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = pairs.covariance / pairs.variance_x
        return _line(Distribution.of(source).extremes(), pairs.mean_x, pairs.mean_y, slope)


def _line(knots: Float64, through_x: Float64, through_y: Float64, slope: Float64) -> Segments:
    slope, intercept = slope[:, None], (through_y - slope * through_x)[:, None]
    return Segments(knots, knots * slope + intercept, slope, intercept)


@kernel
def _join(x: Float64, y: Float64) -> tuple[Float64, Float64]:
    points, knots = x.shape
    slope, intercept = np.full((points, knots - 1), np.nan), np.full((points, knots - 1), np.nan)
    for point in range(points):
        first, gain, shift = 0, np.nan, np.nan
        for knot in range(1, knots):
            if x[point, knot] > x[point, first]:
                gain = (y[point, knot] - y[point, first]) / (x[point, knot] - x[point, first])
                shift = y[point, first] - gain * x[point, first]
                for segment in range(first, knots - 1):
                    slope[point, segment], intercept[point, segment] = gain, shift
                first = knot
    return slope, intercept


@kernel
def cdf_match(
    values: Float32, knots: Float64, slope: Float64, intercept: Float64
) -> tuple[Float32, Float32]:
    """Piecewise-linear CDF matching: each value through its pixel's segment, and that slope."""
    scaled, gain = np.empty_like(values), np.empty_like(values)
    segment = np.empty(values.shape[1], np.uint32)
    for point in range(values.shape[0]):
        row, slopes, intercepts = values[point], slope[point], intercept[point]
        segment[:] = 0
        for knot in knots[point, 1:-1]:  # a count, not a search: it has no branch, and vectorises
            least = np.float32(knot)
            least = np.nextafter(least, np.float32(np.inf)) if least < knot else least
            for day in range(row.size):
                segment[day] += np.uint32(row[day] >= least)
        scaled_row, gain_row = scaled[point], gain[point]
        for day in range(row.size):
            factor, shift = slopes[segment[day]], intercepts[segment[day]]
            scaled_row[day], gain_row[day] = row[day] * factor + shift, factor
    return scaled, gain
