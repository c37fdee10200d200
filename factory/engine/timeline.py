"""When and where each series exists, as the declarations imply."""

from dataclasses import dataclass

from factory.core import grid
from factory.core.arrays import Bool, Int64
from factory.core.calendar import hull, overlap
from factory.spec.recipe import COMBINED, Recipe


@dataclass(frozen=True)
class Tenure:
    """A sensor's place in a priority table: a row, cut to the days on which the sensor exists."""

    sensor: str
    rank: int
    days: range
    latitudes: tuple[float, float]

    def covers(self, gpi: Int64) -> Bool:
        latitude = grid.latitude(gpi)
        return (latitude >= self.latitudes[0]) & (latitude < self.latitudes[1])


def tenures(recipe: Recipe, record: str) -> tuple[Tenure, ...]:
    """Of a merged record, or of both that `combined` is made from; best first within a row."""
    if record == COMBINED and recipe.merging:
        tables = (recipe.merging.active, recipe.merging.passive)
        return tuple(t for table in tables if table != COMBINED for t in tenures(recipe, table))
    return tuple(
        Tenure(key, rank, days, row.latitudes)
        for row in recipe.periods.get(record, ())
        for rank, key in enumerate(row.use)
        if key in recipe.sensors and (days := overlap(row.days, recipe.sensors[key].period.days))
    )


def days_of(recipe: Recipe, name: str) -> range:
    """From the first to the last day of a sensor or a record."""
    if name in recipe.sensors:
        return overlap(recipe.sensors[name].period.days, recipe.span)
    return hull(tenure.days for tenure in tenures(recipe, name))


def sensors_of(recipe: Recipe, record: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(tenure.sensor for tenure in tenures(recipe, record)))
