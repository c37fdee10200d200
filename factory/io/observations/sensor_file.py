"""One of a sensor's files, read as declared: variables by their keys, in their declared units."""

import math
import os
import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.observations import Observations
from factory.io.observations.times import Clock, time_fields
from factory.io.read import dimensions, units
from factory.io.read.discovery import InputFile
from factory.io.read.fields import Field, File
from factory.io.read.layouts import Batch, arrange
from factory.io.read.maps import CYCLES, map_at, space_of, table_at
from factory.io.read.opening import hints_of, open_file
from factory.methods.neighbours import Neighbours, place_code
from factory.spec.sensor import Sensor

_ANOMALY = re.compile("anomal|departure|_anom\\b", re.IGNORECASE)
_DENSE = ("swath", "grid", "orthogonal")  # where a time axis is the same for every location
_PROBED = 200  # locations whose times give a file's period


def file_code(path: str) -> int:
    """The number that stands for a file in a table of observations."""
    return zlib.crc32(os.fsencode(path))


def is_anomaly(moisture: Field) -> bool:
    """Whether a variable calls itself an anomaly."""
    names = (moisture.attributes.get(key, "") for key in ("long_name", "standard_name"))
    return any(_ANOMALY.search(str(name)) for name in (moisture.name, *names))


class SensorFile:
    """An open file of a sensor.

    `hidden` counts each variable's values that a valid range removed, of those `present`.
    """

    def __init__(self, file: File, root: Path, found: InputFile, sensor: Sensor) -> None:
        if sensor.retrieval:
            from factory.retrieval.surface import with_retrieval  # slow to import

            file = with_retrieval(file, root, sensor.retrieval)
        space, declared = space_of(file, sensor.variables), sensor.variables["sm"]
        time = [name for field in time_fields(file, sensor) for name in field.sizes]
        file = dimensions.narrowed(space, declared, time, sensor.source.select)
        self.file, self.root, self.found, self.sensor = file, root, found, sensor
        self.space = space if file is space.file else space_of(file, sensor.variables)
        self.moisture, self.clock = file.field(declared), Clock(file, sensor, found.time)
        if sensor.anomaly is None and is_anomaly(self.moisture):
            raise file.error(
                f"{self.moisture.name} holds anomalies, which are not soil moisture. To extract "
                "them, set anomaly=true; if the name misleads, set anomaly=false."
            )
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
        lat, lon = self.space.positions(locations)
        by_location: dict[str, Array] = {"longitude": lon, "place": place_code(lat, lon)}
        by_location |= {"point": neighbours.point, "distance_km": neighbours.distance_km}
        code = file_code(self.found.path) if self.sensor.source.overlap == "refuse" else 0
        table = cache(lambda key: self._table(key, locations))
        for batch in self._arrangement.batches(locations[order]):
            slot, time = order[batch.slot, None], self.clock.of(batch)
            columns = {name: batch.spread(values[slot]) for name, values in by_location.items()}
            columns |= {"time": time, "file": np.broadcast_to(np.uint32(code), time.shape)}
            variables = {key: self._variable(key, batch, slot, time, table) for key in keys}
            if layers:
                moisture = [self._decoded("sm", self.field(key), batch) for key in layers]
                columns["layers"] = np.average(moisture, 0, list(layers.values()))
            yield self._selected(Observations(columns).with_variables(variables), batch)

    def period(self) -> tuple[float, float] | None:
        """The first and the last time of some locations that are spread over the file."""
        count, ends = math.prod(self.space.sizes.values()), list[float]()
        if not any(self.space.sizes.keys() & field.sizes.keys() for field in self.clock.fields):
            count = min(count, 1) if self.sensor.source.layout in _DENSE else count
        stride = count // _PROBED + 1 if self.space.other_dimension(self.moisture) else 1
        for batch in self._arrangement.batches(np.arange(0, count, stride)) if count else ():
            if (time := self.clock.of(batch))[np.isfinite(time)].size:
                ends += np.nanmin(time), np.nanmax(time)
        return (min(ends), max(ends)) if ends else None

    def field(self, key: str) -> Field:
        if key not in self._fields:
            self._fields[key] = self.file.field(self.sensor.variables[key])
        return self._fields[key]

    def lacks(self, key: str) -> bool:
        """Whether a variable is optional, and not in this file."""
        declared = self.sensor.variables[key]
        return declared.optional and self.file.find(declared.name or "") is None

    @cached_property
    def _levels(self) -> list[Field]:
        along = self.space.other_dimension(self.moisture)
        return list(dimensions.levels_of_samples(self.file, along, self.sensor.source.select))

    def _selected(self, observations: Observations, batch: Batch) -> Observations:
        """The samples of the one depth or member, where each sample says which it belongs to."""
        if not self._levels:
            return observations
        select, chosen = self.sensor.source.select, np.ones(len(observations), bool)
        labels = {own.name: batch.spread(own.decode(batch.raw(own))) for own in self._levels}
        for name in labels.keys() & select.keys():
            chosen &= dimensions.equals(labels[name], select[name])
        for name, values in labels.items():
            dimensions.refuse_several(name, values[chosen], observations.place[chosen])
        return observations.take(chosen)

    def _variable(
        self, key: str, batch: Batch, slot: Int64, time: Float64, table: Callable[[str], Float64]
    ) -> Array:
        """A variable or a placeholder: float64 with NaN for what is missing, or bytes for text."""
        if (declared := self.sensor.variables.get(key)) is None:
            if (text := dict(self.found.fields).get(key)) is None:
                pattern = self.sensor.source.in_words()
                raise self.file.error(f"its {key} is in its name, which is not like {pattern}.")
            return np.full(time.size, text.encode())
        if self.lacks(key):
            return np.full(time.size, np.nan)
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

    def _table(self, key: str, locations: Int64) -> Float64:
        """A map or a climatology: (locations, months or days of the year)."""
        if (declared := self.sensor.variables[key]).file:
            return map_at(self.root, declared, *self.space.positions(locations))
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
    """An input file, opened as its sensor declares it."""
    with open_file(root / found.path, hints_of(sensor)) as file:
        yield SensorFile(file, root, found, sensor)
