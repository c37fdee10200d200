"""The valid observations of the location nearest a point."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from factory.core.arrays import Array, Float64
from factory.core.calendar import iso_times
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.errors import Fault, RecipeError
from factory.io.observations.finding import in_reading_order
from factory.io.observations.notes import hidden_values, notes_on
from factory.io.observations.quality import QualityRules
from factory.io.observations.reading import naming_files, read_observations
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.io.read.discovery import InputFile, each_once, fields_of
from factory.methods.neighbours import Candidates, Neighbours, geodesic_km
from factory.methods.repeats import DIFFERING, without_repeats
from factory.spec.options import ExtractOptions
from factory.spec.sensor import UNITS, Sensor
from factory.spec.validate import choose_from

_TIE_KM = 0.002
_COLUMNS = ("point", "time", "sm", "uncertainty", "source_bits", "place", "file")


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

    @property
    def position(self) -> str:
        """Its position to about ten metres, which is the same in every file."""
        return f"{self.lat:.4f} {self.lon:.4f}"


@dataclass(frozen=True)
class Extract:
    """One location's valid observations, with notes on how they were chosen."""

    time: Float64
    sm: Float64
    noise: Float64
    units: str
    place: Place
    notes: list[str]
    is_anomaly: bool = False

    @property
    def summary(self) -> str:
        place = self.place
        units = "percent of saturation" if self.units == "percent" else self.units
        position = f"at {place.lat:.4f}, {place.lon:.4f}, distance {place.distance_km:.2f} km"
        where = f"{place.label} {position if np.isfinite(place.lat) else ''}".strip()
        kind = "anomalies of soil moisture" if self.is_anomaly else "observations"
        return f"{self.time.size:,} {kind} in {units}; location {where}"

    def csv(self) -> Iterator[str]:
        yield "time,sm,sm_uncertainty"
        for time, sm, noise in zip(iso_times(self.time), self.sm, self.noise, strict=True):
            yield f"{time},{sm:.7g},{f'{noise:.7g}' if np.isfinite(noise) else ''}"


def found_file(path: Path, sensor: Sensor) -> InputFile:
    """An input file for a path, with what the sensor's pattern reads from its name."""
    return InputFile.at(Path(), str(path), fields_of(path.name, *sensor.source.patterns))


def extract(files: Sequence[Path], sensor: Sensor, options: ExtractOptions) -> Extract:
    """The series of the location that `options` choose, from all of a sensor's files."""
    sensor, notes = _without_maps(sensor)
    if (options.lat is None) != (options.lon is None):
        raise RecipeError([Fault("lat", "a point needs both coordinates.", "Give lat= and lon=.")])
    found = in_reading_order(each_once(Path(), [found_file(p, sensor) for p in files]), sensor)
    places, read = [], _Reading()
    for number, file in enumerate(found):
        with open_sensor_file(Path(), file, sensor) as source:
            places += _nearest(source, number, options)
            if len(found) == 1:
                read.add(source, chosen := _choose(places, sensor, options, notes))
    for place in (chosen := _choose(places, sensor, options, notes)) if len(found) > 1 else ():
        with open_sensor_file(Path(), found[place.file], sensor) as source:
            read.add(source, [place])
    with naming_files(Path(), (file.path for file in found)):
        own = read.each_time_once()
    units, notes = UNITS[sensor.measures], [*notes, *read.told()]
    return Extract(own.time, own.sm, own.uncertainty, units, chosen[0], notes, bool(sensor.anomaly))


