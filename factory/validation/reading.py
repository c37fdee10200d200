"""A data set's observations at some sites."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from factory.core.arrays import Array, Float32, Float64, Int64
from factory.core.calendar import overlap
from factory.core.counts import DropCounts
from factory.core.observations import Observations
from factory.core.series import source_code
from factory.io.observations.quality import QualityRules, RuleError, holds
from factory.io.observations.reading import naming_files, read_observations
from factory.io.observations.screen import screened_axes
from factory.io.observations.sensor_file import SensorFile, open_sensor_file
from factory.methods.neighbours import Candidates, Neighbours, NeighbourTree
from factory.methods.repeats import REPEATED, without_repeats
from factory.methods.temporal_matching import (
    hourly_means,
    in_time_order,
    temporal_collocation,
)
from factory.validation.datasets import Dataset
from factory.validation.places import Links, Sites

MASK, ADVISORY = "mask {}", "advisory"
_ORIGIN = ("place", "file", "source_bits")  # what tells a repeat


@dataclass(frozen=True)
class DatasetAtSites:
    """A data set's observations, by site and time. `counts` says why `sm` is NaN where it is."""

    dataset: Dataset
    observations: Observations
    distance_km: Float64
    counts: DropCounts
    warnings: frozenset[str] = frozenset()

    def at(self, times: Float64, column: str = "sm") -> Float32:
        return temporal_collocation(self.observations, column, times, self.dataset.window_days)


def read_at_sites(
    dataset: Dataset, sites: Sites, links: Links | None, km: Float64, days: range
) -> DatasetAtSites:
    counts, km, days = DropCounts(), km.copy(), overlap(days, dataset.sensor.period.days)
    search, parts, warnings = _ImageSearch(sites, dataset.radius_km, km), [], set[str]()
    for number in np.unique(links.file).tolist() if links else range(len(dataset.files)):
        with dataset.guard(dataset.files[number], warnings):
            own = DropCounts()
            with open_sensor_file(dataset.root, dataset.files[number], dataset.sensor) as file:
                chosen = links.take(links.file == number) if links else search(file, number)
                parts += list(_read_file(file, dataset, chosen, days, own))
            counts += own
    found = Observations.concatenate(parts)
    if not parts:
        names = ADVISORY, *map(MASK.format, dataset.masks)
        found = found.with_columns(**dict.fromkeys(names, found.sm))
    found = in_time_order(found)
    with naming_files(dataset.root, (file.path for file in dataset.files)):
        found = without_repeats(found, counts)
    counts.drop("repeated", counts.notes.get(REPEATED, 0))
    found = Observations({n: c for n, c in found.columns.items() if n not in _ORIGIN})
    if dataset.settings.combine and parts:
        level = found.columns["level"] if dataset.settings.combine == "profile" else None
        found = hourly_means(found, found.columns["weight"], level)
    return DatasetAtSites(dataset, found, km, counts, frozenset(warnings))


def _read_file(
    file: SensorFile, dataset: Dataset, links: Links, days: range, counts: DropCounts
) -> Iterator[Observations]:
    extras = (*dataset.extras, *(mask.variable for mask in dataset.masks.values()))
    rules = QualityRules(dataset.sensor, extras=extras, layers=dataset.settings.layers)
    for batch in read_observations(file, Neighbours.numbered(links.index), rules, counts):
        try:
            part = _for_scoring(batch, dataset).with_columns(point=links.row[batch.point])
        except RuleError as error:
            raise file.file.error(str(error)) from None
        if dataset.settings.combine:  # the probes of one site may share a position
            weight, probe = links.weight[batch.point], links.probe[batch.point]
            part = part.with_columns(weight=weight.astype("f4"), place=probe.astype("u4"))
            part = part.with_columns(level=links.level[batch.point])
        inside = (batch.time >= days.start) & (batch.time < days.stop)
        counts.drop("outside the period", np.isfinite(part.sm[~inside]).sum())
        yield part if inside.all() else part.take(inside)


def _for_scoring(batch: Observations, dataset: Dataset) -> Observations:
    """The valid soil moisture, the extra variables, the advisory bits, each mask as 1, 0 or NaN."""
    columns: dict[str, Array] = {"sm": np.where(batch.is_valid, batch.sm, np.nan)}
    if dataset.advisories:
        bits = source_code(batch.source_bits, "advisory")
        columns[ADVISORY] = np.where(batch.is_valid, bits, np.nan)
    for reason, mask in dataset.masks.items():
        values = batch.variable(mask.variable)
        known = True if values.dtype.kind == "S" else ~np.isnan(values)
        columns[MASK.format(reason)] = np.where(known, holds(mask, batch), np.nan)
    single = Observations(columns).with_variables({k: batch.variable(k) for k in dataset.extras})
    columns = {name: column.astype(np.float32) for name, column in single.columns.items()}
    return Observations(columns | {name: batch.columns[name] for name in ("time", *_ORIGIN)})


@dataclass
class _ImageSearch:
    """The nearest location of each site in images, of which one grid is searched once.

    `km` takes each site's least distance.
    """

    sites: Sites
    radius_km: float
    km: Float64
    _last: tuple[tuple[Array, Array], Int64] | None = None

    def __call__(self, file: SensorFile, number: int) -> Links:
        sites, axes = self.sites, screened_axes(file)
        same = partial(np.array_equal, equal_nan=True)
        if not (self._last and all(map(same, axes, self._last[0]))):
            own = Candidates.among(axes, lambda: (sites.lat, sites.lon))
            nearest, km = NeighbourTree(own.lat, own.lon)(sites.lat, sites.lon, self.radius_km)
            self._last = axes, np.where(nearest >= 0, own.location(nearest), -1)
            np.fmin(self.km, km, out=self.km)
        nearest = self._last[1]
        row = np.flatnonzero((nearest >= 0) & (sites.status == 0))
        return Links(row, np.full(row.size, number), nearest[row], np.ones(row.size), row, 0 * row)
