"""The block of daily values that passes between the steps of the chain."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Int64, UInt8, kernel
from factory.core.calendar import overlap


class Flag(IntEnum):
    """Why there is no value: the bits of the CCI `flag` variable."""

    FROZEN = 1
    DENSE_VEGETATION = 2
    NO_CONVERGENCE = 4
    OUT_OF_RANGE = 8
    LOW_WEIGHT = 16
    UNRELIABLE = 32

    @property
    def reason(self) -> str:
        return self.name.lower().replace("_", " ")


Fields = tuple[Float32, Float32, Float32, UInt8, Int64]
ASCENDING, DESCENDING = 1, 2
DAY, NIGHT = 1, 2

# Four sets of bits in one integer: they travel together, and merging is one bitwise OR.
ORIGIN = np.dtype([("sensor", "<i4"), ("band", "<i2"), ("mode", "i1"), ("daylight", "i1")])


def origin_field(origin: Int64, name: str) -> Array:
    """A view of one of the four codes."""
    return origin.view(ORIGIN)[name]


@kernel
def origin_of(sensor: int, band: Array, mode: Array, by_day: Bool) -> Int64:
    origin = np.empty(by_day.size, np.int64)
    for i in range(origin.size):
        daylight = DAY if by_day[i] else NIGHT
        origin[i] = sensor | np.int64(band[i]) << 32 | np.int64(mode[i]) << 48 | daylight << 56
    return origin


@dataclass(frozen=True)
class Series:
    """Arrays of (points, days).

    `sm` is NaN wherever `flag` is set; NaN with no flag means that nothing was observed. `offset`
    is the observation time in days from the day's 00:00 UTC. It and `origin` mean something only
    beside a value.
    """

    first_day: int
    sm: Float32
    noise: Float32
    offset: Float32
    flag: UInt8
    origin: Int64

    @classmethod
    def empty(cls, points: int, days: range) -> Self:
        shape = (points, len(days))
        sm, noise = np.full(shape, np.nan, np.float32), np.full(shape, np.nan, np.float32)
        offset, flag = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
        return cls(days.start, sm, noise, offset, flag, np.zeros(shape, np.int64))

    @property
    def points(self) -> int:
        return int(self.sm.shape[0])

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + self.sm.shape[1])

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        """The fields as kernels take them."""
        return self.sm, self.noise, self.offset, self.flag, self.origin

    @property
    def has_value(self) -> Bool:
        return ~np.isnan(self.sm)

    def count(self, points: Bool | None = None) -> int:
        """The number of values, at all pixels or at some."""
        return int(np.count_nonzero(self.has_value if points is None else self.has_value[points]))

    def during(self, days: range) -> "Series":
        """A view of those of `days` that the series covers."""
        shared = overlap(self.days, days)
        part = slice(shared.start - self.first_day, shared.stop - self.first_day)
        return Series(shared.start, *(field[:, part] for field in self.arrays))

    def values_on(self, days: range) -> Float32:
        """`sm` on exactly these days, NaN beyond the series."""
        part, values = self.during(days), np.full((self.points, len(days)), np.nan, np.float32)
        values[:, part.first_day - days.start :][:, : len(part.days)] = part.sm
        return values

    def at(self, points: Bool) -> "Series":
        if points.all():
            return self
        return Series(self.first_day, *(field[points] for field in self.arrays))

    def masked(self, where: Bool, flag: Flag) -> "Series":
        """The series without its values at `where`, and flagged there."""
        if not where.any():
            return self
        sm = np.where(where, np.float32(np.nan), self.sm)
        return replace(self, sm=sm, flag=self.flag | (where * np.uint8(flag)))