@dataclass
class _Reading:
    """The valid observations that were read so far, and what there is to say about them."""

    parts: list[Observations] = field(default_factory=list)
    counts: DropCounts = field(default_factory=DropCounts)
    notes: list[str] = field(default_factory=list)
    hidden: Counter[str] = field(default_factory=Counter)
    present: Counter[str] = field(default_factory=Counter)

    def add(self, source: SensorFile, places: Sequence[Place]) -> None:
        if not self.parts or source.sensor.source.layout == "stations":
            self.notes += notes_on(source)
        for place in places:
            location, rules = (
                Neighbours.numbered(np.array([place.index])),
                QualityRules(source.sensor),
            )
            for batch in read_observations(source, location, rules, self.counts):
                own = Observations({name: batch.columns[name] for name in _COLUMNS})
                self.parts.append(own.take(batch.is_valid))
        self.hidden += source.hidden
        self.present += source.present

    def each_time_once(self) -> Observations:
        own = Observations.concatenate(self.parts)
        once = without_repeats(own.take(np.argsort(own.time, kind="stable")), self.counts)
        once = once.take(np.unique(np.round(once.time * 86400), return_index=True)[1])
        self.counts.drop("repeated time (the first is kept)", len(own) - len(once))
        return once

    def told(self) -> Iterator[str]:
        yield from dict.fromkeys(self.notes)
        for key, problem in hidden_values(self.hidden, self.present).items():
            option = " On the command line, that is ignore=valid_range." if key == "sm" else ""
            yield f"variables.{key}: {problem}{option}"
        yield from (f"dropped {n:,}: {reason}" for reason, n in self.counts.dropped.items())
        if count := self.counts.notes.get(DIFFERING):
            yield f"Of the repeated times, {count:,} had another value than the first."


def _without_maps(sensor: Sensor) -> tuple[Sensor, list[str]]:
    """A lone file has no data folder, and so none of the maps that a band choice may need."""
    mapped = {key for key, variable in sensor.variables.items() if variable.file}
    kept = tuple(fallback for fallback in sensor.fallback if fallback.when.variable not in mapped)
    note = "the band is not chosen by the interference map"
    notes = [note] if len(kept) < len(sensor.fallback) else []
    if sensor.screen:
        notes.append("the nearest location is read, even if a build's screen would leave it out")
    return sensor.model_copy(update={"fallback": kept, "screen": ()}), notes


def _nearest(source: SensorFile, file: int, options: ExtractOptions) -> list[Place]:
    """The locations that could be the one: with a point the nearest, else the first few."""
    point = np.array([options.lat or 0]), np.array([options.lon or 0])
    axes = source.coordinates if source.sensor.source.is_series else source.space.axes
    among, labels = Candidates.among(axes, lambda: point), source.constants("station")
    lat, lon, wanted = among.lat, among.lon, np.arange(among.lat.size)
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
    for i, index, distance in zip(wanted, among.location(wanted).tolist(), km, strict=False):
        depth = 0 if depths is None else depths[i]
        label = "" if labels is None else labels[i].decode()
        places.append(
            Place(depth, lat[i], (lon[i] + 180) % 360 - 180, label, distance, file, index)
        )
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
    spots = {(p.position, p.label if np.isnan(p.lat) else "") for p in nearest}
    if len(spots) > 1 and (options.lat is None or np.isnan(best.lat)):
        stations = f", or station=. {choose_from(options.station or '', labels[:30])}"
        remedy = "Give lat= and lon=" + (stations if labels[0] else ".")
        raise RecipeError([Fault("lat", "there are several locations.", remedy)])
    if len(labels) > 1 and len(spots) == 1:
        notes.append(f"also here, with station=: {', '.join(labels[1:])}")
    if sensor.source.is_series:
        here = sorted((p for p in nearest if p.position == best.position), key=lambda p: p.file)
        return [p for p in here if p.label == best.label or not (p.depth or p.file == best.file)]
    reach = max(least + _TIE_KM, 1.3 * sensor.spacing_km)
    ranked = sorted(
        places, key=lambda p: (round(p.distance_km / _TIE_KM / 2), p.lat, p.lon), reverse=True
    )
    each = {place.file: place for place in ranked if place.distance_km <= reach}
    return sorted(each.values(), key=lambda p: (round(p.distance_km / _TIE_KM / 2), p.file))
