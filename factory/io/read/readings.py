"""What a sensor's files hold for a few pixels and days, before any rule is applied."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.errors import InputError
from factory.io.read.discovery import InputFile
from factory.io.read.source import open_source
from factory.methods.neighbours import Neighbours, Remembering, Search, search_together
from factory.methods.records import assign_day
from factory.spec.sensor import Sensor

_PLACE = ("@file", "@gpi", "@distance_km", "@latitude", "@longitude", "@time")


@dataclass(frozen=True)
class Readings:
    """A table: the declared variables and placeholders, and where and when each row was seen."""

    columns: Mapping[str, Array]

    def __getitem__(self, key: str) -> Array:
        return self.columns.get(key, np.empty(0))

    def __len__(self) -> int:
        return self.time.size

    @property
    def time(self) -> Float64:
        return self["@time"]

    clock = time

    @property
    def longitude(self) -> Float64:
        return self["@longitude"]

    @property
    def slot(self) -> Int64:
        return np.arange(len(self))

    @property
    def neighbours(self) -> Neighbours:
        return Neighbours(
            self["@gpi"].astype(np.int32), self.slot, self["@distance_km"].astype("f4")
        )

    def take(self, rows: Array) -> "Readings":
        return Readings({key: column[rows] for key, column in self.columns.items()})

    def error(self, cause: str) -> InputError:
        return InputError(f"{self['@file'][0]}: {cause}")


def read_near(
    root: Path, files: Sequence[InputFile], sensor: Sensor, days: Collection[int], search: Search
) -> Readings:
    """Every sample of `days` at the locations that `search` picks."""
    spans = [range(day, day + 1) for day in days]
    files = [file for file in files if file.may_serve(*spans)]
    keys = sorted(
        {*sensor.variables, *sensor.source.placeholders} - {"time", "latitude", "longitude"}
    )
    parts = []
    on_grid = Remembering(search)
    for file, chosen in _neighbours(root, files, sensor, search):
        with open_source(root, file, sensor) as source:
            near = chosen or on_grid(source.space.axes)
            lat, lon = (axis[near.source] for axis in source.coordinates)
            for samples in source.samples(near.source):
                timed = np.flatnonzero(np.isfinite(samples.time))
                rows = timed[np.isin(assign_day(samples.time[timed])[0], list(days))]
                if rows.size:
                    where = (c[samples.slot[rows]] for c in (near.gpi, near.distance_km, lat, lon))
                    place = (np.full(rows.size, file.path), *where, samples.time[rows])
                    parts.append([*place, *(samples[key][rows] for key in keys)])
    columns = map(np.concatenate, zip(*parts, strict=True))
    return Readings(dict(zip((*_PLACE, *keys), columns, strict=False)))


def _neighbours(
    root: Path, files: Sequence[InputFile], sensor: Sensor, search: Search
) -> Iterator[tuple[InputFile, Neighbours | None]]:
    if not (sensor.source.is_series and files):
        yield from ((file, None) for file in files)
        return
    locations = []
    for file in files:
        with open_source(root, file, sensor) as source:
            locations.append(source.coordinates)
    yield from ((files[index], near) for index, near in search_together(locations, search))
