"""What a step is: it turns its inputs' values for one cell into its own.

A step's fields are all the settings it depends on, so its repr can key the cache.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from factory.core.arrays import Int64
from factory.io.cache import Cache, Columns
from factory.io.files import FileRecord
from factory.io.tally import Tally

Part = tuple[str, str]
"""A block in the cache: the entry's key and the block's name."""


@dataclass(frozen=True)
class Cell:
    """A 5 degree cell's pixels, and where each sensor's ingested records for it lie."""

    number: int
    gpi: Int64
    parts: Mapping[str, tuple[Part, ...]]
    cache: Cache
    out: Path


@dataclass
class Outcome:
    value: Any
    tally: Tally | None = None
    files: list[FileRecord] = field(default_factory=list)
    blocks: Iterator[tuple[str, Columns]] | None = None


@dataclass(frozen=True)
class Step(ABC):
    inputs: tuple[str, ...]

    # The value of a stored step is columns. The others are cheaper to redo than to keep.
    stored: ClassVar[bool] = False

    @abstractmethod
    def run(self, cell: Cell, /, *values: Any) -> Outcome: ...

    @abstractmethod
    def describe(self) -> str: ...


@dataclass(frozen=True)
class Constant(Step):
    value: float | tuple[float, ...]
    basis: str

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        return Outcome(self.value)

    def describe(self) -> str:
        return self.basis if isinstance(self.value, tuple) else f"{self.value:.4g}, {self.basis}"


@dataclass(frozen=True)
class DomainStatistic(Step):
    """Fitted to stored steps of the whole domain. The run replaces it by its `Constant`."""

    @abstractmethod
    def fit(self, *inputs: Columns) -> Constant: ...

    def run(self, cell: Cell, /, *values: Any) -> Outcome:
        raise AssertionError("a statistic of the domain has no value in one cell")
