"""Observations on the grid, and temporal resampling. SVR 8.3.3 and table 37, CECR 9.1.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from factory.core.arrays import (
    Array,
    Bool,
    Float32,
    Float64,
    Int32,
    Int64,
    UInt8,
    gather,
    kernel,
)
from factory.core.series import Fields, Series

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
    """Of `rows` or of all, one for each pixel and day; each pixel's days rise.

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
    chosen = _choose(rows, slots, lowest, *ranks)
    return records.from_columns({n: gather(c, chosen) for n, c in records.columns().items()})


def to_series(records: Records, points: Int64, days: range) -> Series:
    """Lay out records that are already one to a pixel and day, all within `days`."""
    series = Series.empty(points.size, days)
    columns = records.sm, records.noise, records.offset, records.flag, records.origin
    places = _slot_table(points), int(points.min()), records.gpi, records.day, days.start
    sm, noise, offset, flag, origin = (field.reshape(-1) for field in series.arrays)
    _lay_out(*places, len(days), columns, (sm, noise, offset, flag, origin))
    return series


def mean_by_point(records: Records, values: Float32, points: Int64, days: range) -> Float32:
    """Each pixel's mean of one column over `days`; NaN where it has no number."""
    places = _slot_table(points), int(points.min()), records.gpi, records.day
    total, count = _sums(*places, days.start, days.stop, values, points.size)
    with np.errstate(invalid="ignore"):
        return (total / count).astype(np.float32)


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
    length: int,
    columns: Fields,
    series: Fields,
) -> None:
    sm, noise, offset, flag, origin = series
    values, noises, offsets, flags, origins = columns
    for row in range(gpi.size):
        column = np.uint32(day[row] - first_day)
        if column >= length:
            raise IndexError("a record lies outside the days of its series")
        at = np.uint64(slots[np.uint32(gpi[row] - lowest)] * length + column)
        sm[at] = np.float32(np.nan) if flags[row] else values[row]
        noise[at], offset[at] = noises[row], offsets[row]
        flag[at], origin[at] = flags[row], origins[row]


@kernel
def _sums(
    slots: Int32, lowest: int, gpi: Int32, day: Int32, first: int, end: int, values: Float32, n: int
) -> tuple[Float64, Int64]:
    total, count = np.zeros(n), np.zeros(n, np.int64)
    for row in range(gpi.size):
        if np.isfinite(values[row]) & (first <= day[row] < end):
            slot = slots[gpi[row] - lowest]
            total[slot] += values[row]
            count[slot] += 1
    return total, count


@kernel
def _is_thin(slots: Int32, lowest: int, gpi: Int32, day: Int32) -> bool:
    latest = np.full(slots.size, np.iinfo(np.int32).min, np.int32)
    point, before = gpi[0], latest[0]
    for row in range(gpi.size):
        if gpi[row] != point:
            latest[point - lowest], point = before, gpi[row]
            before = latest[point - lowest]
        if day[row] <= before:
            return False
        before = day[row]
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


def contenders(
    slot: Int64, clock: Float64, flag: UInt8, usable: Bool
) -> tuple[Int64, Float64, Int64]:
    """The usable rows less those beaten by a row beside them, and their times.

    It spares `nearest_to_midnight` most of a sub-daily series, by the same rule. `clock` holds the
    times of all rows, or of one location's if all have the same. Last come the usable rows' counts
    by flag.
    """
    day, offset = assign_day(clock)
    nearness = _nearness(offset)
    if clock.size < slot.size:
        order = np.argsort(day.astype(np.int64) << 31 | nearness, kind="stable")
        ends = np.append(np.flatnonzero(np.diff(day[order])) + 1, day.size)
        rows, times = _first_choices(order, ends, clock, flag, usable)
    else:
        rows = _best_of_runs(slot, day, nearness, flag, usable)
        times = clock if rows.size == clock.size else gather(clock, rows)
    return rows, times, _count_by_flag(flag, usable)


def _nearness(offset: Float32) -> Array:
    """One number that orders times: by the distance from midnight, then the earlier first."""
    return offset.view(np.uint32) << 1 | (offset > 0)


@kernel
def _best_of_runs(slot: Int64, day: Int32, nearness: Array, flag: UInt8, usable: Bool) -> Int64:
    rows, count = np.empty(slot.size + 1, np.int64), np.uint64(0)
    held_slot, held_day, best, winner = -1, np.int32(0), 0, 0
    for row in range(slot.size):  # choices, not branches: days end at random
        if usable[row]:
            rank = nearness[row] | (flag[row] != 0) << 31
            begins = (slot[row] != held_slot) | (day[row] != held_day)
            wins = begins | (rank < best)
            best, winner = rank if wins else best, row if wins else winner
            count += np.uint64(begins)
            rows[count], held_slot, held_day = winner, slot[row], day[row]
    return rows[1 : int(count) + 1]


@kernel
def _first_choices(
    order: Int64, ends: Int64, clock: Float64, flag: UInt8, usable: Bool
) -> tuple[Int64, Float64]:
    """`order` lists each day's times by preference, so the first valid one ends the search."""
    most = flag.size // clock.size * ends.size
    rows, times, count = np.empty(most, np.int64), np.empty(most), 0
    for start in range(0, flag.size, clock.size):
        begin = 0
        for end in ends:
            chosen = -1
            for place in range(begin, end):
                row = np.uint64(start + order[place])
                if usable[row] and (chosen < 0 or not flag[row]):
                    chosen = order[place]
                    if not flag[row]:
                        break
            if chosen >= 0:
                rows[count], times[count] = start + chosen, clock[chosen]
                count += 1
            begin = end
    return rows[:count], times[:count]


@kernel
def _count_by_flag(flag: UInt8, usable: Bool) -> Int64:
    by_flag, seen = np.zeros(256, np.int64), 0
    for row in range(flag.size):
        seen |= flag[row]
    for bits in range(seen + 1):  # few flags occur, and a pass for one of them vectorises
        if bits & seen == bits:
            count = 0
            for row in range(flag.size):
                count += usable[row] & (flag[row] == bits)
            by_flag[bits] = count
    return by_flag
