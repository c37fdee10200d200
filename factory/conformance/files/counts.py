"""Reducing a file's values to the counts that the expectation suites judge."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from factory.conformance.files.header import Header
from factory.conformance.files.pixels import StoredValues
from factory.conformance.files.rules import Expected
from factory.core.arrays import Array, Bool, Int64
from factory.core.calendar import periods
from factory.core.grid import Pixels
from factory.core.kernels import kernel
from factory.io import masks


def fills_of(header: Header, expected: Expected) -> dict[str, Any]:
    """The variables that can be judged, each with the stored value that means empty."""
    rank = 2 if header.is_series else 3
    return {
        name: header.variables[name].attributes.get("_FillValue", slot.fill[0] or 0)
        for name, slot in expected.layout.variables.items()
        if name in header.variables and len(header.variables[name].dimensions) == rank
    }


@dataclass(frozen=True)
class Values:
    """Stored values with their meaning. `first_day` is that of each time step."""

    pixels: StoredValues
    header: Header
    expected: Expected
    fills: Mapping[str, Any]
    first_day: Int64

    @cached_property
    def length(self) -> Int64:
        """The days in each time step."""
        first_day, cadence = self.first_day, self.expected.cadence
        if cadence == "daily":
            return np.ones_like(first_day)
        spanned = periods(range(first_day.min(), first_day.max() + 1), cadence)
        stops = np.array([period.stop for period in spanned])
        return np.asarray(stops[np.searchsorted(stops, first_day, "right")] - first_day)

    def named(self, content: str) -> list[str]:
        return self._names.get(content, [])

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.fills:
            names.setdefault(self.expected.layout.variables[name].holds, []).append(name)
        return names

    def present(self, name: str) -> Bool:
        return np.asarray(self.pixels.stored[name] != self.fills[name])

    def unpacked(self, name: str) -> Array:
        attributes = self.header.variables[name].attributes
        return np.asarray(
            self.pixels.stored[name] * attributes.get("scale_factor", 1)
            + attributes.get("add_offset", 0)
        )

    @cached_property
    def has_value(self) -> Bool:
        return np.asarray(reduce(np.logical_or, map(self.present, self.named("sm"))))

    @cached_property
    def is_measured(self) -> Bool:
        """Whether there is a value that does not fill a gap."""
        unfilled = (self.pixels.stored[name] == 0 for name in self.named("filled"))
        return np.asarray(reduce(np.logical_and, unfilled, self.has_value))

    @cached_property
    def is_observed(self) -> Bool:
        """Whether there is a value, or a flag that says why not."""
        return np.asarray(
            reduce(np.logical_or, map(self.present, self.named("flag")), self.has_value)
        )

    @cached_property
    def misplaced(self) -> dict[str, Bool]:
        """Values that do not belong to their day, by their time or by their sensor."""
        stored, found = self.pixels.stored, {}
        for name in self.named("time"):
            away = abs(stored[name] - self.first_day[self.pixels.step])
            found["t0_beyond_12_hours"] = self.is_measured & ~(away <= 0.5 + 1e-6)
        for name in self.named("sensor") if self.expected.allowances is not None else ():
            found["sensors_not_allowed"] = self.present(name) & (
                stored[name] & ~self._allowed() != 0
            )
        return found

    def counts(self, ends: Int64) -> dict[str, Int64]:
        """The counts of each file, whose pixels end at `ends`, in the columns that apply."""
        counts: dict[str, Int64] = {}
        for column, where in (*self._range_faults(), *self._code_faults(), *self._place_faults()):
            so_far = np.flatnonzero(where).searchsorted(ends)
            counts[column] = counts.get(column, 0) + np.diff(so_far, prepend=0)
        return counts

    def _range_faults(self) -> Iterator[tuple[str, Array]]:
        yield "values", self.has_value
        yield "observed", self.is_observed
        if data_type := self.expected.data_type:
            low, high = data_type.bounds
            for column, content, least in (("sm", "sm", low), ("uncertainty", "noise", 0)):
                for name in self.named(content):
                    values = self.unpacked(name)
                    yield (
                        f"{column}_out_of_range",
                        self.present(name) & ~((values >= least) & (values <= high)),
                    )
        yield from self.misplaced.items()
        for name in self.named("count"):
            number = self.pixels.stored[name]
            possible = (number >= 1) & (number <= self.length[self.pixels.step])
            yield (
                "bad_counts",
                np.where(self.has_value, ~possible, self.present(name) & (number != 0)),
            )

    def _code_faults(self) -> Iterator[tuple[str, Array]]:
        layout, stored = self.expected.layout, self.pixels.stored
        for name in self.named("flag"):
            advisory = stored[name] | layout.advisory_flags == layout.advisory_flags
            yield "values_against_their_flag", self.has_value & ~(self.present(name) & advisory)
            yield "clean_flags_without_value", ~self.has_value & (stored[name] == 0)
        for content, table in layout.codes.items():
            for name in self.named(content):
                codes = stored[name].astype(np.int64)
                known = np.isin(codes, table) if isinstance(table, list) else codes & ~table == 0
                yield "unknown_codes", self.present(name) & ~known
        for where in self._wrong_marks():
            yield "values_against_their_flag", where
        for name in self.named("sensor"):
            yield "values_without_sensor", self.is_measured & ~self.present(name)

    def _wrong_marks(self) -> Iterator[Bool]:
        """Marks of filled days, and drought classes, that the values beside them contradict."""
        slots, stored = self.expected.layout.variables, self.pixels.stored
        for name in self.named("filled"):
            yield self.present(name) != self.has_value
            for observed in (own for own in self.named("sm") if slots[own].layer):
                yield self.present(observed) != (stored[name] == 0)
        for name, index in product(self.named("class"), self.named("sm")):
            if slots[name].layer == slots[index].layer:
                due = 3 - np.searchsorted([-2, -1.5, -1], stored[index])
                yield stored[name] != np.where(self.present(index), due, self.fills[name])

    def _allowed(self) -> Int64:
        """The sensor bits that the period table allows at each pixel's date and latitude."""
        row, end_day = self.pixels.gpi // self.expected.grid.n_columns, self.first_day + self.length
        lowest, steps = row.min(), self.first_day.size
        latitude = self.expected.grid.row_latitude(np.arange(lowest, row.max() + 1))
        table = np.zeros((latitude.size, steps), np.int64)
        for rule in self.expected.allowances or ():
            during = (self.first_day < rule.days.stop) & (end_day > rule.days.start)
            table[slice(*latitude.searchsorted(rule.latitudes))] |= rule.bit * during
        return np.asarray(table.take((row - lowest) * steps + self.pixels.step))

    def _place_faults(self) -> Iterator[tuple[str, Array]]:
        pixels = Pixels(self.expected.grid, self.pixels.gpi)
        if self.expected.layout.masked:
            yield "pixels_at_sea", self.has_value & ~masks.is_land(pixels)
        if self.expected.rainforest:
            yield "values_in_rainforest", self.has_value & masks.is_rainforest(pixels)

    def signature(self) -> Array:
        """A sum for each time step that any change of a value or of its place alters."""
        mixed = self.pixels.gpi.astype(np.uint64)
        for values in self.pixels.stored.values():
            _mix(mixed, values.view(f"u{values.itemsize}"))
        total = np.zeros(self.first_day.size, np.uint64)
        np.add.at(total, self.pixels.step, mixed)
        return total


@kernel
def _mix(mixed: Array, bits: Array) -> None:
    for i in range(mixed.size):
        product = (mixed[i] ^ np.uint64(bits[i])) * np.uint64(0x9E3779B97F4A7C15)
        mixed[i] = product ^ (product >> np.uint64(29))
