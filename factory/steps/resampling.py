"""Resampling: which locations a pixel takes, and which times a day takes.

By default, the nearest location and the time nearest 00:00 UTC: SVR 8.3, CECR 9.1.
"""

from typing import Literal

from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.observations import Observations
from factory.core.series import DailySeries
from factory.engine.graph import Graph
from factory.engine.ingest import Ingest
from factory.engine.node import Node
from factory.engine.step import Resampler
from factory.io.observations.quality import QualityRules
from factory.methods.neighbours import Neighbours, nearest_neighbours, neighbours_within
from factory.methods.resampling import (
    NOT_BEST,
    NOT_NEAREST,
    best_of_each,
    nearest_to_midnight,
    to_daily_series,
)
from factory.spec.base import describe_days
from factory.spec.sensor import BOUNDS
from factory.steps.footprint import AverageObservations


class ResampleNearest(Resampler):
    """Nearest-neighbour resampling in space and in time."""

    days: range

    drop_reason = NOT_NEAREST
    uses_origin = False

    def search(self, pixels: Pixels, lat: Array, lon: Array) -> Neighbours:
        return nearest_neighbours(pixels, lat, lon, self.radius_km)

    def thin(self, observations: Observations, counts: DropCounts) -> Observations:
        return nearest_to_midnight(observations, counts)

    def apply(self, observations: Observations, pixels: Pixels, counts: DropCounts) -> DailySeries:
        series = to_daily_series(observations, pixels, self.days)
        counts.note("pixels without a valid observation", (~series.has_value.any(axis=1)).sum())
        return series

    def describe(self) -> str:
        return f"nearest within {self.radius_km:.1f} km, daily, {describe_days(self.days)}"


class ResampleSeveral(ResampleNearest):
    """Resampling that looks at more than one location, or keeps more than one pass of a day."""

    locations: Literal["nearest", "nearest_valid", "footprint"]
    each_pass: bool

    drop_reason = NOT_BEST
    uses_origin = True

    @property
    def keeps_several(self) -> bool:
        """Whether a day can be left with several observations, which are then averaged."""
        return self.each_pass or self.locations == "footprint"

    def search(self, pixels: Pixels, lat: Array, lon: Array) -> Neighbours:
        if self.locations == "nearest":
            return super().search(pixels, lat, lon)
        return neighbours_within(pixels, lat, lon, self.radius_km)

    def thin(self, observations: Observations, counts: DropCounts) -> Observations:
        return best_of_each(observations, self.locations == "footprint", self.each_pass, counts)

    def describe(self) -> str:
        return super().describe().replace("nearest", "nearest valid")


def add(graph: Graph, key: str) -> str:
    recipe, name, observations = graph.recipe, f"resample.{key}", add_ingest(graph, key)
    resampler, sensor = _resampler(graph, key), recipe.sensors[key]
    if not (isinstance(resampler, ResampleSeveral) and resampler.keeps_several):
        return graph.add(name, resampler, observations=observations)
    step = AverageObservations(
        window=recipe.resampling.window,
        radius_km=resampler.radius_km,
        min_samples=recipe.resampling.min_samples,
        days=resampler.days,
    )
    title, bounds = f"Averaging the observations of {sensor.name}", BOUNDS[sensor.measures]
    node = Node(step, {"observations": observations}, title=title, bounds=bounds)
    return graph.add_fitted(name, node, f"standardise.{key}", f"resampling_{key}")


def add_ingest(graph: Graph, key: str) -> str:
    recipe, sensor = graph.recipe, graph.recipe.sensors[key]
    extras = tuple(sorted({m.variable for m in recipe.maps.values() if m.sensor == key}))
    bands = {band: recipe.band_bit(band) or 0 for band in sensor.bands}
    rules = QualityRules(sensor, recipe.sensor_bits()[key], bands, graph.days_of(key), extras)
    resampler, skip = _resampler(graph, key), recipe.bad_files == "skip"
    step = Ingest(sensor=key, rules=rules, resampler=resampler, skip_bad_files=skip)
    return graph.add(f"ingest.{key}", step)


def _resampler(graph: Graph, key: str) -> ResampleNearest:
    # A finer pixel is no finer footprint, so only a coarser grid changes the radius.
    grid, width_km = graph.recipe.pixel_grid, graph.recipe.sensors[key].spacing_km
    if grid.step > CCI_GRID.step:
        width_km = max(width_km, grid.pixel_width_km)
    settings, days = graph.recipe.resampling, graph.days_of(key)
    radius_km, each_pass = settings.radius_pixels * width_km, settings.passes == "all"
    is_satellite = graph.recipe.sensors[key].kind in ("active", "passive")
    if is_satellite and (each_pass or settings.method != "nearest"):
        return ResampleSeveral(
            radius_km=radius_km, days=days, locations=settings.method, each_pass=each_pass
        )
    return ResampleNearest(radius_km=radius_km, days=days)
