"""Root-zone soil moisture from the surface record, by the exponential filter. CECR 6.2.1."""

from collections.abc import Iterator

from factory.core.series import DailySeries, ProductLayers
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.methods.derived import depth_mean, exponential_filter
from factory.spec.product import PROFILE, Layer, Product, RootZone

# After 30 characteristic times, what the filter and its derivative by T have forgotten is too
# small to change how a float32 is rounded.
_WARM_UP = 30


class ExponentialFilter(RootZone, Step):
    """Makes the soil water index of each layer, and their mean by thickness."""

    def days_needed(self) -> tuple[int, int]:
        return int(_WARM_UP * max(layer.days for layer in self.layers.values())), 0

    def apply(self, source: DailySeries) -> ProductLayers:
        series: dict[str | None, DailySeries] = {
            name: self._filtered(source, layer) for name, layer in self.layers.items()
        }
        thickness = [layer.thickness_m for layer in self.layers.values()]
        return ProductLayers(series | {PROFILE: depth_mean(list(series.values()), thickness)})

    def _filtered(self, source: DailySeries, layer: Layer) -> DailySeries:
        density = self.min_density if layer.min_density is None else layer.min_density
        return exponential_filter(
            source, layer.days, density, layer.days_uncertainty, layer.structural_variance
        )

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
