"""The valid observations of the location nearest a point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.counts import DropCounts
from factory.errors import Fault, RecipeError
from factory.io.observations.quality import QualityRules
from factory.io.observations.reading import read_observations
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import InputFile, fields_of
from factory.methods.neighbours import Neighbours, geodesic_km
from factory.spec.options import ExtractOptions
from factory.spec.sensor import UNITS, Sensor
from factory.spec.validate import choose_from

_TIE_KM = 0.002


@dataclass(frozen=True)
class Place:
    """A location in a file. Where several are as near, the order of the fields picks one."""

    depth: float
    lat: float
    lon: float
    label: str
    distance_km: float
    file: int
    index: int


@dataclass(frozen=True)
class Extract:
    """One location's valid observations, with notes on how they were chosen."""

    time: Float64
    sm: Float64
    noise: Float64
    units: str
    place: Place
    notes: list[str]

    @property
    def summary(self) -> str:
        place = self.place
        units = "percent of saturation" if self.units == "percent" else self.units
        position = f"at {place.lat:.4f}, {place.lon:.4f}, distance {place.distance_km:.2f} km"
        where = f"{place.label} {position if np.isfinite(place.lat) else ''}".strip()
        return f"{self.time.size:,} observations in {units}; location {where}"

    def csv(self) -> Iterator[str]:
        yield "time,sm,sm_uncertainty"
        for time, sm, noise in zip(iso_times(self.time), self.sm, self.noise, strict=True):
            yield f"{time},{sm:.7g},{f'{noise:.7g}' if np.isfinite(noise) else ''}"


def iso_times(days: Array) -> list[str]:
    return [f"{time}Z" for time in np.round(days * 86400).astype(np.int64).astype("datetime64[s]")]


def found_file(path: Path, sensor: Sensor) -> InputFile:
    """An input file for a path, with what the sensor's pattern reads from its name."""
    return InputFile.at(Path(), str(path), fields_of(path.name, sensor.source.files))


def extract(files: Sequence[Path], sensor: Sensor, options: ExtractOptions) -> Extract:
    """The series of the location that `options` choose, from all of a sensor's files."""
    sensor, notes = _without_maps(sensor)
    if (options.lat is None) != (options.lon is None):
        raise RecipeError([Fault("lat", "a point needs both coordinates.", "Give lat= and lon=.")])
    found = [found_file(path, sensor) for path in files]
    places, parts, counts = [], [], DropCounts()
    for number, file in enumerate(found):
        with open_sensor_file(Path(), file, sensor) as source:
            places += _nearest(source, number, options)
            if len(found) == 1:
                chosen = _choose(places, sensor, options, notes)
                parts += [part for place in chosen for part in _valid(source, place, counts)]
    for place in (chosen := _choose(places, sensor, options, notes)) if len(found) > 1 else ():
        with open_sensor_file(Path(), found[place.file], sensor) as source:
            parts += _valid(source, place, counts)
    time, sm, noise = np.concatenate([np.empty((3, 0)), *parts], axis=1)
    rows = np.unique(np.round(time * 86400), return_index=True)[1]
    counts.drop("repeated time (the first is kept)", time.size - rows.size)
    notes += [f"dropped {count:,}: {reason}" for reason, count in counts.dropped.items()]
    return Extract(time[rows], sm[rows], noise[rows], UNITS[sensor.measures], chosen[0], notes)


def _without_maps(sensor: Sensor) -> tuple[Sensor, list[str]]:
    """A lone file has no data folder, and so none of the maps that a band choice may need."""
    mapped = {key for key, variable in sensor.variables.items() if variable.file}
    kept = tuple(fallback for fallback in sensor.fallback if fallback.when.variable not in mapped)
    note = "the band is not chosen by the interference map"
    notes = [note] if len(kept) < len(sensor.fallback) else []
    return sensor.model_copy(update={"fallback": kept}), notes


