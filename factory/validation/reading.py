"""A data set's observations at some sites."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64
from factory.core.calendar import overlap
from factory.io.read.rules import holds, valid_moisture
from factory.io.read.source import Samples, Source, open_source
from factory.methods.neighbours import Finder
from factory.methods.tracks import Tracks
from factory.validation.datasets import Dataset
from factory.validation.places import Links, Sites

MASK = "mask {}"


@dataclass(frozen=True)
class Read:
    """The column `sm` is NaN where the rules leave no value, and `dropped` says why."""

    dataset: Dataset
    tracks: Tracks
    distance_km: Float64
    dropped: Counter[str]

    def at(self, times: Float64, key: str = "sm") -> Float32:
        return self.tracks.at(key, times, self.dataset.window_days)


def read(dataset: Dataset, sites: Sites, links: Links | None, km: Float64, days: range) -> Read:
    parts: dict[str, list[Array]] = defaultdict(list)
    dropped, km, days = Counter[str](), km.copy(), overlap(days, dataset.sensor.period.days)
    for source, row, index, weight in (
        _linked(dataset, links) if links else _searched(dataset, sites, km)
    ):
        for samples in source.samples(index):
            columns = _columns(samples, dataset, dropped) | {"row": row[samples.slot]}
            if dataset.settings.combine:
                columns["weight"] = weight[samples.slot].astype(np.float32)
            inside = (samples.time >= days.start) & (samples.time < days.stop)
            if not inside.all():
                dropped["outside the period"] += int(np.isfinite(columns["sm"][~inside]).sum())
                columns = {key: column[inside] for key, column in columns.items()}
            for key, column in columns.items():
                parts[key].append(column)

    def joined(key: str, dtype: str = "f4") -> Array:
        found = parts.pop(key, [np.empty(0, dtype)])
        return found[0] if len(found) == 1 else np.concatenate(found)

    keys = ["sm", *dataset.extras, *map(MASK.format, dataset.masks)]
    keys += ["weight"] * bool(dataset.settings.combine)
    row, time = joined("row", "i8"), joined("time", "f8")
    tracks = Tracks.of(sites.lat.size, row, time, {key: joined(key) for key in keys})
    if dataset.settings.combine:
        tracks = tracks.hourly_means("weight", complete=dataset.settings.combine == "profile")
    return Read(dataset, tracks, km, dropped)


def _columns(samples: Samples, dataset: Dataset, dropped: Counter[str]) -> dict[str, Array]:
    judged, valid = valid_moisture(samples, dataset.sensor, dropped)
    sm = judged.sm
    if layers := dataset.settings.layers:
        sm = np.average([samples.moisture(key) for key in layers], 0, list(layers.values()))
    columns = {"sm": np.where(valid, sm, np.nan)} | {key: samples[key] for key in dataset.extras}
    for reason, condition in dataset.masks.items():
        values = samples[condition.variable]
        columns[MASK.format(reason)] = np.where(values == values, holds(condition, samples), np.nan)
    return {key: v.astype(np.float32) for key, v in columns.items()} | {"time": samples.time}


_Visit = tuple[Source, Int64, Int64, Float64]


def _linked(dataset: Dataset, links: Links) -> Iterator[_Visit]:
    for file in np.unique(links.file):
        own = links.file == file
        with open_source(dataset.root, dataset.files[file], dataset.sensor) as source:
            yield source, links.row[own], links.index[own], links.weight[own]


def _searched(dataset: Dataset, sites: Sites, km: Float64) -> Iterator[_Visit]:
    """Images, of which one grid is searched once. `km` takes the least distance."""
    searched: tuple[Array, ...] = ()
    for file in dataset.files:
        with open_source(dataset.root, file, dataset.sensor) as source:
            axes = source.space.axes
            if not (searched and all(map(np.array_equal, axes, searched))):
                finder, searched = Finder(*source.coordinates), axes
                nearest, distance = finder(sites.lat, sites.lon, dataset.radius_km)
                row = np.flatnonzero((nearest >= 0) & (sites.status == 0))
                np.fmin(km, distance, out=km)
            yield source, row, nearest[row], np.ones(row.size)
