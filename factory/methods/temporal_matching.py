"""Temporal collocation: matching observations at their own times.

The functions take observations that are ordered by point and time, with points counted from 0.
"""

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64, Int64
from factory.core.kernels import kernel, sped_up_by
from factory.core.observations import Observations

_SECOND = 1 / 86400


def _order_by_counting(point: Array, time: Array) -> Int64:
    """Most files give each point's times in order, and then sorting by point is enough."""
    if not point.size:
        return np.empty(0, np.int64)
    point, time = point - point.min(), np.require(time, None, ["C", "W"])
    order, times_rise = _order_by_point(point, time, point.max() + 1)
    if times_rise:
        return order
    by_time = np.argsort(time, kind="stable")
    return by_time[_order_by_point(point[by_time], time[by_time], point.max() + 1)[0]]


@sped_up_by(_order_by_counting, after=2_000_000)
def order_by_point_and_time(point: Array, time: Array) -> Int64:
    """The order that sorts rows by point, then by time. Equal rows keep theirs."""
    return np.lexsort((time, point))


def in_time_order(observations: Observations) -> Observations:
    """The observations by point, then by time. Most files have them so already."""
    point, time = observations.point, observations.time
    follows = (point[1:] > point[:-1]) | ((point[1:] == point[:-1]) & (time[1:] >= time[:-1]))
    return (
        observations if follows.all() else observations.take(order_by_point_and_time(point, time))
    )


def padded(observations: Observations, n_points: int) -> tuple[Float64, Float32]:
    """The times and the soil moisture as (points, most values), NaN at the end, each time once."""
    starts, time, sm = _starts(observations, n_points), observations.time, observations.sm
    counts = np.bincount(observations.point[~np.isnan(sm)])
    shape = n_points, counts.max(initial=1)
    times, kept = np.full(shape, np.nan), np.full(shape, np.nan, np.float32)
    _pad(starts, time, sm, times, kept)
    return times, kept


def temporal_collocation(
    observations: Observations, column: str, times: Float64, window_days: float
) -> Float32:
    """The nearest value within the window of each of (points, n) rising times, or NaN.

    Of two that are as near the earlier counts, and one value may serve several times.
    """
    starts, values = _starts(observations, len(times)), observations.columns[column]
    found = np.full(times.shape, np.nan, np.float32)
    _nearest(starts, observations.time, values, times, window_days, found)
    return found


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
    fronts = [np.empty((len(block), width), block.dtype) for block in blocks]
    for block, front in zip(blocks, fronts, strict=True):
        _pack(keep, block, front, np.empty(width + 1, block.dtype))
    return fronts


def binned_means(bins: Int64, values: Array, size: int, min_count: int) -> Float64:
    """The mean of each row's values by their bin, as (rows, size); NaN if there are too few."""
    count, total = np.zeros((2, len(values), size))
    _add_by_bin(values, np.broadcast_to(bins, values.shape), count, total)
    return np.where(count >= min_count, total / np.maximum(count, 1), np.nan)


@kernel
def _add_by_bin_in_one_pass(values: Array, bins: Int64, count: Float64, total: Float64) -> None:
    for row in range(values.shape[0]):
        for i in range(values.shape[1]):
            if abs(values[row, i]) < np.inf:
                if not 0 <= bins[row, i] < count.shape[1]:
                    raise IndexError("a value lies beyond the bins")
                count[row, bins[row, i]] += 1
                total[row, bins[row, i]] += values[row, i]


@sped_up_by(_add_by_bin_in_one_pass, after=5_000_000)
def _add_by_bin(values: Array, bins: Int64, count: Float64, total: Float64) -> None:
    known = np.isfinite(values)
    cell = (np.arange(len(values))[:, None] * count.shape[1] + bins)[known]
    for sums, weights in ((count, None), (total, values[known])):
        sums += np.bincount(cell, weights, sums.size).reshape(sums.shape)


@kernel
def _order_by_point(point: Array, time: Array, n_points: int) -> tuple[Int64, bool]:
    """A counting sort, and whether it leaves the times of each point in order."""
    filled, order = np.zeros(n_points + 1, np.int64), np.empty(point.size, np.int64)
    for own in point:
        filled[own + 1] += 1
    for own in range(n_points):
        filled[own + 1] += filled[own]
    for row in range(point.size):
        order[filled[point[row]]] = row
        filled[point[row]] += 1
    for at in range(1, order.size):
        row, before = order[at], order[at - 1]
        if point[row] == point[before] and not time[row] >= time[before]:
            return order, False
    return order, True


@kernel
def _pad(starts: Int64, time: Float64, values: Float32, times: Float64, kept: Float32) -> None:
    for r in range(len(times)):
        n = 0
        for i in range(starts[r], starts[r + 1]):
            if not np.isnan(values[i]) and (n == 0 or time[i] != times[r, n - 1]):
                times[r, n], kept[r, n] = time[i], values[i]
                n += 1


@kernel
def _nearest(
    starts: Int64, time: Float64, values: Float32, times: Float64, window: float, found: Float32
) -> None:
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


@kernel
def _pack(keep: Bool, values: Array, front: Array, row: Array) -> None:
    """`row` is room to work in, one longer than those of `front`."""
    for r in range(values.shape[0]):
        n = np.uint32(0)
        for i in range(values.shape[1]):  # the gaps come at random, so a branch would be slow
            row[n] = values[r, i]
            n += np.uint32(keep[r, i])
        for i in range(front.shape[1]):
            front[r, i] = row[i] if i < n else np.nan
