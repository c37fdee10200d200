"""The first pass: the graph of steps, evaluated one cell at a time."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from factory.engine.executor import Runner
from factory.engine.keys import key_of
from factory.engine.steps.base import Cell, Outcome, Step
from factory.engine.steps.chain import Ingest
from factory.io.cache import Receipt
from factory.io.tally import Tally

VALUE = "value"


@dataclass(frozen=True)
class CellGraph:
    """The steps as they stand for one cell, each with its key."""

    cell: Cell
    steps: Mapping[str, Step]
    keys: Mapping[str, str]

    def evaluate(self, wanted: Sequence[str], redo: Iterable[str] = ()) -> dict[str, Any]:
        """Run what `wanted` needs and the cache lacks, freeing each value after its last use."""
        receipts = self._cached(wanted, set(redo))
        order = [name for name in self.steps if name in receipts]
        uses = Counter(wanted) + Counter(
            source for name in order if not receipts[name] for source in self.steps[name].inputs
        )
        values: dict[str, Any] = {}
        ledgers: dict[str, dict[str, Tally]] = {}
        for name in order:
            if receipt := receipts[name]:
                values[name], ledgers[name] = (
                    self.cell.cache.read(self.keys[name], VALUE),
                    receipt.ledger,
                )
                continue
            step = self.steps[name]
            outcome = step.run(self.cell, *(values[source] for source in step.inputs))
            # An entry carries the counts of all steps before it, for a run that skips them.
            ledgers[name] = {
                k: tally for source in step.inputs for k, tally in ledgers[source].items()
            }
            ledgers[name] |= {name: outcome.tally} if outcome.tally else {}
            if step.stored:
                self._store(name, outcome, ledgers[name])
            values[name] = outcome.value
            uses.subtract(step.inputs)
            values = {source: value for source, value in values.items() if uses[source]}
        return values

    def _cached(self, wanted: Sequence[str], redo: set[str]) -> dict[str, Receipt | None]:
        """The steps that are needed, each with its receipt if it need not run."""
        receipts: dict[str, Receipt | None] = {}
        pending = list(wanted)
        while pending:
            if (name := pending.pop()) not in receipts:
                reusable = self.steps[name].stored and name not in redo
                receipts[name] = self.cell.cache.receipt(self.keys[name]) if reusable else None
                pending += () if receipts[name] else self.steps[name].inputs
        return receipts

    def _store(self, name: str, outcome: Outcome, ledger: dict[str, Tally]) -> None:
        with self.cell.cache.create(self.keys[name]) as entry:
            entry.put(VALUE, outcome.value)
            for block, columns in outcome.blocks or ():
                entry.put(block, columns)
            entry.receipt.ledger, entry.receipt.outputs = ledger, outcome.files


def graphs_of(steps: Mapping[str, Step], cells: Iterable[Cell]) -> list[CellGraph]:
    settings = {name: key_of(name, step) for name, step in steps.items()}
    graphs = []
    for cell in cells:
        keys: dict[str, str] = {}
        for name, step in steps.items():
            parts = cell.parts[step.sensor] if isinstance(step, Ingest) else ()
            keys[name] = key_of(settings[name], cell.gpi, parts, [keys[s] for s in step.inputs])
        graphs.append(CellGraph(cell, steps, keys))
    return graphs


def run_cells(
    runner: Runner, stage: str, graphs: Sequence[CellGraph], wanted: Sequence[str]
) -> list[list[Receipt]]:
    """Make sure of some stored steps in every cell; their receipts, cell by cell."""
    calls = []
    for graph in graphs:
        runner.used.update(graph.keys.values())
        if missing := [name for name in wanted if not runner.finished(graph.keys[name])]:
            calls.append(partial(_complete, graph, missing))
    runner.executor.map(stage, calls)
    return [[runner.cache.stored_receipt(graph.keys[name]) for name in wanted] for graph in graphs]


def _complete(graph: CellGraph, missing: list[str]) -> None:
    graph.evaluate(missing, redo=missing)
