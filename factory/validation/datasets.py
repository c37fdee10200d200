"""The data sets of a study, and the pairs of them that it compares."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from factory.core.grid import CCI_GRID, Box, Grid
from factory.io.observations.reading import skipping
from factory.io.read.discovery import InputFile
from factory.spec.sensor import UNITS, Condition, Sensor
from factory.spec.validation import DataSet, Validation

_REACH = 1.3


@dataclass(frozen=True)
class Lineage:
    """The names under which a data set is known, and those of all that went into it."""

    names: frozenset[str] = frozenset()
    sources: frozenset[str] = frozenset()

    def is_related_to(self, other: "Lineage") -> bool:
        """Whether one went into the other, or a third into both."""
        return bool(self.sources & (other.names | other.sources) or other.sources & self.names)


@dataclass(frozen=True)
class Dataset:
    """A sensor or product with its files, and what is read beside its soil moisture.

    That is the variables of its `masks`, its `extras`, and the `advisories` that it is split by.
    """

    name: str
    sensor: Sensor
    settings: DataSet
    root: Path
    files: tuple[InputFile, ...]
    window_days: float = 0
    changes: tuple[int, ...] = ()
    masks: Mapping[str, Condition] = field(default_factory=dict)
    extras: tuple[str, ...] = ()
    grid: Grid = CCI_GRID
    skip_bad_files: bool = False
    advisories: tuple[str, ...] = ()
    lineage: Lineage = field(default_factory=Lineage)

    @contextmanager
    def guard(self, file: InputFile, warnings: set[str]) -> Iterator[None]:
        """Lists a bad file among `warnings`, if the recipe says to skip such files."""
        skipped: dict[str, str] = {}
        with skipping(self.skip_bad_files, self.root, file, skipped):
            yield
        warnings.update(f"skipped {path}: {cause}" for path, cause in skipped.items())

    @property
    def radius_km(self) -> float:
        return self.settings.radius_km or _REACH * self.sensor.spacing_km

    @property
    def units(self) -> str:
        return UNITS[self.sensor.measures]

    @property
    def is_stations(self) -> bool:
        return self.sensor.source.layout == "stations"


@dataclass(frozen=True)
class Pair:
    """A data set and its reference. `origin` names the one at whose locations they are compared.

    `related` has those of the reference and the third record that are not independent of the
    others. The `rivals` are compared with the data set on common days.
    """

    dataset: str
    reference: str
    third: str | None
    origin: str
    is_volumetric: bool = True
    related: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()

    def related_in(self, metric: str) -> tuple[str, ...]:
        """The related data sets that a score rests on."""
        if metric.startswith("tc_"):
            return self.related
        return (self.reference,) if self.reference in self.related else ()


@dataclass(frozen=True)
class Study:
    """A protocol with its data sets found: all that a validation needs to run.

    `trend_kept` has, for the build's products, the share of a trend that their scalings leave.
    """

    protocol: Validation
    days: range
    box: Box
    root: Path
    datasets: Mapping[str, Dataset]
    pairs: tuple[Pair, ...]
    grid: Grid
    trend_kept: Mapping[str, float] = field(default_factory=dict)
