"""The chain of one pixel, wired from the recipe alone.

Whatever is fitted is compared with what the build stored, and the stored figures are then used.
So the rounding in a fit cannot grow on its way to the products, and no tolerance need allow for it.
"""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, get_args

import numpy as np

from factory.conformance.reference import (
    breaks,
    collocation,
    declared,
    footprint,
    merging,
    resampling,
    scaling,
    stored,
)
from factory.conformance.reference.comparison import Comparer
from factory.conformance.reference.declared import Pixel, Values, as_tuple, common, days_in
from factory.conformance.reference.reading import SampleTable
from factory.conformance.reference.scaling import Fitted
from factory.conformance.reference.series import FLOAT32, PixelSeries, Thresholds
from factory.spec.chain import ClassicMerging, Fitting, Scaling, WeightedMerging
from factory.spec.recipe import Recipe

SCALING_METHODS = get_args(Fitting.model_fields["method"].annotation)
OWN_METHODS = (*SCALING_METHODS, "adjust_breaks")


@dataclass
class Recomputed:
    """A step's result. `sources` are the steps whose values it passes on or drops."""

    series: PixelSeries | None = None
    sources: Sequence[str] = ()
    dropped: Counter[str] | None = None


class FurtherStep(Protocol):
    """Computes a listed step that is not the reference's own, and compares what it fits."""

    def __call__(
        self, chain: "PixelChain", name: str, entry: dict[str, Any], source: str, full_scale: float
    ) -> Recomputed: ...


