"""Root-zone soil moisture from the surface record, by the exponential filter. CECR 6.2.1."""

from collections.abc import Iterator

from factory.core.series import DailySeries, ProductLayers
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.methods.derived import depth_mean, exponential_filter
from factory.spec.product import PROFILE, Product, RootZone

# After 20 characteristic times, what the filter has forgotten is below float32's reach.
_WARM_UP = 20


class ExponentialFilter(RootZone, Step):
    """Makes the soil water index of each layer, and their mean by thickness."""

    def days_needed(self) -> tuple[int, int]:
        return int(_WARM_UP * max(layer.days for layer in self.layers.values())), 0

    def apply(self, source: DailySeries) -> ProductLayers:
        series: dict[str | None, DailySeries] = {
            name: exponential_filter(source, layer.days, self.min_density)
            for name, layer in self.layers.items()
        }
        thickness = [layer.thickness_m for layer in self.layers.values()]
        return ProductLayers(series | {PROFILE: depth_mean(list(series.values()), thickness)})

    def describe(self) -> str:
        days = ", ".join(f"{layer.days:g}" for layer in self.layers.values())
        return f"exponential filter, T = {days} days"

    def explain(self, result: ProductLayers, day: int) -> Iterator[str]:
        for name, layer in self.layers.items():
            yield f"{name}, with T of {layer.days:g} days: {result.series[name].on(day)}"
        yield f"their mean by thickness: {result.series[PROFILE].on(day)}"


def add(graph: Graph, product: Product, source: str) -> str:
    if product.root_zone is None:
        return source
    step = ExponentialFilter(**dict(product.root_zone))
    return graph.add(f"filter.{product.name}", step, "Filtering to depth", source=source)
