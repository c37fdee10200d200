"""A compiled recipe."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from factory.engine.ingest import Ingest
from factory.engine.node import Node
from factory.engine.step import DomainStatistic
from factory.io.manifest import Plugin
from factory.spec.recipe import Recipe

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Plan:
    """A recipe's nodes, each after its inputs. If it `extends` a build, it fits nothing itself."""

    recipe: Recipe
    nodes: Mapping[str, Node]
    warnings: tuple[str, ...] = ()
    extends: Path | None = None

    def steps_of(self, kind: type[_Kind]) -> dict[str, _Kind]:
        """The steps of one class, by the names of the nodes that apply them."""
        applied = {name: node.step for name, node in self.nodes.items() if node.action == "apply"}
        return {name: step for name, step in applied.items() if isinstance(step, kind)}

    @property
    def sensors(self) -> dict[str, Ingest]:
        """The ingest step of each sensor that is used."""
        return {step.sensor: step for step in self.steps_of(Ingest).values()}

    @property
    def days_read(self) -> dict[str, range]:
        return {key: step.rules.days for key, step in self.sensors.items()}

    @property
    def maps(self) -> list[str]:
        return [node.stored_as for node in self.nodes.values() if node.is_map]

    @property
    def statistics(self) -> list[str]:
        """The nodes that need the whole domain."""
        return [name for name, node in self.nodes.items() if isinstance(node.step, DomainStatistic)]

    @property
    def plugins(self) -> dict[str, Plugin]:
        """The providers of other packages' steps, by method."""
        return {dict(n.step)["method"]: n.plugin for n in self.nodes.values() if n.plugin}

    def before(self, *names: str, fitting: bool = True) -> list[str]:
        """Some nodes and all that they need, in running order.

        Without `fitting`, fits and maps are taken as given, and what only they need is left out.
        """
        needed = set(names)
        for name, node in reversed(list(self.nodes.items())):
            if name in needed and (fitting or not node.stored_as):
                needed.update(node.inputs)
        return [name for name in self.nodes if name in needed]

    def days_needed(self, name: str, days: range) -> range:
        """The days on which a node's values on `days` depend, once all is fitted."""
        around: dict[str, tuple[int, int]] = {}
        for own in self.before(name, fitting=False):
            node, around[own] = self.nodes[own], (0, 0)
            if not node.stored_as:
                earlier, later = zip((0, 0), *(around[other] for other in node.inputs), strict=True)
                before, after = node.step.days_needed()
                around[own] = before + max(earlier), after + max(later)
        return range(days.start - around[name][0], days.stop + around[name][1])
