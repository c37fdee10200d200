"""Merging by priority, and blending an active with a passive record. SVR 8.5 and 8.6."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from factory.core.arrays import Array, Bool, Float32, UInt8, kernel
from factory.core.calendar import hull, overlap
from factory.core.series import DailySeries, Fields, Flag

_FROZEN = int(Flag.FROZEN)


@dataclass(frozen=True)
class MergeInput:
    """A series, and the days and pixels on which it may be used."""

    series: DailySeries
    days: range
    points: Bool

    def count(self) -> int:
        return int(np.count_nonzero(self.series.during(self.days).has_value[self.points]))


def by_priority(inputs: Iterable[MergeInput], points: int, days: range) -> DailySeries:
    """Each day takes the first input that has a value, so later inputs fill the gaps.

    Frozen soil is not a gap: once an input has flagged it, no later one fills that day.
    """
    merged = DailySeries.empty(points, days)
    for merge_input in inputs:
        shared = overlap(overlap(merge_input.days, merge_input.series.days), days)
        source_start, start = shared.start - merge_input.series.first_day, shared.start - days.start
        _fill(
            merged.arrays,
            start,
            merge_input.series.arrays,
            source_start,
            len(shared),
            merge_input.points,
        )
    return merged


class Zone(IntEnum):
    """Which record a pixel of the blend takes."""

    PASSIVE = 1
    ACTIVE = 2
    TRANSITION = 3


def zones(
    correlation: Float32, vod: Float32, min_correlation: float, vod_threshold: float
) -> UInt8:
    """Both records where they agree; elsewhere passive under sparse vegetation, else active.

    A pixel without optical depth counts as densely vegetated, the usual cause of that gap.
    """
    rules = [correlation > min_correlation, vod < vod_threshold]
    return np.select(rules, [Zone.TRANSITION, Zone.PASSIVE], Zone.ACTIVE).astype(np.uint8)


@dataclass(frozen=True)
class Blended:
    """A blended series, and how many input values did not reach it alone."""

    series: DailySeries
    other_zone: int
    averaged: int
    frozen: int


def blend(
    active: DailySeries,
    passive: DailySeries,
    zone: UInt8,
    in_operation: tuple[Bool, Bool],
    share_frozen: bool,
) -> Blended:
    """Take one record or the mean of both, by zone. `in_operation` is (points, days) for each.

    Where the zone's record has no sensor in operation, the other one stands in. The noise of a
    mean is that of two independent errors, and its time is the mean of both times.
    """
    days = hull([active.days, passive.days])
    blended = DailySeries.empty(active.n_points, days)
    counts = np.zeros(2, np.int64)
    for series, other_zone, other_runs in (
        (active, Zone.PASSIVE, in_operation[1]),
        (passive, Zone.ACTIVE, in_operation[0]),
    ):
        wanted = ~other_runs
        wanted[zone != other_zone] = True
        start = series.first_day - days.start if series.days else 0
        counts += _average_in(blended.arrays, start, series.arrays, wanted, share_frozen)
    frozen = _settle_flags(blended.sm, blended.flag, share_frozen)
    return Blended(blended, int(counts[0]), int(counts[1]), frozen)


@kernel
def _row(fields: Fields, point: int, start: int, length: int) -> Fields:
    sm, noise, offset, flag, origin = fields
    days = slice(start, start + length)
    return (
        sm[point][days],
        noise[point][days],
        offset[point][days],
        flag[point][days],
        origin[point][days],
    )


@kernel
def _take(taken: Bool, source: Array, target: Array) -> None:
    for day in range(taken.size):  # a choice, not a branch: the gaps come at random
        new, old = source[day], target[day]
        target[day] = new if taken[day] else old


@kernel
def _copy_where(taken: Bool, source: Fields, target: Fields) -> None:
    """Values with what belongs to them. A loop over all fields at once would not vectorise."""
    _take(taken, source[0], target[0])
    _take(taken, source[1], target[1])
    _take(taken, source[2], target[2])
    _take(taken, source[4], target[4])


@kernel
def _fill(
    merged: Fields, start: int, source: Fields, source_start: int, length: int, points: Bool
) -> None:
    taken = np.empty(length, np.bool_)
    for point in range(points.size):
        if not points[point]:
            continue
        sm, noise, offset, flag, origin = _row(merged, point, start, length)
        offered = _row(source, point, source_start, length)
        new_sm, new_flag = offered[0], offered[3]
        for day in range(length):
            is_gap = np.isnan(sm[day]) & (flag[day] & _FROZEN == 0)
            taken[day] = is_gap & ~np.isnan(new_sm[day])
            flag[day] = (flag[day] | new_flag[day] * is_gap) * ~taken[day]
        _copy_where(taken, offered, (sm, noise, offset, flag, origin))


@kernel
def _average_in(
    blended: Fields, start: int, source: Fields, wanted: Bool, share_frozen: bool
) -> tuple[int, int]:
    unwanted, averaged, length = 0, 0, source[0].shape[1]
    alone, both = np.empty(length, np.bool_), np.empty(length, np.bool_)
    for point in range(len(wanted)):
        sm, noise, offset, flag, origin = _row(blended, point, start, length)
        new, used = _row(source, point, 0, length), wanted[point][start:]
        for day in range(length):
            offered, held = ~np.isnan(new[0][day]), ~np.isnan(sm[day])
            alone[day], both[day] = used[day] & offered & ~held, used[day] & offered & held
            flag[day] |= new[3][day] & (255 * ~offered if used[day] else _FROZEN * share_frozen)
            unwanted, averaged = unwanted + (offered & ~used[day]), averaged + both[day]
        for at in np.flatnonzero(both):
            sm[at], offset[at] = (sm[at] + new[0][at]) / 2, (offset[at] + new[2][at]) / 2
            noise[at] = np.sqrt(noise[at] ** 2 + new[1][at] ** 2) / 2
            origin[at] |= new[4][at]
        if alone.any():
            _copy_where(alone, new, (sm, noise, offset, flag, origin))
    return unwanted, averaged


@kernel
def _settle_flags(sm: Float32, flag: UInt8, frozen_wins: bool) -> int:
    """Leave a value or a flag, never both. Returns the number of values removed."""
    removed = 0
    for point in range(sm.shape[0]):
        for day in range(sm.shape[1]):
            value, reasons = sm[point, day], flag[point, day]
            frozen = frozen_wins & (reasons & _FROZEN != 0) & (value == value)
            sm[point, day] = np.float32(np.nan) if frozen else value
            flag[point, day] = reasons * (frozen | (value != value))
            removed += frozen
    return removed
