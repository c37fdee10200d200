"""The sites at which a data set has series, and the files that hold them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Self

import numpy as np

from factory.core.arrays import Array, Float64, Int64, UInt8
from factory.core.grid import CCI_GRID, GLOBE, Pixels
from factory.engine.executor import Executor
from factory.errors import InputError
from factory.io import masks
from factory.io.observations.notes import warnings_on
from factory.io.observations.screen import screened_axes
from factory.io.observations.sensor_file import open_sensor_file
from factory.io.read.discovery import InputFile
from factory.methods.neighbours import NeighbourTree
from factory.validation.datasets import Dataset
from factory.validation.results import Status

_FILES_AT_ONCE = 25


@dataclass(frozen=True)
class Links:
    """A table that ties rows to locations in files. A row may have several.

    Locations with one `probe` number hold parts of one series. In a profile, `level` counts the
    depths from the top, and `weight` is the share of the soil that the depth stands for.
    """

    row: Int64
    file: Int64
    index: Int64
    weight: Float64
    probe: Int64
    level: Int64

    def take(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Sites:
    """The locations that are scored. Only stations have a `station` and a `network`."""

    lat: Float64
    lon: Float64
    station: Array
    network: Array
    status: UInt8

    @classmethod
    def at(cls, lat: Float64, lon: Float64) -> Self:
        return cls(lat, lon, np.full(lat.size, ""), np.full(lat.size, ""), np.zeros(lat.size, "u1"))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(row) for row in range(self.lat.size)]

    @cached_property
    def pixel(self) -> Int64:
        """The 0.25 degree pixel of each. The locations in one count as one independent site."""
        return CCI_GRID.point_at(np.nan_to_num(self.lat), np.nan_to_num(self.lon))

    def label(self, row: int) -> str:
        lat, lon = self.lat[row], self.lon[row]
        position = f"{abs(lat):.4f}{'NS'[int(lat < 0)]} {abs(lon):.4f}{'EW'[int(lon < 0)]}"
        return str(self.station[row]) or position


class Places:
    """A data set's sites. Images have none of their own, and get the land pixels."""

    def __init__(self, dataset: Dataset, executor: Executor) -> None:
        self.dataset, self._finder, self.warnings = dataset, None, set[str]()
        if dataset.sensor.source.is_series:
            self.sites, self._links = _catalogue(dataset, _listed(dataset, executor, self.warnings))
            usable = np.where(self.sites.status == 0, self.sites.lat, np.nan)
            self._finder = NeighbourTree(usable, self.sites.lon)
        else:
            globe = Pixels(CCI_GRID, CCI_GRID.extent(GLOBE).points)
            land = globe.take(masks.is_land(globe))
            self.sites = Sites.at(land.latitude, land.longitude)

    def near(self, sites: Sites) -> tuple[Links | None, Float64]:
        """The nearest series of each site, and its distance. Images are searched when read."""
        if self._finder is None:
            return None, np.full(sites.lat.size, np.nan)
        nearest, km = self._finder(sites.lat, sites.lon, self.dataset.radius_km)
        return self.links(np.where(sites.status == 0, nearest, -1)), km

    def links(self, chosen: Int64) -> Links | None:
        """The links of some sites, with a row for each; -1 is no site."""
        if self._finder is None:
            return None
        first, end = (np.searchsorted(self._links.row, chosen, side) for side in ("left", "right"))
        row = np.repeat(np.arange(chosen.size), end - first)
        entry = first[row] + np.arange(row.size) - np.searchsorted(row, row)
        return replace(self._links.take(entry), row=row)


_Locations = dict[str, Array]
"""The position, names, depths and index of each location of a file."""


def _listed(dataset: Dataset, executor: Executor, warnings: set[str]) -> list[_Locations]:
    files, tables = dataset.files, []
    calls = [
        partial(_list, replace(dataset, files=()), files[i : i + _FILES_AT_ONCE])
        for i in range(0, len(files), _FILES_AT_ONCE)
    ]
    for part, told in executor.map(f"list {dataset.name}", calls):
        tables += part
        warnings |= told
    if not any(table["lat"].size for table in tables):
        raise InputError("\n".join([f"No file of {dataset.name} can be read.", *sorted(warnings)]))
    return tables


