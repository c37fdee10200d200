"""Merging by priority, and blending an active with a passive record. SVR 8.5 and 8.6."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from factory.core.arrays import Array, Bool, Float32, UInt8
from factory.core.calendar import hull, overlap
from factory.core.counts import DropCounts
from factory.core.kernels import kernel
from factory.core.series import DailySeries, Fields, Flag

_FROZEN = int(Flag.FROZEN)


@dataclass(frozen=True)
class MergeInput:
    """A series, and the days and pixels on which it may be used."""

    series: DailySeries
    days: range
    points: Bool

    def days_within(self, days: range) -> range:
        """Those of `days` that the series covers and may be used on."""
        return overlap(overlap(self.days, self.series.days), days)


def by_priority(
    inputs: Iterable[MergeInput], points: int, days: range, counts: DropCounts | None = None
) -> DailySeries:
    """Merge by priority: each day takes the first input with a value, so later ones fill gaps.

    Frozen soil is not a gap: once an input has flagged it, no later one fills that day.
    """
    merged = DailySeries.empty(points, days)
    for source in inputs:
        shared, series = source.days_within(days), source.series
        source_start, start = shared.start - series.first_day, shared.start - days.start
        late = _fill(merged.arrays, start, series.arrays, source_start, len(shared), source.points)
        if counts:
            counts.drop("a better sensor has a value or saw frost", late)
    return merged


class Zone(IntEnum):
    """The record that a pixel of the blend takes."""

    PASSIVE = 1
    ACTIVE = 2
    TRANSITION = 3


def zones(
    correlation: Float32, vod: Float32, min_correlation: float, vod_threshold: float
) -> UInt8:
    """Each pixel's zone: both records if they agree; else passive if sparsely vegetated, or active.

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
    sm, noise, offset, flag, bits = fields
    at = slice(start, start + length)
    return sm[point][at], noise[point][at], offset[point][at], flag[point][at], bits[point][at]


@kernel
def _take(taken: Bool, source: Array, target: Array) -> None:
    for day in range(taken.size):  # a choice, not a branch: the gaps come at random
        new, old = source[day], target[day]
        target[day] = new if taken[day] else old


@kernel
def _copy_where(taken: Bool, source: Fields, target: Fields) -> None:
    """Values with what belongs to them. A loop over all fields at once would not vectorise."""
    new_sm, new_noise, new_offset, _, new_bits = source
    sm, noise, offset, _, bits = target
    _take(taken, new_sm, sm)
    _take(taken, new_noise, noise)
    _take(taken, new_offset, offset)
    _take(taken, new_bits, bits)


@kernel
def _fill(
    merged: Fields, start: int, source: Fields, source_start: int, length: int, points: Bool
) -> int:
    """Fill the gaps. Returns the number of values that found no gap."""
    taken, passed_over = np.empty(length, np.bool_), 0
    for point in range(points.size):
        if not points[point]:
            continue
        old, new = _row(merged, point, start, length), _row(source, point, source_start, length)
        (sm, _, _, flag, _), (new_sm, _, _, new_flag, _) = old, new
        for day in range(length):
            is_gap = np.isnan(sm[day]) & (flag[day] & _FROZEN == 0)
            taken[day] = is_gap & ~np.isnan(new_sm[day])
            passed_over += ~is_gap & ~np.isnan(new_sm[day])
            flag[day] = (flag[day] | new_flag[day] * is_gap) * ~taken[day]
        _copy_where(taken, new, old)
    return passed_over


@kernel
def _average_in(
    blended: Fields, start: int, source: Fields, wanted: Bool, share_frozen: bool
) -> tuple[int, int]:
    unwanted, averaged, length = 0, 0, source[0].shape[1]
    alone, both = np.empty(length, np.bool_), np.empty(length, np.bool_)
    for point in range(len(wanted)):
        sm, noise, offset, flag, bits = _row(blended, point, start, length)
        new, used = _row(source, point, 0, length), wanted[point][start:]
        new_sm, new_noise, new_offset, new_flag, new_bits = new
        for day in range(length):
            offered, held = ~np.isnan(new_sm[day]), ~np.isnan(sm[day])
            alone[day], both[day] = used[day] & offered & ~held, used[day] & offered & held
            flag[day] |= new_flag[day] & (255 * ~offered if used[day] else _FROZEN * share_frozen)
            unwanted, averaged = unwanted + (offered & ~used[day]), averaged + both[day]
        for at in np.flatnonzero(both):
            sm[at], offset[at] = (sm[at] + new_sm[at]) / 2, (offset[at] + new_offset[at]) / 2
            noise[at] = np.sqrt(noise[at] ** 2 + new_noise[at] ** 2) / 2
            bits[at] |= new_bits[at]
        if alone.any():
            _copy_where(alone, new, (sm, noise, offset, flag, bits))
    return unwanted, averaged


@kernel
def _settle_flags(sm: Float32, flag: UInt8, frozen_wins: bool) -> int:
    """Leave a value or a flag, never both. Returns the number of values removed."""
    removed = 0
    for point in range(sm.shape[0]):
        for day in range(sm.shape[1]):
            value, reasons = sm[point, day], flag[point, day]
            frozen = frozen_wins & (reasons & _FROZEN != 0) & ~np.isnan(value)
            sm[point, day] = np.float32(np.nan) if frozen else value
            flag[point, day] = reasons * (frozen | np.isnan(value))
            removed += frozen
    return removed
