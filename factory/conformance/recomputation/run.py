"""The whole recomputation of a build: reading, the pixels' chains, and what spans the pixels."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from factory.conformance.recomputation import borrowed
from factory.conformance.recomputation.pixel import (
    PixelResult,
    PixelTask,
    compare_drops,
    compare_stored,
)
from factory.conformance.recomputation.sample import Sample, choose_sample
from factory.conformance.recomputation.statistics import compare_statistics
from factory.conformance.recomputation.trace import SensorTrace, spread, trace_sensor
from factory.conformance.reference import declared, reading, stored
from factory.conformance.reference.chain import SCALING_METHODS
from factory.conformance.reference.comparison import Comparer, Difference
from factory.conformance.reference.declared import Pixel, Values, common
from factory.conformance.reference.decoding import CannotDecode
from factory.conformance.reference.discovery import NamedFile, matching_files
from factory.conformance.reference.reading import Reader, SampleTable
from factory.core.counts import add_by_step
from factory.engine.compiler import plan_for_days
from factory.engine.executor import Executor
from factory.engine.inputs import Inputs
from factory.engine.listed import ListedStep
from factory.engine.plan import Plan
from factory.engine.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.spec.recipe import Recipe
from factory.steps.chain import BUILT_IN, Chain

_PIXELS_AT_ONCE, _FILES_AT_ONCE, _IMAGES = 64, 250, 12
_FILTER_MEMORY = 20  # characteristic times, after which less is left than float32 can show


@dataclass
class Recomputation:
    """The reference's verdict on a build.

    `sources` has the steps that the recipe implies, in running order. `shared_decoding` and
    `unverified` say, by sensor and by step, what the reference could not do by itself.
    """

    sample: Sample
    root: Path
    comparer: Comparer = field(default_factory=Comparer)
    sources: Mapping[str, Sequence[str]] = field(default_factory=dict)
    traces: dict[str, SensorTrace] = field(default_factory=dict)
    shared_decoding: dict[str, str] = field(default_factory=dict)
    unverified: dict[str, str] = field(default_factory=dict)
    on_threshold: int = 0
    has_totals: bool = False

    @property
    def differences(self) -> list[Difference]:
        """All differences, those of the earliest step first, and values before counts."""
        order = {name: place for place, name in enumerate(self.sources)}
        ranks = {"steps": 0, "counts": 2}
        return sorted(
            self.comparer.differences,
            key=lambda own: (
                own.kind == "counts",
                order.get(own.step, len(order)),
                ranks.get(own.kind, 1),
            ),
        )


def recompute(plan: Plan, manifest: Manifest, inputs: Inputs, executor: Executor) -> Recomputation:
    """The plan only supplies the real steps to compare with. Nothing that is due comes from it."""
    recipe, days = plan.recipe, _days_to_compute(plan.recipe)
    plan = plan_for_days(Chain, recipe, days) if recipe.extend else plan
    outcome = Recomputation(sample := choose_sample(recipe), inputs.root)
    statistics = {name: statistic.value for name, statistic in manifest.statistics.items()}
    images, written = _images_to_compare(recipe), set(sample.written.tolist())
    results: list[PixelResult] = []
    for start in range(0, len(sample.pixels), _PIXELS_AT_ONCE):
        pixels = sample.pixels[start : start + _PIXELS_AT_ONCE]
        tables = _read(recipe, manifest, inputs, pixels, days, outcome, executor)
        tasks = [
            PixelTask(
                plan,
                pixel,
                pixel.gpi in written,
                days,
                _of_pixel(tables, pixel),
                statistics,
                images,
            )
            for pixel in pixels
        ]
        results += executor.map("recompute", tasks)
        for result in results[start:]:
            outcome.comparer.add(result.comparer)
            outcome.on_threshold += result.on_threshold
        _compare_images(
            recipe,
            images,
            {t.pixel: r for t, r in zip(tasks, results[start:], strict=True) if t.is_written},
            outcome.comparer,
        )
        if not outcome.traces:
            outcome.sources = results[0].sources
            outcome.traces = _trace(plan, manifest, inputs, pixels, tables, days, outcome, executor)
    _compare_wiring(plan, outcome)
    names = [name for name in outcome.sources if name.partition(".")[0] in ("vod_threshold", "snr")]
    by_pixel = [result.statistic_inputs for result in results]
    outcome.unverified = compare_statistics(
        recipe, manifest, names, sample, by_pixel, outcome.comparer
    )
    outcome.unverified |= _without_reference(plan, outcome)
    if sample.is_domain and len(sample.pixels) == len(written) and not recipe.extend:
        _compare_totals(manifest, results, outcome)
    return outcome


def _days_to_compute(recipe: Recipe) -> range:
    """All days; for an extension, the new ones and more than any step says it needs around them."""
    if not recipe.extend:
        return declared.whole_span(recipe)
    products = recipe.products.values()
    new = declared.outer(days for p in products for days in declared.time_steps(recipe, p))
    layers = [own.days for p in products if p.root_zone for own in p.root_zone.layers.values()]
    steps = [ListedStep.of(entry, BUILT_IN).step for entry in declared.listed_steps(recipe)]
    margin = sum(2 * max(step.days_needed()) + 2 for step in steps)
    start = new.start - margin - int(_FILTER_MEMORY * max(layers, default=0))
    return common(range(start, new.stop + margin), declared.whole_span(recipe))


def _read(
    recipe: Recipe,
    manifest: Manifest,
    inputs: Inputs,
    pixels: Sequence[Pixel],
    days: range,
    outcome: Recomputation,
    executor: Executor,
) -> dict[str, SampleTable]:
    """The samples of each sensor that the build read."""
    keys, calls = [], []
    for key in manifest.inputs:
        sensor, span = recipe.sensors[key], common(declared.span_of(recipe, key), days)
        files = matching_files(inputs.root, sensor.source.files) if span else []
        files = [
            own for own in files if common(own.days, span) and own.path not in manifest.skipped
        ]
        extras = [
            own.variable for own in recipe.maps.values() if own.sensor == key and not recipe.extend
        ]
        radius_km = recipe.resampling.radius_pixels * declared.pixel_width_km(recipe, key)
        reader = Reader(
            inputs.root, sensor, reading.variables_used(sensor, extras), pixels, radius_km
        )
        size = _FILES_AT_ONCE if sensor.source.layout in ("swath", "grid") else len(files) + 1
        for start in range(0, len(files), size):
            keys.append(key)
            calls.append(partial(_read_files, reader, files[start : start + size]))
    done = list(zip(keys, executor.map("read again", calls), strict=True))
    outcome.shared_decoding |= {key: why for key, (_, why) in done if why}
    return {key: reading.joined(t for own, (t, _) in done if own == key) for key in manifest.inputs}


def _read_files(reader: Reader, files: Sequence[NamedFile]) -> tuple[SampleTable, str]:
    """The samples; and what the files are, if the build's own decoding had to be used."""
    try:
        return reader.read(files, reading.open_by_itself), ""
    except CannotDecode as kind:
        return reader.read(files, borrowed.open_shared), f"files {kind}"


