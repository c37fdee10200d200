"""Observations on the grid, and temporal resampling. SVR 8.3.3 and table 37, CECR 9.1.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from factory.methods.arrays import Array, Bool, Float32, Float64, Int32, Int64, UInt8, kernel
from factory.methods.series import Fields, Series

# The millisecond keeps a noon that was rounded down in the file on the same side as any other.
_NOON = 0.5 + 1e-8


@dataclass(frozen=True)
class Records:
    """A table with a row for each observation of a pixel.

    Against SVR table 37: `day` is JD, `day + offset` is JD0, `noise` is SM_NOISE, and `origin`
    holds SENSOR, DIR and freqband. A flagged row keeps the value that was read.
    """

    gpi: Int32
    day: Int32
    offset: Float32
    sm: Float32
    noise: Float32
    flag: UInt8
    origin: Int64
    distance_km: Float32
    extras: Mapping[str, Float32] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(self.gpi.size)

    def columns(self) -> dict[str, Array]:
        fixed = {name: getattr(self, name) for name in _FIXED}
        return fixed | {f"extra.{name}": values for name, values in self.extras.items()}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> Self:
        extras = {
            name.removeprefix("extra."): v for name, v in columns.items() if name not in _FIXED
        }
        return cls(**{name: columns[name] for name in _FIXED}, extras=extras)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        if not parts:
            types = ("i4", "i4", "f4", "f4", "f4", "u1", "i8", "f4")
            return cls.from_columns({n: np.empty(0, t) for n, t in zip(_FIXED, types, strict=True)})
        tables = [part.columns() for part in parts]
        return cls.from_columns({n: np.concatenate([t[n] for t in tables]) for n in tables[0]})

    def take(self, rows: Array | slice) -> Self:
        return self.from_columns({name: values[rows] for name, values in self.columns().items()})

    def valid_count(self) -> int:
        return len(self) - int(np.count_nonzero(self.flag))


_FIXED = tuple(column.name for column in fields(Records) if column.name != "extras")


@kernel
def assign_day(time: Float64) -> tuple[Int32, Float32]:
    """The one day that an observation may serve, from 12:00 on its eve up to but not at 12:00."""
    day, offset = np.empty(time.size, np.int32), np.empty(time.size, np.float32)
    for i in range(time.size):
        whole = np.floor(time[i] + _NOON)
        day[i], offset[i] = whole, max(time[i] - whole, -0.5)
    return day, offset


@kernel
def beyond(time: Float64, first_day: int, end_day: int) -> tuple[Bool, Bool]:
    """Which times serve a day outside a range, and which are no times at all."""
    outside, unknown = np.empty(time.size, np.bool_), np.empty(time.size, np.bool_)
    for i in range(time.size):
        noon = time[i] + _NOON
        outside[i], unknown[i] = (noon < first_day) | (noon >= end_day), noon != noon
    return outside, unknown


def nearest_to_midnight(records: Records, points: Int64, rows: Int64 | None = None) -> Records:
    """Of `rows` or of all, one for each pixel and day; a pixel's lie together, by rising day.

    A valid observation beats a flagged one; then the one nearest 00:00 UTC wins, then the earlier,
    then the one nearer in space, then the one read first.
    """
    if not len(records):
        return records
    slots, lowest = _slot_table(points), int(points.min())
    if rows is None and _is_thin(slots, lowest, records.gpi, records.day):
        return records
    rows = np.arange(len(records)) if rows is None else rows
    ranks = records.gpi, records.day, records.offset, records.flag, records.distance_km
    return records.take(_choose(rows, slots, lowest, *ranks))


def to_series(records: Records, points: Int64, days: range) -> Series:
    """Lay out records that are already one to a pixel and day, all within `days`."""
    series = Series.empty(points.size, days)
    columns = records.sm, records.noise, records.offset, records.flag, records.origin
    places = _slot_table(points), int(points.min()), records.gpi, records.day, days.start
    _lay_out(*places, columns, series.arrays)
    return series


def mean_by_point(records: Records, values: Float32, points: Int64, days: range) -> Float32:
    """Each pixel's mean of one column over `days`; NaN where it has no number."""
    used = np.isfinite(values) & (records.day >= days.start) & (records.day < days.stop)
    slot = _slots(records.gpi[used], points)
    total = np.bincount(slot, values[used], points.size)
    with np.errstate(invalid="ignore"):
        return (total / np.bincount(slot, minlength=points.size)).astype(np.float32)


