"""One of a sensor's files, read as declared: variables by their keys, in their declared units."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int64, gather
from factory.errors import InputError
from factory.io.read import units
from factory.io.read.discovery import InputFile
from factory.io.read.fields import Field, File
from factory.io.read.formats.dates import parse_times
from factory.io.read.layouts import Batch, arrange
from factory.io.read.maps import CYCLES, map_at, space_of, table_at
from factory.io.read.opening import hints_of, open_file
from factory.io.read.retrievals.surface import with_retrieval
from factory.spec.sensor import Sensor
from factory.spec.variable import Variable


class Source:
    """An open file of a sensor."""

    def __init__(self, file: File, root: Path, found: InputFile, sensor: Sensor) -> None:
        file = with_retrieval(file, root, sensor.retrieval) if sensor.retrieval else file
        self.file, self.root, self.found, self.sensor = file, root, found, sensor
        self.space = space_of(file, sensor.variables)
        self.moisture = file.field(sensor.variables["sm"])
        self._arrangement = arrange(sensor.source.layout, self.space, self.moisture)
        self._fields: dict[str, Field] = {}
        self.hidden: Counter[str] = Counter()
        self.present: Counter[str] = Counter()

    @cached_property
    def coordinates(self) -> tuple[Float64, Float64]:
        """Latitude and longitude of every location; NaN for one that is unused."""
        return self._arrangement.coordinates()

    def constants(self, name: str) -> Array | None:
        """A station's name, network or depth at every location; None if the file has none."""
        stored = self.file.variables.get(name) if self.sensor.source.layout == "stations" else None
        return np.asarray(stored.read(...)) if stored and stored.sizes == self.space.sizes else None

    def samples(self, locations: Int64) -> Iterator["Samples"]:
        """The samples of some locations, which may repeat and be in any order."""
        is_series = self.sensor.source.is_series  # an image is read whole, so order gains nothing
        order = np.argsort(locations, kind="stable") if is_series else np.arange(locations.size)
        asked = _Asked(self, locations, order)
        for batch in self._arrangement.batches(locations[order]) if order.size else ():
            yield Samples(self, asked, batch)

    def field(self, key: str) -> Field:
        if key not in self._fields:
            self._fields[key] = self.file.field(self.sensor.variables[key])
        return self._fields[key]

    @cached_property
    def time_axis(self) -> Field:
        return self.file.coordinate("time", self.sensor.variables.get("time"))

    def decode(self, key: str, field: Field, raw: Array) -> Array:
        """Soil moisture in the sensor's unit; anything else in the units that are declared."""
        if raw.dtype.kind not in "SUO":
            values, hidden, present = field.unpack(raw, *self._conversion(key, field))
            self.hidden[key] += hidden
            self.present[key] += present
            return values
        if key in self.sensor.moisture_variables or field.declared.units:
            raise self.file.error(
                f"{field.name}, {field.attributes.get('not_numeric', 'it is text')}."
            )
        return field.decode(raw)

    def table(self, key: str, locations: Int64) -> Float64:
        """A map or a climatology: (locations, months or days of the year)."""
        if (declared := self.sensor.variables[key]).file:
            return map_at(self.root, declared, *(axis[locations] for axis in self.coordinates))
        gain, offset = self._conversion(key, self.field(key))
        return table_at(self.space, self.field(key), locations) * gain + offset

    def _conversion(self, key: str, field: Field) -> units.Conversion:
        declared, stated = field.declared, field.units
        is_moisture = key in self.sensor.moisture_variables
        if is_moisture and stated is None:
            raise self.file.error(
                f"{field.name} has no units. Declare them in variables.{key}.units."
            )
        try:
            if is_moisture and stated:
                return units.moisture_conversion(stated, self.sensor.measures, declared.depth_m)
            return units.conversion(stated, declared.units) if declared.units and stated else (1, 0)
        except ValueError as error:
            raise self.file.error(
                f"{field.name}: {error}. If the file's units are wrong, declare the right ones "
                f"with `ignore: [units]` in variables.{key}."
            ) from None


