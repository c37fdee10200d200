"""Observations at their own times, in a row for each location; and matching them in time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64, Int64, kernel

_SECOND = 1 / 86400


@dataclass(frozen=True)
class Tracks:
    """Row i is `starts[i]` to `starts[i + 1]` of `time` and of each column, in rising time."""

    starts: Int64
    time: Float64
    columns: Mapping[str, Float32]

    @classmethod
    def of(cls, rows: int, row: Int64, time: Float64, columns: Mapping[str, Float32]) -> "Tracks":
        """From samples in any order. Equal times keep theirs."""
        starts, order = _arrange(rows, row, time)
        if order.size:
            return cls(starts, time[order], {key: v[order] for key, v in columns.items()})
        return cls(starts, time, columns)

    @property
    def row(self) -> Int64:
        return np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts))

    def padded(self, key: str) -> tuple[Float64, Float32]:
        """Times and values as (rows, most values), NaN at the end. A time counts once."""
        return _padded(self.starts, self.time, self.columns[key])

    def at(self, key: str, times: Float64, window_days: float) -> Float32:
        """For each of (rows, n) rising times, the nearest value within the window, or NaN.

        Of two that are as near the earlier counts, and one value may serve several times.
        """
        return _nearest(self.starts, self.time, self.columns[key], times, window_days)

    def hourly_means(self, weights: str, complete: bool) -> "Tracks":
        """The weighted mean at each full hour. With `complete`, only where the weights sum to 1."""
        row, hour, weight = self.row, np.round(self.time * 24), self.columns[weights]
        first = (np.diff(hour, prepend=np.nan) != 0) | (np.diff(row, prepend=-1) != 0)
        group, means = np.cumsum(first) - 1, {}
        for key, values in self.columns.items():
            total = np.bincount(group, weight * np.isfinite(values))
            with np.errstate(invalid="ignore"):
                mean = np.bincount(group, np.nan_to_num(weight * values)) / total
            means[key] = np.where(complete & (total < 0.999), np.nan, mean).astype(np.float32)
        return Tracks.of(self.starts.size - 1, row[first], hour[first] / 24, means)

    def daily_sums(self, key: str, days: range) -> Float64:
        """The sum of the 24 hours up to each day's 00:00; NaN where there is no value."""
        values, day = self.columns[key], np.ceil(self.time - _SECOND) - days.start
        used = np.isfinite(values) & (day >= 0) & (day < len(days))
        used[1:] &= (np.diff(self.time) != 0) | (np.diff(self.row) != 0)
        shape = self.starts.size - 1, len(days)
        cell = self.row[used] * len(days) + day[used].astype(np.int64)
        count, total = (np.bincount(cell, w, shape[0] * shape[1]) for w in (None, values[used]))
        return np.where(count > 0, total, np.nan).reshape(shape)


def packed(keep: Bool, *blocks: Array) -> list[Array]:
    """The kept entries moved to the front of each row, and NaN behind them."""
    width = max(int(np.count_nonzero(keep, axis=1).max(initial=0)), 1)
    return [_pack(keep, block, width) for block in blocks]


def binned_means(bins: Int64, values: Array, size: int, min_count: int) -> Float64:
    """(rows, size): the mean of each row's values by their bin, if there are enough."""
    row, column = np.nonzero(np.isfinite(values))
    cell, length = row * size + bins[row, column], len(values) * size
    count, total = (np.bincount(cell, w, length) for w in (None, values[row, column]))
    return np.where(count >= min_count, total / np.maximum(count, 1), np.nan).reshape(-1, size)


@kernel
def _arrange(rows: int, row: Int64, time: Float64) -> tuple[Int64, Int64]:
    """The order is empty if the samples are in order already."""
    starts, ordered = np.zeros(rows + 1, np.int64), True
    for i in range(row.size):
        starts[row[i] + 1] += 1
        if i and (row[i] < row[i - 1] or (row[i] == row[i - 1] and time[i] < time[i - 1])):
            ordered = False
    starts = np.cumsum(starts)
    order, filled = np.empty(0 if ordered else row.size, np.int64), starts.copy()
    for i in range(order.size):
        order[filled[row[i]]] = i
        filled[row[i]] += 1
    for r in range(0 if ordered else rows):
        own = order[starts[r] : starts[r + 1]]
        times = time[own]
        if (times[1:] < times[:-1]).any():
            own[:] = own[np.argsort(times, kind="mergesort")]
    return starts, order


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
