"""The graph of steps while it is being built."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from factory.core.calendar import overlap
from factory.engine import timeline
from factory.engine.listed import ListedStep, records_named
from factory.engine.node import Node, Wire
from factory.engine.registry import BuiltIn
from factory.engine.step import FittedStep, MapStep, Step
from factory.engine.stored import WriteParameters
from factory.engine.timeline import SensorPeriod
from factory.io.write.metadata import Provenance
from factory.spec.base import StepEntry
from factory.spec.product import Product
from factory.spec.recipe import Recipe
from factory.spec.sensor import BOUNDS


class Graph(ABC):
    """The nodes that process `days`, each after its inputs.

    A subclass says which steps the recipe's keys stand for. Each method that adds a node adds all
    that it needs too, and returns the node's name.
    """

    built_in: ClassVar[BuiltIn]

    def __init__(self, recipe: Recipe, days: range) -> None:
        self.recipe, self.days = recipe, days
        self.nodes: dict[str, Node] = {}

    @abstractmethod
    def series(self, name: str) -> str:
        """A sensor or a record after its further steps, and before its own scaling."""

    @abstractmethod
    def scaled(self, name: str) -> str:
        """The same after the scaling that the recipe declares for it."""

    @abstractmethod
    def product(self, key: str, product: Product) -> str:
        """What a product's files hold."""

    @abstractmethod
    def declared_map(self, name: str) -> str:
        """One of the recipe's `maps`."""

    def add(self, name: str, step: Step, title: str = "", **wiring: Wire) -> str:
        """A step with its inputs by their names. `title` heads its lines in `explain`."""
        self.nodes.setdefault(name, Node(step, wiring, title=title))
        return name

    def add_map(self, name: str, step: MapStep, title: str = "", **wiring: Wire) -> str:
        self.nodes.setdefault(f"map.{name}", Node(step, wiring, title=title, stored_as=name))
        return f"map.{name}"

    def add_fitted(self, name: str, node: Node, fit_name: str, folder: str) -> str:
        """A fitted step as three nodes: its fit, the writing of its parameters, and its use."""
        if name not in self.nodes:
            self.nodes[fit_name] = fit = replace(node, action="fit", stored_as=folder)
            summary = f"{node.title}, {fit.describe()}: {node.step.describe()}."
            provenance, region = Provenance.of(self.recipe), self.recipe.region
            store = WriteParameters(
                folder=folder, summary=summary, provenance=provenance, region=region
            )
            self.add(f"parameters.{folder}", store, fitted=fit_name)
            self.nodes[name] = replace(node, wiring={**node.wiring, "fitted": fit_name})
        return name

    def add_listed(self, key: str, entries: Sequence[StepEntry], record: str, source: str) -> str:
        """The steps that the recipe lists under `key`, one after the other."""
        bounds = BOUNDS[timeline.quantity_of(self.recipe, record, scaled=False) or "volumetric"]
        for index, entry in enumerate(entries):
            listed, name = ListedStep.of(entry, self.built_in), f"{key}.{index}.{entry['method']}"
            node = Node(
                listed.step,
                {"source": source, **self.records_for(listed.step)},
                title=f"Step {entry['method']} on {timeline.label_of(self.recipe, record)}",
                bounds=bounds,
                listed_as=f"{key}.{index}",
                plugin=listed.plugin,
            )
            if isinstance(listed.step, FittedStep):
                self.add_fitted(name, node, f"fit.{name}", name)
            self.nodes.setdefault(name, node)
            source = name
        return source

    def records_for(self, step: Step) -> Mapping[str, Wire]:
        """The wiring of the sensors and records that a step's settings name."""
        wiring: dict[str, Wire] = {}
        for setting, named in records_named(step).items():
            if isinstance(named, tuple):
                wiring[setting] = tuple(map(self.scaled, named))
            else:
                wiring[setting] = named and self.scaled(named)
        return wiring

    def days_of(self, name: str) -> range:
        """The days of a sensor or a record that are processed."""
        return overlap(timeline.days_of(self.recipe, name), self.days)

    def sensor_periods(self, record: str) -> tuple[SensorPeriod, ...]:
        whole = timeline.sensor_periods(self.recipe, record)
        cut = (replace(period, days=overlap(period.days, self.days)) for period in whole)
        return tuple(period for period in cut if period.days)
