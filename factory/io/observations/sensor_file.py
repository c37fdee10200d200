"""One of a sensor's files, read as declared: variables by their keys, in their declared units."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.observations import Observations
from factory.errors import InputError
from factory.io.read import units
from factory.io.read.discovery import InputFile
from factory.io.read.fields import Field, File
from factory.io.read.formats.dates import parse_times
from factory.io.read.layouts import Batch, arrange
from factory.io.read.maps import CYCLES, map_at, space_of, table_at
from factory.io.read.opening import hints_of, open_file
from factory.methods.neighbours import Neighbours
from factory.retrieval.surface import with_retrieval
from factory.spec.sensor import Sensor
from factory.spec.variable import Variable


class SensorFile:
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

    def decode_batches(
        self, neighbours: Neighbours, keys: Collection[str], layers: Mapping[str, float]
    ) -> Iterator[Observations]:
        """The observations of some locations, with the variables `keys` and no rule applied.

        Locations may repeat and be in any order. The weighted mean of `layers`, which are read in
        the unit of soil moisture, is the column `layers`.
        """
        if not (locations := neighbours.source).size:
            return
        is_series = self.sensor.source.is_series  # an image is read whole, so order gains nothing
        order = np.argsort(locations, kind="stable") if is_series else np.arange(locations.size)
        by_location: dict[str, Array] = {"longitude": self.coordinates[1][locations]}
        by_location |= {"point": neighbours.point, "distance_km": neighbours.distance_km}
        table = cache(lambda key: self._table(key, locations))
        for batch in self._arrangement.batches(locations[order]):
            slot, time = order[batch.slot, None], self._time(batch)
            columns = {name: batch.spread(values[slot]) for name, values in by_location.items()}
            variables = {key: self._variable(key, batch, slot, time, table) for key in keys}
            if layers:
                moisture = [self._decoded("sm", self.field(key), batch) for key in layers]
                columns["layers"] = np.average(moisture, 0, list(layers.values()))
            yield Observations(columns | {"time": time}).with_variables(variables)

    def field(self, key: str) -> Field:
        if key not in self._fields:
            self._fields[key] = self.file.field(self.sensor.variables[key])
        return self._fields[key]

    @cached_property
    def time_axis(self) -> Field:
        return self.file.coordinate("time", self.sensor.variables.get("time"))

    def _variable(
        self, key: str, batch: Batch, slot: Int64, time: Float64, table: Callable[[str], Float64]
    ) -> Array:
        """A variable or a placeholder: float64 with NaN for what is missing, or bytes for text."""
        if (declared := self.sensor.variables.get(key)) is None:
            if (text := dict(self.found.fields).get(key)) is None:
                raise self._unlike_pattern(key)
            return np.full(time.size, text.encode())
        if declared.by:
            _, index_of = CYCLES[declared.by]
            column = index_of(np.nan_to_num(time))
            return np.asarray(table(key)[batch.spread(slot), column])
        if declared.file:
            return batch.spread(table(key)[slot, 0])
        return self._decoded(key, self.field(key), batch)

    def _decoded(self, key: str, field: Field, batch: Batch) -> Array:
        """Soil moisture in the sensor's unit; anything else in the units that are declared."""
        if (raw := batch.raw(field)).dtype.kind not in "SUO":
            values, hidden, present = field.unpack(raw, *self._conversion(key, field))
            self.hidden[key] += hidden
            self.present[key] += present
            return batch.spread(values)
        if key in self.sensor.moisture_variables or field.declared.units:
            cause = field.attributes.get("not_numeric", "it is text")
            raise self.file.error(f"{field.name}, {cause}.")
        return batch.spread(field.decode(raw))

    def _time(self, batch: Batch) -> Float64:
        """Days since 1970-01-01 UTC; NaN where the file gives none."""
        declared = self.sensor.variables.get("time")
        if not (declared and declared.from_name):
            time = self._decode_time(self.time_axis, batch)
        elif self.found.time is None:
            raise self._unlike_pattern("time")
        else:
            time = np.full((1, 1), self.found.time, np.float64)
        if declared and declared.plus:
            extra = self.file.field(Variable(name=declared.plus.name))
            gain = units.conversion(declared.plus.units, "day").gain
            time = time + extra.decode(batch.raw(extra)) * gain
        return batch.spread(time)

    def _decode_time(self, axis: Field, batch: Batch) -> Float64:
        values = axis.decode(batch.raw(axis))
        if values.dtype.kind == "S":
            texts, which = np.unique(np.char.decode(values), return_inverse=True)
            return parse_times(texts.tolist(), range(texts.size), self.sensor.source.table)[which]
        calendar = str(axis.attributes.get("calendar", "standard"))
        try:
            return units.to_days(values, axis.units or "", calendar)
        except ValueError as error:
            raise self.file.error(f"{axis.name}: {error}. Declare variables.time.units.") from None

    def _unlike_pattern(self, key: str) -> InputError:
        pattern = self.sensor.source.files
        return self.file.error(f"its {key} is in its name, which is not like {pattern}.")

    def _table(self, key: str, locations: Int64) -> Float64:
        """A map or a climatology: (locations, months or days of the year)."""
        if (declared := self.sensor.variables[key]).file:
            return map_at(self.root, declared, *(axis[locations] for axis in self.coordinates))
        gain, offset = self._conversion(key, self.field(key))
        return table_at(self.space, self.field(key), locations) * gain + offset

    def _conversion(self, key: str, field: Field) -> tuple[float, float]:
        declared, stated = field.declared, field.units
        is_moisture = key in self.sensor.moisture_variables
        if is_moisture and stated is None:
            remedy = f"Declare them in variables.{key}.units."
            raise self.file.error(f"{field.name} has no units. {remedy}")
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
def open_sensor_file(root: Path, found: InputFile, sensor: Sensor) -> Iterator[SensorFile]:
    with open_file(root / found.path, hints_of(sensor)) as file:
        yield SensorFile(file, root, found, sensor)
