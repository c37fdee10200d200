"""The classic blend: the active record, the passive one or their mean, by zone. SVR 8.6."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from factory.core.arrays import Bool
from factory.core.calendar import hull, overlap
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.parameters import PixelMap
from factory.core.series import DailySeries, in_words
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.step import Constant, DomainStatistic, MapStep, Step
from factory.engine.timeline import SensorPeriod
from factory.errors import Fault
from factory.io.manifest import Statistic
from factory.io.write.plain import flag_attributes
from factory.methods.merging import Zone, blend, zones
from factory.methods.statistics import moments
from factory.spec.base import describe_days
from factory.spec.chain import ClassicMerging
from factory.steps.priority_merging import in_operation_on


class Correlate(MapStep):
    """The correlation of the active and the passive record."""

    window: range
    min_samples: int

    def apply(self, active: DailySeries, passive: DailySeries) -> PixelMap:
        days = overlap(overlap(active.days, passive.days), self.window)
        pairs = moments(active.during(days).sm, passive.during(days).sm)
        correlation = np.where(pairs.count >= self.min_samples, pairs.correlation, np.nan)
        return PixelMap(values=correlation.astype(np.float32))

    def attributes(self) -> dict[str, Any]:
        return {"long_name": "Correlation of the active and passive records", "units": "1"}

    def describe(self) -> str:
        return f"Pearson's r on common days, {describe_days(self.window)}"


class VodThreshold(DomainStatistic):
    """The optical depth that parts the zones: the mean of the pixels where the records agree."""

    min_correlation: float
    fallback: float

    def apply(self, correlation: PixelMap, vod: PixelMap) -> Statistic:
        agreeing = vod.values[(correlation.values > self.min_correlation) & np.isfinite(vod.values)]
        if not agreeing.size:
            basis = "the fallback: the domain has no transition zone"
            return Statistic(value=self.fallback, basis=basis)
        basis = f"the mean of {agreeing.size} transition pixels"
        return Statistic(value=float(agreeing.mean(dtype=np.float64)), basis=basis)

    def describe(self) -> str:
        return f"mean over the domain where r > {self.min_correlation}, else {self.fallback}"


class Zones(MapStep):
    """The record that each pixel takes."""

    min_correlation: float

    def apply(self, correlation: PixelMap, vod: PixelMap, threshold: float) -> PixelMap:
        return PixelMap(
            values=zones(correlation.values, vod.values, self.min_correlation, threshold)
        )

    def attributes(self) -> dict[str, Any]:
        return {"long_name": "Record taken by the blend"} | flag_attributes(Zone.__members__)

    def describe(self) -> str:
        return "passive, active or both, for each pixel"

    def explain(
        self, correlation: PixelMap, vod: PixelMap, threshold: float, result: PixelMap
    ) -> Iterator[str]:
        grounds = f"R {correlation.values[0]:.3f}, optical depth {vod.values[0]:.3f}"
        yield f"{grounds}, threshold {threshold:.3f}: the {in_words(Zone(result.values[0]))} zone"


class Blend(Step):
    """Makes the combined record from the active and the passive one."""

    active_periods: tuple[SensorPeriod, ...]
    passive_periods: tuple[SensorPeriod, ...]
    share_frozen: bool

    def apply(
        self,
        active: DailySeries,
        passive: DailySeries,
        zone: PixelMap,
        pixels: Pixels,
        counts: DropCounts,
    ) -> DailySeries:
        days = hull([active.days, passive.days])
        first, second = (
            _running(p, pixels, days) for p in (self.active_periods, self.passive_periods)
        )
        blended = blend(active, passive, zone.values, (first, second), self.share_frozen)
        counts.drop("the pixel takes the other record", blended.other_zone)
        counts.drop("averaged with the other record", blended.averaged)
        counts.drop("the other record saw frost", blended.frozen)
        for kind in Zone:
            counts.note(f"pixels in the {in_words(kind)} zone", (zone.values == kind).sum())
        return blended.series

    def describe(self) -> str:
        return "by zone, masked where either is frozen" if self.share_frozen else "by zone"

    def explain(
        self,
        active: DailySeries,
        passive: DailySeries,
        zone: PixelMap,
        result: DailySeries,
        pixels: Pixels,
        day: int,
    ) -> Iterator[str]:
        for kind, series, periods in (
            ("active", active, self.active_periods),
            ("passive", passive, self.passive_periods),
        ):
            absent = "no sensor flies, so the other stands in"
            yield f"{kind}: {series.on(day) if in_operation_on(periods, pixels, day) else absent}"
        first, second, taken = active.on(day), passive.on(day), result.on(day)
        if zone.values[0] == Zone.TRANSITION and first and second and taken:
            yield f"mean: ({first} + {second}) / 2 = {taken}"
        else:
            yield f"taken: {taken}"


def _running(periods: Sequence[SensorPeriod], pixels: Pixels, days: range) -> Bool:
    """Whether a table has a sensor in operation, as (points, days)."""
    running = np.zeros((len(pixels), len(days)), bool)
    for period in periods:
        shared = overlap(period.days, days)
        running[period.covers(pixels), shared.start - days.start : shared.stop - days.start] = True
    return running


def add(graph: Graph, merging: ClassicMerging) -> str:
    records = {"active": graph.scaled(merging.active), "passive": graph.scaled(merging.passive)}
    least, window = merging.min_correlation, graph.recipe.days_of(merging.window)
    correlate = Correlate(window=window, min_samples=merging.min_samples)
    maps = {"correlation": graph.add_map("correlation", correlate, **records)}
    maps["vod"] = graph.declared_map("vod")
    parting: Step = VodThreshold(min_correlation=least, fallback=merging.fallback_vod_threshold)
    if merging.vod_threshold is not None:
        parting = Constant(statistic=Statistic(value=merging.vod_threshold, basis="as declared"))
    maps["threshold"] = graph.add("vod_threshold", parting, **maps)
    zone = graph.add_map("zone", Zones(min_correlation=least), "Choosing the zone", **maps)
    step = Blend(
        active_periods=graph.sensor_periods(merging.active),
        passive_periods=graph.sensor_periods(merging.passive),
        share_frozen=graph.recipe.masks.frozen,
    )
    return graph.add("blend", step, "Blending", zone=zone, **records)


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    """The faults of the blend, and those that any way of making `combined` can have."""
    recipe, merging = check.recipe, check.recipe.merging
    if merging is None:
        return
    tables = {"merging.active": merging.active, "merging.passive": merging.passive}
    # Weights need only one kind of sensor, so the table of scatterometers may be left out.
    if not isinstance(merging, ClassicMerging) and merging.active == "active":
        del tables["merging.active"]
    for key, table in tables.items():
        yield from check.unknown(key, table, recipe.periods, "priority table")
    if isinstance(merging, ClassicMerging):
        yield from check.mixed_units("merging", (merging.active, merging.passive))
    if merging.active == merging.passive:
        yield Fault("merging.active", "it is also the passive table.", "Name another.")
    if "vod" not in recipe.maps:
        problem = "merging needs a map of vegetation optical depth."
        yield Fault("maps.vod", problem, "Declare it, with a radiometer's variable.")
