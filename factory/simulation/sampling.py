"""The places and times at which a simulated sensor looks."""

from dataclasses import dataclass

import numpy as np
import pyproj

from factory.core.arrays import Array, Bool, Float64
from factory.core.grid import CCI_GRID, DEGREE_KM, Box, Pixels
from factory.io import masks
from factory.spec.simulation import SimulatedSensor

_MARGIN = 0.25
_EASE2 = "EPSG:6933"
_SWATH_DEGREES = 14.0


def around(domain: Box, errors: SimulatedSensor) -> Box:
    """The box that is simulated. Its eastern edge may lie beyond 180."""
    west, south, east, north = domain
    east += 360 if east < west else 0
    margin = _MARGIN if east - west < 359 else 0.0
    lowest, highest = errors.latitudes
    south, north = max(south - _MARGIN, lowest), min(north + _MARGIN, highest)
    return west - margin, south, east + margin, north


def axes(box: Box, errors: SimulatedSensor) -> tuple[Float64, Float64]:
    """The falling latitudes and rising longitudes of a regular or EASE2 grid."""
    west, south, east, north = box
    if errors.nodes != "ease2":
        step = round(errors.spacing_km / DEGREE_KM, 3)
        return _centres(south, north, step)[::-1], _centres(west, east, step)
    projection, metres = pyproj.Proj(_EASE2), errors.spacing_km * 1000
    y = _centres(projection(0, south)[1], projection(0, north)[1], metres)[::-1]
    lat = np.asarray(projection(np.zeros(y.size), y, inverse=True)[1])
    return lat, _centres(west, east, metres / projection(1, 0)[0])


def land_nodes(box: Box, errors: SimulatedSensor) -> tuple[Float64, Float64]:
    """The locations of a time series. On an equidistant grid, rows hold fewer towards the poles."""
    rows, columns = axes(box, errors)
    (west, _, east, _), step = box, errors.spacing_km / DEGREE_KM
    along = [columns] * rows.size
    if errors.nodes == "equidistant":
        along = [_centres(west, east, step / np.cos(np.radians(row))) for row in rows]
    lat, lon = np.repeat(rows, [len(row) for row in along]), wrapped(np.concatenate([[], *along]))
    on_land = is_land(lat, lon)
    return lat[on_land], lon[on_land]


def is_land(lat: Array, lon: Array) -> Bool:
    return masks.is_land(Pixels(CCI_GRID, CCI_GRID.point_at(lat, lon)))


def wrapped(lon: Array) -> Float64:
    return np.asarray((lon + 180) % 360 - 180, np.float64)


def _centres(low: float, high: float, step: float) -> Float64:
    return (np.arange(np.ceil(low / step - 0.5), np.floor(high / step - 0.5) + 1) + 0.5) * step


@dataclass(frozen=True)
class Orbit:
    """One of a sensor's daily passes. Whole strips of longitude are seen or missed together."""

    errors: SimulatedSensor
    local_hour: float
    ascending: bool
    phase: float

    def time(self, day: Array | int, lon: Array | float) -> Float64:
        """The UTC time of the pass, within the UTC day `day`."""
        local = (self.local_hour - self.errors.precession_hours * np.asarray(day)) / 24
        return np.asarray(day + (local - np.asarray(lon) / 360) % 1)

    def sees(self, day: Array | int, lon: Array) -> Bool:
        # Each orbit drifts at its own pace, so no two sensors always see the same days.
        drift = np.asarray(day) * (0.3 + 0.15 * (self.phase % 1)) + self.phase
        revisit = self.errors.revisit
        return np.asarray((lon * revisit / _SWATH_DEGREES + drift) % 1 < revisit)


def orbits(errors: SimulatedSensor, phase: float) -> list[Orbit]:
    return [
        Orbit(errors, hour, direction == "ascending", phase + 0.37 * index)
        for index, (direction, hour) in enumerate(errors.passes.items())
    ]
