"""Reading one pixel's inputs again, and letting each step tell what it made of them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from factory.core.calendar import periods
from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.core.observations import Observations
from factory.core.series import (
    DailyValue,
    ProductLayers,
    describe_advisories,
    describe_flags,
    digits,
)
from factory.engine import scope
from factory.engine.compiler import plan_for_days
from factory.engine.ingest import Ingest
from factory.engine.inputs import find_inputs
from factory.engine.replay import Replay
from factory.errors import Fault, RecipeError
from factory.explanation.observations import describe_observations
from factory.io import masks
from factory.io.manifest import Manifest
from factory.io.observations.reading import trace_observations
from factory.io.read.stored import read_cell
from factory.io.write.timeseries import cell_path
from factory.spec.base import day_number, describe_days
from factory.spec.options import ExplainOptions
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.spec.validate import choose_from
from factory.steps.chain import Chain, compile_recipe


def explain(recipe: Recipe, manifest: Manifest, asked: ExplainOptions) -> Iterator[str]:
    """The lines of the lineage of one value."""
    product, day, grid = _product(recipe, asked), day_number(asked.date), recipe.pixel_grid
    pixel = Pixels(grid, grid.point_at(np.array([asked.lat]), np.array([asked.lon])))
    simulated = " (simulated)" if manifest.simulated else ""
    record = f"{product.name} of {recipe.name} v{recipe.version}{simulated}"
    place = f"latitude {pixel.latitude[0]}, longitude {pixel.longitude[0]}"
    yield f"{record} on {asked.date}, pixel {pixel.gpi[0]} at {place}"
    if reason := _beyond_the_record(recipe, product, pixel, day):
        yield f"\nResult: empty. {reason}"
        return
    (period,), write = periods(range(day, day + 1), product.cadence), f"write.{product.name}"
    plan = plan_for_days(Chain, recipe, compile_recipe(recipe).days_needed(write, period))
    *lineage, _ = plan.before(write, fitting=False)
    sensors = [step for name, step in plan.steps_of(Ingest).items() if name in lineage]
    read = _read(recipe, manifest, sensors, pixel)
    taken = {s.sensor: s.resampler.thin(read[s.sensor], DropCounts()).compact() for s in sensors}
    for step in (step for step in sensors if day in step.rules.days):
        yield from describe_observations(step, read[step.sensor], taken[step.sensor], day)
    replay = Replay(plan, recipe.out_folder, pixel, lambda step: taken[step.sensor])
    for name in lineage:
        yield from _told(replay, name, day)
    yield from _result(replay, plan.nodes[write].inputs[0], product, period)


def _product(recipe: Recipe, asked: ExplainOptions) -> Product:
    products = {product.name: product for product in recipe.products.values()}
    plain = [name for name, product in products.items() if not product.is_derived]
    if (name := asked.product or (plain or list(products))[-1]) not in products:
        problem = f"{name} is no product of this build."
        raise RecipeError([Fault("product", problem, choose_from(name, products))])
    return products[name]


def _beyond_the_record(recipe: Recipe, product: Product, pixel: Pixels, day: int) -> str | None:
    if not masks.is_land(pixel)[0]:
        return "The official land mask has water here."
    if pixel.gpi[0] not in scope.written_pixels(recipe).gpi:
        return f"The build covers only the box {list(recipe.region or recipe.domain)}."
    if day not in (days := scope.written_days(recipe, product.record)):
        return f"{product.name} covers {describe_days(days)}."
    return None


def _read(
    recipe: Recipe, manifest: Manifest, sensors: list[Ingest], pixel: Pixels
) -> dict[str, Observations]:
    inputs = find_inputs(recipe, {s.sensor: s.rules.days and recipe.span for s in sensors})
    if inputs.faults:
        raise RecipeError(inputs.faults)
    read = {}
    for step in sensors:
        files = [file for file in inputs.files[step.sensor] if file.path not in manifest.skipped]
        search = partial(step.resampler.search, pixel)
        read[step.sensor] = trace_observations(
            inputs.root, files, step.rules, step.rules.days, pixel, search
        )
    return read


def _told(replay: Replay, name: str, day: int) -> Iterator[str]:
    node = replay.plan.nodes[name]
    if node.action == "fit" or not node.title:
        return
    lines = node.explain(replay, result=replay[name], pixels=replay.pixels, day=day)
    if node.listed_as:
        change = f"{replay[str(node.wiring['source'])].on(day)} becomes {replay[name].on(day)}"
        lines = [f"{node.listed_as}: {node.describe()}", *(lines or [change])]
    if lines:
        yield f"\n{node.title}"
        yield from (f"  {line}" for line in lines)


def _result(replay: Replay, name: str, product: Product, period: range) -> Iterator[str]:
    path = replay.folder / cell_path(product.name, replay.pixels.cell)
    points, days, values = read_cell(path, product.main_variable)
    column = int(np.searchsorted(days, period.start))
    stored = values[np.searchsorted(points, replay.pixels.gpi[0]), column]
    layers = ProductLayers.of(replay[name])
    series = layers.series[product.variables[product.main_variable].layer]
    value: DailyValue = series.on(column if layers.n_values else period.start)
    if value:
        spread = f" +/- {digits(value.uncertainty)}" if np.isfinite(value.uncertainty) else ""
        units = "" if product.units == "1" else f" {product.units}"
        yield f"\nResult: {value}{spread}{units}"
        if value.advisory:
            yield f"Advisory flags, which remove no value: {describe_advisories(value.advisory)}."
    else:
        flagged = f"Flag {value.flag}: {describe_flags(value.flag)}."
        yield f"\nResult: empty. {flagged if value.flag else 'Nothing usable was observed.'}"
    if np.array_equal(np.float32(stored), np.float32(value.sm), equal_nan=True):
        yield "The stored product holds exactly this."
    else:
        changed = "It, an input or a plug-in" if replay.plan.plugins else "It or an input"
        yield f"The stored product DIFFERS: it holds {digits(stored)}. {changed} has changed."
