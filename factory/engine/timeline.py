"""When and where each series exists and what it measures, as the declarations imply."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from factory.core.arrays import Bool
from factory.core.calendar import hull, overlap
from factory.core.grid import Pixels
from factory.errors import Fault
from factory.spec.chain import WeightedMerging
from factory.spec.recipe import COMBINED, Recipe
from factory.spec.sensor import Quantity


@dataclass(frozen=True)
class SensorPeriod:
    """A sensor's place in a priority table: a row, cut to the days on which the sensor exists."""

    sensor: str
    label: str
    rank: int
    days: range
    latitudes: tuple[float, float]

    def covers(self, pixels: Pixels) -> Bool:
        latitude = pixels.latitude
        return (latitude >= self.latitudes[0]) & (latitude < self.latitudes[1])


def sensor_periods(recipe: Recipe, record: str) -> tuple[SensorPeriod, ...]:
    """The periods of a record, or of both that make `combined`; best first within a row."""
    if record == COMBINED and recipe.merging:
        tables = [t for t in (recipe.merging.active, recipe.merging.passive) if t != COMBINED]
        return tuple(period for table in tables for period in sensor_periods(recipe, table))
    return tuple(
        SensorPeriod(key, recipe.sensors[key].name, rank, days, row.latitudes)
        for row in recipe.periods.get(record, ())
        for rank, key in enumerate(row.use)
        if key in recipe.sensors and (days := overlap(row.days, recipe.sensors[key].period.days))
    )


def days_of(recipe: Recipe, name: str) -> range:
    """The days from the first to the last of a sensor or a record."""
    if name in recipe.sensors:
        return overlap(recipe.sensors[name].period.days, recipe.span)
    return hull(period.days for period in sensor_periods(recipe, name))


def sensors_of(recipe: Recipe, record: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(period.sensor for period in sensor_periods(recipe, record)))


def label_of(recipe: Recipe, name: str) -> str:
    """A sensor or a record as it is called in a sentence."""
    return recipe.sensors[name].name if name in recipe.sensors else f"the {name} record"


def references_behind(recipe: Recipe, name: str) -> Iterator[str]:
    """A series' reference, then that one's, and so on. A record stands for its first sensor."""
    for _ in range(len(recipe.sensors) + len(recipe.periods)):
        if name in recipe.scaling:
            name = recipe.scaling[name].references[0]
        elif name in recipe.periods:
            name = recipe.periods[name][0].use[0]
        else:
            return
        yield name


def quantity_of(recipe: Recipe, name: str, scaled: bool = True) -> Quantity | None:
    """What a series measures, before or after its own scaling; None if that cannot be told."""
    for _ in range(len(recipe.sensors) + len(recipe.periods) + 2):
        if scaled and name in recipe.scaling:
            name = recipe.scaling[name].references[0]
        elif name in recipe.sensors:
            return recipe.sensors[name].measures
        elif name in recipe.periods:
            name = recipe.periods[name][0].use[0]
        elif name == COMBINED and recipe.merging:
            name = recipe.merging.passive
            if isinstance(recipe.merging, WeightedMerging):
                name = recipe.merging.reference or recipe.merging_model or ""
        scaled = True
    return None


@dataclass(frozen=True)
class Timeline:
    """What a step can know before any work: the days and the quantity of its own and other series.

    `name` is the sensor or record that the step works on, and `key` the step's key in the recipe.
    """

    recipe: Recipe
    name: str
    key: str

    @property
    def days(self) -> range:
        return days_of(self.recipe, self.name)

    @property
    def quantity(self) -> Quantity | None:
        return quantity_of(self.recipe, self.name, scaled=False)

    def days_of(self, name: str) -> range:
        return days_of(self.recipe, name)

    def quantity_of(self, name: str) -> Quantity | None:
        return quantity_of(self.recipe, name)

    def placed(self, faults: Iterable[Fault]) -> Iterator[Fault]:
        """A step's faults, under their keys in the recipe."""
        return (replace(fault, key=f"{self.key}.{fault.key}".rstrip(".")) for fault in faults)
