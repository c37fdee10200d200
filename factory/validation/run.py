"""All comparisons of a study, a few hundred neighbouring locations at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from factory.core.arrays import Array, Float64, Int64
from factory.core.grid import CCI_GRID, Grid, Pixels, in_box
from factory.engine.executor import Executor
from factory.io import masks
from factory.io.read.maps import map_at
from factory.methods.temporal_matching import packed
from factory.validation import indirect, stability
from factory.validation.agreement import Agreement
from factory.validation.datasets import Pair, Study
from factory.validation.matching import Matched, Observed, match, observed, on_common_days
from factory.validation.places import Links, Places, Sites
from factory.validation.reading import DatasetAtSites, read_at_sites
from factory.validation.results import (
    Column,
    Example,
    Key,
    OnCommonDays,
    Outcome,
    Status,
    headline_keys,
)

# Every task opens all images of a data set, so with images the tasks are larger.
_SITES_AT_ONCE, _SITES_WITH_IMAGES = 200, 2000


@dataclass(frozen=True)
class Comparison:
    """A pair's scores at its sites. `elsewhere` counts those beyond the region, or empty at sea."""

    pair: Pair
    sites: Sites
    elsewhere: int
    outcome: Outcome


def compare(study: Study, executor: Executor) -> list[Comparison]:
    executor.get_ready(_load_kernels)
    places = {name: Places(dataset, executor) for name, dataset in study.datasets.items()}
    chosen = {pair.origin: _choose(places[pair.origin].sites, study) for pair in study.pairs}
    tasks = [task for origin, own in chosen.items() for task in _tasks(study, origin, places, *own)]
    done = executor.map("validate", tasks)
    comparisons = []
    for pair in study.pairs:
        _, sites = chosen[pair.origin]
        outcome = Outcome.joined([outcomes[pair] for outcomes in done if pair in outcomes])
        outcome.warnings.update(*(own.warnings for own in places.values()))
        if outcome.columns and not study.datasets[pair.origin].is_stations:
            sites = _without_empty_sea(sites, outcome, study.grid)
        elsewhere = places[pair.origin].sites.lat.size - sites.lat.size
        comparisons.append(Comparison(pair, sites, elsewhere, outcome))
    return comparisons


def _load_kernels() -> None:
    packed(np.ones((1, 1), bool), np.zeros((1, 1), np.float32))


def _without_empty_sea(sites: Sites, outcome: Outcome, grid: Grid) -> Sites:
    status = next(iter(outcome.columns.values())).status
    empty = np.isin(status, (Status.NO_NEIGHBOUR, Status.NO_OBSERVATIONS))
    listed = ~empty | masks.is_land(Pixels(grid, grid.point_at(sites.lat, sites.lon)))
    outcome.keep(listed)
    return sites.take(listed)


def _choose(sites: Sites, study: Study) -> tuple[Int64, Sites]:
    """The sites in the region, cell by cell, with those outside the committed area marked."""
    lat, lon = np.nan_to_num(sites.lat), np.nan_to_num(sites.lon)
    rows = np.flatnonzero(in_box(lat, lon, study.box) | np.isnan(sites.lat))
    cells = CCI_GRID.cell_of(CCI_GRID.point_at(lat[rows], lon[rows]))
    rows = rows[np.argsort(cells, kind="stable")]
    sites, lat, lon = sites.take(rows), lat[rows], lon[rows]
    if area := study.protocol.committed_area:
        if isinstance(area, tuple):
            inside = in_box(lat, lon, area)
        else:
            inside = map_at(study.root, area, lat, lon)[:, 0] > 0
        sites.status[~inside] = Status.OUTSIDE_AREA.value
    return rows, sites


def _tasks(
    study: Study, origin: str, places: Mapping[str, Places], rows: Int64, sites: Sites
) -> Iterator["_Task"]:
    protocol, pairs = study.protocol, tuple(p for p in study.pairs if p.origin == origin)
    names = {name for pair in pairs for name in (pair.dataset, pair.reference, pair.third)}
    names |= {name for pair in pairs for name in pair.rivals}
    names |= {mask.dataset for mask in protocol.masks.values()}
    names |= {name for name, dataset in study.datasets.items() if dataset.extras}
    datasets = {name: dataset for name, dataset in study.datasets.items() if name in names}
    series = all(dataset.sensor.source.is_series for dataset in datasets.values())
    size = _SITES_AT_ONCE if series else _SITES_WITH_IMAGES
    for start in range(0, rows.size, size):
        own = sites.take(slice(start, start + size))
        found = {name: places[name].near(own) for name in datasets}
        if links := places[origin].links(np.where(own.status == 0, rows[start : start + size], -1)):
            found[origin] = links, np.zeros(own.lat.size)
        yield _Task(replace(study, datasets=datasets, pairs=pairs), own, found)


