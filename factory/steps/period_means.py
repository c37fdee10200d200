"""Dekadal and monthly means."""

from collections.abc import Iterator

from factory.core.calendar import periods
from factory.core.series import DailySeries, ProductLayers
from factory.engine import scope
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.methods.derived import period_means
from factory.spec.base import describe_days
from factory.spec.product import Product


class PeriodMeans(Step):
    """Takes the plain mean of the days in each period."""

    periods: tuple[range, ...]

    def apply(self, source: DailySeries | ProductLayers) -> ProductLayers:
        means, n_values = {}, {}
        for layer, series in ProductLayers.of(source).series.items():
            means[layer], n_values[layer] = period_means(series, self.periods)
        return ProductLayers(means, n_values)

    def describe(self) -> str:
        return f"means of {len(self.periods):,} periods"

    def explain(self, result: ProductLayers, day: int) -> Iterator[str]:
        column = next(column for column, days in enumerate(self.periods) if day in days)
        for layer, n_values in (result.n_values or {}).items():
            values = f"{n_values[0, column]} values of {describe_days(self.periods[column])}"
            yield f"{layer or 'mean'}: {result.series[layer].on(column)}, from {values}"


def add(graph: Graph, product: Product, source: str) -> str:
    if product.cadence == "daily" or product.drought:
        return source
    whole = periods(scope.written_days(graph.recipe, product.record), product.cadence)
    step = PeriodMeans(periods=tuple(whole))
    return graph.add(f"mean.{product.name}", step, "Averaging", source=source)
