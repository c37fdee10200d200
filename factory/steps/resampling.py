"""Resampling: each pixel takes its nearest location, and each day the time nearest 00:00 UTC.

SVR 8.3, CECR 9.1.
"""

from factory.core.arrays import Array
from factory.core.counts import DropCounts
from factory.core.grid import CCI_GRID, Pixels
from factory.core.observations import Observations
from factory.core.series import DailySeries
from factory.engine.graph import Graph
from factory.engine.ingest import Ingest
from factory.engine.step import Resampler
from factory.io.observations.quality import QualityRules
from factory.methods.neighbours import Neighbours, nearest_neighbours
from factory.methods.resampling import NOT_NEAREST, nearest_to_midnight, to_daily_series
from factory.spec.base import describe_days


class ResampleNearest(Resampler):
    """Nearest-neighbour resampling in space and in time."""

    days: range

    drop_reason = NOT_NEAREST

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


def add(graph: Graph, key: str) -> str:
    return graph.add(f"resample.{key}", _resampler(graph, key), observations=add_ingest(graph, key))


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
    radius_km = graph.recipe.resampling.radius_pixels * width_km
    return ResampleNearest(radius_km=radius_km, days=graph.days_of(key))
