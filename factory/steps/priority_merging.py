"""Merging by priority: each day takes the best sensor that has a value. SVR 8.5."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from factory.core.calendar import overlap
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.series import DailySeries
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.engine.timeline import SensorPeriod, label_of, sensors_of
from factory.errors import Fault
from factory.methods.merging import MergeInput, by_priority
from factory.spec.base import describe_days
from factory.spec.recipe import COMBINED


class MergeByPriority(Step):
    """Makes a record from a priority table."""

    periods: tuple[SensorPeriod, ...]
    days: range

    def apply(
        self, sensors: Mapping[str, DailySeries], pixels: Pixels, counts: DropCounts
    ) -> DailySeries:
        inputs = merge_inputs(sensors, self.periods, pixels, counts)
        return by_priority(inputs, len(pixels), self.days, counts)

    def describe(self) -> str:
        return f"by priority, {describe_days(self.days)}"

    def explain(
        self, sensors: Mapping[str, DailySeries], result: DailySeries, pixels: Pixels, day: int
    ) -> Iterator[str]:
        if row := in_operation_on(self.periods, pixels, day):
            for rank, period in enumerate(row, 1):
                yield f"{rank}. {period.label}: {sensors[period.sensor].on(day)}"
            yield f"the first value, unless frost comes before it: {result.on(day)}"


def merge_inputs(
    sensors: Mapping[str, DailySeries],
    periods: Sequence[SensorPeriod],
    pixels: Pixels,
    counts: DropCounts,
) -> list[MergeInput]:
    """Each period's series where the table admits it. The values that none admits are counted."""
    for key, series in sensors.items():
        left = series.has_value
        for period in (period for period in periods if period.sensor == key):
            days = overlap(period.days, series.days)
            start = days.start - series.first_day
            left[period.covers(pixels), start : start + len(days)] = False
        counts.drop("not in the table there and then", np.count_nonzero(left))
    return [MergeInput(sensors[p.sensor], p.days, p.covers(pixels)) for p in periods]


def in_operation_on(
    periods: Sequence[SensorPeriod], pixels: Pixels, day: int
) -> list[SensorPeriod]:
    """The periods that hold the first pixel on one day."""
    return [period for period in periods if day in period.days and period.covers(pixels)[0]]


def add(graph: Graph, record: str) -> str:
    step = MergeByPriority(periods=graph.sensor_periods(record), days=graph.days_of(record))
    sensors = {key: graph.scaled(key) for key in sensors_of(graph.recipe, record)}
    title = f"Merging {label_of(graph.recipe, record)} by priority"
    return graph.add(f"merge.{record}", step, title, sensors=sensors)


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    recipe = check.recipe
    for name in {*recipe.sensors, *recipe.periods} & {
        COMBINED
    } | recipe.sensors.keys() & recipe.periods.keys():
        key = f"periods.{name}" if name in recipe.periods else f"sensors.{name}"
        yield Fault(key, f"the name {name} is already taken.", "Choose another.")
    for name, table in recipe.periods.items():
        for index, row in enumerate(table):
            for key in row.use:
                yield from _member_faults(check, f"periods.{name}.{index}.use", key, row.days)
        for (i, first), (j, second) in combinations(enumerate(table), 2):
            south, north = zip(first.latitudes, second.latitudes, strict=True)
            if (shared := overlap(first.days, second.days)) and max(south) < min(north):
                problem = f"it overlaps row {i} on {describe_days(shared)}."
                remedy = "Give each day and latitude one row, and list its sensors in `use`."
                yield Fault(f"periods.{name}.{j}", problem, remedy)
        yield from check.mixed_units(f"periods.{name}", [k for row in table for k in row.use])


def _member_faults(check: RecipeCheck, key: str, name: str, days: range) -> Iterator[Fault]:
    yield from check.unknown(key, name, check.recipe.sensors, "sensor")
    if (sensor := check.recipe.sensors.get(name)) is None:
        return
    if sensor.kind in ("model", "station"):
        yield Fault(key, f"{sensor.name} is a {sensor.kind}.", "Use it as a reference only.")
    if not overlap(days, sensor.period.days):
        problem = f"{sensor.name} has no day in this row ({describe_days(days)})."
        yield Fault(key, problem, f"Change the row, or sensors.{name}.period.")
