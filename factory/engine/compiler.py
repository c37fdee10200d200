"""From a recipe without faults to its plan."""

from collections.abc import Mapping

from factory.core.calendar import overlap
from factory.engine import scope, timeline
from factory.engine.graph import Graph
from factory.engine.merging import merge
from factory.engine.plan import Plan, Stored
from factory.engine.steps import derived
from factory.engine.steps.base import Step
from factory.engine.steps.chain import MaskRainforest
from factory.engine.steps.writing import WriteProduct
from factory.io.write.metadata import Description, Imprint
from factory.spec.product import Product
from factory.spec.recipe import Recipe


def compile_plan(recipe: Recipe, stored: Stored | None = None) -> Plan:
    """Work backwards from the products and maps, so that nothing unused is read or fitted."""
    graph = Graph(recipe, merge, stored)
    for product in recipe.products.values():
        if overlap(scope.written_days(recipe, product.record), graph.days):
            description = describe_product(recipe, product)
            images = tuple(scope.image_periods(recipe, product))
            step = WriteProduct((_derive(graph, product),), description, recipe.region, images)
            graph.add(f"write.{product.name}", step)
    for name in recipe.maps if stored is None else ():
        graph.mean_map(name)
    return Plan(recipe, graph.steps, graph.maps, tuple(_warnings(recipe, graph.steps)), stored)


def _derive(graph: Graph, product: Product) -> str:
    name, source = product.name, graph.series(product.record)
    if graph.recipe.masks.rainforest:
        source = graph.add(f"mask.{product.record}", MaskRainforest((source,)))
    if product.porosity:
        inputs = (source, graph.mean_map(product.porosity))
        source = graph.add(f"volumetric.{name}", derived.Volumetric(inputs))
    if anomaly := product.anomaly:
        step = derived.Baseline(
            (source,), graph.recipe.days_of(anomaly.baseline), anomaly.smoothing_days
        )
        baseline = graph.fitted(f"baseline.{name}", f"baseline_{name}", name, lambda: step)
        source = graph.add(f"anomaly.{name}", derived.Anomalies((source, baseline)))
    if product.root_zone:
        source = graph.add(f"filter.{name}", derived.FilterToDepth((source,), product.root_zone))
    return source


def describe_product(recipe: Recipe, product: Product) -> Description:
    bits = recipe.sensor_bits()
    keys = sorted(timeline.sensors_of(recipe, product.record), key=bits.__getitem__)
    sensors = {bits[key]: recipe.sensors[key] for key in keys}
    bands = {recipe.band_bit(band) for sensor in sensors.values() for band in sensor.bands}
    return Description(
        product,
        Imprint.of(recipe),
        scope.written_days(recipe, product.record),
        sensors={sensor.name: bit for bit, sensor in sensors.items()},
        platforms=tuple(dict.fromkeys(s.platform for s in sensors.values() if s.platform)),
        bands={name: bit for name, bit in recipe.bands.items() if bit in bands},
    )


def _warnings(recipe: Recipe, graph: Mapping[str, Step]) -> list[str]:
    warnings = [
        f"sensors.{key} is not read: nothing that is written uses it."
        for key in recipe.sensors
        if f"ingest.{key}" not in graph and not (recipe.start or recipe.end)
    ]
    written = [step for step in graph.values() if isinstance(step, WriteProduct)]
    if recipe.daily_files and not any(step.images for step in written):
        warnings.append(
            "daily_files holds no day from start to end; daily_files=null writes them all."
        )
    return warnings
