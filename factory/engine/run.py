"""Running a plan: ingest, statistics of the domain, the pass by cell, the pass by days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factory.core import grid
from factory.core.arrays import Int64
from factory.engine import scope
from factory.engine.account import manifest_of
from factory.engine.cells import CellGraph, graphs_of, run_cells
from factory.engine.executor import Executor, Runner, Task
from factory.engine.ingest import Ingested, ingest
from factory.engine.inputs import Inputs
from factory.engine.overview import QUICKLOOK, MapFile, ProductOverview, gather
from factory.engine.plan import Plan
from factory.engine.steps.base import Cell, DomainStatistic
from factory.engine.steps.writing import DailyFiles, WriteParameters, WriteProduct, image_blocks
from factory.errors import InputError
from factory.io import manifest
from factory.io.cache import Cache, DamagedEntryError
from factory.io.files import FileRecord, publish, sha256_of
from factory.io.folder import Folder, remove_partial_files
from factory.io.manifest import Listed, Manifest
from factory.io.write.ancillary import map_path, parameters_path
from factory.io.write.daily import daily_path
from factory.io.write.metadata import Imprint
from factory.io.write.timeseries import cell_path, grid_path
from factory.spec.base import describe_days

RECIPE = "recipe.yaml"


def planned_files(plan: Plan) -> list[str]:
    """Every path under `out` that the plan writes."""
    cells = grid.by_cell(scope.written_points(plan.recipe))
    paths = [RECIPE, manifest.NAME, QUICKLOOK, *map(map_path, plan.maps)]
    paths += [file.path for file in _inherited(plan)]
    for storing in plan.steps_of(WriteParameters).values():
        paths += [parameters_path(storing.series, cell) for cell in cells]
    for step in plan.steps_of(WriteProduct).values():
        name = step.description.product.name
        paths += [grid_path(name), *(cell_path(name, cell) for cell in cells)]
        paths += [daily_path(step.description, days.start) for days in step.images]
    return paths


def _inherited(plan: Plan) -> list[Listed]:
    """An extension carries its release's parameters and maps, so that it stands on its own."""
    outputs = manifest.read_manifest(plan.stored.folder).outputs if plan.stored else []
    return [file for file in outputs if file.path.startswith(("parameters/", "maps/"))]


def _copy_inherited(plan: Plan) -> Iterator[FileRecord]:
    for file in _inherited(plan):
        assert plan.stored
        source = plan.stored.folder / file.path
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
    """Of the cells that are written."""


def run(plan: Plan, inputs: Inputs, executor: Executor) -> Manifest:
    """Build into a folder that the caller has locked."""
    recipe, damaged = plan.recipe, set[str]()
    while True:
        runner = Runner(executor, Cache(recipe.cache_folder), recipe.out_folder)
        try:
            return _write(fit(plan, inputs, runner), runner)
        except DamagedEntryError as error:
            if str(error) in damaged:
                raise
            damaged.add(str(error))
            executor.close()


def fit(plan: Plan, inputs: Inputs, runner: Runner) -> Fitted:
    statistics = plan.steps_of(DomainStatistic)  # type: ignore[type-abstract]
    written = grid.by_cell(scope.written_points(plan.recipe))
    points = written if plan.stored else grid.by_cell(scope.domain_points(plan.recipe))
    points = points if statistics else {number: points[number] for number in written}
    ingested = ingest(runner, plan.sensors, inputs, np.concatenate(list(points.values())))
    cells = [_cell(number, gpi, plan, ingested, runner) for number, gpi in points.items()]
    while statistics:
        ready = {n: s for n, s in statistics.items() if statistics.keys() & plan.before(n) == {n}}
        graphs = graphs_of(plan.steps, cells)
        run_cells(
            runner, "fit", graphs, sorted({i for step in ready.values() for i in step.inputs})
        )
        for name, statistic in ready.items():
            columns = (gather(runner.cache, _keys(graphs, source)) for source in statistic.inputs)
            plan = replace(plan, steps={**plan.steps, name: statistic.fit(*columns)})
            del statistics[name]
    return Fitted(plan, ingested, graphs_of(plan.steps, (c for c in cells if c.number in written)))


def _cell(number: int, gpi: Int64, plan: Plan, ingested: Ingested, runner: Runner) -> Cell:
    parts = {key: tuple(ingested.parts[number][key]) for key in plan.sensors}
    return Cell(number, gpi, parts, runner.cache, runner.out)


def _keys(graphs: Sequence[CellGraph], step: str) -> tuple[str, ...]:
    return tuple(graph.keys[step] for graph in graphs)


def _write(fitted: Fitted, runner: Runner) -> Manifest:
    plan, out, graphs = fitted.plan, runner.out, fitted.graphs
    _require_observations(fitted)
    paths, folder, tasks = planned_files(plan), Folder(out), list(_file_tasks(fitted, runner))
    wanted = [name for name, step in plan.steps.items() if step.stored]
    folder.claim(paths)
    keys = [*(task.key for task in tasks), *(g.keys[name] for g in graphs for name in wanted)]
    if not all(map(runner.finished, keys)):
        (out / manifest.NAME).unlink(missing_ok=True)  # the folder is no finished build for now
    outputs = list(_copy_inherited(plan))
    by_cell = run_cells(runner, "cells", graphs, wanted)
    receipts = [*(r for cell in by_cell for r in cell), *runner.run("daily files", tasks)]
    outputs += [file for receipt in receipts for file in receipt.outputs]
    outputs.append(publish(out, RECIPE, plan.recipe.to_yaml().encode()))
    ledgers = [{k: t for receipt in cell for k, t in receipt.ledger.items()} for cell in by_cell]
    built = manifest_of(plan, fitted.ingested, ledgers, outputs)
    folder.keep_only(paths)
    publish(out, manifest.NAME, built.to_bytes())
    if plan.recipe.cache is None:  # one that was named may serve other builds too
        runner.cache.keep_only(runner.used)
        remove_partial_files(runner.cache.path("").parent)
    return built


def _require_observations(fitted: Fitted) -> None:
    """An empty record comes from a mistake in `data` or in the area asked for."""
    ingested, recipe = fitted.ingested, fitted.plan.recipe
    if any(
        ingested.parts[graph.cell.number].get(key)
        for graph in fitted.graphs
        for key in recipe.sensors
    ):
        return
    key, step = next(iter(fitted.plan.sensors.items()))
    raise InputError(
        f"{recipe.data_folder}: no sensor has an observation of the pixels to write. For {key}, "
        f"{step.rules.sensor.source.files} was read for {describe_days(step.rules.days)}. "
        "Check data=, region= and domain=."
    )


def _file_tasks(fitted: Fitted, runner: Runner) -> Iterator[Task]:
    plan, out, graphs = fitted.plan, runner.out, fitted.graphs
    gpi = np.concatenate([graph.cell.gpi for graph in graphs])
    written = np.isin(gpi, scope.written_points(plan.recipe))
    products, points = plan.steps_of(WriteProduct), gpi[written]
    plain = [name for name, step in products.items() if not step.description.product.is_derived]
    pictured = (plain or list(products))[-1]
    for name, step in reversed(products.items()):
        cells = _keys(graphs, name)
        yield ProductOverview(step.description, cells, points, name == pictured, out)
        for block, days in image_blocks(step.images).items():
            yield DailyFiles(step.description, block, days, cells, points, out)
    for name, attributes in plan.maps.items():
        cells = _keys(graphs, f"map.{name}")
        yield MapFile(name, attributes, Imprint.of(plan.recipe), cells, gpi, written, out)
