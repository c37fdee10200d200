"""All that a sensor's files hold for some pixels, before any rule is applied.

The result is a table with a column for each variable, by its key, and the columns @gpi, @time,
@lat, @lon, @km and @as_named: whether the time fits the file's name. A row is one sample, for one
pixel.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np

from factory.conformance.reference import decoding, netcdf, times
from factory.conformance.reference.declared import (
    Values,
    as_tuple,
    full_scale,
    month_and_day_of_year,
)
from factory.conformance.reference.decoding import CannotDecode
from factory.conformance.reference.discovery import NamedFile
from factory.conformance.reference.neighbours import nearest
from factory.spec.sensor import Sensor
from factory.spec.variable import Variable

SampleTable = dict[str, Values]


class DecodedFile(Protocol):
    """A file whose values can be had in physical units."""

    def axes(self) -> tuple[Values, Values]:
        """The latitudes and longitudes, which broadcast over its locations."""

    def samples(self, locations: Values, keys: Sequence[str]) -> SampleTable:
        """The variables and @time of some locations, with each row's place in these as @which."""


Opener = Callable[[Path, NamedFile, Sensor], AbstractContextManager[DecodedFile]]


@dataclass(frozen=True)
class OwnDecoding:
    """A NetCDF file, decoded by the reference itself."""

    file: netcdf.NetcdfFile
    root: Path
    named: NamedFile
    sensor: Sensor

    def axes(self) -> tuple[Values, Values]:
        return self.file.axes

    def samples(self, locations: Values, keys: Sequence[str]) -> SampleTable:
        which, at = self.file.samples_of(locations, self.sensor.variables["sm"])
        if not which.size:
            return {"@which": which, "@time": np.empty(0)}
        time = times.of_samples(self.file, self.sensor, at, self.named.time)
        table = {"@which": which, "@time": time}
        for key in keys:
            if (declared := self.sensor.variables.get(key)) is None:
                table[key] = np.full(which.size, self.named.placeholders[key])
            elif declared.optional and declared.name not in self.file.variables:
                table[key] = np.full(which.size, np.nan)
            elif declared.file:
                lat, lon = (axis.flat[locations] for axis in np.broadcast_arrays(*self.file.axes))
                rows = np.array(
                    [_map_at(self.root, declared, *place) for place in _official(lat, lon)]
                )
                table[key] = rows[which, _season(declared, time)]
            else:
                table[key] = self._variable(key, declared, at, time)
        return table

    def _variable(self, key: str, declared: Variable, at: netcdf.Index, time: Values) -> Values:
        if declared.by:
            (cycle,) = (
                n
                for n, size in self.file.sizes(declared).items()
                if n not in self.file.space and size > 1
            )
            at = at | {cycle: _season(declared, time)}
        values = self.file.values(declared, at)
        units = decoding.units_of(self.file.attributes(declared), declared)
        stand_ins = {name for fallback in self.sensor.fallback for name in fallback.use.values()}
        if key in ("sm", "noise", *stand_ins):
            return decoding.as_moisture(
                values, units or "", declared.depth_m, full_scale(self.sensor)
            )
        return decoding.converted(values, units, declared.units)


@contextmanager
def open_by_itself(root: Path, named: NamedFile, sensor: Sensor) -> Iterator[DecodedFile]:
    if sensor.retrieval:
        raise CannotDecode("that a retrieval runs on")
    if sensor.source.layout == "stations":
        raise CannotDecode("of stations")
    if sensor.source.crs and "latitude" not in sensor.variables:
        raise CannotDecode("on a projected grid")
    with netcdf.opened(root / named.path, sensor.variables, sensor.source.passes) as file:
        for name, value in sensor.source.select.items():
            file.select(name, value)
        times.require_one_axis(file, sensor)
        yield OwnDecoding(file, root, named, sensor)


def _season(declared: Variable, time: Values) -> Values:
    """The month or the day of the year that each time takes from a climatology; 0 without one."""
    month, day_of_year = month_and_day_of_year(np.nan_to_num(time))
    return {"month": month, "day_of_year": day_of_year, None: month * 0}[declared.by]


def _official(lat: Values, lon: Values) -> Iterable[tuple[float, float]]:
    """The centre of the 0.25 degree pixel that holds each position."""
    rows, columns = np.minimum(np.floor((lat + 90) * 4), 719), np.floor((lon + 180) * 4) % 1440
    return zip((rows / 4 - 89.875).tolist(), (columns / 4 - 179.875).tolist(), strict=True)


def _map_at(root: Path, declared: Variable, lat: float, lon: float) -> Values:
    path = root / (declared.file or "")
    return _map_values(path, path.stat().st_ctime_ns, declared, lat, lon)


@lru_cache(maxsize=4096)
def _map_values(path: Path, modified: int, declared: Variable, lat: float, lon: float) -> Values:
    """An ancillary map's seasons at a place, if it has a location within its own spacing of it."""
    length = {"month": 12, "day_of_year": 366, None: 1}[declared.by]
    with netcdf.opened(path, {}) as file:
        lats, lons = (axis.ravel() for axis in np.broadcast_arrays(*file.axes))
        spacing_km = 111 * np.median(np.diff(np.unique(lats)).tolist() or 0)
        if (found := nearest(lat, lon, lats, lons, np.clip(spacing_km, 36, 150))) is None:
            return np.full(length, np.nan)
        cycle = [n for n, size in file.sizes(declared).items() if n not in file.space and size > 1]
        values = file.values(
            declared, file.place_of(np.array([found])) | dict.fromkeys(cycle, np.arange(length))
        )
        units = decoding.units_of(file.attributes(declared), declared)
        return decoding.converted(values, units, declared.units)


def variables_used(sensor: Sensor, extras: Iterable[str]) -> list[str]:
    """The keys of the variables and placeholders that the rules need, and some more."""
    tests = [*as_tuple(sensor.keep.where), *(own.when for own in sensor.fallback)]
    tests += [
        test for some in (sensor.screen, *sensor.advisory.values()) for test in as_tuple(some)
    ]
    tests += [test for _, some in sensor.flag for test in as_tuple(some)]
    tests += [scope for test in tests if (scope := getattr(test, "only_if", None))]
    keys = {
        "sm",
        *(sensor.variables.keys() & {"noise"}),
        *extras,
        *(test.variable for test in tests),
    }
    keys |= {key for fallback in sensor.fallback for key in fallback.use.values()}
    named = getattr(sensor.overpass, "variable", None), getattr(sensor.to_volumetric, "using", None)
    return sorted(keys | {key for key in named if isinstance(key, str)})


def rows_of(table: SampleTable, rows: Values) -> SampleTable:
    return {name: column[rows] for name, column in table.items()}


def joined(tables: Iterable[SampleTable]) -> SampleTable:
    """The rows of several tables. A table without rows has no columns either."""
    parts = [table for table in tables if table and table["@gpi"].size]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts or [{}])[0]}
