"""The whole recomputation of a build: reading, the pixels' chains, and what spans the pixels."""

from collections.abc import Iterator, Mapping, Sequence

from factory.conformance.recomputation import borrowed
from factory.conformance.recomputation.images import compare_images, images_to_compare
from factory.conformance.recomputation.inputs import SecondReading
from factory.conformance.recomputation.outcome import Recomputation
from factory.conformance.recomputation.pixel import PixelResult, PixelTask, compare_drops
from factory.conformance.recomputation.sample import choose_sample
from factory.conformance.recomputation.statistics import compare_statistics
from factory.conformance.reference import declared, gap_filling, reading
from factory.conformance.reference.chain import OWN_METHODS
from factory.conformance.reference.declared import Pixel, common
from factory.conformance.reference.reading import SampleTable
from factory.core.counts import add_by_step
from factory.engine.compiler import plan_for_days
from factory.engine.executor import Executor
from factory.engine.inputs import Inputs, find_inputs
from factory.engine.listed import ListedStep
from factory.engine.plan import Plan
from factory.engine.writing import WriteProduct
from factory.io.manifest import Manifest
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.steps.chain import BUILT_IN, Chain

_PIXELS_AT_ONCE = 64
_FILTER_MEMORY = 30  # characteristic times, after which less is left than float32 can show


def recompute(plan: Plan, manifest: Manifest, inputs: Inputs, executor: Executor) -> Recomputation:
    """The verdict on a build. `plan` gives the real steps to compare, and nothing that is due."""
    recipe, days = plan.recipe, _days_to_compute(plan.recipe)
    if recipe.extend:
        plan = plan_for_days(Chain, recipe, days)
        inputs = find_inputs(recipe, plan.days_read)
    files, sample = SecondReading(plan, manifest, inputs, days, executor), choose_sample(recipe)
    outcome = Recomputation(sample, inputs.root)
    results: list[PixelResult] = []
    for start in range(0, len(sample.pixels), _PIXELS_AT_ONCE):
        results += _recompute_pixels(files, sample.pixels[start : start + _PIXELS_AT_ONCE], outcome)
    _compare_wiring(plan, outcome)
    names = [name for name in outcome.sources if name.partition(".")[0] in ("vod_threshold", "snr")]
    by_pixel = [result.statistic_inputs for result in results]
    outcome.unverified = compare_statistics(
        recipe, manifest, names, sample, by_pixel, outcome.comparer
    )
    outcome.unverified |= _without_reference(plan, outcome)
    if sample.is_domain and len(sample.pixels) == sample.written.size and not recipe.extend:
        _compare_totals(manifest, results, outcome)
    return outcome


def _recompute_pixels(
    files: SecondReading, pixels: Sequence[Pixel], outcome: Recomputation
) -> list[PixelResult]:
    """Compute some pixels, and add to `outcome` how they compare with the build."""
    plan, days, written = files.plan, files.days, outcome.sample.written
    statistics = {name: own.value for name, own in files.manifest.statistics.items()}
    images, (tables, shared) = images_to_compare(plan.recipe), files.read(pixels)
    outcome.shared_decoding |= shared
    tasks = [
        PixelTask(plan, own, own.gpi in written, days, _of_pixel(tables, own), statistics, images)
        for own in pixels
    ]
    results = list(files.executor.map("recompute", tasks))
    for result in results:
        outcome.comparer.add(result.comparer)
        outcome.on_threshold += result.on_threshold
    in_files = {
        task.pixel: own for task, own in zip(tasks, results, strict=True) if task.is_written
    }
    compare_images(plan.recipe, in_files, outcome.comparer)
    if not outcome.traces:
        outcome.sources = results[0].sources
        suspect = [own.days[0] for own in outcome.differences if own.kind == "series" and own.days]
        outcome.traces = files.trace(pixels, tables, suspect[:3])
        for trace in outcome.traces.values():
            outcome.comparer.add(trace.comparer)
    return results


def _days_to_compute(recipe: Recipe) -> range:
    """All days; for an extension, the new ones and more than any step says it needs around them."""
    if not recipe.extend:
        return declared.whole_span(recipe)
    products = recipe.products.values()
    new = declared.outer(days for p in products for days in declared.time_steps(recipe, p))
    steps = [ListedStep.of(entry, BUILT_IN).step for entry in declared.listed_steps(recipe)]
    margin = sum(2 * max(step.days_needed()) + 2 for step in steps)
    start = new.start - margin - max(map(_memory_days, products))
    ahead = [_memory_days(p) for p in products if p.gap_filling and p.gap_filling.look_ahead]
    stop = new.stop + margin + max(ahead, default=0)
    return common(range(start, stop), declared.whole_span(recipe))


def _memory_days(product: Product) -> int:
    """The days before a time step that still count in its value."""
    if product.root_zone:
        return int(_FILTER_MEMORY * max(own.days for own in product.root_zone.layers.values()))
    if product.gap_filling:
        return _FILTER_MEMORY * gap_filling.SLOWEST_DAYS
    return 31 * max(product.drought.months) if product.drought else 0


def _of_pixel(tables: Mapping[str, SampleTable], pixel: Pixel) -> dict[str, SampleTable]:
    return {
        key: reading.joined([reading.rows_of(table, table["@gpi"] == pixel.gpi)] if table else [])
        for key, table in tables.items()
    }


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
            if parts and dict(node.step)["method"] not in OWN_METHODS:
                lacking = " and ".join(parts)
                yield name, f"It brings no reference for {lacking}, so it was only repeated."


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