def _of_pixel(tables: Mapping[str, SampleTable], pixel: Pixel) -> dict[str, SampleTable]:
    return {
        key: reading.joined([reading.rows_of(table, table["@gpi"] == pixel.gpi)] if table else [])
        for key, table in tables.items()
    }


def _images_to_compare(recipe: Recipe) -> dict[str, Values]:
    """For each product, where its first, last and some other images lie on its time axis."""
    places = {}
    for product in recipe.products.values():
        due = [days.start for days in declared.image_steps(recipe, product)]
        axis = [days.start for days in declared.time_steps(recipe, product)]
        places[product.name] = np.searchsorted(
            axis, sorted({*spread(due, _IMAGES), *due[:1], *due[-1:]})
        )
    return places


def _compare_images(
    recipe: Recipe,
    images: Mapping[str, Values],
    results: Mapping[Pixel, PixelResult],
    comparer: Comparer,
) -> None:
    for product in recipe.products.values():
        steps = declared.time_steps(recipe, product)
        for column, day in enumerate(steps[place].start for place in images[product.name]):
            date = declared.calendar_date(day)
            fields = {
                "name": product.name,
                "data_type": product.data_type,
                "version": recipe.version,
            }
            file_name = product.file_name.format(**fields, date=f"{date:%Y%m%d}")
            path = recipe.out_folder / product.name / str(date.year) / file_name
            for cell in {pixel.cell for pixel in results}:
                pixels = [pixel for pixel in results if pixel.cell == cell]
                found = stored.in_image(
                    path, np.array([own.gpi for own in pixels]), pixels[0].per_cell
                )
                for (row, pixel), (name, variable) in itertools.product(
                    enumerate(pixels), product.variables.items()
                ):
                    value, due = (
                        found[name][[row]] if name in found else None,
                        results[pixel].images[product.name][name][[column]],
                    )
                    compare_stored(
                        comparer,
                        "images",
                        product.name,
                        name,
                        variable,
                        pixel,
                        value,
                        due,
                        np.array([day]),
                    )


