"""The one shape that every format is brought into, and the limits on what a header may declare."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from factory.core.arrays import Array
from factory.spec.sensor import Direction, Table

# A global 1 km grid has 6e8 locations, and 80 years of hourly 0.1 degree images 5e12 values.
MAX_LOCATIONS, MAX_STEPS, MAX_VALUES = 10**9, 10**8, 10**13
DAYS = {"units": "days since 1970-01-01"}


class FormatError(ValueError):
    """A fault in a file's content. Whoever opened the file adds its path."""


class ChoiceNeeded(FormatError):
    """A dimension or column that holds several series of one place, of which none is selected."""

    def __init__(self, kind: str, name: str, values: Sequence[object]) -> None:
        listed = ", ".join(map(str, values[:12])) + (", ..." if len(values) > 12 else "")
        example = shlex.quote(f"select.{name}={values[0]}")
        super().__init__(
            f"the {kind} {name} holds several series of one place: {listed}. "
            f"Choose one, as in {example} (source.select in a sensor's YAML)."
        )


@contextmanager
def within(part: str) -> Iterator[None]:
    """Name a part of a file, such as a sheet, in any FormatError."""
    try:
        yield
    except FormatError as error:
        raise FormatError(f"{part}, {error}") from None


@dataclass(frozen=True)
class StoredVariable:
    """A variable as the file has it. `read` takes a NumPy index.

    `notes` are what the user must be told about how it was read.
    """

    name: str
    sizes: Mapping[str, int]
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]
    read: Callable[[Any], Any]
    notes: tuple[str, ...] = ()


Variables = Mapping[str, StoredVariable]


def held(name: str, dimensions: str, values: Array, **attributes: Any) -> StoredVariable:
    """A variable that is already in memory. `dimensions` are separated by spaces."""
    sizes = dict(zip(dimensions.split(), values.shape, strict=True))
    return StoredVariable(name, sizes, values.dtype, attributes, values.__getitem__)


def by_name(*variables: StoredVariable) -> dict[str, StoredVariable]:
    return {variable.name: variable for variable in variables}


@dataclass(frozen=True)
class Hints:
    """A declaration's hints for reading. `names` gives the file's name for each variable key.

    `weather` asks a station network for each station's rain and temperature, and not its probes.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    table: Table = field(default_factory=Table)
    crs: str | None = None
    select: Mapping[str, float | str] = field(default_factory=dict)
    weather: bool = False
    passes: Mapping[Direction, str] = field(default_factory=dict)
