"""Spatial resampling: the nearest source location of each pixel. SVR 8.3.1, CECR 9.1.2."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj

from factory.core.arrays import Array, Float32, Float64, Int32, Int64, kernel
from factory.core.grid import COLUMNS, ROWS, STEP

_WGS84 = pyproj.Geod(ellps="WGS84")
_SHORTEST_DEGREE_KM = 110.5
_TIE_KM = 0.002  # float32 coordinates are good to about a metre


@dataclass(frozen=True)
class Neighbours:
    """The pixels that found a source location: which one, and how far away."""

    gpi: Int32
    source: Int64
    distance_km: Float32


@dataclass(frozen=True)
class Targets:
    """The pixels that are looking for neighbours."""

    gpi: Int64

    @cached_property
    def _slots(self) -> Int32:
        slots = np.full(ROWS * COLUMNS, -1, np.int32)
        slots[self.gpi] = np.arange(self.gpi.size)
        return slots.reshape(ROWS, COLUMNS)

    @cached_property
    def _rows_before(self) -> Int64:
        return np.concatenate([[0], np.cumsum((self._slots >= 0).any(axis=1))]).astype(np.int64)

    def nearest(self, lat: Array, lon: Array, radius_km: float) -> Neighbours:
        """Search across cell edges, the date line and the poles; NaN positions are skipped.

        Distance is the WGS84 chord, within 5 cm of the geodesic at 36 km. Of equally distant
        sources the southernmost wins, then the westernmost, whatever their order.
        """
        source = np.full(self.gpi.size, -1, np.int64)
        distance = np.full(self.gpi.size, np.inf)
        lat, lon = np.ascontiguousarray(lat, np.float64), np.ascontiguousarray(lon, np.float64)
        grid = _longitude_reach(radius_km), self._slots, self._rows_before, _AXES
        _offer(lat, lon, float(radius_km), *grid, source, distance)
        found = np.flatnonzero(source >= 0)
        return Neighbours(
            self.gpi[found].astype(np.int32), source[found], distance[found].astype(np.float32)
        )


Search = Callable[[Array, Array], Neighbours]


@dataclass
class Remembering:
    """A search of axes that broadcast. It keeps the last, as a grid's files all have the same."""

    search: Search
    _last: tuple[tuple[Array, Array], Neighbours] | None = None

    def __call__(self, axes: tuple[Array, Array]) -> Neighbours:
        if not (self._last and all(map(np.array_equal, axes, self._last[0]))):
            self._last = axes, self.search(*(axis.ravel() for axis in np.broadcast_arrays(*axes)))
        return self._last[1]


def search_together(
    lists: Sequence[tuple[Array, Array]], search: Search
) -> Iterator[tuple[int, Neighbours]]:
    """One search over several lists of latitudes and longitudes, told list by list.

    A location that is in several lists is a neighbour in each of them.
    """
    lat, lon = (np.concatenate(axis) for axis in zip(*lists, strict=True))
    near = search(lat, lon)
    wanted = _place(lat[near.source], lon[near.source])
    order = np.argsort(wanted, kind="stable")
    wanted = wanted[order]
    for index, positions in enumerate(lists):
        places = _place(*positions)
        first, end = np.searchsorted(wanted, places), np.searchsorted(wanted, places, "right")
        if (used := np.flatnonzero(end > first)).size:
            rows = np.concatenate([order[first[i] : end[i]] for i in used])
            source = np.repeat(used, (end - first)[used])
            yield index, Neighbours(near.gpi[rows], source, near.distance_km[rows])


def _place(lat: Array, lon: Array) -> Array:
    """One number for each position, to about ten metres; -1 for none."""
    place = np.round((lat + 90) * 1e4) * 1e7 + np.round(lon % 360 * 1e4)
    return np.asarray(np.nan_to_num(place, nan=-1))


def geodesic_km(lat: Array, lon: Array, to_lat: float, to_lon: float) -> Float64:
    """Distance on the WGS84 ellipsoid from many positions to one."""
    there = np.full(np.shape(lat), to_lon), np.full(np.shape(lat), to_lat)
    return np.asarray(_WGS84.inv(lon, lat, *there)[2], np.float64) / 1000


_EQUATOR_KM, _ECCENTRICITY_SQUARED = _WGS84.a / 1000, _WGS84.es