@dataclass
class PixelChain:
    """The steps of one pixel, under the names that the manifest gives them, in running order.

    `folder` is the build, or None if it has not written the pixel. An extension fits nothing.
    """

    recipe: Recipe
    pixel: Pixel
    days: range
    samples: Mapping[str, SampleTable]
    folder: Path | None
    statistics: Mapping[str, Any]
    further_step: FurtherStep
    merge_by_weight: Callable[["PixelChain", str, WeightedMerging], Recomputed]
    thresholds: Thresholds = field(default_factory=Thresholds)
    comparer: Comparer = field(default_factory=Comparer)
    steps: dict[str, Recomputed] = field(default_factory=dict)
    observations: dict[str, SampleTable] = field(default_factory=dict)
    statistic_inputs: dict[str, Any] = field(default_factory=dict)
    _known: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> PixelSeries:
        series = self.steps[name].series
        assert series is not None
        return series

    def once(self, name: str, compute: Callable[[], Any]) -> Any:
        if name not in self._known:
            self._known[name] = compute()
        return self._known[name]

    def _step(self, name: str, compute: Callable[[], Recomputed]) -> str:
        if name not in self.steps:
            self.steps[name] = compute()
        return name

    def blank(self, name: str) -> PixelSeries:
        span = common(declared.span_of(self.recipe, name), self.days)
        return PixelSeries.blank(np.arange(self.days.start, self.days.stop), span)

    def fitted(self, name: str, folder: str, fit: Callable[[], Fitted] | None) -> Fitted:
        """Some parameters as stored, once compared with a new fit if there is a way to make one."""
        found = self._stored(folder)
        if fit is None or self.recipe.extend:
            self.steps[name] = Recomputed()
            return found
        return self._adopted(name, found, fit())

    def _stored(self, folder: str) -> Fitted:
        if self.folder is None:
            return {}
        return stored.in_cell_file(self.folder / "parameters" / folder, self.pixel)

    def _map(self, name: str, compute: Callable[[], Any]) -> Any:
        def value() -> Any:
            gpi, per_cell = np.array([self.pixel.gpi]), self.pixel.per_cell
            values = stored.in_map(self.folder, name, gpi, per_cell) if self.folder else None
            found = {} if values is None else {name: values[0]}
            if self.recipe.extend:
                self.steps[f"map.{name}"] = Recomputed()
                return found[name]
            own = self._adopted(f"map.{name}", found, {name: compute()})[name]
            self.statistic_inputs[name] = own
            return own

        return self.once(f"map.{name}", value)

    def _adopted(self, name: str, found: Fitted, due: Fitted) -> Fitted:
        self.steps[name], before = Recomputed(), len(self.comparer.differences)
        for variable in due | found if self.folder else ():
            own = found.get(variable), due.get(variable)
            if own[0] is not None or variable != "annual_snr_db":  # format 1 did not store it
                self.comparer.compare("parameters", name, variable, self.pixel, *own)
        return due | found if len(self.comparer.differences) == before else due

    # Sensors and records

    def _observed(self, key: str) -> SampleTable:
        if key not in self.observations:
            table, span = self.samples[key], self.blank(key).span
            table = table and resampling.judged(self.recipe, key, table, span, self.thresholds)
            self.observations[key] = table
            self.steps[f"ingest.{key}"] = Recomputed(dropped=resampling.drops(table))
        return self.observations[key]

    def _resampled(self, key: str) -> Recomputed:
        blank, table, sources = self.blank(key), self._observed(key), [f"ingest.{key}"]
        if not declared.is_averaged(how := declared.resampling_of(self.recipe, key)):
            return Recomputed(
                resampling.daily_series(table, blank.day, blank.span), sources, Counter()
            )
        taken, radius_km = resampling.taken(table), declared.radius_km(self.recipe, key)

        def fit() -> Fitted:
            width = np.size(self._stored(f"resampling_{key}").get("mean", 0))
            return footprint.fit(taken, days_in(how.window), radius_km, how.min_samples, width)

        fitted = self.fitted(f"standardise.{key}", f"resampling_{key}", fit)
        scale = declared.full_scale(self.recipe.sensors[key])
        return Recomputed(
            blank, sources, footprint.daily_means(taken, fitted, radius_km, scale, blank)
        )

    def series(self, name: str) -> str:
        """The step that ends a sensor or a record, before its own scaling."""
        how = self.recipe.merging
        if name in self.recipe.sensors:
            source = self._step(f"resample.{name}", lambda: self._resampled(name))
        elif isinstance(how, ClassicMerging) and name == "combined":
            source = self._step("blend", lambda: self._blend(how))
        elif isinstance(how, WeightedMerging) and name in ("combined", how.active, how.passive):
            source = self._step(f"merge.{name}", lambda: self.merge_by_weight(self, name, how))
        else:
            source = self._step(f"merge.{name}", lambda: self._by_priority(name))
        return self.listed(f"steps.{name}", self.recipe.steps.get(name, ()), name, source)

    def scaled(self, name: str) -> str:
        if (how := self.recipe.scaling.get(name)) is None:
            return self.series(name)
        return self.scale(name, self.series(name), as_tuple(how.reference), how)

    def _full_scale(self, name: str, scaled: bool = True) -> float:
        """The greatest possible value of a sensor or a record, after or before its own scaling."""
        recipe = self.recipe
        if scaled and name in recipe.scaling:
            return self._full_scale(as_tuple(recipe.scaling[name].reference)[0])
        if name in recipe.sensors:
            return declared.full_scale(recipe.sensors[name])
        if name in recipe.periods:
            return self._full_scale(recipe.periods[name][0].use[0])
        how = recipe.merging
        return self._full_scale(
            how.passive if isinstance(how, ClassicMerging) else self.climatology
        )

    def listed(self, key: str, entries: Sequence[dict[str, Any]], record: str, source: str) -> str:
        for index, entry in enumerate(entries):
            if (name := f"{key}.{index}.{entry['method']}") not in self.steps:
                if entry["method"] in SCALING_METHODS:
                    how = Scaling.model_validate_json(json.dumps(entry))
                    self.steps[name] = self._rescaled(name, source, as_tuple(how.reference), how)
                elif entry["method"] == "adjust_breaks":
                    scale = self._full_scale(record, scaled=False)
                    series = breaks.adjust_breaks(self, name, entry, record, self[source], scale)
                    self.steps[name] = Recomputed(series, [source], Counter())
                else:
                    scale = self._full_scale(record, scaled=False)
                    self.steps[name] = self.further_step(self, name, entry, source, scale)
            source = name
        return source

    def scale(
        self, name: str, source: str, references: Sequence[str], how: Fitting, fitted_on: str = ""
    ) -> str:
        """The step that scales `source`, by its own curve or by that of the step `fitted_on`."""
        return self._step(
            f"scale.{name}", lambda: self._rescaled(name, source, references, how, fitted_on)
        )

    def _rescaled(
        self, name: str, source: str, references: Sequence[str], how: Fitting, fitted_on: str = ""
    ) -> Recomputed:
        def fit() -> Fitted:
            each = [self[self.scaled(other)] for other in references]
            reference = PixelSeries.blank(each[0].day, declared.outer(own.span for own in each))
            merging.by_priority([(own, own.within(own.span)) for own in each], reference)
            bridge = self[self.scaled(how.bridge)] if how.bridge else None
            return scaling.fit(self[fitted_on or source], reference, how, bridge, scale)

        scale = self._full_scale(references[0])
        fitted = self.fitted(f"fit.{name}", name, fit)
        series, dropped = scaling.apply(self[source], fitted, how, scale, self.thresholds)
        return Recomputed(series, [source], dropped)

    # Merging

    def in_force(self, record: str) -> list[tuple[str, Values]]:
        """The sensor and the days of each entry of a table that holds this pixel's latitude."""
        blank, table = self.blank(record), declared.table_of(self.recipe, record)
        here = [
            entry for entry in table if entry.latitudes[0] <= self.pixel.lat < entry.latitudes[1]
        ]
        return [(entry.sensor, blank.within(entry.days)) for entry in here]

    def not_admitted(self, record: str, sources: Mapping[str, str]) -> Counter[str]:
        count, in_force = 0, self.in_force(record)
        for key, source in sources.items():
            admitted = np.any([days for sensor, days in in_force if sensor == key], axis=0)
            count += np.sum(self[source].present & ~admitted)
        return Counter({"not in the table there and then": count})

    def _by_priority(self, record: str) -> Recomputed:
        sources = {key: self.scaled(key) for key in declared.members(self.recipe, record)}
        inputs = [(self[sources[key]], days) for key, days in self.in_force(record)]
        dropped = merging.by_priority(inputs, merged := self.blank(record))
        return Recomputed(merged, [*sources.values()], dropped + self.not_admitted(record, sources))

    def mean_map(self, name: str) -> Any:
        def mean() -> np.float32:
            own = self.recipe.maps[name]
            if not (table := resampling.taken(self._observed(own.sensor))):
                return np.float32(np.nan)
            days, values = days_in(own.window), table[own.variable].astype(np.float32)
            used = np.isfinite(values) & (table["@day"] >= days.start) & (table["@day"] < days.stop)
            return np.float32(values[used].sum(dtype=float) / used.sum())

        return self._map(name, mean)

    def _blend(self, how: ClassicMerging) -> Recomputed:
        sources = [self.scaled(how.active), self.scaled(how.passive)]
        active, passive = (self[source] for source in sources)

        def correlation() -> np.float32:
            in_window = np.where(active.within(days_in(how.window)), active.sm, np.nan)
            return np.float32(collocation.correlation(in_window, passive.sm, how.min_samples)[0])

        def zone() -> int:
            r, vod = float(self._map("correlation", correlation)), float(self.mean_map("vod"))
            self.steps["vod_threshold"] = Recomputed()
            if self.thresholds.above(r, how.min_correlation, FLOAT32):
                return merging.TRANSITION
            sparse = self.thresholds.below(vod, self.statistics["vod_threshold"], FLOAT32 * vod)
            return merging.PASSIVE if sparse else merging.ACTIVE

        def running(record: str) -> Values:
            return np.asarray(
                np.any([active.within(range(0)), *(days for _, days in self.in_force(record))], 0)
            )

        records = (active, running(how.active)), (passive, running(how.passive))
        series, dropped = merging.blend(*records, self._map("zone", zone), self.recipe.masks.frozen)
        return Recomputed(series, sources, dropped)

    @property
    def model(self) -> str:
        models = (key for key, sensor in self.recipe.sensors.items() if sensor.kind == "model")
        return getattr(self.recipe.merging, "model", None) or next(models)

    @property
    def climatology(self) -> str:
        """The series to which weighted merging scales its sensors."""
        return getattr(self.recipe.merging, "reference", None) or self.model