def _list(dataset: Dataset, files: Sequence[InputFile]) -> tuple[list[_Locations], set[str]]:
    tables, warnings = [], set[str]()
    for file in files:
        table = _locations(np.empty(0), np.empty(0), lambda _: None)
        with (
            dataset.guard(file, warnings),
            open_sensor_file(dataset.root, file, dataset.sensor) as source,
        ):
            table = _locations(*screened_axes(source), source.constants)
            warnings.update(f"{dataset.name}: {note}" for note in warnings_on(source))
        tables.append(table)
    return tables, warnings


def _locations(lat: Array, lon: Array, constants: Callable[[str], Array | None]) -> _Locations:
    table = {"lat": lat, "lon": (lon + 180) % 360 - 180, "index": np.arange(lat.size)}
    for key in ("station", "network"):
        text = constants(key)
        table[key] = np.full(lat.size, "") if text is None else np.char.decode(text)
    for key in ("depth_from", "depth_to"):
        depth = constants(key)
        table[key] = np.full(lat.size, np.nan) if depth is None else depth
    return table


def _catalogue(dataset: Dataset, tables: Sequence[_Locations]) -> tuple[Sites, Links]:
    settings = dataset.settings
    t = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    t["file"] = np.repeat(np.arange(len(tables)), [table["lat"].size for table in tables])
    known = np.flatnonzero(np.isfinite(t["lat"] + t["lon"]) | (t["station"] != ""))
    t = {key: column[known] for key, column in t.items()}
    top, bottom = settings.depth_m or (-np.inf, np.inf)
    wrong = (t["depth_from"] < top) | (t["depth_to"] > bottom)
    sensor = _groups(t["lat"], t["lon"], np.nan_to_num(t["depth_to"]), t["station"])
    site, lat, lon, weight = sensor, t["lat"], t["lon"], np.ones(sensor.size)
    depth, level = (t["depth_from"] + t["depth_to"]) / 2, np.zeros(sensor.size, np.int64)
    if settings.combine:
        alone = wrong | np.isnan(lat + lon)
        if settings.combine == "pixel":
            pixel = dataset.grid.point_at(np.nan_to_num(lat), np.nan_to_num(lon))
            lat = np.where(alone, lat, dataset.grid.latitude(pixel))
            lon = np.where(alone, lon, dataset.grid.longitude(pixel))
        apart = np.nan_to_num(depth) * (settings.combine == "depth")
        site = _groups(lat, lon, np.where(alone, sensor, -1), apart)
    first = np.unique(site, return_index=True)[1]
    if not dataset.is_stations:  # in the files' own order, so that samples need no sorting
        site, first = np.argsort(np.argsort(first))[site], np.sort(first)
    names = t["station"][first].astype(object)
    joined = (np.bincount(site) > 1) | (settings.combine == "profile")
    for number in np.flatnonzero(joined) if settings.combine else ():
        members = np.flatnonzero(site == number)
        names[number] = _joint_name(t["station"][members], settings.combine != "pixel")
        if settings.combine == "profile":
            levels, level[members] = np.unique(depth[members], return_inverse=True)
            weight[members] = _shares(levels, top, bottom)[level[members]]
            halfway = (top + bottom) / 2  # a profile needs a probe in each half of its soil
            wrong[members] |= (levels[0] > halfway) | (levels[-1] < halfway)
    status = (wrong[first] * Status.WRONG_DEPTH.value).astype(np.uint8)
    order = np.argsort(site, kind="stable")
    sites = Sites(lat[first], lon[first], names.astype(str), t["network"][first], status)
    return sites, Links(site, t["file"], t["index"], weight, sensor, level).take(order)


def _groups(lat: Array, lon: Array, *others: Array) -> Int64:
    """A number for each distinct position, to about ten metres, with these other values."""
    columns = (*(np.nan_to_num(axis, nan=999).round(4) for axis in (lat, lon)), *others)
    number = np.zeros(lat.size, np.int64)
    for column in columns:
        code = np.unique(column, return_inverse=True)[1]
        number = np.unique(number * lat.size + code, return_inverse=True)[1]
    return number


def _joint_name(names: Array, one_station: bool) -> str:
    """The name of several series: of one station, the start that their names share."""
    distinct = list(dict.fromkeys(map(str, names)))
    parts = zip(*(name.split("/") for name in distinct), strict=False)
    shared = "/".join(own[0] for own in takewhile(lambda own: len(set(own)) == 1, parts))
    return shared if one_station and shared else " + ".join(distinct)


def _shares(levels: Array, top: float, bottom: float) -> Float64:
    """The share of the soil that is nearest to each of some rising depths."""
    edges = np.array([top, *(levels[1:] + levels[:-1]) / 2, bottom])
    return np.asarray(np.diff(edges) / (bottom - top))
