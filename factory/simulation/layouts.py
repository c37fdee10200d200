"""A sensor's simulated files, layout by layout. Each call writes a part that stands alone."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from factory.core.arrays import Array, Bool, Float64
from factory.core.grid import CCI_GRID, Box
from factory.engine.timeline import days_of
from factory.io.read.formats.passes import PASS
from factory.simulation import sampling
from factory.simulation.files import Writer, file_name, new_file
from factory.simulation.instrument import Instrument, SimulatedReadings
from factory.simulation.sampling import Orbit
from factory.simulation.truth import Truth
from factory.spec.base import date_of
from factory.spec.recipe import Recipe
from factory.spec.simulation import Simulation

_GRANULE_DEGREES = 30
_OUTAGES = 0.03


def parts_of(recipe: Recipe, simulation: Simulation, root: Path) -> Iterator[Callable[[], None]]:
    """The calls that write all of a recipe's files."""
    truth = Truth.of(simulation)
    for key, sensor in recipe.sensors.items():
        errors = simulation.sensors[key]
        box, days = sampling.around(recipe.domain, errors), days_of(recipe, key)
        yield from Archive(root, key, Instrument(truth, sensor, errors), box, days).parts()


@dataclass(frozen=True)
class Archive:
    """All simulated files of one sensor."""

    root: Path
    key: str
    instrument: Instrument
    box: Box
    days: range

    def parts(self) -> Iterator[Callable[[], None]]:
        sensor = self.instrument.sensor
        for key, declared in sensor.variables.items():
            if declared.file:
                yield partial(self._map, key, declared.file)
        if sensor.source.is_series:
            lat, lon = sampling.land_nodes(self.box, self.instrument.errors)
            for cell, rows in CCI_GRID.rows_by_cell(CCI_GRID.point_at(lat, lon)).items():
                yield partial(self._series, cell, lat[rows], lon[rows])
            return
        part = "%Y%m" if sensor.source.placeholders & {"month", "doy"} else "%Y"
        write = self._swaths if sensor.source.layout == "swath" else self._grids
        for _, days in groupby(self.days, lambda day: f"{date_of(day):{part}}"):
            yield partial(write, list(days))

    def _random(self, *part: int) -> Generator:
        labels = [zlib.crc32(self.key.encode()), *(n % 2**32 for n in part)]
        return np.random.default_rng([self.instrument.truth.seed, *labels])

    @property
    def _orbits(self) -> list[Orbit]:
        return sampling.orbits(self.instrument.errors, self._random().random())

    def _observe(
        self, random: Generator, lat: Array, lon: Array, time: Array, up: ArrayLike, seen: ArrayLike
    ) -> SimulatedReadings:
        shape = np.broadcast_shapes(lat.shape, lon.shape, time.shape)
        time, ascending, seen = (np.broadcast_to(a, shape) for a in (time, up, seen))
        return SimulatedReadings(self.instrument, random, lat, lon, time, ascending, seen)

    def _map(self, key: str, name: str) -> None:
        regular = self.instrument.errors.model_copy(update={"nodes": "regular", "spacing_km": 27.8})
        lat, lon = sampling.axes(self.box, regular)
        lon, by = sampling.wrapped(lon), self.instrument.sensor.variables[key].by
        with new_file(self.root, name, self.instrument, checked=False) as file:
            file.add("lat", ("lat",), lat, units="degrees_north")
            file.add("lon", ("lon",), lon, units="degrees_east")
            values = self.instrument.climatology(key, lat[:, None], lon[None, :])
            file.add_declared(key, (by or "month", "lat", "lon"), np.moveaxis(values, -1, 0))

    def _swaths(self, days: list[int]) -> None:
        """A granule for each pass over a strip; its nodes are shifted and turned afresh."""
        errors = self.instrument.errors
        rows, all_columns = sampling.axes(self.box, errors)
        strips = np.array_split(all_columns, int(np.ptp(all_columns) // _GRANULE_DEGREES) + 1)
        step, orbits = errors.spacing_km / 111.2, self._orbits
        skew = np.arange(rows.size)[:, None] % 7 / 7
        for day in days:
            random = self._random(day)
            for orbit, columns in ((orbit, strip) for orbit in orbits for strip in strips):
                columns = columns[orbit.sees(day, columns)]
                if not columns.size or random.random() < _OUTAGES:
                    continue
                shift = random.uniform(-0.5, 0.5, 2) * step
                lat = np.clip(rows[:, None] + shift[0] + 0 * columns, *errors.latitudes)
                lon = sampling.wrapped(columns + shift[1] + skew * step)
                scan = orbit.time(day, columns.mean()) + np.arange(rows.size) * 3 / 86400
                seen = self._observe(random, lat, lon, scan[:, None], orbit.ascending, True)
                name = file_name(self.key, self.instrument.sensor, scan[0], orbit.ascending)
                with new_file(self.root, name, self.instrument) as file:
                    file.add_positions((("nscan", "npix"), lat), (("nscan", "npix"), lon))
                    file.add_time(("nscan",), scan)
                    file.add_observations(("nscan", "npix"), seen)

    def _grids(self, days: list[int]) -> None:
        """Images with one file name are stacked; a single one is (lon, lat), as LPRM's are."""
        lat, lon = sampling.axes(self.box, self.instrument.errors)
        lon, sensor = sampling.wrapped(lon), self.instrument.sensor
        land = sampling.is_land(lat[:, None], lon)
        named: dict[str, list[tuple[Float64, Bool, bool]]] = {}
        for day in days:
            for time, seen, ascending in self._looks(np.array(day), lon):
                if seen.any() or sensor.source.passes:
                    start = time.min() if sensor.kind == "model" else day
                    name = file_name(self.key, sensor, start, ascending)
                    named.setdefault(name, []).append((time, seen, ascending))
        for name, images in named.items():
            time, seen, up = (np.array(column)[:, None] for column in zip(*images, strict=True))
            random = self._random(zlib.crc32(name.encode()))
            observed = self._observe(random, lat[:, None], lon, time, up[..., None], seen & land)
            with new_file(self.root, name, self.instrument) as file:
                file.add_positions((("lat",), lat), (("lon",), lon))
                if sensor.kind == "model":
                    file.add_time(("time",), time[:, 0, 0])
                    file.add_observations(("time", "lat", "lon"), observed)
                    continue
                file.add_time(("step", "lat", "lon"), observed.values("time"))
                file.add_observations(("step", "lat", "lon"), observed)
                if sensor.source.passes:
                    _split_by_pass(file, observed)
                for key, (dimensions, values, notes) in file.variables.items():
                    if len(images) == 1 and len(dimensions) == 3:
                        file.variables[key] = (("lon", "lat"), values[0].T, notes)

    def _looks(self, day: Array, lon: Array) -> list[tuple[Float64, Bool, bool]]:
        """Time, visibility and direction of each pass or model step of some days."""
        if orbits := self._orbits:
            return [(o.time(day, lon), o.sees(day, lon), o.ascending) for o in orbits]
        hours = range(0, 24, self.instrument.errors.step_hours)
        seen = np.ones((day + lon).shape, bool)
        return [(day + hour / 24 + 0 * lon, seen, False) for hour in hours]

    def _series(self, cell: int, lat: Float64, lon: Float64) -> None:
        sensor, random = self.instrument.sensor, self._random(cell)
        looks = self._looks(np.arange(self.days.start, self.days.stop), lon[:, None])
        times, visible, ascending = zip(*looks, strict=True)
        time, seen = (np.stack(part, -1).reshape(lat.size, -1) for part in (times, visible))
        up = np.tile(ascending, len(self.days))
        name = file_name(self.key, sensor, cell=cell)
        with new_file(self.root, name, self.instrument) as file:
            file.add_positions((("locations",), lat), (("locations",), lon))
            file.add_constants(("locations",), lat, lon)
            if sensor.source.layout == "orthogonal":
                shared = time[:1] if sensor.kind == "model" else time
                observed = self._observe(random, lat[:, None], lon[:, None], shared, up, seen)
                if len(shared) == 1:
                    file.add_time(("time",), time[0])
                    file.add_observations(("locations", "time"), observed)
                else:
                    file.add_time(("locations", "step"), time)
                    file.add_observations(("locations", "step"), observed)
                return
            owner, step = np.nonzero(seen)
            if sensor.source.layout == "indexed_ragged":
                step, owner = np.nonzero(seen.T)
                index = owner.astype("i4")
                file.add("location_index", ("obs",), index, instance_dimension="locations")
            else:
                sizes = seen.sum(axis=1, dtype="i4")
                file.add("row_size", ("locations",), sizes, sample_dimension="obs")
            time, up = time[owner, step], up[step]
            observed = self._observe(random, lat[owner], lon[owner], time, up, True)
            file.add_time(("obs",), observed.time)
            file.add_observations(("obs",), observed)


def _split_by_pass(file: Writer, observed: SimulatedReadings) -> None:
    """A group for each pass, with positions only where it saw the ground, as in SMAP's Level 3."""
    stacked = dict(file.variables)
    file.variables.clear()
    for direction, template in file.instrument.sensor.source.passes.items():
        (step,) = np.flatnonzero(observed.ascending[:, 0, 0] == (direction == "ascending"))
        for name, (dimensions, values, notes) in stacked.items():
            if len(dimensions) == 3:
                image = values[step]
            else:
                position = values[:, None] if dimensions == ("lat",) else values
                image = np.where(observed.seen[step], position, np.float32(-9999))
            if name != PASS:
                file.add(template.replace("{name}", name), ("row", "column"), image, **notes)
