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
    time: Float64
    sm: Float64
    noise: Float64
    units: str
    place: Place
    notes: list[str]

    @property
    def summary(self) -> str:
        place, units = self.place, self.units + " of saturation" * (self.units == "percent")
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
    return InputFile.at(Path(), str(path), fields_of(path.name, sensor.source.files))


def extract(files: Sequence[Path], sensor: Sensor, options: ExtractOptions) -> Extract:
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
    notes = ["the band is not chosen by the interference map"] * (len(kept) < len(sensor.fallback))
    return sensor.model_copy(update={"fallback": kept}), notes


def _nearest(source: SensorFile, file: int, options: ExtractOptions) -> list[Place]:
    """The locations that could be the one: with a point the nearest, else the first few."""
    (lat, lon), labels = source.coordinates, source.constants("station")
    wanted = np.arange(lat.size)
    if options.station and labels is not None:
        names = [label.decode() for label in labels]
        partly = [options.station.lower() in name.lower() for name in names]
        wanted = np.flatnonzero(
            [n == options.station for n in names] if options.station in names else partly
        )
    km = np.zeros(wanted.size)
    if options.lat is not None and options.lon is not None and np.isfinite(lat + lon).any():
        wanted = _closest(
            lat, lon, wanted[np.isfinite(lat + lon)[wanted]], options.lat, options.lon
        )
        km = geodesic_km(lat[wanted], lon[wanted], options.lat, options.lon)
    elif labels is None:
        wanted = np.flatnonzero(np.isfinite(lat + lon))[:2]
    depths = source.constants("depth_to")
    return [
        Place(
            0 if depths is None else depths[i],
            lat[i],
            (lon[i] + 180) % 360 - 180,
            "" if labels is None else labels[i].decode(),
            distance,
            file,
            int(i),
        )
        for i, distance in zip(wanted, km, strict=False)
    ]


def _closest(lat: Array, lon: Array, among: Array, to_lat: float, to_lon: float) -> Array:
    """On the sphere, with room for the ellipsoid to rank them otherwise."""
    phi, to_phi = np.radians(lat[among]), np.radians(to_lat)
    haversine = (
        np.sin((phi - to_phi) / 2) ** 2
        + np.cos(phi) * np.cos(to_phi) * np.sin(np.radians(lon[among] - to_lon) / 2) ** 2
    )
    return np.asarray(among[haversine <= haversine.min(initial=np.inf) * 1.03 + 1e-12])


def _choose(
    places: list[Place], sensor: Sensor, options: ExtractOptions, notes: list[str]
) -> list[Place]:
    """A series' one location, in every file that has it; of images, the nearest in each."""
    if not places:
        raise RecipeError(
            [Fault("station", "no location fits.", "Leave station= out to see those there are.")]
        )
    least = min(place.distance_km for place in places)
    nearest = sorted(
        (p for p in places if p.distance_km <= least + _TIE_KM),
        key=lambda p: (p.depth, p.lat, p.lon),
    )
    best, labels = nearest[0], list(dict.fromkeys(place.label for place in nearest))
    spots = {(f"{p.lat:.4f} {p.lon:.4f}", p.label if np.isnan(p.lat) else "") for p in nearest}
    if len(spots) > 1 and (options.lat is None or np.isnan(best.lat)):
        remedy = "Give lat= and lon=" + (
            f", or station=. {choose_from(options.station or '', labels[:30])}"
            if labels[0]
            else "."
        )
        raise RecipeError([Fault("lat", "there are several locations.", remedy)])
    notes += [f"also here, with station=: {', '.join(labels[1:])}"] * (
        len(labels) > 1 and len(spots) == 1
    )
    if sensor.source.is_series:
        return [
            p
            for p in nearest
            if str((p.lat, p.lon)) == str((best.lat, best.lon))
            and (p.label == best.label or not p.depth)
        ]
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
