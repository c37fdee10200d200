"""The time of each sample of a file, in days since 1970-01-01 UTC."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factory.core.arrays import Array, Float64
from factory.io.read import units
from factory.io.read.fields import CUSTOMARY_FILLS, Field, File
from factory.io.read.formats import views
from factory.io.read.formats.dates import parse_times
from factory.io.read.formats.stations import MARK
from factory.io.read.layouts import Batch
from factory.spec.sensor import Sensor
from factory.spec.variable import Variable

_HUGE = 1e15  # such as 1e20, which is another fill value
_CELL_METHOD = re.compile(r"\btime: *(?:\w+: *)*(\w+)")


def _is_in_name(file: File, time: Variable | None) -> bool:
    if time is None:
        return False
    return time.from_name or (time.optional and file.find(time.name or "") is None)


def time_fields(file: File, sensor: Sensor) -> list[Field]:
    """The variables that make up the time: the one that has the date, and the one that is added."""
    declared = sensor.variables.get("time")
    fields = [] if _is_in_name(file, declared) else [file.coordinate("time", declared)]
    if declared and declared.plus:
        fields.append(file.field(Variable(name=declared.plus.name)))
    return fields


@dataclass(frozen=True)
class Clock:
    """A file's time, as its sensor declares it. `named` is the time in the file's name."""

    file: File
    sensor: Sensor
    named: float | None

    @cached_property
    def fields(self) -> list[Field]:
        return time_fields(self.file, self.sensor)

    def of(self, batch: Batch) -> Float64:
        """The time of each sample of a batch; NaN where the file gives none."""
        declared = self.sensor.variables.get("time")
        if not _is_in_name(self.file, declared):
            time = self._stamps(self.fields[0], batch)
        elif self.named is None:
            pattern = self.sensor.source.in_words()
            raise self.file.error(f"its time is in its name, which is not like {pattern}.")
        else:
            time = np.full((1, 1), self.named, np.float64)
        if declared and declared.plus:
            gain, extra = units.conversion(declared.plus.units, "day").gain, self.fields[-1]
            time = time + extra.decode(batch.raw(extra)) * gain
        return batch.spread(np.where(abs(time) <= units.LONGEST_DAYS, time, np.nan))

    def _stamps(self, axis: Field, batch: Batch) -> Float64:
        values = axis.decode(batch.raw(axis))
        if values.dtype.kind == "S":
            texts, which = np.unique(np.char.decode(values), return_inverse=True)
            return parse_times(texts.tolist(), range(texts.size), self.sensor.source.table)[which]
        may_be_fill = (values >= min(CUSTOMARY_FILLS)) & (values <= max(CUSTOMARY_FILLS))
        if MARK not in self.file.variables and np.isin(values[may_be_fill], self._customary).any():
            values[np.isin(values, self._fills)] = np.nan
        if self._bounds:
            start, end = (bound.decode(batch.raw(bound)) for bound in self._bounds)
            is_late = values >= end
            if self._cell_method is None:  # an instant may carry the hours before it as bounds
                is_late &= self._days(axis, end) - self._days(axis, start) >= 1
            values = np.where(is_late, (start + end) / 2, values)
        return self._days(axis, values)

    def _days(self, axis: Field, values: Float64) -> Float64:
        calendar = str(axis.attributes.get("calendar", "standard"))
        try:
            return units.to_days(values, axis.units or "", calendar)
        except ValueError as error:
            raise self.file.error(f"{axis.name}: {error}. Declare variables.time.units.") from None

    @cached_property
    def _customary(self) -> Array:
        """The customary fill values, in the precision of the time."""
        stored = self.fields[0].stored.dtype
        return np.array(CUSTOMARY_FILLS, stored if stored.kind == "f" else "f8")

    @cached_property
    def _fills(self) -> list[float]:
        """The customary fill values that are no times here, as they stand apart from the others."""
        axis, fills = self.fields[0], self._customary
        if len(axis.sizes) > 1:
            return list(fills)
        values = axis.decode(axis.raw())
        others = np.unique(values[(abs(values) < _HUGE) & ~np.isin(values, fills)])
        if not others.size:
            return list(fills) if values.size > 1 else []
        step = np.diff(others).max(initial=1)
        return [fill for fill in fills if not others[0] - step <= fill <= others[-1] + step]

    @cached_property
    def _cell_method(self) -> str | None:
        methods = self.file.field(self.sensor.variables["sm"]).attributes.get("cell_methods", "")
        found = _CELL_METHOD.search(str(methods))
        return found[1] if found else None

    @cached_property
    def _bounds(self) -> list[Field]:
        """The start and the end of the period that each value stands for, if it is not a point.

        Some models stamp a mean at the end of its period, which is already the next one.
        """
        axis = self.fields[0]
        bounds = self.file.variables.get(str(axis.attributes.get("bounds")))
        ends = [name for name in bounds.sizes if name not in axis.sizes] if bounds else []
        if bounds is None or len(ends) != 1 or self._cell_method == "point":
            return []
        declared = Variable(name=bounds.name, units=axis.units, ignore=("valid_range",))
        return [Field(views.sliced(bounds, ends[0], at), declared) for at in (0, -1)]
