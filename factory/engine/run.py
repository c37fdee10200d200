"""Running a plan: ingest, statistics of the domain, the pass by cell, the pass by days."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factory.core.grid import Pixels
from factory.engine import scope
from factory.engine.account import manifest_of
from factory.engine.cells import Cell, CellGraph, graphs_of, run_cells
from factory.engine.executor import Executor, Runner, Task
from factory.engine.ingest import Ingested, ingest
from factory.engine.inputs import Inputs
from factory.engine.node import Node
from factory.engine.overview import QUICKLOOK, MapFile, ProductOverview, gather
from factory.engine.plan import Plan
from factory.engine.stamps import require_unchanged, stamped
from factory.engine.step import Constant, MapStep
from factory.engine.stored import WriteParameters
from factory.engine.writing import DailyFiles, WriteProduct, image_blocks, staged_key
from factory.errors import InputError
from factory.io import manifest
from factory.io.cache import Cache, UnusableEntryError
from factory.io.files import FileRecord, publish, sha256_of
from factory.io.folder import Folder, remove_partial_files
from factory.io.manifest import Listed, Manifest
from factory.io.write.ancillary import map_path, parameters_path
from factory.io.write.daily import daily_path
from factory.io.write.metadata import Provenance
from factory.io.write.timeseries import cell_path, grid_path
from factory.spec.base import describe_days

RECIPE = "recipe.yaml"


def planned_files(plan: Plan) -> list[str]:
    """Every path under `out` that the plan writes."""
    cells = scope.written_pixels(plan.recipe).by_cell()
    paths = [RECIPE, manifest.NAME, QUICKLOOK, *map(map_path, plan.maps)]
    paths += [file.path for file in _inherited(plan)]
    for storing in plan.steps_of(WriteParameters).values():
        paths += [parameters_path(storing.folder, cell) for cell in cells]
    for step in plan.steps_of(WriteProduct).values():
        name = step.description.product.name
        paths += [grid_path(name), *(cell_path(name, cell) for cell in cells)]
        paths += [daily_path(step.description, days.start) for days in step.images]
    return paths


def _inherited(plan: Plan) -> list[Listed]:
    """An extension carries its release's parameters and maps, so that it stands on its own."""
    outputs = manifest.read_manifest(plan.extends).outputs if plan.extends else []
    return [file for file in outputs if file.path.startswith(("parameters/", "maps/"))]


def _copy_inherited(plan: Plan) -> Iterator[FileRecord]:
    for file in _inherited(plan):
        assert plan.extends
        source = plan.extends / file.path
        if not source.is_file() or sha256_of(source) != file.sha256:
            raise InputError(
                f"{source}: it is not as it was released. `smfactory verify` tells more."
            )
        yield publish(plan.recipe.out_folder, file.path, source.read_bytes())


@dataclass(frozen=True)
class Fitted:
    """A plan whose inputs are ingested and whose domain statistics have become constants."""

    plan: Plan
    ingested: Ingested
    graphs: list[CellGraph]
    """The graphs of the cells that are written."""


def run(plan: Plan, inputs: Inputs, executor: Executor) -> Manifest:
    """Build into a folder that the caller has locked."""
    recipe, seen = plan.recipe, set[str]()
    while True:
        runner = Runner(executor, Cache(recipe.cache_folder), recipe.out_folder)
        try:
            return _write(fit(plan, inputs, runner), runner)
        except UnusableEntryError as error:
            if str(error) in seen:
                raise
            seen.add(str(error))
            executor.close()


def fit(plan: Plan, inputs: Inputs, runner: Runner) -> Fitted:
    """Ingest the inputs, and fit the statistics that need the whole domain."""
    statistics, written = plan.statistics, scope.written_pixels(plan.recipe).by_cell()
    by_cell = written if plan.extends else scope.domain_pixels(plan.recipe).by_cell()
    by_cell = by_cell if statistics else {number: by_cell[number] for number in written}
    inputs = stamped(inputs, plan.recipe)
    ingested, cells = ingest(runner, plan.sensors, inputs, _joined(by_cell.values())), []
    require_unchanged(inputs, plan.recipe)
    for number, pixels in by_cell.items():
        parts = {key: tuple(ingested.parts[number][key]) for key in plan.sensors}
        cells.append(Cell(pixels, parts, runner.cache, runner.out))
    while pending := set(plan.statistics):
        ready = [name for name in plan.statistics if pending & set(plan.before(name)) == {name}]
        sources = sorted({source for name in ready for source in plan.nodes[name].inputs})
        graphs = graphs_of(plan.nodes, cells)
        run_cells(runner, "fit", graphs, sources)
        values = {
            s: plan.nodes[s].value_type(**gather(runner.cache, _keys(graphs, s))) for s in sources
        }
        found = {name: Constant(statistic=plan.nodes[name].run(values)[0]) for name in ready}
        plan = replace(plan, nodes={**plan.nodes, **{n: Node(c, {}) for n, c in found.items()}})
    cells = [cell for cell in cells if cell.pixels.cell in written]
    return Fitted(plan, ingested, graphs_of(plan.nodes, cells))


