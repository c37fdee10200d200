"""Dates as days since 1970-01-01 00:00 UTC, and the one rule for the day of the year."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Literal

import numpy as np

from factory.core.arrays import Array, Bool, Float64, Int64, kernel

DAYS_IN_YEAR = 366
_LEAP_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def _dates(days: Array) -> Array:
    return np.asarray(np.floor(days).astype(np.int64).astype("datetime64[D]"))


def month_index(days: Array) -> Int64:
    """0 for January to 11 for December."""
    return month_number(days) % 12


def month_number(days: Array) -> Int64:
    """Months since January 1970."""
    return _dates(days).astype("datetime64[M]").astype(np.int64)


def day_of_year_index(days: Array) -> Int64:
    """0 to 365 on a leap-year calendar, so that a date has the same index in every year."""
    dates = _dates(days)
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(np.int64)
    return np.asarray(_LEAP_MONTH_STARTS[month_index(days)] + day_of_month)


@kernel
def is_daytime(time: Float64, lon: Float64) -> Bool:
    """From 06:00 up to 18:00 local mean solar time."""
    by_day = np.empty(time.size, np.bool_)
    for i in range(time.size):
        local = time[i] + lon[i] / 360
        by_day[i] = 0.25 <= local - np.floor(local) < 0.75
    return by_day


def overlap(first: range, second: range) -> range:
    """The days in both ranges; empty if there are none."""
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def hull(spans: Iterable[range]) -> range:
    """From the first to the last day of any of the ranges."""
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
