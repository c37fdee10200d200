"""Temporal collocation: matching observations at their own times.

The functions take observations that are ordered by point and time, with points counted from 0.
"""

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64, Int64, kernel
from factory.core.observations import Observations

_SECOND = 1 / 86400


def order_by_point_and_time(point: Array, time: Array) -> Int64:
    """The order that sorts rows by point, then by time. Equal rows keep theirs."""
    return _order(point - point.min(), time) if point.size else np.empty(0, np.int64)


def padded(observations: Observations, n_points: int) -> tuple[Float64, Float32]:
    """The times and the soil moisture as (points, most values), NaN at the end, each time once."""
    return _padded(_starts(observations, n_points), observations.time, observations.sm)


def temporal_collocation(
    observations: Observations, column: str, times: Float64, window_days: float
) -> Float32:
    """The nearest value within the window of each of (points, n) rising times, or NaN.

    Of two that are as near the earlier counts, and one value may serve several times.
    """
    starts, values = _starts(observations, len(times)), observations.columns[column]
    return _nearest(starts, observations.time, values, times, window_days)


def hourly_means(observations: Observations, weight: Array, level: Array | None) -> Observations:
    """The weighted mean at each full hour.

    With `level` it is a profile's: the readings of a level share that level's weight, and an hour
    counts only if the weights of its levels sum to 1.
    """
    point, hour = observations.point, np.round(observations.time * 24)
    first = (np.diff(hour, prepend=np.nan) != 0) | (np.diff(point, prepend=-1) != 0)
    group, means = np.cumsum(first) - 1, {"point": point[first], "time": hour[first] / 24}
    slot = np.arange(group.size) if level is None else group * (level.max(initial=0) + 1) + level
    for name, values in observations.columns.items():
        if name not in means:
            known = np.isfinite(values)
            share = weight * known / np.bincount(slot, known)[slot].clip(1)
            total = np.bincount(group, share)
            with np.errstate(invalid="ignore"):
                mean = np.bincount(group, np.nan_to_num(share * values)) / total
            partial = (total < 0.999) & (level is not None)
            means[name] = np.where(partial, np.nan, mean).astype(np.float32)
    return Observations(means)


def daily_sums(observations: Observations, variable: str, n_points: int, days: range) -> Float64:
    """The sum of a variable in the 24 hours up to each day's 00:00; NaN where it has no value."""
    values, time, point = observations.variable(variable), observations.time, observations.point
    day = np.ceil(time - _SECOND) - days.start
    used = np.isfinite(values) & (day >= 0) & (day < len(days))
    used[1:] &= (np.diff(time) != 0) | (np.diff(point) != 0)
    place = point[used].astype(np.int64) * len(days) + day[used].astype(np.int64)
    count, total = (np.bincount(place, w, n_points * len(days)) for w in (None, values[used]))
    return np.where(count > 0, total, np.nan).reshape(n_points, len(days))


def _starts(observations: Observations, n_points: int) -> Int64:
    return observations.point.searchsorted(np.arange(n_points + 1, dtype=observations.point.dtype))


def packed(keep: Bool, *blocks: Array) -> list[Array]:
    """The kept entries moved to the front of each row, and NaN behind them."""
    width = max(int(np.count_nonzero(keep, axis=1).max(initial=0)), 1)
    return [_pack(keep, block, width) for block in blocks]


def binned_means(bins: Int64, values: Array, size: int, min_count: int) -> Float64:
    """The mean of each row's values by their bin, as (rows, size); NaN if there are too few."""
    row, column = np.nonzero(np.isfinite(values))
    cell, length = row * size + bins[row, column], len(values) * size
    count, total = (np.bincount(cell, w, length) for w in (None, values[row, column]))
    return np.where(count >= min_count, total / np.maximum(count, 1), np.nan).reshape(-1, size)


@kernel
def _order(point: Array, time: Array) -> Int64:
    starts = np.zeros(point.max() + 2, np.int64)
    for own in point:
        starts[own + 1] += 1
    starts = np.cumsum(starts)
    order, filled = np.empty(point.size, np.int64), starts.copy()
    for row in range(point.size):
        order[filled[point[row]]] = row
        filled[point[row]] += 1
    for own in np.flatnonzero(np.diff(starts) > 1):
        rows = order[starts[own] : starts[own + 1]]
        times = time[rows]
        if (times[1:] < times[:-1]).any():
            rows[:] = rows[np.argsort(times, kind="mergesort")]
    return order


@kernel
def _padded(starts: Int64, time: Float64, values: Float32) -> tuple[Float64, Float32]:
    rows, width = starts.size - 1, 1
    for r in range(rows):
        width = max(width, int(np.count_nonzero(~np.isnan(values[starts[r] : starts[r + 1]]))))
    times, kept = np.full((rows, width), np.nan), np.full((rows, width), np.nan, np.float32)
    for r in range(rows):
        n = 0
        for i in range(starts[r], starts[r + 1]):
            if not np.isnan(values[i]) and (n == 0 or time[i] != times[r, n - 1]):
                times[r, n], kept[r, n] = time[i], values[i]
                n += 1
    return times, kept


@kernel
def _nearest(
    starts: Int64, time: Float64, values: Float32, times: Float64, window: float
) -> Float32:
    found = np.full(times.shape, np.nan, np.float32)
    for r in range(times.shape[0]):
        before, after, end = -1, starts[r], starts[r + 1]
        for n in range(times.shape[1]):
            wanted = times[r, n]
            if np.isnan(wanted):
                continue
            while after < end and (time[after] <= wanted or np.isnan(values[after])):
                if not np.isnan(values[after]) and (before < 0 or time[after] != time[before]):
                    before = after
                after += 1
            back = wanted - time[before] if before >= 0 else np.inf
            ahead = time[after] - wanted if after < end else np.inf
            if min(back, ahead) <= window + _SECOND / 100:
                found[r, n] = values[before if back <= ahead + _SECOND / 100 else after]
    return found


@kernel
def _pack(keep: Bool, values: Array, width: int) -> Array:
    front, row = np.empty((len(values), width), values.dtype), np.empty(width + 1, values.dtype)
    for r in range(values.shape[0]):
        n = np.uint32(0)
        for i in range(values.shape[1]):  # the gaps come at random, so a branch would be slow
            row[n] = values[r, i]
            n += np.uint32(keep[r, i])
        row[n:] = np.nan
        for i in range(width):
            front[r, i] = row[i]
    return front
