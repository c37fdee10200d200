"""A compiled recipe."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from factory.engine.steps.base import Step
from factory.engine.steps.chain import Ingest
from factory.spec.recipe import Recipe

_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Stored:
    """Use the parameters of the build in `folder`, fit nothing, and process only `days`."""

    folder: Path
    days: range


@dataclass(frozen=True)
class Plan:
    """`steps` has every step after its inputs. `maps` gives each map's attributes by its name."""

    recipe: Recipe
    steps: Mapping[str, Step]
    maps: Mapping[str, Mapping[str, Any]]
    warnings: tuple[str, ...]
    stored: Stored | None = None

    def steps_of(self, kind: type[_Kind]) -> dict[str, _Kind]:
        return {name: step for name, step in self.steps.items() if isinstance(step, kind)}

    @property
    def sensors(self) -> dict[str, Ingest]:
        """The ingest step of each sensor that is used."""
        return {step.sensor: step for step in self.steps_of(Ingest).values()}

    @property
    def days_read(self) -> dict[str, range]:
        return {key: step.rules.days for key, step in self.sensors.items()}

    def before(self, name: str) -> list[str]:
        """A step and all that it needs, in running order."""
        needed = {name}
        for other in reversed(list(self.steps)):
            needed.update(self.steps[other].inputs if other in needed else ())
        return [other for other in self.steps if other in needed]
