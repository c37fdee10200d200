"""Observations: what a sensor saw, at its own times."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from factory.core.arrays import (
    Array,
    Float32,
    Float64,
    Int32,
    Int64,
    UInt8,
    UInt32,
    as_type,
    gather,
    joined,
)
from factory.core.calendar import assign_day

_VARIABLE = "variable.{}"
# What the chain needs of an observation, in the types of SVR table 37.
_COMPACT = {
    "point": "i4",
    "day": "i4",
    "time_offset_days": "f4",
    "sm": "f4",
    "uncertainty": "f4",
    "flag": "u1",
    "source_bits": "i8",
    "distance_km": "f4",
    "place": "i8",
    "file": "u4",
}
_BY_DAY = ("day", "time_offset_days")
_NO_ORIGIN: dict[str, Any] = {
    "place": np.int64(0),
    "distance_km": np.float32(np.nan),
    "file": np.uint32(0),
}


@dataclass(frozen=True)
class Observations:
    """A table with a row for each observation and each pixel or site that it serves.

    The properties are the usual columns. A flagged or rejected row keeps the value that was read.
    """

    columns: Mapping[str, Array]

    def __len__(self) -> int:
        return int(self.point.size)

    @property
    def point(self) -> Int32:
        """The gpi of the pixel that is served, or the number of the site."""
        return self.columns["point"]

    @property
    def time(self) -> Float64:
        """Days since 1970-01-01 00:00 UTC."""
        if "time" in self.columns:
            return self.columns["time"]
        return self.time_offset_days.astype(np.float64) + self.columns["day"]

    @property
    def sm(self) -> Array:
        return self.columns["sm"]

    @property
    def uncertainty(self) -> Array:
        return self.columns["uncertainty"]

    @property
    def flag(self) -> UInt8:
        return self.columns["flag"]

    @property
    def source_bits(self) -> Int64:
        return self.columns["source_bits"]

    @property
    def distance_km(self) -> Float32:
        """The distance from the observation to the point that it serves; NaN if forgotten."""
        return self.columns["distance_km"]

    @property
    def place(self) -> Int64:
        """The position that was observed, as the number that `place_code` gives it."""
        return self.columns["place"]

    @property
    def file(self) -> UInt32:
        """A code for the file that was read; 0 where a declared rule decides between files."""
        return self.columns["file"]

    @property
    def rejection(self) -> UInt8:
        """The number of the first quality rule that rejects the row, from 1; 0 if none does."""
        found = self.columns.get("rejection")
        return np.zeros(len(self), np.uint8) if found is None else found

    @property
    def is_valid(self) -> Array:
        return np.asarray(self.rejection | self.flag == 0)

    @property
    def n_valid(self) -> int:
        return int(np.count_nonzero(self.is_valid))

    @property
    def day(self) -> Int32:
        """The day that each observation serves."""
        return self._day_and_offset[0]

    @property
    def time_offset_days(self) -> Float32:
        """The time from that day's 00:00 UTC."""
        return self._day_and_offset[1]

    @cached_property
    def _day_and_offset(self) -> tuple[Int32, Float32]:
        if "day" in self.columns:
            return self.columns["day"], self.columns["time_offset_days"]
        return assign_day(self.time)

    def variable(self, key: str) -> Array:
        """One of the sensor's declared variables, as it was read."""
        return self.columns[_VARIABLE.format(key)] if len(self) else np.empty(0, np.float32)

    def with_variables(self, variables: Mapping[str, Array]) -> "Observations":
        return self.with_columns(**{_VARIABLE.format(key): v for key, v in variables.items()})

    def with_columns(self, **columns: Array) -> "Observations":
        return Observations({**self.columns, **columns})

    def take(self, rows: Array) -> "Observations":
        """The rows that are listed, or that are true."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Observations({name: gather(column, rows) for name, column in self.columns.items()})

    def compact(self, variables: Sequence[str] = ()) -> "Observations":
        """The columns that the chain needs and some variables, in single precision.

        The time becomes a day and an offset, which is good to a few milliseconds.
        """
        types = _COMPACT | {_VARIABLE.format(key): "f4" for key in variables}
        own = self.with_columns(day=self.day, time_offset_days=self.time_offset_days)
        columns = {name: as_type(own.columns[name], dtype) for name, dtype in types.items()}
        return Observations(columns | {"rejection": self.rejection})

    def without_origin(self, except_on: Collection[int]) -> "Observations":
        """The rows with a blank place, distance and file, but for those of some days."""
        kept = reduce(np.logical_or, (self.day == day for day in except_on), np.False_)
        columns = {}
        for name, blank in _NO_ORIGIN.items():
            column = np.where(kept, self.columns[name], blank) if kept.any() else blank
            columns[name] = np.broadcast_to(column, len(self))
        return self.with_columns(**columns)

    @classmethod
    def concatenate(cls, parts: Sequence["Observations"]) -> "Observations":
        if not parts:
            types = {"time": "f8"} | _COMPACT
            return cls({n: np.empty(0, t) for n, t in types.items() if n not in _BY_DAY})
        if len(parts) == 1:
            return parts[0]
        return cls({n: joined([p.columns[n] for p in parts]) for n in parts[0].columns})