def _slots(gpi: Int32, points: Int64) -> Int32:
    return _slot_table(points).take(gpi - np.int32(points.min()))


def _slot_table(points: Int64) -> Int32:
    """By the distance from the lowest point."""
    table = np.zeros(np.ptp(points) + 1, np.int32)
    table[points - points.min()] = np.arange(points.size)
    return table


@kernel
def _lay_out(
    slots: Int32,
    lowest: int,
    gpi: Int32,
    day: Int32,
    first_day: int,
    columns: Fields,
    series: Fields,
) -> None:
    sm, noise, offset, flag, origin = series
    for row in range(gpi.size):
        at = np.uint32(slots[np.uint32(gpi[row] - lowest)]), np.uint32(day[row] - first_day)
        if at[1] >= sm.shape[1]:
            raise IndexError("a record lies outside the days of its series")
        sm[at] = np.float32(np.nan) if columns[3][row] else columns[0][row]
        noise[at], offset[at] = columns[1][row], columns[2][row]
        flag[at], origin[at] = columns[3][row], columns[4][row]


@kernel
def _is_thin(slots: Int32, lowest: int, gpi: Int32, day: Int32) -> bool:
    seen = np.zeros(slots.max() + 1, np.bool_)
    for row in range(gpi.size):
        if row and gpi[row] == gpi[row - 1]:
            if day[row] <= day[row - 1]:
                return False
        elif seen[slots[gpi[row] - lowest]]:
            return False
        else:
            seen[slots[gpi[row] - lowest]] = True
    return True


@kernel
def _choose(
    rows: Int64,
    slots: Int32,
    lowest: int,
    gpi: Int32,
    day: Int32,
    offset: Float32,
    flag: UInt8,
    distance: Float32,
) -> Int64:
    first_day = last_day = day[rows[0]]
    for row in rows:
        first_day, last_day = min(first_day, day[row]), max(last_day, day[row])
    best = np.full((slots.max() + 1, last_day - first_day + 1), -1, np.int32)
    for new in rows:
        at = slots[gpi[new] - lowest], day[new] - first_day
        held = best[at]
        if held < 0 or (
            (flag[new] != 0, abs(offset[new]), offset[new], distance[new])
            < (flag[held] != 0, abs(offset[held]), offset[held], distance[held])
        ):
            best[at] = new
    chosen, count = np.empty(rows.size, np.int64), 0
    for held in best.ravel():
        if held >= 0:
            chosen[count] = held
            count += 1
    return chosen[:count]


@kernel
def contenders(slot: Int64, time: Float64, flag: UInt8, usable: Bool) -> tuple[Int64, Int64]:
    """The usable rows, less those beaten by a row beside them; and all usable rows counted by flag.

    It spares `nearest_to_midnight` most of a sub-daily series, by the same rule.
    """
    day, offset = assign_day(time)
    # One number that orders them: flagged or not, then the distance from midnight, then the side.
    bits, rank = offset.view(np.uint32), np.empty(slot.size, np.uint32)
    for row in range(slot.size):
        nearness = (bits[row] & 0x7FFFFFFF) << 1 | (offset[row] > 0)
        rank[row] = nearness | (flag[row] != 0) << 31
    rows, by_flag, count = np.empty(slot.size, np.int64), np.zeros(256, np.int64), 0
    place, best, valid = (-1, np.int32(0)), np.uint32(0), 0
    for row in range(slot.size):
        if usable[row]:
            if flag[row]:
                by_flag[flag[row]] += 1
            else:
                valid += 1
            if (slot[row], day[row]) != place:
                rows[count], place, best = row, (slot[row], day[row]), rank[row]
                count += 1
            elif rank[row] < best:
                rows[count - 1], best = row, rank[row]
    by_flag[0] = valid
    return rows[:count], by_flag
