"""Observations on the grid, and temporal resampling. SVR 8.3.3 and table 37, CECR 9.1.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from factory.methods.arrays import Array, Bool, Float32, Float64, Int32, Int64, UInt8, kernel
from factory.methods.series import Series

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


def assign_day(time: Float64) -> tuple[Int32, Float32]:
    """The one day that an observation may serve, from 12:00 on its eve up to but not at 12:00."""
    day = np.floor(time + _NOON)
    return day.astype(np.int32), np.maximum(time - day, -0.5).astype(np.float32)


def nearest_to_midnight(records: Records, points: Int64, rows: Int64 | None = None) -> Records:
    """Of `rows` or of all, one for each pixel and day, ordered as `points` and then by day.

    A valid observation beats a flagged one; then the one nearest 00:00 UTC wins, then the earlier,
    then the one nearer in space, then the one read first.
    """
    if not len(records):
        return records
    rows = np.arange(len(records)) if rows is None else rows
    ranks = records.gpi, records.day, records.offset, records.flag, records.distance_km
    return records.take(_choose(rows, _slot_table(points), int(points.min()), *ranks))


def to_series(records: Records, points: Int64, days: range) -> Series:
    """Lay out records that are already one to a pixel and day, all within `days`."""
    series = Series.empty(points.size, days)
    at = _slots(records.gpi, points).astype(np.int64) * len(days) + (records.day - days.start)
    valid: Bool = records.flag == 0
    sm = np.where(valid, records.sm, np.float32(np.nan))
    columns = (sm, records.noise, records.offset, records.flag, records.origin)
    for target, values in zip(series.arrays, columns, strict=True):
        target.reshape(-1)[at] = values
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
    rows, by_flag, count = np.empty(slot.size, np.int64), np.zeros(256, np.int64), 0
    place, best = (-1, 0.0), (False, np.float32(0), np.float32(0))
    for row in range(slot.size):
        if usable[row]:
            by_flag[flag[row]] += 1
            day = np.floor(time[row] + _NOON)
            offset = np.float32(max(time[row] - day, -0.5))
            rank = flag[row] != 0, abs(offset), offset
            if (slot[row], day) != place:
                rows[count], place, best = row, (slot[row], day), rank
                count += 1
            elif rank < best:
                rows[count - 1], best = row, rank
    return rows[:count], by_flag