def _nearest(source: SensorFile, file: int, options: ExtractOptions) -> list[Place]:
    """The locations that could be the one: with a point the nearest, else the first few."""
    (lat, lon), labels = source.coordinates, source.constants("station")
    wanted = np.arange(lat.size)
    if options.station and labels is not None:
        names = [label.decode() for label in labels]
        partly = [options.station.lower() in name.lower() for name in names]
        exactly = [name == options.station for name in names]
        wanted = np.flatnonzero(exactly if any(exactly) else partly)
    km, placed = np.zeros(wanted.size), np.isfinite(lat + lon)
    if options.lat is not None and options.lon is not None and placed.any():
        wanted = _closest(lat, lon, wanted[placed[wanted]], options.lat, options.lon)
        km = geodesic_km(lat[wanted], lon[wanted], options.lat, options.lon)
    elif labels is None:
        wanted = np.flatnonzero(placed)[:2]
    depths, places = source.constants("depth_to"), []
    for i, distance in zip(wanted.tolist(), km, strict=False):
        depth = 0 if depths is None else depths[i]
        label = "" if labels is None else labels[i].decode()
        places.append(Place(depth, lat[i], (lon[i] + 180) % 360 - 180, label, distance, file, i))
    return places


def _closest(lat: Array, lon: Array, among: Array, to_lat: float, to_lon: float) -> Array:
    """On the sphere, with room for the ellipsoid to rank them otherwise."""
    phi, to_phi = np.radians(lat[among]), np.radians(to_lat)
    sideways = np.cos(phi) * np.cos(to_phi) * np.sin(np.radians(lon[among] - to_lon) / 2) ** 2
    haversine = np.sin((phi - to_phi) / 2) ** 2 + sideways
    return np.asarray(among[haversine <= haversine.min(initial=np.inf) * 1.03 + 1e-12])


def _choose(
    places: list[Place], sensor: Sensor, options: ExtractOptions, notes: list[str]
) -> list[Place]:
    """A series' one location, in every file that has it; of images, the nearest in each."""
    if not places:
        remedy = "Leave station= out to see those there are."
        raise RecipeError([Fault("station", "no location fits.", remedy)])
    least = min(place.distance_km for place in places)
    nearest = [place for place in places if place.distance_km <= least + _TIE_KM]
    nearest.sort(key=lambda place: (place.depth, place.lat, place.lon))
    best, labels = nearest[0], list(dict.fromkeys(place.label for place in nearest))
    spots = {(f"{p.lat:.4f} {p.lon:.4f}", p.label if np.isnan(p.lat) else "") for p in nearest}
    if len(spots) > 1 and (options.lat is None or np.isnan(best.lat)):
        stations = f", or station=. {choose_from(options.station or '', labels[:30])}"
        remedy = "Give lat= and lon=" + (stations if labels[0] else ".")
        raise RecipeError([Fault("lat", "there are several locations.", remedy)])
    if len(labels) > 1 and len(spots) == 1:
        notes.append(f"also here, with station=: {', '.join(labels[1:])}")
    if sensor.source.is_series:
        here = [p for p in nearest if str((p.lat, p.lon)) == str((best.lat, best.lon))]
        return [place for place in here if place.label == best.label or not place.depth]
    reach = max(least + _TIE_KM, 1.3 * sensor.spacing_km)
    ranked = sorted(
        places, key=lambda p: (round(p.distance_km / _TIE_KM / 2), p.lat, p.lon), reverse=True
    )
    each = {place.file: place for place in ranked if place.distance_km <= reach}
    return sorted(each.values(), key=lambda place: place.distance_km)


def _valid(source: SensorFile, place: Place, counts: DropCounts) -> Iterator[Array]:
    location = Neighbours.numbered(np.array([place.index]))
    for batch in read_observations(source, location, QualityRules(source.sensor), counts):
        yield np.array([batch.time, batch.sm, batch.uncertainty])[:, batch.is_valid]
