"""Spatial resampling: the nearest source location of each pixel. SVR 8.3.1, CECR 9.1.2."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int32, Int64
from factory.core.grid import Grid, Pixels
from factory.core.kernels import kernel

_EQUATOR_KM, _ECCENTRICITY_SQUARED = 6378.137, 0.00669437999014133  # of WGS84
_SHORTEST_DEGREE_KM = 110.5
LARGE_GRID = 16_000_000  # locations; a global grid of 0.1 degree has 6.5 million
_TIE_KM = 0.002  # float32 coordinates are good to about a metre


@dataclass(frozen=True)
class Neighbours:
    """Pairs of a point, which is a gpi or a site's number, and a file's location that serves it."""

    point: Int32
    source: Int64
    distance_km: Float32

    @classmethod
    def numbered(cls, source: Int64) -> "Neighbours":
        """Neighbours from locations that were chosen in another way: the n-th serves point n."""
        return cls(np.arange(source.size, dtype=np.int32), source, np.zeros(source.size, "f4"))


def nearest_neighbours(pixels: Pixels, lat: Array, lon: Array, radius_km: float) -> Neighbours:
    """The nearest location of each pixel that has one within the radius.

    The search crosses cell edges, the date line and the poles, and skips NaN positions. Distance
    is the WGS84 chord, within 5 cm of the geodesic at 36 km. Of equally distant locations the
    southernmost wins, then the westernmost, whatever their order.
    """
    grid, (table, first) = pixels.grid, pixels.lookup
    source, distance = np.full(len(pixels), -1, np.int64), np.full(len(pixels), np.inf)
    lat, lon = np.ascontiguousarray(lat, np.float64), np.ascontiguousarray(lon, np.float64)
    slots, lowest_row = table.reshape(-1, grid.n_columns), first // grid.n_columns
    geometry = grid.step, _longitude_reach(grid, radius_km), _pixel_axes(grid)
    _search(lat, lon, float(radius_km), slots, lowest_row, *geometry, source, distance)
    found = np.flatnonzero(source >= 0)
    return Neighbours(pixels.gpi[found].astype("i4"), source[found], distance[found].astype("f4"))


def neighbours_within(pixels: Pixels, lat: Array, lon: Array, radius_km: float) -> Neighbours:
    """Every location within the radius of each pixel. Of those at one position, the first."""
    reach, to_lat = radius_km / _SHORTEST_DEGREE_KM, pixels.latitude
    band = np.flatnonzero((lat >= to_lat.min() - reach) & (lat <= to_lat.max() + reach))
    row, found, km = NeighbourTree(lat[band], lon[band]).within(to_lat, pixels.longitude, radius_km)
    return Neighbours(pixels.gpi[row].astype("i4"), band[found], km.astype("f4"))


Search = Callable[[Array, Array], Neighbours]


@dataclass
class CachedNeighbourSearch:
    """A search that is repeated only when the coordinates change, as a grid's never do."""

    search: Search
    pixels: Pixels
    _last: tuple[tuple[Array, Array], Neighbours] | None = None

    def __call__(self, axes: tuple[Array, Array]) -> Neighbours:
        if not (self._last and same_axes(axes, self._last[0])):
            own = Candidates.among(axes, lambda: (self.pixels.latitude, self.pixels.longitude))
            near = self.search(own.lat, own.lon)
            self._last = axes, replace(near, source=own.location(near.source))
        return self._last[1]


def same_axes(axes: Sequence[Array], others: Sequence[Array]) -> bool:
    return all(np.array_equal(*pair, equal_nan=True) for pair in zip(axes, others, strict=True))


@dataclass(frozen=True)
class Candidates:
    """The locations of an image that a search looks at: all, unless it is a very large grid.

    Of such a grid only the rows and columns beside the wanted places can hold their nearest.
    """

    lat: Array
    lon: Array
    _numbers: Int64 | None = None

    @classmethod
    def among(
        cls, axes: tuple[Array, Array], wanted: Callable[[], tuple[Array, Array]]
    ) -> "Candidates":
        """`axes` are the image's latitudes and longitudes, which broadcast over it."""
        (lat, lon), shape = axes, np.broadcast_shapes(*(axis.shape for axis in axes))
        if not LARGE_GRID < math.prod(shape) == lat.size * lon.size:
            return cls(*(axis.ravel() for axis in np.broadcast_arrays(lat, lon)))
        to_lat, to_lon = wanted()
        rows = _beside(lat.ravel(), to_lat)
        columns = _beside(lon.ravel() % 360, to_lon % 360)
        row, column = (own.ravel() for own in np.meshgrid(rows, columns, indexing="ij"))
        is_by_rows = lat.shape[0] == lat.size
        numbers = row * lon.size + column if is_by_rows else column * lat.size + row
        return cls(lat.ravel()[row], lon.ravel()[column], numbers)

    def location(self, index: Int64) -> Int64:
        """The numbers in the image of some of the candidates."""
        return index if self._numbers is None else self._numbers[index]


