"""One quantity in a file, as a declaration names it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from factory.spec.base import Model, Text, invalid


class Offset(Model):
    """A second variable that is added to the time."""

    name: Text
    """Its name in the file."""
    units: Text
    """Its units, such as `seconds`."""


class Variable(Model):
    """One quantity in a sensor's files."""

    name: Text | None = None
    """Its name in the file; `group/name` for one in a group."""
    units: Text | None = None
    """Its units: assumed where the file states none, and converted to where it states others."""
    optional: bool = False
    """Whether a file may lack it. Its rules then hold nowhere; a time is taken from the name."""
    depth_m: float | None = Field(None, gt=0)
    """The layer's depth, for soil moisture in kg m-2."""
    missing: tuple[float, ...] = ()
    """Stored values that mean no data, beyond those that the file declares."""
    ignore: tuple[Literal["units", "valid_range"], ...] = ()
    """Attributes of the file that are known to be wrong."""
    by: Literal["month", "day_of_year"] | None = None
    """The cycle that a climatology's extra dimension counts."""
    file: Text | None = None
    """A gridded map under `data` that holds the variable in place of the sensor's files."""
    from_name: bool = False
    """Whether `time` is taken from the placeholders of the file's name."""
    plus: Offset | None = None
    """A variable to add to `time`, such as the seconds of the day."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.name is None) != self.from_name:
            raise invalid("it needs one source.", "Give `name`, or for the time `from_name: true`.")
        return self
