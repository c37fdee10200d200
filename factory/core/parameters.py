"""What a step fits for each pixel, with the words that describe it in a file."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, dataclass_transform

from factory.core.arrays import Array


@dataclass(frozen=True)
class ParameterNotes:
    """The CF description of one parameter."""

    long_name: str
    dimensions: tuple[str, ...] = ()
    units: str | None = None
    codes: type[IntEnum] | None = None


def parameter(
    long_name: str,
    *dimensions: str,
    units: str | None = None,
    codes: type[IntEnum] | None = None,
) -> Any:
    """A field of `Parameters`: an array with a row for each pixel, or None where it has no use.

    `dimensions` names its further axes. `codes` gives the meanings of an array of codes.
    """
    notes = ParameterNotes(long_name, dimensions, units, codes)
    return field(default=None, metadata={"notes": notes})


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True)
class Parameters:
    """The base of what a step's `fit` returns: a frozen dataclass of `parameter` fields."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def columns(self) -> dict[str, Array]:
        """The arrays by their names."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @classmethod
    def notes(cls) -> dict[str, ParameterNotes]:
        return {f.name: f.metadata.get("notes") or ParameterNotes(f.name) for f in fields(cls)}


class PixelMap(Parameters):
    """One number or code for each pixel."""

    values: Array
