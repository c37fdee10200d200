"""The locations of a sensor's files that serve some pixels, and their samples."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from factory.conformance.reference.declared import Pixel, Values, as_tuple, cell_of
from factory.conformance.reference.discovery import NamedFile
from factory.conformance.reference.neighbours import nearest_of, within
from factory.conformance.reference.reading import DecodedFile, Opener, SampleTable, joined, rows_of
from factory.conformance.reference.resampling import satisfies
from factory.spec.sensor import Sensor


@dataclass(frozen=True)
class Reader:
    """Reads one sensor's files for some pixels: at the nearest location, or at all in reach."""

    root: Path
    sensor: Sensor
    keys: Sequence[str]
    pixels: Sequence[Pixel]
    radius_km: float
    only_nearest: bool = True

    def read(self, files: Sequence[NamedFile], opener: Opener) -> SampleTable:
        """The samples in some files. Time series are searched together, so give them all."""
        if self.sensor.source.layout in ("swath", "grid"):
            return joined(self._images(files, opener))
        return joined(self._series(files, opener))

    def _images(self, files: Sequence[NamedFile], opener: Opener) -> Iterator[SampleTable]:
        searched: tuple[Values, ...] = ()
        for named in files:
            with opener(self.root, named, self.sensor) as file:
                axes = file.axes()
                is_known = searched and all(map(np.array_equal, axes, searched))
                if self.sensor.screen or not is_known:
                    near = self._screened(file, self._in_reach(*axes))
                    searched, chosen = axes, self._chosen(_first_at_each_place(near))
                yield from self._samples(file, named, chosen)

    def _series(self, files: Sequence[NamedFile], opener: Opener) -> Iterator[SampleTable]:
        """A place that is in several files is read from each."""
        parts = []
        for number, named in enumerate(files):
            with opener(self.root, named, self.sensor) as file:
                if near := self._screened(file, self._in_reach(*file.axes())):
                    parts.append(near | {"@file": np.full(near["@gpi"].size, number)})
        chosen = self._chosen(joined(parts))
        for number in np.unique(chosen.get("@file", ())).astype(int):
            with opener(self.root, files[number], self.sensor) as file:
                own = rows_of(chosen, chosen["@file"] == number)
                yield from self._samples(file, files[number], own)

    @cached_property
    def _by_cell(self) -> list[tuple[Values, ...]]:
        """The gpi, latitudes and longitudes of the pixels in each cell."""
        cells = defaultdict(list)
        for pixel in self.pixels:
            cells[pixel.cell].append((pixel.gpi, pixel.lat, pixel.lon))
        return [tuple(map(np.array, zip(*own, strict=True))) for own in cells.values()]

    def _in_reach(self, lat: Values, lon: Values) -> SampleTable:
        """Every pair of a pixel and a location within the radius."""
        lats, lons = np.broadcast_arrays(np.atleast_1d(lat), np.atleast_1d(lon))
        parts, row_size = [], lats[0].size
        for gpi, to_lat, to_lon in self._by_cell:
            rows = np.arange(len(lats))
            if lat.shape == (len(lats), 1):  # a regular grid may be too large to list whole
                rows = np.flatnonzero(abs(lat - to_lat).min(axis=1) <= self.radius_km / 100)
                listed = lats[rows].ravel(), lons[rows].ravel()
            else:
                listed = lats.ravel(), lons.ravel()
            pixel, at, km = within(to_lat, to_lon, *listed, self.radius_km)
            location = rows[at // row_size] * row_size + at % row_size
            near = {"@gpi": gpi[pixel], "@location": location, "@km": km}
            parts.append(near | {"@lat": listed[0][at], "@lon": listed[1][at]})
        return joined(parts)

    def _screened(self, file: DecodedFile, near: SampleTable) -> SampleTable:
        """The pairs without the locations at which a test of the screen ever holds."""
        tests = as_tuple(self.sensor.screen)
        if not (tests and near):
            return near
        locations = np.unique(near["@location"])
        found = file.samples(locations, [test.variable for test in tests])
        if not found["@which"].size:
            return near
        fails = np.any([satisfies(test, found[test.variable]) for test in tests], axis=0)
        excluded = locations[found["@which"][fails]]
        return joined([rows_of(near, ~np.isin(near["@location"], excluded))])

    def _chosen(self, near: SampleTable) -> SampleTable:
        """The pairs to read: all, or those at each pixel's nearest place."""
        if not (near and self.only_nearest):
            return near
        place, is_chosen = _places(near), np.zeros(near["@gpi"].size, bool)
        for gpi in np.unique(near["@gpi"]):
            rows = np.flatnonzero(near["@gpi"] == gpi)
            best = rows[nearest_of(*(near[name][rows] for name in ("@km", "@lat", "@lon")))]
            is_chosen |= (place == place[best]).all(axis=1)
        return rows_of(near, is_chosen)

    def _samples(
        self, file: DecodedFile, named: NamedFile, near: SampleTable
    ) -> Iterator[SampleTable]:
        """A table for each cell, whose locations lie close together in the file."""
        cell = cell_of(near.get("@gpi", np.empty(0, int)), self.pixels[0].per_cell)
        for number in np.unique(cell):
            own = rows_of(near, cell == number)
            table = file.samples(own["@location"], self.keys)
            which, time, days = table.pop("@which"), table["@time"], named.days
            table["@as_named"] = (time >= days.start + 1) & (time < days.stop - 1)
            yield table | {name: own[name][which] for name in ("@gpi", "@lat", "@lon", "@km")}


def _places(near: SampleTable) -> Values:
    """Each pair's pixel and position, to ten metres."""
    return np.column_stack([near["@gpi"], near["@lat"].round(4), (near["@lon"] % 360).round(4)])


def _first_at_each_place(near: SampleTable) -> SampleTable:
    return near and rows_of(near, np.sort(np.unique(_places(near), axis=0, return_index=True)[1]))
