"""The first pass: the graph of steps, evaluated one cell at a time."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from factory.core.counts import DropCounts
from factory.core.grid import Pixels
from factory.engine.executor import Runner
from factory.engine.ingest import Ingest, Part
from factory.engine.keys import key_of
from factory.engine.node import Node
from factory.io.cache import Cache, TaskResult

VALUE = "value"


@dataclass(frozen=True)
class Cell:
    """A 5 degree cell's pixels, and where each sensor's ingested observations for it lie."""

    pixels: Pixels
    parts: Mapping[str, tuple[Part, ...]]
    cache: Cache
    out: Path


@dataclass(frozen=True)
class CellGraph:
    """The nodes as they stand for one cell, each with its key."""

    cell: Cell
    nodes: Mapping[str, Node]
    keys: Mapping[str, str]

    def evaluate(self, wanted: Sequence[str], redo: Iterable[str] = ()) -> dict[str, Any]:
        """Run what `wanted` needs and the cache lacks, freeing each value after its last use."""
        cache, results = self.cell.cache, self._cached(wanted, set(redo))
        nodes = {name: node for name, node in self.nodes.items() if name in results}
        uses = Counter([*wanted, *(i for n in nodes if not results[n] for i in nodes[n].inputs)])
        values: dict[str, Any] = {}
        # An entry carries the counts of all steps before it, for a run that skips them.
        counts: dict[str, dict[str, DropCounts]] = {}
        for name, node in nodes.items():
            if result := results[name]:
                values[name] = node.value_type(**cache.read(self.keys[name], VALUE))
                counts[name] = result.counts_by_step
                continue
            counts[name] = {k: c for source in node.inputs for k, c in counts[source].items()}
            with cache.create(self.keys[name]) if node.is_cached else nullcontext() as entry:
                values[name], own = node.run(values, entry=entry, **vars(self.cell))
                counts[name] |= {name: own} if own else {}
                if entry:
                    entry.put(VALUE, values[name].columns())
                    entry.result.counts_by_step = counts[name]
            uses.subtract(node.inputs)
            values = {source: value for source, value in values.items() if uses[source]}
        return values

    def _cached(self, wanted: Sequence[str], redo: set[str]) -> dict[str, TaskResult | None]:
        """The nodes that are needed, each with its result if it need not run."""
        results: dict[str, TaskResult | None] = {}
        pending = list(wanted)
        while pending:
            if (name := pending.pop()) not in results:
                reusable = self.nodes[name].is_cached and name not in redo
                results[name] = self.cell.cache.result(self.keys[name]) if reusable else None
                pending += () if results[name] else self.nodes[name].inputs
        return results


def graphs_of(nodes: Mapping[str, Node], cells: Iterable[Cell]) -> list[CellGraph]:
    settings = {name: (key_of(name, node.settings), node.inputs) for name, node in nodes.items()}
    graphs = []
    for cell in cells:
        keys: dict[str, str] = {}
        for name, (own, inputs) in settings.items():
            step, pixels = nodes[name].step, cell.pixels
            parts = cell.parts[step.sensor] if isinstance(step, Ingest) else ()
            keys[name] = key_of(own, pixels.grid, pixels.gpi, parts, [keys[i] for i in inputs])
        graphs.append(CellGraph(cell, nodes, keys))
    return graphs


def run_cells(
    runner: Runner, stage: str, graphs: Sequence[CellGraph], wanted: Sequence[str]
) -> list[list[TaskResult]]:
    """Make sure of some cached nodes in every cell; their results, cell by cell."""
    results, calls = [], {}
    for index, graph in enumerate(graphs):
        runner.used.update(graph.keys.values())
        results.append({name: own for name in wanted if (own := runner.finished(graph.keys[name]))})
        if missing := [name for name in wanted if name not in results[index]]:
            calls[index] = partial(_complete, graph, missing)
    for index, done in zip(calls, runner.executor.map(stage, list(calls.values())), strict=True):
        results[index] |= done
    return [[own[name] for name in wanted] for own in results]


def _complete(graph: CellGraph, missing: list[str]) -> dict[str, TaskResult]:
    graph.evaluate(missing, redo=missing)
    return {name: graph.cell.cache.stored_result(graph.keys[name]) for name in missing}