class Finder:
    """The nearest of some positions to any others, by the WGS84 chord. NaN is nowhere."""

    def __init__(self, lat: Array, lon: Array) -> None:
        from scipy.spatial import cKDTree  # slow to import

        # Of positions that coincide, the first stands for all.
        first = np.unique(_place(lat, lon), return_index=True)[1]
        self._known = first[np.isfinite(lat + lon)[first]]
        self._tree = cKDTree(_cartesian(lat[self._known], lon[self._known]))

    def __call__(self, lat: Array, lon: Array, radius_km: float) -> tuple[Int64, Float64]:
        """Indices and distances; -1 and NaN where there is none within the radius."""
        points = np.nan_to_num(_cartesian(lat, lon))
        km, index = self._tree.query(points, distance_upper_bound=radius_km)
        return np.append(self._known, -1)[index], np.where(np.isfinite(km), km, np.nan)

    def within(self, lat: Array, lon: Array, radius_km: float) -> tuple[Int64, Int64, Float64]:
        """Every pair within the radius as (asked, found, km): by `asked`, the nearest first."""
        asked = np.flatnonzero(np.isfinite(lat + lon))
        points = type(self._tree)(_cartesian(lat[asked], lon[asked]))
        pairs = points.sparse_distance_matrix(self._tree, radius_km, output_type="ndarray")
        pairs = pairs[np.lexsort((pairs["v"], pairs["i"]))]
        return asked[pairs["i"]], self._known[pairs["j"]], pairs["v"]


def _xyz(lat: Any, lon: Any) -> tuple[Any, Any, Any]:
    lat, lon = np.radians(lat), np.radians(lon)
    normal = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    radius, height = normal * np.cos(lat), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return radius * np.cos(lon), radius * np.sin(lon), height


_position = kernel(_xyz)  # of one place; NumPy does arrays with nothing to compile


def _cartesian(lat: Array, lon: Array) -> Float64:
    return np.column_stack(_xyz(lat, lon))


def _pixel_axes() -> tuple[Float64, Float64, Float64, Float64]:
    """Each row's distance from the Earth's axis and from the equator; each column's direction."""
    radius, _, height = _cartesian((np.arange(ROWS) + 0.5) * STEP - 90, np.zeros(ROWS)).T.copy()
    lon = np.radians((np.arange(COLUMNS) + 0.5) * STEP - 180)
    return radius, height, np.cos(lon), np.sin(lon)


_AXES = _pixel_axes()


@lru_cache(maxsize=8)
def _longitude_reach(radius_km: float) -> Float64:
    """The degrees east or west that a radius spans at most, from anywhere in each row."""
    reach = np.radians(radius_km / _SHORTEST_DEGREE_KM)
    poleward = np.radians(abs((np.arange(ROWS) + 0.5) * STEP - 90) + STEP / 2)
    degrees = np.degrees(np.arcsin(reach / np.maximum(np.cos(poleward), reach)))
    return np.where(poleward + reach < np.pi / 2, degrees, 180.0)


@kernel
def _offer(
    lat: Float64,
    lon: Float64,
    radius_km: float,
    lon_reach: Float64,
    slots: Int32,
    rows_before: Int64,
    axes: tuple[Float64, Float64, Float64, Float64],
    source: Int64,
    distance: Float64,
) -> None:
    # The pixels lie on a regular grid, so each source offers itself to the few within its reach:
    # no tree to build for every swath.
    row_radius, row_height, column_cos, column_sin = axes
    reach = radius_km / _SHORTEST_DEGREE_KM
    for i in range(lat.size):
        if not (abs(lat[i]) <= 90 and abs(lon[i]) <= 720):
            continue
        first_row = max(int(np.ceil((lat[i] - reach + 90) / STEP - 0.5)), 0)
        end_row = min(int(np.floor((lat[i] + reach + 90) / STEP - 0.5)) + 1, ROWS)
        if end_row <= first_row or rows_before[end_row] == rows_before[first_row]:
            continue
        sideways = lon_reach[min(int((lat[i] + 90) / STEP), ROWS - 1)]
        first_column = int(np.ceil((lon[i] - sideways + 180) / STEP - 0.5))
        end_column = int(np.floor((lon[i] + sideways + 180) / STEP - 0.5)) + 1
        x, y, z = np.nan, np.nan, np.nan  # until a pixel is near: most of a swath is at sea
        for unwrapped in range(first_column, end_column):
            column = unwrapped % COLUMNS
            for row in range(first_row, end_row):
                slot = slots[row, column]
                if slot < 0:
                    continue
                if np.isnan(x):
                    x, y, z = _position(lat[i], lon[i])
                km = np.sqrt(
                    (row_radius[row] * column_cos[column] - x) ** 2
                    + (row_radius[row] * column_sin[column] - y) ** 2
                    + (row_height[row] - z) ** 2
                )
                if km > min(radius_km, distance[slot] + _TIE_KM):
                    continue
                if km >= distance[slot] - _TIE_KM:
                    held = source[slot]
                    eastward = (lon[i] - lon[held] + 180) % 360 - 180
                    if lat[i] > lat[held] or (lat[i] == lat[held] and eastward >= 0):
                        continue
                source[slot], distance[slot] = i, km