def _joined(parts: Collection[Pixels]) -> Pixels:
    return Pixels(next(iter(parts)).grid, np.concatenate([part.gpi for part in parts]))


def _keys(graphs: Sequence[CellGraph], step: str) -> tuple[str, ...]:
    return tuple(graph.keys[step] for graph in graphs)


def _write(fitted: Fitted, runner: Runner) -> Manifest:
    plan, out, graphs = fitted.plan, runner.out, fitted.graphs
    _require_observations(fitted)
    paths, folder, tasks = planned_files(plan), Folder(out), list(_file_tasks(fitted, runner))
    wanted = [name for name, node in plan.nodes.items() if node.is_cached]
    folder.claim(paths)
    due = [task for task in tasks if not runner.finished(task.key)]
    _restage(due, runner.cache)
    if due or not all(runner.finished(g.keys[name]) for g in graphs for name in wanted):
        (out / manifest.NAME).unlink(missing_ok=True)  # the folder is no finished build for now
    outputs = list(_copy_inherited(plan))
    by_cell = run_cells(runner, "cells", graphs, wanted)
    results = [*(r for cell in by_cell for r in cell), *runner.run("daily files", tasks)]
    for name in plan.steps_of(WriteProduct):
        for key in _keys(graphs, name):
            runner.cache.remove(staged_key(key))
    outputs += [file for result in results for file in result.outputs]
    outputs.append(publish(out, RECIPE, plan.recipe.to_yaml().encode()))
    counts = [
        {k: t for result in cell for k, t in result.counts_by_step.items()} for cell in by_cell
    ]
    built = manifest_of(plan, fitted.ingested, counts, outputs)
    folder.keep_only(paths)
    publish(out, manifest.NAME, built.to_bytes())
    if plan.recipe.cache is None:  # one that was named may serve other builds too
        runner.cache.keep_only(runner.used)
        remove_partial_files(runner.cache.path("").parent)
    return built


def _restage(due: Sequence[Task], cache: Cache) -> None:
    """Staged values go after a build, so an image that is due again needs its cells done again."""
    for key in {key for task in due if isinstance(task, DailyFiles) for key in task.cells}:
        if not cache.result(staged_key(key)):
            cache.remove(key)


def _require_observations(fitted: Fitted) -> None:
    """An empty record comes from a mistake in `data` or in the area asked for."""
    recipe = fitted.plan.recipe
    if any(parts for graph in fitted.graphs for parts in graph.cell.parts.values()):
        return
    key, step = next(iter(fitted.plan.sensors.items()))
    results = (result for own in fitted.ingested.results.values() for result in own)
    told = dict.fromkeys(warning for result in results for warning in result.warnings)
    raise InputError(
        f"{recipe.data_folder}: no sensor has an observation of the pixels to write. For {key}, "
        f"{step.rules.sensor.source.in_words()} was read for {describe_days(step.rules.days)}. "
        + " ".join([*told, f"{'Else check' if told else 'Check'} data=, region= and domain=."])
    )


def _file_tasks(fitted: Fitted, runner: Runner) -> Iterator[Task]:
    plan, out, graphs = fitted.plan, runner.out, fitted.graphs
    pixels = _joined([graph.cell.pixels for graph in graphs])
    written = pixels.in_box(plan.recipe.region)
    products, points = plan.steps_of(WriteProduct), pixels.take(written)
    plain = [name for name, step in products.items() if not step.description.product.is_derived]
    pictured = (plain or list(products))[-1]
    for name, step in reversed(products.items()):
        cells = _keys(graphs, name)
        yield ProductOverview(step.description, cells, points, name == pictured, out)
        for block, days in image_blocks(step.images).items():
            yield DailyFiles(step.description, block, days, cells, points.gpi, out)
    provenance, extent = Provenance.of(plan.recipe), plan.recipe.image_extent
    for name, node in plan.nodes.items():
        if isinstance(node.step, MapStep):
            where = _keys(graphs, name), pixels.gpi, written, out
            yield MapFile(node.stored_as, node.step.attributes(), provenance, extent, *where)
