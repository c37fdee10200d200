"""Ancillary maps: the mean of one of a sensor's variables in each pixel."""

from collections.abc import Iterator
from typing import Any

from factory.core.calendar import overlap
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.core.parameters import PixelMap
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.step import MapStep
from factory.errors import Fault
from factory.methods.resampling import mean_by_pixel
from factory.spec.base import describe_days
from factory.spec.chain import Map
from factory.steps import resampling


class MeanMap(MapStep):
    """Averages a variable over the observations that were taken for each day."""

    declared: Map
    days: range
    units: str

    def apply(self, observations: Observations, pixels: Pixels) -> PixelMap:
        values = observations.variable(self.declared.variable)
        return PixelMap(values=mean_by_pixel(observations, values, pixels, self.days))

    def attributes(self) -> dict[str, Any]:
        return {"long_name": self.declared.long_name, "units": self.units}

    def describe(self) -> str:
        return f"mean {self.declared.variable}, {describe_days(self.days)}"


def add(graph: Graph, name: str) -> str:
    recipe, declared = graph.recipe, graph.recipe.maps[name]
    units = recipe.sensors[declared.sensor].variables[declared.variable].units or "1"
    step = MeanMap(declared=declared, days=recipe.days_of(declared.window), units=units)
    return graph.add_map(name, step, observations=resampling.add_ingest(graph, declared.sensor))


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    recipe = check.recipe
    for name, declared in recipe.maps.items():
        key = f"maps.{name}"
        yield from check.unknown(f"{key}.sensor", declared.sensor, recipe.sensors, "sensor")
        sensor = recipe.sensors.get(declared.sensor)
        if sensor and not check.lost(f"sensors.{declared.sensor}.variables"):
            yield from check.unknown(
                f"{key}.variable", declared.variable, sensor.variables, "variable"
            )
        if sensor and not overlap(recipe.days_of(declared.window), sensor.period.days):
            yield Fault(f"{key}.window", f"it holds no day of {sensor.name}.", "Move the window.")
        if name in ("correlation", "zone", "lat", "lon"):
            yield Fault(key, f"the name {name} is already taken.", "Choose another.")
