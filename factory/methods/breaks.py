"""Finding breaks at known dates, and adjusting them by quantile categories.

Preimesberger et al. 2021. Days are counted from the start of the arrays, and a date is the first
day after a change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal

import numpy as np

from factory.core.arrays import Float32, Float64, Int64
from factory.methods import break_tests
from factory.methods.break_tests import Months, is_correlated, ranks, regressed

N_KNOTS = 101
_MATCHED_PERCENTILES = (0, 5, 10, 30, 50, 70, 90, 95, 100)
_MIN_SPAN_DAYS = 365
_MAX_ROUNDS = 5


class BreakStatus(IntEnum):
    """What was found and done at one date."""

    NO_BREAK = 0
    ADJUSTED = 1
    ADJUSTED_VARIANCE_DIFFERS = 2
    NOT_MENDED_SHORT_PERIOD = 3
    NOT_MENDED_WEAK_CORRELATION = 4
    NOT_MENDED_BREAK_REMAINS = 5
    NOT_MENDED_BIAS_GREW = 6
    UNTESTED_TOO_FEW_MONTHS = 7
    UNTESTED_NO_CORRELATION = 8
    UNTESTED_NEAR_ANOTHER_CHANGE = 9
    NO_CHANGE_OF_SENSOR = 10


ADJUSTMENTS = (BreakStatus.ADJUSTED, BreakStatus.ADJUSTED_VARIANCE_DIFFERS)
_UNTESTED = (BreakStatus.UNTESTED_TOO_FEW_MONTHS, BreakStatus.UNTESTED_NO_CORRELATION)


@dataclass(frozen=True)
class BreakMethod:
    significance: float
    min_months: int
    min_correlation: float
    categories: int
    min_days_apart: int
    must_mend: Literal["both", "mean"]
    bounds: tuple[float, float]
    test_variance: bool = True
    keep_trend: bool = False


def _no_knots() -> Float64:
    return np.full(N_KNOTS, np.nan)


@dataclass(frozen=True)
class BreakResult:
    """One date's result. An adjustment takes `knots` to `adjusted_knots`, from the day `start`.

    `jump` is the mean of record less reference after the date, less that before it.
    """

    status: BreakStatus
    p_mean: float = np.nan
    p_variance: float = np.nan
    jump: float = np.nan
    start: float = np.nan
    knots: Float64 = field(default_factory=_no_knots)
    adjusted_knots: Float64 = field(default_factory=_no_knots)


def adjusted(values: Float64, knots: Float64, targets: Float64) -> Float64:
    """Values on the line through the knots. Beyond its ends they move as far as the ends do."""
    return np.asarray(np.interp(values, knots, targets) + (values - values.clip(*knots[[0, -1]])))


def find_breaks(
    record: Float32, reference: Float32, dates: Sequence[int], months: Months, method: BreakMethod
) -> dict[int, BreakResult]:
    """The result at each of `dates`, for one pixel. Of close dates, the first listed is tested.

    Each date is first tested between its neighbours, and those without a break divide the record
    no longer. The breaks are then mended from the newest to the oldest.
    """
    x = record.astype(np.float64)
    y = _matched(reference.astype(np.float64), x)
    results = dict.fromkeys(dates, BreakResult(BreakStatus.UNTESTED_NEAR_ANOTHER_CHANGE))
    dates = _apart(dates, x.size, method.min_days_apart)
    pair = _Pair(x, _with_trend_of(x, y, dates, months) if method.keep_trend else y, months, method)
    edges = [0, *dates, x.size]
    results |= {date: pair.test(*edges[i : i + 3]) for i, date in enumerate(dates)}
    tested = [date for date in dates if results[date].status not in _UNTESTED]
    dividing = [date for date in dates if results[date].status != BreakStatus.NO_BREAK]
    for date in [date for date in reversed(dividing) if date in tested]:
        start = max((other for other in dividing if other < date), default=0)
        stop = min((other for other in dividing if other > date), default=x.size)
        reach = max((other for other in dividing if other < date and other in tested), default=0)
        results[date] = result = pair.mend(reach, start, date, stop)
        if result.status in ADJUSTMENTS:
            x[reach:date] = adjusted(x[reach:date], result.knots, result.adjusted_knots)
        if result.status in (*ADJUSTMENTS, BreakStatus.NO_BREAK):
            dividing.remove(date)
    return results


def _apart(dates: Sequence[int], n_days: int, min_days: int) -> list[int]:
    """The dates in rising order, less each that lies within `min_days` of one kept before it."""
    kept: list[int] = []
    for date in dates:
        if all(abs(date - other) >= min_days for other in kept if 0 < other < n_days):
            kept.append(date)
    return sorted(kept)


def _matched(y: Float64, x: Float64) -> Float64:
    """`y` on the days of `x`, CDF-matched to it. Tied knots go to the mean of their targets."""
    both, matched = np.isfinite(x + y), np.full(x.size, np.nan)
    if both.any():
        own, targets = (
            np.percentile(v[both], _MATCHED_PERCENTILES, method="hazen") for v in (y, x)
        )
        knots, tie, count = np.unique(own, return_inverse=True, return_counts=True)
        matched[both] = np.interp(y[both], knots, np.bincount(tie, targets) / count)
    return matched


def _with_trend_of(x: Float64, y: Float64, dates: Sequence[int], months: Months) -> Float64:
    """`y`, plus the steady trend that x - y has between the dates, where no jump can add to it.

    Each calendar month of each period has a level of its own, and all share one slope.
    """
    day = np.flatnonzero(np.isfinite(y))
    group = 12 * np.searchsorted(dates, day, side="right") + months.of_day[day] % 12
    centred = day - np.bincount(group, day)[group] / np.bincount(group)[group]
    if not centred.any():
        return y
    slope = centred @ (x - y)[day] / (centred @ centred)
    return np.asarray(y + slope * (np.arange(y.size) - day.mean()))


@dataclass(frozen=True)
class _Pair:
    """A record `x`, and the reference `y` on their common days."""

    x: Float64
    y: Float64
    months: Months
    method: BreakMethod

    def common(self, start: int, stop: int) -> Int64:
        start = max(start, 0)
        return start + np.flatnonzero(np.isfinite(self.y[start : max(stop, 0)]))

    def test(self, start: int, date: int, stop: int) -> BreakResult:
        """The tests on monthly means. A break stands as one that remains, until it is mended."""
        at = self.common(start, stop)
        month, (x, y) = self.months.means(at, self.x[at], self.y[at])
        earlier = self.months.stop[month] <= date
        if min(earlier.sum(), (~earlier).sum()) < self.method.min_months:
            return BreakResult(BreakStatus.UNTESTED_TOO_FEW_MONTHS)
        if not is_correlated(ranks(x.astype(np.float32)), ranks(y.astype(np.float32)), 0):
            return BreakResult(BreakStatus.UNTESTED_NO_CORRELATION)
        # Differences that the values' own precision cannot hold must not be ranked.
        difference = x.astype(np.float32) - regressed(y, x).astype(np.float32)
        before, after = (difference[side].astype(np.float64) for side in (earlier, ~earlier))
        p_mean = break_tests.rank_sum_p(before, after)
        p_variance = break_tests.fligner_killeen_p(before, after)
        p = min(p_mean, p_variance) if self.method.test_variance else p_mean
        is_break = p <= self.method.significance
        status = BreakStatus.NOT_MENDED_BREAK_REMAINS if is_break else BreakStatus.NO_BREAK
        return BreakResult(status, p_mean, p_variance, after.mean() - before.mean())

    def mend(self, reach: int, start: int, date: int, stop: int) -> BreakResult:
        """Compare the days from `start` to `stop`, and adjust those from `reach` to `date`."""
        found = self.test(start, date, stop)
        if found.status != BreakStatus.NOT_MENDED_BREAK_REMAINS:
            return found
        sides = self.common(start, date), self.common(date, stop)
        if min(np.ptp(side) for side in sides) < _MIN_SPAN_DAYS:
            return replace(found, status=BreakStatus.NOT_MENDED_SHORT_PERIOD)
        if not all(is_correlated(self.x[s], self.y[s], self.method.min_correlation) for s in sides):
            return replace(found, status=BreakStatus.NOT_MENDED_WEAK_CORRELATION)
        y, at = self.y.copy(), self.common(reach, stop)
        y[at] = regressed(y[at], self.x[at])
        scaled = replace(self, y=y)
        changed = reach + np.flatnonzero(np.isfinite(self.x[reach:date]))
        knots = np.sort(self.x[changed])[np.arange(N_KNOTS) * (changed.size - 1) // (N_KNOTS - 1)]
        trial, targets = replace(scaled, x=self.x.copy()), knots
        for _ in range(_MAX_ROUNDS):
            targets = trial.corrected(targets, changed, *sides)
            trial.x[changed] = adjusted(self.x[changed], knots, targets)
            left = replace(trial, y=self.y).test(start, date, stop)
            if left.status != BreakStatus.NOT_MENDED_BREAK_REMAINS:
                break
        status = self.outcome(found, left)
        if status not in ADJUSTMENTS:
            return found
        if trial.bias_change(at, date) > scaled.bias_change(at, date):
            return replace(found, status=BreakStatus.NOT_MENDED_BIAS_GREW)
        return replace(found, status=status, start=reach, knots=knots, adjusted_knots=targets)

    def outcome(self, found: BreakResult, left: BreakResult) -> BreakStatus:
        """Whether an adjustment is kept, by the tests before and after it."""
        if left.status == BreakStatus.NO_BREAK:
            return BreakStatus.ADJUSTED
        mends_mean = found.p_mean <= self.method.significance < left.p_mean
        if mends_mean and self.method.must_mend == "mean":
            return BreakStatus.ADJUSTED_VARIANCE_DIFFERS
        return BreakStatus.NOT_MENDED_BREAK_REMAINS

    def bias_change(self, at: Int64, date: int) -> float:
        difference = self.x[at] - self.y[at]
        return float(abs(difference[at < date].mean() - difference[at >= date].mean()))

    def corrected(self, values: Float64, changed: Int64, before: Int64, after: Int64) -> Float64:
        """Some of the earlier values, each moved by the change of bias at its place among them."""
        from scipy.interpolate import CubicSpline  # slow to import

        for n in range(self.method.categories, 0, -1):
            shifts = self._biases(after, n) - self._biases(before, n)
            if np.isfinite(shifts).all():
                break
        places = [0, *((np.arange(n) + 0.5) / n), 1]
        spline = CubicSpline(places, [shifts[0], *shifts, shifts[-1]])
        earlier, (low, high) = np.sort(self.x[changed]), self.method.bounds
        moved = values + spline(earlier.searchsorted(values, "right") / earlier.size)
        return np.asarray(np.select([moved < low, moved > high], [earlier[0], earlier[-1]], moved))

    def _biases(self, at: Int64, n_categories: int) -> Float64:
        """The mean of x - y in equal categories of x's cumulative frequency; NaN where empty."""
        x = self.x[at]
        category = (np.sort(x).searchsorted(x, "right") * n_categories - 1) // x.size
        with np.errstate(invalid="ignore"):
            return np.asarray(np.bincount(category, x - self.y[at]) / np.bincount(category))
