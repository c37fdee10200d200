"""Merging by priority, and blending an active with a passive record. SVR 8.5 and 8.6."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from factory.methods.arrays import Bool, Float32, Int64, UInt8, kernel
from factory.methods.calendar import hull, overlap
from factory.methods.series import Flag, Series

Fields = tuple[Float32, Float32, Float32, UInt8, Int64]
_FROZEN = int(Flag.FROZEN)


@dataclass(frozen=True)
class Offer:
    """A series, and the days and pixels on which it may be used."""

    series: Series
    days: range
    points: Bool

    def count(self) -> int:
        return self.series.during(self.days).count(self.points)


def by_priority(offers: Iterable[Offer], points: int, days: range) -> Series:
    """Each day takes the first offer that has a value, so later offers fill the gaps.

    Frozen soil is not a gap: once an offer has flagged it, no later one fills that day.
    """
    merged = Series.empty(points, days)
    for offer in offers:
        shared = overlap(overlap(offer.days, offer.series.days), days)
        source_start, start = shared.start - offer.series.first_day, shared.start - days.start
        _fill(merged.arrays, start, offer.series.arrays, source_start, len(shared), offer.points)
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
class Blend:
    """A blended series, and how many input values did not reach it alone."""

    series: Series
    other_zone: int
    averaged: int
    frozen: int


def blend(
    active: Series,
    passive: Series,
    zone: UInt8,
    in_operation: tuple[Bool, Bool],
    share_frozen: bool,
) -> Blend:
    """Take one record or the mean of both, by zone. `in_operation` is (points, days) for each.

    Where the zone's record has no sensor in operation, the other one stands in. The noise of a
    mean is that of two independent errors, and its time is the mean of both times.
    """
    days = hull([active.days, passive.days])
    blended = Series.empty(active.points, days)
    counts = np.zeros(2, np.int64)
    for series, other_zone, other_runs in (
        (active, Zone.PASSIVE, in_operation[1]),
        (passive, Zone.ACTIVE, in_operation[0]),
    ):
        wanted = (zone != other_zone)[:, None] | ~other_runs
        start = series.first_day - days.start if series.days else 0
        counts += _average_in(blended.arrays, start, series.arrays, wanted, share_frozen)
    frozen = _settle_flags(blended.sm, blended.flag, share_frozen)
    return Blend(blended, int(counts[0]), int(counts[1]), frozen)


@kernel
def _fill(
    merged: Fields, start: int, source: Fields, source_start: int, length: int, points: Bool
) -> None:
    sm, noise, offset, flag, origin = merged
    for point in np.flatnonzero(points):
        for step in range(length):
            to, at = (point, start + step), (point, source_start + step)
            if not np.isnan(sm[to]) or flag[to] & _FROZEN:
                continue
            if np.isnan(source[0][at]):
                flag[to] |= source[3][at]
            else:
                sm[to], noise[to], offset[to] = source[0][at], source[1][at], source[2][at]
                flag[to], origin[to] = 0, source[4][at]


@kernel
def _average_in(
    blended: Fields, start: int, source: Fields, wanted: Bool, share_frozen: bool
) -> tuple[int, int]:
    sm, noise, offset, flag, origin = blended
    unwanted, averaged = 0, 0
    for point in range(sm.shape[0]):
        for day in range(source[0].shape[1]):
            to, at = (point, start + day), (point, day)
            if not wanted[to]:
                flag[to] |= source[3][at] & (_FROZEN * share_frozen)
                unwanted += not np.isnan(source[0][at])
            elif np.isnan(source[0][at]):
                flag[to] |= source[3][at]
            elif np.isnan(sm[to]):
                sm[to], noise[to], offset[to] = source[0][at], source[1][at], source[2][at]
                origin[to] = source[4][at]
            else:
                sm[to] = (sm[to] + source[0][at]) / 2
                noise[to] = np.sqrt(noise[to] ** 2 + source[1][at] ** 2) / 2
                offset[to] = (offset[to] + source[2][at]) / 2
                origin[to] |= source[4][at]
                averaged += 1
    return unwanted, averaged


@kernel
def _settle_flags(sm: Float32, flag: UInt8, frozen_wins: bool) -> int:
    """Leave a value or a flag, never both. Returns the number of values removed."""
    removed = 0
    for point in range(sm.shape[0]):
        for day in range(sm.shape[1]):
            if np.isnan(sm[point, day]):
                continue
            if frozen_wins and flag[point, day] & _FROZEN:
                sm[point, day] = np.nan
                removed += 1
            else:
                flag[point, day] = 0
    return removed
