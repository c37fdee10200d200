"""Dates as days since 1970-01-01 00:00 UTC, and the one rule for the day of the year."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Literal

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Float64, Int32, Int64
from factory.core.kernels import kernel, sped_up_by

DAYS_IN_YEAR = 366
ALL_DAYS = range(-(10**6), 10**6)
# The millisecond keeps a noon that was rounded down in the file on the same side as any other.
NOON = 0.5 + 1e-8
_LEAP_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def _dates(days: Array) -> Array:
    return np.asarray(np.floor(days).astype(np.int64).astype("datetime64[D]"))


def month_index(days: Array) -> Int64:
    """The month of each day: 0 for January to 11 for December."""
    return month_number(days) % 12


def month_number(days: Array) -> Int64:
    """Months since January 1970."""
    return _dates(days).astype("datetime64[M]").astype(np.int64)


def day_of_year_index(days: Array) -> Int64:
    """The day of the year, 0 to 365 as in a leap year, so that a date always has the same."""
    dates = _dates(days)
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    return np.asarray(_LEAP_MONTH_STARTS[month_index(days)] + day_of_month)


@kernel
def _assign_day(time: Float64) -> tuple[Int32, Float32]:
    day, offset = np.empty(time.size, np.int32), np.empty(time.size, np.float32)
    for i in range(time.size):
        whole = np.floor(time[i] + NOON)
        day[i], offset[i] = whole, max(time[i] - whole, -0.5)
    return day, offset


@sped_up_by(_assign_day)
def assign_day(time: Float64) -> tuple[Int32, Float32]:
    """The day that each time serves, from 12:00 on its eve up to 12:00; and the time from 00:00."""
    whole = np.floor(time + NOON)
    with np.errstate(invalid="ignore"):  # a time that is NaN has no day, and is rejected
        return whole.astype(np.int32), np.maximum(time - whole, -0.5).astype(np.float32)


@kernel
def _is_daytime(time: Float64, lon: Float64) -> Bool:
    by_day = np.empty(time.size, np.bool_)
    for i in range(time.size):
        local = time[i] + lon[i] / 360
        by_day[i] = 0.25 <= local - np.floor(local) < 0.75
    return by_day


@sped_up_by(_is_daytime)
def is_daytime(time: Float64, lon: Float64) -> Bool:
    """Whether each time lies from 06:00 up to 18:00 local mean solar time."""
    local = time + lon / 360
    local -= np.floor(local)
    return (local >= 0.25) & (local < 0.75)


def overlap(first: range, second: range) -> range:
    """The days in both ranges; empty if there are none."""
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def hull(spans: Iterable[range]) -> range:
    """The days from the first to the last of any of the ranges."""
    spans = [days for days in spans if days]
    return range(min(d.start for d in spans), max(d.stop for d in spans)) if spans else range(0)


Cadence = Literal["daily", "dekadal", "monthly"]


def periods(days: range, cadence: Cadence) -> list[range]:
    """The whole days, dekads or months that hold any of `days`. Dekads start on 1, 11 and 21."""
    around = np.arange(days.start - 31, days.stop + 32)
    if cadence != "daily":
        day_of_month = day_of_year_index(around) - _LEAP_MONTH_STARTS[month_index(around)]
        around = around[np.isin(day_of_month, (0, 10, 20) if cadence == "dekadal" else 0)]
    whole = (range(start, stop) for start, stop in pairwise(around.tolist()))
    return (
        [period for period in whole if period.stop > days.start and period.start < days.stop]
        if days
        else []
    )


def iso_times(days: Array) -> list[str]:
    """Times in days since 1970 as text in UTC, to the second."""
    return [f"{time}Z" for time in np.round(days * 86400).astype(np.int64).astype("datetime64[s]")]