@contextmanager
def open_source(root: Path, found: InputFile, sensor: Sensor) -> Iterator[Source]:
    with open_file(root / found.path, hints_of(sensor)) as file:
        yield Source(file, root, found, sensor)


@dataclass
class _Asked:
    """The locations that were asked for, the order they are read in, and their maps once read."""

    source: Source
    locations: Int64
    order: Int64
    tables: dict[str, Float64] = field(default_factory=dict)

    @cached_property
    def longitude(self) -> Float64:
        return self.source.coordinates[1][self.locations]


@dataclass
class Samples:
    """A batch of observations."""

    source: Source
    _asked: _Asked
    _batch: Batch
    _read: dict[str, Array] = field(default_factory=dict)

    @cached_property
    def slot(self) -> Int64:
        """Each one's place among the locations asked for."""
        return self._batch.spread(gather(self._asked.order, self._batch.slot)[:, None])

    @property
    def longitude(self) -> Float64:
        """By slot."""
        return self._asked.longitude

    @cached_property
    def time(self) -> Float64:
        """Days since 1970-01-01 UTC; NaN where the file gives none."""
        is_whole = self.clock.size == self.slot.size
        return self.clock if is_whole else self._batch.spread(self.clock)

    @cached_property
    def clock(self) -> Float64:
        """The times; only one location's, if all have the same."""
        file, declared = self.source.file, self.source.sensor.variables.get("time")
        if declared and declared.from_name:
            if self.source.found.time is None:
                raise file.error(
                    f"its time is in its name, which is not like {self.source.sensor.source.files}."
                )
            time = np.full((1, 1), self.source.found.time, np.float64)
        else:
            time = self._decode_time(self.source.time_axis)
        if declared and declared.plus:
            extra = file.field(Variable(name=declared.plus.name))
            gain = units.conversion(declared.plus.units, "day")[0]
            time = time + extra.decode(self._batch.raw(extra)) * gain
        is_shared = time.shape == (1, self._batch.width) and time.size > 1
        return time.reshape(-1) if is_shared else self._batch.spread(time)

    def _decode_time(self, axis: Field) -> Float64:
        values = axis.decode(self._batch.raw(axis))
        if values.dtype.kind == "S":
            texts, which = np.unique(np.char.decode(values), return_inverse=True)
            return parse_times(texts.tolist(), range(texts.size), self.source.sensor.source.table)[
                which
            ]
        try:
            return units.to_days(
                values, axis.units or "", str(axis.attributes.get("calendar", "standard"))
            )
        except ValueError as error:
            raise self.error(f"{axis.name}: {error}. Declare variables.time.units.") from None

    def __getitem__(self, key: str) -> Array:
        """A variable or a placeholder: float64 with NaN for what is missing, or bytes for text."""
        if key not in self._read:
            self._read[key] = self._values(key)
        return self._read[key]

    def moisture(self, key: str) -> Array:
        """Any variable, read in the unit of soil moisture."""
        field = self.source.field(key)
        return self._batch.spread(self.source.decode("sm", field, self._batch.raw(field)))

    def error(self, cause: str) -> InputError:
        return self.source.file.error(cause)

    def _values(self, key: str) -> Array:
        source, declared = self.source, self.source.sensor.variables.get(key)
        if declared is None:
            if (text := dict(source.found.fields).get(key)) is None:
                raise self.error(
                    f"its {key} is in its name, which is not like {source.sensor.source.files}."
                )
            return np.full(self.slot.size, text.encode())
        if not (declared.file or declared.by):
            field = source.field(key)
            return self._batch.spread(source.decode(key, field, self._batch.raw(field)))
        if key not in self._asked.tables:
            self._asked.tables[key] = source.table(key, self._asked.locations)
        column = CYCLES[declared.by][1](np.nan_to_num(self.time)) if declared.by else 0
        return np.asarray(self._asked.tables[key][self.slot, column])