def _trace(
    plan: Plan,
    manifest: Manifest,
    inputs: Inputs,
    pixels: Sequence[Pixel],
    tables: Mapping[str, SampleTable],
    days: range,
    outcome: Recomputation,
    executor: Executor,
) -> dict[str, SensorTrace]:
    """Run the real reader on some days, among them the first on which a product differs."""
    suspect = [own.days[0] for own in outcome.differences if own.kind == "series" and own.days][:3]
    calls = {}
    for key in (key for key in tables if key in plan.sensors):
        files = [file for file in inputs.files[key] if file.path not in manifest.skipped]
        span = common(declared.span_of(plan.recipe, key), days)
        given = plan.sensors[key], inputs.root, files, pixels, tables[key], span, suspect
        calls[key] = partial(trace_sensor, plan.recipe, *given)
    traces = dict(zip(calls, executor.map("trace", list(calls.values())), strict=True))
    for trace in traces.values():
        outcome.comparer.add(trace.comparer)
    return traces


def _compare_wiring(plan: Plan, outcome: Recomputation) -> None:
    """Every real step must be one that the recipe implies, and take its values from the same."""
    real = [name for name in plan.nodes if not name.startswith("parameters.")]
    if plan.recipe.extend:
        real = plan.before(*plan.steps_of(WriteProduct), fitting=False)
    for name in dict.fromkeys([*outcome.sources, *real]):
        found, due = ("a step" if name in own else "no step" for own in (real, outcome.sources))
        outcome.comparer.require("steps", name, "this", "the recipe", found, due)
        if name in real and outcome.sources.get(name):
            node = plan.nodes[name]
            inputs = [str(node.wiring["source"])] if node.listed_as else node.inputs
            carried = sorted(
                own for own in inputs if outcome.sources.get(own) or own.startswith("ingest.")
            )
            outcome.comparer.require(
                "steps", name, "its input", "the recipe", carried, sorted(outcome.sources[name])
            )


def _without_reference(plan: Plan, outcome: Recomputation) -> Iterator[tuple[str, str]]:
    for name, node in plan.nodes.items():
        if name in outcome.sources and node.listed_as and node.action == "apply":
            parts = borrowed.unverified_parts(node.step)
            if parts and dict(node.step)["method"] not in SCALING_METHODS:
                yield (
                    name,
                    f"It brings no reference for {' and '.join(parts)}, so it was only repeated.",
                )


def _compare_totals(
    manifest: Manifest, results: Sequence[PixelResult], outcome: Recomputation
) -> None:
    outcome.has_totals = True
    for name, due in add_by_step(result.counts for result in results).items():
        if found := manifest.counts.get(name):
            outcome.comparer.require(
                "counts", name, "the count of values", "the manifest", found.kept, due.kept
            )
            compare_drops(outcome.comparer, name, "the manifest", found.dropped, due.dropped)
