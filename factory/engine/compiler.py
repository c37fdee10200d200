"""From a recipe without faults to its plan."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from factory.core.calendar import hull, overlap
from factory.core.grid import CCI_GRID
from factory.engine import scope, timeline
from factory.engine.eras import Eras
from factory.engine.graph import Graph
from factory.engine.plan import Plan
from factory.engine.stored import loading
from factory.engine.writing import WriteProduct
from factory.io import manifest
from factory.io.files import sha256_of
from factory.io.write.metadata import Description, Provenance
from factory.spec.product import Product
from factory.spec.recipe import Recipe


def compile_plan(chain: type[Graph], recipe: Recipe, extends: Path | None = None) -> Plan:
    """The plan of a build, or of an extension of the build in the folder `extends`."""
    plan = plan_for_days(chain, recipe, recipe.span)
    eras = Eras(plan)
    if extends:
        written = plan.steps_of(WriteProduct).items()
        days = hull(plan.days_needed(name, hull(s.description.periods)) for name, s in written)
        plan = _with_stored_fits(plan_for_days(chain, recipe, days), extends)
    warnings = (*_warnings(plan), *_trend_warnings(plan, eras))
    return replace(_with_bridges_stated(plan, eras), warnings=warnings)


def plan_for_days(chain: type[Graph], recipe: Recipe, days: range) -> Plan:
    """A plan worked out backwards from the products and maps, so that nothing unused is read."""
    graph = chain(recipe, overlap(days, recipe.span))
    for key, product in recipe.products.items():
        if overlap(scope.written_days(recipe, product.record), days):
            source = graph.product(key, product)
            nodes = [graph.nodes[name] for name in Plan(recipe, graph.nodes).before(source)]
            further = (n.describe() for n in nodes if n.listed_as and n.action == "apply")
            step = WriteProduct(
                description=replace(describe_product(recipe, product), further_steps=(*further,)),
                region=recipe.region,
                images=tuple(scope.image_periods(recipe, product)),
            )
            graph.add(f"write.{product.name}", step, source=source)
    for name in recipe.maps:
        graph.declared_map(name)
    return Plan(recipe, graph.nodes)


def _with_stored_fits(plan: Plan, folder: Path) -> Plan:
    extent, digest = plan.recipe.image_extent, sha256_of(folder / manifest.NAME)
    nodes = {
        name: plan.nodes[name] for name in plan.before(*plan.steps_of(WriteProduct), fitting=False)
    }
    nodes |= {name: loading(n, folder, extent, digest) for name, n in nodes.items() if n.stored_as}
    return Plan(plan.recipe, nodes, extends=folder)


def _with_bridges_stated(plan: Plan, eras: Eras) -> Plan:
    """The plan with the attribute `bridged_periods` in each product that rests on a bridge."""
    nodes = dict(plan.nodes)
    for name, step in plan.steps_of(WriteProduct).items():
        if periods := "; ".join(eras.bridged_periods(name)):
            product = step.description.product
            attributes = product.attributes | {"bridged_periods": periods}
            product = product.model_copy(update={"attributes": attributes})
            description = replace(step.description, product=product)
            stated = step.model_copy(update={"description": description})
            nodes[name] = replace(nodes[name], step=stated)
    return replace(plan, nodes=nodes)


def describe_product(recipe: Recipe, product: Product) -> Description:
    bits = recipe.sensor_bits()
    keys = sorted(timeline.sensors_of(recipe, product.record), key=bits.__getitem__)
    sensors = {bits[key]: recipe.sensors[key] for key in keys}
    bands = {recipe.band_bit(band) for sensor in sensors.values() for band in sensor.bands}
    return Description(
        product,
        Provenance.of(recipe),
        recipe.image_extent,
        scope.written_days(recipe, product.record),
        sensors={sensor.name: bit for bit, sensor in sensors.items()},
        platforms=tuple(dict.fromkeys(s.platform for s in sensors.values() if s.platform)),
        bands={name: bit for name, bit in recipe.bands.items() if bit in bands},
    )


def _warnings(plan: Plan) -> Iterator[str]:
    recipe = plan.recipe
    if not (recipe.start or recipe.end):
        for key in (key for key in recipe.sensors if key not in plan.sensors):
            yield f"sensors.{key} is not read: nothing that is written uses it."
        used = {node.listed_as for node in plan.nodes.values()}
        for key in (key for key, steps in recipe.steps.items() if steps):
            if f"steps.{key}.0" not in used:
                yield f"steps.{key} is not run: nothing that is written uses {key}."
    if recipe.daily_files and not any(s.images for s in plan.steps_of(WriteProduct).values()):
        yield "daily_files holds no day from start to end; daily_files=null writes them all."
    if recipe.pixel_grid.step < CCI_GRID.step:
        radius_km = max(step.resampler.radius_km for step in plan.sensors.values())
        yield (
            f"grid.step={recipe.pixel_grid.step:g} gives finer pixels, not finer footprints: "
            f"neighbouring pixels repeat one observation, from up to {radius_km:.1f} km away."
        )
    if plan.extends:
        yield from _extension_warnings(plan, manifest.read_manifest(plan.extends))


def _trend_warnings(plan: Plan, eras: Eras) -> Iterator[str]:
    products = {name: s.description.product for name, s in plan.steps_of(WriteProduct).items()}
    damped = {product.record: name for name, product in products.items() if eras.levelled_by(name)}
    keys = dict.fromkeys(key for name in damped.values() for key in eras.levelled_by(name))
    shares = (f"{record} {100 * eras.trend_kept(name):.0f} %" for record, name in damped.items())
    if keys:
        yield (
            f"{', '.join(keys)}: matching the distributions of different years removes the trend "
            f"between them. Of a steady trend the records keep about: {', '.join(shares)}. "
            "To keep it, set pairing=bridge and bridge=NAME there."
        )


def _extension_warnings(plan: Plan, released: manifest.Manifest) -> Iterator[str]:
    for name, node in plan.nodes.items():
        if ahead := node.step.days_needed()[1]:
            yield (
                f"{name} looks {ahead} days ahead. The release's last {ahead} days were made "
                "without the new ones, and stay as they are."
            )
    for method, plugin in plan.plugins.items():
        if (was := released.plugins.get(method, plugin)) != plugin:
            yield f"{method} has changed since {was.package} {was.version} made the release."