def _beside(axis: Array, wanted: Array) -> Int64:
    """The places along an axis of the two values on each side of each wanted one, in a ring."""
    order = np.argsort(axis)
    after = np.unique(np.searchsorted(axis[order], wanted))
    return np.unique(order[(after[:, None] + np.arange(-2, 2)) % axis.size])


def search_together(
    lists: Sequence[tuple[Array, Array]], search: Search
) -> Iterator[tuple[int, Neighbours]]:
    """One search over several lists of latitudes and longitudes, told list by list.

    A location that is in several lists is a neighbour in each of them.
    """
    lat, lon = (np.concatenate(axis) for axis in zip(*lists, strict=True))
    near = search(lat, lon)
    wanted = place_code(lat[near.source], lon[near.source])
    order = np.argsort(wanted, kind="stable")
    wanted = wanted[order]
    for index, positions in enumerate(lists):
        places = place_code(*positions)
        first, end = np.searchsorted(wanted, places), np.searchsorted(wanted, places, "right")
        if (used := np.flatnonzero(end > first)).size:
            rows = np.concatenate([order[first[i] : end[i]] for i in used])
            source = np.repeat(used, (end - first)[used])
            yield index, Neighbours(near.point[rows], source, near.distance_km[rows])


def place_code(lat: Array, lon: Array) -> Int64:
    """One number for each position, to about ten metres; -1 for none. It rises from the south."""
    east = lon - 360 * np.floor(lon / 360)  # as lon % 360, which takes ten times as long
    place = np.round((lat + 90) * 1e4) * 1e7 + np.round(east * 1e4)
    return np.asarray(np.fmax(place, -1), np.int64)


def position_of(place: Int64) -> tuple[Float64, Float64]:
    """The latitude, and the longitude from 0 to 360, that a `place_code` stands for."""
    north, east = np.divmod(place, 10**7)
    return north / 1e4 - 90, east / 1e4


def geodesic_km(lat: Array, lon: Array, to_lat: float, to_lon: float) -> Float64:
    """Distance on the WGS84 ellipsoid from many positions to one."""
    from pyproj import Geod  # slow to import

    there = np.full(np.shape(lat), to_lon), np.full(np.shape(lat), to_lat)
    return np.asarray(Geod(ellps="WGS84").inv(lon, lat, *there)[2], np.float64) / 1000


class NeighbourTree:
    """A search tree for the nearest of some positions, by the WGS84 chord. NaN is nowhere."""

    def __init__(self, lat: Array, lon: Array) -> None:
        from scipy.spatial import cKDTree  # slow to import

        # Of positions that coincide, the first stands for all.
        first = np.unique(place_code(lat, lon), return_index=True)[1]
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


@lru_cache(maxsize=8)
def _pixel_axes(grid: Grid) -> tuple[Float64, Float64, Float64, Float64]:
    """Each row's distance from the Earth's axis and from the equator; each column's direction."""
    lat = grid.row_latitude(np.arange(grid.n_rows))
    radius, _, height = _cartesian(lat, np.zeros(lat.size)).T.copy()
    lon = np.radians(grid.column_longitude(np.arange(grid.n_columns)))
    return radius, height, np.cos(lon), np.sin(lon)


@lru_cache(maxsize=8)
def _longitude_reach(grid: Grid, radius_km: float) -> Float64:
    """The degrees east or west that a radius spans at most, from anywhere in each row."""
    reach = np.radians(radius_km / _SHORTEST_DEGREE_KM)
    poleward = np.radians(abs(grid.row_latitude(np.arange(grid.n_rows))) + grid.step / 2)
    degrees = np.degrees(np.arcsin(reach / np.maximum(np.cos(poleward), reach)))
    return np.where(poleward + reach < np.pi / 2, degrees, 180.0)


@kernel
def _search(
    lat: Float64,
    lon: Float64,
    radius_km: float,
    slots: Int32,
    lowest_row: int,
    step: float,
    lon_reach: Float64,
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
        first_row = max(int(np.ceil((lat[i] - reach + 90) / step - 0.5)), lowest_row)
        last_row = int(np.floor((lat[i] + reach + 90) / step - 0.5))
        end_row = min(last_row + 1, lowest_row + len(slots))
        if end_row <= first_row:
            continue
        sideways = lon_reach[min(int((lat[i] + 90) / step), lon_reach.size - 1)]
        first_column = int(np.ceil((lon[i] - sideways + 180) / step - 0.5))
        end_column = int(np.floor((lon[i] + sideways + 180) / step - 0.5)) + 1
        x, y, z = np.nan, np.nan, np.nan  # until a pixel is near: most of a swath is at sea
        for unwrapped in range(first_column, end_column):
            column = unwrapped if 0 <= unwrapped < slots.shape[1] else unwrapped % slots.shape[1]
            for row in range(first_row, end_row):
                slot = slots[row - lowest_row, column]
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
