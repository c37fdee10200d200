"""The daily series: the block of values that passes from step to step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self, SupportsFloat

import numpy as np

from factory.core.arrays import Array, Bool, Float32, Int64, UInt8
from factory.core.calendar import overlap
from factory.core.counts import DropCounts


class Flag(IntEnum):
    """The reasons why there is no value: the bits of the CCI `flag` variable."""

    FROZEN = 1
    DENSE_VEGETATION = 2
    NO_CONVERGENCE = 4
    OUT_OF_RANGE = 8
    LOW_WEIGHT = 16
    UNRELIABLE = 32


class Advisory(IntEnum):
    """The conditions that make a value less certain, and do not remove it. CECR 7.2 and 8.2."""

    FROST = 1
    SNOW = 2
    OPEN_WATER = 4
    WETLAND = 8
    TOPOGRAPHY = 16
    SUBSURFACE_SCATTERING = 32
    DENSE_VEGETATION = 64
    INTERFERENCE = 128
    RAIN = 256


def in_words(code: IntEnum) -> str:
    """A code's name as it stands in a sentence."""
    return code.name.lower().replace("_", " ")


def describe_flags(bits: int) -> str:
    """The flags that are set, in words."""
    return " and ".join(in_words(flag) for flag in Flag if bits & flag)


def describe_advisories(bits: int) -> str:
    """The advisory flags that are set, in words."""
    return ", ".join(in_words(advisory) for advisory in Advisory if bits & advisory)


def lowest_flag(bits: int) -> Flag:
    """The flag under which a value with several is counted."""
    return Flag(bits & -bits)


def digits(value: SupportsFloat) -> str:
    """A number with the seven digits that a float32 has."""
    return f"{float(value):.7g}"


Fields = tuple[Float32, Float32, Float32, UInt8, Int64]
ASCENDING, DESCENDING = 1, 2
DAY, NIGHT = 1, 2

# Five sets of bits in one integer: they travel together, and merging is one bitwise OR.
# Each has its lowest bit, its number of bits, and its type when it stands alone.
SOURCE_CODES = {
    "sensor": (0, 32, "i4"),
    "band": (32, 16, "i2"),
    "mode": (48, 2, "i1"),
    "daylight": (50, 2, "i1"),
    "advisory": (52, len(Advisory), "i2"),
}
MODE_BITS = 3 << 48


def source_code(source_bits: Int64, name: str) -> Array:
    """One of the codes in `source_bits`: sensor, band, mode, daylight or advisory."""
    lowest, width, dtype = SOURCE_CODES[name]
    return np.asarray(source_bits >> lowest & (1 << width) - 1).astype(dtype)


def pack_source_bits(**codes: Array | int) -> Int64:
    """The `source_bits` that hold these codes."""
    shifted = (np.left_shift(own, SOURCE_CODES[name][0], dtype="i8") for name, own in codes.items())
    bits, *others = sorted(shifted, key=np.size, reverse=True)  # the largest takes the others in
    for own in others:
        bits |= own
    return np.asarray(bits)


@dataclass(frozen=True)
class DailyValue:
    """One pixel on one day. It is true if there is a value, and prints as that or as why not."""

    sm: float = np.nan
    uncertainty: float = np.nan
    flag: int = 0
    advisory: int = 0

    def __bool__(self) -> bool:
        return not np.isnan(self.sm)

    def __str__(self) -> str:
        if self:
            return digits(self.sm)
        return f"no value ({describe_flags(self.flag)})" if self.flag else "no value"


@dataclass(frozen=True)
class DailySeries:
    """Soil moisture of some pixels on a run of days, as arrays of (points, days).

    Days count from 1970-01-01. `sm` is NaN wherever `flag` is set; NaN with no flag means that
    nothing was observed. `time_offset_days` is the time of the observation from the day's
    00:00 UTC, and `source_bits` tells its sensor, band, pass and advisory flags. They and
    `uncertainty`, one standard deviation, mean something only beside a value.
    """

    first_day: int
    sm: Float32
    uncertainty: Float32
    time_offset_days: Float32
    flag: UInt8
    source_bits: Int64

    @classmethod
    def empty(cls, n_points: int, days: range) -> Self:
        shape = (n_points, len(days))
        sm, uncertainty = np.full(shape, np.nan, np.float32), np.full(shape, np.nan, np.float32)
        offset, flag = np.zeros(shape, np.float32), np.zeros(shape, np.uint8)
        return cls(days.start, sm, uncertainty, offset, flag, np.zeros(shape, np.int64))

    @property
    def n_points(self) -> int:
        return int(self.sm.shape[0])

    @property
    def days(self) -> range:
        return range(self.first_day, self.first_day + self.sm.shape[1])

    @property
    def arrays(self) -> tuple[Array, Array, Array, Array, Array]:
        """The fields as kernels take them."""
        return self.sm, self.uncertainty, self.time_offset_days, self.flag, self.source_bits

    @property
    def has_value(self) -> Bool:
        return ~np.isnan(self.sm)

    def count(self) -> int:
        """The number of values."""
        return int(self.sm.size - np.count_nonzero(np.isnan(self.sm)))

    def during(self, days: range) -> "DailySeries":
        """A view of those of `days` that the series covers."""
        shared = overlap(self.days, days)
        part = slice(shared.start - self.first_day, shared.stop - self.first_day)
        return DailySeries(shared.start, *(field[:, part] for field in self.arrays))

    def values_on(self, days: range) -> Float32:
        """The array `sm` on exactly these days, NaN beyond the series."""
        part, values = self.during(days), np.full((self.n_points, len(days)), np.nan, np.float32)
        values[:, part.first_day - days.start :][:, : len(part.days)] = part.sm
        return values

    def on(self, day: int) -> DailyValue:
        """The first pixel's value on one day."""
        if day not in self.days:
            return DailyValue()
        at = 0, day - self.first_day
        advisory = int(source_code(self.source_bits[at], "advisory"))
        return DailyValue(self.sm[at], self.uncertainty[at], int(self.flag[at]), advisory)

    def at(self, points: Bool) -> "DailySeries":
        """The series of some of its pixels."""
        if points.all():
            return self
        return DailySeries(self.first_day, *(field[points] for field in self.arrays))

    def with_values(self, sm: Array, uncertainty: Array | None = None) -> "DailySeries":
        """The series with other values, and with another uncertainty if one is given."""
        spread = self.uncertainty if uncertainty is None else np.asarray(uncertainty, np.float32)
        return replace(self, sm=np.asarray(sm, np.float32), uncertainty=spread)

    def without(self, where: Bool, flag: Flag, reason: str, counts: DropCounts) -> "DailySeries":
        """The series emptied and flagged at `where`. The values that go are counted by `reason`."""
        if not where.any():
            return self
        counts.drop(reason, np.count_nonzero(where & self.has_value))
        sm = np.where(where, np.float32(np.nan), self.sm)
        return replace(self, sm=sm, flag=self.flag | (where * np.uint8(flag)))


@dataclass(frozen=True)
class ProductLayers:
    """A product's series by soil layer; one without layers has the single key None.

    In a product of means, a series has a column for each period, with `n_values` days behind it.
    """

    series: Mapping[str | None, DailySeries]
    n_values: Mapping[str | None, Int64] | None = None

    @classmethod
    def of(cls, source: "DailySeries | ProductLayers") -> "ProductLayers":
        return source if isinstance(source, ProductLayers) else cls({None: source})
