"""Anomalies: a record less its mean annual cycle."""

from collections.abc import Iterator

import numpy as np

from factory.core.arrays import Array
from factory.core.calendar import overlap
from factory.core.counts import DropCounts
from factory.core.parameters import Parameters, parameter
from factory.core.series import DailySeries, Flag, digits
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.node import Node
from factory.engine.step import FittedStep
from factory.engine.timeline import days_of
from factory.errors import Fault
from factory.methods.seasonality import on_days, seasonality
from factory.spec.base import describe_days
from factory.spec.product import Product


class Climatology(Parameters):
    """The mean annual cycle of the baseline period."""

    baseline: Array = parameter("mean of the record on each day of a leap year", "day_of_year")


class SubtractClimatology(FittedStep):
    """Makes anomalies. The fitting window is the baseline period."""

    smoothing_days: int

    def fit(self, source: DailySeries) -> Climatology:
        return Climatology(baseline=seasonality(source.sm, source.days, self.smoothing_days))

    def apply(self, source: DailySeries, fitted: Climatology, counts: DropCounts) -> DailySeries:
        usual = on_days(fitted.baseline, source.days)
        unknown = source.has_value & np.isnan(usual)
        source = source.without(unknown, Flag.UNRELIABLE, "no baseline that day", counts)
        return source.with_values(source.sm - usual)

    def describe(self) -> str:
        return f"less the mean annual cycle, smoothed over {self.smoothing_days} days"

    def explain(
        self, source: DailySeries, fitted: Climatology, result: DailySeries, day: int
    ) -> Iterator[str]:
        if before := source.on(day):
            usual = on_days(fitted.baseline, range(day, day + 1))[0, 0]
            yield f"anomaly: {before} - {digits(usual)} = {result.on(day)}"


def add(graph: Graph, product: Product, source: str) -> str:
    name, anomaly = product.name, product.anomaly
    if anomaly is None:
        return source
    step = SubtractClimatology(window=anomaly.baseline, smoothing_days=anomaly.smoothing_days)
    node = Node(step, {"source": source}, title="Subtracting the baseline")
    return graph.add_fitted(f"anomaly.{name}", node, f"baseline.{name}", f"baseline_{name}")


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    for name, product in check.recipe.products.items():
        days, anomaly = days_of(check.recipe, product.record), product.anomaly
        if days and anomaly and not overlap(check.recipe.days_of(anomaly.baseline), days):
            problem = f"it holds no day of the record ({describe_days(days)})."
            yield Fault(f"products.{name}.anomaly.baseline", problem, "Move it.")