@dataclass(frozen=True)
class _Task:
    study: Study
    sites: Sites
    found: Mapping[str, tuple[Links | None, Float64]]

    def __call__(self) -> dict[Pair, Outcome]:
        study = self.study
        reads = {
            name: read_at_sites(dataset, self.sites, *self.found[name], study.days)
            for name, dataset in study.datasets.items()
        }
        seen = cache(lambda name: observed(name, reads, study))
        outcomes, warnings = {}, {text for own in reads.values() for text in own.warnings}
        for pair in study.pairs:
            lead = seen(pair.dataset)
            matched = match(pair, lead, reads, self.sites)
            agreement = self._agreement(pair, matched, lead.days)
            columns = dict(agreement.by_season()) | dict(self._scores(pair, lead, matched, reads))
            if pair.third and pair.third == study.protocol.model:
                units = {study.datasets[name].units for name in (pair.dataset, pair.reference)}
                sides, model = (lead, seen(pair.reference)), reads[pair.third]
                key, columns[key] = indirect.transfer_bias(
                    sides, model, matched.status, study.protocol.min_samples, len(units) == 1
                )
            by_advisory = dict(agreement.by_advisory(study.datasets[pair.dataset].advisories))
            by_rival: dict[tuple[str, Key], OnCommonDays] = {}
            for rival in pair.rivals:
                other = replace(pair, dataset=rival, third=None)
                theirs = match(other, seen(rival), reads, self.sites)
                by_rival |= self._on_common_days(pair, matched, other, theirs, lead.days)
            example = self._example(matched)
            outcomes[pair] = Outcome(
                columns, by_rival, by_advisory, matched.funnel, example, warnings
            )
        return outcomes

    def _agreement(self, pair: Pair, matched: Matched, days: range) -> Agreement:
        own, other = (self.study.datasets[name].units for name in (pair.dataset, pair.reference))
        return Agreement(matched, days, self.study.protocol, own == other)

    def _on_common_days(
        self, pair: Pair, matched: Matched, other: Pair, theirs: Matched, days: range
    ) -> dict[tuple[str, Key], OnCommonDays]:
        """The headline scores of two data sets against one reference, but for the collocation."""
        matched, theirs = on_common_days(matched, theirs, days)
        own, rival = self._agreement(pair, matched, days), self._agreement(other, theirs, days)
        count, found = np.isfinite(matched.x).sum(axis=1, dtype=np.int32), {}
        for key in headline_keys(self.study.protocol):
            if not key.metric.startswith("tc_"):
                both = np.array([own.jackknifed(key), rival.jackknifed(key)])
                both[..., (matched.status > 0) | ~np.isfinite(both).all(axis=(0, 1))] = np.nan
                found[other.dataset, key] = OnCommonDays(both[0], both[1], count)
        return found

    def _scores(
        self, pair: Pair, lead: Observed, matched: Matched, reads: Mapping[str, DatasetAtSites]
    ) -> Iterator[tuple[Key, Column]]:
        protocol, own, other = self.study.protocol, reads[pair.dataset], reads[pair.reference]
        km = (other if pair.origin == pair.dataset else own).distance_km
        placed = np.where(matched.status > Status.NO_NEIGHBOUR, 0, matched.status)
        yield Key("raw", "all", "distance_km"), Column.of(km, np.isfinite(km), placed, {})
        if protocol.r_metric:
            yield from indirect.r_metrics(lead, reads, placed, protocol.r_metric, protocol)
        if protocol.stability and pair.reference == protocol.model:
            kept = self.study.trend_kept.get(own.dataset.settings.sensor or pair.dataset, np.nan)
            yield from stability.trends(lead, matched, placed, protocol.stability, kept)
            yield from stability.breaks(matched, lead.days, own.dataset.changes, protocol.stability)

    def _example(self, matched: Matched) -> Example | None:
        """The location with the most pairs."""
        counts = np.count_nonzero(~np.isnan(matched.x), axis=1)
        row, n = int(counts.argmax()), counts.max()
        series: list[Array] = [v[row, :n].copy() for v in (matched.time, matched.x, matched.y)]
        return Example(self.sites.label(row), *series) if n else None
