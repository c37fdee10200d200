"""Simulated observations as files, in the layout and under the names that a sensor declares."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from factory.core.arrays import Array
from factory.io.files import writing_netcdf
from factory.io.read import units
from factory.io.read.checksums import DIGESTS
from factory.simulation.instrument import Instrument, SimulatedReadings
from factory.spec.sensor import PLACEHOLDER, Overpass, Sensor

_EPOCH = datetime(1970, 1, 1)
_TIME_UNITS = "seconds since 1993-01-01 00:00:00"
_TIME_ORIGIN = (datetime(1993, 1, 1) - _EPOCH).days
_DATE_CODES = {"year": "%Y", "month": "%m", "day": "%d", "doy": "%j"}
_CODES = _DATE_CODES | {"hour": "%H", "minute": "%M", "second": "%S"}
_NOT_SAMPLED = ("time", "latitude", "longitude", "porosity")
_Placed = tuple[tuple[str, ...], Array]
_Stored = tuple[tuple[str, ...], Array, dict[str, Any]]


def file_name(
    key: str, sensor: Sensor, time: float = 0, ascending: bool = False, cell: int = 0
) -> str:
    """A path that matches the sensor's first pattern. "At any depth" is where `fetch` puts it."""
    moment = _EPOCH + timedelta(days=float(time))
    fields = {name: moment.strftime(code) for name, code in _CODES.items()}
    fields["cell"] = f"{cell:04d}"
    if isinstance(overpass := sensor.overpass, Overpass):
        fields[overpass.variable] = str(overpass.ascending if ascending else overpass.descending)
    pattern = sensor.source.patterns[0]
    named = PLACEHOLDER.sub(lambda match: fields.get(match[1], "simulated"), pattern)
    if pattern.startswith("**/"):
        named = f"{key}/{named}" if sensor.source.is_series else f"{key}/{moment.year}/{named}"
    return named.replace("**/", "").replace("*", "simulated")


@dataclass(frozen=True)
class Writer:
    """A file's variables, collected to be written in one go: a classic file is slow to change."""

    instrument: Instrument
    variables: dict[str, _Stored]

    def add(self, name: str, dimensions: tuple[str, ...], values: Array, **attributes: Any) -> None:
        self.variables[name] = (dimensions, values, attributes)

    def add_positions(self, lat: _Placed, lon: _Placed) -> None:
        for role, name, (dimensions, values), unit in (
            ("latitude", "lat", lat, "degrees_north"),
            ("longitude", "lon", lon, "degrees_east"),
        ):
            self.add(self.name_of(role, name), dimensions, values.astype("f4"), units=unit)

    def add_time(self, dimensions: tuple[str, ...], time: Array) -> None:
        seconds = np.round((time - _TIME_ORIGIN) * 86400)
        declared = self.instrument.sensor.variables.get("time")
        if declared and declared.from_name:
            return
        if declared and declared.units and "units" in declared.ignore:
            origin, later = units.to_days(np.array([0.0, 1e9]), declared.units, "standard")
            self.add(declared.name or "", dimensions, (time - origin) / (later - origin) * 1e9)
            return
        if declared and declared.plus:
            rest = seconds % 86400 * units.conversion("s", declared.plus.units).gain
            self.add(declared.plus.name, dimensions, rest)
            seconds = seconds - seconds % 86400
        self.add(self.name_of("time", "time"), dimensions, seconds, units=_TIME_UNITS)

    def name_of(self, key: str, default: str) -> str:
        declared = self.instrument.sensor.variables.get(key)
        return (declared.name if declared else None) or default

    def add_observations(self, dimensions: tuple[str, ...], readings: SimulatedReadings) -> None:
        """Add every declared variable that changes from sample to sample."""
        for key, declared in self.instrument.sensor.variables.items():
            if not (declared.by or declared.file or key in _NOT_SAMPLED):
                self.add_declared(key, dimensions, readings.values(key))

    def add_constants(self, dimensions: tuple[str, ...], lat: Array, lon: Array) -> None:
        """Add every declared variable of the sensor's own files that belongs to a location."""
        for key, declared in self.instrument.sensor.variables.items():
            if key == "porosity":
                self.add_declared(key, dimensions, self.instrument.truth.porosity(lat, lon))
            elif declared.by and not declared.file:
                values = self.instrument.climatology(key, lat, lon)
                self.add_declared(key, (*dimensions, declared.by), values)

    def add_declared(self, key: str, dimensions: tuple[str, ...], values: Array) -> None:
        sensor = self.instrument.sensor
        declared = sensor.variables[key]
        attributes: dict[str, Any] = {"units": declared.units} if declared.units else {}
        if values.dtype.kind == "U":
            return self.add(declared.name or key, dimensions, values.astype("S1"))
        if declared.units and key in sensor.moisture_variables:
            gain, _ = units.moisture_conversion(declared.units, sensor.measures, declared.depth_m)
            values = values / gain
        elif declared.units and key == "temperature":
            gain, offset = units.conversion("K", declared.units)
            values = values * gain + offset
        # As in the real products: whole percents, tenths of a kelvin, otherwise thousandths.
        scale = {"percent": 1, "K": 0.1, "kg m-2": 0.01}.get(declared.units or "", 0.001)
        scale = 1 if (np.nan_to_num(values) % 1 == 0).all() else scale
        packed = np.where(np.isnan(values), -32767, np.round(values / scale)).astype("i2")
        attributes |= {"scale_factor": np.float32(scale), "_FillValue": np.int16(-32767)}
        return self.add(declared.name or key, dimensions, packed, **attributes)


@contextmanager
def new_file(
    root: Path, name: str, instrument: Instrument, checked: bool = True
) -> Iterator[Writer]:
    writer = Writer(instrument, {})
    yield writer
    path = root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    _write(path, writer.variables, f"Simulated {instrument.sensor.name} data: no real observation")
    if checked and (checksum := instrument.sensor.source.checksum):
        digest = DIGESTS[checksum.algorithm](path.read_bytes())[0]
        text = f"<CheckSum><CheckSumValue>{digest}</CheckSumValue></CheckSum>\n"
        path.with_name(path.name + checksum.suffix).write_text(text)


def _write(path: Path, variables: Mapping[str, _Stored], title: str) -> None:
    large = sum(values.nbytes for _, values, _ in variables.values()) > 200_000
    kind: Any = "NETCDF4_CLASSIC" if large else "NETCDF3_CLASSIC"
    kind = "NETCDF4" if any("/" in name for name in variables) else kind  # only it has groups
    compression: Any = "zlib" if large else None
    with writing_netcdf(path), netCDF4.Dataset(path, "w", format=kind) as file:
        file.set_fill_off()
        file.title = title
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill = attributes.pop("_FillValue", None)
            file.createVariable(
                name, values.dtype, dimensions, compression, complevel=1, fill_value=fill
            ).setncatts(attributes)
        file.set_auto_maskandscale(False)
        for name, (_, values, _) in variables.items():
            file[name][:] = values
