"""From percent of saturation to volumetric soil moisture. CECR 6.2.1.1."""

from collections.abc import Iterator

import numpy as np

from factory.core.counts import DropCounts
from factory.core.parameters import PixelMap
from factory.core.series import DailySeries, Flag, digits
from factory.engine.faults import RecipeCheck
from factory.engine.graph import Graph
from factory.engine.step import Step
from factory.engine.timeline import quantity_of
from factory.errors import Fault
from factory.spec.product import Product


class TimesPorosity(Step):
    """Multiplies a degree of saturation by each pixel's porosity."""

    def apply(self, source: DailySeries, porosity: PixelMap, counts: DropCounts) -> DailySeries:
        possible = (porosity.values > 0) & (porosity.values <= 1)
        factor = np.where(possible, porosity.values, np.float32(np.nan))[:, None]
        unknown = source.has_value & np.isnan(factor)
        source = source.without(unknown, Flag.UNRELIABLE, "no porosity", counts)
        return source.with_values(source.sm / 100 * factor, source.uncertainty / 100 * factor)

    def describe(self) -> str:
        return "saturation times porosity"

    def explain(
        self, source: DailySeries, porosity: PixelMap, result: DailySeries, day: int
    ) -> Iterator[str]:
        if before := source.on(day):
            yield f"volumetric: {before} / 100 x {digits(porosity.values[0])} = {result.on(day)}"


def add(graph: Graph, product: Product, source: str) -> str:
    if not product.porosity:
        return source
    name, porosity = f"volumetric.{product.name}", graph.declared_map(product.porosity)
    return graph.add(
        name, TimesPorosity(), "Converting by porosity", source=source, porosity=porosity
    )


def recipe_faults(check: RecipeCheck) -> Iterator[Fault]:
    for name, product in check.recipe.products.items():
        if product.porosity:
            key = f"products.{name}.porosity"
            yield from check.unknown(key, product.porosity, check.recipe.maps, "map")
            if quantity_of(check.recipe, product.record, scaled=False) == "volumetric":
                yield Fault(key, f"{product.record} is volumetric.", "Remove it.")
