"""Users' polygons, and the area that each has in each pixel."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from factory.core.arrays import Array, Float64, Int64
from factory.core.grid import Grid
from factory.errors import InputError
from factory.viewing.refusals import optional_library, refusal

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".zip")
_PURPOSE = "Reading polygons"
# Edges are cut this fine, so that they keep their course in another projection.
_EDGE_DEGREES = 0.02
_PIECES_ACROSS = 500


@dataclass(frozen=True)
class Feature:
    """A named polygon, in degrees east and north. Over the date line, longitudes count on."""

    name: str
    shape: Any

    def outlines(self) -> list[Array]:
        """The vertices of each ring, as (vertices, 2)."""
        shapely = _shapely()
        return [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(self.shape))]

    def shares(self, grid: Grid) -> tuple[Int64, Float64]:
        """The pixels that it touches, and the share of its area on the sphere that lies in each.

        Areas are measured on Lambert's cylindrical equal-area map, where pixels are rectangles.
        """
        shapely = _shapely()
        flat = shapely.transform(shapely.segmentize(self.shape, _EDGE_DEGREES), _equal_area)
        flat = shapely.make_valid(flat)
        west, south, east, north = self.shape.bounds
        columns = np.arange((west + 180) // grid.step, (east + 180) // grid.step + 1, dtype=int)
        rows = np.arange((south + 90) // grid.step, (north + 90) // grid.step + 1, dtype=int)
        left, right = grid.column_longitude(columns - 0.5), grid.column_longitude(columns + 0.5)
        areas = np.zeros((rows.size, columns.size))
        for index, row in enumerate(rows):
            low, high = np.sin(np.radians(grid.row_latitude(row + np.array([-0.5, 0.5]))))
            strip = shapely.intersection(flat, shapely.box(left[0], low, right[-1], high))
            pieces = shapely.intersection(strip, shapely.box(left, low, right, high))
            areas[index] = shapely.area(pieces)
        gpi = rows[:, None] * grid.n_columns + columns % grid.n_columns
        touched = areas > 1e-9 * areas.max()  # less is the rounding of an edge on a pixel's edge
        return gpi[touched], areas[touched] / flat.area


def _shapely() -> Any:
    return optional_library("shapely", "areas", _PURPOSE)


def _equal_area(lon_lat: Array) -> Array:
    return np.column_stack([lon_lat[:, 0], np.sin(np.radians(lon_lat[:, 1]))])


def read_features(path: Path, crs: str | None) -> list[Feature]:
    """The polygons of all layers of a file. `crs` replaces what the file states."""
    if path.suffix.lower() not in _SUFFIXES:
        raise refusal("area", f"{path} is no polygon file.", f"Give one of {', '.join(_SUFFIXES)}.")
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    pyogrio = optional_library("pyogrio", "areas", _PURPOSE)
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on ids and on dimensions
            layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            contents = {name: pyogrio.raw.read(path, layer=name, force_2d=True) for name in layers}
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        cause = str(error).partition(";")[0].rstrip(".")
        raise InputError(f"{path}: it cannot be read as polygons: {cause}.") from None
    features: list[Feature] = []
    for layer, (header, _, geometries, columns) in contents.items():
        names = _names(list(header["fields"]), columns, len(geometries))
        if len(layers) > 1:
            names = [f"{layer}/{name}" for name in names]
        features += _in_degrees(path, names, geometries, crs or header["crs"])
    if not features:
        raise InputError(f"{path}: it holds no polygon.")
    return features


def _names(fields: Sequence[str], columns: Sequence[Array], count: int) -> list[str]:
    """The first field that tells the features apart: a name, an id, other text; or numbers."""
    by_field = dict(zip((field.lower() for field in fields), columns, strict=True))
    candidates = [column for field, column in by_field.items() if "name" in field]
    candidates += [column for field, column in by_field.items() if field.endswith("id")]
    candidates += [column for column in columns if column.dtype == object]
    for column in candidates:
        names = [str(value) for value in column if value is not None]
        if len(set(names)) == count:
            return names
    return [str(number + 1) for number in range(count)]


def _in_degrees(
    path: Path, names: Sequence[str], geometries: Array, crs: str | None
) -> Iterator[Feature]:
    shapely = _shapely()
    if crs is None:
        raise refusal("crs", f"{path} states no coordinate system.", "Add one, as crs=EPSG:4326.")
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise refusal("crs", f"{crs} is unknown.", "Give a code, as crs=EPSG:4326.") from None
    for name, shape in zip(names, shapely.from_wkb(geometries, on_invalid="fix"), strict=True):
        polygons = _polygons(shape)
        if not polygons:
            raise InputError(f"{path}: the feature {name} is no polygon. For sites, use points=.")
        moved = [_transformed(polygon, transformer) for polygon in polygons]
        lon, lat = shapely.get_coordinates(moved).T
        if not ((np.abs(lat) <= 90).all() and (np.abs(lon) <= 540).all()):
            problem = f"in {path}, the feature {name} does not lie on the Earth."
            raise refusal("crs", problem, "Give the file's true system, as crs=EPSG:32633.")
        valid = [part for polygon in moved for part in _polygons(polygon)]
        yield Feature(name, shapely.union_all(valid))


def _polygons(shape: Any) -> list[Any]:
    """The parts of a geometry that have an area, with any crossing edges mended."""
    shapely = _shapely()
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return [part for part in parts if part.area > 0]


def _transformed(polygon: Any, transformer: pyproj.Transformer) -> Any:
    shapely = _shapely()
    is_projected = bool(transformer.source_crs and transformer.source_crs.is_projected)

    def to_degrees(points: Array) -> Array:
        lon, lat = transformer.transform(points[:, 0], points[:, 1])
        if is_projected and np.isfinite(lon).all():
            lon = np.unwrap(lon, period=360)
        return np.column_stack([lon, lat])

    if is_projected:
        west, south, east, north = polygon.bounds
        polygon = shapely.segmentize(polygon, max(east - west, north - south) / _PIECES_ACROSS)
        ring = to_degrees(np.array(polygon.exterior.coords))
        if abs(ring[0, 0] - ring[-1, 0]) > 180:
            raise refusal("area", "a polygon holds a pole.", "Give it in degrees.")
    return shapely.transform(polygon, to_degrees)
