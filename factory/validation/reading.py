"""A data set's observations at some sites."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64
from factory.core.calendar import overlap
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.io.observations.quality import QualityRules, RuleError, holds
from factory.io.observations.reading import read_observations
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.methods.neighbours import Neighbours, NeighbourTree
from factory.methods.temporal_matching import (
    hourly_means,
    order_by_point_and_time,
    temporal_collocation,
)
from factory.validation.datasets import Dataset
from factory.validation.places import Links, Sites

MASK = "mask {}"


@dataclass(frozen=True)
class DatasetAtSites:
    """A data set's observations, by site and time. `counts` says why `sm` is NaN where it is."""

    dataset: Dataset
    observations: Observations
    distance_km: Float64
    counts: DropCounts

    def at(self, times: Float64, column: str = "sm") -> Float32:
        return temporal_collocation(self.observations, column, times, self.dataset.window_days)


def read_at_sites(
    dataset: Dataset, sites: Sites, links: Links | None, km: Float64, days: range
) -> DatasetAtSites:
    counts, km, days = DropCounts(), km.copy(), overlap(days, dataset.sensor.period.days)
    extras = (*dataset.extras, *(mask.variable for mask in dataset.masks.values()))
    rules, parts = QualityRules(dataset.sensor, extras=extras, layers=dataset.settings.layers), []
    visits = _linked(dataset, links) if links else _searched(dataset, sites, km)
    for file, site, index, weight in visits:
        for batch in read_observations(file, Neighbours.numbered(index), rules, counts):
            try:
                part = _for_scoring(batch, dataset).with_columns(point=site[batch.point])
            except RuleError as error:
                raise file.file.error(str(error)) from None
            if dataset.settings.combine:
                part = part.with_columns(weight=weight[batch.point].astype(np.float32))
            inside = (batch.time >= days.start) & (batch.time < days.stop)
            counts.drop("outside the period", np.isfinite(part.sm[~inside]).sum())
            parts.append(part if inside.all() else part.take(inside))
    found = Observations.concatenate(parts)
    if not parts:
        found = found.with_columns(**{MASK.format(reason): found.sm for reason in dataset.masks})
    found = found.take(order_by_point_and_time(found.point, found.time))
    if dataset.settings.combine and parts:
        found = hourly_means(found, found.columns["weight"], dataset.settings.combine == "profile")
    return DatasetAtSites(dataset, found, km, counts)


def _for_scoring(batch: Observations, dataset: Dataset) -> Observations:
    """The valid soil moisture, the extra variables, and each mask as 1, 0 or NaN."""
    columns: dict[str, Array] = {"sm": np.where(batch.is_valid, batch.sm, np.nan)}
    for reason, mask in dataset.masks.items():
        values = batch.variable(mask.variable)
        known = True if values.dtype.kind == "S" else ~np.isnan(values)
        columns[MASK.format(reason)] = np.where(known, holds(mask, batch), np.nan)
    single = Observations(columns).with_variables({k: batch.variable(k) for k in dataset.extras})
    columns = {name: column.astype(np.float32) for name, column in single.columns.items()}
    return Observations(columns | {"time": batch.time})


_Visit = tuple[SensorFile, Int64, Int64, Float64]


def _linked(dataset: Dataset, links: Links) -> Iterator[_Visit]:
    for file in np.unique(links.file):
        own = links.file == file
        with open_sensor_file(dataset.root, dataset.files[file], dataset.sensor) as source:
            yield source, links.row[own], links.index[own], links.weight[own]


def _searched(dataset: Dataset, sites: Sites, km: Float64) -> Iterator[_Visit]:
    """Images, of which one grid is searched once. `km` takes the least distance."""
    searched: tuple[Array, ...] = ()
    for file in dataset.files:
        with open_sensor_file(dataset.root, file, dataset.sensor) as source:
            axes = source.space.axes
            if not (searched and all(map(np.array_equal, axes, searched))):
                finder, searched = NeighbourTree(*source.coordinates), axes
                nearest, distance = finder(sites.lat, sites.lon, dataset.radius_km)
                row = np.flatnonzero((nearest >= 0) & (sites.status == 0))
                np.fmin(km, distance, out=km)
            yield source, row, nearest[row], np.ones(row.size)
